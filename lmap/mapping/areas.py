"""True areas on the WGS 84 ellipsoid, and the exact share of each cell that a polygon covers."""

from typing import Any

import numpy as np
import shapely
from pyproj import Geod

from lmap.core.geodesy import LON_LAT, reproject
from lmap.rasters.grid import Grid
from lmap.types import Array

_EARTH = Geod(ellps="WGS84")
_PIECES = 200  # along a polygon's longer side, as straight edges bend in another CRS


def polygons_of(shape: Any) -> Array:
    """Its polygons, without the lines and points that cutting or mending can leave."""
    parts = shapely.get_parts(shape)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    return np.asarray(parts[shapely.area(parts) > 0])


def densified(shape: Any) -> Any:
    west, south, east, north = shape.bounds
    size = max(east - west, north - south)
    return shapely.segmentize(shape, size / _PIECES) if size > 0 else shape


def _rings(shape: Any) -> tuple[Array, Array]:
    """Each ring, with 1 for an outline and -1 for a hole."""
    rings, owner = shapely.get_rings(polygons_of(shape), return_index=True)
    return rings, np.where(np.diff(owner, prepend=-1), 1, -1)


def area_km2(shape: Any, crs: str) -> float:
    """Of a shape whose edges are straight in `crs`.

    >>> round(area_km2(shapely.box(0, 0, 1, 1), "EPSG:4326"))
    12308
    """
    total = 0.0
    for ring, sign in zip(*_rings(shape), strict=True):
        x, y = shapely.get_coordinates(densified(ring)).T
        total += sign * abs(_EARTH.polygon_area_perimeter(*reproject(x, y, crs, LON_LAT))[0])
    return float(total) / 1e6


def cell_areas_km2(grid: Grid) -> Array:
    """Of the flat figure between each cell's corners: 0.01% short for cells of two degrees."""
    corners = grid.coordinates(*np.indices((grid.height + 1, grid.width + 1), dtype=float))
    lon, lat = np.radians(reproject(*corners, grid.crs_text, LON_LAT))
    radius = _EARTH.a / 1000 / np.sqrt(1 - _EARTH.es * np.sin(lat) ** 2)
    ring, z = radius * np.cos(lat), radius * (1 - _EARTH.es) * np.sin(lat)
    at = np.stack([ring * np.cos(lon), ring * np.sin(lon), z], axis=-1)
    normal = np.cross(at[1:, 1:] - at[:-1, :-1], at[1:, :-1] - at[:-1, 1:])
    return np.nan_to_num(np.linalg.norm(normal, axis=-1) / 2)


def _crossings(start: Array, end: Array) -> tuple[Array, Array]:
    """Each edge that passes a whole number, as often as it does, and how far along it that is."""
    first = np.floor(np.minimum(start, end)) + 1
    counts = np.maximum(np.ceil(np.maximum(start, end)) - first, 0).astype(int)
    edge = np.repeat(np.arange(len(start)), counts)
    line = first[edge] + np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]
    return edge, (line - start[edge]) / (end - start)[edge]


def coverage(shape: Any, height: int, width: int) -> Array:
    """The share of each cell inside a valid shape, whose x and y are columns and rows.

    The shape must lie within the cells. Its edges are cut at the grid's lines; each piece then
    adds its height to the cells on its right, and a part of it to its own (Green's theorem).

    >>> coverage(shapely.Polygon([(0, 0), (2, 0), (0, 2)]), 2, 2).tolist()
    [[1.0, 0.5], [0.5, 0.0]]
    """
    rings, sign = _rings(shape)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[1:] == ring[:-1]
    start, end = points[:-1][joined], points[1:][joined]
    turn = (sign * np.where(shapely.is_ccw(rings), -1, 1))[ring[:-1][joined]]
    every = np.arange(len(start))
    cuts = [(every, every * 0.0), (every, every * 0.0 + 1)]
    cuts += [_crossings(start[:, axis], end[:, axis]) for axis in (0, 1)]
    edge, along = map(np.concatenate, zip(*cuts, strict=True))
    order = np.lexsort((along, edge))
    edge, along = edge[order], along[order]
    piece = edge[1:] == edge[:-1]
    edge, low, high = edge[1:][piece], along[:-1][piece], along[1:][piece]
    step = (end - start)[edge]
    x, y = (start[edge] + step * ((low + high) / 2)[:, None]).T
    rise = turn[edge] * step[:, 1] * (high - low)
    row, column = np.clip(y, 0, height - 1).astype(int), np.clip(x, 0, width - 1).astype(int)
    cell, size = row * (width + 1) + column, height * (width + 1)
    beyond = rise * (x - column)
    changes = np.bincount(cell, rise - beyond, size) + np.bincount(cell + 1, beyond, size)
    shares = changes.reshape(height, width + 1).cumsum(axis=1)[:, :-1]
    return np.where(shares > 1e-12, np.minimum(shares, 1), 0.0)
