"""Years as a cube has them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from operator import methodcaller
from typing import NamedTuple

import numpy as np
import pandas as pd
from rasterio.windows import Window as Block

from lmap.core.feedback import caveat
from lmap.core.geodesy import LON_LAT, reproject
from lmap.core.windows import Window, window_totals
from lmap.mapping.field import Predictive
from lmap.products.observed import normals, outlook
from lmap.products.observed.calendar import Calendar, Year, reporting, unbroken
from lmap.products.observed.fields import GriddedField
from lmap.products.observed.layers import Reading, targets
from lmap.products.observed.maps import ReferenceAtlas
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.read import IN_MEMORY_BYTES
from lmap.rasters.cubes.scratch import Scratch
from lmap.rasters.raster import ArrayCells, Raster
from lmap.settings.observed import ObservedSettings
from lmap.types import Array

_SAMPLE = 400  # cells, for the checks


class _Sample(NamedTuple):
    """Some cells with values, evenly spread: their (cells, months), and the atlas's mean."""

    monthly: Array
    mapped_mean: Array


@dataclass(frozen=True, eq=False)
class CubeYears:
    """`period` holds the years that the atlas was limited to."""

    atlas: ReferenceAtlas
    cube: Cube
    period: tuple[int, int]
    settings: ObservedSettings

    @property
    def _window(self) -> Window:
        return self.atlas.window

    @cached_property
    def _years(self) -> Array:
        return self.cube.months[0] // 12 + np.arange(self.cube.values.shape[0] // 12)

    def _blocks(self) -> Iterator[tuple[Block, Array]]:
        """With their (cells, months)."""
        for piece in self.cube.pieces():
            monthly = piece.monthly().astype(float).reshape(12 * len(self._years), -1).T
            if (last := self.settings.last_month) is not None:
                monthly[:, max(last + 1 - 12 * self._years[0], 0) :] = np.nan
            yield piece.block, monthly

    def _rasters(self, bands: int, function: Callable[[Array], Array]) -> list[Raster]:
        """`function` turns (cells, months) into (bands, cells)."""
        grid = self.cube.grid
        values = Scratch((bands, grid.height, grid.width), "f4", IN_MEMORY_BYTES)
        for block, monthly in self._blocks():
            values[:, *block.toslices()] = function(monthly).reshape(bands, block.height, -1)
        return [Raster(self.cube.name, grid, ArrayCells(values), (at,)) for at in range(bands)]

    def _own_means(self, monthly: Array) -> Array:
        calibrating = (self._years >= self.period[0]) & (self._years <= self.period[1])
        totals = window_totals(monthly, self._window)
        return normals.own_means(totals, calibrating, self.settings.min_years)[0]

    @cached_property
    def _sample(self) -> _Sample:
        having = [np.isfinite(monthly).any(axis=1) for _, monthly in self._blocks()]
        step = max(sum(map(np.sum, having)) // _SAMPLE, 1)
        series = []
        places = []
        for (block, monthly), has_values in zip(self._blocks(), having, strict=True):
            chosen = np.flatnonzero(has_values)[::step]
            row, column = np.divmod(chosen, block.width)
            series.append(monthly[chosen])
            places.append(self.cube.grid.part(block).coordinates(row + 0.5, column + 0.5))
        x, y = np.concatenate(places, axis=1)
        _, mapped = self.atlas.at(*reproject(x, y, self.cube.grid.crs_text, LON_LAT))
        return _Sample(np.concatenate(series), mapped)

    @cached_property
    def _normal(self) -> Raster | None:
        if self.settings.normal == "map":
            return None
        monthly, mapped = self._sample
        if np.isnan(own := self._own_means(monthly)).all():
            caveat(
                f"The cube has under {self.settings.min_years} complete years, so its totals are "
                "divided by the atlas's mean map. Unless the atlas was made from the same "
                "product, any bias between the two is then in the percent of normal."
            )
            return None
        normals.check_own_means(own, mapped, "cells'")
        return self._rasters(1, self._own_means)[0]

    @cached_property
    def _sample_normals(self) -> Array:
        monthly, mapped = self._sample
        normal = self._own_means(monthly) if self._normal else mapped
        return np.where(normal > 0, normal, np.nan)[:, None]

    @property
    def ratios(self) -> Array:
        """Of some cells' complete totals to their normals."""
        return np.asarray(window_totals(self._sample.monthly, self._window) / self._sample_normals)

    @cached_property
    def calendar(self) -> Calendar:
        counts = np.zeros((len(self._years), self._window.duration), int)
        by_month = np.zeros(12 * len(self._years), int)
        for _, monthly in self._blocks():
            counts += reporting(unbroken(monthly, self._window), self._window)
            by_month += np.isfinite(monthly).sum(axis=0)
        return Calendar(self._window, int(self._years[0]), counts, by_month, 1, "cell")

    @cached_property
    def _totals(self) -> list[Raster]:
        return self._rasters(len(self._years), lambda cells: window_totals(cells, self._window).T)

    def has_field(self, year: Year) -> bool:
        return bool(np.isfinite(self.ratios[:, year.year - self._years[0]]).any())

    def _under_way(self, year: Year, monthly: Array) -> Array:
        """(4, cells): the rain so far, and the rows of the remaining months' climatology."""
        column = year.year - self._years[0]
        so_far, rest = year.split(monthly)
        rest[:, column] = np.nan
        climatology = outlook.remaining_months(so_far, rest, self.settings.min_years)
        return np.vstack([so_far[:, column], climatology])

    def read(self, year: Year) -> tuple[Reading, pd.DataFrame | None]:
        """With a year under way, the reliability of its odds: each year left out."""
        if not year.is_under_way:
            total = self._totals[year.year - self._years[0]]
            return Reading(year, GriddedField(total, self._normal)), None
        total, *climatology = self._rasters(4, partial(self._under_way, year))
        field = GriddedField(total, self._normal)
        monthly = self._sample.monthly
        is_long = np.isfinite(self._under_way(year, monthly)[1])
        if not is_long.any():
            return Reading(year, field), None
        so_far, rest = year.split(monthly[is_long])
        normal = self._sample_normals[is_long]
        persistence, table = outlook.replay(
            year,
            Predictive.known(so_far / normal),
            (so_far + rest) / normal,
            rest / normal,
            outlook.Climatology(*outlook.without_each_year(so_far, rest, year)),
            targets(self.atlas.options),
            self.settings.seed,
        )
        remainder = outlook.Remainder(
            [methodcaller("read", raster) for raster in climatology], persistence
        )
        return Reading(year, field, remainder), table
