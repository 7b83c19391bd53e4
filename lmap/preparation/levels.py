"""New records against the atlas's normals: as a whole, by gauge and by year.

A level is the rain of some months over the normal of those same months. Records in another unit
would otherwise pass for the drought, or the flood, of all time.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import count, some, warn
from lmap.errors import LmapError
from lmap.mapping.finished_atlas import AtlasWindow, FinishedAtlas
from lmap.model.storage.gauges_file import COLUMNS, NORMALS
from lmap.types import Array

WRONG_UNIT = 4.0  # no climate moves the mean of several years by this factor
_UNITS = {1 / 25.4: "inches", 1 / 10: "cm", 1 / 30.4: "mm/day", 10: "0.1mm", 100 / 25.4: "0.01in"}
_SEVERAL_YEARS = 3
_LEAST_NORMAL_MM = 50  # in the months that are compared
_RAINY_CLIMATE_MM = 200  # a year: in drier places a whole year may truly bring next to nothing
_POSSIBLE_YEAR = (0.11, 5.0)
_WET_CLIMATE_MM = 500
_DRIEST_WET_YEAR = 0.16  # so that a wet year in cm is noticed too
_POSSIBLE_AT_A_GAUGE = (0.08, 5.0)
_POSSIBLE_BESIDE_OTHERS = (1 / 8, 4.0)  # a gauge's level over that of the typical gauge
_LEAST_WITNESSES = 3
_SAME_RECORDS = 0.1  # how far the level of the atlas's own years may be from 1


def gauge_rows(records: xr.Dataset, atlas: AtlasWindow) -> pd.DataFrame:
    """The atlas's row for each of the records' stations. It is empty for a new one."""
    columns = [*COLUMNS, "first_year", "last_year", *NORMALS]
    gauges = pd.DataFrame(columns=columns) if atlas.gauges is None else atlas.gauges
    rows = gauges.set_index("station").reindex(records["atlas_id"].values)
    is_used = rows.pop("used").eq(True)
    return rows.astype(float).assign(used=is_used.to_numpy())


def by_year(records: xr.Dataset) -> Array:
    """The rain as (station, year, month)."""
    monthly = records["precipitation"].transpose("station", "time").values
    return np.asarray(monthly.reshape(len(monthly), -1, 12))


def _ratio(part: Array, whole: Array, least: float | Array) -> Array:
    return np.asarray(part / np.where((whole >= least) & (whole > 0), whole, np.nan))


def monthly_normals(records: xr.Dataset, atlas: FinishedAtlas) -> Array:
    """(station, 12) normals in mm, and NaN for a gauge that the atlas has none of.

    An atlas from before 0.3.0 has only each gauge's mean, which the records' own seasons share out.
    """
    rows = gauge_rows(records, atlas.first)
    normals = rows[NORMALS].to_numpy()
    if np.isfinite(normals).any():
        return normals
    rain = by_year(records)
    seasons = _ratio(np.nansum(rain, axis=1), np.isfinite(rain).sum(axis=1), 1)
    in_window = seasons[:, atlas.first.window.months].sum(axis=1)
    mean = rows["mean"].where(rows["used"]).to_numpy()
    return np.asarray(seasons * _ratio(mean, in_window, 0)[:, None])


@dataclass(frozen=True, eq=False)
class _Comparison:
    """`rain` and `normal` are (station, year) sums of the known months; `annual` is by station."""

    rain: Array
    normal: Array
    annual: Array

    @classmethod
    def of(cls, records: xr.Dataset, atlas: FinishedAtlas) -> "_Comparison":
        rain = by_year(records)
        normals = monthly_normals(records, atlas)
        is_compared = np.isfinite(rain + normals[:, None])
        return cls(
            np.where(is_compared, rain, 0).sum(axis=2),
            np.where(is_compared, normals[:, None], 0).sum(axis=2),
            normals.sum(axis=1),
        )

    def by_gauge(self, least_years: float, within: Array | bool = True) -> Array:
        """The level of each gauge that has the normal rain of `least_years` in those years."""
        least = np.maximum(least_years * self.annual, _LEAST_NORMAL_MM)
        return _ratio((self.rain * within).sum(axis=1), (self.normal * within).sum(axis=1), least)

    def by_gauge_and_year(self, least_share: float, climate_mm: float) -> Array:
        """Of gauges with that much rain a year, where that share of it is normally known."""
        levels = _ratio(self.rain, self.normal, least_share * self.annual[:, None])
        return np.where(self.annual[:, None] >= climate_mm, levels, np.nan)


def _typical(levels: Array) -> Array:
    """The median of (station, year) levels in each year that has enough of them."""
    table = pd.DataFrame(levels)
    return np.asarray(table.median().where(table.count() >= _LEAST_WITNESSES), float)


def _median(levels: Array) -> float:
    return float(pd.Series(levels).median()) if np.isfinite(levels).any() else np.nan


def network_level(records: xr.Dataset, atlas: FinishedAtlas) -> float:
    """The median gauge's level over all its months, or NaN if no gauge has a normal."""
    return _median(_Comparison.of(records, atlas).by_gauge(0))


