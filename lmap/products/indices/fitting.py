"""Fitting totals and scoring them. Years run along the first axis of every array of totals."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import IntFlag
from functools import cache

import numpy as np
from scipy import special

from lmap import lmoments
from lmap.lmoments.special import inverse
from lmap.products.indices.scores import NormalScores
from lmap.types import Array

LEAST_RAINY = 5
_COMMON_ZEROS = 0.1
_VALUES_AT_ONCE = 1 << 15


class QualityFlag(IntFlag):
    """Why a value of the index needs care. The first two belong to a calendar month's fit."""

    MOSTLY_DRY = 1
    FEW_RAINY = 2
    OUTSIDE_FIT = 4
    FAR_FROM_GAUGES = 8


# Travels with the flags as far as the maps, and is never written.
NO_CATEGORY = 128


@dataclass(frozen=True, eq=False)
class IndexFit:
    """The probability of x or less is `no_rain` at zero, and else floor + (1 - floor) F(x).

    F is the Pearson III with `mu`, `sigma` and `gamma`; a gamma is one that starts at zero.
    `totals` counts what was fitted, and where there is no fit `no_rain` is NaN.
    """

    totals: Array
    zero_share: Array
    zeros_apart: Array
    no_rain: Array
    floor: Array
    mu: Array
    sigma: Array
    gamma: Array
    flags: Array

    @property
    def exists(self) -> Array:
        return np.isfinite(self.no_rain)

    @property
    def end(self) -> Array:
        """Of the range: the lower one if `gamma` is positive, and else the upper."""
        return _end(self.mu, self.sigma, self.gamma)


FIT_FIELDS = tuple(field.name for field in fields(IndexFit))


