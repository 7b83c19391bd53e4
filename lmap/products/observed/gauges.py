"""Years as gauges saw them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import caveat, detail, some
from lmap.core.windows import Window
from lmap.mapping.background import Background
from lmap.mapping.field import KrigedField, Predictive, Scale
from lmap.model.evaluation.estimate import Estimate
from lmap.products.observed import normals, outlook
from lmap.products.observed.calendar import Calendar, Year, reporting, unbroken
from lmap.products.observed.fields import LEAST_ODD_MISS, VARIOGRAM, GaugedField, l_cv_of
from lmap.products.observed.layers import Reading, targets
from lmap.products.observed.maps import ReferenceAtlas
from lmap.products.observed.normals import LEAST_GAUGES, Normals
from lmap.regionalisation.stations import Stations
from lmap.settings.observed import ObservedSettings
from lmap.surfaces.base import Points
from lmap.types import Array

_REPLAYED_CASES = (
    20_000  # gauges times years in the test of the odds; a large network has fewer years
)
_FEWEST_REPLAYED = 15
_PASSES = 3  # of kriging, as one broken gauge may hide another


@dataclass(frozen=True, eq=False)
class GaugeYears:
    """`known` has the atlas's row for each gauge, and `period` the years that it was limited to."""

    atlas: ReferenceAtlas
    records: xr.Dataset
    known: pd.DataFrame
    period: tuple[int, int]
    settings: ObservedSettings
    background: Background | None = None

    @cached_property
    def stations(self) -> Stations:
        return Stations.of(self.records, self.atlas.window)

    @cached_property
    def monthly(self) -> Array:
        return np.asarray(self.records["precipitation"].transpose("station", "time").values, float)

    @cached_property
    def places(self) -> tuple[Estimate, Array]:
        """The atlas's distribution and mean at each gauge."""
        return self.atlas.at(self.stations.lon, self.stations.lat)

    @cached_property
    def calibrating(self) -> Array:
        years = self.stations.first_year + np.arange(self.stations.totals.shape[1])
        return np.asarray((years >= self.period[0]) & (years <= self.period[1]))

    def _known_means(self) -> tuple[Array, Array, str]:
        """The means that serve as normal, the years behind them, and where they come from."""
        mean = self.known["mean"].where(self.known["used"]).to_numpy()
        years = self.known["years"].where(self.known["used"]).to_numpy()
        if (mean > 0).sum() >= LEAST_GAUGES:
            return mean, years, normals.ATLAS
        least = self.settings.min_years
        own_mean, own_years = normals.own_means(self.stations.totals, self.calibrating, least)
        if (own_mean > 0).sum() >= LEAST_GAUGES:
            normals.check_own_means(own_mean, self.places[1], "gauges'")
            return own_mean, own_years, normals.RECORD
        if not (mean > 0).any():
            caveat(
                "No gauge is in the atlas or has a long record, so totals are divided by the "
                "atlas's mean map. Any error of that map is then in the percent of normal."
            )
        return mean, years, normals.ATLAS

    @cached_property
    def normals(self) -> Normals:
        mapped = self.places[1]
        if self.settings.normal == "map":
            unknown = np.full(len(self.stations), np.nan)
            return normals.gauge_normals(self.stations, unknown, unknown, normals.MAP, mapped)
        by_gauge = normals.gauge_normals(self.stations, *self._known_means(), mapped)
        counts = pd.Series(by_gauge.source).value_counts()
        detail(f"Normals are from: {some(f'{name} ({n})' for name, n in counts.items())}.")
        return by_gauge

    @cached_property
    def calendar(self) -> Calendar:
        stations = self.stations
        window = stations.window
        months = np.where(np.isfinite(stations.totals), window.duration, self.months)
        counts = reporting(months * np.isfinite(self.normals.mm), window)
        by_month = np.isfinite(self.monthly).sum(axis=0)
        return Calendar(window, stations.first_year, counts, by_month, LEAST_GAUGES, "gauge")

    @cached_property
    def months(self) -> Array:
        return unbroken(self.monthly, self.stations.window)

    @property
    def ratios(self) -> Array:
        """Of every complete total to its normal."""
        return np.asarray(self.stations.totals / self.normals.mm)

    def totals_like(self, year: Year) -> Array:
        """(gauges, years): each year's total of the months that `year` has."""
        return year.split(self.monthly)[0] if year.is_under_way else self.stations.totals

    def column(self, year: Year) -> int:
        return year.year - self.stations.first_year

    def has_field(self, year: Year) -> bool:
        ratios = (self.totals_like(year) / self.normals.mm)[:, self.column(year)]
        return bool(np.isfinite(ratios).sum() >= LEAST_GAUGES)

    def _points(self, which: Array) -> Points:
        return Points.at(self.stations.lon[which], self.stations.lat[which])

    def _field(self, year: Year) -> GaugedField:
        """A short record that its neighbours contradict is left out; a long one is trusted."""
        history = self.totals_like(year) / self.normals.mm
        ratios = history[:, self.column(year)]
        years = self.normals.years[:, self.column(year)]
        used = np.isfinite(ratios)
        is_short = years < self.settings.min_years
        for passes_left in reversed(range(_PASSES)):
            field = KrigedField.fit(
                self._points(used), ratios[used], years[used], Scale.ROOT, variogram=VARIOGRAM
            )
            dropped = field.spatial_outliers(LEAST_ODD_MISS) & is_short[used]
            if not (passes_left and dropped.any()):
                break
            used[used] = ~dropped
        gain = None
        if self.background:
            window = Window(year.months, year.window.start_month)
            first_year = self.stations.first_year
            field, gain = self.background.fill(
                field, window, year.year, history[used].T, first_year
            )
            gain.report(year.label)
        coverage = field.coverage(self.atlas.domain.grid, self.settings.reach)
        l_cv = pd.Series(l_cv_of(self.places[0])[used])
        return GaugedField(field, coverage, used, l_cv.mean(), gain)

    def _replayed(self, field: KrigedField, ratios: Array) -> Predictive:
        """What the other gauges would have mapped at each, in the latest of (gauges, years)."""
        centre = np.full(ratios.shape, np.nan)
        deviation = np.full(ratios.shape, np.nan)
        counts = np.isfinite(ratios).sum(axis=0)
        most = max(_REPLAYED_CASES // counts.max(), _FEWEST_REPLAYED)
        for at in np.flatnonzero(counts >= LEAST_GAUGES)[-most:]:
            have = np.isfinite(ratios[:, at])
            years = self.normals.years[have, at]
            left_out = field.of_another_time(self._points(have), ratios[have, at], years).left_out
            centre[have, at] = left_out.centre
            deviation[have, at] = left_out.deviation
        return Predictive(centre, deviation, field.scale)

    def read(self, year: Year) -> tuple[Reading, pd.DataFrame | None]:
        """With a year under way, the reliability of its odds: each gauge and year left out."""
        field = self._field(year)
        if not year.is_under_way:
            return Reading(year, field), None
        so_far, rest = year.split(self.monthly)
        rest[:, self.column(year)] = np.nan
        climatology = outlook.remaining_months(so_far, rest, self.settings.min_years)
        is_long = np.isfinite(climatology[0])
        if is_long.sum() < LEAST_GAUGES:
            return Reading(year, field), None
        years = np.isfinite(so_far + rest).sum(axis=1)[is_long]
        surfaces = [
            KrigedField.fit(self._points(is_long), row[is_long], years, variogram=VARIOGRAM).kriging
            for row in climatology
        ]

        unseen = outlook.without_each_year(so_far[is_long], rest[is_long], year)
        unseen = np.where(np.isnan(unseen), climatology[:, is_long, None], unseen)
        for rows, surface in zip(unseen, surfaces, strict=True):
            rows -= surface.system.left_out_residuals(rows)
        replayed = self._replayed(field.kriged, so_far / self.normals.mm)
        persistence, table = outlook.replay(
            year,
            replayed.widened(field.widening(self.places[0])[:, None]).take(is_long),
            ((so_far + rest) / self.normals.mm)[is_long],
            (rest / self.normals.mm)[is_long],
            outlook.Climatology(*unseen),
            targets(self.atlas.options),
            self.settings.seed,
        )
        remainder = outlook.Remainder([surface.predict for surface in surfaces], persistence)
        return Reading(year, field, remainder), table
