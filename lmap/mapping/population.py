"""People by cell of a map, from counts on any grid. Nobody is lost or counted twice."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import shapely
from rasterio.windows import Window as Block

from lmap.errors import LmapError
from lmap.rasters.grid import Grid, cell_radius_km
from lmap.rasters.identity import require_content
from lmap.rasters.raster import Raster, open_raster
from lmap.types import Array

_PIECES_ALONG = 4  # of a map's cell, at the least
_MOST_PIECES_ALONG = 64  # of one of the raster's cells
_PIECES_AT_ONCE = 1024  # along a block


@dataclass(frozen=True, eq=False)
class People:
    """Those of one zone: `counts` in the flat `cells` of the map's grid."""

    cells: Array
    counts: Array

    def within(self, block: Block, grid: Grid) -> tuple[Array, Array]:
        """Their flat cells in a block, and their counts."""
        row, column = np.divmod(self.cells, grid.width)
        row = row - block.row_off
        column = column - block.col_off
        inside = (row >= 0) & (row < block.height) & (column >= 0) & (column < block.width)
        return (row * block.width + column)[inside], self.counts[inside]


def open_population(source: Any, crs: Any) -> Raster:
    raster = open_raster(source, "population raster", crs=crs)
    require_content(raster, (), "a count of people")
    if "km" in raster.units.lower():
        raise LmapError(
            f"{raster.name} declares {raster.units!r}, a density. Give the people in each cell."
        )
    return raster


def _pieces(raster: Raster, grid: Grid) -> Iterator[tuple[Array, Array, Array]]:
    """The raster's cells cut into equal pieces: their rows and columns on the map, and people."""
    near = raster.grid.crop(grid.lon_lat_bounds())
    if near is None:
        return
    along = ceil(_PIECES_ALONG * cell_radius_km(near) / cell_radius_km(grid) - 1e-3)
    along = int(np.clip(along, 1, _MOST_PIECES_ALONG))
    offsets = (np.indices((along, along)).reshape(2, -1) + 0.5) / along
    side = _PIECES_AT_ONCE // along
    for block in near.blocks(side, side):
        part = near.part(block)
        counts = raster.read_on(part)
        rows, columns = np.nonzero(counts > 0)  # negative counts are codes for no value
        x, y = part.coordinates(
            (rows[:, None] + offsets[0]).ravel(), (columns[:, None] + offsets[1]).ravel()
        )
        row, column = grid.position(x, y, part.crs_text)
        people = np.repeat(counts[rows, columns] / along**2, along**2)
        inside = (row >= 0) & (row < grid.height) & (column >= 0) & (column < grid.width)
        yield row[inside], column[inside], people[inside]


def people_in(raster: Raster, grid: Grid, shapes: Sequence[Any]) -> list[People]:
    """For each of the `shapes`, which are in the grid's columns and rows; None is the whole grid.

    A piece belongs to the shapes that hold its centre, so a town on a coast is not shared with the
    sea in its cell.
    """
    totals: list[Counter[int]] = [Counter() for _ in shapes]
    for row, column, people in _pieces(raster, grid):
        cells = row.astype(int) * grid.width + column.astype(int)
        for shape, total in zip(shapes, totals, strict=True):
            inside = np.ones(len(cells), bool)
            if shape is not None:
                shapely.prepare(shape)
                inside = shapely.intersects_xy(shape, column + 1e-7, row + 1e-7)
            occupied, which = np.unique(cells[inside], return_inverse=True)
            counts = np.bincount(which, people[inside], len(occupied))
            total.update(dict(zip(occupied.tolist(), counts.tolist(), strict=True)))
    if not any(totals):
        raise LmapError(f"{raster.name} has nobody on the map. Check its extent and its CRS.")
    return [People(np.array(list(total), int), np.array(list(total.values()))) for total in totals]
