"""Observed years over an atlas's grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_
from pathlib import Path

import numpy as np

from lmap.core.flags import Flag, Mask
from lmap.mapping.areas import cell_areas_km2
from lmap.mapping.cells import CellJob, Cells
from lmap.mapping.maps import ModelJob
from lmap.mapping.places import points_on
from lmap.model.evaluation.estimate import Estimate, evaluate
from lmap.model.evaluation.layers import plan_layers
from lmap.model.schema import Model
from lmap.products.observed.layers import Reading, awaited, rated
from lmap.rasters.blocks import BLOCK, Rendered, render
from lmap.rasters.domain import Domain
from lmap.rasters.layer import Layer
from lmap.settings.commands import MappingOptions
from lmap.settings.run import RunOptions
from lmap.surfaces.base import Points
from lmap.types import Array

_CHUNK = 1 << 13
_MOST_FILES = 100  # open at once
# The others are about the atlas's own droughts.
_INHERITED = Flag.BEYOND_GAUGES | Flag.FAR_FROM_GAUGES | Flag.ADJUSTED | Flag.NO_MEAN
_NO_VALUE = Flag.NO_MEAN | Flag.INFEASIBLE


@dataclass(frozen=True, eq=False)
class ReferenceAtlas:
    """One window of an atlas, against which years are rated."""

    model: Model
    domain: Domain
    options: MappingOptions

    @cached_property
    def _means(self) -> ModelJob:
        layers = plan_layers(self.model, ["mean"], self.options)
        return ModelJob(self.domain, self.model, layers, self.options)

    def area_km2(self) -> float:
        """Of the cells that have a mean."""
        area = 0.0
        for block in self.domain.grid.blocks(*BLOCK):
            cells = Cells(self.domain, block)
            area += cell_areas_km2(cells.grid).ravel()[cells.index].sum()
        return area

    def estimate(self, points: Points) -> tuple[Estimate, Array]:
        """Each place's distribution, and its flags. A place with no mean has a stand-in of 1 mm."""
        found = self._means.evaluate(points)
        means = (found.values.get(name, found.values["mean"]) for name in ("mean", "annual_mean"))
        points = points.with_means(*(np.nan_to_num(mean, nan=1.0) for mean in means))
        flags = found.flags.astype(int)
        level = self.options.confidence
        estimate = evaluate(self.model, points, confidence=level, tabulated=True)
        return estimate, flags & (_INHERITED | _NO_VALUE)

    def at(self, lon: Array, lat: Array) -> tuple[Estimate, Array]:
        """The distribution at places, and their mapped mean, which is NaN off the map."""
        estimate, flags = self.estimate(points_on(self.domain, lon, lat))
        return estimate, np.where(flags & Flag.NO_MEAN, np.nan, estimate.points.mean)


@dataclass(frozen=True, eq=False)
class _Job:
    atlas: ReferenceAtlas
    years: Sequence[tuple[Reading, Sequence[Layer]]]

    @property
    def layers(self) -> list[Layer]:
        return [layer for _, layers in self.years for layer in layers]

    def _values(
        self, reading: Reading, banded: bool, estimate: Estimate, flags: Array
    ) -> dict[str, Array]:
        points, options, field = estimate.points, self.atlas.options, reading.field
        own = field.flags(points)
        missed = own == Mask.BEYOND_REACH
        ratio = np.where(
            missed | (flags & Flag.NO_MEAN > 0), np.nan, (predictive := field.at(points)).median
        )
        band = predictive.band(options.confidence) if banded else None
        if reading.year.is_under_way:
            climate = reading.remainder.at(points) if reading.remainder else None
            values = awaited(points.mean, ratio, band, climate, options)
        else:
            values = rated(estimate, ratio, band, cap := options.max_return_period)
            own = own | (values["return_period"] >= cap * (1 - 1e-6)) * Flag.CAPPED.value
        values = {name: np.where(np.isnan(ratio), np.nan, one) for name, one in values.items()}
        flags = np.where(np.isnan(ratio) & (flags & _NO_VALUE == 0), np.nan, flags | own)
        return values | {"flags": np.where(missed, Mask.BEYOND_REACH.value, flags)}

    def evaluate(self, points: Points) -> dict[str, Array]:
        estimate, flags = self.atlas.estimate(points)
        values: dict[str, Array] = {}
        for reading, layers in self.years:
            columns = self._values(reading, any(one.bound for one in layers), estimate, flags)
            values |= {layer.name: columns[layer.quantity] for layer in layers}
        return values


def map_years(
    atlas: ReferenceAtlas,
    years: Sequence[tuple[Reading, Sequence[Layer]]],
    folder: Path | None,
    options: RunOptions,
) -> Rendered:
    """Each reading's layers."""
    step = max(_MOST_FILES // max(len(layers) for _, layers in years), 1)
    jobs = (_Job(atlas, years[at : at + step]) for at in range(0, len(years), step))
    return reduce(
        or_,
        (
            render(
                CellJob(atlas.domain, job.layers, job.evaluate, _CHUNK),
                folder,
                options,
                "Mapping years",
            )
            for job in jobs
        ),
    )
