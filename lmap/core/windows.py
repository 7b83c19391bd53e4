"""A window: the months that are summed into one total each year."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from lmap.core.language import Words
from lmap.types import Array


@dataclass(frozen=True, order=True)
class Window:
    duration: int = 12
    start_month: int = 1

    @property
    def name(self) -> str:
        """
        >>> Window(3, 5).name
        '03m_from_05'
        """
        return f"{self.duration:02d}m_from_{self.start_month:02d}"

    @property
    def months(self) -> list[int]:
        """Its calendar months in order, counted from 0 and repeated beyond a year."""
        return [(self.start_month - 1 + step) % 12 for step in range(self.duration)]

    @property
    def span(self) -> int:
        """How many successive years' windows can share a month."""
        return ceil(self.duration / 12)

    @property
    def autocorrelation(self) -> tuple[float, ...]:
        """The share of its months that it has in common with the windows 1, 2, ... years on."""
        return tuple(1 - 12 * lag / self.duration for lag in range(1, self.span))

    def holds(self, other: "Window") -> bool:
        """Whether a shorter window, in some year, lies wholly inside this one."""
        offset = (other.start_month - self.start_month) % 12
        return other != self and offset + other.duration <= self.duration


YEAR = Window()


def month_name(month: int) -> str:
    """
    >>> month_name(12 * 1981 + 1)
    '1981-02'
    """
    return f"{month // 12:04d}-{month % 12 + 1:02d}"


def month_number(name: str) -> int:
    """The reverse of `month_name`.

    >>> divmod(month_number("1981-02"), 12)
    (1981, 1)
    """
    return 12 * int(name[:4]) + int(name[5:]) - 1


def window_totals(monthly: Array, window: Window) -> Array:
    """Sum (..., months) that cover whole calendar years into (..., years).

    A total belongs to the year in which its window starts, and is NaN if any month is.
    """
    years = monthly.shape[-1] // 12
    beyond = np.full((*monthly.shape[:-1], window.duration + 12), np.nan)
    padded = np.concatenate([monthly, beyond], axis=-1)
    first = window.start_month - 1
    total = np.zeros((*monthly.shape[:-1], years))
    for month in range(first, first + window.duration):
        total += padded[..., month::12][..., :years]
    return total


def window_words(window: Window, language: str = "en") -> str:
    """
    >>> window_words(Window(3, 5)), window_words(Window(1, 5), "es")
    ('3-month totals from May', 'totales de mayo')
    """
    say = Words(language)
    month = say.month(window.start_month)
    if window.duration == 1:
        return say("totals of {month}", month=month)
    return say("{n}-month totals from {month}", n=window.duration, month=month)
