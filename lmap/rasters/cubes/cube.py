"""Monthly precipitation on a grid, served a block at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import isqrt
from typing import Any

import numpy as np
from rasterio.windows import Window as Block

from lmap.rasters.cubes.scratch import Scratch
from lmap.rasters.grid import Grid
from lmap.rasters.reader.products import StatedUnits
from lmap.rasters.vectors import covered
from lmap.types import Array

BLOCK_VALUES = 1 << 21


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
    """`values` is (month, row, column) in mm, over whole calendar years, NaN where unknown.

    It reaches `margin` cells beyond `grid` on every side. `months` are those of the record,
    counted from January of year 0, and `boundary` holds shapes in the grid's CRS. `units` are
    those that the source states.
    """

    name: str
    grid: Grid
    boundary: list[Any] | None
    months: range
    margin: int
    values: Scratch
    units: StatedUnits

    def read(self, block: Block) -> Array:
        """The block with its margin."""
        rows = slice(block.row_off, block.row_off + block.height + 2 * self.margin)
        columns = slice(block.col_off, block.col_off + block.width + 2 * self.margin)
        return np.array(self.values[:, rows, columns])

    def inside(self, block: Block) -> Array:
        if self.boundary is None:
            return np.ones((block.height, block.width), dtype=bool)
        return np.asarray(covered(self.boundary, self.grid.part(block)))

    @property
    def side(self) -> int:
        """Of a block, in cells."""
        return max(isqrt(BLOCK_VALUES // self.values.shape[0]), 4 * self.margin, 1)

    def pieces(self) -> Iterator[Piece]:
        for block in self.grid.blocks(self.side, self.side):
            yield Piece(block, partial(self.inside, block), partial(self.read, block))
