"""The whole record, for ranks and for the chart of the area in drought.

Every month is kriged as this month is and under its variogram, but at a sample of the cells.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lmap.core.geodesy import LON_LAT, reproject
from lmap.mapping.area_sums import Parts
from lmap.mapping.cells import Cells
from lmap.products.indices.areas import OR_WORSE, category_chances
from lmap.products.indices.fitting import NO_CATEGORY
from lmap.products.indices.maps import IndexValues
from lmap.rasters.blocks import BLOCK
from lmap.rasters.domain import Domain
from lmap.surfaces.base import Points
from lmap.types import Array

# For some months and some places, the index of each month that has one.
Replay = Callable[[Sequence[int], Points], dict[int, IndexValues]]

_CELLS_OF_THE_MAP = 300
_CELLS_OF_ALL_ZONES = 1500
_CELLS_OF_A_ZONE = (2, 40)


def _evenly(weights: Array, size: int) -> Array:
    """A systematic sample, in which each pick stands for an equal share of the weights."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, (np.arange(size) + 0.5) / size * cumulative[-1])


@dataclass(frozen=True, eq=False)
class AreaSample:
    """Cells that stand for equal areas of the `part` that each belongs to."""

    lon: Array
    lat: Array
    part: Array
    parts: int

    @classmethod
    def of(cls, domain: Domain, parts: Parts, is_mapped: Callable[[Cells], Array]) -> "AreaSample":
        """Among the cells of each block that `is_mapped` marks."""
        grid = domain.grid
        per_zone = int(np.clip(_CELLS_OF_ALL_ZONES // max(len(parts.zones), 1), *_CELLS_OF_A_ZONE))
        sizes = [_CELLS_OF_THE_MAP, *[per_zone] * len(parts.zones)]
        candidates: dict[int, list[Array]] = {}  # rows of row, column and km²
        for block in grid.blocks(*BLOCK):
            mapped = is_mapped(Cells(domain, block))
            for part, (cells, km2) in parts.weights(grid, block).items():
                weights = km2 * mapped[cells]
                if weights.any():
                    picked = np.arange(len(mapped))[cells][_evenly(weights, sizes[part])]
                    row, column = np.divmod(picked, block.width)
                    share = np.full(len(picked), weights.sum())
                    rows = np.column_stack([row + block.row_off, column + block.col_off, share])
                    candidates.setdefault(part, []).append(rows)
        chosen = []
        for part, blocks in candidates.items():
            rows = np.vstack(blocks)
            picked = rows[_evenly(rows[:, 2], sizes[part])]
            chosen.append(np.column_stack([picked[:, :2] + 0.5, np.full(len(picked), part)]))
        row, column, part_of = np.vstack(chosen).T
        lon, lat = reproject(*grid.coordinates(row, column), grid.crs_text, LON_LAT)
        return cls(lon, lat, part_of.astype(int), len(sizes))

    def points(self, which: Array | slice = slice(None)) -> Points:
        return Points.at(self.lon[which], self.lat[which])

    def means(self, values: Array) -> Array:
        """For each part."""
        means = pd.Series(values).groupby(self.part).mean()
        return np.asarray(means.reindex(range(self.parts)), float)


def ranks(replay: Replay, sample: AreaSample, month: int, first_month: int) -> pd.DataFrame:
    """For each part: its `rank` from the driest, among the `years` that have the same months."""
    months = range(month, first_month - 1, -12)
    by_year = replay(months, sample.points())
    means = pd.DataFrame(
        {at: sample.means(index.distribution.mean) for at, index in by_year.items()}
    )
    rank = means.rank(axis=1, method="min")[month]
    years = means.count(axis=1).where(rank.notna())
    return pd.DataFrame({"rank": rank, "years": years}).astype("Int64")


def area_in_drought(replay: Replay, sample: AreaSample, months: range) -> pd.DataFrame:
    """By month, the percent of the whole map in each category of drought or a worse one."""
    rows = {}
    for month, (index, flags) in replay(months, sample.points(sample.part == 0)).items():
        chances = category_chances(index) * (flags < NO_CATEGORY)
        chances = chances[:, np.isfinite(index.centre)]
        if chances.size:
            rows[month] = [100 * chances[:n].sum(axis=0).mean() for n in OR_WORSE.values()]
    columns = [f"percent_area_{name}" for name in OR_WORSE]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).sort_index()
