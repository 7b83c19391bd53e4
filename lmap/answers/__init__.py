"""Answers from a finished atlas: for places and for districts."""
