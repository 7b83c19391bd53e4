"""Reading rasters, evaluating a model over them block by block, and writing GeoTIFFs."""
