"""Layers at a size that suits a page or a screen, however large their rasters are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor, sqrt
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from rasterio.transform import Affine
from rasterio.windows import Window as Block

from lmap.core.geodesy import LON_LAT, geocentric, reproject
from lmap.rasters.blocks import Rendered
from lmap.rasters.grid import Grid
from lmap.rasters.layer import Layer
from lmap.types import Array

PRINT_CELLS = 1_200_000
SCREEN_CELLS = 300_000
_LONGEST = 2000


def polygons_in(boundary: Sequence[Any] | None, grid: Grid) -> Array:
    """The boundary's single polygons that reach the grid."""
    parts = np.array(boundary or [], dtype=object)
    for _ in range(3):  # collections of collections of multipolygons
        parts = shapely.get_parts(parts)
    return parts[(shapely.area(parts) > 0) & shapely.intersects(parts, shapely.box(*grid.bounds))]


def grid_holds(grid: Grid, marked: Array, x: Array, y: Array, crs: str) -> Array:
    """Whether each place, given in `crs`, lies in one of the grid's `marked` cells."""
    rows, columns = np.floor(grid.position(x, y, crs))
    on = (rows >= 0) & (rows < grid.height) & (columns >= 0) & (columns < grid.width)
    on[on] = marked[rows[on].astype(int), columns[on].astype(int)]
    return np.asarray(on)


def _block_around(boundary: Sequence[Any] | None, grid: Grid) -> Block:
    parts = shapely.clip_by_rect(polygons_in(boundary, grid), *grid.bounds)
    if not shapely.area(parts).sum():
        return Block(0, 0, grid.width, grid.height)
    west, south, east, north = shapely.total_bounds(parts)
    x, y, t = np.array([west, west, east, east]), np.array([south, north] * 2), ~grid.transform
    rows, columns = t.d * x + t.e * y + t.f, t.a * x + t.b * y + t.c
    top, left = max(floor(rows.min()), 0), max(floor(columns.min()), 0)
    bottom, right = min(ceil(rows.max()), grid.height), min(ceil(columns.max()), grid.width)
    return Block(left, top, right - left, bottom - top)


@dataclass(frozen=True, eq=False)
class Preview:
    """`grid` covers `block` of the rasters, with about `step` of their cells along each own.

    Rasters on another grid than `source` are taken to cover just that block.
    """

    grid: Grid
    block: Block
    step: int
    source: Grid

    @classmethod
    def of(cls, grid: Grid, boundary: Sequence[Any] | None, cells: int) -> "Preview":
        """Of the part of `grid` around the boundary, in about `cells` cells or fewer."""
        block = _block_around(boundary, grid)
        step = ceil(
            max(sqrt(block.width * block.height / cells), max(block.width, block.height) / _LONGEST)
        )
        width, height = ceil(block.width / step), ceil(block.height / step)
        t, across, down = grid.part(block).transform, block.width / width, block.height / height
        transform = Affine(t.a * across, t.b * down, t.c, t.d * across, t.e * down, t.f)
        return cls(Grid(grid.crs, transform, width, height), block, step, grid)

    def read(self, rendered: Rendered, layer: Layer, folder: Path | None) -> Array:
        """Values with NaN for none. From a file, only an overview of about this size is read."""
        shape, block = (self.grid.height, self.grid.width), self.block
        if rendered.grid != self.source:
            block = Block(0, 0, rendered.grid.width, rendered.grid.height)
        if rendered.arrays is not None:
            rows, columns = (
                ((np.arange(n) + 0.5) * size / n).astype(int)
                for n, size in zip(shape, (block.height, block.width), strict=True)
            )
            raw = rendered.arrays[layer.name][block.toslices()][np.ix_(rows, columns)]
        else:
            assert folder is not None
            with rasterio.open(folder / f"{layer.name}.tif") as raster:
                raw = raster.read(1, window=block, out_shape=shape)
        return np.where(raw == layer.nodata, np.float32("nan"), raw)

    def holds(self, marked: Array, lon: Array, lat: Array) -> Array:
        """Whether each place lies in one of the preview's `marked` cells."""
        return grid_holds(self.grid, marked, lon, lat, LON_LAT)

    @cached_property
    def areas(self) -> Array:
        """Each cell's area on the Earth, in square km."""
        grid = self.grid
        x, y = grid.coordinates(*np.indices((grid.height + 1, grid.width + 1)))
        corners = geocentric(*reproject(x, y, grid.crs_text, LON_LAT))
        diagonals = corners[1:, 1:] - corners[:-1, :-1], corners[1:, :-1] - corners[:-1, 1:]
        return np.nan_to_num(np.linalg.norm(np.cross(*diagonals), axis=-1) / 2)

    def spread(self, values: Array) -> tuple[float, float, float] | None:
        """The values that 5%, 50% and 95% of the mapped area do not exceed."""
        known = np.isfinite(values) & (self.areas > 0)
        if not known.any():
            return None
        low, middle, high = np.quantile(
            values[known], [0.05, 0.5, 0.95], weights=self.areas[known], method="inverted_cdf"
        )
        return float(low), float(middle), float(high)
