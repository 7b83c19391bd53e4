"""What one file or sheet says: a value for each station and day, month or year."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lmap.core.variables import PRECIPITATION, Variable
from lmap.errors import LmapError
from lmap.records import dates
from lmap.records.account import Excerpt
from lmap.types import Array

MOST_STATIONS = 100_000
SAMPLE_SIZE = 50_000


@dataclass(frozen=True, eq=False)
class Readings:
    """`values` has the columns step, station, period, value and line, for known values.

    `step` is DAY, MONTH or YEAR, `station` indexes `ids`, and `period` counts from 1970.
    A daily value may have a `span`, the days over which it gathered, or be `pending`, when a
    later day holds its rain. `places` is indexed by id, which may repeat. `aliases` are other
    names that a list of stations may use for a file's only station. An `unnamed` station has
    the name of its file or sheet for an id. If ids are `only_names`, which two stations may share,
    `places` has a row for each, and one id may be there for each of its places.
    Values are in the `variable`'s own unit, and were written in `unit`. A table `is_across` if it
    has a column for each station. If some days are already summed, `sample` has values as read.
    `path` is that of the file, and `titled_id` what a title seems to call an unnamed station.
    `flagged` lists the values that the publisher's flags took away, as `values` would have.
    """

    name: str
    ids: Array
    values: pd.DataFrame
    remarks: list[str]
    places: pd.DataFrame | None = None
    aliases: list[str] = field(default_factory=list)
    unnamed: bool = False
    only_names: bool = False
    variable: Variable = PRECIPITATION
    unit: str = ""
    is_across: bool = False
    is_noaa: bool = False
    path: str = ""
    titled_id: str = ""
    excerpt: Excerpt | None = None
    flagged: pd.DataFrame | None = None
    sample: pd.DataFrame | None = None


DAY, MONTH, YEAR = range(3)


def check_stations(number: int, name: str) -> None:
    if number > MOST_STATIONS:
        raise LmapError(
            f"{name}: {number:,} stations, and lmap reads at most {MOST_STATIONS:,}. Check which "
            "column is the station (--columns station=HEADING), or split the records by area."
        )


def known_values(value: Array, **columns: Array | int) -> pd.DataFrame:
    """A row for each cell of `value` that is not NaN, with the other arrays broadcast over it."""
    known = ~np.isnan(value)
    found = {
        name: np.broadcast_to(cells, value.shape)[known].astype(np.int32)
        for name, cells in columns.items()
    }
    return pd.DataFrame({**found, "value": value[known]}, copy=False)


def years_of(values: pd.DataFrame) -> Array:
    step, period = values["step"].to_numpy(), values["period"].to_numpy()
    year = np.where(step == YEAR, period, period // 12)
    if (daily := step == DAY).any():
        year[daily] = dates.month_of_day(period[daily]) // 12
    return np.asarray(1970 + year)


def months_of(values: pd.DataFrame) -> Array:
    """Each value's month, counted from 1970. That of a year's total is January."""
    step = values["step"].to_numpy()
    period = values["period"].to_numpy()
    return np.select([step == DAY, step == YEAR], [dates.month_of_day(period), 12 * period], period)


def dekad_days(when: dates.When) -> tuple[Array, Array] | None:
    """The last day and the length of each dekad, if all dates are their first or last days."""
    seen = set(pd.unique(when.day.ravel()).tolist())
    if not (seen == {1, 11, 21} or {10, 20} < seen <= {10, 20, 28, 29, 30, 31}):
        return None
    months = dates.month_number(when.year, when.month)
    first = 10 * np.minimum((when.day - 1) // 10, 2) + 1
    last = np.where(first == 21, dates.days_in(months), first + 9)
    return dates.first_day(months) + last - 1, last - first + 1


def _station_months(station: Array, when: dates.When) -> Array:
    """A key for each value's station and month."""
    if station.shape != when.day.shape:  # all stations have the same dates
        station = np.zeros((1, 1), int)
    return np.asarray((station.astype(np.int64) << 16) + dates.month_number(when.year, when.month))


def _has_days(station: Array, when: dates.When) -> bool:
    """Whether some station has two days of one month."""
    if (when.day == when.day.flat[0]).all():
        return False
    keys = _station_months(station, when)
    return len(pd.unique((32 * keys + when.day).ravel())) > len(pd.unique(keys.ravel()))


def step_of(station: Array, when: dates.When) -> str:
    """Whether values with these stations and dates are daily, monthly or annual."""
    if not when.month.any():
        return "year"
    if not when.day.any():
        return "month"
    top = slice(MOST_STATIONS + 1)  # these rows nearly always show that a large table is daily
    first = dates.When(when.year[top], when.month[top], when.day[top])
    if _has_days(station[top], first) or _has_days(station, when):
        return "day"
    months, day = np.broadcast_arrays(dates.month_number(when.year, when.month), when.day)
    seen = len(pd.unique(_station_months(station, when).ravel()))
    at_ends = (day == 1).all() or (day == dates.days_in(months)).all()
    central = (np.abs(day - 15.5) < 2).all() and len(np.unique(months)) > 1
    if not (at_ends or central) and seen < 6:
        return "day"
    marks = set(np.unique(100 * (months % 12 + 1) + day))
    return "year" if marks in ({101}, {1231}) and len(np.unique(months)) > 2 else "month"


def periods(when: dates.When, step: str) -> tuple[Array, Array, Array | float]:
    """Each value's index in `STEPS`, its period, and the days in that."""
    months = dates.month_number(when.year, np.maximum(when.month, 1))
    if step == "day":
        return np.array(DAY), dates.first_day(months) + when.day - 1, 1.0
    annual = (when.month == 0) | (step == "year")
    january = months - months % 12
    in_year = dates.first_day(january + 12) - dates.first_day(january)
    return (
        np.where(annual, YEAR, MONTH),
        np.where(annual, months // 12, months),
        np.where(annual, in_year, dates.days_in(months)),
    )
