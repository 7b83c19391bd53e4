"""Which cells of a grid that lmap lays out are at sea, or too far from the gauges to be mapped.

A cell is judged by its centre alone, so the answer does not depend on the block that it is in.
"""

from dataclasses import dataclass
from math import hypot
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from lmap.core.geodesy import (
    EARTH_RADIUS_KM,
    eastward,
    geocentric,
    local_axes,
    near_longitude,
)
from lmap.geography.network import Network
from lmap.geography.outlines import land
from lmap.geography.towns import towns
from lmap.rasters.grid import Grid, cell_radius_km
from lmap.types import Array

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_COAST_ERROR_KM = 2.5  # of the bundled coastline
_INLET = 4  # reaches: a narrower opening between two gauges does not let the outside in


def _within(shape: Any, x: Array, y: Array) -> Array:
    """GEOS indexes a shape in place, which threads cannot share, so each call cuts its own."""
    if not x.size:
        return np.zeros(0, dtype=bool)
    own = shapely.clip_by_rect(shape, x.min() - 1, y.min() - 1, x.max() + 1, y.max() + 1)
    return np.asarray(shapely.intersects_xy(own, x, y))


def _tree(positions: Array) -> "KDTree":
    from scipy.spatial import KDTree  # slow to import, and a cube has no need of it

    return KDTree(positions)


def _beyond(tree: "KDTree", positions: Array, km: float) -> Array:
    return np.asarray(np.isinf(tree.query(positions, distance_upper_bound=km)[0]))


def widened(shapes: list[Any], grid: Grid) -> list[Any]:
    """A bundled country, grown to hold the centre of each cell that may touch the real one."""
    t = grid.transform
    unit_km = (
        np.radians(EARTH_RADIUS_KM)
        if grid.crs.is_geographic
        else grid.crs.linear_units_factor[1] / 1000
    )
    margin = hypot(hypot(t.a, t.b, t.d, t.e) / 2, _COAST_ERROR_KM / unit_km)
    west, south, east, north = np.add(grid.bounds, 2 * margin * np.array([-1, -1, 1, 1]))
    parts = shapely.get_parts(shapely.get_parts(shapes))
    parts = shapely.make_valid(parts[np.isfinite(shapely.bounds(parts)).all(axis=1)])
    near = shapely.intersection(parts, shapely.box(west, south, east, north))
    return list(shapely.buffer(shapely.simplify(near, margin / 10), 1.1 * margin, quad_segs=4))


@dataclass(frozen=True, eq=False)
class Sea:
    """All that is not on `land` or within `km` of the `shore`: the coast, gauges and towns."""

    land: Any
    middle: float
    shore: "KDTree"
    km: float

    @classmethod
    def on(cls, grid: Grid, gauges: Network) -> "Sea":
        """Gauges and towns count as land, since the smallest islands are not in the coastline."""
        km = hypot(cell_radius_km(grid), _COAST_ERROR_KM)
        west, south, east, north = eastward(grid.lon_lat_bounds())
        box = west - 0.1, max(south - 0.1, -90), east + 0.1, min(north + 0.1, 90)
        ground = land(box)
        coast = shapely.get_coordinates(shapely.segmentize(ground, 0.01))
        settled = np.array([(town.lon, town.lat) for town in towns(box)]).reshape(-1, 2)
        shore = np.vstack([coast, settled, np.c_[gauges.lon, gauges.lat]])
        return cls(ground, (west + east) / 2, _tree(geocentric(*shore.T)), km)

    def covers(self, lon: Array, lat: Array) -> Array:
        wet = ~_within(self.land, near_longitude(lon, self.middle), lat)
        wet[wet] = _beyond(self.shore, geocentric(lon[wet], lat[wet]), self.km)
        return np.asarray(wet)


def _flat(positions: Array, axes: Array) -> Array:
    """Stereographic km about the centre of `axes`, which keeps Delaunay's triangles as they are."""
    x, y, up = (positions @ np.vstack([axes, np.cross(*axes)]).T).T
    return np.asarray(
        2 * np.c_[x, y] / np.maximum(1 + up / np.hypot(np.hypot(x, y), up), 1e-9)[:, None]
    )


def _interior(positions: Array, axes: Array, inlet_km: float) -> Any:
    """The triangles between gauges, less those that long sides open to the outside."""
    from scipy.spatial import Delaunay, QhullError

    try:
        mesh = Delaunay(_flat(positions, axes))
    except QhullError:  # the gauges are on one line
        return shapely.Polygon()
    corners = positions[mesh.simplices]
    opposite = np.linalg.norm(np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1), axis=2)
    outside = np.r_[np.zeros(len(corners), dtype=bool), True]  # the last is neighbour -1
    while (
        opened := (outside[mesh.neighbors] & (opposite > inlet_km)).any(axis=1) & ~outside[:-1]
    ).any():
        outside[:-1] |= opened
    return shapely.union_all(shapely.polygons(mesh.points[mesh.simplices[~outside[:-1]]]))


@dataclass(frozen=True, eq=False)
class Reach:
    """All that is within `km` of a gauge or in the `interior` of their network."""

    km: float
    gauges: "KDTree"
    axes: Array
    interior: Any
    cell_km: float

    @classmethod
    def on(cls, grid: Grid, gauges: Network, km: float | None) -> "Reach":
        """A given `km` is kept to the letter; the default leaves no holes inside the network."""
        positions = geocentric(gauges.lon, gauges.lat)
        axes, interior = local_axes(positions[gauges.main]), shapely.Polygon()
        if km is None:
            km = gauges.reach_km
            interior = _interior(positions[gauges.main], axes, _INLET * km)
        return cls(km, _tree(positions), axes, interior, cell_radius_km(grid))

    def misses(self, positions: Array) -> Array:
        """A cell that holds a gauge is reached, however large it is."""
        far = _beyond(self.gauges, positions, max(self.km, 1.001 * self.cell_km))
        far[far] = ~_within(self.interior, *_flat(positions[far], self.axes).T)
        return far
