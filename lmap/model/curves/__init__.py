"""Growth curves at many places at once, solved exactly or read from tables."""
