"""The plane of the page's map, and the geography that is drawn on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import cos, radians
from typing import Any

import numpy as np
import shapely

from lmap.core.geodesy import LON_LAT, geocentric, reproject, unbroken_longitudes
from lmap.geography import outlines
from lmap.geography.towns import Town, towns
from lmap.publish.drawing.preview import SCREEN_CELLS, Preview, polygons_in
from lmap.publish.map_set import MapSet
from lmap.publish.report.packing import packed, plain
from lmap.rasters.grid import Box, Grid
from lmap.types import Array

_SIDE = 20_000  # the map's longer side, in the whole units that its lines are written in
_DETAIL = 5  # of those units; finer bends are left out
_MOST_VERTICES = 60_000  # of each kind of line
_LATTICE = 61
_TOWNS_ON_THE_GRID, _TOWNS_AROUND = 5000, 200
# The widest and the tallest that a screen's map is likely to be, as one side over the other.
_WIDEST, _TALLEST = 2.6, 2.0


def _paths(shapes: Any) -> dict[str, str]:
    """The rings and lines of shapes in the plane, thinned until they are few enough."""
    parts = shapely.get_parts(shapes)
    lines = np.r_[shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == 1]]
    detail = _DETAIL
    while True:
        lines = lines[shapely.length(lines) > 2 * detail]
        lines = shapely.simplify(lines, detail, preserve_topology=False)
        sizes = shapely.get_num_coordinates(lines)
        if sizes.sum() <= _MOST_VERTICES:
            points = shapely.get_coordinates(lines).T
            return {"sizes": packed(sizes[sizes > 0]), "points": packed(points)}
        detail *= 2


@dataclass(frozen=True, eq=False)
class View:
    """The CRS of `grid`, scaled to be true to shape mid-map, with x to the right and y down.

    `preview` is the part of the grid that is shown, in the cells that are coloured. `boundary`
    and the named `zones` are in its CRS, and `borders` in degrees take the bundled ones' place.
    """

    grid: Grid
    preview: Preview
    boundary: Sequence[Any] | None
    borders: Any
    zones: Sequence[tuple[str, Any]]

    @classmethod
    def of(cls, maps: MapSet) -> "View":
        """One for all the sets that share their work."""

        def make() -> "View":
            grid, borders = maps.rendered.grid, maps.ground.scenery.lines
            return cls(grid, maps.preview(SCREEN_CELLS), maps.boundary, borders, maps.zones)

        return maps.once("page's view", make)

    @cached_property
    def _scale(self) -> Array:
        west, south, east, north = self.preview.grid.bounds
        squeeze = max(cos(radians((south + north) / 2)), 0.1) if self.grid.crs.is_geographic else 1
        return np.array([squeeze, -1]) * _SIDE / max(squeeze * (east - west), north - south)

    @cached_property
    def _origin(self) -> Array:
        west, _, _, north = self.preview.grid.bounds
        return np.array([west, north])

    def at(self, x: Any, y: Any) -> Array:
        """(..., 2) points of the plane, from coordinates in the grid's CRS."""
        return np.asarray((np.stack([x, y], axis=-1) - self._origin) * self._scale)

    def locate(self, lon: Array, lat: Array) -> Array:
        return self.at(*self.grid.coordinates(*self.grid.position(lon, lat, LON_LAT)))

    def _matrix(self, grid: Grid) -> list[float]:
        """From a grid's columns and rows to the plane, in the order of a DOMMatrix."""
        origin, across, down = self.at(*grid.coordinates(np.array([0, 0, 1]), np.array([0, 1, 0])))
        return [*(across - origin), *(down - origin), *origin]

    @cached_property
    def _surroundings(self) -> Box:
        """In the grid's CRS: enough around the map to fill a screen of any shape."""
        west, south, east, north = self.preview.grid.bounds
        width, height = np.abs(self._scale) * (east - west, north - south)
        size = np.array([max(width, _WIDEST * height), max(height, _TALLEST * width)])
        across, down = 0.56 * size / np.abs(self._scale)
        x, y = (west + east) / 2, (south + north) / 2
        if not self.grid.crs.is_geographic:
            return x - across, y - down, x + across, y + down
        across = min(across, 180)
        return x - across, max(y - down, -90), x + across, min(y + down, 90)

    def _lon_lat(self, box: Box) -> tuple[Array, Array]:
        """Of a lattice over a box, from its top left."""
        west, south, east, north = box
        x, y = np.meshgrid(*np.linspace([west, north], [east, south], _LATTICE).T)
        return reproject(x, y, self.grid.crs_text, LON_LAT)

    def _in_degrees(self, box: Box) -> Box:
        if self.grid.crs.is_geographic:
            return box
        lon, lat = self._lon_lat(box)
        known = np.isfinite(lon)
        lon, lat = unbroken_longitudes(lon[known]), lat[known]
        if np.ptp(lon) < 340:
            return lon.min(), lat.min(), lon.max(), lat.max()
        # Around a pole or the whole Earth: stop short of the seam, where the CRS may tear.
        seam = float(
            np.nan_to_num(self._lon_lat(self.grid.bounds)[0][_LATTICE // 2, _LATTICE // 2])
        )
        south, north = (
            np.copysign(89.9, at) if abs(at) > 80 else at for at in np.sort(lat)[[0, -1]]
        )
        return seam - 179.99, south, seam + 179.99, north

    def _from_degrees(self, shapes: Any) -> Any:
        if self.grid.crs.is_geographic:
            return shapely.transform(shapes, lambda at: self.at(*at.T))

        def moved(at: Array) -> Array:
            return self.at(*reproject(at[:, 0], at[:, 1], LON_LAT, self.grid.crs_text))

        parts = shapely.get_parts(shapely.segmentize(shapes, 0.5))
        points, owner = shapely.get_coordinates(parts, return_index=True)
        shown = np.abs(moved(points)).max(axis=1, initial=0) < 1000 * _SIDE
        return shapely.transform(np.delete(parts, owner[~shown]), moved)

    @cached_property
    def towns(self) -> list[Town]:
        """Those of the map and the chief ones around it, the most telling first."""
        near = towns(self._in_degrees(self.preview.grid.bounds), _TOWNS_ON_THE_GRID)
        around = towns(self._in_degrees(self._surroundings), _TOWNS_AROUND)
        found = {(town.name, town.lat): town for town in [*near, *around]}
        return list(found.values())

    @cached_property
    def geography(self) -> dict[str, Any]:
        box = self._in_degrees(self._surroundings)
        outline, zones = (
            shapely.transform(np.array(shapes, dtype=object), lambda at: self.at(*at.T))
            for shapes in (
                polygons_in(self.boundary, self.preview.grid),
                [*dict(self.zones).values()],
            )
        )
        middles = shapely.get_coordinates(shapely.point_on_surface(zones))
        return {
            "land": _paths(self._from_degrees(outlines.land(box))),
            "borders": _paths(self._from_degrees(outlines.borders(box, lines=self.borders))),
            "boundary": _paths(outline),
            "zones": _paths(zones),
            "zoneNames": [
                {"name": name, "at": plain(at, 0), "width": round(shape.area**0.5)}
                for name, at, shape in zip(dict(self.zones), middles, zones, strict=True)
            ],
        }

    def data(self) -> dict[str, Any]:
        """A projected plane finds longitudes and latitudes in a lattice of geocentric positions."""
        west, south, east, north = box = self._surroundings
        shown, projected = self.preview.grid, not self.grid.crs.is_geographic
        return {
            "columns": shown.width,
            "rows": shown.height,
            "pictureMatrix": self._matrix(shown),
            "cellMatrix": self._matrix(self.grid),
            "extent": self.at(np.array([west, east]), np.array([north, south])).ravel().tolist(),
            "degrees": None if projected else list(box),
            "lattice": plain(geocentric(*self._lon_lat(box)), 3) if projected else None,
        }
