"""The Standardized Precipitation Index, for stations and for cubes."""
