"""Which month each time step belongs to, and what it adds to that month's value."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import cftime
import numpy as np

from lmap.core.feedback import count, note, some, warn
from lmap.core.variables import TMAX, TMIN, Variable
from lmap.core.windows import month_name
from lmap.errors import LmapError
from lmap.rasters.cubes.conversion import conversion_of
from lmap.rasters.cubes.selection import Selection
from lmap.rasters.cubes.stack import Stack
from lmap.rasters.cubes.steps import DAILY, Step, first_days, part_of_day, step_of
from lmap.types import Array

_LONGEST_GAP = 1200  # months
_REAL_CALENDARS = ("standard", "proleptic_gregorian")


class NothingToRead(LmapError):
    """The files have no month with a value in the area and the years that were asked for."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """The steps of whole months, in order of time. Months count from January of year 0.

    The arrays are (steps,). Each step lies at a `position` in a `stack`, and belongs to a `month`,
    whose value is the sum over its steps of weight x (factor x written value + offset).
    """

    step: Step
    stack: Array
    position: Array
    month: Array
    factor: Array
    offset: Array
    weight: Array


@dataclass(frozen=True, eq=False)
class _Stamps:
    """Where each time step is stored, and its date. All are (steps,)."""

    stack: Array
    position: Array
    month: Array
    day: Array
    minute: Array
    month_length: Array

    def __getitem__(self, chosen: Array) -> "_Stamps":
        return _Stamps(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def date(self, index: int) -> str:
        return f"{month_name(self.month[index])}-{self.day[index]:02d}"

    @property
    def steps_in_month(self) -> Array:
        """How many steps share each step's month."""
        _, where, counts = np.unique(self.month, return_inverse=True, return_counts=True)
        return np.asarray(counts[where])