def _end(mu: Array, sigma: Array, gamma: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(mu - 2 * sigma / gamma)


def running_totals(monthly: Array, scale: int) -> Array:
    """(year, month, ...) sums of the `scale` months that end there; NaN if one is unknown.

    Sums of 1, 2, 4, ... months are combined, since differences of a cumulative sum would lose
    digits and depend on where the record starts.

    >>> running_totals(np.arange(12.0), 3)[0, :5].tolist()
    [nan, nan, 3.0, 6.0, 9.0]
    """
    result = np.full(monthly.shape, np.nan)
    if (length := len(monthly) - scale + 1) > 0:
        sums, width, taken = np.asarray(monthly, dtype=float), 1, 0
        while taken < scale:
            if scale & width:
                part = sums[taken : taken + length]
                if taken:
                    result[scale - 1 :] += part
                else:
                    result[scale - 1 :] = part
                taken += width
            if taken < scale:
                sums, width = sums[:-width] + sums[width:], 2 * width
    return result.reshape(-1, 12, *monthly.shape[1:])


@cache
def _gamma_shape() -> Callable[[Array], Array]:
    nodes = np.linspace(-7, 16, 2301)
    return inverse(np.log(nodes - special.digamma(np.exp(nodes))), nodes)


def gamma_by_likelihood(totals: Array) -> Array:
    """mu, sigma and gamma from the rainy totals: log a - digamma(a) = log mean - mean log."""
    rainy = totals > 0
    number = np.count_nonzero(rainy, axis=0)
    with np.errstate(all="ignore"):
        mean = np.fmax(totals, 0).sum(axis=0) / number
        gap = np.log(mean) - np.log(np.where(rainy, totals, 1)).sum(axis=0) / number
        root = np.exp(_gamma_shape()(np.log(gap)) / 2)
    return np.stack([mean, mean / root, 2 / root])


def pe3_by_lmoments(totals: Array) -> Array:
    """mu, sigma and gamma from all totals that are not NaN."""
    l1, l2, t3 = lmoments.sample(totals, 3, axis=0)
    # With all totals but one alike, t3 is 1 to within rounding, and no member has that.
    return np.stack(lmoments.fit("pe3", [l1, l2, np.where(abs(t3) < 0.999, t3, np.nan)]).params)


def _pe3(totals: Array, share: Array, rule: str) -> tuple[Array, Array]:
    """The parameters, and where they are of the rainy totals only."""
    if rule != "blain":
        return pe3_by_lmoments(np.where(totals > 0, totals, np.nan)), np.ones(share.shape, bool)
    params = pe3_by_lmoments(totals)
    # Blain fits the zeros too, and meets none below the bound. Many there would count twice:
    # once in the share below the bound, and once in the fit that they shaped.
    in_range = (_end(*params) < 0) | (params[2] <= 0)
    apart = (share > 0.5) | ((share > _COMMON_ZEROS) & ~in_range)
    apart |= (share > 0) & np.isnan(params[0])
    if apart.any():
        params[:, apart] = pe3_by_lmoments(np.where(totals[:, apart] > 0, totals[:, apart], np.nan))
    return params, apart


def fit_totals(totals: Array, distribution: str, zeros: str, least: int) -> IndexFit:
    """Fit each series of totals that has `least` known ones and is not one positive constant."""
    known = np.count_nonzero(totals == totals, axis=0)
    rainy = np.count_nonzero(totals > 0, axis=0)
    share = (known - rainy) / np.where(known >= least, known, np.nan)
    if distribution == "gamma":
        params, apart = gamma_by_likelihood(totals), np.ones(share.shape, bool)
    else:
        params, apart = _pe3(totals, share, zeros)
    few = ((rainy < LEAST_RAINY) | np.isnan(params[1])) & np.isfinite(share)
    if few.any():  # The exponential, which takes nothing but their mean.
        mean = np.nansum(totals[:, few], axis=0) / np.where(rainy[few], rainy[few], np.nan)
        params[:, few] = mean, mean, 2 + 0 * mean
        constant = np.nanmin(totals[:, few], axis=0) > np.nanmax(totals[:, few], axis=0) * 0.999
        share[few] = np.where(constant, np.nan, share[few])
        apart |= few
    params[:, np.isnan(share)] = np.nan

    floor = np.where(apart, share, 0 * share)
    no_rain = np.where((share == 1) | (zeros == "centre"), share / 2, share)
    if distribution == "pe3":
        lowest = np.where((params[2] > 0) & ~few, _end(*params), -np.inf)
        below = np.count_nonzero(totals < lowest, axis=0)
        # Zeros that were set apart are in the floor already.
        floor += (below - (known - rainy) * (apart & (lowest > 0))) / np.maximum(known, 1)
        chance = special.ndtr(NormalScores(*params)(np.zeros(share.shape)), dtype=float)
        no_rain = np.where(apart, no_rain, floor + (1 - floor) * chance)
    flags = ((share > 0.5) | (no_rain > 0.5)) * QualityFlag.MOSTLY_DRY.value
    flags |= (few & np.isfinite(share)) * QualityFlag.FEW_RAINY.value
    mu, sigma, gamma = params
    return IndexFit(known, share, apart, no_rain, floor, mu, sigma, gamma, flags.astype("u1"))


def score(totals: Array, fit: IndexFit, bound: float) -> Array:
    """The index, in single precision. It is NaN only where the total or the fit is missing."""
    never_rains = fit.floor == 1
    scores = NormalScores(*(np.where(never_rains, 1, p) for p in (fit.mu, fit.sigma, fit.gamma)))
    raised = np.flatnonzero(fit.floor > 0)
    above = (1 - fit.floor).ravel()[raised]
    dry = special.ndtri(fit.no_rain).astype("f4")
    result = np.empty(totals.shape, "f4")
    step = max(_VALUES_AT_ONCE // fit.floor.size, 1)
    for start in range(0, len(totals), step):
        x = totals[start : start + step]
        z = scores(x).reshape(len(x), -1)
        z[:, raised] = -special.ndtri(above * special.ndtr(-z[:, raised], dtype=float))
        np.copyto(z.reshape(x.shape), dry, where=x == 0)
        np.clip(z.reshape(x.shape), -bound, bound, out=result[start : start + step])
    return result


def doubts(totals: Array, fit: IndexFit) -> Array:
    """Each total's flags: those of its fit, and whether the fitted range leaves it out."""
    outside = np.where(fit.gamma > 0, totals < fit.end, (totals > fit.end) & (fit.gamma < 0))
    outside &= (totals > 0) | (fit.zeros_apart == 0) | (fit.zero_share == 0)
    outside |= (totals == 0) & (fit.no_rain == 0)
    return np.asarray(fit.flags | outside * np.uint8(QualityFlag.OUTSIDE_FIT), dtype="u1")


def usually_rainless(totals: Array, flags: Array) -> Array:
    """Which totals are zero where that is usual, and so neither a drought nor a wet spell."""
    return np.asarray((totals == 0) & (flags & QualityFlag.MOSTLY_DRY.value > 0))


def map_flags(totals: Array, flags: Array) -> Array:
    """The flags, with `NO_CATEGORY` added for `map_index`."""
    return np.asarray(flags | usually_rainless(totals, flags) * np.uint8(NO_CATEGORY))
