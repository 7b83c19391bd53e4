"""`lmap records`: what was understood of the station files."""
