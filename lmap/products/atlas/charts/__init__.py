"""The atlas's charts, which `lmap.figures` also draws."""
