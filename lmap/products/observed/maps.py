"""Observed years over an atlas's grid, with the sums of their areas."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from lmap.core.flags import Flag, Mask
from lmap.core.windows import Window
from lmap.mapping.area_sums import AreaSums, Parts, SummingJob
from lmap.mapping.cells import CellJob
from lmap.mapping.maps import ModelJob
from lmap.mapping.places import points_on
from lmap.model.evaluation.estimate import Estimate, evaluate
from lmap.model.evaluation.layers import plan_layers
from lmap.model.schema import Model
from lmap.products.observed.calendar import Year
from lmap.products.observed.layers import CHANCE, NEEDED, PROBABILITY, Reading, layer_name
from lmap.products.observed.values import (
    DEGREE_AREAS,
    EXPECTED_PERCENT,
    complete_year,
    drought_thresholds,
    year_under_way,
)
from lmap.rasters.blocks import Rendered, render
from lmap.rasters.domain import Domain
from lmap.rasters.layer import Layer
from lmap.settings.commands import MappingOptions
from lmap.settings.run import RunOptions
from lmap.surfaces.base import Points
from lmap.types import Array

IN_THE_ATLAS = "in_the_atlas"  # summed: the cells that have a mean
MAPPED = "mapped"  # and those that have a value in a year
_CHUNK = 1 << 13
# The others are about the atlas's own droughts.
_INHERITED = Flag.BEYOND_GAUGES | Flag.FAR_FROM_GAUGES | Flag.ADJUSTED | Flag.NO_MEAN
_NO_VALUE = Flag.NO_MEAN | Flag.INFEASIBLE


@dataclass(frozen=True, eq=False)
class ReferenceAtlas:
    """One window of an atlas, against which years are rated.

    With an `other_window`, of which the atlas has no mean, it serves for percents of normal alone.
    """

    model: Model
    domain: Domain
    options: MappingOptions
    other_window: Window | None = None

    @property
    def window(self) -> Window:
        return self.other_window or self.model.window

    @cached_property
    def _means(self) -> ModelJob:
        layers = plan_layers(self.model, ["mean"], self.options)
        return ModelJob(self.domain, self.model, layers, self.options)

    def estimate(self, points: Points) -> tuple[Estimate, Array]:
        """Each place's distribution, and its flags. A place with no mean has a stand-in of 1 mm."""
        means = self._means.evaluate(points)
        mean = means.values["mean"]
        annual = means.values.get("annual_mean", mean)
        points = points.with_means(np.nan_to_num(mean, nan=1.0), np.nan_to_num(annual, nan=1.0))
        estimate = evaluate(
            self.model,
            points,
            confidence=self.options.confidence,
            return_periods=self.options.return_periods,
            tabulated=True,
        )
        return estimate, means.flags.astype(int) & (_INHERITED | _NO_VALUE)

    def at(self, lon: Array, lat: Array) -> tuple[Estimate, Array]:
        """The distribution at places, and their mapped mean, which is NaN off the map."""
        estimate, flags = self.estimate(points_on(self.domain, lon, lat))
        has_no_mean = (flags & Flag.NO_MEAN > 0) | bool(self.other_window)
        return estimate, np.where(has_no_mean, np.nan, estimate.points.mean)


@dataclass(frozen=True, eq=False)
class PlannedYear:
    reading: Reading
    layers: Sequence[Layer]

    @property
    def year(self) -> Year:
        return self.reading.year

    @property
    def summed(self) -> list[str]:
        """The columns that are summed by area."""
        if self.year.is_under_way:
            outlook = [
                one.quantity
                for one in self.layers
                if one.kind in (NEEDED, CHANCE) and not one.bound
            ]
            return [MAPPED, *outlook, *([EXPECTED_PERCENT] if self.reading.remainder else [])]
        chances = [layer.quantity for layer in self.layers if layer.kind == PROBABILITY]
        return [MAPPED, EXPECTED_PERCENT, *DEGREE_AREAS, *chances]

    def values(
        self,
        estimate: Estimate,
        atlas_flags: Array,
        thresholds: dict[float, Array],
        options: MappingOptions,
    ) -> dict[str, Array]:
        """By column, at the places of the atlas's `estimate`."""
        points = estimate.points
        flags = self.reading.field.flags(points)
        is_missed = flags == Mask.BEYOND_REACH
        total = self.reading.field.at(estimate).blanked(
            is_missed | (atlas_flags & Flag.NO_MEAN > 0)
        )
        is_unknown = np.isnan(total.centre)
        banded = any(layer.bound for layer in self.layers)
        if self.year.is_under_way:
            rest = (
                self.reading.remainder.at(points, total.median) if self.reading.remainder else None
            )
            values = year_under_way(points.mean, total, rest, options, banded=banded)
        else:
            values = complete_year(estimate, total, thresholds, options, banded=banded)
            is_capped = values["return_period"] >= options.max_return_period * (1 - 1e-6)
            flags = flags | is_capped * Flag.CAPPED.value
        values[MAPPED] = np.ones(len(points))
        values = {name: np.where(is_unknown, np.nan, column) for name, column in values.items()}
        flags = np.where(is_unknown & (atlas_flags & _NO_VALUE == 0), np.nan, atlas_flags | flags)
        return values | {"flags": np.where(is_missed, Mask.BEYOND_REACH.value, flags)}


@dataclass(frozen=True, eq=False)
class _Years:
    atlas: ReferenceAtlas
    years: Sequence[PlannedYear]

    def __call__(self, points: Points) -> dict[str, Array]:
        estimate, flags = self.atlas.estimate(points)
        thresholds = drought_thresholds(estimate, self.atlas.options)
        values = {IN_THE_ATLAS: np.where(flags & Flag.NO_MEAN, np.nan, 1.0)}
        for planned in self.years:
            columns = planned.values(estimate, flags, thresholds, self.atlas.options)
            values |= {layer_name(name, planned.year): column for name, column in columns.items()}
        return values


def map_years(
    atlas: ReferenceAtlas,
    years: Sequence[PlannedYear],
    parts: Parts,
    folder: Path | None,
    options: RunOptions,
) -> tuple[Rendered, AreaSums]:
    """Each year's layers, and its summed columns under the names that its layers would have."""
    layers = [layer for planned in years for layer in planned.layers]
    summed = [layer_name(name, planned.year) for planned in years for name in planned.summed]
    summed.append(IN_THE_ATLAS)
    job = SummingJob(CellJob(atlas.domain, layers, _Years(atlas, years), _CHUNK), summed, parts)
    rendered = render(job, folder, options, "Mapping years")
    return rendered, job.sums(rendered)
