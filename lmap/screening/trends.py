"""Tests for trend, step change and randomness.

Each takes series in time order along the last axis, skips NaN, and is two-sided. A series
that is constant or has fewer than four values gets NaN.
"""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from lmap.types import Array

_SHORTEST = 4
_SHUFFLES = (50, 150, 799)
_ENOUGH_EXCEEDANCES = 25
_VALUES_AT_ONCE = 200_000


class Outcome(NamedTuple):
    """Numbers for one series, arrays for several."""

    statistic: Any
    p_value: Any


Test = Callable[[ArrayLike], Outcome]


def series_test(dense: Callable[[Array, Array], tuple[Array, Array]]) -> Test:
    """Make a test of any series from one of equally long rows of values and their times."""

    @wraps(dense, assigned=("__module__", "__name__", "__qualname__", "__doc__"))
    def test(series: ArrayLike) -> Outcome:
        values = np.asarray(series, dtype=float)
        shape = values.shape[:-1]
        rows = values.reshape(int(np.prod(shape)), values.shape[-1])
        known = np.isfinite(rows)
        varies = rows.max(1, where=known, initial=-np.inf) > rows.min(
            1, where=known, initial=np.inf
        )
        lengths = known.sum(axis=1) * varies
        found = np.full((2, len(rows)), np.nan)
        for length in np.unique(lengths[lengths >= _SHORTEST]):
            which = lengths == length
            times = np.nonzero(known[which])[1].reshape(-1, length)
            with np.errstate(divide="ignore", invalid="ignore"):
                found[:, which] = dense(np.take_along_axis(rows[which], times, axis=1), times)
        return Outcome(*found.reshape(2, *shape))

    return test


@lru_cache(maxsize=256)
def _shuffles(length: int) -> list[Array]:
    """Fixed for each length, so that a series' p-value depends on that series alone."""
    orders = np.tile(np.arange(length, dtype=np.min_scalar_type(length)), (sum(_SHUFFLES), 1))
    return np.split(
        np.random.default_rng(length).permuted(orders, axis=1), np.cumsum(_SHUFFLES)[:-1]
    )


