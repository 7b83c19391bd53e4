"""Years as gauges saw them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import caveat, detail, some
from lmap.mapping.field import KrigedField, Scale
from lmap.model.evaluation.estimate import Estimate
from lmap.products.observed import normals, outlook
from lmap.products.observed.calendar import Calendar, Year, reporting, unbroken
from lmap.products.observed.fields import LEAST_ODD_MISS, VARIOGRAM, GaugedField
from lmap.products.observed.layers import Reading, targets
from lmap.products.observed.maps import ReferenceAtlas
from lmap.products.observed.normals import LEAST_GAUGES, Normals
from lmap.regionalisation.stations import Stations
from lmap.settings.observed import ObservedSettings
from lmap.surfaces.base import Points
from lmap.types import Array

_PASSES = 3  # of kriging, as one broken gauge may hide another


@dataclass(frozen=True, eq=False)
class GaugeYears:
    """`known` has the atlas's row for each gauge, and `period` the years that it was limited to."""

    atlas: ReferenceAtlas
    records: xr.Dataset
    known: pd.DataFrame
    period: tuple[int, int]
    settings: ObservedSettings

    @cached_property
    def stations(self) -> Stations:
        return Stations.of(self.records, self.atlas.model.window)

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

    @cached_property
    def normals(self) -> Normals:
        stations, mapped, source = self.stations, self.places[1], normals.ATLAS
        mean = years = np.full(len(stations), np.nan)
        if self.settings.normal == "map":
            return normals.gauge_normals(stations, mean, years, normals.MAP, mapped)
        mean = self.known["mean"].where(self.known["used"]).to_numpy()
        years = self.known["years"].where(self.known["used"]).to_numpy()
        if (mean > 0).sum() < LEAST_GAUGES:
            own, held = normals.own_means(
                stations.totals, self.calibrating, self.settings.min_years
            )
            if (own > 0).sum() >= LEAST_GAUGES:
                mean, years, source = own, held, normals.RECORD
                normals.check_own_means(own, mapped, "gauges'")
        found = normals.gauge_normals(stations, mean, years, source, mapped)
        if not (mean > 0).any():
            caveat(
                "No gauge is in the atlas or has a long record, so totals are divided by the "
                "atlas's mean map. Any error of that map is then in the percent of normal."
            )
        counts = pd.Series(found.source).value_counts()
        detail(f"Normals are from: {some(f'{name} ({n})' for name, n in counts.items())}.")
        return found

    @cached_property
    def calendar(self) -> Calendar:
        stations, window = self.stations, self.stations.window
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

    def observed(self, year: Year) -> tuple[Array, Array]:
        """Each gauge's total of the known months, and its normal for the whole."""
        at = year.year - self.stations.first_year
        totals = year.split(self.monthly)[0] if year.is_under_way else self.stations.totals
        return totals[:, at], self.normals.mm[:, at]

    def _points(self, which: Array) -> Points:
        return Points.at(self.stations.lon[which], self.stations.lat[which])

    def _field(self, year: Year) -> GaugedField:
        """A short record that its neighbours contradict is left out; a long one is trusted."""
        total, normal = self.observed(year)
        ratios = total / normal
        years = self.normals.years[:, year.year - self.stations.first_year]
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
        return GaugedField(field, field.coverage(self.atlas.domain.grid, self.settings.reach), used)

    def read(self, year: Year) -> tuple[Reading, pd.DataFrame | None]:
        """With a year under way, the reliability of its odds: each gauge and year left out."""
        field = self._field(year)
        if not year.is_under_way:
            return Reading(year, field), None
        so_far, rest = year.split(self.monthly)
        rest[:, year.year - self.stations.first_year] = np.nan
        climate = outlook.climatology(so_far, rest, self.settings.min_years)
        if (long := np.isfinite(climate[0])).sum() < LEAST_GAUGES:
            return Reading(year, field), None
        so_far, rest, normal = so_far[long], rest[long], self.normals.mm[long]
        years = np.isfinite(so_far + rest).sum(axis=1)
        surfaces = [
            KrigedField.fit(self._points(long), row[long], years, variogram=VARIOGRAM).kriging
            for row in climate
        ]
        unseen = outlook.without_each_year(so_far, rest, year)
        unseen = np.where(np.isnan(unseen), climate[:, long, None], unseen)
        for rows, surface in zip(unseen, surfaces, strict=True):
            rows -= surface.system.left_out_residuals(rows)
        wanted, seed = targets(self.atlas.options), self.settings.seed
        table = outlook.reliability(year, so_far / normal, rest / normal, unseen, wanted, seed)
        return Reading(year, field, outlook.Remainder([one.predict for one in surfaces])), table
