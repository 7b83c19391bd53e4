"""The growth curve of one series of totals, with bands."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.optimize import brentq

from lmap.core.quantities import ZERO
from lmap.core.windows import Window
from lmap.lmoments import fit, sample
from lmap.model.curves.growth import Growth
from lmap.types import Array

_DRAWS = 1000
_SKEWS = np.linspace(-0.6, 0.8, 29)
_SCORES = np.linspace(-5, 5, 201)
# The error of log L-CV that a series has for each part of its variance that no gauge saw.
_UNSEEN = 0.3


@lru_cache(maxsize=32)
def _standard_samples(family: str, years: int, window: Window, seed: int) -> tuple[Array, Array]:
    """L-skewnesses, and (3, skewnesses, draws) l1, l2 and t3 of records drawn with each.

    The true l1 is 0 and l2 is 1, and each draw keeps its random numbers for every skewness.
    """
    noise = np.random.default_rng(seed).standard_normal((_DRAWS, years + window.span - 1))
    parts = np.minimum(window.duration / 12 - np.arange(window.span), 1)
    scores = sum(part * noise[:, lag : lag + years] for lag, part in enumerate(parts))
    scores = np.sort(scores / np.linalg.norm(parts), axis=1)
    curves = fit(family, [0.0, 1.0, _SKEWS[:, None]]).ppf(special.ndtr(_SCORES))
    possible = np.isfinite(curves).all(axis=1)
    found = [sample(np.interp(scores, _SCORES, curve), 3) for curve in curves[possible]]
    return _SKEWS[possible], np.stack(found, axis=1)


def _could_have_given(moments: Array, skews: Array, samples: Array) -> tuple[Array, Array, Array]:
    """For each draw, the true l1, l2 and t3 under which it has the observed `moments`."""
    l1, l2, t3 = moments
    above = np.clip((samples[2] < t3).sum(axis=0), 1, len(skews) - 1)
    low, high = (samples[:, at, np.arange(_DRAWS)] for at in (above - 1, above))
    part = np.clip((t3 - low[2]) / np.maximum(high[2] - low[2], 1e-12), 0, 1)
    shift, scale, _ = low + part * (high - low)
    skew = skews[above - 1] + part * (skews[above] - skews[above - 1])
    return l1 - l2 / scale * shift, l2 / scale, skew


@dataclass(frozen=True, eq=False)
class AtSiteCurve:
    """The `curves` could each be the truth. The first has the series' own ratios, `values`.

    They are fiducial draws: unlike a percentile bootstrap, they keep their level in the tail of a
    short record. `means` are theirs, over the series' own. The estimate is the average of their
    chances, since the rare droughts of one fitted curve come more often than it says.
    """

    curves: Growth
    means: Array
    values: dict[str, float]
    confidence: float

    @classmethod
    def of(
        cls,
        series: Array,
        family: str,
        window: Window,
        confidence: float,
        seed: int,
        explained: float = 1.0,
    ) -> "AtSiteCurve | None":
        """None if no member of the three-parameter family has the series' ratios."""
        series = series[np.isfinite(series)]
        rainy, rng = series[series > 0], np.random.default_rng(seed + 1)
        moments, zeros = sample(rainy, 3), len(series) - len(rainy)
        if not (np.isfinite(moments).all() and moments[1] > 0):
            return None
        drawn = _could_have_given(moments, *_standard_samples(family, len(rainy), window, seed))
        l1, l2, t3 = (np.r_[own, others] for own, others in zip(moments, drawn, strict=True))
        l2[1:] *= np.exp(_UNSEEN * (1 - explained) * rng.standard_normal(_DRAWS))
        l1 = np.maximum(l1, l2 / 0.99)
        values, zero = {"l_cv": l2 / l1, "l_skew": t3}, np.zeros(1 + _DRAWS)
        if zeros:
            zero = np.r_[zeros / len(series), rng.beta(zeros + 0.5, len(rainy) + 0.5, _DRAWS)]
            values[ZERO] = zero
        curves, means = Growth(values, [family], wet_only=True), l1 * (1 - zero)
        if not curves.feasible[0]:
            return None
        own = {ZERO: 0.0} | {name: float(value[0]) for name, value in values.items()}
        return cls(curves, means / means[0], own, confidence)

    def _banded(self, estimate: float, values: Array) -> Array:
        low, high = np.nanquantile(values, 0.5 + np.array([-1, 1]) * self.confidence / 200)
        return np.array([estimate, min(low, estimate), max(high, estimate)])

    def chance(self, fraction: float) -> float:
        """Of a total no greater than `fraction` times the mean."""
        return float(np.nanmean(self.curves.probability(fraction)))

    def quantile(self, period: float, in_mm: bool = False) -> Array:
        """The estimate and its band's ends. With `in_mm` they hold the doubt about the mean."""
        drawn = self.curves.quantile(1 / period)
        estimate, most = float(np.nanmin(drawn)), 1.001 * float(np.nanmax(drawn))
        if self.chance(estimate) < 1 / period:
            estimate = brentq(lambda x: self.chance(x) - 1 / period, estimate, most, xtol=1e-6)
        return self._banded(estimate, drawn * self.means if in_mm else drawn)

    def probability(self, fraction: float) -> Array:
        return self._banded(self.chance(fraction), self.curves.probability(fraction))
