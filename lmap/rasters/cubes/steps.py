"""The length of a cube's time steps: months, dekads, pentads, days or parts of a day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmap.core.windows import month_name
from lmap.errors import LmapError
from lmap.rasters.cubes.stack import Stack
from lmap.types import Array

_MINUTES_A_DAY = 1440


@dataclass(frozen=True)
class Step:
    """There are `per_month` steps in a month or, if that is 0, `per_day` in a day.

    Dekads and pentads have 10 and 5 days, but the last of a month runs to the month's end.
    """

    adjective: str
    per_month: int = 0
    per_day: int = 0

    def number_in(self, month_lengths: Array) -> Array:
        """How many steps make up months of so many days."""
        if self.per_month:
            return np.full(len(month_lengths), self.per_month)
        return month_lengths * self.per_day

    def part_of_month(self, day: Array) -> Array:
        """Which dekad or pentad each day lies in, from 0."""
        return np.asarray(np.minimum((day - 1) // (30 // self.per_month), self.per_month - 1))

    def days(self, day: Array, month_lengths: Array) -> Array:
        """The length of the steps that are dated on these days of their months."""
        if self.per_day:
            return np.full(len(day), 1 / self.per_day)
        usual = 30 // self.per_month
        part = self.part_of_month(day)
        return np.where(part == self.per_month - 1, month_lengths - usual * part, usual)


MONTHLY = Step("monthly", per_month=1)
DEKADAL = Step("dekadal", per_month=3)
PENTADAL = Step("pentadal", per_month=6)
DAILY = Step("daily", per_day=1)


def part_of_day(stacks: Sequence[Stack]) -> Step | None:
    """The step, if a stack has several at even times of each day."""
    for stack in stacks:
        if stack.minutes is None or 2 * len(np.unique(stack.dates, axis=0)) > len(stack.dates):
            continue
        times = np.unique(stack.minutes)
        if len(times) < 2:
            continue
        gap = int(np.diff(times).min())
        if _MINUTES_A_DAY % gap == 0:
            adjective = "hourly" if gap == 60 else f"{gap / 60:g}-hourly"
            return Step(adjective, per_day=_MINUTES_A_DAY // gap)
    return None


def first_days(numbers: Array) -> Array:
    """The day on which each dekad or pentad starts, from its number in its month."""
    length = 10 if numbers.max() <= DEKADAL.per_month else 5
    return 1 + length * (numbers - 1)


def _divides_months(step: Step, month: Array, day: Array) -> bool:
    """Whether the dates are one to a dekad or pentad, and on the same days of every month.

    The 73 pentads of a year, some of which lie in two months, are not.
    """
    part = step.part_of_month(day)
    if (np.diff(step.per_month * month + part) == 0).any():
        return False
    return all(len(np.unique(day[part == number])) == 1 for number in range(step.per_month - 1))


def step_of(month: Array, day: Array, name: str) -> Step:
    """The step of sorted, distinct dates."""
    same_month = np.diff(month) == 0
    if not same_month.any():
        if len(month) > 1 and np.diff(month).min() > 1:
            raise LmapError(
                f"{name} has a time step every {np.diff(month).min()} months or more. lmap needs "
                "monthly or daily records."
            )
        return MONTHLY
    if same_month.mean() < 0.25:
        raise LmapError(
            f"{name} is monthly, but has two steps in {month_name(month[1:][same_month][0])}. "
            "Remove one, or date each step within its own month."
        )
    gap = int(np.median(np.diff(day)[same_month]))
    if gap == 1:
        return DAILY
    for step in (DEKADAL, PENTADAL):
        if abs(gap - 30 // step.per_month) <= 1 and _divides_months(step, month, day):
            return step
    raise LmapError(
        f"{name} has a time step about every {gap} days, and its steps do not divide the months "
        "as 3 dekads or 6 pentads do. Give the monthly or daily version of the product."
    )
