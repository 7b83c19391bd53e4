"""Homogeneous regions for H and Z, from random numbers that are drawn once for many regions.

A sample's L-moments are weighted sums of the parent's quantiles at its ordered probabilities. Those
probabilities do not depend on the parent, so they are kept, as places in a table of quantiles.
"""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from lmap.lmoments.distribution import Distribution
from lmap.lmoments.regional import draw_probabilities
from lmap.lmoments.samples import order_weights
from lmap.types import Array

_LOG_ODDS = np.linspace(-14, 14, 4097)
_PROBABILITIES = special.expit(_LOG_ODDS)
_KEPT_BYTES = 1 << 17  # the most for one site


@dataclass(frozen=True)
class SharedDraws:
    """The sites of one region are independent: each takes the next set of draws for its length."""

    simulations: int
    autocorrelation: tuple[float, ...]
    seed: int

    def simulate(self, years: Array, parent: Distribution) -> Array:
        """(3, simulations, sites) sample L-CV, L-skewness and L-kurtosis."""
        quantiles = parent.ppf(_PROBABILITIES)
        moments = np.empty((4, self.simulations, len(years)))
        taken: Counter[int] = Counter()
        for site, length in enumerate(years.tolist()):
            is_small = 2 * self.simulations * length <= _KEPT_BYTES
            places = (_kept_places if is_small else _places)(self, length, taken[length])
            taken[length] += 1
            moments[..., site] = order_weights(length, 4) @ quantiles.take(places).T
        l1, l2, l3, l4 = moments
        return np.stack([l2 / l1, l3 / l2, l4 / l2])


def _places(draws: SharedDraws, length: int, number: int) -> Array:
    """(simulations, length): where in the table of quantiles each ordered value lies."""
    rng = np.random.default_rng([draws.seed, length, number])
    probabilities = draw_probabilities(draws.simulations, length, draws.autocorrelation, rng)
    log_odds = special.logit(probabilities).clip(_LOG_ODDS[0], _LOG_ODDS[-1])
    places = np.rint((log_odds - _LOG_ODDS[0]) / (_LOG_ODDS[1] - _LOG_ODDS[0]))
    return np.sort(places.astype(np.uint16), axis=1)


_kept_places = lru_cache(maxsize=1024)(_places)
