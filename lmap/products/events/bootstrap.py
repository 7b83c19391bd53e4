"""Parametric bootstrap for the few droughts that a record holds.

Resampling at the fitted shape alone gives intervals that are too short, because the error of a
fit depends on the true shape. So each simulated sample is drawn at every shape along a grid, and
the shape and scale at which it would have given the observed fit become one replicate.

A simulation depends on the family, the sample size and the seed, never on a station's values,
so stations share it without affecting each other. A `node` is a place in a family's `shapes`.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from lmap.products.events.families import Family
from lmap.products.events.likelihood import Parameters
from lmap.types import Array

_ANCHOR = 0.75  # scales are compared at this quantile, which moves little with the shape
_GREATEST_LOG_ODDS = 16
_STEP = 1 / 32  # of the log-odds, in a table of quantiles


def ks_distance(uniform: Array) -> Array:
    """The Kolmogorov-Smirnov distance of samples on the last axis from the uniform.

    For n ordered values u, it is max |u(i) - (i - 1/2) / n| + 1 / (2 n).
    """
    n = uniform.shape[-1]
    middles = (np.arange(n) + 0.5) / n
    return np.asarray(np.abs(np.sort(uniform, axis=-1) - middles).max(axis=-1) + 0.5 / n)


@cache
def _log_quantiles(family: Family, node: int) -> Array:
    """At evenly spaced log-odds. Reading the gamma's from a table is many times quicker."""
    log_odds = np.arange(-_GREATEST_LOG_ODDS, _GREATEST_LOG_ODDS + _STEP / 2, _STEP)
    return np.asarray(np.log(family.quantile(expit(log_odds), family.shapes[node])))


class _Refits(NamedTuple):
    """By (node, replicate): the linearised fitted shape, and the log error of the anchor."""

    shape: Array
    log_error: Array


@dataclass(frozen=True)
class _Simulation:
    """Samples of one `size`. At all the shapes of a family they share their random numbers."""

    family: Family
    size: int
    replicates: int
    seed: int

    def samples(self, node: int) -> Array:
        """(replicates, size), with a scale of 1."""
        rng = np.random.default_rng([self.seed, self.size])
        log_odds = rng.logistic(size=(self.replicates, self.size))
        log_odds = np.clip(log_odds, -_GREATEST_LOG_ODDS, _GREATEST_LOG_ODDS - _STEP)
        position = (log_odds + _GREATEST_LOG_ODDS) / _STEP
        below = position.astype(int)
        table = _log_quantiles(self.family, node)
        return np.asarray(np.exp(table[below] + (position - below) * np.diff(table)[below]))


@lru_cache(maxsize=2048)
def _fitted(simulation: _Simulation, node: int) -> Parameters:
    return simulation.family.fit(simulation.samples(node), np.zeros(simulation.size, bool))


@lru_cache(maxsize=2048)
def _ks_distances(simulation: _Simulation, node: int) -> Array:
    """Of each sample from its own fit."""
    fit = _fitted(simulation, node)
    standardised = simulation.samples(node) / fit.scale[:, None]
    return ks_distance(simulation.family.survival(standardised, fit.shape[:, None]))


@lru_cache(maxsize=192)
def _refits(simulation: _Simulation) -> _Refits:
    family = simulation.family
    fits = [_fitted(simulation, node) for node in range(len(family.shapes))]
    shape, scale = np.stack(fits, axis=1)
    true_anchor = family.quantile(_ANCHOR, family.shapes)[:, None]
    fitted_anchor = scale * family.quantile(_ANCHOR, shape)
    rising_shape = np.maximum.accumulate(family.linearised(shape))
    return _Refits(rising_shape, np.log(fitted_anchor / true_anchor))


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
        node = int(np.abs(family.linearised(family.shapes) - family.linearised(shape)).argmin())
        simulation = _Simulation(family, len(uniform), self.replicates, self.seed)
        as_far = np.count_nonzero(_ks_distances(simulation, node) >= ks_distance(uniform))
        return float((as_far + 1) / (self.replicates + 1))

    def parameters(self, family: Family, shape: Array, scale: Array, size: int) -> Parameters:
        """Replicates of the shape and scale that were fitted to `size` values."""
        refits = _refits(_Simulation(family, size, self.replicates, self.seed))
        nodes = np.arange(len(family.shapes))
        replicates = np.arange(self.replicates)
        observed = family.linearised(shape)

        # Between which two true shapes each sample's fitted shape passes the observed one.
        # A Pareto held at -1 could come from any shape up to there; the heaviest tail is taken.
        below = np.maximum((refits.shape <= observed).sum(axis=0) - 1, 0)
        above = np.minimum(below + 1, nodes[-1])
        low = refits.shape[below, replicates]
        high = refits.shape[above, replicates]
        weight = np.clip((observed - low) / np.where(high > low, high - low, np.inf), 0, 1)
        linearised = np.interp(below + weight, nodes, family.linearised(family.shapes))
        true_shape = family.from_linearised(linearised)

        # The scale at which that sample's fit has the observed anchor.
        log_error = (1 - weight) * refits.log_error[below, replicates]
        log_error += weight * refits.log_error[above, replicates]
        true_anchor = scale * family.quantile(_ANCHOR, shape) / np.exp(log_error)
        return Parameters(true_shape, true_anchor / family.quantile(_ANCHOR, true_shape))
