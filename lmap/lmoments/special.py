"""Functions that stay accurate where a shape parameter passes through zero."""

from collections.abc import Callable
from functools import cache
from math import comb

import numpy as np

from lmap.types import Array

# expm1(k*y)/k and log1p(k*z)/k lose nothing however small k is, so standing this in for an
# exact zero gives their limits without a second code path.
TINY = 1e-100

# Stirling's series for log-gamma: coefficients of 1/b, 1/b**3, ...
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
_STIRLING_FROM = 10


def off_zero(k: Array) -> Array:
    return np.where(k == 0, TINY, k)


def bend(y: Array, k: Array) -> Array:
    """(1 - exp(-k y)) / k, the transform that gives Hosking's families their shape."""
    flat = k == 0
    if np.any(flat):
        return np.where(flat, y, bend(y, off_zero(k)))
    return np.expm1(-k * y) / -k


def unbend(z: Array, k: Array) -> Array:
    """The inverse of `bend`; infinite beyond the end of its range."""
    flat = k == 0
    if np.any(flat):
        return np.where(flat, z, unbend(z, off_zero(k)))
    return np.log1p(np.maximum(-k * z, -1.0)) / -k


def log_gamma_slope(a: Array | float, k: Array | float) -> Array:
    """(log Gamma(a+k) - log Gamma(a)) / k, which subtraction ruins for small k or large a."""
    k = off_zero(np.asarray(k, dtype=float))
    b = a + _STIRLING_FROM
    step = np.log1p(k / b)
    total = (b + k - 0.5) * step + k * (np.log(b) - 1)
    for m, coefficient in enumerate(_STIRLING):
        total = total + coefficient * (1 / b) ** (2 * m + 1) * np.expm1(-(2 * m + 1) * step)
    for j in range(_STIRLING_FROM):
        total = total - np.log1p(k / (a + j))
    return total / k


@cache
def legendre(n: int) -> Array:
    """Row r holds the coefficients of the shifted Legendre polynomial of degree r."""
    rows = [[(-1) ** (r + j) * comb(r, j) * comb(r + j, j) for j in range(n)] for r in range(n)]
    return np.array(rows, dtype=float)


def inverse(values: Array, nodes: Array) -> Callable[[Array], Array]:
    """Invert a smooth monotone function known at closely spaced nodes; NaN outside them."""
    from scipy.interpolate import CubicSpline

    order = np.argsort(values)
    return CubicSpline(values[order], nodes[order], extrapolate=False)
