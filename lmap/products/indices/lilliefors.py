"""The Lilliefors test: Kolmogorov-Smirnov against a distribution fitted to the same sample.

A second process runs it, so it imports little.
"""

import numpy as np

from lmap.products.indices.index import Family
from lmap.types import Array

_SKEW_STEP = 0.1  # of asinh(skewness); fits this close share their simulations
_DRAWS_AT_ONCE = 1 << 18


def ks_distance(probabilities: Array) -> Array:
    """The Kolmogorov-Smirnov distance, max |F(x_i) - (i - 1/2) / n| + 1 / (2 n).

    `probabilities` are (total, series), ascending, with NaN last.
    """
    n = np.isfinite(probabilities).sum(axis=0)
    n = np.where(n, n, np.nan)
    rank = np.arange(1, len(probabilities) + 1)[:, None]
    gaps = np.abs(probabilities - (rank - 0.5) / n)
    return np.asarray(np.fmax.reduce(gaps, axis=0) + 0.5 / n)


def _null_distances(family: Family, n: int, skew_class: int, simulations: int, seed: int) -> Array:
    """Of samples from the family, each against its own fit. Place and scale do not matter."""
    skewness = max(np.sinh(skew_class * _SKEW_STEP), _SKEW_STEP / 4)
    rng = np.random.default_rng([seed, n, skew_class])
    step = max(_DRAWS_AT_ONCE // n, 1)
    batches = []
    for start in range(0, simulations, step):
        probabilities = family.simulate(rng, skewness, (n, min(step, simulations - start)))
        batches.append(ks_distance(np.sort(probabilities, axis=0)))
    distances = np.concatenate(batches)
    return np.sort(distances[np.isfinite(distances)])


def lilliefors_p(
    family: Family, distance: Array, n: Array, skewness: Array, simulations: int, seed: int
) -> Array:
    """How often a sample as long, from a member as skewed, lies as far from its own fit.

    The arrays are (fits,), and each fit's p depends on that fit alone.
    """
    skew_classes = np.round(np.arcsinh(np.abs(skewness)) / _SKEW_STEP).astype(int)
    p_values = np.empty(len(distance))
    for length, skew_class in set(zip(n.tolist(), skew_classes.tolist(), strict=True)):
        members = (n == length) & (skew_classes == skew_class)
        null = _null_distances(family, length, skew_class, simulations, seed)
        as_far = len(null) - np.searchsorted(null, distance[members])
        p_values[members] = (as_far + 1) / (len(null) + 1)
    return p_values
