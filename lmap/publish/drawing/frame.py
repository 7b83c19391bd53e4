"""The geometry of a view: its extent, graticule, boundary and scale."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import cos, floor, log10, radians
from typing import Any

import numpy as np
import shapely
from rasterio.crs import CRS
from rasterio.transform import Affine

from lmap.core.geodesy import LON_LAT, geocentric, reproject, unbroken_longitudes
from lmap.core.language import Words
from lmap.publish.drawing.preview import polygons_in
from lmap.rasters.grid import Box, Grid
from lmap.types import Array

_DEGREE_STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)
_MOST_MERGED = 500_000  # vertices; beyond this, drawing shared borders twice is quicker
_LEAST_SPACING = 0.75  # inches between the lines of the graticule


@dataclass(frozen=True)
class Rule:
    """A meridian or parallel, and where it meets the bottom or left edge, if it does."""

    is_meridian: bool
    degrees: float
    points: Array
    at: float | None

    def label(self, say: Words) -> str:
        degrees = (self.degrees + 180) % 360 - 180 if self.is_meridian else self.degrees
        sides = say("EW") if self.is_meridian else "NS"
        side = "" if round(degrees, 6) % 180 == 0 else sides[int(degrees < 0)]
        return f"{say.number(round(abs(degrees), 6), None)}°{side}"


def merged_lines(polygons: Array, box: Box) -> list[Array]:
    """The polygons' edges within a box, each once, with no more detail than a page can show."""
    west, south, east, north = box
    lines = shapely.get_parts(shapely.clip_by_rect(shapely.boundary(polygons), *box))
    if 1 < len(lines) and shapely.get_num_coordinates(lines).sum() < _MOST_MERGED:
        lines = shapely.get_parts(shapely.line_merge(shapely.union_all(lines)))
    tolerance = max(east - west, north - south) / 2000
    lines = shapely.simplify(lines[shapely.length(lines) > tolerance], tolerance)
    return [shapely.get_coordinates(line) for line in lines]