def _unit_hint(level: float) -> str:
    factor = min(_UNITS, key=lambda factor: abs(np.log(max(level, 1e-9) / factor)))
    if abs(np.log(max(level, 1e-9) / factor)) < 0.4:
        return f"Their unit may be {_UNITS[factor]}: give --units."
    return "If they are not in mm, give --units."


def _check_the_atlas_years(comparison: _Comparison, rows: pd.DataFrame, years: Array) -> None:
    """Records that hold the very years behind the normals must give those normals again."""
    first = rows[["first_year"]].to_numpy()
    last = rows[["last_year"]].to_numpy()
    within = (years >= first) & (years <= last)
    is_whole = (comparison.normal > 0).sum(axis=1, where=within) >= 0.9 * (last - first + 1)[:, 0]
    level = _median(np.where(is_whole, comparison.by_gauge(_SEVERAL_YEARS, within), np.nan))
    if abs(level - 1) > _SAME_RECORDS:
        warn(
            f"In the atlas's own years, these records hold {level:.0%} of the rain that it was "
            "built from, so every percent of normal is off by as much. Check their source and "
            "--units, or build the atlas from these records."
        )


def _check_years(comparison: _Comparison, years: Array) -> None:
    rainy = _typical(comparison.by_gauge_and_year(1 / 3, _RAINY_CLIMATE_MM))
    wet = _typical(comparison.by_gauge_and_year(3 / 4, _WET_CLIMATE_MM))
    is_odd = (rainy < _POSSIBLE_YEAR[0]) | (rainy > _POSSIBLE_YEAR[1]) | (wet < _DRIEST_WET_YEAR)
    if is_odd.any():
        latest = rainy[is_odd][-1]
        warn(
            f"In {some(years[is_odd][::-1])} the typical gauge has {latest:.0%} of its normal, "
            f"which is hardly possible. Check those records. {_unit_hint(latest)}"
        )


def _check_new_totals(comparison: _Comparison, is_checked: Array, ids: Array, years: Array) -> None:
    """Among the (station, year) that are checked, those that the other gauges belie."""
    levels = comparison.by_gauge_and_year(1 / 2, _RAINY_CLIMATE_MM)
    beside_others = _ratio(levels, _typical(levels), 0)
    is_low = (levels < _POSSIBLE_AT_A_GAUGE[0]) & (beside_others < _POSSIBLE_BESIDE_OTHERS[0])
    is_high = (levels > _POSSIBLE_AT_A_GAUGE[1]) & (beside_others > _POSSIBLE_BESIDE_OTHERS[1])
    is_odd = is_checked & (levels > 0) & (is_low | is_high)  # the screening judges zeros
    if is_odd.any():
        totals = (f"{ids[g]} in {years[y]} ({levels[g, y]:.0%})" for g, y in np.argwhere(is_odd))
        warn(
            f"The records have {count(int(is_odd.sum()), 'total')} far from both the normal and "
            f"the other gauges, kept as given: {some(totals)}. Check the unit of each."
        )


def checked_levels(records: xr.Dataset, atlas: FinishedAtlas) -> xr.Dataset:
    """The records without the gauges whose level cannot be true."""
    comparison = _Comparison.of(records, atlas)
    years = records["time"].dt.year.values[::12]
    levels = comparison.by_gauge(_SEVERAL_YEARS)
    level = _median(levels)
    if level < 1 / WRONG_UNIT or level > WRONG_UNIT:
        raise LmapError(
            f"Over all their years, these records average {level:.0%} of the atlas's normal. "
            + _unit_hint(level)
        )
    rows = gauge_rows(records, atlas.first)
    _check_the_atlas_years(comparison, rows, years)
    _check_years(comparison, years)

    is_odd_gauge = (levels < 1 / WRONG_UNIT) | (levels > WRONG_UNIT)
    is_odd_gauge &= comparison.annual >= _RAINY_CLIMATE_MM
    if is_odd_gauge.any():
        odd = zip(records["station"].values[is_odd_gauge], levels[is_odd_gauge], strict=True)
        warn(
            f"Left out {count(int(is_odd_gauge.sum()), 'station')} whose rain over several years "
            f"is far from the atlas's normal: {some(f'{name} ({n:.0%})' for name, n in odd)}. "
            "Check the unit and the id of each."
        )

    # The atlas screened its own years. The latest may have been completed since.
    last_seen = rows[["last_year"]].fillna(years[-1]).to_numpy()
    is_new = (years > last_seen) | (years == years[-1])
    _check_new_totals(comparison, is_new & ~is_odd_gauge[:, None], records["station"].values, years)
    return records.isel(station=~is_odd_gauge)
