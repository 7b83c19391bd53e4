"""The dates of time steps, in any CF calendar."""

import re
from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from lmap.errors import LmapError
from lmap.rasters.reader.axes import WRITTEN_DATE
from lmap.types import Array

_CALENDARS = {"360": "360_day", "365": "noleap", "gregorian": "standard", "": "standard"}
_DAYS = {"second": 1 / 86400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "month": 30.0}
_JULIAN_DAY_OF_1970 = 2440587.5


@dataclass(frozen=True, eq=False)
class Dates:
    """`distinct` has a row of year, month and day for each different time. `index` has the shape
    of the time variable and points into it, with -1 where a time is missing. `days` is the usual
    length of a step, if the file has bounds. `minutes` is the time of day of each row."""

    distinct: Array
    index: Array
    calendar: str
    days: float | None
    minutes: Array


def _bounds(time: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray | None:
    bounds = dataset.get(str((time.encoding | time.attrs).get("bounds", "")))
    if bounds is None or not {*time.dims} < {*bounds.dims}:
        return None
    bounds = bounds.transpose(*time.dims, ...)
    kinds = {bounds.dtype.kind, time.dtype.kind}
    fits = bounds.shape == (*time.shape, 2) and (len(kinds) == 1 or kinds <= {*"fiu"})
    return bounds if fits else None


def _days(ends: Array, units: str) -> float | None:
    lengths = (ends[..., 1] - ends[..., 0]).ravel()
    if lengths.dtype.kind in "mO":
        return float(pd.to_timedelta(lengths).median() / pd.Timedelta(days=1))
    unit = units.strip().lower().split(" since ")[0].rstrip("s")
    return float(pd.Series(lengths).median()) * _DAYS[unit] if unit in _DAYS else None


def _written(stamps: Array) -> Array:
    """Dates that are spelt out, as GPCC's 20030201.0 is."""
    texts = [
        stamp.decode() if isinstance(stamp, bytes) else str(stamp) for stamp in stamps.tolist()
    ]
    rows = []
    for text in texts:
        if not (date := WRITTEN_DATE.fullmatch(text)):
            raise ValueError(f"one is {text}")
        rows.append((int(date[1]), int(date[2]), int(date[3] or 1) or 1, 0))
    return np.array(rows)


def _decoded(stamps: Array, units: str, calendar: str) -> tuple[Array, str]:
    """Rows of year, month, day and minute of the day, and their calendar."""
    if stamps.dtype.kind == "M":
        stamps = stamps.astype("datetime64[s]").tolist()
        calendar = "proleptic_gregorian"
    elif hasattr(stamps[0], "month"):
        calendar = getattr(stamps[0], "calendar", "") or "standard"
    elif units.lower() == "julian_day":
        return _decoded(stamps - _JULIAN_DAY_OF_1970, "days since 1970-01-01", "standard")
    elif " since " not in units.lower():
        cftime.datetime(2000, 1, 1, calendar=calendar)  # refuses an unknown calendar
        return _written(stamps), calendar
    elif start := re.match(r"\s*months? +since +(\d+)-(\d+)", units, re.IGNORECASE):
        months = 12 * int(start[1]) + int(start[2]) - 1 + np.floor(stamps + 1e-3).astype(int)
        ones = np.ones_like(months)
        # Such files say "360" only to make their months equally long; the rain is real.
        return np.column_stack([months // 12, months % 12 + 1, ones, 0 * ones]), "standard"
    else:
        stamps = cftime.num2date(stamps, units, calendar)
    return np.array([(date.year, date.month, date.day, _minute(date)) for date in stamps]), calendar


def _minute(date: Any) -> int:
    if not hasattr(date, "hour"):
        return 0
    return int(60 * date.hour + date.minute + round(date.second / 60))


def dates_of(
    time: xr.DataArray,
    dataset: xr.Dataset,
    name: str,
    *,
    by_start: bool = False,
    gaps: bool = False,
) -> Dates:
    """A step with bounds is dated by their middle or start: some models stamp a month at its end.

    With `gaps` some times may be missing, as in stations' series of unequal length.
    """
    about = time.encoding | time.attrs
    calendar = str(about.get("calendar", "standard")).lower()
    units = str(about.get("units", ""))
    days = None
    try:
        values = time.values
        if (bounds := _bounds(time, dataset)) is not None:
            ends = bounds.values
            if ends.dtype.kind == "f" and np.isinf(ends).any():
                raise ValueError("some are infinite")
            if " since " in str(bounds.attrs.get("units", "")):
                units = str(bounds.attrs["units"])
            values = ends[..., 0]
            days = _days(ends, units)
            if not by_start and " as %" not in units:
                values = values + (ends[..., 1] - values) / 2
        index, stamps = pd.factorize(np.ravel(values))
        if not len(stamps) or (index.min() < 0 and not gaps):
            raise ValueError("some are missing")
        with np.errstate(invalid="ignore"):
            distinct, calendar = _decoded(stamps, units, _CALENDARS.get(calendar, calendar))
        if not (distinct[:, 0] >= 0).all() or distinct[:, 0].max() > 9999:
            raise ValueError("their years are beyond 0 to 9999")
    except (ValueError, TypeError, AttributeError, OverflowError, KeyError) as error:
        raise LmapError(
            f"{name}: its times, in {units or 'no units'!r}, are not dates ({error}). They need "
            "CF units, such as 'days since 1981-01-01'."
        ) from None
    return Dates(distinct[:, :3], index.reshape(time.shape), calendar, days, distinct[:, 3])
