"""Droughts as events: how long, how deep and how often."""
