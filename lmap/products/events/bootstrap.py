"""Parametric bootstrap for the few droughts that a record holds.

Resampling at the fitted shape alone gives intervals that are too short, because the error of a
fit depends on the true shape. So each simulated sample is drawn at every shape along a grid, and
the shape and scale at which it would have given the observed fit become one replicate.

A simulation depends on the family, the sample size and the seed, never on a station's values,
so stations share it without affecting each other.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.special import expit

from lmap.products.events.families import FAMILIES, Estimates, Family
from lmap.types import Array

_ANCHOR = 0.75  # scales are compared at this quantile, which moves little with the shape
_REACH, _STEP = 16, 1 / 32


def ks_distance(uniform: Array) -> Array:
    """The Kolmogorov-Smirnov distance of samples on the last axis from the uniform."""
    n = uniform.shape[-1]
    middles = (np.arange(n) + 0.5) / n
    return np.asarray(np.abs(np.sort(uniform, axis=-1) - middles).max(axis=-1) + 0.5 / n)


@cache
def _log_quantiles(name: str, node: int) -> Array:
    """At evenly spaced log-odds. Reading the gamma's from a table is many times quicker."""
    odds = np.arange(-_REACH, _REACH + _STEP / 2, _STEP)
    return np.asarray(np.log(FAMILIES[name].quantile(expit(odds), FAMILIES[name].shapes[node])))


def _simulate(name: str, node: int, size: int, replicates: int, seed: int) -> tuple[Array, ...]:
    """Samples at one grid shape, with their fitted shapes and scales. All nodes share draws."""
    odds = np.random.default_rng([seed, size]).logistic(size=(replicates, size))
    place = (np.clip(odds, -_REACH, _REACH - _STEP) + _REACH) / _STEP
    logs, below = _log_quantiles(name, node), place.astype(int)
    x = np.exp(logs[below] + (place - below) * np.diff(logs)[below])
    return x, *FAMILIES[name].fit(x, np.zeros(size, bool))


@lru_cache(maxsize=2048)
def _distances(name: str, node: int, size: int, replicates: int, seed: int) -> Array:
    x, shape, scale = _simulate(name, node, size, replicates, seed)
    return ks_distance(FAMILIES[name].survival(x / scale[:, None], shape[:, None]))


@lru_cache(maxsize=192)
def _refitted(name: str, size: int, replicates: int, seed: int) -> tuple[Array, Array]:
    """By (node, sample): the fitted shape, rising along nodes, and the scale's log error."""
    family = FAMILIES[name]
    fits = [_simulate(name, node, size, replicates, seed)[1:] for node in range(len(family.shapes))]
    shape, scale = np.stack(fits, axis=1)
    true = family.quantile(_ANCHOR, family.shapes)[:, None]
    error = np.log(scale * family.quantile(_ANCHOR, shape) / true)
    return np.maximum.accumulate(_evened(family, shape)), error


def _evened(family: Family, shape: Array) -> Array:
    """Shapes on a scale along which their estimates move about linearly."""
    return np.log(shape) if family.shapes[0] > 0 else shape


@dataclass(frozen=True)
class Bootstrap:
    replicates: int = 999
    seed: int = 0

    def rates(self, rate: float, count: int) -> Array:
        """Replicates of a Poisson rate, spread as its chi-squared interval is."""
        rng = np.random.default_rng([self.seed, count, 1])
        return rate * rng.gamma(count, 1 / count, self.replicates)

    def ks_p_value(self, family: Family, shape: Array, uniform: Array) -> float:
        """Allows for the parameters having been fitted to the same sample."""
        node = int(np.abs(_evened(family, family.shapes) - _evened(family, shape)).argmin())
        chance = _distances(family.name, node, len(uniform), self.replicates, self.seed)
        return float(((chance >= ks_distance(uniform)).sum() + 1) / (self.replicates + 1))

    def parameters(self, family: Family, shape: Array, scale: Array, size: int) -> Estimates:
        """Replicates of the shape and scale that were fitted to `size` values."""
        grid, each = family.shapes, np.arange(self.replicates)
        nodes = np.arange(len(grid))
        fitted, error = _refitted(family.name, size, self.replicates, self.seed)
        seen = _evened(family, shape)

        def around(place: Array, table: Array) -> tuple[Array, Array]:
            below = place.astype(int)
            return table[below, each], table[np.minimum(below + 1, nodes[-1]), each]

        place = np.maximum((fitted <= seen).sum(axis=0) - 1, 0).astype(float)
        low, high = around(place, fitted)
        # A Pareto held at -1 could come from any shape up to `place`; the heaviest tail is taken.
        place += np.clip((seen - low) / np.where(high > low, high - low, np.inf), 0, 1)
        low, high = around(place, error)
        shapes = np.interp(place, nodes, _evened(family, grid))
        shapes = np.exp(shapes) if grid[0] > 0 else shapes
        anchor = scale * family.quantile(_ANCHOR, shape) / np.exp(low + place % 1 * (high - low))
        return shapes, anchor / family.quantile(_ANCHOR, shapes)
