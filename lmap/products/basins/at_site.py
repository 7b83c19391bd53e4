"""At-site frequency analysis: the growth curve of one series of totals, with bands."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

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
_GREATEST_L_CV = 0.99
# The error of log L-CV that a series has for each part of its variance that no gauge saw.
_UNSEEN = 0.3


class Interval(NamedTuple):
    estimate: float
    lower: float
    upper: float


class _Moments(NamedTuple):
    l1: Array
    l2: Array
    t3: Array


def _normal_records(years: int, window: Window, seed: int) -> Array:
    """(draws, years) ordered normal scores. Totals of over 12 months overlap, as real ones do."""
    noise = np.random.default_rng(seed).standard_normal((_DRAWS, years + window.span - 1))
    shares = np.minimum(window.duration / 12 - np.arange(window.span), 1)
    scores = sum(share * noise[:, lag : lag + years] for lag, share in enumerate(shares))
    return np.sort(scores / np.linalg.norm(shares), axis=1)


@lru_cache(maxsize=32)
def _standard_samples(family: str, years: int, window: Window, seed: int) -> tuple[Array, _Moments]:
    """True L-skewnesses, and the (skewnesses, draws) sample L-moments of records drawn with each.

    The true l1 is 0 and l2 is 1, and each draw keeps its random numbers for every skewness.
    """
    scores = _normal_records(years, window, seed)
    curves = fit(family, [0.0, 1.0, _SKEWS[:, None]]).ppf(special.ndtr(_SCORES))
    is_possible = np.isfinite(curves).all(axis=1)
    moments = [sample(np.interp(scores, _SCORES, curve), 3) for curve in curves[is_possible]]
    return _SKEWS[is_possible], _Moments(*np.stack(moments, axis=1))


def _fiducial_moments(observed: _Moments, skews: Array, samples: _Moments) -> _Moments:
    """For each draw, the true L-moments under which it would have the `observed` ones.

    The true t3 is read from the grid of `skews`. If the standard record with that t3 has the
    sample moments a and b, then l2 = observed l2 / b, and l1 = observed l1 - a l2.
    """
    draws = np.arange(_DRAWS)
    above = np.clip((samples.t3 < observed.t3).sum(axis=0), 1, len(skews) - 1)
    below = above - 1
    rise = np.maximum(samples.t3[above, draws] - samples.t3[below, draws], 1e-12)
    weight = np.clip((observed.t3 - samples.t3[below, draws]) / rise, 0, 1)

    def between(low: Array, high: Array) -> Array:
        return np.asarray(low + weight * (high - low))

    l2 = observed.l2 / between(samples.l2[below, draws], samples.l2[above, draws])
    l1 = observed.l1 - l2 * between(samples.l1[below, draws], samples.l1[above, draws])
    return _Moments(l1, l2, between(skews[below], skews[above]))


@dataclass(frozen=True, eq=False)
class AtSiteCurve:
    """The `curves` could each be the truth. The first has the series' own `ratios`.

    They are fiducial draws: unlike a percentile bootstrap, they keep their level in the tail of a
    short record. `means` are theirs, over the series' own. The estimate is the average of their
    chances, since the rare droughts of one fitted curve come more often than it says.
    """

    curves: Growth
    means: Array
    ratios: dict[str, float]
    confidence: float
    seed: int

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
        """None if no member of the three-parameter family has the series' ratios.

        The family is fitted to the rainy totals. The chance of no rain is drawn from its beta
        distribution under Jeffreys' prior.
        """
        series = series[np.isfinite(series)]
        rainy = series[series > 0]
        observed = _Moments(*sample(rainy, 3))
        if not (np.isfinite(observed).all() and observed.l2 > 0):
            return None
        rng = np.random.default_rng(seed + 1)
        drawn = _fiducial_moments(observed, *_standard_samples(family, len(rainy), window, seed))
        unseen_error = _UNSEEN * (1 - explained) * rng.standard_normal(_DRAWS)
        l2 = np.append(observed.l2, drawn.l2 * np.exp(unseen_error))
        l1 = np.maximum(np.append(observed.l1, drawn.l1), l2 / _GREATEST_L_CV)
        ratios = {"l_cv": l2 / l1, "l_skew": np.append(observed.t3, drawn.t3)}
        means = l1
        if zeros := len(series) - len(rainy):
            chances = rng.beta(zeros + 0.5, len(rainy) + 0.5, _DRAWS)
            ratios[ZERO] = np.append(zeros / len(series), chances)
            means = l1 * (1 - ratios[ZERO])
        curves = Growth(ratios, [family], wet_only=True)
        if not curves.feasible[0]:
            return None
        of_series = {ZERO: 0.0} | {name: float(values[0]) for name, values in ratios.items()}
        return cls(curves, means / means[0], of_series, confidence, seed)

    def _noise(self, stream: int) -> Array:
        """A standard normal score for each curve."""
        return np.random.default_rng([self.seed, stream]).standard_normal(len(self.means))

    def band(self, estimate: float, draws: Array) -> Interval:
        """The central part of the `draws`, stretched if need be to hold the `estimate`."""
        tail = 0.5 - self.confidence / 200
        lower, upper = np.nanquantile(draws, [tail, 1 - tail])
        return Interval(estimate, min(lower, estimate), max(upper, estimate))

    def chance(self, fraction: float) -> float:
        """Of a total no greater than `fraction` times the mean."""
        return float(np.nanmean(self.curves.probability(fraction)))

    def probability(self, fraction: float) -> Interval:
        """`chance`, with its band."""
        return self.band(self.chance(fraction), self.curves.probability(fraction))

    def quantile(self, period: float) -> Interval:
        """The fraction of the mean whose `chance` is 1 / `period`."""
        draws = self.curves.quantile(1 / period)
        estimate = float(np.nanmin(draws))
        if self.chance(estimate) < 1 / period:
            greatest = 1.001 * float(np.nanmax(draws))
            estimate = brentq(lambda x: self.chance(x) - 1 / period, estimate, greatest, xtol=1e-6)
        return self.band(estimate, draws)

    def probability_of_year(self, fraction: float, explained: float) -> Interval:
        """The same for one year's total, which is this `fraction` of the series' own mean.

        The gauges `explained` a share r of its variance. If it has the normal score z under a
        curve, the true total has the score sqrt(r) z + sqrt(1 - r) e, where e is standard normal.
        """
        chances = self.curves.probability(fraction / self.means)
        scores = special.ndtri(np.clip(chances, 0, 1))
        true_scores = np.sqrt(explained) * scores + np.sqrt(1 - explained) * self._noise(1)
        return self.band(self.chance(fraction), special.ndtr(true_scores))

    def true_means(self, common: float, interpolation: float) -> Array:
        """For each curve, the true mean over the mapped one, from two variances of its logarithm.

        The error that is `common` to all places includes the sampling of years, which `means`
        hold already. Only the rest of it is added, with the error of `interpolation`.
        """
        sampling = float(np.var(np.log(self.means)))
        variance = max(common - sampling, 0) + interpolation
        return np.asarray(self.means * np.exp(np.sqrt(variance) * self._noise(2)))
