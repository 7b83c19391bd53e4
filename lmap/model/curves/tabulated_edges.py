"""The many curves behind a map's bands, read in single precision from one table for each family."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from lmap.lmoments import fit
from lmap.model.curves.growth import rainy_moments
from lmap.types import Array

_SKEW_STEP = 0.004
_SKEWS = np.arange(-0.98, 0.9961, _SKEW_STEP)
# The log-odds of a rainy total's probability. The first stands for a probability of 0.
_ODDS_STEP = 0.0625
_LOG_ODDS = np.arange(-18, 8.1, _ODDS_STEP)


class _Table(NamedTuple):
    """Flat (skews, odds) quantiles of unit L-scale, and their rises along each axis and both."""

    quantile: Array
    by_skew: Array
    by_odds: Array
    by_both: Array


@cache
def _table(family: str) -> _Table:
    F = np.append(0, special.expit(_LOG_ODDS[1:]))
    quantile = np.maximum(fit(family, [0.0, 1.0, _SKEWS[:, None]]).ppf(F), -1e4)
    by_skew = np.diff(quantile, axis=0, append=quantile[-1:])
    by_odds = np.diff(quantile, axis=1, append=quantile[:, -1:])
    by_both = np.diff(by_skew, axis=1, append=by_skew[:, -1:])
    return _Table(*(part.astype("f4").ravel() for part in (quantile, by_skew, by_odds, by_both)))


class EdgeCurve:
    """`Growth.unbounded_quantile` of a three-parameter family, within a tenth of a point."""

    def __init__(self, values: Mapping[str, Array], family: str, wet_only: bool) -> None:
        zero, (l1, l2, l_skew) = rainy_moments(values, [family], wet_only)
        exists = (l2 > 0) & (np.abs(l_skew) < 1)
        row = (np.where(exists, l_skew, 0) - _SKEWS[0]) / _SKEW_STEP
        row = np.clip(row, 0, len(_SKEWS) - 1)
        self._table = _table(family)
        self._row_start = row.astype(np.intp) * len(_LOG_ODDS)
        self._row_fraction = (row - np.floor(row)).astype("f4")
        self._l1 = l1.astype("f4")
        self._l2 = np.where(exists, l2, np.nan).astype("f4")
        self._zero = np.zeros(1, "f4") if zero is None else np.nan_to_num(zero).astype("f4")

    def __call__(self, F: float) -> Array:
        """l1 + l2 * (q + u by_skew + v (by_odds + u by_both)), at the fractions u and v of a cell.

        Every step is in place, as a map with bands reads hundreds of these for each cell.
        """
        # The odds of a total among rainy totals are (F - zero) / (1 - F).
        rainy = np.float32(F) - self._zero
        column = np.log(np.maximum(rainy, np.float32(1e-30)))
        column -= np.float32(np.log1p(-F) + _LOG_ODDS[0])
        column *= np.float32(1 / _ODDS_STEP)
        np.clip(column, 0, len(_LOG_ODDS) - 1, out=column)
        whole_column = np.floor(column)
        cell = self._row_start + whole_column.astype(np.intp)

        quantile, by_skew, by_odds, by_both = (part.take(cell, mode="wrap") for part in self._table)
        by_both *= self._row_fraction
        by_both += by_odds
        by_both *= column - whole_column
        by_skew *= self._row_fraction
        quantile += by_skew
        quantile += by_both
        quantile *= self._l2
        quantile += self._l1

        rainless = rainy <= 0
        if rainless.any():
            np.minimum(quantile, 0, out=quantile, where=rainless)
        return np.asarray(quantile)
