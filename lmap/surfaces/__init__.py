"""Surfaces: given places and their mean precipitation, the value of one quantity there."""
