"""One zone's own droughts, as rows of the tables of basins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lmap.core.quantities import ZERO, degree, number_label, period_label
from lmap.model.evaluation.estimate import Estimate
from lmap.products.basins.at_site import AtSiteCurve, Interval
from lmap.products.basins.patches import Patches
from lmap.products.basins.series import ZoneSeries
from lmap.settings.commands import MappingOptions
from lmap.types import Array, Tables

Row = dict[str, Any]
Rows = dict[str, list[Row]]  # by the name of the table
_HM3 = 1e-3  # in a millimetre over a square kilometre
_DRIEST = 5  # totals, which are checked against the curve
_UNLIKELY = 0.02


def _with_ends(*names: str) -> list[str]:
    return [name + end for name in names for end in ("", "_lower", "_upper")]


# Further columns follow these, as the rows give them.
_COLUMNS = {
    "basins": [
        *("mapped_km2", "mean", "mean_hm3", "gauges", "years", "first_year", "last_year"),
        *("explained", "l_cv", "l_skew", ZERO, "distribution", "note", "reason"),
        *("mean_lower", "mean_upper", "mean_hm3_lower", "mean_hm3_upper"),
    ],
    "basin_droughts": [
        "return_period",
        *_with_ends("deficit", "precipitation", "volume_hm3", "deficit_hm3"),
        "degree",
    ],
    "basin_return_periods": [
        *("percent_of_normal", "precipitation", "volume_hm3"),
        *_with_ends("return_period"),
    ],
    "basin_areas": ["drought", "return_period", "area_percent", "area_km2"],
    "basin_years": [
        *("year", "precipitation", "volume_hm3", "percent_of_normal", "return_period"),
        *("gauges", "explained"),
    ],
}


def fraction_label(percent: float) -> str:
    return f"{number_label(percent)}pct_of_normal"


def _banded(name: str, interval: Interval, factor: float = 1.0) -> Row:
    return dict(zip(_with_ends(name), (factor * value for value in interval), strict=True))


def _underrates_driest(curve: AtSiteCurve, ratios: Array, span: int) -> bool:
    """Whether, by a binomial test, the series' own driest totals should hardly have come.

    Totals that overlap, by lasting `span` years, are taken as one.
    """
    rainy = np.sort(ratios[ratios > 0])
    for rank, ratio in enumerate(rainy[:_DRIEST], 1):
        events = ceil(rank / span)
        trials = max(len(rainy) // span, rank)
        if special.bdtrc(events - 1, trials, curve.chance(ratio)) < _UNLIKELY:
            return True
    return False


@dataclass(frozen=True)
class Size:
    """A zone's mapped area, and its mean in mm."""

    km2: float
    mean: float

    @property
    def hm3(self) -> float:
        return self.km2 * self.mean * _HM3

    @property
    def row(self) -> Row:
        return {"mapped_km2": self.km2, "mean": self.mean, "mean_hm3": self.hm3}

    def amounts(self, fraction: float) -> Row:
        return {"precipitation": self.mean * fraction, "volume_hm3": self.hm3 * fraction}


