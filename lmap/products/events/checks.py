"""The checks of the paper's appendix A. Each gives a statistic and its p-value."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from lmap.products.events.bootstrap import Bootstrap, ks_distance
from lmap.products.events.families import FAMILIES
from lmap.products.events.finding import MARKS, Droughts
from lmap.screening.trends import mann_kendall, runs_test, turning_points
from lmap.types import Array

SIGNIFICANCE = 0.05
_LEAST_PAIRS = 4
Outcome = tuple[float, float]
_UNTESTED = (np.nan, np.nan)


class Check(NamedTuple):
    series: str
    hypothesis: str
    test: str
    statistic: float
    p_value: float


def recurrence_scores(recurrences: Array) -> Array:
    """Recurrence times as probabilities of their fitted exponential."""
    return np.asarray(-np.expm1(-recurrences / recurrences.mean()))


def exponential_test(recurrences: Array, bootstrap: Bootstrap) -> Outcome:
    """Kolmogorov-Smirnov with the mean estimated, which is Lilliefors' test."""
    uniform = recurrence_scores(recurrences)
    p_value = bootstrap.ks_p_value(FAMILIES["exponential"], np.ones(()), uniform)
    return float(ks_distance(uniform)), p_value


def laplace_test(times: Array, span: float) -> Outcome:
    """Z against a log-linear trend in the rate. Positive: droughts have grown more frequent."""
    z = (times.mean() / span - 0.5) * np.sqrt(12 * len(times))
    return z, 2 * special.ndtr(-abs(z))


def military_handbook_test(times: Array, span: float) -> Outcome:
    """Chi-squared against a power trend. Below twice the count: more frequent."""
    statistic = 2 * np.log(span / times).sum()
    above = special.chdtrc(2 * len(times), statistic)
    return statistic, 2 * min(above, 1 - above)


def _season(months: Array) -> Array:
    return months % 12 // 2


def seasonality_test(peaks: Array, known: Array) -> Outcome:
    """Chi-squared of the peaks in six two-month seasons, against the months observed in each."""
    exposure = np.bincount(_season(np.flatnonzero(known)), minlength=6)
    found = np.bincount(_season(peaks), minlength=6)
    return tuple(stats.chisquare(found, len(peaks) * exposure / exposure.sum()))


def _association(test: Callable[[Array, Array], Any], x: Array, y: Array) -> Outcome:
    if len(x) < _LEAST_PAIRS or not (np.ptp(x) and np.ptp(y)):
        return _UNTESTED
    found = test(x, y)
    return found.statistic, found.pvalue


def sign_test(values: Array) -> Outcome:
    """Cox and Stuart's: how many of the later half exceed their partner in the earlier half."""
    half = len(values) // 2
    change = values[-half:] - values[:half]
    if not change.any():
        return _UNTESTED
    rises, pairs = int((change > 0).sum()), np.count_nonzero(change)
    return rises, min(2 * special.bdtr(min(rises, pairs - rises), pairs, 0.5), 1)


def _series_checks(name: str, x: Array) -> Iterator[Check]:
    for test, outcome in (
        ("kendall_lag_1", _association(stats.kendalltau, x[:-1], x[1:])),
        ("spearman_lag_1", _association(stats.spearmanr, x[:-1], x[1:])),
        ("runs", runs_test(x)),
        ("runs_up_and_down", turning_points(x)),
        ("sign", sign_test(x)),
    ):
        yield Check(name, "independent", test, *map(float, outcome))
    yield Check(name, "no trend", "kendall", *map(float, mann_kendall(x)))


def _by_season(values: Array, peaks: Array) -> Outcome:
    seasons = _season(peaks)
    groups = [values[seasons == season] for season in np.unique(seasons)]
    return tuple(stats.kruskal(*groups)) if len(groups) > 1 and np.ptp(values) else _UNTESTED


def check_model(droughts: Droughts, bootstrap: Bootstrap) -> Iterator[Check]:
    """Occurrence is checked on the counted droughts, and marks on the complete ones."""
    times, span, waits = droughts.times, droughts.signal.months, droughts.recurrences
    seasonal = seasonality_test(droughts.peak[droughts.counted], droughts.signal.known)
    yield Check("recurrence", "exponential", "ks", *exponential_test(waits, bootstrap))
    yield from _series_checks("recurrence", waits)
    yield Check("occurrence", "no seasonality", "chi_squared", *seasonal)
    yield Check("occurrence", "no trend", "laplace", *laplace_test(times, span))
    yield Check("occurrence", "no trend", "military_handbook", *military_handbook_test(times, span))
    yield Check("occurrence", "no trend", "ks_uniform", *stats.kstest(times / span, "uniform"))
    complete = ~droughts.censored
    after_a_wait = complete[droughts.counted][1:]
    for name in (*MARKS, "spells"):
        values = droughts.marks.get(name, droughts.spells).astype(float).round(6)
        yield from _series_checks(name, values[complete])
        by_season = _by_season(values[complete], droughts.peak[complete])
        yield Check(name, "no seasonality", "kruskal_wallis", *by_season)
        pairs = waits[after_a_wait], values[droughts.counted][1:][after_a_wait]
        linked = _association(stats.kendalltau, *pairs)
        yield Check(name, "independent", "kendall_with_recurrence", *linked)
