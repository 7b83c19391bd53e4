"""Land, coasts and borders in a box, at a scale of 1:10 million: good to a few km."""

from collections.abc import Callable
from math import ceil, floor
from typing import Any

import numpy as np
import shapely

from lmap.core.geodesy import eastward
from lmap.geography.storage import Box, numbers_in, shapes, turned
from lmap.types import Array

CREDIT = "Natural Earth; GeoNames (CC BY 4.0)"


def _cut(find: Callable[[Box], Array], box: Box, dimensions: int) -> Array:
    """The pieces within `box` of what `find` gives for each turn of the Earth that it meets."""
    west, south, east, north = eastward(box)
    pieces = []
    for turn in range(360 * floor((west + 180) / 360), 360 * ceil((east + 180) / 360), 360):
        part = (west - turn, south, east - turn, north)
        found, frame = np.array(find(part)), shapely.box(*part)
        crossing = ~shapely.covers(frame, shapely.envelope(found))
        found[crossing] = shapely.intersection(found[crossing], frame)
        pieces += list(turned(found, turn))
    parts = shapely.get_parts(pieces)
    return np.asarray(
        parts[(shapely.get_dimensions(parts) == dimensions) & ~shapely.is_empty(parts)]
    )


def _bundled(name: str) -> Callable[[Box], Array]:
    return lambda box: shapes(name, numbers_in(name, box))


def within(polygons: Array, box: Box) -> Any:
    """The part of bundled polygons in a box, as a MultiPolygon with the box's longitudes."""
    return shapely.MultiPolygon(list(_cut(lambda _: polygons, box, 2)))


def land(box: Box, tolerance: float = 0) -> Any:
    """A MultiPolygon, perhaps empty, without detail finer than `tolerance` degrees.

    Lakes are land; the Caspian is not.
    """
    parts = _cut(_bundled("land"), box, 2)
    west, _, east, _ = shapely.bounds(parts).T
    torn = (east % 360 == 180) | (west % 360 == 180)
    parts = np.r_[parts[~torn], shapely.get_parts(shapely.union_all(parts[torn]))]
    if tolerance:
        parts = shapely.simplify(parts[shapely.area(parts) > tolerance**2], tolerance)
    return shapely.MultiPolygon(list(parts))


def coast(box: Box, tolerance: float = 0) -> Any:
    """The edge of `land` as a MultiLineString, without the edges of the box."""
    west, south, east, north = eastward(box)
    margin = 0.1 + 2 * tolerance
    wider = land((west - margin, south - margin, east + margin, north + margin), tolerance)
    frame = shapely.box(west, max(south, -89.9), east, north)
    lines = shapely.get_parts(shapely.intersection(shapely.get_rings(wider.geoms), frame))
    return shapely.MultiLineString(list(lines[shapely.length(lines) > 0]))


def borders(box: Box, tolerance: float = 0, lines: Any = None) -> Any:
    """Borders over land as a MultiLineString. They are for orientation and carry no authority.

    `lines`, in degrees, take the place of the bundled ones.
    """
    parts = _cut(_bundled("borders") if lines is None else lambda _: lines, box, 1)
    return shapely.MultiLineString(list(shapely.simplify(parts, tolerance) if tolerance else parts))


def province_borders(box: Box, tolerance: float = 0) -> Any:
    """The lines between the states or provinces of each country, as a MultiLineString."""
    parts = _cut(_bundled("province_borders"), box, 1)
    return shapely.MultiLineString(list(shapely.simplify(parts, tolerance)))


def lakes(box: Box) -> Any:
    """Those of 400 square km or more, as a MultiPolygon. Their shores are good to about 5 km."""
    return shapely.MultiPolygon(list(_cut(_bundled("lakes"), box, 2)))