def _month_lengths(month: Array, calendar_name: str) -> Array:
    months, where = np.unique(month, return_inverse=True)
    lengths = [
        cftime.datetime(number // 12, number % 12 + 1, 1, calendar=calendar_name).daysinmonth
        for number in months.tolist()
    ]
    return np.array(lengths)[where]


def _stamps(stacks: Sequence[Stack]) -> _Stamps:
    """Of all the stacks, in order of time."""
    columns = []
    for number, stack in enumerate(stacks):
        year, month, day = stack.dates.T
        month = 12 * year + month - 1
        minute = np.zeros_like(day) if stack.minutes is None else stack.minutes
        lengths = _month_lengths(month, stack.calendar)
        columns.append(
            [np.full_like(day, number), np.arange(len(day)), month, day, minute, lengths]
        )
    stamps = _Stamps(*np.concatenate(columns, axis=1))
    if all(stack.product and stack.product.numbers_steps for stack in stacks):
        stamps = replace(stamps, day=first_days(stamps.day))
    return stamps[np.lexsort([stamps.minute, stamps.day, stamps.month])]


def _in_period(stamps: _Stamps, selection: Selection, name: str) -> _Stamps:
    if not selection.period:
        return stamps
    first, last = selection.period
    year = stamps.month // 12
    inside = (year >= first) & (year <= last)
    # A lone day or dekad at the period's edge would pass for a month.
    is_lone_part = inside.sum() == 1 and np.median(stamps.steps_in_month) >= 3
    if not inside.any() or is_lone_part:
        raise NothingToRead(
            f"{selection.period_name} misses {name}, which runs {year[0]}-{year[-1]}."
        )
    return stamps[inside]


def _without_short_days(stamps: _Stamps, stacks: Sequence[Stack]) -> _Stamps:
    """A file's last day may lack its last hour. The next file, if there is one, has it whole."""
    last_positions = np.array(
        [len(stack.dates) - 1 if stack.ends_early else -1 for stack in stacks]
    )
    is_short = stamps.position == last_positions[stamps.stack]
    date = 32 * stamps.month + stamps.day
    return stamps[~(is_short & np.isin(date, date[~is_short]))]


def _check_dates(stamps: _Stamps, stacks: Sequence[Stack], *, by_minute: bool) -> None:
    repeated = (np.diff(stamps.month) == 0) & (np.diff(stamps.day) == 0)
    if by_minute:
        repeated &= np.diff(stamps.minute) == 0
    if repeated.any():
        first = int(repeated.argmax())
        names = dict.fromkeys(stacks[number].name for number in stamps.stack[first : first + 2])
        raise LmapError(
            f"{' and '.join(names)}: two time steps are dated {stamps.date(first)}. Remove "
            "repeated steps, or sum hourly ones to days, for instance with cdo daysum."
        )
    too_late = stamps.day > stamps.month_length
    if too_late.any():
        first = int(too_late.argmax())
        name = stacks[stamps.stack[first]].name
        raise LmapError(f"{name}: there is no date {stamps.date(first)}. Rename it.")


def _short_decembers(stamps: _Stamps, stacks: Sequence[Stack]) -> Array:
    """Which daily steps lie in a December that has 30 days by design.

    Daymet keeps 29 February and drops 31 December of leap years. A subset often loses the
    product's name, so two such years and no whole leap year are taken as the same sign.
    """
    years = np.unique(stamps.month // 12).tolist()
    decembers = [12 * year + 11 for year in years if calendar.isleap(year)]
    in_december = np.isin(stamps.month, decembers)
    is_short = in_december & (stamps.steps_in_month == 30)
    is_known = all(stack.product and stack.product.has_365_days for stack in stacks)
    is_evident = is_known or len(np.unique(stamps.month[is_short])) >= 2
    is_real = all(stack.calendar in _REAL_CALENDARS for stack in stacks)
    if is_real and is_evident and not (stamps.day[in_december] == 31).any():
        return np.asarray(is_short)
    return np.zeros_like(is_short)


def _report_gaps(whole: Array, seen: Array, period_name: str) -> None:
    """A partial first or last month is usual. A hole in between is worth a warning."""
    if len(whole) > 1 and np.diff(whole).max() > _LONGEST_GAP:
        before = np.diff(whole).argmax()
        raise LmapError(
            f"The cube has nothing between {month_name(whole[before])} and "
            f"{month_name(whole[before + 1])}. Correct the stray date, or choose the years with "
            f"{period_name}."
        )
    lost = np.setdiff1d(np.arange(whole[0], whole[-1]), whole)
    if len(lost):
        why = "lack days" if np.isin(lost, seen).any() else "are absent"
        warn(
            f"In the cube {count(len(lost), 'month')} {why} and count as missing: "
            f"{some(map(month_name, lost))}."
        )


def timeline(
    stacks: Sequence[Stack], selection: Selection, variable: Variable, name: str
) -> Timeline:
    """Only the steps within the selection's period are checked and kept."""
    stamps = _without_short_days(_in_period(_stamps(stacks), selection, name), stacks)
    step = part_of_day(stacks)
    _check_dates(stamps, stacks, by_minute=step is not None)
    step = step or step_of(stamps.month, stamps.day, name)
    if step.per_day > 1 and variable in (TMAX, TMIN):
        raise LmapError(
            f"{name} is {step.adjective}, so its mean is not that of the daily {variable.title}. "
            "Take each day's extreme first, for instance with cdo daymax or daymin."
        )

    days = step.days(stamps.day, stamps.month_length)
    factor = np.empty(len(days))
    offset = np.empty(len(days))
    by_stack = np.argsort(stamps.stack, kind="stable")
    for steps in np.split(by_stack, np.flatnonzero(np.diff(stamps.stack[by_stack])) + 1):
        stack = stacks[stamps.stack[steps[0]]]
        lengths = stamps.month_length[steps]
        conversion = conversion_of(stack, selection, variable, step, days[steps], lengths)
        factor[steps] = conversion.factor
        offset[steps] = conversion.offset

    weight = np.ones(len(days)) if variable.is_summed else days / stamps.month_length
    is_whole = stamps.steps_in_month == step.number_in(stamps.month_length)
    if step == DAILY and (is_short := _short_decembers(stamps, stacks)).any():
        note(f"{name} has no 31 December in leap years, as in Daymet; 30 days stand for the 31.")
        weight[is_short] *= 31 / 30
        is_whole |= is_short
    if not is_whole.any():
        raise NothingToRead(f"No month of {name} has all of its days, so none has a value.")
    kept = stamps[is_whole]
    _report_gaps(np.unique(kept.month), stamps.month, selection.period_name)
    return Timeline(
        step=step,
        stack=kept.stack,
        position=kept.position,
        month=kept.month,
        factor=factor[is_whole],
        offset=offset[is_whole],
        weight=weight[is_whole],
    )
