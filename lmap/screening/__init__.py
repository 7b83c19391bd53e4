"""Checking records for errors, breaks and trends, and mending them on request."""
