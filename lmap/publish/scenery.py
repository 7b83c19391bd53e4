"""What places a map in the world: sea, coast, borders and towns, in the grid's own coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, cos, radians
from typing import Any

import numpy as np
import shapely
from rasterio import features
from rasterio.crs import CRS
from rasterio.transform import Affine

from lmap.core.geodesy import LON_LAT, reproject, unbroken_longitudes
from lmap.geography import outlines
from lmap.geography.towns import towns
from lmap.publish.drawing.frame import Frame
from lmap.publish.drawing.preview import grid_holds, polygons_in
from lmap.rasters.grid import Box, Grid
from lmap.types import Array

SEA, LAND, COAST, BORDER = "#d7e7f1", "#e6e2d9", "#55788f", "#4a4a4a"
ZONE, LOCATED = "#14323f", "#c4271b"
PROVINCE = "#2b333d8c"
HATCH = (("#ffffffd0", 1.25), ("#555555", 0.3))  # colour and width in points, one over the other
HATCH_GAP = 0.055  # inches
_TOWNS_APART = 0.5  # inches
_AREA_PER_TOWN = 1.5  # square inches of mapped cells
_DETAIL = 2500  # steps along the longer side of a view
_COAST_ERROR_KM, _FINE_KM = 4, 1.5
_CANDIDATES = 400
_LAKES_FROM_KM = 400  # a narrower view would show how coarse their shores are


def _parts(shape: Any, dimensions: int) -> Array:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return np.asarray(
        parts[(shapely.get_dimensions(parts) == dimensions) & ~shapely.is_empty(parts)]
    )


def grown(marked: Array, cells: int) -> Array:
    """Marked cells and those within so many of one. scipy.ndimage is slow to import.

    >>> grown(np.array([[0, 0, 0, 1, 0]]), 1).astype(int).tolist()
    [[0, 0, 1, 1, 1]]
    """
    for _ in range(2):
        reach = min(cells, len(marked))
        sums = np.pad(marked, ((reach + 1, reach), (0, 0))).cumsum(axis=0, dtype="i4")
        marked = (sums[2 * reach + 1 :] > sums[: len(marked)]).T
    return marked


def cells_as_polygons(cells: Array, grid: Grid) -> Any:
    """A MultiPolygon of the cells that are true."""
    if not cells.any():
        return shapely.MultiPolygon()
    found = features.shapes(cells.astype("u1"), cells, transform=grid.transform)
    return shapely.MultiPolygon([shapely.geometry.shape(shape) for shape, _ in found])


def station_size(
    x: Array, y: Array, frame: Frame, width: float, *, coloured: bool = False
) -> float:
    """The diameter in points of dots that hide a set share of the map where they stand.

    Plain dots hide a twentieth. Those that are `coloured` by a value must be read, and hide more.
    """
    share, least, most = (0.22, 2.0, 7.0) if coloured else (0.05, 1.1, 3.6)
    west, _, east, _ = frame.bounds
    inches = np.column_stack([x, y * frame.aspect])[np.isfinite(x + y)] * width / (east - west)
    squares = len(np.unique(np.floor(inches / 0.25), axis=0))
    room = squares * (0.25 * 72) ** 2 / max(len(inches), 1)
    return float(np.clip((share * room * 4 / np.pi) ** 0.5, least, most))


def degrees_of(frame: Frame) -> Box:
    """A box in degrees that holds the frame."""
    west, south, east, north = frame.bounds
    if frame.grid.crs.is_geographic:
        return west, max(south, -90), min(east, west + 360), min(north, 90)
    x, y = np.meshgrid(np.linspace(west, east, 41), np.linspace(south, north, 41))
    lon, lat = frame.lon_lat(x, y)
    known = np.isfinite(lon + lat)
    if not known.all() and known.mean() < 0.9:  # the view reaches beyond the Earth's edge
        return -180, -90, 180, 90
    lon, lat = unbroken_longitudes(lon[known]), lat[known]
    pad = 0.02 * np.ptp(lat)
    low, high = max(lat.min() - pad, -90), min(lat.max() + pad, 90)
    if np.ptp(lon) > 300:  # it holds a pole
        return -180, -90 if lat.mean() < 0 else low, 180, 90 if lat.mean() > 0 else high
    return lon.min() - pad, low, lon.max() + pad, high


@dataclass(frozen=True)
class Label:
    """A name at a place in the grid's coordinates."""

    name: str
    x: float
    y: float
    is_capital: bool = False
    population: int = 0


