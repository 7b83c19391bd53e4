"""The months of temperature and PET as a dataset, and that dataset beside the rain."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import count, note, some, warn
from lmap.core.variables import PET, TMAX, TMIN, Variable
from lmap.errors import LmapError
from lmap.records import dates
from lmap.records.gaps import partial_months
from lmap.records.readings import DAY
from lmap.records.stations import matches

# Temperature and PET change little from day to day, so a few days cost a month's mean little.
MOST_MISSING_DAYS = 5


def whole_months(values: pd.DataFrame, variable: Variable, missing_days: int) -> pd.DataFrame:
    """The monthly rows of `values`, and the months that lack only a few of their days."""
    is_daily = values["step"].to_numpy() == DAY
    months = values[~is_daily]
    if not is_daily.any():
        return months
    most = max(missing_days, MOST_MISSING_DAYS)
    partial = partial_months(values[is_daily], months)
    if not variable.is_summed:
        partial["value"] /= dates.days_in(partial["period"].to_numpy())
    taken = partial[partial["lacking"] <= most].drop(columns="lacking")
    if len(partial):
        note(
            f"Of {count(len(partial), 'month')} of {variable.title} with days missing, took "
            f"{len(taken):,} that lack at most {most} from their other days."
        )
    return pd.concat([months, taken])


def checked(weather: xr.Dataset) -> xr.Dataset:
    """Without the months whose minimum is above their maximum. Many of them are refused."""
    if PET.name in weather:
        weather[PET.name] = weather[PET.name].clip(min=0)
        _check_pet(weather[PET.name].values)
    if TMAX.name not in weather or TMIN.name not in weather:
        return weather
    highest = weather[TMAX.name].values
    lowest = weather[TMIN.name].values
    is_inverted = lowest > highest
    if not is_inverted.any():
        return weather
    station, month = np.argwhere(is_inverted)[0]
    problem = (
        f"The minimum temperature is above the maximum in {count(int(is_inverted.sum()), 'month')}"
        f", first at station {weather['station'].values[station]} in "
        f"{weather.indexes['time'][month]:%Y-%m} ({lowest[station, month]:.1f} against "
        f"{highest[station, month]:.1f} °C)."
    )
    if 2 * is_inverted.sum() > np.isfinite(highest - lowest).sum():
        raise LmapError(
            f"{problem} Are they swapped? Name them with --columns tmax=HEADING,tmin=HEADING."
        )
    warn(f"{problem} Both became missing there.")
    highest[is_inverted] = np.nan
    lowest[is_inverted] = np.nan
    return weather


def _check_pet(mm: np.ndarray) -> None:
    """Even the tundra has a month of 30 mm, and no desert has a day of 20."""
    known = mm[np.isfinite(mm)]
    if len(known) >= 12 and 0 < known.max() < 20:
        raise LmapError(
            f"The potential evapotranspiration is at most {known.max():.3g} mm in a month, which "
            "is too little for any place. Put its unit in its heading, as in pet (mm/day) or "
            "pet (inches)."
        )


def _partners(records: xr.Dataset, weather: xr.Dataset) -> Sequence[str]:
    """For each station of `weather`, the id that it has in `records`, or an empty one."""
    ids = list(records["station"].values)
    if len(ids) == weather.sizes["station"] == 1 and weather.attrs.get("is_unnamed"):
        return ids
    names = {text: {name} for text, name in zip(ids, records["name"].values, strict=True) if name}
    return list(matches(weather["station"].values, ids, names))


def with_weather(records: xr.Dataset, weather: xr.Dataset) -> xr.Dataset:
    """`records` with the variables of `weather`, at its own stations and months.

    Ids match as they do between files of rain. A station that `weather` lacks has NaN.
    """
    partners = np.array(_partners(records, weather), dtype=object)
    is_shared = partners != ""
    if not is_shared.any():
        raise LmapError(
            f"The stations with {some(map(str, weather.data_vars))} "
            f"({some(weather['station'].values, 3)}) are none of those with rain "
            f"({some(records['station'].values, 3)}). Give both the same ids."
        )
    shared = weather.reset_coords(drop=True).isel(station=is_shared)
    shared = shared.assign_coords(station=partners[is_shared])
    shared = shared.reindex(station=records["station"].values, time=records["time"].values)
    variables = {name: (array.dims, array.values, array.attrs) for name, array in shared.items()}
    return records.assign(variables)
