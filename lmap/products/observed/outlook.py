"""The rest of a year under way: the chance of enough rain, and how such odds fared in the past.

This is climatology. The remaining months are taken to be like those of the years on record that
began as this one did.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lmap import lmoments
from lmap.mapping.field import Predictive
from lmap.products.observed.calendar import Year
from lmap.products.observed.normals import apart
from lmap.surfaces.base import Points
from lmap.types import Array

_EXPONENTIAL = 0.5  # the L-CV of rainy totals that are too few to have one
_LEAST_SHARE = 0.02  # of the normal, for a percent of the normal to date to mean anything
_OPEN = 0.001  # an outcome that is still open is never given a smaller chance, or 1 less that
_PERSISTENT_FACTOR = (0.2, 3.0)
_SCORES, _WEIGHTS = special.roots_hermitenorm(13)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_BINS = np.array([0, 5, 15, 30, 50, 70, 85, 95, 100])
_RESAMPLES = 1000
_LEAST_YEARS = 10  # behind a row of the table, before it can contradict the odds
_TOLERATED = 10  # percentage points
_COLUMNS = [
    *("year", "months", "percent_of_normal", "chance_from", "chance_to", "cases", "years"),
    *("chance", "came", "came_lower", "came_upper"),
]


def remaining_months(so_far: Array, rest: Array, least: int) -> Array:
    """(3, places) from (places, years) totals, or NaN with fewer than `least` complete years.

    The rows are the first three fields of a `Climatology`.
    """
    is_complete = np.isfinite(so_far + rest)
    years = is_complete.sum(axis=1)
    so_far = np.where(is_complete, so_far, np.nan)
    rest = np.where(is_complete, rest, np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.nansum(rest, axis=1) / np.nansum(so_far + rest, axis=1)
        no_rain = (rest == 0).sum(axis=1) / years
        l1, l2 = lmoments.sample(np.where(rest > 0, rest, np.nan), 2)
        l_cv = np.nan_to_num(l2 / l1, nan=_EXPONENTIAL)
    return np.where((years >= least) & np.isfinite(share), [share, no_rain, l_cv], np.nan)


@dataclass(frozen=True, eq=False)
class Climatology:
    """The rain of the remaining months at places, as a ratio to the whole year's normal.

    Its usual mean is `share`, and this year's is `factor` times that. It is 0 with the chance
    `no_rain`, and otherwise a gamma with this `l_cv`.
    """

    share: Array
    no_rain: Array
    l_cv: Array
    factor: Array | float = 1.0

    def take(self, which: Any) -> "Climatology":
        factor = np.broadcast_to(self.factor, self.share.shape)
        return Climatology(self.share[which], self.no_rain[which], self.l_cv[which], factor[which])

    @property
    def share_so_far(self) -> Array:
        """The past months' share of the normal, or NaN where that is next to nothing."""
        share = np.minimum(1 - self.share, 1)
        return np.where(share >= _LEAST_SHARE, share, np.nan)

    @cached_property
    def rainy(self) -> Array:
        return 1 - np.clip(self.no_rain, 0, 0.999)

    @cached_property
    def rainy_mean(self) -> Array:
        return np.asarray(self.factor * np.clip(self.share, 1e-9, 1) / self.rainy)

    @cached_property
    def shape(self) -> Array:
        l_cv = np.clip(self.l_cv, 0.01, 0.95)
        return np.asarray(lmoments.fit("gamma", [np.ones(l_cv.shape), l_cv]).params[0])

    def chance_of(self, needed: Array) -> Array:
        """That the remaining months bring at least `needed`, whose last axis is the places.

        With an L-CV of a half the gamma is the exponential, which passes its mean with chance 1/e:

        >>> rest = Climatology(np.array([0.3]), np.array([0.0]), np.array([0.5]))
        >>> rest.chance_of(np.array([[0.3], [0]])).round(3).tolist()
        [[0.368], [1.0]]
        """
        exceeded = special.gammaincc(
            self.shape, self.shape * np.maximum(needed, 0) / self.rainy_mean
        )
        return np.where(needed <= 0, 1.0, self.rainy * exceeded)

    def rainy_totals(self, scores: Array) -> Array:
        """(scores, places): the gamma's quantiles at these normal scores."""
        standard = special.gammaincinv(self.shape, special.ndtr(scores)[:, None])
        return np.asarray(standard * self.rainy_mean / self.shape)


