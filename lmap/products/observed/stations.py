"""Each gauge's own year, and how well the other gauges foretell it."""

import numpy as np
import pandas as pd

from lmap.core.feedback import count, some, warn
from lmap.products.observed.fields import LEAST_ODD_MISS, GaugedField
from lmap.products.observed.gauges import GaugeYears
from lmap.products.observed.layers import Reading, awaited, observed_degree, rated, return_period
from lmap.types import Array

_AT_ODDS = "at odds with its neighbours"


def _own_values(gauges: GaugeYears, reading: Reading, ratio: Array) -> dict[str, Array]:
    (estimate, mapped), options = gauges.places, gauges.atlas.options
    if reading.year.is_under_way:
        climate = reading.remainder.at(estimate.points) if reading.remainder else None
        return awaited(gauges.observed(reading.year)[1], ratio, None, climate, options)
    band = (ratio, ratio) if gauges.atlas.model.bands else None
    values = rated(estimate, ratio, band, options.max_return_period)
    return {
        name: column if name == "percent_of_normal" else np.where(np.isnan(mapped), np.nan, column)
        for name, column in values.items()
        if not name.startswith("percent_of_normal_")
    }


def _scores(table: pd.DataFrame, inside: Array) -> dict[str, float]:
    """Of the gauges that were used. `inside` tells those that lay within their band."""
    found, own = table["left_out_percent"], 100 * table["total"] / table["normal"]
    scores = {
        "gauges": len(table),
        "bias": (found - own).mean(),
        "mae": (found - own).abs().mean(),
        "rmse": np.sqrt(np.square(found - own).mean()),
        "standard_deviation": own.std(ddof=0),
        "in_band": 100 * inside.mean(),
    }
    if "return_period" in table:
        table = table.dropna(subset="return_period")
        periods = table["left_out_return_period"]
        degrees = observed_degree(table["left_out_percent"].to_numpy(), periods.to_numpy())
        factors = np.log2(periods / table["return_period"])
        scores["same_degree"] = 100 * (degrees == table["degree"]).mean()
        scores["return_period_within_2"] = 100 * (factors.abs() <= 1).mean()
    return scores


def station_year(gauges: GaugeYears, reading: Reading) -> tuple[pd.DataFrame, dict[str, float]]:
    """A row for each gauge that has any month of the year, and the scores of leaving each out."""
    year, field, stations, normals = reading.year, reading.field, gauges.stations, gauges.normals
    assert isinstance(field, GaugedField)
    (estimate, mapped), options = gauges.places, gauges.atlas.options
    (total, normal), at = gauges.observed(year), year.year - stations.first_year
    used, ratio = field.used, total / normal
    odd = np.isfinite(ratio) & ~used
    left_out = np.where(odd, field.kriged.estimate(estimate.points), np.nan)
    left_out[used], odd[used] = (
        field.kriged.left_out.median,
        field.kriged.spatial_outliers(LEAST_ODD_MISS),
    )
    first = 12 * at + year.window.start_month - 1
    months = np.isfinite(gauges.monthly[:, first : first + year.months]).sum(axis=1)
    months[np.isfinite(total)] = year.months
    columns = {
        **{"station": stations.id, "name": stations.name, "lon": stations.lon, "lat": stations.lat},
        **{"year": year.year, "months": months, "total": total, "normal": normal},
        **{"normal_from": normals.source, "normal_years": normals.years[:, at]},
        **_own_values(gauges, reading, ratio),
        "left_out_percent": 100 * left_out,
    }
    if not year.is_under_way:
        periods = return_period(estimate, left_out, options.max_return_period)
        columns["left_out_return_period"] = np.where(np.isnan(mapped), np.nan, periods)
    notes = np.select(
        [np.isnan(total), np.isnan(normal), odd, np.isnan(mapped)],
        [
            [f"{n} of {count(year.months, 'month')}" for n in months],
            "off the map, and no other year to tell its normal",
            _AT_ODDS,
            "off the map",
        ],
        "",
    )
    table = pd.DataFrame(columns | {"used": used, "note": notes})
    low, high = field.kriged.left_out.band(options.confidence)
    scores = _scores(table[used], (low <= ratio[used]) & (ratio[used] <= high))
    return table[months > 0], {"year": year.year, "months": year.months, **scores}


def report_odd(table: pd.DataFrame) -> None:
    """The latest first, as those matter most and have been checked least."""
    odd = table[table["note"] == _AT_ODDS].sort_values("year", ascending=False, kind="stable")
    for is_used, rows in odd.groupby("used"):
        cases = (
            f"{row.station} in {row.year} ({100 * row.total / row.normal:.0f}% of normal, "
            f"against {row.left_out_percent:.0f}%)"
            for row in rows.itertuples()
        )
        fate = "long records, kept as given" if is_used else "short records, left out"
        warn(
            f"The neighbours contradict {count(len(rows), 'total')} of {fate}: {some(cases, 3)}. "
            "Check them; stations.csv notes each."
        )
