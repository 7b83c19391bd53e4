"""The distributions of marks, with maximum likelihood for many samples at once.

Samples lie along the last axis. `bound` marks values known only to be at least what they are;
it may be set only when there is a single sample.
"""

from collections.abc import Callable
from math import sqrt

import numpy as np
from scipy import optimize, special

from lmap.types import Array

Estimates = tuple[Array, Array]  # shape, scale
_GOLDEN = (sqrt(5) - 1) / 2
_LARGEST_GAMMA_SHAPE = 1e6


def _maximise(height: Callable[[Array], Array], grid: Array, samples: tuple[int, ...]) -> Array:
    """For each sample, the highest inner peak along `grid`, refined; with none, the higher end."""
    heights = np.array([height(np.full(samples, at)) for at in grid])
    inner = heights[1:-1]
    peaks = (inner >= heights[:-2]) & (inner >= heights[2:])
    best = np.where(peaks, inner, -np.inf).argmax(axis=0)
    low, high = grid[best], grid[best + 2]
    # Golden sections: `high` is the end that the next trial lies towards.
    kept = low + (1 - _GOLDEN) * (high - low)
    top = height(kept)
    for _ in range(20):
        trial = kept + (1 - _GOLDEN) * (high - kept)
        found = height(trial)
        better = found > top
        low, high = np.where(better, kept, trial), np.where(better, high, low)
        kept, top = np.where(better, trial, kept), np.maximum(found, top)
    end = np.where(heights[0] >= heights[-1], grid[0], grid[-1])
    return np.where(peaks.any(axis=0), kept, end)


def _climb(log_likelihood: Callable[[Array, Array], Array], start: Estimates) -> Estimates:
    """Maximise over two positive parameters of one sample."""
    origin = np.log(start)
    found = optimize.minimize(
        lambda logs: -log_likelihood(*np.exp(logs)),
        origin,
        method="Nelder-Mead",
        bounds=[(at - 12, at + 12) for at in origin],
        options={"initial_simplex": origin + 0.3 * np.eye(3, 2), "xatol": 1e-5, "fatol": 1e-8},
    )
    shape, scale = np.exp(found.x)
    return shape, scale


def _log(values: Array) -> Array:
    return np.asarray(np.log(np.maximum(values, 1e-300)))


class Family:
    """A scale family on positive values. `shapes` spans the shapes that intervals consider."""

    name: str
    shapes: Array

    def fit(self, x: Array, bound: Array) -> Estimates:
        raise NotImplementedError

    def survival(self, z: Array, shape: Array) -> Array:
        raise NotImplementedError

    def log_density(self, z: Array, shape: Array) -> Array:
        raise NotImplementedError

    def quantile(self, p: Array | float, shape: Array) -> Array:
        raise NotImplementedError

    def mean(self, shape: Array) -> Array:
        raise NotImplementedError

    def log_likelihood(self, x: Array, bound: Array, shape: Array, scale: Array) -> Array:
        exact = self.log_density(x[~bound] / scale, shape) - np.log(scale)
        return exact.sum() + _log(self.survival(x[bound] / scale, shape)).sum()

    def _with_bounds(self, x: Array, bound: Array, start: Estimates) -> Estimates:
        if not bound.any():
            return start
        return _climb(lambda shape, scale: self.log_likelihood(x, bound, shape, scale), start)


class Weibull(Family):
    name, shapes = "weibull", np.geomspace(0.1, 100, 19)

    def fit(self, x: Array, bound: Array) -> Estimates:
        top, exact = x.max(axis=-1), (~bound).sum()
        logs = np.log(x / top[..., None])
        total = logs[..., ~bound].sum(axis=-1)

        def power(shape: Array) -> Array:
            return np.asarray(np.exp(shape[..., None] * logs).sum(axis=-1) / exact)

        def profile(t: Array) -> Array:
            return np.asarray(exact * (t - np.log(power(np.exp(t)))) + np.exp(t) * total)

        shape = np.exp(_maximise(profile, np.linspace(-4, 8, 9), top.shape))
        return shape, top * power(shape) ** (1 / shape)

    def survival(self, z: Array, shape: Array) -> Array:
        return np.asarray(np.exp(-np.exp(np.minimum(shape * _log(z), 700))))

    def log_density(self, z: Array, shape: Array) -> Array:
        return np.asarray(np.log(shape) + special.xlogy(shape - 1, z) - z**shape)

    def quantile(self, p: Array | float, shape: Array) -> Array:
        return np.asarray((-np.log1p(-p)) ** (1 / shape))

    def mean(self, shape: Array) -> Array:
        return np.asarray(special.gamma(1 + 1 / shape))


class Exponential(Weibull):
    name, shapes = "exponential", np.ones(1)

    def fit(self, x: Array, bound: Array) -> Estimates:
        scale = x.sum(axis=-1) / (~bound).sum()
        return np.ones_like(scale), scale


