"""Several independent doubts about a growth curve, joined into one band."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
from scipy import special

from lmap.types import Array, Band

Curve = Callable[[float], Array]  # growth factors by probability; they may be below zero

# The band of a probability is read from the bands of the quantiles at these normal scores.
_STEP = 0.25
_SCORES = np.arange(-4.25, 3.01, _STEP)
_MIDDLE = int(np.searchsorted(_SCORES, -0.5))


@dataclass(frozen=True, eq=False)
class Uncertainties:
    """Each source is a weight, and the curves that lie at the edge of one doubt.

    How far the sources reach below the estimate is added in squares, and likewise above it (Zou
    and Donner's recovery of variance estimates). So a band keeps each doubt's own asymmetry.
    """

    estimate: Curve
    sources: Sequence[tuple[float, Sequence[Curve]]]
    _rungs: dict[int, Band] = field(default_factory=dict)

    def _edges(self, F: float) -> Band:
        # A lower bound far below zero would make one doubt swamp the rest.
        centre = np.maximum(self.estimate(F), -1.0)
        below, above = np.zeros((2, len(centre)), centre.dtype)
        for weight, curves in self.sources:
            found = [curve(F) for curve in curves]
            below += weight * np.square(centre - np.maximum(reduce(np.fmin, found, centre), -1.0))
            above += weight * np.square(reduce(np.fmax, found, centre) - centre)
        return centre - np.sqrt(below), centre + np.sqrt(above)

    def quantile_band(self, F: float) -> Band:
        low, high = self._edges(F)
        return np.maximum(low, 0.0), np.maximum(high, 0.0)

    def _rung(self, at: int) -> Band:
        if at not in self._rungs:
            self._rungs[at] = self._edges(float(special.ndtr(_SCORES[at])))
        return self._rungs[at]

    def _probability(self, edge: int, fraction: Array | float) -> Array:
        """The greatest probability at which an edge has not passed `fraction`.

        Far out in the dry tail the doubts can grow faster than the estimate falls, and the upper
        edge rise again. So the search runs outward from the middle.
        """
        middle = self._rung(_MIDDLE)[edge]
        fraction, scores = np.broadcast_to(fraction, middle.shape), np.full(len(middle), np.nan)
        for step, last in ((-1, -1), (1, len(_SCORES))):
            waiting = np.flatnonzero(middle > fraction if step < 0 else middle <= fraction)
            wanted, before = fraction[waiting], middle[waiting]
            scores[waiting] = step * np.inf
            for at in range(_MIDDLE + step, last, step):
                if not len(waiting):
                    break
                after = self._rung(at)[edge][waiting]
                if (passed := after <= wanted if step < 0 else after > wanted).any():
                    part = (wanted - after)[passed] / (before - after)[passed]
                    scores[waiting[passed]] = _SCORES[at] - step * _STEP * part
                    waiting, wanted, after = waiting[~passed], wanted[~passed], after[~passed]
                before = after
        return np.asarray(special.ndtr(scores))

    def probability_band(self, fraction: Array | float) -> Band:
        """The inverse of `quantile_band`, so that deficits and return periods agree."""
        return self._probability(1, fraction), self._probability(0, fraction)
