"""The droughts of a changed climate, by the delta-change method."""
