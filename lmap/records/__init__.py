"""Station files to one checked station-by-month dataset, and totals from it."""
