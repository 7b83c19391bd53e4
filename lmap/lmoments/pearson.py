"""The Pearson type III and gamma distributions."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from lmap.lmoments.distribution import Distribution
from lmap.lmoments.normal import normal_density
from lmap.lmoments.special import inverse, legendre, off_zero
from lmap.types import Array

# Below this skewness the gamma's shape passes 40000, where its functions lose digits, and a
# Cornish-Fisher series about the normal is good to 1e-9.
_NEARLY_NORMAL = 0.01


def _series(y: Array, skew: Array) -> tuple[Array, Array]:
    """The standardised quantile at normal score `y`, and its derivative."""
    s = y * y
    third = (3 * s * s + 7 * s - 16) / 6480
    value = y + skew * ((s - 1) / 6 + skew * (y * (s - 7) / 144 - skew * third))
    slope = 1 + skew * (y / 3 + skew * ((3 * s - 7) / 144 - skew * y * (12 * s + 14) / 6480))
    return value, slope


def _series_score(z: Array, skew: Array) -> Array:
    z = y = np.clip(z, -45, 45)
    for _ in range(4):
        value, slope = _series(y, skew)
        y = y - (value - z) / slope
    return y


def _by_skew(
    z: Array,
    skew: Array,
    near: Callable[[Array, Array], Array],
    right: Callable[[Array, Array], Array],
    left: Callable[[Array, Array], Array],
) -> Array:
    """Apply `near(z, skew)`, `right(z, shape)` or `left(z, shape)`, each only where it holds."""
    z, skew = np.broadcast_arrays(z, skew)
    result = np.full(z.shape, np.nan)
    small = np.abs(skew) < _NEARLY_NORMAL
    if small.any():
        result[small] = near(z[small], skew[small])
    for where, function in ((skew >= _NEARLY_NORMAL, right), (skew <= -_NEARLY_NORMAL, left)):
        result[where] = function(z[where], 4 / np.square(skew[where]))
    return result


def _gamma_variate(z: Array, a: Array) -> Array:
    return np.maximum(a + z * np.sqrt(a), 0.0)


def _gamma_density(x: Array, a: Array) -> Array:
    return np.exp(special.xlogy(a - 1, x) - x - special.gammaln(a))


def _standard_ppf(F: Array, skew: Array) -> Array:
    def near(F: Array, skew: Array) -> Array:
        y = special.ndtri(F)
        end = np.where(y * skew < 0, -2 / skew, y)
        return np.where(np.isinf(y), end, _series(y, skew)[0])

    return _by_skew(
        F,
        skew,
        near,
        lambda F, a: (special.gammaincinv(a, F) - a) / np.sqrt(a),
        lambda F, a: (a - special.gammainccinv(a, F)) / np.sqrt(a),
    )


def _l2(skew: Array) -> Array:
    """l2 for a standard deviation of 1."""
    a = 4 / np.square(skew)
    square = skew * skew
    series = 1 - square / 32 + square * square / 2048
    exact = special.poch(a, 0.5) / np.sqrt(a)
    return np.where(np.abs(skew) < 0.05, series, exact) / np.sqrt(np.pi)


def _t3(skew: Array) -> Array:
    a = 4 / np.square(off_zero(skew))
    series = skew * (1 + 11 * skew * skew / 864) / np.sqrt(12 * np.pi)
    near = np.abs(skew) < _NEARLY_NORMAL
    a = np.where(near, 1.0, a)
    return np.where(near, series, np.sign(skew) * (6 * special.betainc(a, 2 * a, 1 / 3) - 3))


def _higher_ratios(skew: Array, n: int) -> list[Array]:
    """t4..tn by the trapezoid rule over normal scores."""
    size = np.abs(np.asarray(skew))
    scores = np.arange(-8, 8.01, 0.1)
    totals = np.zeros((n, *size.shape))
    for part in np.array_split(scores, max(1, min(len(scores), size.size // 1000))):
        F = special.ndtr(part)
        weights = legendre(n) @ F ** np.arange(n)[:, None] * normal_density(part)
        totals += np.einsum("rj,...j->r...", weights, _standard_ppf(F, size[..., None]))
    return [totals[r] / totals[1] * (np.sign(skew) if r % 2 == 0 else 1) for r in range(3, n)]


@cache
def _skew() -> Callable[[Array], Array]:
    nodes = np.linspace(-9, 9, 6001)
    return inverse(np.arctanh(_t3(np.sinh(nodes))), nodes)


class Pe3(Distribution):
    name = "pe3"
    param_names = ("mu", "sigma", "gamma")

    @classmethod
    def _solve(cls, *moments: Array) -> tuple[Array, ...]:
        l1, l2, t3 = moments
        skew = np.sign(t3) * np.sinh(_skew()(np.arctanh(np.abs(t3))))
        return l1.copy(), l2 / _l2(skew), skew

    def _cdf(self, x: Array) -> Array:
        mu, sigma, skew = self.params
        return _by_skew(
            (x - mu) / sigma,
            skew,
            lambda z, skew: special.ndtr(_series_score(z, skew)),
            lambda z, a: special.gammainc(a, _gamma_variate(z, a)),
            lambda z, a: special.gammaincc(a, _gamma_variate(-z, a)),
        )

    def _ppf(self, F: Array) -> Array:
        mu, sigma, skew = self.params
        return mu + sigma * _standard_ppf(F, skew)

    def _pdf(self, x: Array) -> Array:
        def near(z: Array, skew: Array) -> Array:
            y = _series_score(z, skew)
            return normal_density(y) / _series(y, skew)[1]

        def right(z: Array, a: Array) -> Array:
            return _gamma_density(_gamma_variate(z, a), a) * np.sqrt(a)

        mu, sigma, skew = self.params
        return _by_skew((x - mu) / sigma, skew, near, right, lambda z, a: right(-z, a)) / sigma

    def _lmoments(self, n: int) -> list[Array]:
        mu, sigma, skew = self.params
        higher = _higher_ratios(skew, n) if n > 3 else []
        return [mu, sigma * _l2(skew), _t3(skew), *higher]


@cache
def _gamma_shape() -> Callable[[Array], Array]:
    nodes = np.linspace(-16, 40, 8001)
    a = np.exp(nodes)
    with np.errstate(all="ignore"):
        return inverse(special.logit(_l2(2 / np.sqrt(a)) / np.sqrt(a)), nodes)


class Gamma(Distribution):
    name = "gamma"
    param_names = ("alpha", "beta")

    @classmethod
    def _solve(cls, *moments: Array) -> tuple[Array, ...]:
        l1, l2 = moments
        a = np.exp(_gamma_shape()(special.logit(l2 / l1)))
        return a, l1 / a

    def _cdf(self, x: Array) -> Array:
        a, scale = self.params
        return np.asarray(special.gammainc(a, np.maximum(x / scale, 0.0)))

    def _ppf(self, F: Array) -> Array:
        a, scale = self.params
        return np.asarray(scale * special.gammaincinv(a, F))

    def _pdf(self, x: Array) -> Array:
        a, scale = self.params
        return _gamma_density(x / scale, a) / scale

    def _lmoments(self, n: int) -> list[Array]:
        a, scale = self.params
        return Pe3((a * scale, np.sqrt(a) * scale, 2 / np.sqrt(a)))._lmoments(n)
