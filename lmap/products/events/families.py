"""The distributions of marks, with maximum likelihood for many samples at once.

Samples `x` lie along the last axis. `censored` marks the values that are known only to be at
least what they are. Except in the Pareto, it may be set only when there is a single sample.
`z` is a value divided by the scale.
"""

from abc import ABC, abstractmethod
from functools import partial
from math import sqrt

import numpy as np
from scipy import special

from lmap.products.events.likelihood import Parameters, maximise_likelihood, maximise_profile
from lmap.types import Array

_LARGEST_GAMMA_SHAPE = 1e6


def _log(values: Array) -> Array:
    return np.asarray(np.log(np.maximum(values, 1e-300)))


class Family(ABC):
    """A scale family on positive values. `shapes` spans the shapes that intervals consider."""

    name: str
    shapes: Array
    has_shape = True
    contains_exponential = True  # at one of its shapes, so that a likelihood ratio can test it

    @abstractmethod
    def fit(self, x: Array, censored: Array) -> Parameters: ...

    @abstractmethod
    def survival(self, z: Array, shape: Array) -> Array: ...

    @abstractmethod
    def log_density(self, z: Array, shape: Array) -> Array: ...

    @abstractmethod
    def quantile(self, p: Array | float, shape: Array) -> Array: ...

    @abstractmethod
    def mean(self, shape: Array) -> Array: ...

    def linearised(self, shape: Array) -> Array:
        """The shape on a scale along which its estimate moves about linearly."""
        return np.log(shape)

    def from_linearised(self, value: Array) -> Array:
        return np.exp(value)

    def is_held(self, shape: Array) -> bool:
        """Whether a fitted shape stands at a limit, as the likelihood has no maximum within it."""
        return False

    def log_likelihood(self, x: Array, censored: Array, shape: Array, scale: Array) -> Array:
        """The log densities of the exact values, plus the log survival of the censored ones."""
        of_exact = self.log_density(x[~censored] / scale, shape) - np.log(scale)
        of_censored = _log(self.survival(x[censored] / scale, shape))
        return of_exact.sum() + of_censored.sum()

    def _with_censoring(self, x: Array, censored: Array, uncensored: Parameters) -> Parameters:
        if not censored.any():
            return uncensored
        return maximise_likelihood(partial(self.log_likelihood, x, censored), uncensored)


class Weibull(Family):
    """S(z) = exp(-z^k)."""

    name = "weibull"
    shapes = np.geomspace(0.1, 100, 19)
    _LOG_SHAPES = np.linspace(-4, 8, 9)

    def fit(self, x: Array, censored: Array) -> Parameters:
        """With n exact values, scale^k = sum(x^k) / n.

        The profile likelihood of k is then n log(k / scale^k) + k sum(log x), where the last sum
        is of the exact values. Values are divided by the largest, so that no power overflows.
        """
        largest = x.max(axis=-1)
        exact = (~censored).sum()
        logs = np.log(x / largest[..., None])
        exact_logs = logs[..., ~censored].sum(axis=-1)

        def scale_to_the(shape: Array) -> Array:
            return np.asarray(np.exp(shape[..., None] * logs).sum(axis=-1) / exact)

        def profile(log_shape: Array) -> Array:
            shape = np.exp(log_shape)
            log_ratio = log_shape - np.log(scale_to_the(shape))
            return np.asarray(exact * log_ratio + shape * exact_logs)

        shape = np.exp(maximise_profile(profile, self._LOG_SHAPES, x))
        return Parameters(shape, largest * scale_to_the(shape) ** (1 / shape))

    def survival(self, z: Array, shape: Array) -> Array:
        power = np.exp(np.minimum(shape * _log(z), 700))
        return np.asarray(np.exp(-power))

    def log_density(self, z: Array, shape: Array) -> Array:
        return np.asarray(np.log(shape) + special.xlogy(shape - 1, z) - z**shape)

    def quantile(self, p: Array | float, shape: Array) -> Array:
        return np.asarray((-np.log1p(-p)) ** (1 / shape))

    def mean(self, shape: Array) -> Array:
        return np.asarray(special.gamma(1 + 1 / shape))


class Exponential(Weibull):
    """The Weibull with k = 1."""

    name = "exponential"
    shapes = np.ones(1)
    has_shape = False
    contains_exponential = False

    def fit(self, x: Array, censored: Array) -> Parameters:
        """The scale is the sum of all values over the number of exact ones."""
        scale = x.sum(axis=-1) / (~censored).sum()
        return Parameters(np.ones_like(scale), scale)


