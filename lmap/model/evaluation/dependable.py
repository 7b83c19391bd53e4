"""Dependable precipitation: a quantile in mm that allows for the error of the mapped mean.

A total is the true mean times a growth factor. The true mean is the mapped one times exp(e), where
e follows Student's t, since the mean is far off at a few places, such as summits.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from lmap.surfaces.mean import ERROR_FREEDOM, T_SCALE
from lmap.types import Array

_EVALUATIONS = 4  # of the mixture, in the search for its quantile
_TINY = 1e-12

# The trapezoid rule for Student's t, on nodes that spread out in its tails.
_STEPS = np.linspace(-2.75, 2.75, 23)
_T_NODES = 1.5 * np.sinh(_STEPS)
_DENSITY = np.cosh(_STEPS) * (1 + _T_NODES**2 / ERROR_FREEDOM) ** (-(ERROR_FREEDOM + 1) / 2)
_NODES = T_SCALE * _T_NODES
_WEIGHTS = _DENSITY / _DENSITY.sum()


def approximate_dependable(quantile: Array, median: Array, period: float, variance: Array) -> Array:
    """`dependable_growth` from two quantiles alone, for a model that has no distribution.

    In logarithms, the distance from the median to the quantile is added in squares to the same
    quantile of the mean's error. All arrays are (places,).
    """
    error = T_SCALE * special.stdtrit(ERROR_FREEDOM, 1 / period) * np.sqrt(variance)
    distance = np.log(np.maximum(quantile, _TINY) / np.maximum(median, _TINY))
    widened = np.copysign(np.hypot(distance, error), period - 2)
    return np.asarray(quantile * np.exp(-widened - distance))


def dependable_growth(
    probability: Callable[[Array], Array],
    quantile: Array,
    median: Array,
    period: float,
    variance: Array,
) -> Array:
    """The fraction d of the mapped mean that a total fails to reach once in `period` years.

    With G the growth curve's distribution function, `probability`, d solves

        average over e of G(d exp(-e)) = 1 / period

    `variance` is that of e. `quantile` and `median` are G's own, for the period and for two years.
    All arrays are (places,). Where the quantile is 0, so is d.

    The secant method finds log d, against which the normal score of the left side is nearly
    straight once the probability of no rain is taken out.
    """
    deviation = np.sqrt(variance)
    factors = np.exp(-np.outer(_NODES, deviation))
    no_rain = probability(np.zeros(len(quantile)))

    def score(chance: Array | float) -> Array:
        among_rainy = (chance - no_rain) / np.maximum(1 - no_rain, _TINY)
        return np.asarray(special.ndtri(np.clip(among_rainy, _TINY, 1 - _TINY)))

    target = score(1 / period)

    def excess(log_d: Array) -> Array:
        d = np.exp(log_d)
        chances = (w * probability(d * factor) for w, factor in zip(_WEIGHTS, factors, strict=True))
        return np.asarray(score(sum(chances)) - target)

    rainy_quantile = np.where(quantile > 0, quantile, 1.0)
    previous = np.log(rainy_quantile)
    low = previous - _NODES[-1] * deviation
    high = previous + _NODES[-1] * deviation
    previous_excess = excess(previous)
    current = np.log(approximate_dependable(rainy_quantile, median, period, variance))
    # The secant needs two different points to start from.
    least_step = 0.1 * deviation
    current = np.where(np.abs(current - previous) < least_step, previous - least_step, current)
    current = np.clip(current, low, high)
    for _ in range(_EVALUATIONS - 1):
        current_excess = excess(current)
        low = np.where(current_excess <= 0, current, low)
        high = np.where(current_excess >= 0, current, high)
        rise = current_excess - previous_excess
        step = current_excess * (current - previous) / np.where(rise == 0, np.inf, rise)
        previous = current
        previous_excess = current_excess
        current = np.clip(current - step, low, high)
    return np.where(quantile > 0, np.exp(current), quantile)
