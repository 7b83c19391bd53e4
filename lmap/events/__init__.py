"""Droughts as events: dry runs and the marked cluster Poisson model."""
