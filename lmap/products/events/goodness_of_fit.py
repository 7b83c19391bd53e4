"""The candidate distributions of a mark, as in the paper's appendix B, each with its tests."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from lmap.products.events.bootstrap import Bootstrap, ks_distance
from lmap.products.events.families import (
    EXPONENTIAL,
    FAMILIES,
    GAMMA,
    count_log_likelihood,
    count_survival,
)
from lmap.products.events.likelihood import maximise_likelihood
from lmap.products.events.marks import MarkFit, MarkSample, spread_within
from lmap.types import Array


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


@dataclass(frozen=True, eq=False)
class _Candidate:
    """`uniform` holds the values' fitted probabilities.

    `nested` is the log-likelihood of the one-parameter family inside this one, if there is one.
    """

    name: str
    fit: MarkFit
    uniform: Array
    log_likelihood: float
    nested: float = np.nan


def _continuous(sample: MarkSample) -> Iterator[_Candidate]:
    for family in FAMILIES.values():
        fit = sample.fit(family)
        nested = np.nan
        if family.contains_exponential:
            nested = sample.log_likelihood(sample.fit_shifted(EXPONENTIAL, fit.shift))
        yield _Candidate(family.name, fit, sample.uniform(fit), sample.log_likelihood(fit), nested)


def _discrete(sample: MarkSample) -> Iterator[_Candidate]:
    """Of the months after the first. Each KS distance is judged as in the continuous twin."""
    months = sample.values - 1
    log_likelihood = partial(count_log_likelihood, months, sample.censored)

    def candidate(name: str, twin: MarkFit, nested: float = np.nan) -> _Candidate:
        low = 1 - count_survival(months, twin.shape, twin.scale)
        high = 1 - count_survival(months + 1, twin.shape, twin.scale)
        uniform = spread_within(low, np.where(sample.censored, 1, high))
        height = float(log_likelihood(twin.shape, twin.scale))
        return _Candidate(name, twin, uniform, height, nested)

    start = EXPONENTIAL.fit(months, sample.censored)
    geometric = candidate("geometric", MarkFit(EXPONENTIAL, *start, shift=1))
    yield geometric
    size, mean = maximise_likelihood(log_likelihood, start)
    twin = MarkFit(GAMMA, size, mean, shift=1)
    yield candidate("negative-binomial", twin, geometric.log_likelihood)


def compare_families(sample: MarkSample, bootstrap: Bootstrap) -> Iterator[FamilyTrial]:
    candidates = list(_continuous(sample))
    if sample.whole:
        candidates += _discrete(sample)
    distances = ks_distance(np.array([candidate.uniform for candidate in candidates]))
    plain_p_values = stats.kstwo.sf(distances, len(sample.values))
    for candidate, distance, plain in zip(candidates, distances, plain_p_values, strict=True):
        fit = candidate.fit
        ratio = float(np.maximum(2 * (candidate.log_likelihood - candidate.nested), 0))
        yield FamilyTrial(
            distribution=candidate.name,
            shift=fit.shift,
            shape=float(fit.shape) if fit.family.has_shape else np.nan,
            scale=float(fit.scale),
            log_likelihood=candidate.log_likelihood,
            ks_statistic=float(distance),
            ks_p_value=bootstrap.ks_p_value(fit.family, fit.shape, candidate.uniform),
            ks_uniform_p_value=float(plain),
            likelihood_ratio=ratio,
            likelihood_ratio_p_value=float(special.chdtrc(1, ratio)),
        )
