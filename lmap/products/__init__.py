"""A package for each thing that lmap makes. None imports another."""
