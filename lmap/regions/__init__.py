"""Stations' statistics, their grouping into regions, and the choice of distribution."""
