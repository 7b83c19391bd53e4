"""The terrain that a model keeps, and the covariates of mean precipitation that follow from it."""

import base64
import zlib
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from lmap.core.geodesy import (
    EARTH_RADIUS_KM,
    LON_LAT,
    eastward,
    near_longitude,
    unbroken_longitudes,
)
from lmap.geography import terrain as bundle
from lmap.rasters.grid import Box
from lmap.rasters.raster import Raster
from lmap.surfaces.base import Points, Stored, Surface
from lmap.types import Array

Covariate = Literal[
    "height",
    "height_near",
    "height_wide",
    "east_slope_near",
    "north_slope_near",
    "east_slope_wide",
    "north_slope_wide",
    "steepness",
    "steepness_near",
    "sea_wide",
]
COVARIATES: tuple[Covariate, ...] = get_args(Covariate)

# A stored model's mean depends on all of these, so they can never change.
_CELLS_PER_DEGREE = 12
_CELL_KM = np.radians(EARTH_RADIUS_KM) / _CELLS_PER_DEGREE
_NEAR = 1.5  # cells, or 14 km: the standard deviation of a Gaussian filter
_WIDE = 4.0  # cells, or 37 km
_LEAST_COSINE = 0.2
_SEA = np.iinfo(np.int16).min

_MARGIN = 4 * _WIDE + 2  # cells: as far as the wide filter and a slope reach
_SAMPLES = 4  # of a user's DEM, along each side of a cell
_ROWS_AT_ONCE = 32


def _cosine(lat: Array | float) -> Array:
    """A cell's width over its height."""
    return np.asarray(np.maximum(np.cos(np.radians(lat)), _LEAST_COSINE))


class Terrain(Stored):
    """Heights around a map, in cells of 5 minutes of arc. Beyond them, the edge's values hold.

    The first cell is `first_row` cells from 90 N and `first_column` cells from 180 W. `heights`
    holds the rows as little-endian 16-bit metres, -32768 at sea, compressed by zlib and written
    in base 64. The filters are round at `latitude`.
    """

    source: Literal["bundled", "dem"]
    first_row: int = Field(ge=0)
    first_column: int
    rows: int = Field(ge=2, le=bundle.ROWS)
    columns: int = Field(ge=2, le=2 * bundle.COLUMNS)
    latitude: float = Field(ge=-90, le=90)
    heights: str

    @model_validator(mode="after")
    def _readable(self) -> Self:
        self._metres()
        return self

    def _metres(self) -> Array:
        size = 2 * self.rows * self.columns
        unpacker = zlib.decompressobj()
        try:
            content = unpacker.decompress(base64.b64decode(self.heights), size + 1)
        except zlib.error as error:
            raise ValueError("the heights cannot be unpacked") from error
        if len(content) != size or not unpacker.eof:
            raise ValueError("the heights do not fill the rows and columns")
        return np.frombuffer(content, "<i2").reshape(self.rows, self.columns)

    def _smoothed(self, values: Array, cells: float) -> Array:
        from scipy.ndimage import gaussian_filter

        deviations = (cells, cells / float(_cosine(self.latitude)))
        return np.asarray(gaussian_filter(values, deviations, mode="nearest"))

    def _slopes(self, height: Array) -> tuple[Array, Array]:
        """The rise toward the east and toward the north, in km per km."""
        lat = 90 - (self.first_row + np.arange(self.rows) + 0.5) / _CELLS_PER_DEGREE
        by_row, by_column = np.gradient(height / _CELL_KM)
        return by_column / _cosine(lat)[:, None], -by_row

    @cached_property
    def _covariates(self) -> Array:
        """(rows * columns, covariates), in the order of COVARIATES. Heights are in km."""
        metres = self._metres()
        at_sea = metres == _SEA
        height = np.where(at_sea, 0, metres).astype("f4") / 1000
        near = self._smoothed(height, _NEAR)
        wide = self._smoothed(height, _WIDE)
        steepness = np.hypot(*self._slopes(height))
        grids = [
            height,
            near,
            wide,
            *self._slopes(near),
            *self._slopes(wide),
            steepness,
            self._smoothed(steepness, _NEAR),
            self._smoothed(at_sea.astype("f4"), _WIDE),
        ]
        return np.stack(grids, axis=-1, dtype="f4").reshape(-1, len(COVARIATES))

    def _interpolated(self, lon: Array, lat: Array) -> Array:
        """(covariates, places), bilinear between the centres of the cells."""
        middle = (self.first_column + self.columns / 2) / _CELLS_PER_DEGREE - 180
        row = (90 - lat) * _CELLS_PER_DEGREE - self.first_row - 0.5
        column = (near_longitude(lon, middle) + 180) * _CELLS_PER_DEGREE - self.first_column - 0.5
        row = np.nan_to_num(row).clip(0, self.rows - 1)
        column = np.nan_to_num(column).clip(0, self.columns - 1)
        top = np.minimum(row.astype(np.intp), self.rows - 2)
        left = np.minimum(column.astype(np.intp), self.columns - 2)
        down = (row - top).astype("f4")[:, None]
        across = (column - left).astype("f4")[:, None]

        def along_row(first: Array) -> Array:
            west = self._covariates.take(first, axis=0)
            east = self._covariates.take(first + 1, axis=0)
            return np.asarray(west + across * (east - west))

        corner = top * self.columns + left
        north = along_row(corner)
        south = along_row(corner + self.columns)
        return np.ascontiguousarray((north + down * (south - north)).T, dtype=float)

    def at(self, points: Points) -> dict[str, Array]:
        """Each covariate at the places."""
        if self not in points.known:
            points.known[self] = self._interpolated(*points.locate())
        return dict(zip(COVARIATES, points.known[self], strict=True))


