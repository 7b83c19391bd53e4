"""A zone's mapped part as about 150 squares of cells, which stand for it in all that follows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.geodesy import LON_LAT, geocentric, reproject
from lmap.mapping.zonal_statistics import Source, overlaps
from lmap.mapping.zones import Zone
from lmap.rasters.grid import Grid
from lmap.types import Array

_PATCHES = 150


@dataclass(frozen=True, eq=False)
class Patches:
    """Each lies at the centre of its most central cell.

    `rain` is the normal volume that falls on each, in km² times mm.
    """

    lon: Array
    lat: Array
    km2: Array
    rain: Array

    @property
    def positions(self) -> Array:
        return geocentric(self.lon, self.lat)


class _Pieces(NamedTuple):
    """Parts of squares. Each stands at a cell, which lies `off_centre` in its `square`."""

    square: Array
    off_centre: Array
    row: Array
    column: Array
    km2: Array
    rain: Array

    def merged(self) -> "_Pieces":
        """One piece for each square: the most central, with the area and rain of them all."""
        order = np.lexsort((self.off_centre, self.square))
        starts = np.flatnonzero(np.diff(self.square[order], prepend=-1))
        central = order[starts]
        return _Pieces(
            self.square[central],
            self.off_centre[central],
            self.row[central],
            self.column[central],
            km2=np.add.reduceat(self.km2[order], starts),
            rain=np.add.reduceat(self.rain[order], starts),
        )


def _pieces(zone: Zone, grid: Grid, block: Block, cells: Array, km2: Array, mean: Array) -> _Pieces:
    """Of the `cells` of one block, with their areas in the zone and their means."""
    side = ceil(sqrt(zone.shape.area / _PATCHES))
    row = cells // block.width + block.row_off
    column = cells % block.width + block.col_off
    square = row // side * grid.width + column // side
    middle = (side - 1) / 2
    off_centre = np.hypot(row % side - middle, column % side - middle)
    return _Pieces(square, off_centre, row, column, km2, rain=km2 * mean).merged()


def patches_of(zones: Sequence[Zone], grid: Grid, source: Source) -> dict[int, Patches]:
    """By their place in `zones`, for those that have mapped cells."""
    pieces_by_zone = defaultdict(list)
    for block, weights in overlaps(zones, grid):
        if not (layers := source(block)):
            continue
        is_mapped = np.all([np.isfinite(values) for values in layers.values()], axis=0)
        for index, (cells, km2) in weights.items():
            kept = is_mapped[cells]
            if kept.any():
                mean = layers["mean"][cells[kept]]
                pieces = _pieces(zones[index], grid, block, cells[kept], km2[kept], mean)
                pieces_by_zone[index].append(pieces)
    patches = {}
    for index, by_block in pieces_by_zone.items():
        squares = _Pieces(*np.hstack(by_block)).merged()
        x, y = grid.coordinates(squares.row + 0.5, squares.column + 0.5)
        lon, lat = reproject(x, y, grid.crs_text, LON_LAT)
        patches[index] = Patches(lon, lat, squares.km2, squares.rain)
    return patches
