"""The monthly drought bulletin. It composes the indices and the observed years."""