def chance_of_reaching(target: float, so_far: Predictive, rest: Climatology) -> Array:
    """P(S + R >= target), where S is the rain so far and R that of the remaining months.

    S is itself an estimate, so the chance is averaged over its error:

        P = p0 P(S >= target) + (1 - p0) P(S + G >= target)

    with p0 the chance of no more rain and G the gamma. The last term is summed by Gauss-Hermite
    quadrature over whichever of S and G varies less, so that the other's cdf is smooth across it.
    """
    lower, upper = so_far.at_scores(np.array([-1.0, 1.0]))
    is_known_better = (upper - lower) / 2 <= rest.rainy_mean / np.sqrt(rest.shape)
    reached = 1 - so_far.chance_below(target)
    with_rain = np.full(len(reached), np.nan)

    near = rest.take(is_known_better)
    needed = target - so_far.take(is_known_better).at_scores(_SCORES)
    exceeded = special.gammaincc(near.shape, near.shape * np.maximum(needed, 0) / near.rainy_mean)
    with_rain[is_known_better] = _WEIGHTS @ exceeded

    to_come = rest.take(~is_known_better).rainy_totals(_SCORES)
    short = so_far.take(~is_known_better).chance_below(np.maximum(target - to_come, 0))
    with_rain[~is_known_better] = _WEIGHTS @ np.where(to_come >= target, 1, 1 - short)

    chance = (1 - rest.rainy) * reached + rest.rainy * with_rain
    is_settled = (so_far.deviation == 0) & (so_far.median >= target)
    return np.where(is_settled, 1.0, np.clip(chance, _OPEN, 1 - _OPEN))


@dataclass(frozen=True, eq=False)
class Persistence:
    """Where dry starts have tended to stay dry, the remaining months' mean follows the start.

    With s the rain so far over its normal to date, that mean is multiplied by 1 + slope (s - 1),
    and the L-CV by sqrt(1 - explained). All places share them; a test has one for each year.
    """

    slope: Array | float = 0.0
    explained: Array | float = 0.0

    @classmethod
    def fit(
        cls, so_far: Array, rest: Array, usual: Climatology, years: Array, span: int
    ) -> "Persistence":
        """By least squares, from (places, years) ratios to the whole normal.

        Each row of `years` is 1 for those that one fit uses. Places share their years, so the
        standard error is from the years' sums, and the slope is shrunk by 1 - (error / slope)^2.
        """
        start = usual.share * (so_far / usual.share_so_far - 1)
        surprise = rest - usual.share
        is_case = np.isfinite(start + surprise)
        products, squares, variances = (
            np.where(is_case, terms, 0).sum(axis=0)
            for terms in (start * surprise, start**2, surprise**2)
        )
        spread = np.maximum(years @ squares, 1e-12)
        slope = years @ products / spread
        residuals = products - slope[..., None] * squares
        error_squared = span * (years * residuals**2).sum(axis=-1) / spread**2
        slope = slope * np.maximum(1 - error_squared / np.maximum(slope**2, 1e-12), 0)
        return cls(slope, slope**2 * spread / np.maximum(years @ variances, 1e-12))

    def given(self, so_far: Array, usual: Climatology) -> Climatology:
        """The climatology of years that began with `so_far`, a ratio to the whole normal."""
        anomaly = np.nan_to_num(so_far / usual.share_so_far - 1)
        factor = np.clip(1 + self.slope * anomaly, *_PERSISTENT_FACTOR)
        l_cv = usual.l_cv * np.sqrt(1 - np.minimum(self.explained, 0.9))
        return Climatology(usual.share, usual.no_rain, l_cv, factor)


