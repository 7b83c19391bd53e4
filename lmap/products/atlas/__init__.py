"""The drought atlas, from gauges, a cube or a given model."""
