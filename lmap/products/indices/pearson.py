"""The fit of SPI: a gamma or a Pearson III distribution, with a share of rainless totals.

After Blain, "Standardized Precipitation Index based on Pearson type III distribution" (2011).
Totals are (year, ...), and parameters are (3, ...): the mean, standard deviation and skewness.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar

import numpy as np
from scipy import special

from lmap import lmoments
from lmap.core.threads import cached_property
from lmap.lmoments.samples import count_known
from lmap.lmoments.special import inverse
from lmap.products.indices.fitting import (
    LEAST_TOTALS,
    MOST_L_SKEW,
    STORED_TOTALS,
    IndexFit,
    QualityFlag,
    Stored,
)
from lmap.products.indices.scores import NormalScores
from lmap.types import Array

_COMMON_ZEROS = 0.1
_FLAG_ATTRS = {
    "long_name": "Reasons for doubt, summed",
    "flag_masks": np.array([1, 2], "u1"),
    "flag_meanings": "mostly_dry few_rainy_totals",
}


def _end_of_range(mu: Array, sigma: Array, gamma: Array) -> Array:
    """mu - 2 sigma / gamma: the lower end if `gamma` is positive, and else the upper."""
    with np.errstate(divide="ignore"):
        return np.asarray(mu - 2 * sigma / gamma)


@dataclass(frozen=True, eq=False)
class PearsonFit(IndexFit):
    """The probability of x or less is `no_rain` at zero, and else floor + (1 - floor) F(x).

    F is the Pearson III with `mu`, `sigma` and `gamma`; a gamma is one that starts at zero.
    Where there is no fit, `no_rain` is NaN.
    """

    zero_share: Array
    zeros_apart: Array
    no_rain: Array
    floor: Array
    mu: Array
    sigma: Array
    gamma: Array

    STORED: ClassVar[Mapping[str, Stored]] = {
        "totals": STORED_TOTALS,
        "zero_share": Stored("f8", {"long_name": "Share of rainless totals"}),
        "zeros_apart": Stored(
            "u1", {"long_name": "1 if the parameters are of the rainy totals only"}
        ),
        "no_rain": Stored("f8", {"long_name": "Probability at which a total of zero is scored"}),
        "floor": Stored(
            "f8", {"long_name": "Probability of the zeros set apart and totals below the bound"}
        ),
        "mu": Stored("f8", {"long_name": "Mean", "units": "mm"}),
        "sigma": Stored("f8", {"long_name": "Standard deviation", "units": "mm"}),
        "gamma": Stored("f8", {"long_name": "Skewness"}),
        "flags": Stored("u1", _FLAG_ATTRS),
    }

    @property
    def exists(self) -> Array:
        return np.isfinite(self.no_rain)

    @property
    def skewness(self) -> Array:
        return self.gamma

    @property
    def end(self) -> Array:
        return _end_of_range(self.mu, self.sigma, self.gamma)

    @cached_property
    def _scores_of_f(self) -> NormalScores:
        """Where it never rained there is no F, and any will do: its weight is zero."""
        never_rains = self.floor == 1
        parameters = (self.mu, self.sigma, self.gamma)
        return NormalScores(*(np.where(never_rains, 1, values) for values in parameters))

    @cached_property
    def _score_of_zero(self) -> Array:
        return np.asarray(special.ndtri(self.no_rain), dtype="f4")

    def normal_scores(self, totals: Array) -> Array:
        scores = self._scores_of_f(totals).reshape(len(totals), -1)
        # With a floor, the chance of more is (1 - floor) (1 - F), which keeps its digits.
        floor = self.floor.ravel()
        raised = np.flatnonzero(floor > 0)
        exceedance = (1 - floor[raised]) * special.ndtr(-scores[:, raised], dtype=float)
        scores[:, raised] = -special.ndtri(exceedance)
        index = scores.reshape(totals.shape)
        np.copyto(index, self._score_of_zero, where=totals == 0)
        return index

    def is_outside(self, totals: Array) -> Array:
        is_below = (self.gamma > 0) & (totals < self.end)
        is_above = (self.gamma < 0) & (totals > self.end)
        is_scored_by_f = (totals > 0) | (self.zeros_apart == 0) | (self.zero_share == 0)
        is_unforeseen_zero = (totals == 0) & (self.no_rain == 0)
        return np.asarray(((is_below | is_above) & is_scored_by_f) | is_unforeseen_zero)

    def probabilities(self, totals: Array) -> Array:
        has_shape = self.flags & QualityFlag.FEW_RAINY.value == 0
        was_fitted = has_shape & ((totals > 0) | ~self.zeros_apart)
        parameters = np.stack([self.mu, self.sigma, self.gamma])
        return pearson_cdf(np.where(was_fitted, totals, np.nan), parameters)

    def impossible_fields(self) -> list[str]:
        has_shape = self.exists & (self.floor != 1)
        is_sound = {
            name: abs(getattr(self, name)[self.exists] - 0.5) <= 0.5
            for name in ("no_rain", "floor", "zero_share")
        }
        is_sound["mu"] = np.isfinite(self.mu[has_shape])
        is_sound["gamma"] = np.isfinite(self.gamma[has_shape])
        is_sound["sigma"] = self.sigma[has_shape] > 0
        is_sound["flags"] = np.isin(self.flags[self.exists], range(4))
        return [name for name, sound in is_sound.items() if not sound.all()]


def pearson_cdf(totals: Array, parameters: Array) -> Array:
    return np.asarray(special.ndtr(NormalScores(*parameters)(totals), dtype=float))


@cache
def _log_gamma_shape() -> Callable[[Array], Array]:
    """log a, as a function of log(log a - digamma(a))."""
    log_shapes = np.linspace(-7, 16, 2301)
    return inverse(np.log(log_shapes - special.digamma(np.exp(log_shapes))), log_shapes)


def gamma_by_likelihood(totals: Array) -> Array:
    """From the rainy totals. The shape a solves log a - digamma(a) = log mean - mean log."""
    is_rainy = totals > 0
    rainy = np.count_nonzero(is_rainy, axis=0)
    with np.errstate(all="ignore"):
        mean = np.fmax(totals, 0).sum(axis=0) / rainy
        mean_log = np.log(np.where(is_rainy, totals, 1)).sum(axis=0) / rainy
        log_shape = _log_gamma_shape()(np.log(np.log(mean) - mean_log))
        root_of_shape = np.exp(log_shape / 2)
    return np.stack([mean, mean / root_of_shape, 2 / root_of_shape])


def pe3_by_lmoments(totals: Array) -> Array:
    """From all totals that are not NaN."""
    l1, l2, t3 = lmoments.sample(totals, 3, axis=0)
    t3 = np.where(abs(t3) < MOST_L_SKEW, t3, np.nan)
    return np.stack(lmoments.fit("pe3", [l1, l2, t3]).params)


def _rainy_only(totals: Array) -> Array:
    return np.where(totals > 0, totals, np.nan)


@dataclass(frozen=True, eq=False)
class _Counts:
    """Of each series. `zero_share` is NaN where too few totals are known."""

    known: Array
    rainy: Array
    zero_share: Array

    @classmethod
    def of(cls, totals: Array, least: int) -> "_Counts":
        known = count_known(totals)
        rainy = np.count_nonzero(totals > 0, axis=0)
        return cls(known, rainy, (known - rainy) / np.where(known >= least, known, np.nan))


def _completed(
    totals: Array, counts: _Counts, parameters: Array, zeros_apart: Array, zeros: str
) -> PearsonFit:
    """The fit with its zeros scored by their share, and the exponential where F has no shape."""
    share = counts.zero_share.copy()
    is_few = np.isfinite(share) & ((counts.rainy < LEAST_TOTALS) | np.isnan(parameters[1]))
    if is_few.any():
        sparse = totals[:, is_few]
        rainy = counts.rainy[is_few]
        mean = np.nansum(sparse, axis=0) / np.where(rainy, rainy, np.nan)
        parameters[:, is_few] = mean, mean, np.where(np.isnan(mean), np.nan, 2)
        is_constant = np.nanmin(sparse, axis=0) > np.nanmax(sparse, axis=0) * 0.999
        share[is_few] = np.where(is_constant, np.nan, share[is_few])
    parameters[:, np.isnan(share)] = np.nan
    zeros_apart = zeros_apart | is_few

    is_centred = (share == 1) | (zeros == "centre")
    flags = np.zeros(share.shape, "u1")
    flags[share > 0.5] |= QualityFlag.MOSTLY_DRY.value
    flags[is_few & np.isfinite(share)] |= QualityFlag.FEW_RAINY.value
    return PearsonFit(
        totals=counts.known,
        flags=flags,
        zero_share=share,
        zeros_apart=zeros_apart,
        no_rain=np.where(is_centred, share / 2, share),
        floor=np.where(zeros_apart | np.isnan(share), share, 0),
        mu=parameters[0],
        sigma=parameters[1],
        gamma=parameters[2],
    )


def fit_gamma(totals: Array, least: int, zeros: str) -> PearsonFit:
    """Fit each series of totals that has `least` known ones and is not one positive constant."""
    counts = _Counts.of(totals, least)
    zeros_apart = np.ones(counts.known.shape, bool)
    return _completed(totals, counts, gamma_by_likelihood(totals), zeros_apart, zeros)


def _cannot_hold_zeros(parameters: Array, zero_share: Array) -> Array:
    """Where Blain's way, which fits the zeros with the other totals, does not serve.

    He meets no zeros below the lower bound. Many there would count twice: once in the share
    below the bound, and once in the fit that they shaped.
    """
    holds_zero = (_end_of_range(*parameters) < 0) | (parameters[2] <= 0)
    would_count_twice = (zero_share > _COMMON_ZEROS) & ~holds_zero
    has_failed = (zero_share > 0) & np.isnan(parameters[0])
    return np.asarray((zero_share > 0.5) | would_count_twice | has_failed)


def fit_pe3(totals: Array, least: int, zeros: str) -> PearsonFit:
    """As `fit_gamma`. The floor also takes the share of totals below the lower bound."""
    counts = _Counts.of(totals, least)
    if zeros == "blain":
        parameters = pe3_by_lmoments(totals)
        zeros_apart = _cannot_hold_zeros(parameters, counts.zero_share)
        if zeros_apart.any():
            parameters[:, zeros_apart] = pe3_by_lmoments(_rainy_only(totals[:, zeros_apart]))
    else:
        parameters = pe3_by_lmoments(_rainy_only(totals))
        zeros_apart = np.ones(counts.known.shape, bool)
    fit = _completed(totals, counts, parameters, zeros_apart, zeros)

    has_lower_bound = (fit.gamma > 0) & (fit.flags & QualityFlag.FEW_RAINY.value == 0)
    lower_bound = np.where(has_lower_bound, fit.end, -np.inf)
    below = np.count_nonzero(totals < lower_bound, axis=0)
    in_floor_already = np.where(fit.zeros_apart & (lower_bound > 0), counts.known - counts.rainy, 0)
    floor = fit.floor + (below - in_floor_already) / np.maximum(counts.known, 1)

    f_of_zero = pearson_cdf(np.zeros(floor.shape), np.stack([fit.mu, fit.sigma, fit.gamma]))
    no_rain = np.where(fit.zeros_apart, fit.no_rain, floor + (1 - floor) * f_of_zero)
    flags = np.where(no_rain > 0.5, fit.flags | QualityFlag.MOSTLY_DRY.value, fit.flags)
    return replace(fit, floor=floor, no_rain=no_rain, flags=flags)
