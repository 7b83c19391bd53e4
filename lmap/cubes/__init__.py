"""Gridded records: reading them, and an atlas in which each cell is a site."""
