"""The kappa distribution and its special cases: GLO, GEV, Gaucho and GPA."""

from collections.abc import Callable
from functools import cache
from typing import ClassVar

import numpy as np

from lmap.lmoments.distribution import Distribution
from lmap.lmoments.special import bend, inverse, legendre, log_gamma_slope, off_zero, unbend
from lmap.types import Array


def standard_lmoments(k: Array, h: Array | float, n: int) -> list[Array]:
    """l1, l2, t3, ... of the kappa with location 0 and scale 1, smooth through k = h = 0."""
    k, h = np.broadcast_arrays(k, off_zero(np.asarray(h, dtype=float)))
    r = np.arange(1.0, n + 1).reshape(n, *[1] * k.ndim)
    # Hosking's g_r is exp(k * slope_r).
    inner = log_gamma_slope(r / np.abs(h) + (h > 0), k * np.sign(h))
    slope = log_gamma_slope(1.0, k) - np.log(np.abs(h)) - inner[0]
    gaps = bend(inner - inner[0], k) / r
    spread = [sum(c * gap for c, gap in zip(row, gaps, strict=True)) for row in legendre(n)[1:]]
    l2 = np.exp(k * slope) * spread[0]
    return [bend(-slope, k), l2, *(np.divide(higher, spread[0]) for higher in spread[1:])]


def glo_kurtosis(t3: Array | float) -> Array:
    """L-kurtosis on the GLO line, above which no kappa is fitted."""
    return np.asarray((1 + 5 * t3 * t3) / 6)


def least_kurtosis(t3: Array | float) -> Array:
    """The lowest L-kurtosis that any distribution can have."""
    return np.asarray((5 * t3 * t3 - 1) / 4)


def _place(l1: Array, l2: Array, k: Array, h: Array | float) -> tuple[Array, Array]:
    unit_l1, unit_l2 = standard_lmoments(k, h, 2)
    alpha = l2 / unit_l2
    return l1 - alpha * unit_l1, alpha


class _KappaLike(Distribution):
    """x(F) = xi + alpha/k * (1 - ((1 - F**h) / h)**k)."""

    param_names: ClassVar[tuple[str, ...]] = ("xi", "alpha", "k")
    _fixed_h: ClassVar[float]

    @property
    def _h(self) -> Array:
        return np.asarray(self._fixed_h)

    def _reduced(self, x: Array) -> Array:
        xi, alpha, k = self.params[:3]
        return unbend((x - xi) / alpha, k)

    def _cdf(self, x: Array) -> Array:
        return np.exp(-unbend(np.exp(-self._reduced(x)), self._h))

    def _ppf(self, F: Array) -> Array:
        xi, alpha, k = self.params[:3]
        return xi + alpha * bend(-np.log(bend(0.0 - np.log(F), self._h)), k)

    def _pdf(self, x: Array) -> Array:
        _, alpha, k = self.params[:3]
        return np.exp((k - 1) * self._reduced(x)) * self._cdf(x) ** (1 - self._h) / alpha

    def _lmoments(self, n: int) -> list[Array]:
        xi, alpha, k = self.params[:3]
        l1, l2, *ratios = standard_lmoments(k, self._h, n)
        return [xi + alpha * l1, alpha * l2, *ratios]


class Glo(_KappaLike):
    name = "glo"
    _fixed_h = -1.0

    @classmethod
    def _solve(cls, *moments: Array) -> tuple[Array, ...]:
        l1, l2, t3 = moments
        k = -t3
        angle = np.pi * off_zero(k)
        sinc = np.sin(angle) / angle
        square = angle * angle
        series = angle * (1 / 6 - square * (1 / 120 - square / 5040))
        offset = np.pi * np.where(square < 1e-3, series, (1 - sinc) / angle)
        return l1 + l2 * offset, l2 * sinc, k

    def _cdf(self, x: Array) -> Array:
        return 1 / (1 + np.exp(-self._reduced(x)))


@cache
def _gev_shape() -> Callable[[Array], Array]:
    nodes = np.linspace(-15, np.log(28), 6000)
    k = np.expm1(nodes)
    t3 = 2 * bend(np.log(3), k) / bend(np.log(2), k) - 3
    return inverse(np.arctanh(t3), nodes)


class Gev(_KappaLike):
    name = "gev"
    _fixed_h = 0.0

    @classmethod
    def _solve(cls, *moments: Array) -> tuple[Array, ...]:
        from scipy.special import gammaln, zeta

        l1, l2, t3 = moments
        k = np.expm1(_gev_shape()(np.arctanh(t3)))
        series = -np.euler_gamma + k * (zeta(2) / 2 - k * (zeta(3) / 3 - k * zeta(4) / 4))
        slope = np.where(np.abs(k) < 1e-3, series, gammaln(1 + k) / k)
        alpha = l2 / (bend(np.log(2), k) * np.exp(k * slope))
        return l1 - alpha * bend(-slope, k), alpha, k

    def _cdf(self, x: Array) -> Array:
        return np.exp(-np.exp(-self._reduced(x)))


