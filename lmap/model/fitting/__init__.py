"""From gauges, or from ratios that a user has, to a model."""