@dataclass(frozen=True, eq=False)
class Frame:
    """The view of `box`, or else of all of `grid`, in the grid's own coordinates."""

    grid: Grid
    boundary: Sequence[Any] | None = field(default=None, repr=False)
    box: Box | None = None
    _outline: list[list[Array]] = field(default_factory=list, repr=False)

    @classmethod
    def around(cls, lon: Array, lat: Array) -> "Frame":
        """For stations that no raster comes with."""
        middle = Affine(0.1, 0, np.median(unbroken_longitudes(lon)), 0, -0.1, np.median(lat))
        return cls(Grid(CRS.from_epsg(4326), middle, 1, 1)).holding(lon, lat)

    def holding(self, lon: Array, lat: Array) -> "Frame":
        """Widened to show these places too."""
        (west, south, east, north), (x, y) = self.bounds, self.locate(lon, lat)
        pad = 0.02 * max(np.nanmax(x) - np.nanmin(x), np.nanmax(y) - np.nanmin(y))
        west, east = np.nanmin([west, *(x - pad)]), np.nanmax([east, *(x + pad)])
        south, north = np.nanmin([south, *(y - pad)]), np.nanmax([north, *(y + pad)])
        return replace(self, box=(west, south, east, north))

    def locate(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        return self.grid.coordinates(*self.grid.position(lon, lat, LON_LAT))

    def lon_lat(self, x: Array, y: Array) -> tuple[Array, Array]:
        return (
            (x, y) if self.grid.crs.is_geographic else reproject(x, y, self.grid.crs_text, LON_LAT)
        )

    @cached_property
    def bounds(self) -> Box:
        if self.box:
            return self.box
        west, south, east, north = self.grid.bounds
        pad = 0.015 * max(east - west, north - south)
        return west - pad, south - pad, east + pad, north + pad

    @property
    def aspect(self) -> float:
        """How much longer a unit of y is on the ground than a unit of x, mid-map."""
        _, south, _, north = self.bounds
        if not self.grid.crs.is_geographic:
            return 1.0
        return 1 / max(cos(radians((south + north) / 2)), 0.1)

    @property
    def tallness(self) -> float:
        """Height over width, as drawn."""
        west, south, east, north = self.bounds
        return self.aspect * (north - south) / (east - west)

    def fit(self, width: float, height: float) -> tuple[float, float]:
        """The largest size of this shape within a box."""
        width = min(width, height / self.tallness)
        return width, width * self.tallness

    @property
    def outline(self) -> list[Array]:
        """The boundary's lines. Views made by `replace` share them, as merging is slow."""
        if not self._outline:
            whole = replace(self, box=None).bounds
            self._outline.append(merged_lines(polygons_in(self.boundary, self.grid), whole))
        return self._outline[0]

    def _rule(self, is_meridian: bool, degrees: float, along: Array) -> Rule:
        west, south, east, north = self.bounds
        fixed = np.full(len(along), degrees)
        x, y = (fixed, along) if is_meridian else (along, fixed)
        if self.grid.crs.is_geographic:
            return Rule(is_meridian, degrees, np.column_stack([x, y])[[0, -1]], degrees)
        x, y = reproject(x, y, LON_LAT, self.grid.crs_text)
        x[1:][np.abs(np.diff(x)) > (east - west) / 2] = np.nan  # across the projection's seam
        depth, run, low, high = (y - south, x, west, east)
        if not is_meridian:
            depth, run, low, high = (x - west, y, south, north)
        meets = [
            float(run[n] + (run[n + 1] - run[n]) * depth[n] / (depth[n] - depth[n + 1]))
            for n in np.flatnonzero((depth[:-1] <= 0) != (depth[1:] <= 0))
        ]
        at = next((place for place in meets if low <= place <= high), None)
        return Rule(is_meridian, degrees, np.column_stack([x, y]), at)

    def graticule(self, width: float) -> list[Rule]:
        """Lines at round degrees, spaced for a map that is `width` inches wide."""
        west, south, east, north = self.bounds
        x, y = np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21))
        lon, lat = (values[np.isfinite(values)] for values in self.lon_lat(x, y))
        if not lon.size:
            return []
        margin = 0.0
        if not self.grid.crs.is_geographic:
            lon, margin = unbroken_longitudes(lon), 0.1
        rules = []
        for is_meridian, own, other, inches in (
            (True, lon, lat, width),
            (False, lat, lon, width * self.tallness),
        ):
            wanted = np.ptp(own) * min(_LEAST_SPACING / inches, 0.6)
            step = next((s for s in _DEGREE_STEPS if s >= wanted), _DEGREE_STEPS[-1])
            extra = margin * np.ptp(other)
            along = np.linspace(other.min() - extra, other.max() + extra, 80)
            along = along.clip(-90, 90) if is_meridian else along
            multiples = np.arange(np.ceil(own.min() / step), np.floor(own.max() / step) + 1)
            rules += [
                self._rule(is_meridian, float(degrees), along)
                for degrees in multiples * step
                if is_meridian or abs(degrees) <= 90
            ]
        return rules

    @cached_property
    def km_per_unit(self) -> float:
        """Along x, in the middle of the map. NaN where the projection has no such place."""
        west, south, east, north = self.bounds
        step = (east - west) / 1000
        x, y = (west + east) / 2 + np.array([0, step]), np.full(2, (south + north) / 2)
        return float(np.linalg.norm(np.diff(geocentric(*self.lon_lat(x, y)), axis=0))) / step

    def scale(self) -> tuple[float, float] | None:
        """A round distance in km, and its length in units of x across the map's middle."""
        if not self.km_per_unit > 0:
            return None
        across = self.km_per_unit * (self.bounds[2] - self.bounds[0])
        most = across * min(0.22 * max(self.tallness, 1), 0.6)
        unit = 10.0 ** floor(log10(most))
        km = max(n * unit for n in (1, 2, 5) if n * unit <= most)
        return km, km / self.km_per_unit

    def scale_label(self, km: float, say: Words) -> str:
        (_, south, _, north), text = self.bounds, f"{say.number(km, None)} km"
        if not self.grid.crs.is_geographic or north - south <= 10:
            return text
        middle = Rule(False, round((south + north) / 2), np.empty(0), None).label(say)
        return say("{km} at {latitude}", km=text, latitude=middle)
