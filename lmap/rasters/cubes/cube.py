"""Monthly values on a grid, served a block at a time or at any places."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import ceil, isqrt
from typing import Any

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.geodesy import LON_LAT
from lmap.core.variables import PRECIPITATION, Variable
from lmap.rasters.cubes.scratch import Scratch
from lmap.rasters.grid import Grid
from lmap.rasters.reader.products import StatedUnits
from lmap.rasters.vectors import covered
from lmap.types import Array

BLOCK_VALUES = 1 << 21
_SNAP = 1e-3  # of a cell: a place so near to a centre is at it


@dataclass(frozen=True, eq=False)
class Piece:
    """A block and its values. They are read when asked for, or when it is sent to a cluster."""

    block: Block
    inside: Callable[[], Array]
    monthly: Callable[[], Array]

    def __reduce__(self) -> tuple[Any, ...]:
        loaded = (partial(np.asarray, read()) for read in (self.inside, self.monthly))
        return Piece, (self.block, *loaded)


@dataclass(frozen=True, eq=False)
class Cube:
    """`values` is (month, row, column) over whole calendar years, NaN where unknown.

    It is in the unit of the `variable`, mm or °C, and reaches `margin` cells beyond `grid` on every
    side. `months` are those of the record, counted from January of year 0, and `boundary` holds
    shapes in the grid's CRS. `units` are those that the source states.
    """

    name: str
    grid: Grid
    boundary: list[Any] | None
    months: range
    margin: int
    values: Scratch
    units: StatedUnits
    variable: Variable = PRECIPITATION

    @property
    def span(self) -> range:
        """The months of `values`: those of the record, widened to whole calendar years."""
        january = self.months[0] // 12 * 12
        return range(january, january + self.values.shape[0])

    def read(self, block: Block, *, with_margin: bool = True) -> Array:
        skipped = 0 if with_margin else self.margin
        rows, columns = (
            slice(inner.start + skipped, inner.stop + 2 * self.margin - skipped)
            for inner in block.toslices()
        )
        return self.values.series(rows, columns)

    def inside(self, block: Block) -> Array:
        if self.boundary is None:
            return np.ones((block.height, block.width), dtype=bool)
        return np.asarray(covered(self.boundary, self.grid.part(block)))

    @property
    def side(self) -> int:
        """Of a block, in cells."""
        return max(isqrt(BLOCK_VALUES // self.values.shape[0]), 4 * self.margin, 1)

    @property
    def block_shape(self) -> tuple[int, int]:
        """The rows and columns of a piece: at most `side`, and about the same for all pieces."""
        height, width = self.grid.height, self.grid.width
        return ceil(height / ceil(height / self.side)), ceil(width / ceil(width / self.side))

    def pieces(self) -> Iterator[Piece]:
        for block in self.grid.blocks(*self.block_shape):
            yield Piece(block, partial(self.inside, block), partial(self.read, block))

    def at(self, x: Array, y: Array, months: range | None = None, *, crs: str = LON_LAT) -> Array:
        """The monthly series (month, place) at longitudes and latitudes, or at places in `crs`.

        Each value is bilinear between the four nearest centres, over those that have a value, so
        a gauge just off a product's coast is served too. It is NaN for a place outside the cube,
        and in those of the `months` (by default its `span`) that the cube lacks. Memory is that of
        the result and of one block.
        """
        months = self.span if months is None else months
        row, column = self.grid.position(np.asarray(x, float), np.asarray(y, float), crs)
        row = row + self.margin
        column = column + self.margin
        _, height, width = self.values.shape
        inside = np.flatnonzero((row >= 0) & (row <= height) & (column >= 0) & (column <= width))
        series = np.full((len(months), len(row)), np.nan)
        start = max(months.start, self.span.start)
        stop = min(months.stop, self.span.stop)
        if start >= stop:
            return series
        stored = slice(start - self.span.start, stop - self.span.start)
        wanted = slice(start - months.start, stop - months.start)
        at_once = max(BLOCK_VALUES // (stop - start), 1)
        for first in range(0, len(inside), at_once):
            places = inside[first : first + at_once]
            series[wanted, places] = self._bilinear(stored, row[places], column[places])
        return series

    def on(self, grid: Grid, months: range | None = None) -> Array:
        """(month, row, column) at the centres of a block of any other grid, as `at` gives them."""
        x, y = grid.coordinates(*(np.indices((grid.height, grid.width)) + 0.5))
        series = self.at(x.ravel(), y.ravel(), months, crs=grid.crs_text)
        return series.reshape(len(series), grid.height, grid.width)

    def _bilinear(self, months: slice, row: Array, column: Array) -> Array:
        """sum(w v) / sum(w) over the known corners, with w = (1 - |dy|) (1 - |dx|) in cells."""
        _, height, width = self.values.shape
        total = np.zeros((months.stop - months.start, len(row)))
        weights = np.zeros_like(total)
        for rows, row_weight in _neighbours(row, height):
            for columns, column_weight in _neighbours(column, width):
                weight = row_weight * column_weight
                if weight.any():
                    corner = self.values.series(rows, columns, months)
                    is_known = corner == corner
                    total += np.where(is_known, corner, 0) * weight
                    weights += is_known * weight
        return total / np.where(weights > 0, weights, np.nan)


def _neighbours(position: Array, size: int) -> Iterator[tuple[Array, Array]]:
    """Along one axis, the cell before each fractional position and its weight, then the next."""
    centred = np.clip(position - 0.5, 0, size - 1)
    nearest = np.round(centred)
    centred = np.where(np.abs(centred - nearest) < _SNAP, nearest, centred)
    before = np.floor(centred).astype(int)
    fraction = centred - before
    yield before, 1 - fraction
    yield np.minimum(before + 1, size - 1), fraction
