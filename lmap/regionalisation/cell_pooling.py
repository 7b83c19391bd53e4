"""Each cell's own mean, and ratios pooled over the cells around it."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.quantities import RATIOS, ZERO
from lmap.core.windows import YEAR, Window, window_totals
from lmap.lmoments import sample
from lmap.rasters.cubes.cube import Cube, Piece
from lmap.rasters.cubes.scratch import Scratch
from lmap.rasters.raster import ArrayCells, Raster
from lmap.rasters.scheduling import run_tasks
from lmap.regionalisation.stations import least_totals
from lmap.settings.run import RunOptions
from lmap.types import Array

FIELDS = ("annual_mean", "share", ZERO, *RATIOS)
_IN_MEMORY_BYTES = 8 << 20
_Found = tuple[Array, Counter[str], int]


@dataclass(frozen=True, eq=False)
class CellRecords:
    """The totals (row, column, year) of some cells; all NaN for one with too short a record."""

    complete_years: Array
    annual_mean: Array
    totals: Array
    rainless_years: Array

    @classmethod
    def of(cls, monthly: Array, window: Window, min_years: int) -> "CellRecords":
        series = np.moveaxis(monthly, 0, -1)
        annual = window_totals(series, YEAR)
        years = np.isfinite(annual).sum(axis=-1)
        mean = np.nansum(annual, axis=-1) / np.where(years >= min_years, years, np.nan)
        totals = annual if window == YEAR else window_totals(series, window)
        enough = np.isfinite(totals).sum(axis=-1) >= least_totals(min_years)
        usable = enough & (years >= min_years)
        return cls(
            years, mean, np.where(usable[..., None], totals, np.nan), (annual == 0).sum(axis=-1)
        )


def rainy_ratios(totals: Array) -> tuple[Array, Array]:
    """(4, ...) ratios of the rainy totals on the last axis, and the number behind them.

    Both are 0 where there are too few, or all are alike.
    """
    l1, l2, *higher = sample(np.where(totals > 0, totals, np.nan), 5)
    ratios = np.stack([l2 / l1, *higher])
    known = np.isfinite(ratios).all(axis=0)
    return np.where(known, ratios, 0.0), (totals > 0).sum(axis=-1) * known


def _square_sums(values: Array, margin: int) -> Array:
    """Added in one fixed order, so that a cell's sum does not depend on its block."""
    height, width = (size - 2 * margin for size in values.shape[-2:])
    rows: Any = sum(values[..., top : top + height, :] for top in range(2 * margin + 1))
    return np.asarray(sum(rows[..., left : left + width] for left in range(2 * margin + 1)))


def _pool(window: Window, margin: int, min_years: int, piece: Piece) -> _Found:
    cells = CellRecords.of(piece.monthly(), window, min_years)
    inside = piece.inside()
    own = (slice(margin, margin + inside.shape[0]), slice(margin, margin + inside.shape[1]))
    years = np.isfinite(cells.totals).sum(axis=-1)
    zeros = (cells.totals == 0).sum(axis=-1)
    ratios, weight = rainy_ratios(cells.totals)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.nansum(cells.totals, axis=-1) / years / cells.annual_mean
        zero = _square_sums(zeros, margin) / _square_sums(years, margin)
        if (never := cells.annual_mean == 0).any():  # sea, unless seen from a true desert
            on_land = _square_sums(zeros * ~never, margin) / _square_sums(years * ~never, margin)
            zero = np.where(cells.rainless_years[own] > 0, zero, on_land)
        pooled = _square_sums(ratios * weight, margin) / _square_sums(weight, margin)
    used = years[own] > 0
    fields = np.stack([cells.annual_mean[own], share[own], zero, *pooled]).astype("f4")
    fields[1:, ~used] = np.nan
    has_mean = np.isfinite(fields[0])
    found = {
        "with_mean": inside & has_mean,
        "short": inside & ~has_mean & (cells.complete_years[own] > 0),
        "fitted": inside & np.isfinite(fields[-1]),
        "with_zeros": fields[2] > 0,
    }
    counts = Counter({name: int(where.sum()) for name, where in found.items()})
    return fields, counts, int(cells.complete_years[own][inside].max(initial=0))


@dataclass(frozen=True, eq=False)
class Pooled:
    """One window's FIELDS (field, row, column), and counts of the cells inside the boundary."""

    cube: Cube
    window: Window
    values: Scratch
    counts: Counter[str]
    most_years: int

    def raster(self, field: str) -> Raster:
        return Raster(
            self.cube.name, self.cube.grid, ArrayCells(self.values), (FIELDS.index(field),)
        )


def pool(cube: Cube, window: Window, min_years: int, options: RunOptions) -> Pooled:
    """Ratios are those of the rainy totals, weighted by how many each cell has."""
    values = Scratch((len(FIELDS), cube.grid.height, cube.grid.width), "f4", _IN_MEMORY_BYTES)
    counts: list[Counter[str]] = []
    years: list[int] = []

    def store(piece: Piece, found: _Found) -> None:
        values[:, *piece.block.toslices()] = found[0]
        counts.append(found[1])
        years.append(found[2])

    compute = partial(_pool, window, cube.margin, min_years)
    run_tasks(compute, list(cube.pieces()), store, options, "Pooling ratios")
    return Pooled(cube, window, values, sum(counts, Counter()), max(years))


def cell_totals(cube: Cube, block: Block, window: Window, least: int) -> Array:
    """The totals of a block, as (cells, years)."""
    totals = CellRecords.of(cube.read(block, with_margin=False), window, least).totals
    return totals.reshape(-1, totals.shape[-1])
