"""Each gauge's own year, and its cross-validation: how well the other gauges predict it."""

import numpy as np
import pandas as pd

from lmap.core.feedback import count, some, warn
from lmap.mapping.field import Predictive
from lmap.products.observed.fields import LEAST_ODD_MISS, GaugedField
from lmap.products.observed.gauges import GaugeYears
from lmap.products.observed.layers import ENDS, Reading
from lmap.products.observed.values import (
    EXPECTED_PERCENT,
    observed_degree,
    rated,
    return_period,
    return_period_band,
    year_under_way,
)
from lmap.types import Array

AT_ODDS = "at odds with its neighbours"


def _complete_year(gauges: GaugeYears, ratio: Array) -> dict[str, Array]:
    """Off the map a gauge has its percent of normal, but no distribution to rate that by."""
    estimate, mapped_mean = gauges.places
    cap = gauges.atlas.options.max_return_period
    values = rated(estimate, ratio, cap)
    if gauges.atlas.model.bands:
        band = return_period_band(estimate, ratio, (ratio, ratio), cap)
        values |= {f"return_period_{end}": years for end, years in zip(ENDS, band, strict=True)}
    percent = values["percent_of_normal"]
    values = {name: np.where(np.isnan(mapped_mean), np.nan, values[name]) for name in values}
    return values | {"percent_of_normal": percent}


def _agreement(table: pd.DataFrame) -> dict[str, float]:
    """How often a left-out gauge's degree and return period were about right, in percent."""
    table = table.dropna(subset="return_period")
    periods = table["left_out_return_period"]
    degrees = observed_degree(table["left_out_percent"].to_numpy(), periods.to_numpy())
    doublings = np.log2(periods / table["return_period"]).abs()
    return {
        "same_degree": 100 * (degrees == table["degree"]).mean(),
        "return_period_within_2": 100 * (doublings <= 1).mean(),
    }


def station_year(gauges: GaugeYears, reading: Reading) -> tuple[pd.DataFrame, dict[str, float]]:
    """A row for each gauge that has any month of the year, and the scores of leaving each out.

    Percents are in the unit of the map: in a year under way, of any known normal to date.
    """
    year = reading.year
    field = reading.field
    assert isinstance(field, GaugedField)
    stations = gauges.stations
    options = gauges.atlas.options
    estimate, mapped_mean = gauges.places
    column = gauges.column(year)
    total = gauges.totals_like(year)[:, column]
    normal = gauges.normals.mm[:, column]
    ratio = total / normal

    used = field.used
    is_outlier = np.isfinite(ratio) & ~used
    left_out = np.where(is_outlier, field.kriged.estimate(estimate.points), np.nan)
    left_out[used] = field.kriged.left_out.median
    is_outlier[used] = field.kriged.spatial_outliers(LEAST_ODD_MISS)

    to_percent = np.full(len(stations), 100.0)
    if year.is_under_way:
        mapped = field.kriged.estimate(estimate.points)
        rest = reading.remainder.at(estimate.points, mapped) if reading.remainder else None
        values = year_under_way(normal, Predictive.known(ratio), rest, options, banded=False)
        values.pop(EXPECTED_PERCENT, None)
        if rest:
            to_percent /= rest.share_so_far
        values["left_out_percent"] = to_percent * left_out
    else:
        values = _complete_year(gauges, ratio)
        values["left_out_percent"] = to_percent * left_out
        periods = return_period(estimate, left_out, options.max_return_period)
        values["left_out_return_period"] = np.where(np.isnan(mapped_mean), np.nan, periods)

    first_month = 12 * column + year.window.start_month - 1
    months = np.isfinite(gauges.monthly[:, first_month : first_month + year.months]).sum(axis=1)
    months[np.isfinite(total)] = year.months
    notes = np.select(
        [np.isnan(total), np.isnan(normal), is_outlier, np.isnan(mapped_mean)],
        [
            [f"{n} of {count(year.months, 'month')}" for n in months],
            "off the map, and no other year to tell its normal",
            AT_ODDS,
            "off the map",
        ],
        "",
    )
    table = pd.DataFrame(
        {
            "station": stations.id,
            "name": stations.name,
            "lon": stations.lon,
            "lat": stations.lat,
            "year": year.year,
            "months": months,
            "total": total,
            "normal": normal,
            "normal_from": gauges.normals.source,
            "normal_years": gauges.normals.years[:, column],
            **values,
            "outlier": is_outlier,
            "used": used,
            "note": notes,
        }
    )
    scores = {"year": year.year, "months": year.months, "gauges": used.sum()}
    scores |= field.kriged.scores(
        options.confidence, to_percent[used], field.widening(estimate)[used]
    )
    if not year.is_under_way:
        scores |= _agreement(table[used])
    if field.gain:
        scores |= field.gain.columns(np.nanmedian(np.nan_to_num(to_percent, nan=100)))
    return table[months > 0], scores


def report_outliers(table: pd.DataFrame) -> None:
    """The latest first, as those matter most and have been checked least."""
    outliers = table[table["outlier"]].sort_values("year", ascending=False, kind="stable")
    percent = 100 * outliers["total"] / outliers["normal"]
    if "percent_so_far" in outliers:
        percent = outliers["percent_so_far"].fillna(percent)
    for is_used, rows in outliers.assign(percent=percent).groupby("used"):
        cases = (
            f"{row.station} in {row.year} ({row.percent:.0f}% of normal, against "
            f"{row.left_out_percent:.0f}%)"
            for row in rows.itertuples()
        )
        fate = "long records, kept as given" if is_used else "short records, left out"
        warn(
            f"The neighbours contradict {count(len(rows), 'total')} of {fate}: {some(cases, 3)}. "
            "Check them; stations.csv notes each."
        )
