"""From an atlas and its records, through each zone's series and growth curve, to the tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lmap.core.feedback import collect_warnings, count, progress
from lmap.core.quantities import ZERO, ratios_for
from lmap.mapping.maps import ModelJob
from lmap.mapping.places import points_on
from lmap.mapping.zones import Zone, read_zones
from lmap.model.evaluation.estimate import Estimate, evaluate
from lmap.model.evaluation.layers import plan_layers
from lmap.model.schema import Model
from lmap.products.basins.at_site import AtSiteCurve
from lmap.products.basins.block_kriging import LEAST_EXPLAINED, LEAST_IN_A_YEAR, ArealSeries
from lmap.products.basins.mean_error import areal_mean_error
from lmap.products.basins.patches import Patches
from lmap.products.basins.reasons import NoSeries, Reason
from lmap.products.basins.rows import FittedZone, Size, as_tables
from lmap.products.basins.series import ZoneSeries, cube_ratios, from_cube, from_gauges
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.domain import Domain
from lmap.regionalisation.stations import LEAST_TOTALS, Stations, least_totals
from lmap.settings.commands import MappingOptions
from lmap.surfaces.base import Points
from lmap.types import Array, Tables


@dataclass(frozen=True, eq=False)
class Basins:
    """One window's atlas with the records that it rests on."""

    domain: Domain
    model: Model
    records: Stations | Cube
    options: MappingOptions
    min_years: int

    @cached_property
    def _family(self) -> str:
        """The atlas's. One series cannot bear more than three parameters."""
        [(family, _)] = Counter(self.model.families).most_common(1)
        return family if len(ratios_for([family])) == 2 else "gno"

    def _estimate(self, points: Points) -> Estimate:
        return evaluate(self.model, points, return_periods=self.options.return_periods)

    def _with_means(self, patches: Patches) -> Points:
        layers = plan_layers(self.model, ["mean"], self.options)
        job = ModelJob(self.domain, self.model, layers, self.options)
        means = job.evaluate(points_on(self.domain, patches.lon, patches.lat)).values
        annual = means.get("annual_mean")
        return Points.at(patches.lon, patches.lat, means["mean"], annual_mean=annual)

    def _spread(self, points: Points) -> Array:
        """The L-CV of all totals: p + (1 - p) L-CV of the rainy ones, for the chance p of no rain.

        Where the model has no L-CV, places are taken to vary alike.
        """
        if self.model.station_quantiles:
            return np.ones(len(points))
        values = self._estimate(points).values
        no_rain = values.get(ZERO, 0.0) if self.model.wet_only else 0.0
        l_cv = no_rain + (1 - no_rain) * values["l_cv"]
        return np.asarray(np.clip(np.nan_to_num(l_cv), 0.01, 1))

    @cached_property
    def _cube_ratios(self) -> Array:
        assert isinstance(self.records, Cube)
        with collect_warnings(hold=True):  # the zonal statistics have told of these
            zones = read_zones(self.options, self.records.grid)
        return cube_ratios(zones, self.records, self.domain, self.model.window, self.min_years)

    def _series(self, index: int, zone: Zone, patches: Patches, points: Points) -> ZoneSeries:
        records = self.records
        if isinstance(records, Cube):
            ratio = self._cube_ratios[index]
            return from_cube(ratio, patches, records, self.model.window, self.min_years)
        gauges = records.take(records.has_ratios)
        return from_gauges(zone, self.domain.grid, patches, points, gauges, self._spread)

    def _check_length(self, series: ArealSeries) -> None:
        years = int(series.is_known.sum())
        needed = least_totals(self.min_years)
        if self.model.duration <= 12:
            needed = max(needed, self.min_years)
        if years >= needed:
            return
        if isinstance(self.records, Cube):
            raise NoSeries(Reason.NO_FIT, f"too few complete years: {years} of the {needed} needed")
        raise NoSeries(
            Reason.FEW_GAUGES,
            f"too few gauges: in only {count(years, 'year')}, of the {needed} needed, do "
            f"{LEAST_IN_A_YEAR} or more account for {LEAST_EXPLAINED:.0%} of its variance",
        )

    def _curve(self, series: ArealSeries) -> AtSiteCurve:
        self._check_length(series)
        if (series.ratio > 0).sum() < LEAST_TOTALS:
            raise NoSeries(Reason.NO_FIT, "too few of its totals have any rain")
        curve = AtSiteCurve.of(
            series.ratio,
            self._family,
            self.model.window,
            self.options.confidence,
            self.options.seed,
            explained=float(series.explained[series.is_known].mean()),
        )
        if curve is None:
            raise NoSeries(Reason.NO_FIT, f"no {self._family} distribution fits its totals")
        return curve

    def _fit(self, index: int, zone: Zone, patches: Patches | None, size: Size) -> FittedZone:
        if patches is None:
            raise NoSeries(Reason.OFF_THE_MAP, "off the map")
        points = self._with_means(patches)
        series = self._series(index, zone, patches, points)
        curve = self._curve(series.areal)
        error = areal_mean_error(self.model, points, patches.rain)
        return FittedZone(
            size,
            patches,
            self._estimate(points),
            series,
            self._family,
            curve,
            curve.true_means(error.common, error.interpolation),
            self.options,
        )

    def tables(
        self, zones: Sequence[Zone], patches: dict[int, Patches], averages: pd.DataFrame
    ) -> Tables:
        """`averages` is the table of zones, whose areas and means these tables share."""
        one_row_each = averages.iloc[:: len(self.options.return_periods)]
        sizes = map(Size, one_row_each["mapped_km2"], one_row_each["mean"])
        rows = []
        with progress("Fitting zones", len(zones)) as advance:
            for index, (zone, size) in enumerate(zip(zones, sizes, strict=True)):
                try:
                    rows.append(self._fit(index, zone, patches.get(index), size).rows())
                except NoSeries as refusal:
                    why = {"note": str(refusal), "reason": refusal.reason.value}
                    rows.append({"basins": [size.row | why]})
                advance()
        return as_tables([zone.name for zone in zones], rows)
