"""How much of the map, and of each zone, was in drought in each year."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio.windows import Window as Block

from lmap.core.quantities import BY_DEGREE, period_label
from lmap.mapping.areas import cell_areas_km2
from lmap.mapping.zonal_statistics import overlaps, read_block, report_coverage
from lmap.mapping.zones import Zone
from lmap.products.observed.calendar import Year
from lmap.products.observed.layers import observed_degree
from lmap.rasters.blocks import BLOCK, Rendered
from lmap.rasters.layer import Layer
from lmap.types import Array

Weights = Iterable[tuple[Block, Mapping[int, tuple[Array | slice, Array]]]]
DEGREE_AREAS = ("no_drought_km2", *BY_DEGREE)
_READ = ("percent_of_normal", "percent_so_far", "return_period")
_RANKED_COVER = 0.5  # of the best-covered year's area


def drought_column(period: float) -> str:
    return f"percent_area_{period_label(period)}"


class Areas:
    """Sums over the layers of each of `years`, which are in `maps` or in `folder`."""

    def __init__(
        self,
        maps: Rendered,
        folder: Path,
        years: Mapping[Year, Sequence[Layer]],
        periods: Sequence[float],
    ) -> None:
        self._maps, self._folder, self._years = maps, folder, years
        self._periods = np.array(sorted(periods))

    def _summer(self, year: Year, block: Block) -> Callable[[Array | slice, Array], Array]:
        """What gives, for cells and their km²: the mapped area; the area with a percent of normal,
        and that times it; the area in each degree; and the area that reaches each return period."""
        first, *others = self._years[year]
        layers = [first, *(layer for layer in others if layer.quantity in _READ)]
        values = read_block(self._maps, self._folder, layers, block)
        found = {layer.quantity: values[layer.name] for layer in layers}
        blank = np.full(block.height * block.width, np.nan)
        percents = found.get("percent_of_normal", found.get("percent_so_far", blank))
        periods, mapped = found.get("return_period", blank), np.isfinite(values[first.name])

        def sums(cells: Array | slice, km2: Array) -> Array:
            known = np.isfinite(percents[cells])
            percent, period, own = percents[cells][known], periods[cells][known], km2[known]
            degrees = np.bincount(
                observed_degree(percent, period).astype(int), own, len(DEGREE_AREAS)
            )
            reached = (period >= self._periods[:, None]) @ own
            return np.r_[mapped[cells] @ km2, own.sum(), percent @ own, degrees, reached]

        return sums

    def _table(self, weights: Weights, parts: int, true_km2: Array | None = None) -> pd.DataFrame:
        """A row for each part and year."""
        names = [*DEGREE_AREAS, *map(drought_column, self._periods)]
        sums, whole = np.zeros((parts, len(self._years), 3 + len(names))), np.zeros(parts)
        for block, own in weights:
            whole[list(own)] += [km2.sum() for _, km2 in own.values()]
            for at, year in enumerate(self._years):
                summer = self._summer(year, block)
                sums[list(own), at] += [summer(*cells) for cells in own.values()]
        if true_km2 is not None:  # ground area is not quite even within a cell
            sums *= (true_km2 / np.where(whole > 0, whole, 1))[:, None, None]
        rows = [(y.year, y.month(1), y.month(y.months), y.is_under_way) for y in self._years]
        table = pd.DataFrame(
            rows * parts, columns=["year", "first_month", "last_month", "under_way"]
        )
        mapped, known, weighted, *others = sums.reshape(len(table), -1).T
        divisor = np.where(2 * known > mapped, known, np.nan)
        table = table.assign(mapped_km2=mapped, percent_of_normal=weighted / divisor)
        for name, km2 in zip(names, others, strict=True):
            values = km2 if name in DEGREE_AREAS else np.minimum(100 * km2 / divisor, 100)
            table[name] = np.where(table["under_way"], np.nan, values)
        return table

    def whole(self) -> pd.DataFrame:
        grid = self._maps.grid
        areas = ((block, cell_areas_km2(grid.part(block))) for block in grid.blocks(*BLOCK))
        return self._table(((block, {0: (slice(None), km2.ravel())}) for block, km2 in areas), 1)

    def zones(self, zones: Sequence[Zone]) -> pd.DataFrame:
        grid, years = self._maps.grid, len(self._years)
        true = np.array([zone.on_grid_km2 for zone in zones])
        table = self._table(overlaps(zones, grid), len(zones), true)
        report_coverage(zones, table["mapped_km2"].to_numpy().reshape(-1, years).max(axis=1), grid)
        table.insert(0, "zone", np.repeat([zone.name for zone in zones], years))
        table.insert(5, "area_km2", np.repeat([zone.area_km2 for zone in zones], years))
        return table


def ranks(table: pd.DataFrame) -> pd.Series:
    """1 for the driest. A year under way, or one that maps only a corner, has none."""
    complete = table[~table["under_way"]]
    wide = complete["mapped_km2"] >= _RANKED_COVER * complete["mapped_km2"].max()
    found = complete.loc[wide, "percent_of_normal"].rank(method="min")
    return found.reindex(table.index).astype("Int64")