class GammaFamily(Family):
    name, shapes = "gamma", np.geomspace(0.05, 2000, 25)

    def fit(self, x: Array, bound: Array) -> Estimates:
        mean = x.mean(axis=-1)
        spread = np.maximum(np.log(mean) - _log(x).mean(axis=-1), 0.5 / _LARGEST_GAMMA_SHAPE)
        shape = (3 - spread + np.sqrt((spread - 3) ** 2 + 24 * spread)) / (12 * spread)
        for _ in range(4):  # Newton's method in 1 / shape, from a start good to 2%
            miss = np.log(shape) - special.digamma(shape) - spread
            shape = 1 / (1 / shape + miss / (shape - shape**2 * special.zeta(2, shape)))
        return self._with_bounds(x, bound, (shape, mean / shape))

    def survival(self, z: Array, shape: Array) -> Array:
        return np.asarray(special.gammaincc(shape, z))

    def log_density(self, z: Array, shape: Array) -> Array:
        return np.asarray(special.xlogy(shape - 1, z) - z - special.gammaln(shape))

    def quantile(self, p: Array | float, shape: Array) -> Array:
        return np.asarray(special.gammaincinv(shape, p))

    def mean(self, shape: Array) -> Array:
        return shape


class Lognormal(Family):
    """The shape is the standard deviation of the logarithm, and the scale is the median."""

    name, shapes = "lognormal", np.geomspace(0.01, 10, 19)

    def fit(self, x: Array, bound: Array) -> Estimates:
        logs = np.log(x)
        return self._with_bounds(x, bound, (logs.std(axis=-1), np.exp(logs.mean(axis=-1))))

    def survival(self, z: Array, shape: Array) -> Array:
        return np.asarray(special.ndtr(-_log(z) / shape))

    def log_density(self, z: Array, shape: Array) -> Array:
        return np.asarray(-((np.log(z) / shape) ** 2) / 2 - np.log(z * shape * sqrt(2 * np.pi)))

    def quantile(self, p: Array | float, shape: Array) -> Array:
        return np.asarray(np.exp(shape * special.ndtri(p)))

    def mean(self, shape: Array) -> Array:
        return np.asarray(np.exp(shape**2 / 2))


class Pareto(Family):
    """The generalized Pareto with the paper's sign: a negative shape has an upper end.

    Below -1 the likelihood is unbounded, so the estimate is its local maximum above -1. Without
    one, the shape is held at -1, a uniform distribution.
    """

    name, shapes = "gpa", np.concatenate([np.linspace(-1, 0.5, 16), [0.7, 1, 1.4, 2]])
    # log(1 + largest value * shape / scale); 0, the exponential limit, is stepped over.
    _REACHES = np.concatenate([[-30], np.sinh(np.linspace(-3.2, 3.1, 24))])

    def fit(self, x: Array, bound: Array) -> Estimates:
        top, exact = x.max(axis=-1), (~bound).sum()
        unit = x / top[..., None]

        def solve(reach: Array) -> tuple[Array, Array, Array]:
            rate = np.expm1(reach)
            logs = np.log1p(rate[..., None] * unit)
            total = logs.sum(axis=-1)
            shape = np.maximum(total / exact, -1)
            of_exact = total - logs[..., bound].sum(axis=-1)
            return shape, shape / rate, -exact * np.log(shape / rate) - total / shape - of_exact

        shape, scale, _ = solve(_maximise(lambda at: solve(at)[2], self._REACHES, top.shape))
        return shape, scale * top

    def survival(self, z: Array, shape: Array) -> Array:
        inside = shape * z > -1
        return np.where(inside, 1 / special.inv_boxcox(np.where(inside, z, 0), shape), 0.0)

    def log_density(self, z: Array, shape: Array) -> Array:
        return np.asarray((1 + shape) * _log(self.survival(z, shape)))

    def quantile(self, p: Array | float, shape: Array) -> Array:
        return np.asarray(special.boxcox(1 / (1 - p), shape))

    def mean(self, shape: Array) -> Array:
        return np.where(shape < 1, 1 / np.maximum(1 - shape, 1e-300), np.inf)


FAMILIES = {f.name: f for f in (Exponential(), GammaFamily(), Weibull(), Lognormal(), Pareto())}


def count_survival(k: Array, size: Array, mean: Array) -> Array:
    """The chance of `k` or more under a negative binomial; size 1 is the geometric."""
    return np.where(k > 0, special.betainc(np.maximum(k, 1), size, mean / (size + mean)), 1.0)


def count_log_likelihood(k: Array, bound: Array, size: Array, mean: Array) -> Array:
    exact = k[~bound]
    ways = -special.betaln(size, exact + 1) - np.log(size + exact)
    chances = ways - size * np.log1p(mean / size) - exact * np.log1p(size / mean)
    return chances.sum() + _log(count_survival(k[bound], size, mean)).sum()


def fit_counts(k: Array, bound: Array) -> dict[str, Estimates]:
    """The size and mean of both discrete candidates, for one sample of whole numbers from 0."""
    geometric = FAMILIES["exponential"].fit(k, bound)
    free = _climb(lambda size, mean: count_log_likelihood(k, bound, size, mean), geometric)
    return {"geometric": geometric, "negative-binomial": free}