class Gamma(Family):
    """f(z) = z^(k - 1) exp(-z) / Gamma(k)."""

    name = "gamma"
    shapes = np.geomspace(0.05, 2000, 25)

    def fit(self, x: Array, censored: Array) -> Parameters:
        """The shape solves log k - digamma(k) = s, where s = log(mean x) - mean(log x).

        As in Minka, "Estimating a Gamma distribution": Newton's method in 1 / k, from a start
        that is good to 2%.
        """
        mean = x.mean(axis=-1)
        s = np.maximum(np.log(mean) - _log(x).mean(axis=-1), 0.5 / _LARGEST_GAMMA_SHAPE)
        shape = (3 - s + np.sqrt((s - 3) ** 2 + 24 * s)) / (12 * s)
        for _ in range(4):
            miss = np.log(shape) - special.digamma(shape) - s
            trigamma = special.zeta(2, shape)
            shape = 1 / (1 / shape + miss / (shape - shape**2 * trigamma))
        return self._with_censoring(x, censored, Parameters(shape, mean / shape))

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

    name = "lognormal"
    shapes = np.geomspace(0.01, 10, 19)
    contains_exponential = False

    def fit(self, x: Array, censored: Array) -> Parameters:
        logs = np.log(x)
        uncensored = Parameters(logs.std(axis=-1), np.exp(logs.mean(axis=-1)))
        return self._with_censoring(x, censored, uncensored)

    def survival(self, z: Array, shape: Array) -> Array:
        return np.asarray(special.ndtr(-_log(z) / shape))

    def log_density(self, z: Array, shape: Array) -> Array:
        score = np.log(z) / shape
        return np.asarray(-(score**2) / 2 - np.log(z * shape * sqrt(2 * np.pi)))

    def quantile(self, p: Array | float, shape: Array) -> Array:
        return np.asarray(np.exp(shape * special.ndtri(p)))

    def mean(self, shape: Array) -> Array:
        return np.asarray(np.exp(shape**2 / 2))


class Pareto(Family):
    """The generalized Pareto, S(z) = (1 + k z)^(-1 / k). A negative shape k has an upper end.

    Below -1 the likelihood is unbounded, so the estimate is its local maximum above -1. Without
    one, the shape is held at -1, a uniform distribution.
    """

    name = "gpa"
    shapes = np.concatenate([np.linspace(-1, 0.5, 16), [0.7, 1, 1.4, 2]])
    # Of log(1 + theta * largest value). The exponential limit, 0, is stepped over.
    _SEARCHED = np.concatenate([[-30], np.sinh(np.linspace(-3.2, 3.1, 24))])

    def fit(self, x: Array, censored: Array) -> Parameters:
        """Given theta = k / scale and n exact values, k = sum(log(1 + theta x)) / n.

        So only theta is searched, as in Grimshaw, "Computing maximum likelihood estimates for the
        generalized Pareto distribution". Each sample may have its own `censored` values.
        """
        largest = x.max(axis=-1)
        relative = x / largest[..., None]
        is_exact = np.where(censored, 0.0, 1.0)
        exact = is_exact.sum(axis=-1)

        def profile(searched: Array) -> Array:
            theta = np.expm1(searched)
            logs = np.log1p(theta[..., None] * relative)
            of_all = np.einsum("...i->...", logs)
            of_exact = np.einsum("...i,...i->...", logs, is_exact)
            shape = np.maximum(of_all / exact, -1)
            return np.asarray(-exact * np.log(shape / theta) - of_all / shape - of_exact)

        theta = np.expm1(maximise_profile(profile, self._SEARCHED, x))
        shape = np.maximum(np.log1p(theta[..., None] * relative).sum(axis=-1) / exact, -1)
        return Parameters(shape, shape / theta * largest)

    def linearised(self, shape: Array) -> Array:
        return shape

    def from_linearised(self, value: Array) -> Array:
        return value

    def is_held(self, shape: Array) -> bool:
        return bool(shape == -1)

    def survival(self, z: Array, shape: Array) -> Array:
        is_inside = shape * z > -1
        return np.where(is_inside, 1 / special.inv_boxcox(np.where(is_inside, z, 0), shape), 0.0)

    def log_density(self, z: Array, shape: Array) -> Array:
        return np.asarray((1 + shape) * _log(self.survival(z, shape)))

    def quantile(self, p: Array | float, shape: Array) -> Array:
        return np.asarray(special.boxcox(1 / (1 - p), shape))

    def mean(self, shape: Array) -> Array:
        return np.where(shape < 1, 1 / np.maximum(1 - shape, 1e-300), np.inf)


EXPONENTIAL = Exponential()
GAMMA = Gamma()
PARETO = Pareto()
FAMILIES = {family.name: family for family in (EXPONENTIAL, GAMMA, Weibull(), Lognormal(), PARETO)}


def count_survival(k: Array, size: Array, mean: Array) -> Array:
    """The chance of `k` or more under a negative binomial. A `size` of 1 is the geometric."""
    return np.where(k > 0, special.betainc(np.maximum(k, 1), size, mean / (size + mean)), 1.0)


def count_log_likelihood(k: Array, censored: Array, size: Array, mean: Array) -> Array:
    """P(k) = C(k + r - 1, k) (r / (r + m))^r (m / (r + m))^k, for the size r and the mean m."""
    exact = k[~censored]
    log_ways = -special.betaln(size, exact + 1) - np.log(size + exact)
    of_exact = log_ways - size * np.log1p(mean / size) - exact * np.log1p(size / mean)
    of_censored = _log(count_survival(k[censored], size, mean))
    return of_exact.sum() + of_censored.sum()
