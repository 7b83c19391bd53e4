"""The droughts of each zone as a whole: the tables of basins."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lmap.core.feedback import collect_warnings, count, progress, some, warn
from lmap.core.quantities import ZERO, degree, number_label, period_label, ratios_for
from lmap.mapping.maps import ModelJob
from lmap.mapping.places import points_on
from lmap.mapping.zones import Zone, read_zones
from lmap.model.evaluation.estimate import Estimate, evaluate
from lmap.model.evaluation.layers import plan_layers
from lmap.model.schema import Model
from lmap.products.basins.at_site import AtSiteCurve
from lmap.products.basins.block_kriging import LEAST_EXPLAINED, LEAST_IN_A_YEAR
from lmap.products.basins.series import (
    NoSeries,
    Patches,
    ZoneSeries,
    cube_ratios,
    from_cube,
    from_gauges,
)
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.domain import Domain
from lmap.regionalisation.stations import LEAST_TOTALS, Stations
from lmap.settings.commands import MappingOptions
from lmap.surfaces.base import Points
from lmap.types import Array

Row = dict[str, Any]
_HM3 = 1e-3  # in a millimetre over a square kilometre
_DRIEST, _UNLIKELY = 5, 0.02
_ENDS = ("", "_lower", "_upper")


def _banded(*names: str) -> list[str]:
    return [name + end for name in names for end in _ENDS]


COLUMNS = {
    "basins": [
        *("mapped_km2", "mean", "mean_hm3", "gauges", "years", "first_year", "last_year"),
        *("explained", "l_cv", "l_skew", ZERO, "distribution", "note"),
    ],
    "basin_droughts": [
        "return_period",
        *_banded("deficit", "precipitation", "volume_hm3", "deficit_hm3"),
        "degree",
    ],
    "basin_return_periods": [
        *("percent_of_normal", "precipitation", "volume_hm3"),
        *_banded("return_period"),
    ],
    "basin_areas": ["drought", "return_period", "area_percent", "area_km2"],
    "basin_years": [
        *("year", "precipitation", "volume_hm3", "percent_of_normal", "return_period"),
        *("gauges", "explained"),
    ],
}


def _ends(name: str, values: Array) -> Row:
    """From the estimate and the two ends of its band, in either order."""
    return dict(zip(_banded(name), (values[0], values[1:].min(), values[1:].max()), strict=True))


def _doubt(curve: AtSiteCurve, ratios: Array, span: int) -> str:
    """Of a curve by which the series' own driest years should hardly have come."""
    ratios = np.sort(ratios[ratios > 0])
    for rank, ratio in enumerate(ratios[:_DRIEST], 1):
        # Totals that overlap are taken as one.
        separate, years = -(-rank // span), max(len(ratios) // span, rank)
        if special.bdtrc(separate - 1, years, curve.chance(ratio)) < _UNLIKELY:
            return "its driest totals came more often than its curve allows"
    return ""


def _spread(estimate: Estimate) -> Array:
    """The L-CV of all totals. Where the model has none, places are taken to vary alike."""
    if estimate.model.station_quantiles:
        return np.ones(len(estimate.points))
    values = estimate.values
    zero = values.get(ZERO, 0.0) * estimate.model.wet_only
    return np.asarray(np.clip(np.nan_to_num(zero + (1 - zero) * values["l_cv"]), 0.01, 1))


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
        family = Counter(self.model.families).most_common(1)[0][0]
        return family if len(ratios_for([family])) == 2 else "gno"

    def _estimate(self, points: Points) -> Estimate:
        return evaluate(self.model, points, return_periods=self.options.return_periods)

    def _at(self, patches: Patches) -> Estimate:
        layers = plan_layers(self.model, ["mean"], self.options)
        job = ModelJob(self.domain, self.model, layers, self.options)
        means = job.evaluate(points_on(self.domain, patches.lon, patches.lat)).values
        annual = means.get("annual_mean")
        return self._estimate(
            Points.at(patches.lon, patches.lat, means["mean"], annual_mean=annual)
        )

    def _spread_at(self, lon: Array, lat: Array, mean: Array, annual: Array) -> Array:
        return _spread(self._estimate(Points.at(lon, lat, mean, annual_mean=annual)))

    def _curve(self, found: ZoneSeries) -> AtSiteCurve:
        known, options = np.isfinite(found.series.ratio), self.options
        # As for gauges: one missing month spoils several long windows.
        needed = self.min_years if self.model.duration <= 12 else 2 * self.min_years // 3
        if (years := int(known.sum())) < (needed := max(needed, LEAST_TOTALS)):
            raise NoSeries(
                f"too few complete years: {years} of the {needed} needed"
                if isinstance(self.records, Cube)
                else f"too few gauges: in only {count(years, 'year')}, of the {needed} needed, do "
                f"{LEAST_IN_A_YEAR} or more account for {LEAST_EXPLAINED:.0%} of its variance"
            )
        how = self._family, self.model.window, options.confidence, options.seed
        explained = float(found.series.explained[known].mean())
        if (found.series.ratio > 0).sum() < LEAST_TOTALS:
            raise NoSeries("too few of its totals have any rain")
        if (curve := AtSiteCurve.of(found.series.ratio, *how, explained)) is None:
            raise NoSeries(f"no {self._family} distribution fits its totals")
        return curve

    def _droughts(self, curve: AtSiteCurve, mean: float, hm3: float) -> Iterator[tuple[str, Row]]:
        for period in self.options.return_periods:
            short, left = 1 - curve.quantile(period), curve.quantile(period, in_mm=True)
            row = {"return_period": period, "degree": int(degree(100 * short[:1])[0])}
            row |= _ends("deficit", 100 * short) | _ends("deficit_hm3", hm3 * short)
            row |= _ends("precipitation", mean * left) | _ends("volume_hm3", hm3 * left)
            yield "basin_droughts", row
        for fraction in self.options.fractions:
            share = fraction / 100
            row = {"percent_of_normal": fraction}
            row |= {"precipitation": mean * share, "volume_hm3": hm3 * share}
            periods = self._period(curve.probability(share))
            yield "basin_return_periods", row | _ends("return_period", periods)

    def _period(self, chance: Array) -> Array:
        return np.asarray(1 / np.maximum(chance, 1 / self.options.max_return_period))

    def _areas(
        self, found: ZoneSeries, patches: Patches, local: Estimate, km2: float
    ) -> Iterator[tuple[str, Row]]:
        periods, chances = self.options.return_periods, {}
        for fraction in () if self.model.station_quantiles else self.options.fractions:
            name = f"{number_label(fraction)}pct_of_normal"
            chances[name] = np.nan_to_num(local.probability(fraction / 100))
        for period in periods:
            chances[period_label(period)] = np.full(len(patches.km2), 1 / period)
        table = np.array(list(chances.values()))
        shares = found.field.shares(patches.km2, table, periods, self.options.seed).round(3)
        for name, own in zip(chances, shares, strict=True):
            for period, share in zip(periods, own, strict=True):
                row = {"drought": name, "return_period": period}
                yield "basin_areas", row | {"area_percent": 100 * share, "area_km2": km2 * share}

    def _years(
        self, found: ZoneSeries, curve: AtSiteCurve, patches: Patches, mean: float, hm3: float
    ) -> Iterator[tuple[str, Row]]:
        series = found.series
        known = np.flatnonzero(np.isfinite(series.ratio))
        periods = self._period(np.array([curve.chance(ratio) for ratio in series.ratio[known]]))
        for at, period in zip(known, periods, strict=True):
            ratio, local = series.ratio[at], found.ratios[:, at]
            row = {"year": found.first_year + at, "percent_of_normal": 100 * ratio}
            row |= {"precipitation": mean * ratio, "volume_hm3": hm3 * ratio}
            row |= {"gauges": series.gauges[at], "explained": series.explained[at]}
            seen = patches.km2 @ np.isfinite(local) or np.nan
            for fraction in self.options.fractions:
                name = f"area_percent_{number_label(fraction)}pct_of_normal"
                row[name] = 100 * patches.km2 @ (local <= fraction / 100) / seen
            yield "basin_years", row | {"return_period": period}

    def _rows(
        self, series: Callable[[Estimate], ZoneSeries], patches: Patches, about: Row
    ) -> list[tuple[str, Row]]:
        local = self._at(patches)
        found = series(local)
        curve, known = self._curve(found), np.isfinite(found.series.ratio)
        years, sizes = found.first_year + np.flatnonzero(known), (about["mean"], about["mean_hm3"])
        doubt = _doubt(curve, found.series.ratio, self.model.window.span)
        fitted = {"gauges": found.gauges, "years": len(years), "distribution": self._family}
        fitted |= {"first_year": years[0], "last_year": years[-1], "note": doubt}
        fitted |= {"explained": found.series.explained[known].mean(), **curve.values}
        return [
            ("basins", about | fitted),
            *self._droughts(curve, *sizes),
            *self._areas(found, patches, local, about["mapped_km2"]),
            *self._years(found, curve, patches, *sizes),
        ]

    def tables(
        self,
        zones: Sequence[Zone],
        patches: dict[int, Patches],
        averages: pd.DataFrame,
    ) -> dict[str, pd.DataFrame]:
        """`averages` is the table of zones, whose areas and means these tables share."""
        records, window = self.records, self.model.window
        if isinstance(records, Cube):
            with collect_warnings(hold=True):
                placed = read_zones(self.options, records.grid)
            exact = cube_ratios(placed, records, self.domain, window, self.min_years)
        else:
            records = records.take(records.has_ratios)

        def series(local: Estimate) -> ZoneSeries:
            if isinstance(records, Cube):
                return from_cube(exact[at], patches[at], records, window, self.min_years)
            where = zones[at], self.domain.grid, patches[at]
            return from_gauges(*where, records, self._spread_at, _spread(local))

        rows = defaultdict(list)
        firsts = averages.iloc[:: len(self.options.return_periods)]
        with progress("Fitting zones", len(zones)) as advance:
            for at, (km2, mean) in enumerate(firsts[["mapped_km2", "mean"]].to_numpy()):
                about = {"mapped_km2": km2, "mean": mean, "mean_hm3": km2 * mean * _HM3}
                try:
                    if at not in patches:
                        raise NoSeries("off the map")
                    found = self._rows(series, patches[at], about)
                except NoSeries as reason:
                    found = [("basins", about | {"note": str(reason)})]
                for name, row in found:
                    rows[name].append({"zone": zones[at].name} | row)
                advance()
        return {name: _table(rows[name], columns) for name, columns in COLUMNS.items()}


def _table(rows: list[Row], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    table = table.reindex(columns=list(dict.fromkeys(["zone", *columns, *table])))
    whole = {"gauges", "years", "first_year", "last_year"} & set(table)
    return table.astype(dict.fromkeys(whole, "Int64"))


def report_basins(table: pd.DataFrame) -> None:
    if len(lost := table[table["years"].isna() & (table["mapped_km2"] > 0)]):
        warn(
            f"{len(lost):,} of {count(len(table), 'zone')} got no droughts of their own: "
            f"{some(lost['zone'])}. basins.csv says why; larger zones hold more gauges."
        )
    if len(doubted := table[table["years"].notna() & (table["note"] != "")]):
        warn(
            f"The driest totals of {some(doubted['zone'])} came more often than the zone's own "
            "curve allows. For rare droughts, take the upper ends of the deficits' bands."
        )
