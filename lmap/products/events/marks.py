"""A mark's fitted distribution, its rivals, and what follows from it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from lmap.core.quantities import period_label
from lmap.products.events.bootstrap import Bootstrap, ks_distance
from lmap.products.events.families import (
    FAMILIES,
    Family,
    count_log_likelihood,
    count_survival,
    fit_counts,
)
from lmap.types import Array

PERCENTILES = (50, 90, 95, 99)
_HOLD_THE_EXPONENTIAL = ("gamma", "weibull", "gpa")


class Interval(NamedTuple):
    estimate: float
    lower: float
    upper: float


def rate_interval(rate: float, count: int, confidence: float) -> Interval:
    """The paper's chi-squared interval for a rate that rests on `count` events."""
    tail = (1 - confidence / 100) / 2
    return Interval(rate, *rate * special.chdtri(2 * count, [1 - tail, tail]) / (2 * count))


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
        """Whether this is a Pareto whose likelihood rose all the way to a shape of -1."""
        return self.family.name == "gpa" and bool(self.shape == -1)

    def mean(self) -> Array:
        return np.minimum(self.shift + self.scale * self.family.mean(self.shape), self.limit)

    def quantile(self, p: Array | float) -> Array:
        return np.minimum(self.shift + self.scale * self.family.quantile(p, self.shape), self.limit)

    def cdf(self, x: Array) -> Array:
        return 1 - self.family.survival(np.maximum(x - self.shift, 0) / self.scale, self.shape)

    def return_value(self, rate: Array | float, years: float) -> Array:
        """What is exceeded once in `years`; NaN unless they hold more than one drought."""
        expected = 12 * years * np.asarray(rate)
        return np.where(expected > 1, self.quantile(1 - 1 / np.maximum(expected, 1)), np.nan)


def _spread(low: Array, high: Array) -> Array:
    """A value inside each range of probability; those that share a range divide it evenly."""
    same = (low[:, None] == low) & (high[:, None] == high)
    return np.asarray(low + (high - low) * (np.tril(same).sum(axis=1) - 0.5) / same.sum(axis=1))


@dataclass(frozen=True, eq=False)
class MarkSample:
    """A mark's values. `bound` says which are lower bounds; `whole`, that they are months."""

    values: Array
    bound: Array
    whole: bool = False

    @property
    def varies(self) -> bool:
        exact = self.values[~self.bound]
        return bool(np.ptp(exact) > 1e-6 * exact.max())

    def fit(self, name: str, shift: float | None = None) -> MarkFit:
        """Durations are shifted by a month, as in the paper.

        Families with a shape take half a month, or a one-month drought would have no density.
        """
        if shift is None:
            shift = self.whole * (1.0 if name == "exponential" else 0.5)
        family = FAMILIES[name]
        return MarkFit(family, *family.fit(self.values - shift, self.bound), shift)

    def log_likelihood(self, fit: MarkFit) -> float:
        x = self.values - fit.shift
        return float(fit.family.log_likelihood(x, self.bound, fit.shape, fit.scale))

    def uniform(self, fit: MarkFit) -> Array:
        """The values' fitted probabilities, which are uniform if the fit is right."""
        half = 0.5 * self.whole
        high = np.where(self.bound, 1, fit.cdf(self.values + half))
        return _spread(fit.cdf(self.values - half), high)


class FamilyTrial(NamedTuple):
    """`likelihood_ratio` is twice the gain over the one-parameter family inside this one."""

    distribution: str
    shift: float
    shape: float
    scale: float
    log_likelihood: float
    ks_statistic: float
    ks_p_value: float
    ks_uniform_p_value: float
    likelihood_ratio: float
    likelihood_ratio_p_value: float


def candidates(sample: MarkSample, bootstrap: Bootstrap) -> Iterator[FamilyTrial]:
    """The families of the paper's appendix B, each with its tests."""

    def row(name: str, fit: MarkFit, uniform: Array, height: float, inner: float) -> FamilyTrial:
        distance = float(ks_distance(uniform))
        ratio = float(np.maximum(2 * (height - inner), 0))
        return FamilyTrial(
            name,
            fit.shift,
            np.nan if name in ("exponential", "geometric") else float(fit.shape),
            float(fit.scale),
            height,
            distance,
            bootstrap.ks_p_value(fit.family, fit.shape, uniform),
            float(stats.kstwo.sf(distance, len(uniform))),
            ratio,
            float(special.chdtrc(1, ratio)),
        )

    for name in FAMILIES:
        fit, inner = sample.fit(name), np.nan
        if name in _HOLD_THE_EXPONENTIAL:
            inner = sample.log_likelihood(sample.fit("exponential", fit.shift))
        yield row(name, fit, sample.uniform(fit), sample.log_likelihood(fit), inner)
    if sample.whole:
        k, inner = sample.values - 1, np.nan
        for name, (size, mean) in fit_counts(k, sample.bound).items():
            low, high = (1 - count_survival(at, size, mean) for at in (k, k + 1))
            height = float(count_log_likelihood(k, sample.bound, size, mean))
            # The KS distance is judged as that of the family's continuous counterpart.
            twin = MarkFit(
                FAMILIES["exponential" if name == "geometric" else "gamma"], size, mean, 1
            )
            yield row(name, twin, _spread(low, np.where(sample.bound, 1, high)), height, inner)
            inner = height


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

    `rate` is per month and rests on `count` droughts; return values carry its error too.
    """
    shapes, scales = bootstrap.parameters(fit.family, fit.shape, fit.scale, size)

    def statistics(of: MarkFit, rate: Array | float) -> dict[str, Array]:
        return {
            **({} if of.family.name == "exponential" else {"shape": of.shape}),
            "scale": of.scale,
            "mean": of.mean(),
            **{f"p{p}": of.quantile(p / 100) for p in PERCENTILES},
            **{period_label(period): of.return_value(rate, period) for period in periods},
        }

    replicates = statistics(replace(fit, shape=shapes, scale=scales), bootstrap.rates(rate, count))
    rank = max(int((bootstrap.replicates + 1) * (100 - confidence) / 200 + 1e-9), 1)
    found = {}
    for name, value in statistics(fit, rate).items():
        ordered = np.sort(np.nan_to_num(replicates[name], nan=0, posinf=np.inf))
        ends = np.minimum(ordered[rank - 1], value), np.maximum(ordered[-rank], value)
        found[name] = Interval(float(value), *map(float, ends))
    return found
