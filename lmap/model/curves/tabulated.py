"""Three-parameter families read from tables, for maps of many cells.

With l1 = 0 and l2 = 1, a family's parameters and quantiles depend on L-skewness alone. They are
interpolated between exact values, and anything outside a table is solved exactly.
"""

from functools import cache, lru_cache

import numpy as np
from scipy import special

from lmap.lmoments import Distribution, fit
from lmap.lmoments.families import FAMILIES, THREE_PARAMETER
from lmap.lmoments.special import bend
from lmap.model.curves.tabulated_kappa import fit_kappa
from lmap.types import Array

_LOWEST, _HIGHEST, _STEPS = -0.25, 0.65, 1 << 15
_NODES = np.linspace(_LOWEST, _HIGHEST, _STEPS + 1)
_Steps = tuple[Array, Array]

# PE3's quantiles by skewness and normal score. The rim keeps the spline's ends out of use.
_SKEWS, _SCORES, _RIM = np.linspace(-2, 4.5, 201), np.linspace(-5, 3, 201), 12
_LEAST_PROBABILITY, _PROBABILITY_STEP = 0.002, 2.0**-18


def _table(values: Array) -> _Steps:
    return values[:-1], np.diff(values)


@cache
def _standard(family: str) -> Distribution:
    return fit(family, [0.0, 1.0, _NODES])


@cache
def _parameters(family: str) -> list[_Steps]:
    return [_table(values) for values in _standard(family).params]


@lru_cache(maxsize=64)
def _quantiles(family: str, F: float) -> _Steps:
    return _table(_standard(family).ppf(F))


@cache
def _pe3_spline() -> Array:
    """Of log(x / shape) / skew for the gamma variate x, which is smooth even at the bound."""
    from scipy.ndimage import spline_filter

    skew, F = _SKEWS[:, None], special.ndtr(_SCORES)
    shape = 4 / skew**2
    variate = np.where(skew > 0, special.gammaincinv(shape, F), special.gammainccinv(shape, F))
    return np.asarray(spline_filter(np.log(variate / shape) / skew, mode="mirror"))


def _pe3_ppf(params: tuple[Array, ...], F: Array) -> Array:
    """For a different probability at each place, as a probability of zero brings about."""
    from scipy.ndimage import map_coordinates

    mu, sigma, skew = params
    given = ((skew, _SKEWS), (special.ndtri(F), _SCORES))
    at = np.array([(values - axis[0]) / (axis[1] - axis[0]) for values, axis in given])
    outside = ~((at >= _RIM) & (at <= len(_SKEWS) - 1 - _RIM)).all(axis=0) | (skew == 0)
    at[:, outside] = _RIM
    bent = map_coordinates(_pe3_spline(), at, mode="mirror", prefilter=False)
    found = mu + sigma * 2 * np.expm1(bent * skew) / np.where(outside, 1, skew)
    if outside.any():
        found[outside] = FAMILIES["pe3"](tuple(p[outside] for p in params)).ppf(F[outside])
    return found


@cache
def _scores() -> _Steps:
    return _table(special.ndtri(np.arange(_LEAST_PROBABILITY, 0.51, _PROBABILITY_STEP)))


def _gno_ppf(params: tuple[Array, ...], F: Array) -> Array:
    """Likewise. The normal scores are most of the cost."""
    (location, scale, shape), (scores, rises) = params, _scores()
    position = (F - _LEAST_PROBABILITY) * (1 / _PROBABILITY_STEP)
    outside = np.flatnonzero(~((position >= 0) & (position < len(scores))))
    position[outside] = 0
    node = position.astype(np.intp)
    position -= node
    position *= rises.take(node, mode="clip")
    position += scores.take(node, mode="clip")
    position[outside] = special.ndtri(F[outside])
    return location + scale * bend(position, shape)


class Tabulated:
    """What `Growth` needs of a fitted distribution, for flat arrays of l1, l2 and t3."""

    def __init__(self, family: str, l1: Array, l2: Array, t3: Array) -> None:
        self.name, self._l1, self._l2 = family, l1, l2
        position = (t3 - _LOWEST) * (_STEPS / (_HIGHEST - _LOWEST))
        self._outside = np.flatnonzero(~((position >= 0) & (position < _STEPS) & (l2 > 0)))
        position[self._outside] = 0
        self._node = position.astype(np.intp)
        self._part = position - self._node
        location, scale, shape = map(self._read, _parameters(family))
        self.params = (l1 + l2 * location, l2 * scale, shape)
        if self._outside.size:
            self._exact = fit(family, [m[self._outside] for m in (l1, l2, t3)])
            for param, exact in zip(self.params, self._exact.params, strict=True):
                param[self._outside] = exact
        self._distribution = FAMILIES[family](self.params)

    def _read(self, table: _Steps) -> Array:
        values = table[1].take(self._node, mode="clip")
        values *= self._part
        values += table[0].take(self._node, mode="clip")
        return values

    def cdf(self, x: Array) -> Array:
        return self._distribution.cdf(x)

    def ppf(self, F: Array | float) -> Array:
        if isinstance(F, np.ndarray) or not 0 < F < 1:
            if self.name in ("pe3", "gno") and isinstance(F, np.ndarray):
                return (_pe3_ppf if self.name == "pe3" else _gno_ppf)(self.params, F)
            return self._distribution.ppf(F)
        found = self._read(_quantiles(self.name, F))
        found *= self._l2
        found += self._l1
        if self._outside.size:
            found[self._outside] = self._exact.ppf(F)
        return found


def fit_tabulated(family: str, moments: list[Array]) -> Distribution | Tabulated:
    if family == "kappa":
        return fit_kappa(*moments[:4])
    return Tabulated(family, *moments[:3]) if family in THREE_PARAMETER else fit(family, moments)
