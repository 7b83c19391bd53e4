"""A model at places: its quantiles, return periods, confidence bands and layers."""
