"""Polygons that users give: boundaries and zones."""

import os
from pathlib import Path
from typing import Any

from lmap.errors import LmapError
from lmap.grids.grid import Grid


def read_polygons(source: Any, what: str) -> Any:
    """A GeoDataFrame of the valid polygons in a vector file, GeoDataFrame or GeoSeries."""
    import geopandas as gpd
    from pyogrio.errors import DataLayerError, DataSourceError

    name = f"The {what}"
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        if not Path(name).exists():
            raise LmapError(f"{name}: there is no such file. Check the path of the {what}.")
        try:
            source = gpd.read_file(name)
        except (DataSourceError, DataLayerError):
            raise LmapError(f"{name}: GDAL cannot read it as a vector file.") from None
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    if not isinstance(source, gpd.GeoDataFrame):
        raise LmapError(f"{name} must be a vector file or a GeoDataFrame of polygons.")
    polygons = source[source.geom_type.isin(["Polygon", "MultiPolygon"]) & ~source.is_empty]
    if polygons.empty:
        raise LmapError(f"{name} holds no polygons.")
    if polygons.crs is None:
        raise LmapError(f"{name} has no coordinate reference system (CRS). Assign one in a GIS.")
    return polygons.set_geometry(polygons.geometry.make_valid())


def shapes_on(polygons: Any, grid: Grid) -> list[Any]:
    """One geometry for each row, in the grid's CRS and its numbering of longitudes."""
    import shapely
    from shapely.affinity import translate

    shapes = polygons.geometry
    if shapes.crs != grid.crs_text:
        # Long straight edges bend in another projection.
        west, south, east, north = shapes.total_bounds
        shapes = shapes.segmentize(max(east - west, north - south) / 500).to_crs(grid.crs_text)
    if not grid.crs.is_geographic:
        return list(shapes)
    west, _, east, _ = grid.bounds
    turns = [turn for turn, needed in ((360, east > 180), (-360, west < -180)) if needed]
    if shapes.total_bounds[2] > 180 and -360 not in turns:
        turns.append(-360)
    return [
        shapely.GeometryCollection([shape, *(translate(shape, turn) for turn in turns)])
        if turns
        else shape
        for shape in shapes
    ]


def covered(shapes: list[Any], grid: Grid) -> Any:
    """Which cells of a grid that fits in memory have their centre in one of the shapes."""
    import numpy as np
    import shapely
    from rasterio.features import geometry_mask

    parts = shapely.get_parts(shapely.get_parts(shapes))
    parts = parts[shapely.intersects(shapely.envelope(parts), shapely.box(*grid.bounds))]
    parts = parts[shapely.area(parts) > 0]
    if not len(parts):
        return np.zeros((grid.height, grid.width), dtype=bool)
    return geometry_mask(parts, (grid.height, grid.width), grid.transform, invert=True)
