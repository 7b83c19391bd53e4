"""What the fits of all indices share. Years run along the first axis of every array of totals."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from enum import IntFlag
from functools import reduce
from typing import Any, ClassVar, Self

import numpy as np

from lmap.lmoments.samples import precision_of
from lmap.types import Array

LEAST_TOTALS = 5
# With all totals but one alike, the L-skewness is 1 to within rounding, and no family has that.
MOST_L_SKEW = 0.999
_VALUES_AT_ONCE = 1 << 17  # few enough to stay in the processor's cache


class QualityFlag(IntFlag):
    """Why a value of the index needs care. The first two belong to a calendar month's fit."""

    MOSTLY_DRY = 1
    FEW_RAINY = 2
    OUTSIDE_FIT = 4
    FAR_FROM_GAUGES = 8


# Travels with the flags as far as the maps, and is never written.
NO_CATEGORY = 128


@dataclass(frozen=True)
class Stored:
    """The type and the attributes of an array in a NetCDF file."""

    dtype: str
    attrs: Mapping[str, Any]


STORED_TOTALS = Stored("i2", {"long_name": "Totals fitted"})


@dataclass(frozen=True, eq=False)
class IndexFit(ABC):
    """A distribution for each series of totals. All arrays have the shape of one year's totals.

    `totals` counts what was fitted, and `flags` are those that hold for all of a series.
    """

    totals: Array
    flags: Array

    # The fields as a file holds them, in the order of the table's columns.
    STORED: ClassVar[Mapping[str, Stored]]

    @property
    @abstractmethod
    def exists(self) -> Array:
        """Where there were enough totals, and they varied."""

    @property
    @abstractmethod
    def skewness(self) -> Array:
        """Or a measure like it. Fits that are close in it share the simulations of their test."""

    @abstractmethod
    def normal_scores(self, totals: Array) -> Array:
        """The normal quantile of each total's probability, which may be infinite."""

    @abstractmethod
    def is_outside(self, totals: Array) -> Array:
        """Which totals lie beyond an end of the distribution."""

    @abstractmethod
    def probabilities(self, totals: Array) -> Array:
        """F(total) for a test of the fit; NaN for totals that F was not fitted to."""

    @abstractmethod
    def impossible_fields(self) -> list[str]:
        """The fields with values that no fit can have, as in a damaged file."""

    def _few_years_at_once(self, totals: Array) -> list[slice]:
        step = max(_VALUES_AT_ONCE // max(self.totals.size, 1), 1)
        return [slice(start, start + step) for start in range(0, len(totals), step)]

    def score(self, totals: Array, bound: float) -> Array:
        """The index, in single precision. It is NaN only where the total or the fit is missing."""
        index = np.empty(totals.shape, "f4")
        for years in self._few_years_at_once(totals):
            np.clip(self.normal_scores(totals[years]), -bound, bound, out=index[years])
        return index

    def quality_flags(self, totals: Array) -> Array:
        """Each total's flags: those of its fit, and whether the fitted range leaves it out."""
        flags = np.empty(totals.shape, "u1")
        for years in self._few_years_at_once(totals):
            outside = self.is_outside(totals[years]).view("u1") * QualityFlag.OUTSIDE_FIT.value
            np.bitwise_or(self.flags, outside, out=flags[years])
        return flags

    def at(self, places: Array) -> Self:
        """The fits of some of the places, which run along the last axis."""
        chosen = {field.name: getattr(self, field.name)[..., places] for field in fields(self)}
        return replace(self, **chosen)


def _moving_sums(monthly: Array, scale: int, out: Array) -> None:
    """The sum of the `scale` months that begin with each month, as far as there are so many.

    Sums of 1, 2, 4, ... months are combined, one for each binary digit of `scale`. Differences of
    a cumulative sum would lose digits, and would depend on where the record starts.
    """
    sums = monthly  # of `width` months
    width = 1
    parts = []
    months_taken = 0
    while months_taken < scale:
        if scale & width:
            parts.append(sums[months_taken : months_taken + len(out)])
            months_taken += width
        if months_taken < scale:
            sums = sums[:-width] + sums[width:]
            width *= 2
    *earlier, last = parts
    np.add(reduce(np.add, earlier) if earlier else 0, last, out=out)


def running_totals(monthly: Array, scale: int) -> Array:
    """(year, month, ...) sums of the `scale` months that end there; NaN if one is unknown.

    `monthly` is (month, ...) over whole years. At a scale of 1 the result may be a view of it.

    >>> running_totals(np.arange(12.0), 3)[0, :5].tolist()
    [nan, nan, 3.0, 6.0, 9.0]
    """
    by_year = (len(monthly) // 12, 12, *monthly.shape[1:])
    series = np.ascontiguousarray(monthly, precision_of(monthly))
    if scale == 1:
        return series.reshape(by_year)
    totals = np.empty_like(series)
    totals[: scale - 1] = np.nan
    if scale <= len(series):
        _moving_sums(series, scale, out=totals[scale - 1 :])
    return totals.reshape(by_year)


def has_any(totals: Array) -> Array:
    """Which series have a known value. Most do in the middle, so only the others are searched."""
    is_known = np.isfinite(totals[len(totals) // 2])
    if not is_known.all():
        is_known = np.isfinite(np.fmax.reduce(totals, axis=0))
    return np.asarray(is_known)


def usually_rainless(totals: Array, flags: Array) -> Array:
    """Which totals are zero where that is usual, and so neither a drought nor a wet spell."""
    is_mostly_dry = flags & QualityFlag.MOSTLY_DRY.value > 0
    return np.asarray((totals == 0) & is_mostly_dry)


def map_flags(totals: Array, flags: Array) -> Array:
    """The flags, with `NO_CATEGORY` added for the maps."""
    return np.asarray(flags | usually_rainless(totals, flags) * np.uint8(NO_CATEGORY))
