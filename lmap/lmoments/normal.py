"""The generalized normal (three-parameter lognormal) distribution."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from lmap.lmoments.distribution import Distribution
from lmap.lmoments.special import bend, inverse, legendre, off_zero, unbend
from lmap.types import Array

# The trapezoid rule converges geometrically on these smooth, fast-decaying integrands.
_SCORES = np.arange(-16, 16.01, 0.25)
_AT_ONCE = 1024


def normal_density(y: Array) -> Array:
    return np.exp(-y * y / 2) / np.sqrt(2 * np.pi)


@cache
def _integrands(n: int) -> Array:
    """(scores, n - 1): F(1-F) P'(F) / (r(r-1)), P of degree r-1, whose integral over x is l_r."""
    F = special.ndtr(_SCORES)
    slopes = [
        np.polynomial.Polynomial(legendre(n)[r]).deriv()(F) / (r * (r + 1)) for r in range(1, n)
    ]
    return np.asarray((F * special.ndtr(-_SCORES) * slopes).T)


def _ratios(k: Array, n: int) -> list[Array]:
    """t3..tn."""
    parts = np.array_split(np.ravel(k), np.size(k) // _AT_ONCE + 1)
    totals = np.vstack([np.exp(-np.outer(part, _SCORES)) @ _integrands(n) for part in parts]).T
    return [(total / totals[0]).reshape(np.shape(k)) for total in totals[1:]]


@cache
def _shape() -> Callable[[Array], Array]:
    nodes = np.linspace(-7.5, 7.5, 4001)
    return inverse(np.arctanh(_ratios(nodes, 3)[0]), nodes)


def _standard(k: Array) -> tuple[Array, Array]:
    k = off_zero(k)
    growth = np.expm1(k * k / 2)
    return -growth / k, (1 + growth) * special.erf(k / 2) / k


class Gno(Distribution):
    name = "gno"
    param_names = ("xi", "alpha", "k")

    @classmethod
    def _solve(cls, *moments: Array) -> tuple[Array, ...]:
        l1, l2, t3 = moments
        k = np.sign(t3) * _shape()(np.arctanh(np.abs(t3)))
        unit_l1, unit_l2 = _standard(k)
        alpha = l2 / unit_l2
        return l1 - alpha * unit_l1, alpha, k

    def _cdf(self, x: Array) -> Array:
        xi, alpha, k = self.params
        return np.asarray(special.ndtr(unbend((x - xi) / alpha, k)))

    def _ppf(self, F: Array) -> Array:
        xi, alpha, k = self.params
        return xi + alpha * bend(special.ndtri(F), k)

    def _pdf(self, x: Array) -> Array:
        xi, alpha, k = self.params
        y = unbend((x - xi) / alpha, k)
        return np.exp(k * y) * normal_density(y) / alpha

    def _lmoments(self, n: int) -> list[Array]:
        xi, alpha, k = self.params
        unit_l1, unit_l2 = _standard(k)
        return [xi + alpha * unit_l1, alpha * unit_l2, *_ratios(k, n)]
