"""Which years the records hold in full, which are under way, and which of them were asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lmap.core.feedback import count, some
from lmap.core.language import Words
from lmap.core.windows import YEAR, Window, month_name, window_totals
from lmap.settings.observed import ALL, LAST
from lmap.types import Array

# A month that under this share of the places report has not come in yet.
_REPORTING = 0.1


@dataclass(frozen=True)
class Year:
    """The total of `window` that starts in `year`, of which the first `months` are known."""

    window: Window
    year: int
    months: int

    @property
    def is_under_way(self) -> bool:
        return self.months < self.window.duration

    @property
    def first_month(self) -> int:
        """Counted from January of year 0."""
        return 12 * self.year + self.window.start_month - 1

    @property
    def last_month(self) -> int:
        """The last that is known."""
        return self.first_month + self.months - 1

    def words(self, say: Words) -> str:
        """
        >>> Year(Window(12, 10), 2011, 6).words(Words()), Year(Window(4, 5), 2019, 4).words(Words())
        ('2011/12', 'May to August 2019')
        """
        if self.window == YEAR:
            return str(self.year)
        if self.window.duration == 12:
            return f"{self.year}/{(self.year + 1) % 100:02d}"
        return say.span(self.first_month, self.first_month + self.window.duration - 1)

    def month(self, n: int) -> str:
        """The name of its nth month, counted from 1."""
        return month_name(self.first_month + n - 1)

    @property
    def label(self) -> str:
        """
        >>> Year(YEAR, 2019, 12).label, Year(Window(24, 4), 2018, 24).label
        ('2019', '2018-04/2020-03')
        """
        if self.window == YEAR:
            return str(self.year)
        return "/".join(dict.fromkeys([self.month(1), self.month(self.window.duration)]))

    def split(self, monthly: Array) -> tuple[Array, Array]:
        """(..., years): each year's total of the same first months, and of the same rest."""
        start = self.window.start_month
        years_later, rest_start = divmod(start - 1 + self.months, 12)
        rest = window_totals(monthly, Window(self.window.duration - self.months, rest_start + 1))
        beyond = np.full((*rest.shape[:-1], years_later), np.nan)
        rest = np.concatenate([rest, beyond], axis=-1)[..., years_later:]
        return window_totals(monthly, Window(self.months, start)), rest


def unbroken(monthly: Array, window: Window) -> Array:
    """(places, years): for how many months each total is known from its start without a gap."""
    years = monthly.shape[-1] // 12
    known = np.pad(np.isfinite(monthly), [(0, 0), (0, window.duration + 12)])
    is_unbroken = np.ones((len(monthly), years), bool)
    months = np.zeros((len(monthly), years), int)
    for month in range(window.start_month - 1, window.start_month - 1 + window.duration):
        is_unbroken &= known[:, month::12][:, :years]
        months += is_unbroken
    return months


def reporting(months: Array, window: Window) -> Array:
    """(years, duration): how many places have the first 1, 2, ... months, from `unbroken`."""
    return np.stack([(months > n).sum(axis=0) for n in range(window.duration)], axis=1)


@dataclass(frozen=True, eq=False)
class Calendar:
    """`counts` is as `reporting` gives it, and `by_month` counts the places that have each month.

    A map needs `least` of the places, each of which is a `noun`.
    """

    window: Window
    first_year: int
    counts: Array
    by_month: Array
    least: int
    noun: str

    def _end(self) -> int:
        """The last month that has come in, counted from the first January."""
        for month in np.flatnonzero(self.by_month >= self.least)[::-1]:
            if self.by_month[month] >= _REPORTING * self.by_month[max(month - 12, 0) :].max():
                return int(month)
        return -1

    def years(self) -> dict[int, Year]:
        """All that can be mapped. A year with gaps is under way only if the records end in it."""
        window = self.window
        end = self._end()
        years = {}
        for at, counts in enumerate(self.counts):
            passed = end - (12 * at + window.start_month - 1) + 1
            enough = counts >= self.least
            if passed < window.duration:
                enough &= counts >= _REPORTING * counts[0]
            if enough[-1] or (enough[0] and passed < window.duration):
                year = self.first_year + at
                years[year] = Year(window, year, int(enough.sum()))
        return years

    def lack(self, year: int) -> str:
        """Why a year is not among them."""
        at = year - self.first_year
        if not 0 <= at < len(self.counts):
            last = self.first_year + len(self.counts) - 1
            return f"the records run from {self.first_year} to {last}"
        having = count(int(self.counts[at, -1]), self.noun)
        span = Year(self.window, year, self.window.duration).label
        return f"every month of {span} is known at {having}, and a map needs {self.least}"

    def thinning(self, year: Year) -> str:
        """What to tell if most places that began the last year are missing from its map."""
        counts = self.counts[year.year - self.first_year]
        is_last = 12 * (year.year - self.first_year + 1) + self.window.duration > self._end() + 1
        if not is_last or 2 * counts[year.months - 1] >= counts[0]:
            return ""
        most = int((counts >= 2 / 3 * counts[0]).sum())
        return (
            f"Of the {count(int(counts[0]), self.noun)} that report {year.month(1)}, only "
            f"{counts[year.months - 1]:,} have every month up to {year.month(year.months)}, so "
            f"the map of {year.label} lacks the rest. {counts[most - 1]:,} reach "
            f"{year.month(most)}: --through {year.month(most)} maps that part from them (in a "
            "bulletin, --month)."
        )


def choose(held: Mapping[int, Year], asked: Sequence[int | str]) -> tuple[list[Year], list[int]]:
    """The years to map, and those that were named but are not held."""
    chosen = {year for year in asked if isinstance(year, int)}
    if ALL in asked:
        chosen |= set(held)
    if LAST in asked:
        chosen |= set([year for year, one in held.items() if not one.is_under_way][-1:])
        chosen |= set([year for year, one in held.items() if one.is_under_way][:1])
    return [held[year] for year in sorted(chosen & held.keys())], sorted(chosen - held.keys())


def spans(years: Sequence[int]) -> str:
    """
    >>> spans([1990, 1991, 1992, 2000])
    '1990-1992, 2000'
    """
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) != 1) + 1)
    return some((f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs), 8)
