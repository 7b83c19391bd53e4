"""The droughts of each basin, or other zone, as a whole."""