@dataclass(frozen=True, eq=False)
class Scenery:
    """Of the view `frame`. `mapped` says which cells of its grid have a value.

    `lines` take the place of the bundled borders. If lmap `masked` the sea, the cells reach a
    little beyond the bundled coast. Only the land within the shapes that are `shown` is coloured.
    """

    frame: Frame
    mapped: Array
    lines: Any = None
    masked: bool = False
    shown: Sequence[Any] | None = None
    language: str = "en"

    @cached_property
    def _degrees(self) -> tuple[Box, float]:
        west, south, east, north = box = degrees_of(self.frame)
        return box, max(east - west, north - south) / _DETAIL

    def _projected(self, shape: Any, dimensions: int) -> Array:
        grid, (west, _, east, _) = self.frame.grid, self.frame.bounds
        if grid.crs.is_geographic:
            return _parts(shape, dimensions)

        def moved(points: Array) -> Array:
            return np.column_stack(reproject(points[:, 0], points[:, 1], LON_LAT, grid.crs_text))

        whole = shapely.segmentize(_parts(shape, dimensions), 20 * self._degrees[1])
        parts = shapely.transform(whole, moved)
        # What the projection cannot show, or tears at its seam, is left out.
        steps = (np.diff(shapely.get_coordinates(part)[:, 0]) for part in parts)
        long = 0.5 * (east - west) if dimensions == 1 else np.inf
        parts = parts[np.array([np.abs(step).max() < long for step in steps], dtype=bool)]
        view = shapely.box(*self.frame.bounds)
        return _parts(shapely.intersection(shapely.make_valid(parts), view), dimensions)

    @cached_property
    def _open_sea(self) -> Any:
        land = shapely.make_valid(self._projected(outlines.land(*self._degrees), 2))
        land = shapely.union_all(_parts(land, 2))
        return shapely.MultiPolygon(list(_parts(shapely.box(*self.frame.bounds) - land, 2)))

    @cached_property
    def coast(self) -> Array:
        west, south, east, north = self.frame.bounds
        inset = 1e-6 * (east - west)
        inner = west + inset, south + inset, east - inset, north - inset
        if self.frame.grid.crs.is_geographic:
            inner = inner[0], max(inner[1], -89.9), *inner[2:]
        rings = shapely.get_rings(shapely.get_parts(self._open_sea))
        return _parts(shapely.clip_by_rect(rings, *inner), 1)

    @cached_property
    def _shown_at_sea(self) -> Array:
        """The cells that the sea must not cover.

        Those are any far out at sea, as on an islet that the bundled coast lacks; and all, on a map
        that is largely of the sea or whose user's cells are finer than that coast.
        """
        grid, sea = self.frame.grid, self._open_sea
        if sea.is_empty:
            return np.zeros(self.mapped.shape, bool)

        def touching(shapes: Any) -> Array:
            if not len(shapes):
                return np.zeros(self.mapped.shape, bool)
            where = {"transform": grid.transform, "all_touched": True}
            return np.asarray(features.rasterize(shapes, self.mapped.shape, **where) > 0)

        wet = self.mapped & touching([sea])
        shore = touching([shapely.MultiLineString(list(self.coast))] * bool(len(self.coast)))
        km = self.frame.km_per_unit * abs(grid.transform.determinant) ** 0.5
        shown = offshore = wet & ~shore
        if offshore.any() and km > 0:
            cells = ceil(_COAST_ERROR_KM / km)
            shown = offshore & grown(offshore & ~grown(shore, cells), cells)
        count, is_fine = self.mapped.sum(), km < _FINE_KM and not self.masked
        is_of_the_sea = shown.sum() > 0.1 * count or offshore.sum() > 0.6 * count
        return np.asarray(wet if is_fine or is_of_the_sea else shown)

    @cached_property
    def sea(self) -> Any:
        """It is laid over the cells, so that coarse ones end at the coast."""
        if not self._shown_at_sea.any():
            return self._open_sea
        holes = shapely.make_valid(cells_as_polygons(self._shown_at_sea, self.frame.grid))
        return shapely.MultiPolygon(list(_parts(self._open_sea - holes, 2)))

    @property
    def coast_line(self) -> tuple[str, float]:
        """Its colour and weight: stronger where it alone tells sea from land."""
        alone = self._shown_at_sea.sum() > 0.1 * self.mapped.sum()
        return ("#1c2f3b", 0.7) if alone else (COAST, 0.4)

    @cached_property
    def borders(self) -> Array:
        return self._projected(outlines.borders(*self._degrees, self.lines), 1)

    @cached_property
    def provinces(self) -> Array:
        """The lines between them. A user who rejects the bundled borders gets none."""
        if self.lines is not None:
            return np.empty(0, object)
        lines = self._projected(outlines.province_borders(*self._degrees), 1)
        middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
        is_near = grown(self.mapped, 1)
        grid = self.frame.grid
        x, y = shapely.get_coordinates(middles).T
        return lines[grid_holds(grid, is_near, x, y, grid.crs_text)]

    @cached_property
    def lakes(self) -> Any:
        west, _, east, _ = self.frame.bounds
        if not (east - west) * self.frame.km_per_unit > _LAKES_FROM_KM:
            return shapely.MultiPolygon()
        return shapely.MultiPolygon(list(self._projected(outlines.lakes(self._degrees[0]), 2)))

    @cached_property
    def beyond(self) -> Any:
        """The land that is not shown. It is laid over the cells, so that they end at the border."""
        if self.shown is None:
            return shapely.MultiPolygon()
        west, _, east, _ = self.frame.bounds
        shown = shapely.union_all(polygons_in(self.shown, self.frame.grid))
        shown = shapely.simplify(shown, (east - west) / _DETAIL / 2)
        beyond = shapely.box(*self.frame.bounds) - shown
        if self._shown_at_sea.any():
            beyond -= self._open_sea
        return shapely.MultiPolygon(list(_parts(beyond, 2)))

    def is_mapped(self, x: Array, y: Array) -> Array:
        grid = self.frame.grid
        return grid_holds(grid, self.mapped, x, y, grid.crs_text)

    @cached_property
    def _towns(self) -> tuple[list[Label], Array]:
        found = towns(self._degrees[0], 20 * _CANDIDATES)
        x, y = self.frame.locate(*np.array([(t.lon, t.lat) for t in found]).reshape(-1, 2).T)
        labels = [
            Label(t.name_in(self.language), a, b, t.is_capital, t.population)
            for t, a, b in zip(found, x, y, strict=True)
        ]
        return labels, self.is_mapped(x, y)

    @property
    def settled(self) -> tuple[Array, Array]:
        """x and y of some towns all over the map, to name it by. Sea and ice would say little."""
        labels, mapped = self._towns
        places = np.array([(town.x, town.y) for town in labels]).reshape(-1, 2)[mapped]
        x, y = places[np.argsort(places[:, 1])][:: max(len(places) // 40, 1)].T
        return x, y

    @property
    def has_towns(self) -> bool:
        return bool(self._towns[0])

    def towns(self, frame: Frame, width: float) -> list[Label]:
        """The towns to name where `frame` is drawn `width` inches wide.

        Those on the map come first. A few around it follow, if they are as large, for orientation.
        """
        (west, south, east, north), (labels, mapped) = frame.bounds, self._towns
        scale = np.array([1, frame.aspect]) * width / (east - west)
        at = (np.array([(t.x, t.y) for t in labels]).reshape(-1, 2) - [west, south]) * scale
        size = np.array([east - west, north - south]) * scale
        seen = ((at > 0.06) & (at < size - 0.06)).all(axis=1)
        x, y = np.meshgrid(np.linspace(west, east, 40), np.linspace(south, north, 40))
        area = size.prod() * self.is_mapped(x.ravel(), y.ravel()).mean()
        most = int(np.clip(area / _AREA_PER_TOWN + 0.5 * size.max(), 3, 18))
        chosen: list[int] = []

        def add(among: Array, most: int, gap: float) -> None:
            for n in np.flatnonzero(seen & among)[:_CANDIDATES]:
                if len(chosen) < most and (np.hypot(*(at[chosen] - at[n]).T) > gap).all():
                    chosen.append(int(n))

        add(mapped, most, _TOWNS_APART * (1.4 if size.prod() > 20 else 1))
        people = np.array([town.population for town in labels])
        large = people >= (np.median(people[chosen]) if chosen else 0)
        add(~mapped & large, len(chosen) + most // 3, 2 * _TOWNS_APART)
        return [labels[n] for n in chosen]


def union_of(frames: Sequence[Frame]) -> Frame:
    bounds = np.array([frame.bounds for frame in frames])
    return replace(frames[0], box=(*bounds[:, :2].min(axis=0), *bounds[:, 2:].max(axis=0)))


@dataclass(frozen=True, eq=False)
class Locator:
    """A square of the wider world in degrees, with the outline of each of the map's panels."""

    frame: Frame
    land: Any
    borders: Any
    views: list[Array]

    @classmethod
    def of(cls, frames: Sequence[Frame], lines: Any) -> "Locator":
        west, south, east, north = degrees_of(union_of(frames))
        lon, lat = (west + east) / 2, (south + north) / 2
        extent = max(north - south, (east - west) * cos(radians(lat)))
        half = min(max(0.85 * extent, 12), 85)
        while True:  # an island needs a mainland to be found by
            middle = float(np.clip(lat, half - 90, 90 - half))
            wide = min(half / max(cos(radians(middle)), 0.1), 180)
            box = lon - wide, middle - half, lon + wide, middle + half
            land = outlines.land(box, half / 130)
            if half >= 45 or land.area > 0.04 * 4 * half * wide:
                break
            half *= 2
        grid = Grid(CRS.from_epsg(4326), Affine.translation(lon, lat), 1, 1)
        views = []
        for frame in frames:
            corners = shapely.box(*degrees_of(frame))
            turn = 360 * round((lon - corners.centroid.x) / 360)
            views.append(shapely.get_coordinates(corners) + np.array([turn, 0]))
        return cls(Frame(grid, box=box), land, outlines.borders(box, half / 130, lines), views)