@dataclass(frozen=True, eq=False)
class Remainder:
    """`parts` give the first three fields of a `Climatology` at any places."""

    parts: Sequence[Callable[[Points], Array]]
    persistence: Persistence

    def at(self, points: Points, so_far: Array) -> Climatology:
        """`so_far` is the map's rain so far at the places, over the whole normal."""
        return self.persistence.given(so_far, Climatology(*(part(points) for part in self.parts)))


def without_each_year(so_far: Array, rest: Array, year: Year) -> Array:
    """(3, places, years): the climatology that knows nothing of that year's months."""
    others = apart(rest.shape[1], year.window.span)
    return np.stack([remaining_months(so_far[:, kept], rest[:, kept], 2) for kept in others], -1)


def _resampled_years(years: int, span: int, seed: int) -> Array:
    """(resamples, years): how often each year is drawn, in runs of `span` where totals overlap."""
    runs = -(-years // span)
    draws = np.random.default_rng(seed).multinomial(runs, np.full(runs, 1 / runs), _RESAMPLES)
    return draws[:, np.arange(years) // span]


def reliability(
    year: Year,
    so_far: Predictive,
    totals: Array,
    rest: Climatology,
    targets: Iterable[float],
    seed: int,
) -> pd.DataFrame:
    """The odds that past years would have been mapped with at this point, and what came of them.

    All arrays are (places, years), as ratios to the whole normal: `so_far` is what a map would have
    had of the rain so far, and `totals` are what the place then got. Places share their years, so
    the 90% range of how often it came is from resampling whole years. An outcome that was settled
    already is no test, and is left out.
    """
    years = totals.shape[1]
    draws = _resampled_years(years, year.window.span, seed)
    is_case = np.isfinite(so_far.centre + totals + rest.share)
    rows = []
    for target in targets:
        odds = 100 * chance_of_reaching(target / 100, so_far.take(is_case), rest.take(is_case))
        came = totals[is_case] >= target / 100
        year_of_case = np.nonzero(is_case)[1]
        bins = np.digitize(odds, _BINS[1:-1])
        for at in np.unique(bins[odds < 100]):
            in_bin = (bins == at) & (odds < 100)
            tried = np.bincount(year_of_case[in_bin], minlength=years)
            hits = np.bincount(year_of_case[in_bin], came[in_bin], years)
            drawn = draws[draws @ tried > 0]
            lower, upper = 100 * np.quantile(drawn @ hits / (drawn @ tried), [0.05, 0.95])
            about = year.year, year.months, target, _BINS[at], _BINS[at + 1]
            sizes = in_bin.sum(), np.count_nonzero(tried)
            rows.append(
                (*about, *sizes, odds[in_bin].mean(), 100 * came[in_bin].mean(), lower, upper)
            )
    return pd.DataFrame(rows, columns=_COLUMNS)


def replay(
    year: Year,
    so_far: Predictive,
    totals: Array,
    rest: Array,
    usual: Climatology,
    targets: Iterable[float],
    seed: int,
) -> tuple[Persistence, pd.DataFrame]:
    """The persistence that past years show, and the reliability of odds that allow for it.

    The arrays are as for `reliability`, and `rest` is what the remaining months brought. No year is
    judged by a persistence that it helped to fit.
    """
    years = totals.shape[1]
    span = year.window.span
    start = so_far.median
    unseen = Persistence.fit(start, rest, usual, apart(years, span).astype(float), span)
    table = reliability(year, so_far, totals, unseen.given(start, usual), targets, seed)
    return Persistence.fit(start, rest, usual, np.ones(years), span), table


def contradicted(table: pd.DataFrame) -> pd.DataFrame:
    """The rows whose odds were clearly wrong, from the worst."""
    gap = (table["chance"] - table["came"]).abs()
    outside = ~table["chance"].between(table["came_lower"], table["came_upper"])
    wrong = outside & (gap > _TOLERATED) & (table["years"] >= _LEAST_YEARS)
    return table.loc[gap[wrong].sort_values(ascending=False).index]
