"""Observed years against an atlas: how dry, how rare, and what a year under way still needs."""
