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
from lmap.publish.ground import Ground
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
    `ground` is the same area on paper.
    """

    grid: Grid
    preview: Preview
    boundary: Sequence[Any] | None
    borders: Any
    zones: Sequence[tuple[str, Any]]
    ground: Ground

    @classmethod
    def of(cls, maps: MapSet) -> "View":
        """One for all the sets that share their work."""

        def make() -> "View":
            grid, borders = maps.rendered.grid, maps.ground.scenery.lines
            return cls(
                grid, maps.preview(SCREEN_CELLS), maps.boundary, borders, maps.zones, maps.ground
            )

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

    def _from_grid(self, shapes: Any) -> Any:
        return shapely.transform(np.array(shapes, dtype=object), lambda at: self.at(*at.T))

    def _box(self, box: Box) -> list[float]:
        """Left, top, right and bottom on the plane."""
        west, south, east, north = box
        return list(self.at(np.array([west, east]), np.array([north, south])).ravel().tolist())

    def _zone_names(self) -> list[dict[str, Any]]:
        """The largest first, which is the order in which they get room."""
        names = []
        for name, shape in sorted(self.zones, key=lambda zone: -zone[1].area):
            (zone,) = self._from_grid([shape])
            middle = shapely.get_coordinates(zone.point_on_surface())[0]
            width = round(zone.area**0.5)
            box = plain(zone.bounds, 0)
            names.append({"name": name, "at": plain(middle, 0), "width": width, "box": box})
        return names

    @cached_property
    def geography(self) -> dict[str, Any]:
        box = self._in_degrees(self._surroundings)
        scenery = self.ground.scenery
        shown = shapely.union_all(polygons_in(scenery.shown, self.preview.grid))
        lines = {
            "land": self._from_degrees(outlines.land(box)),
            "borders": self._from_degrees(outlines.borders(box, lines=self.borders)),
            "lakes": self._from_grid([scenery.lakes]),
            "provinces": self._from_grid([] if self.zones else scenery.provinces),
            "shown": self._from_grid([shown]),
            "boundary": self._from_grid(polygons_in(self.boundary, self.preview.grid)),
            "zones": self._from_grid([shape for _, shape in self.zones]),
        }
        paths = {name: _paths(shapes) for name, shapes in lines.items()}
        return {"paths": paths, "isTrimmed": not shown.is_empty, "zoneNames": self._zone_names()}

    def data(self) -> dict[str, Any]:
        """A projected plane finds longitudes and latitudes in a lattice of geocentric positions."""
        box = self._surroundings
        shown, projected = self.preview.grid, not self.grid.crs.is_geographic
        return {
            "columns": shown.width,
            "rows": shown.height,
            "pictureMatrix": self._matrix(shown),
            "cellMatrix": self._matrix(self.grid),
            "extent": self._box(box),
            "main": self._box(self.ground.main.bounds),
            "insets": [self._box(frame.bounds) for frame in self.ground.distant],
            "degrees": None if projected else list(box),
            "lattice": plain(geocentric(*self._lon_lat(box)), 3) if projected else None,
        }
