"""Cross-validation of a model, and the test of stationarity."""