class Gaucho(_KappaLike):
    """The kappa with h = 1/2, whose fit reduces to the cubic u**3 - (1+c) u - 5c = 0."""

    name = "gaucho"
    _fixed_h = 0.5

    @classmethod
    def _solve(cls, *moments: Array) -> tuple[Array, ...]:
        l1, l2, t3 = moments
        c = 24 / (1 + t3)
        p, q = (1 + c) / 3, 2.5 * c
        discriminant = q * q - p * p * p
        root = np.cbrt(q + np.sqrt(discriminant))
        u = root + p / root
        if np.any(discriminant < 0):
            angle = np.arccos(q / p**1.5) / 3
            u = np.where(discriminant < 0, 2 * np.sqrt(p) * np.cos(angle), u)
        k = off_zero(u - 6)
        log_e = k * np.log(2) - np.log1p(k * (k + 3) / 2)
        alpha = l2 * (k + 3) * (k + 4) / ((k + 7) * np.exp(log_e))
        return l1 + alpha * np.expm1(log_e) / k, _trusted(alpha, l2), u - 6

    def _cdf(self, x: Array) -> Array:
        return np.square(np.maximum(1 - np.exp(-self._reduced(x)) / 2, 0.0))


class Gpa(_KappaLike):
    name = "gpa"
    _fixed_h = 1.0

    @classmethod
    def _solve(cls, *moments: Array) -> tuple[Array, ...]:
        l1, l2, t3 = moments
        k = (1 - 3 * t3) / (1 + t3)
        return l1 - (2 + k) * l2, (1 + k) * (2 + k) * l2, k

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(-np.maximum(self._reduced(x), 0.0))


def _trusted(alpha: Array, l2: Array) -> Array:
    """NaN where the scale is so large that quantiles would be rounding error."""
    return np.where(alpha < 1e9 * l2, alpha, np.nan)


def _ratios(k: Array, h: Array) -> Array:
    exists = (k > -1) & (h >= -1.5) & (h * k > -1) | (k > -1) & (h >= 0)
    return np.where(exists, np.stack(standard_lmoments(k, h, 4)[2:]), np.nan)


def _kappa_shapes(t3: Array, t4: Array) -> Array:
    """Damped Newton iteration for (k, h), started from the GPA; each element stops by itself."""
    target = np.stack([t3, t4])
    shapes = np.stack([(1 - 3 * t3) / (1 + t3), np.ones_like(t3)])
    best = shapes.copy()
    step = np.zeros_like(shapes)
    error = np.full(t3.shape, np.inf)
    active = np.flatnonzero((t4 < glo_kurtosis(t3)) & (t4 > least_kurtosis(t3)) & (np.abs(t3) < 1))
    probe = 1e-6 * np.array([[0, 1, 0], [0, 0, 1]])[:, :, None]
    for _ in range(200):
        if not active.size:
            break
        ratios = _ratios(*(shapes[:, None, active] + probe))
        miss = ratios[:, 0] - target[:, active]
        (a, b), (c, d) = (ratios[:, 1:] - ratios[:, :1]) / 1e-6
        newton = np.stack([d * miss[0] - b * miss[1], a * miss[1] - c * miss[0]]) / (a * d - b * c)
        newton /= np.maximum(1, np.abs(newton[1]) / (0.5 + np.abs(shapes[1, active]) / 2))
        size = np.hypot(*miss)
        better = size < error[active]
        best[:, active] = np.where(better, shapes[:, active], best[:, active])
        step[:, active] = np.where(better, newton, step[:, active] / 2)
        error[active] = np.where(better, size, error[active])
        shapes[:, active] = best[:, active] - step[:, active]
        moving = np.abs(step[:, active]).max(axis=0) > 1e-13
        active = active[(error[active] > 1e-12) & moving]
    return np.where(error < 1e-8, best, np.nan)


class Kappa(_KappaLike):
    name = "kappa"
    param_names = ("xi", "alpha", "k", "h")

    @property
    def _h(self) -> Array:
        return np.asarray(self.params[3])

    @classmethod
    def _solve(cls, *moments: Array) -> tuple[Array, ...]:
        l1, l2, t3, t4 = moments
        # Maps by region or from constants repeat a few pairs many times.
        pairs, where = np.unique((t3 + 1j * t4).ravel(), return_inverse=True)
        k, h = _kappa_shapes(pairs.real, pairs.imag)[:, where].reshape(2, *t3.shape)
        xi, alpha = _place(l1, l2, k, h)
        return xi, _trusted(alpha, l2), k, h
