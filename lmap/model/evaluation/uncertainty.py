"""Several independent sources of uncertainty about a growth curve, joined into one band."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import special

from lmap.types import Array, Band

Curve = Callable[[float], Array]  # growth factors by probability; they may be below zero

# The band of a probability is read from the bands of the quantiles at these normal scores.
_STEP = 0.25
_SCORES = np.arange(-4.25, 3.01, _STEP)
_MIDDLE = int(np.searchsorted(_SCORES, -0.5))
_LOWER = 0
_UPPER = 1
_FLOOR = -1.0  # a growth factor far below zero would make one source swamp the rest


class Source(NamedTuple):
    """The curves at the edge of one source of uncertainty, and the weight of its square."""

    weight: float
    curves: Sequence[Curve]


@dataclass(frozen=True, eq=False)
class Uncertainties:
    """The band about an `estimate`, by Zou and Donner's recovery of variance estimates:

        lower = estimate - sqrt(sum of weight * (estimate - the source's lowest curve)^2)
        upper = estimate + sqrt(sum of weight * (the source's highest curve - estimate)^2)

    So a band keeps each source's own asymmetry. Curves and bands are (places,).
    """

    estimate: Curve
    sources: Sequence[Source]
    _by_score: dict[int, Band] = field(default_factory=dict)

    def _edges(self, F: float) -> Band:
        centre = np.maximum(self.estimate(F), _FLOOR)
        squares_below = np.zeros_like(centre)
        squares_above = np.zeros_like(centre)
        for weight, curves in self.sources:
            quantiles = [curve(F) for curve in curves]
            lowest = np.maximum(reduce(np.fmin, quantiles, centre), _FLOOR)
            highest = reduce(np.fmax, quantiles, centre)
            squares_below += weight * np.square(centre - lowest)
            squares_above += weight * np.square(highest - centre)
        return centre - np.sqrt(squares_below), centre + np.sqrt(squares_above)

    def quantile_band(self, F: float) -> Band:
        lower, upper = self._edges(F)
        return np.maximum(lower, 0.0), np.maximum(upper, 0.0)

    def _edge_at(self, edge: int, index: int) -> Array:
        """The lower or upper edge at one of the normal scores."""
        if index not in self._by_score:
            self._by_score[index] = self._edges(float(special.ndtr(_SCORES[index])))
        return self._by_score[index][edge]

    def _crossing(self, edge: int, fraction: Array, places: Array, direction: int) -> Array:
        """The normal score at which an edge passes `fraction`, at each of the numbered `places`.

        The search runs from the middle score in the `direction` -1 or 1, and interpolates between
        the scores on either side. The result is infinite where the edge never passes.
        """
        scores = np.full(len(places), direction * np.inf)
        waiting = np.arange(len(places))
        wanted = fraction[places]
        before = self._edge_at(edge, _MIDDLE)[places]
        end = -1 if direction < 0 else len(_SCORES)
        for index in range(_MIDDLE + direction, end, direction):
            if not len(waiting):
                break
            after = self._edge_at(edge, index)[places]
            passed = after <= wanted if direction < 0 else after > wanted
            if passed.any():
                overshoot = (wanted - after)[passed] / (before - after)[passed]
                scores[waiting[passed]] = _SCORES[index] - direction * _STEP * overshoot
                waiting = waiting[~passed]
                places = places[~passed]
                wanted = wanted[~passed]
                after = after[~passed]
            before = after
        return scores

    def _probability(self, edge: int, fraction: Array | float) -> Array:
        """The greatest probability at which an edge has not passed `fraction`.

        Far out in the dry tail the uncertainty can grow faster than the estimate falls, and the
        upper edge rise again. So the search runs outward from the middle.
        """
        middle = self._edge_at(edge, _MIDDLE)
        fractions = np.broadcast_to(fraction, middle.shape)
        drier = np.flatnonzero(middle > fractions)
        wetter = np.flatnonzero(middle <= fractions)
        scores = np.full(len(middle), np.nan)
        scores[drier] = self._crossing(edge, fractions, drier, -1)
        scores[wetter] = self._crossing(edge, fractions, wetter, 1)
        return np.asarray(special.ndtr(scores))

    def probability_band(self, fraction: Array | float) -> Band:
        """The inverse of `quantile_band`, so that deficits and return periods agree."""
        return self._probability(_UPPER, fraction), self._probability(_LOWER, fraction)
