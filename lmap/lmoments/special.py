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
    """Invert a smooth monotone function known at closely spaced nodes; NaN outside them.

    Each interval has the cubic through the four nearest nodes. On the families' tables that is
    within 1e-8 of a spline of scipy.interpolate, which takes a quarter of a second to import.
    """
    order = np.argsort(values)
    values = values[order]
    nodes = nodes[order]
    positions = np.arange(len(values), dtype=float)
    nearest = np.clip(np.arange(len(values) - 1) - 1, 0, len(values) - 4)[:, None] + np.arange(4)
    # Where those nodes lie, if the interval runs from 0 to 1.
    along = (values[nearest] - values[:-1, None]) / np.diff(values)[:, None]
    powers = along[..., None] ** np.arange(3, -1, -1)
    cubics = np.linalg.solve(powers, nodes[nearest, None])[..., 0].T.copy()

    def at(x: Array) -> Array:
        position = np.interp(x, values, positions, left=np.nan, right=np.nan)
        interval = np.fmin(position, len(values) - 2).astype(np.intp)
        fraction = position - interval
        result = cubics[0].take(interval)
        for coefficients in cubics[1:]:  # Horner's rule
            result *= fraction
            result += coefficients.take(interval)
        return np.asarray(result)

    return at