@dataclass(frozen=True, eq=False)
class FittedZone:
    """`local` is the atlas at the `patches`.

    `true_means` holds, for each of the curve's draws, the true mean over the mapped one.
    """

    size: Size
    patches: Patches
    local: Estimate
    series: ZoneSeries
    family: str
    curve: AtSiteCurve
    true_means: Array
    options: MappingOptions

    def _return_period(self, chance: Interval) -> Row:
        least = 1 / self.options.max_return_period
        estimate, longest, shortest = 1 / np.maximum(chance, least)
        return _banded("return_period", Interval(estimate, shortest, longest))

    def _summary(self) -> Row:
        areal = self.series.areal
        years = self.series.first_year + np.flatnonzero(areal.is_known)
        mean = self.curve.band(1.0, self.true_means)
        note = ""
        if _underrates_driest(self.curve, areal.ratio, self.local.model.window.span):
            note = "its driest totals came more often than its curve allows"
        return {
            **self.size.row,
            **_banded("mean", mean, self.size.mean),
            **_banded("mean_hm3", mean, self.size.hm3),
            "gauges": self.series.gauges,
            "years": len(years),
            "first_year": years[0],
            "last_year": years[-1],
            "explained": areal.explained[areal.is_known].mean(),
            **self.curve.ratios,
            "distribution": self.family,
            "note": note,
            "reason": "",
        }

    def _droughts(self) -> Iterator[Row]:
        """Bands in percent hold the error of the growth curve; the others, the mean's too."""
        curve = self.curve
        for period in self.options.return_periods:
            growth = curve.quantile(period)
            deficit = Interval(1 - growth.estimate, 1 - growth.upper, 1 - growth.lower)
            draws = curve.curves.quantile(1 / period)
            total = curve.band(growth.estimate, self.true_means * draws)
            shortfall = curve.band(deficit.estimate, self.true_means * (1 - draws))
            yield {
                "return_period": period,
                **_banded("deficit", deficit, 100),
                **_banded("precipitation", total, self.size.mean),
                **_banded("volume_hm3", total, self.size.hm3),
                **_banded("deficit_hm3", shortfall, self.size.hm3),
                "degree": int(degree(np.array([100 * deficit.estimate]))[0]),
            }

    def _return_periods(self) -> Iterator[Row]:
        for percent in self.options.fractions:
            yield {
                "percent_of_normal": percent,
                **self.size.amounts(percent / 100),
                **self._return_period(self.curve.probability(percent / 100)),
            }

    def _areas(self) -> Iterator[Row]:
        periods = self.options.return_periods
        km2 = self.patches.km2
        chances = {}
        if not self.local.model.station_quantiles:  # which give no chance of a fraction
            for percent in self.options.fractions:
                chance = self.local.probability(percent / 100)
                chances[fraction_label(percent)] = np.nan_to_num(chance)
        for period in periods:
            chances[period_label(period)] = np.full(len(km2), 1 / period)
        by_site = np.array(list(chances.values()))
        shares = self.series.copula.shares(km2, by_site, periods, self.options.seed).round(3)
        for drought, by_period in zip(chances, shares, strict=True):
            for period, share in zip(periods, by_period, strict=True):
                yield {
                    "drought": drought,
                    "return_period": period,
                    "area_percent": 100 * share,
                    "area_km2": self.size.km2 * share,
                }

    def _percent_of_area(self, local_ratios: Array, fraction: float) -> float:
        """Of the part that has a ratio, how much is at or below `fraction`."""
        known_km2 = self.patches.km2 @ np.isfinite(local_ratios)
        dry_km2 = self.patches.km2 @ (local_ratios <= fraction)
        return float(100 * dry_km2 / known_km2) if known_km2 else np.nan

    def _years(self) -> Iterator[Row]:
        areal = self.series.areal
        for year in np.flatnonzero(areal.is_known):
            ratio = areal.ratio[year]
            row = {
                "year": self.series.first_year + year,
                **self.size.amounts(ratio),
                "percent_of_normal": 100 * ratio,
                "gauges": areal.gauges[year],
                "explained": areal.explained[year],
            }
            for percent in self.options.fractions:
                area = self._percent_of_area(self.series.local_ratios[:, year], percent / 100)
                row[f"area_percent_{fraction_label(percent)}"] = area
            chance = self.curve.probability_of_year(ratio, areal.explained[year])
            yield row | self._return_period(chance)

    def rows(self) -> Rows:
        return {
            "basins": [self._summary()],
            "basin_droughts": list(self._droughts()),
            "basin_return_periods": list(self._return_periods()),
            "basin_areas": list(self._areas()),
            "basin_years": list(self._years()),
        }


def as_tables(zones: Sequence[str], rows_by_zone: Sequence[Rows]) -> Tables:
    """Every table has its columns even when it has no rows."""
    tables = {}
    for name, columns in _COLUMNS.items():
        rows = []
        for zone, of_zone in zip(zones, rows_by_zone, strict=True):
            rows += [{"zone": zone} | row for row in of_zone.get(name, [])]
        table = pd.DataFrame(rows)
        table = table.reindex(columns=list(dict.fromkeys(["zone", *columns, *table])))
        whole_numbers = {"gauges", "years", "first_year", "last_year"} & set(table)
        tables[name] = table.astype(dict.fromkeys(whole_numbers, "Int64"))
    return tables
