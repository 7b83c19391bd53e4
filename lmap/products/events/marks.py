"""A mark's fitted distribution, and the estimates that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from lmap.core.quantities import period_label
from lmap.products.events.bootstrap import Bootstrap
from lmap.products.events.families import Family
from lmap.types import Array

PERCENTILES = (50, 90, 95, 99)


class Interval(NamedTuple):
    estimate: float
    lower: float
    upper: float


def rate_interval(rate: float, count: int, confidence: float) -> Interval:
    """For a rate that rests on n events: the rate times the quantiles of chi2(2 n) / (2 n)."""
    tail = (1 - confidence / 100) / 2
    lower, upper = rate * special.chdtri(2 * count, [1 - tail, tail]) / (2 * count)
    return Interval(rate, lower, upper)


@dataclass(frozen=True, eq=False)
class MarkFit:
    """`shift` plus a variable of `family`, and at most `limit`. Parameters may be arrays."""

    family: Family
    shape: Array
    scale: Array
    shift: float = 0.0
    limit: float = np.inf

    @property
    def is_held(self) -> bool:
        return self.family.is_held(self.shape)

    def mean(self) -> Array:
        return np.minimum(self.shift + self.scale * self.family.mean(self.shape), self.limit)

    def quantile(self, p: Array | float) -> Array:
        return np.minimum(self.shift + self.scale * self.family.quantile(p, self.shape), self.limit)

    def cdf(self, x: Array) -> Array:
        return 1 - self.family.survival(np.maximum(x - self.shift, 0) / self.scale, self.shape)

    def return_value(self, rate: Array | float, years: float) -> Array:
        """What is exceeded once in T `years`: the quantile at 1 - 1 / (12 T rate).

        `rate` is per month. The value is NaN unless T years hold more than one drought.
        """
        expected = 12 * years * np.asarray(rate)
        return np.where(expected > 1, self.quantile(1 - 1 / np.maximum(expected, 1)), np.nan)


def spread_within(low: Array, high: Array) -> Array:
    """A value inside each range of probability. Those that share a range divide it evenly."""
    is_same = (low[:, None] == low) & (high[:, None] == high)
    rank = np.tril(is_same).sum(axis=1)
    return np.asarray(low + (high - low) * (rank - 0.5) / is_same.sum(axis=1))


@dataclass(frozen=True, eq=False)
class MarkSample:
    """A mark's `values`, of which the `censored` are lower bounds. Months are `whole` numbers."""

    values: Array
    censored: Array
    whole: bool = False
    _fits: dict[Family, MarkFit] = field(default_factory=dict)

    @property
    def varies(self) -> bool:
        exact = self.values[~self.censored]
        return bool(np.ptp(exact) > 1e-6 * exact.max())

    def fit(self, family: Family) -> MarkFit:
        """Durations are shifted by a month, as in the paper.

        Families with a shape take half a month, or a one-month drought would have no density.
        """
        if family not in self._fits:
            shift = 0.0
            if self.whole:
                shift = 0.5 if family.has_shape else 1.0
            self._fits[family] = self.fit_shifted(family, shift)
        return self._fits[family]

    def fit_shifted(self, family: Family, shift: float) -> MarkFit:
        shape, scale = family.fit(self.values - shift, self.censored)
        return MarkFit(family, shape, scale, shift)

    def log_likelihood(self, fit: MarkFit) -> float:
        shifted = self.values - fit.shift
        return float(fit.family.log_likelihood(shifted, self.censored, fit.shape, fit.scale))

    def uniform(self, fit: MarkFit) -> Array:
        """The values' fitted probabilities, which are uniform if the fit is right."""
        rounding = 0.5 if self.whole else 0.0
        low = fit.cdf(self.values - rounding)
        high = np.where(self.censored, 1, fit.cdf(self.values + rounding))
        return spread_within(low, high)


def _statistics(fit: MarkFit, rate: Array | float, periods: Sequence[float]) -> dict[str, Array]:
    statistics = {"shape": fit.shape} if fit.family.has_shape else {}
    statistics["scale"] = fit.scale
    statistics["mean"] = fit.mean()
    for percentile in PERCENTILES:
        statistics[f"p{percentile}"] = fit.quantile(percentile / 100)
    for period in periods:
        statistics[period_label(period)] = fit.return_value(rate, period)
    return statistics


def mark_estimates(
    fit: MarkFit,
    size: int,
    rate: float,
    count: int,
    periods: Sequence[float],
    confidence: float,
    bootstrap: Bootstrap,
) -> dict[str, Interval]:
    """Parameters, mean, percentiles and return values of a fit to `size` complete droughts.

    `rate` is per month and rests on `count` droughts; return values carry its error too. Among B
    replicates, each limit has the rank (B + 1) (1 - confidence) / 2 from its end.
    """
    shapes, scales = bootstrap.parameters(fit.family, fit.shape, fit.scale, size)
    replicated_fit = replace(fit, shape=shapes, scale=scales)
    replicates = _statistics(replicated_fit, bootstrap.rates(rate, count), periods)
    values = np.array(list(replicates.values()))
    # A replicate whose T years hold no more than one drought has a return value of 0.
    ordered = np.sort(np.where(np.isnan(values), 0, values))
    rank = max(int((bootstrap.replicates + 1) * (100 - confidence) / 200 + 1e-9), 1)
    estimates = np.array(list(_statistics(fit, rate, periods).values()))
    lower = np.minimum(ordered[:, rank - 1], estimates)
    upper = np.maximum(ordered[:, -rank], estimates)
    intervals = map(Interval, estimates.tolist(), lower.tolist(), upper.tolist())
    return dict(zip(replicates, intervals, strict=True))
