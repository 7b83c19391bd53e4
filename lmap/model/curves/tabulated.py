"""Three-parameter families read from tables, for maps of many cells.

With l1 = 0 and l2 = 1, a family's parameters and quantiles depend on L-skewness alone. They are
interpolated between exact values, and anything outside a table is solved exactly.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from lmap.lmoments import Distribution, fit
from lmap.lmoments.families import FAMILIES, THREE_PARAMETER
from lmap.lmoments.special import bend
from lmap.model.curves.tabulated_kappa import fit_kappa
from lmap.types import Array

_LOWEST = -0.25  # L-skewness
_HIGHEST = 0.65
_STEPS = 1 << 15
_NODES = np.linspace(_LOWEST, _HIGHEST, _STEPS + 1)

# PE3's quantiles by skewness and normal score. The rim keeps the spline's ends out of use.
_SKEWS = np.linspace(-2, 4.5, 201)
_SCORES = np.linspace(-5, 3, 201)
_RIM = 12

# Normal scores by probability.
_LEAST_PROBABILITY = 0.002
_PROBABILITY_STEP = 2.0**-18


class _Table(NamedTuple):
    """A function's value at each node, and its rise to the next."""

    values: Array
    rises: Array

    @classmethod
    def of(cls, values: Array) -> "_Table":
        return cls(values[:-1], np.diff(values))

    def read(self, node: Array, fraction: Array) -> Array:
        """Linear interpolation, a `fraction` of the way from each `node` to the next."""
        values = self.rises.take(node, mode="clip")
        values *= fraction
        values += self.values.take(node, mode="clip")
        return values


@cache
def _standard(family: str) -> Distribution:
    return fit(family, [0.0, 1.0, _NODES])


@cache
def _parameters(family: str) -> list[_Table]:
    return [_Table.of(values) for values in _standard(family).params]


@lru_cache(maxsize=64)
def _quantiles(family: str, F: float) -> _Table:
    return _Table.of(_standard(family).ppf(F))


@cache
def _pe3_spline() -> Array:
    """Of log(x / shape) / skew for the gamma variate x, which is smooth even at the bound."""
    from scipy.ndimage import spline_filter

    skew = _SKEWS[:, None]
    F = special.ndtr(_SCORES)
    shape = 4 / skew**2
    variate = np.where(skew > 0, special.gammaincinv(shape, F), special.gammainccinv(shape, F))
    return np.asarray(spline_filter(np.log(variate / shape) / skew, mode="mirror"))


def _pe3_ppf(params: tuple[Array, ...], F: Array) -> Array:
    """For a different probability at each place, as a probability of zero brings about.

    With s from the spline, the quantile is mu + sigma * 2 (exp(s * skew) - 1) / skew.
    """
    from scipy.ndimage import map_coordinates

    mu, sigma, skew = params
    row = (skew - _SKEWS[0]) / (_SKEWS[1] - _SKEWS[0])
    column = (special.ndtri(F) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
    position = np.array([row, column])
    within_rim = ((position >= _RIM) & (position <= len(_SKEWS) - 1 - _RIM)).all(axis=0)
    outside = ~within_rim | (skew == 0)
    position[:, outside] = _RIM
    spline = map_coordinates(_pe3_spline(), position, mode="mirror", prefilter=False)
    quantile = mu + sigma * 2 * np.expm1(spline * skew) / np.where(outside, 1, skew)
    if outside.any():
        exact = FAMILIES["pe3"](tuple(param[outside] for param in params))
        quantile[outside] = exact.ppf(F[outside])
    return np.asarray(quantile)


@cache
def _scores() -> _Table:
    return _Table.of(special.ndtri(np.arange(_LEAST_PROBABILITY, 0.51, _PROBABILITY_STEP)))


def _gno_ppf(params: tuple[Array, ...], F: Array) -> Array:
    """Likewise. The normal scores are most of the cost."""
    location, scale, shape = params
    table = _scores()
    position = (F - _LEAST_PROBABILITY) * (1 / _PROBABILITY_STEP)
    outside = np.flatnonzero(~((position >= 0) & (position < len(table.values))))
    position[outside] = 0
    node = position.astype(np.intp)
    position -= node
    scores = table.read(node, position)
    scores[outside] = special.ndtri(F[outside])
    return location + scale * bend(scores, shape)


_PPF_BY_PLACE = {"pe3": _pe3_ppf, "gno": _gno_ppf}


class Tabulated:
    """What `Growth` needs of a fitted distribution, for flat arrays of l1, l2 and t3.

    A location or a quantile is l1 + l2 times the table's, and a scale is l2 times the table's.
    """

    def __init__(self, family: str, l1: Array, l2: Array, t3: Array) -> None:
        self.name = family
        self._l1 = l1
        self._l2 = l2
        position = (t3 - _LOWEST) * (_STEPS / (_HIGHEST - _LOWEST))
        self._outside = np.flatnonzero(~((position >= 0) & (position < _STEPS) & (l2 > 0)))
        position[self._outside] = 0
        self._node = position.astype(np.intp)
        self._fraction = position - self._node

        location, scale, shape = map(self._read, _parameters(family))
        self.params = (l1 + l2 * location, l2 * scale, shape)
        if self._outside.size:
            self._exact = fit(family, [moment[self._outside] for moment in (l1, l2, t3)])
            for param, exact in zip(self.params, self._exact.params, strict=True):
                param[self._outside] = exact
        self._distribution = FAMILIES[family](self.params)

    def _read(self, table: _Table) -> Array:
        return table.read(self._node, self._fraction)

    def cdf(self, x: Array) -> Array:
        return self._distribution.cdf(x)

    def ppf(self, F: Array | float) -> Array:
        if isinstance(F, np.ndarray):
            if self.name in _PPF_BY_PLACE:
                return _PPF_BY_PLACE[self.name](self.params, F)
            return self._distribution.ppf(F)
        if not 0 < F < 1:
            return self._distribution.ppf(F)
        quantile = self._read(_quantiles(self.name, F))
        quantile *= self._l2
        quantile += self._l1
        if self._outside.size:
            quantile[self._outside] = self._exact.ppf(F)
        return quantile


def fit_tabulated(family: str, moments: list[Array]) -> Distribution | Tabulated:
    if family == "kappa":
        return fit_kappa(*moments[:4])
    if family in THREE_PARAMETER:
        return Tabulated(family, *moments[:3])
    return fit(family, moments)
