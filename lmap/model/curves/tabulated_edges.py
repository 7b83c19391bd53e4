"""The many curves behind a map's bands, read in single precision from one table for each family."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy import special

from lmap.lmoments import fit
from lmap.model.curves.growth import rainy_moments
from lmap.types import Array

_SKEW_STEP, _ODDS_STEP = 0.004, 0.0625
_SKEWS = np.arange(-0.98, 0.9961, _SKEW_STEP)
_LOG_ODDS = np.arange(
    -18, 8.1, _ODDS_STEP
)  # of a rainy total's probability; the first stands for 0


@cache
def _table(family: str) -> tuple[Array, Array, Array, Array]:
    """Flat (skews, odds): quantiles of unit L-scale, and their rises along each axis and both."""
    F = np.append(0, special.expit(_LOG_ODDS[1:]))
    values = np.maximum(fit(family, [0.0, 1.0, _SKEWS[:, None]]).ppf(F), -1e4)
    by_skew = np.diff(values, axis=0, append=values[-1:])
    by_odds, by_both = (np.diff(v, axis=1, append=v[:, -1:]) for v in (values, by_skew))
    first, second, third, fourth = (
        v.astype("f4").ravel() for v in (values, by_skew, by_odds, by_both)
    )
    return first, second, third, fourth


class EdgeCurve:
    """`Growth.unbounded_quantile` of a three-parameter family, within a tenth of a point."""

    def __init__(self, values: Mapping[str, Array], family: str, wet_only: bool) -> None:
        zero, (mean, scale, skew) = rainy_moments(values, [family], wet_only)
        exists = (scale > 0) & (np.abs(skew) < 1)
        row = np.clip((np.where(exists, skew, 0) - _SKEWS[0]) / _SKEW_STEP, 0, len(_SKEWS) - 1)
        self._table, self._start = _table(family), row.astype(np.intp) * len(_LOG_ODDS)
        self._part = (row - np.floor(row)).astype("f4")
        self._mean, self._scale = mean.astype("f4"), np.where(exists, scale, np.nan).astype("f4")
        self._zero = np.zeros(1, "f4") if zero is None else np.nan_to_num(zero).astype("f4")

    def __call__(self, F: float) -> Array:
        # The odds of a total among rainy totals are (F - zero) / (1 - F).
        rainy = np.float32(F) - self._zero
        column = np.log(np.maximum(rainy, np.float32(1e-30)))
        column -= np.float32(np.log1p(-F) + _LOG_ODDS[0])
        column *= np.float32(1 / _ODDS_STEP)
        np.clip(column, 0, len(_LOG_ODDS) - 1, out=column)
        whole = np.floor(column)
        at = self._start + whole.astype(np.intp)
        found, by_skew, by_odds, by_both = (part.take(at, mode="wrap") for part in self._table)
        by_both *= self._part
        by_both += by_odds
        by_both *= column - whole
        by_skew *= self._part
        found += by_skew
        found += by_both
        found *= self._scale
        found += self._mean
        if (rainless := rainy <= 0).any():
            np.minimum(found, 0, out=found, where=rainless)
        return np.asarray(found)