class TerrainTerm(Surface):
    """A covariate as drift, held within the gauges' own so that no trend runs on to the summits."""

    kind: Literal["terrain"] = "terrain"
    covariate: Covariate
    lowest: float
    highest: float

    def predict(self, points: Points) -> Array:
        assert points.terrain is not None
        return np.clip(points.terrain[self.covariate], self.lowest, self.highest)


def _averaged(dem: Raster, rows: range, columns: range) -> Array:
    """(rows, columns) means of the DEM over each cell; NaN where it covers less than half."""
    within = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    lon = np.add.outer(columns, within).ravel() / _CELLS_PER_DEGREE - 180
    lon = near_longitude(lon, 0)
    strips = []
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        strip = rows[start : start + _ROWS_AT_ONCE]
        lat = 90 - np.add.outer(strip, within).ravel() / _CELLS_PER_DEGREE
        x, y = np.meshgrid(lon, lat)
        samples = dem.sample(x.ravel(), y.ravel(), LON_LAT)
        samples = samples.reshape(len(strip), _SAMPLES, len(columns), _SAMPLES)
        known = np.isfinite(samples).sum(axis=(1, 3))
        mean = np.nansum(samples, axis=(1, 3)) / np.maximum(known, 1)
        strips.append(np.where(2 * known >= _SAMPLES**2, mean, np.nan))
    return np.vstack(strips)


def terrain_around(lon: Array, lat: Array, box: Box, dem: Raster | None = None) -> Terrain:
    """The terrain under gauges and a map's box: from the DEM where it has land, else bundled."""
    lon = unbroken_longitudes(lon)
    west, south, east, north = eastward(box)
    lon = lon + 360 * np.round(((west + east) / 2 - lon.mean()) / 360)
    latitude = float(np.mean(lat))

    top = (90 - max(north, lat.max())) * _CELLS_PER_DEGREE - _MARGIN
    bottom = (90 - min(south, lat.min())) * _CELLS_PER_DEGREE + _MARGIN
    rows = range(max(int(top), 0), min(int(bottom) + 1, bundle.ROWS))
    margin = _MARGIN / float(_cosine(latitude))
    left = (min(west, lon.min()) + 180) * _CELLS_PER_DEGREE - margin
    right = (max(east, lon.max()) + 180) * _CELLS_PER_DEGREE + margin
    columns = range(int(np.floor(left)), int(right) + 1)

    metres = bundle.heights(rows, columns)
    if dem is not None:
        given = _averaged(dem, rows, columns)
        # A DEM may hold the sea as 0 m, or its floor.
        is_land = np.isfinite(given) & (np.isfinite(metres) | (given > 0))
        metres = np.where(is_land, given, metres)
    packed = np.where(np.isnan(metres), _SEA, metres.clip(-500, 9000).round()).astype("<i2")
    return Terrain(
        source="bundled" if dem is None else "dem",
        first_row=rows.start,
        first_column=columns.start,
        rows=len(rows),
        columns=len(columns),
        latitude=latitude,
        heights=base64.b64encode(zlib.compress(packed.tobytes())).decode(),
    )
