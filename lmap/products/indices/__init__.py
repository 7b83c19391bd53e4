"""Standardized drought indices, of gauges and of cubes."""
