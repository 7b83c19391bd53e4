"""The area that pictures show and headline figures sum. The rasters may reach beyond it."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import shapely

from lmap.core.geodesy import LON_LAT, eastward, reproject
from lmap.geography import outlines
from lmap.geography.boundary import near_gauges
from lmap.geography.naming import home_country
from lmap.rasters.grid import Grid
from lmap.rasters.masks import widened
from lmap.rasters.vectors import covered
from lmap.settings.publish import PrintOptions
from lmap.types import Array

_MARGIN = 0.5  # degrees around the grid
_LONGEST_EDGE = 0.1  # degrees, since straight edges bend in another projection


class Gauges(Protocol):
    """Where gauges stand, as a model's footprint or a network tells it."""

    @property
    def lon(self) -> Array: ...

    @property
    def lat(self) -> Array: ...


def placed_on(polygons: Array, grid: Grid) -> Any:
    """The part of bundled polygons that lies on or near a grid, as a MultiPolygon in its CRS."""
    west, south, east, north = (
        grid.bounds if grid.crs.is_geographic else eastward(grid.lon_lat_bounds())
    )
    sideways = min(_MARGIN, max(180 - (east - west) / 2, 0))
    box = west - sideways, south - _MARGIN, east + sideways, north + _MARGIN
    near = outlines.within(polygons, box)
    if grid.crs.is_geographic:
        return near

    def projected(points: Array) -> Array:
        return np.column_stack(reproject(points[:, 0], points[:, 1], LON_LAT, grid.crs_text))

    parts = shapely.transform(shapely.get_parts(shapely.segmentize(near, _LONGEST_EDGE)), projected)
    parts = shapely.make_valid(parts[np.isfinite(shapely.area(parts))])
    parts = shapely.get_parts(shapely.get_parts(parts))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def shown_area(
    grid: Grid, boundary: Sequence[Any] | None, gauges: Gauges | None, options: PrintOptions
) -> list[Any] | None:
    """Shapes in the grid's CRS: the `boundary`, or else the one country that the gauges lie in.

    None stands for the whole grid. A user who gave --borders has rejected the bundled ones, and
    no map is then cut along those.
    """
    if boundary is not None:
        return list(boundary)
    if gauges is None or options.show == "all" or options.borders is not None:
        return None
    country = home_country(gauges.lon, gauges.lat)
    if country is None:
        return None
    shape = placed_on(near_gauges(country, gauges.lon, gauges.lat), grid)
    return [shape] if shape.intersects(shapely.box(*grid.bounds)) else None


def shown_cells(shapes: Sequence[Any], grid: Grid) -> Array:
    """Which cells may touch the shapes: those that --boundary with a country's name would map."""
    return np.asarray(covered(widened(list(shapes), grid), grid))
