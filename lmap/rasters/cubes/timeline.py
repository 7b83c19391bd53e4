"""Which month each time step belongs to, and how many millimetres its values stand for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cftime
import numpy as np

from lmap.core.feedback import count, some, warn
from lmap.core.units import DAY, MONTH, Units, parse_units
from lmap.core.windows import month_name
from lmap.errors import LmapError
from lmap.rasters.grid import Grid
from lmap.rasters.reader.products import StatedUnits
from lmap.rasters.reader.variables import refuse_bare_metres
from lmap.types import Array


class NotRain(LmapError):
    """A file of another variable. Among files of precipitation, it is skipped."""


@dataclass(frozen=True, eq=False)
class Stack:
    """The time steps of one file or array.

    `dates` is (steps, 3): year, month and day. `read` takes slices of steps, rows and columns,
    and gives floats with NaN for no value. `chunks` is the size of what is stored together.
    """

    name: str
    grid: Grid
    dates: Array
    calendar: str
    units: StatedUnits
    chunks: tuple[int, int, int]
    is_double: bool
    read: Callable[[slice, slice, slice], Array]


_LONGEST_GAP = 1200  # months
_EXAMPLES = "such as --units mm (in each time step), mm/day or 'kg m-2 s-1'"


@dataclass(frozen=True, eq=False)
class Timeline:
    """The steps of whole months, in order of time. Months count from January of year 0.

    For each step: its `stack`, its `position` there, its `month` and its `factor` to mm.
    """

    is_daily: bool
    stack: Array
    position: Array
    month: Array
    factor: Array


def units_of(stack: Stack, given: str | None, is_daily: bool) -> Units:
    text = given or stack.units.text
    if not text:
        raise LmapError(f"{stack.name} does not state its units. Give them, {_EXAMPLES}.")
    if (units := parse_units(text)) is None:
        if given:
            raise LmapError(f"--units cannot be {given}: give a depth or a rate, {_EXAMPLES}.")
        raise LmapError(
            f"{stack.name} is in {text!r}, which is no depth or rate of precipitation that lmap "
            f"knows. Choose another --variable, or give the units, {_EXAMPLES}."
        )
    if not given:
        refuse_bare_metres(units, text, stack.name, is_daily=is_daily)
    return units


def _is_daily(month: Array, day: Array, name: str) -> bool:
    """Of sorted, distinct dates."""
    same_month = np.diff(month) == 0
    if not same_month.any():
        if len(month) > 1 and np.diff(month).min() > 1:
            raise LmapError(
                f"{name} has a time step every {np.diff(month).min()} months or more. lmap needs "
                "monthly or daily records."
            )
        return False
    if same_month.mean() < 0.25:
        raise LmapError(
            f"{name} is monthly, but has two steps in {month_name(month[1:][same_month][0])}. "
            "Remove one, or date each step within its own month."
        )
    if (gap := int(np.median(np.diff(day)[same_month]))) > 1:
        raise LmapError(
            f"{name} has a time step about every {gap} days. lmap needs monthly or daily records: "
            "sum these to months first, for instance with cdo monsum."
        )
    return True


def _lengths(month: Array, calendar: str) -> Array:
    months, where = np.unique(month, return_inverse=True)
    starts = (cftime.datetime(m // 12, m % 12 + 1, 1, calendar=calendar) for m in months.tolist())
    return np.array([start.daysinmonth for start in starts])[where]


def _factors(units: Units, lengths: Array, is_daily: bool) -> Array:
    days = np.ones(len(lengths)) if is_daily else lengths
    if units.per is None:
        return np.full(len(days), units.millimetres)
    per_day = 1 / lengths if units.per == MONTH else DAY / float(units.per)
    return np.asarray(units.millimetres * (days * per_day))


def _report_gaps(whole: Array, seen: Array) -> None:
    """A partial first or last month is usual. A hole in between is worth a warning."""
    if len(whole) > 1 and np.diff(whole).max() > _LONGEST_GAP:
        before, after = whole[np.diff(whole).argmax() :][:2]
        raise LmapError(
            f"The cube has nothing between {month_name(before)} and {month_name(after)}. Correct "
            "the stray date, or choose the years with --period."
        )
    if len(lost := np.setdiff1d(np.arange(whole[0], whole[-1]), whole)):
        why = "lack days" if np.isin(lost, seen).any() else "are absent"
        warn(
            f"In the cube {count(len(lost), 'month')} {why} and count as missing: "
            f"{some(map(month_name, lost))}."
        )


def timeline(
    stacks: Sequence[Stack], units: str | None, period: tuple[int, int] | None, name: str
) -> Timeline:
    stack = np.concatenate([np.full(len(s.dates), at) for at, s in enumerate(stacks)])
    position = np.concatenate([np.arange(len(s.dates)) for s in stacks])
    year, month, day = np.concatenate([s.dates for s in stacks]).T
    month = 12 * year + month - 1
    order = np.lexsort([day, month])
    if len(twice := np.flatnonzero(np.diff((32 * month + day)[order]) == 0)):
        first, second = order[twice[0] : twice[0] + 2]
        where = " and ".join(dict.fromkeys(stacks[stack[at]].name for at in (first, second)))
        raise LmapError(
            f"{where}: two time steps are dated {month_name(month[first])}-{day[first]:02d}. "
            "Remove repeated steps, and sum hourly ones to days, for instance with cdo daysum."
        )
    is_daily = _is_daily(month[order], day[order], name)
    lengths, factor = np.empty(len(month), dtype=int), np.empty(len(month))
    start = 0
    for one in stacks:
        own = slice(start, start := start + len(one.dates))
        lengths[own] = _lengths(month[own], one.calendar)
        factor[own] = _factors(units_of(one, units, is_daily), lengths[own], is_daily)
    if len(wrong := np.flatnonzero(day > lengths)):
        date = f"{month_name(month[wrong[0]])}-{day[wrong[0]]:02d}"
        raise LmapError(f"{stacks[stack[wrong[0]]].name}: there is no date {date}. Rename it.")
    kept = np.bincount(month - month.min())[month - month.min()] == (lengths if is_daily else 1)
    if not kept.any():
        raise LmapError(f"No month of {name} has all of its days, so none has a total.")
    if period:
        covered = f"{year[kept].min()}-{year[kept].max()}"
        kept &= (year >= period[0]) & (year <= period[1])
        if not kept.any():
            raise LmapError(f"--period misses {name}, which runs {covered}.")
    order = order[kept[order]]
    _report_gaps(np.unique(month[order]), month)
    return Timeline(is_daily, stack[order], position[order], month[order], factor[order])
