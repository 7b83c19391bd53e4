"""Each station's record in figures: its years, its mean, and the months that it lost."""

from enum import IntEnum

import numpy as np
import pandas as pd
import xarray as xr

from lmap.geography.towns import nearest_town
from lmap.records.account import Account
from lmap.records.totals import totals
from lmap.types import Array


class MonthState(IntEnum):
    """From `ABSENT` on, the causes of a lost month. `OUTSIDE` is before or after the record."""

    OUTSIDE = 0
    KNOWN = 1
    ABSENT = 2
    INCOMPLETE = 3
    FLAGGED = 4
    NEGATIVE = 5
    EXCESSIVE = 6


LOSSES = tuple(state for state in MonthState if state >= MonthState.ABSENT)


def month_states(records: xr.Dataset, account: Account) -> Array:
    """(station, time). A record runs from the first month that a file mentions to the last."""
    states = np.zeros(records["precipitation"].shape, dtype=np.uint8)
    first = 12 * (records.indexes["time"][0].year - 1970)
    listed = {MonthState.INCOMPLETE: account.incomplete, MonthState.FLAGGED: account.flagged}
    for state, months in listed.items():
        station = records.indexes["station"].get_indexer(months["station"])
        month = months["period"].to_numpy() - first
        is_shown = (station >= 0) & (month >= 0) & (month < states.shape[1])
        states[station[is_shown], month[is_shown]] = state
    if "rejected" in records:
        states[records["rejected"].values < 0] = MonthState.NEGATIVE
        states[records["rejected"].values > 0] = MonthState.EXCESSIVE
    states[np.isfinite(records["precipitation"].values)] = MonthState.KNOWN
    has_begun = np.logical_or.accumulate(states > 0, axis=1)
    goes_on = np.logical_or.accumulate(states[:, ::-1] > 0, axis=1)[:, ::-1]
    states[has_begun & goes_on & (states == MonthState.OUTSIDE)] = MonthState.ABSENT
    return states


def _mean(values: Array, axis: int) -> Array:
    """Of the known values; NaN where there are none."""
    counts = np.isfinite(values).sum(axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(counts, counts, np.nan))


def monthly_means(records: xr.Dataset) -> Array:
    """(station, 12) in mm."""
    return _mean(records["precipitation"].values.reshape(records.sizes["station"], -1, 12), 1)


def station_table(records: xr.Dataset, account: Account, states: Array) -> pd.DataFrame:
    """`mean` is that of the complete years; without any, it is the sum of the monthly means."""
    annual = totals(records)
    years = annual["year"].values
    has_value = (states == MonthState.KNOWN).reshape(len(states), -1, 12).any(axis=2)
    has_value |= np.isfinite(annual.values)
    mean = _mean(annual.values, 1)
    table = pd.DataFrame({key: records[key].values for key in ("station", "name", "lon", "lat")})
    table["elevation"] = records["elevation"].values
    table["source"] = ["; ".join(account.sources.get(station, ())) for station in table["station"]]
    table["first_year"] = years[has_value.argmax(axis=1)]
    table["last_year"] = years[::-1][has_value[:, ::-1].argmax(axis=1)]
    table["years"] = np.isfinite(annual.values).sum(axis=1)
    table["mean"] = np.where(np.isnan(mean), monthly_means(records).sum(axis=1), mean)
    table["months"] = (states == MonthState.KNOWN).sum(axis=1)
    for state in LOSSES:
        table[f"months_{state.name.lower()}"] = (states == state).sum(axis=1)
    spans = ["first_year", "last_year"]
    table[spans] = table[spans].astype("Int64").where(pd.Series(has_value.any(axis=1)), axis=0)
    return table


def with_towns(stations: pd.DataFrame) -> pd.DataFrame:
    """With the nearest `town`, its country's code, and its distance `town_km`."""
    names = []
    distances = []
    for lon, lat in zip(stations["lon"], stations["lat"], strict=True):
        town, km = nearest_town(lon, lat) if np.isfinite(lon) else (None, np.nan)
        names.append(f"{town.name}, {town.country}" if town else "")
        distances.append(round(km, 1))
    return stations.assign(town=names, town_km=distances)


def extremes_first(stations: pd.DataFrame, most: int) -> pd.DataFrame:
    """So many of the stations, in their order: those in which a mistake would show, and the first.

    A wrong unit makes the wettest or the driest station, and a wrong place one at the edge.
    """
    chosen = []
    for column in ("mean", "lon", "lat"):
        known = stations[column].dropna()
        if len(known):
            chosen += [known.idxmin(), known.idxmax()]
    chosen = list(dict.fromkeys([*chosen, *stations.index[:most]]))
    return stations.loc[sorted(chosen[:most])]