def shuffled(
    rows: Array, statistic: Callable[[Array], Array], centre: Any = 0.0
) -> tuple[Array, Array]:
    """A statistic of each row, and how often shuffling the row gives one as far from `centre`.

    Unlike tables made for normal data, this holds for skewed totals and for ties.
    `statistic` reduces the first axis. Shuffling stops early where the p-value is plainly large.
    """
    observed = statistic(rows.T)
    centre = np.broadcast_to(centre, len(rows))
    distance = np.abs(observed - centre) * (1 - 1e-9)
    hits, tries = np.zeros((2, len(rows)))
    for orders in _shuffles(rows.shape[1]):
        undecided = np.flatnonzero(hits < _ENOUGH_EXCEEDANCES)
        step = max(1, _VALUES_AT_ONCE // orders.size)
        for start in range(0, len(undecided), step):
            some = undecided[start : start + step]
            chance = np.abs(statistic(rows[some].T[orders.T]) - centre[some])
            hits[some] += (chance >= distance[some]).sum(axis=0)
        tries[undecided] += len(orders)
    return observed, (hits + 1) / (tries + 1)


def _normal(z: Array) -> tuple[Array, Array]:
    return z, 2 * special.ndtr(-np.abs(z))


def _centred(values: Array) -> Array:
    return np.asarray(values - values.mean(axis=1, keepdims=True))


def standardised(values: Array, ddof: int = 0) -> Array:
    return np.asarray(_centred(values) / values.std(axis=1, keepdims=True, ddof=ddof))


def _sides(values: Array) -> Array:
    return np.asarray(np.sign(values - np.median(values, axis=1, keepdims=True)))


def step_scores(z: Array) -> Array:
    """For a step after each but the last of the standardised values on the first axis, the
    sum of squares that it explains."""
    n = len(z)
    k = np.arange(1, n).reshape(-1, *[1] * (z.ndim - 1))
    return np.asarray(np.cumsum(z[:-1], axis=0) ** 2 * (n / (k * (n - k))))


@series_test
def mann_kendall(values: Array, times: Array) -> tuple[Array, Array]:
    """Z of the Mann-Kendall test, corrected for ties and continuity. Positive is a rise."""
    n = values.shape[1]
    s = sum(np.sign(values[:, lag:] - values[:, :-lag]).sum(axis=1) for lag in range(1, n))
    tied = stats.rankdata(values, "max", axis=1) - stats.rankdata(values, "min", axis=1) + 1.0
    variance = (n * (n - 1) * (2 * n + 5) - ((tied - 1) * (2 * tied + 5)).sum(axis=1)) / 18
    return _normal((s - np.sign(s)) / np.sqrt(variance))


@series_test
def spearman(values: Array, times: Array) -> tuple[Array, Array]:
    """Spearman's rho between the values and time."""
    found = stats.pearsonr(*stats.rankdata([values, times], axis=2), axis=1)
    return found.statistic, found.pvalue


@series_test
def linear_regression(values: Array, times: Array) -> tuple[Array, Array]:
    """The least-squares slope, per step of the series."""
    found = stats.pearsonr(values, times.astype(float), axis=1)
    return found.statistic * values.std(axis=1) / times.std(axis=1), found.pvalue


@series_test
def cusum(values: Array, times: Array) -> tuple[Array, Array]:
    """The distribution-free CUSUM: the largest running excess on one side of the median."""
    return shuffled(_centred(_sides(values)), lambda x: np.abs(np.cumsum(x, axis=0)).max(axis=0))


@series_test
def cumulative_deviation(values: Array, times: Array) -> tuple[Array, Array]:
    """Buishand's Q / sqrt(n)."""
    scaled = standardised(values) / np.sqrt(values.shape[1])
    return shuffled(scaled, lambda x: np.abs(np.cumsum(x, axis=0)).max(axis=0))


@series_test
def worsley(values: Array, times: Array) -> tuple[Array, Array]:
    """Worsley's W: the largest Student's t of any split into an earlier and a later part."""
    n = values.shape[1]
    explained, p = shuffled(standardised(values), lambda x: step_scores(x).max(axis=0))
    return np.sqrt((n - 2) * explained / np.maximum(n - explained, 0)), p


@series_test
def rank_sum(values: Array, times: Array) -> tuple[Array, Array]:
    """Z of the rank-sum test between the halves. Positive: the later half is higher."""
    earlier, later = np.split(values, [values.shape[1] // 2], axis=1)
    u, p = stats.mannwhitneyu(later, earlier, axis=1, method="asymptotic")
    return -special.ndtri(p / 2) * np.sign(u - earlier.shape[1] * later.shape[1] / 2), p


@series_test
def student_t(values: Array, times: Array) -> tuple[Array, Array]:
    """Student's t between the halves. Positive: the later half is higher."""
    halves = np.split(values, [values.shape[1] // 2], axis=1)
    earlier, later = ((x.mean(axis=1), x.std(axis=1, ddof=1), x.shape[1]) for x in halves)
    t, p = stats.ttest_ind_from_stats(*later, *earlier)
    return t, p


def _crossings(above: Array) -> Array:
    return np.asarray((above[1:] != above[:-1]).sum(axis=0))


def _crossings_by_chance(above: Array) -> Array:
    ones = above.sum(axis=1)
    return np.asarray(2 * ones * (1 - ones / above.shape[1]))


def _above_median(values: Array) -> Array:
    """Values at the median join the lower side, unless that would leave none above."""
    sides = _sides(values)
    return np.asarray(sides > np.where((sides > 0).any(axis=1, keepdims=True), 0, -1))


@series_test
def median_crossing(values: Array, times: Array) -> tuple[Array, Array]:
    """How often the series crosses its median."""
    above = _above_median(values)
    return shuffled(above, _crossings, _crossings_by_chance(above))


@series_test
def runs_test(values: Array, times: Array) -> tuple[Array, Array]:
    """Z of the Wald-Wolfowitz runs test about the median. Negative is persistence."""
    above = _above_median(values)
    chance = _crossings_by_chance(above)
    variance = chance * (chance - 1) / (values.shape[1] - 1)
    return _normal((_crossings(above.T) - chance) / np.sqrt(variance))


def _turns(x: Array) -> Array:
    rises, falls = x[1:] > x[:-1], x[1:] < x[:-1]
    return np.asarray(((rises[:-1] & falls[1:]) | (falls[:-1] & rises[1:])).sum(axis=0))


@series_test
def turning_points(values: Array, times: Array) -> tuple[Array, Array]:
    """The number of peaks and troughs."""
    n = values.shape[1]
    beyond = stats.rankdata([values, -values], "min", axis=2) - 1.0
    return shuffled(values, _turns, (beyond * (beyond - 1)).sum(axis=(0, 2)) / (n * (n - 1)))


@series_test
def rank_difference(values: Array, times: Array) -> tuple[Array, Array]:
    """The sum of the absolute differences between successive ranks."""
    ranks, n = stats.rankdata(values, axis=1), values.shape[1]
    chance = 2 * np.sort(ranks, axis=1) @ (2 * np.arange(n) - n + 1.0) / n
    return shuffled(ranks, lambda x: np.abs(np.diff(x, axis=0)).sum(axis=0), chance)


@series_test
def autocorrelation(values: Array, times: Array) -> tuple[Array, Array]:
    """The lag-one autocorrelation."""
    n = values.shape[1]
    return shuffled(standardised(values), lambda x: (x[1:] * x[:-1]).sum(axis=0) / n, -1 / n)


TREND_TESTS = (mann_kendall, spearman, linear_regression)
CHANGE_TESTS = (cusum, cumulative_deviation, worsley, rank_sum, student_t)
RANDOMNESS_TESTS = (median_crossing, turning_points, rank_difference, autocorrelation, runs_test)
TESTS = {test.__name__: test for test in TREND_TESTS + CHANGE_TESTS + RANDOMNESS_TESTS}
