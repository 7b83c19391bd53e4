"""The checks of the paper's appendix A. Each gives a statistic and its p-value."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from lmap.products.events.bootstrap import Bootstrap, ks_distance
from lmap.products.events.families import EXPONENTIAL
from lmap.products.events.finding import Droughts
from lmap.screening.trends import Outcome, mann_kendall, runs_test, turning_points
from lmap.types import Array

SIGNIFICANCE = 0.05
_LEAST_PAIRS = 4
_SEASONS = 6
_UNTESTED = Outcome(np.nan, np.nan)


class Check(NamedTuple):
    series: str
    hypothesis: str
    test: str
    statistic: float
    p_value: float

    @classmethod
    def of(cls, series: str, hypothesis: str, test: str, outcome: Any) -> "Check":
        statistic, p_value = outcome
        return cls(series, hypothesis, test, float(statistic), float(p_value))


def recurrence_scores(recurrences: Array) -> Array:
    """Recurrence times t as probabilities of their fitted exponential: 1 - exp(-t / mean t)."""
    return np.asarray(-np.expm1(-recurrences / recurrences.mean()))


def exponential_test(recurrences: Array, bootstrap: Bootstrap) -> Outcome:
    """Kolmogorov-Smirnov with the mean estimated, which is Lilliefors' test."""
    uniform = recurrence_scores(recurrences)
    p_value = bootstrap.ks_p_value(EXPONENTIAL, np.ones(()), uniform)
    return Outcome(float(ks_distance(uniform)), p_value)


def laplace_test(times: Array, span: float) -> Outcome:
    """Z = (mean t / span - 1/2) sqrt(12 n), against a log-linear trend in the rate.

    Z is positive if droughts have grown more frequent.
    """
    z = (times.mean() / span - 0.5) * np.sqrt(12 * len(times))
    return Outcome(z, 2 * special.ndtr(-abs(z)))


def military_handbook_test(times: Array, span: float) -> Outcome:
    """2 sum(log(span / t)), against a power trend. Without one it is chi-squared with 2 n degrees.

    It is below 2 n if droughts have grown more frequent.
    """
    statistic = 2 * np.log(span / times).sum()
    above = special.chdtrc(2 * len(times), statistic)
    return Outcome(statistic, 2 * min(above, 1 - above))


def _season(months: Array) -> Array:
    return months % 12 // (12 // _SEASONS)


def seasonality_test(peaks: Array, known: Array) -> Outcome:
    """Chi-squared of the peaks in six two-month seasons, against the months observed in each."""
    exposure = np.bincount(_season(np.flatnonzero(known)), minlength=_SEASONS)
    observed = np.bincount(_season(peaks), minlength=_SEASONS)
    expected = len(peaks) * exposure / exposure.sum()
    return Outcome(*stats.chisquare(observed, expected))


def sign_test(values: Array) -> Outcome:
    """Cox and Stuart's: how many of the later half exceed their partner in the earlier half."""
    half = len(values) // 2
    change = values[-half:] - values[:half]
    if not change.any():
        return _UNTESTED
    rises = int((change > 0).sum())
    pairs = np.count_nonzero(change)
    one_sided = special.bdtr(min(rises, pairs - rises), pairs, 0.5)
    return Outcome(rises, min(2 * one_sided, 1))


def _association(test: Callable[[Array, Array], Any], x: Array, y: Array) -> Outcome:
    if len(x) < _LEAST_PAIRS or not (np.ptp(x) and np.ptp(y)):
        return _UNTESTED
    return Outcome(*test(x, y))


def _by_season(values: Array, peaks: Array) -> Outcome:
    seasons = _season(peaks)
    groups = [values[seasons == season] for season in np.unique(seasons)]
    if len(groups) < 2 or not np.ptp(values):
        return _UNTESTED
    return Outcome(*stats.kruskal(*groups))


def _serial_checks(series: Mapping[str, Array]) -> dict[str, list[Check]]:
    """Of independence and trend, for series that are equally long."""
    rows = np.array(list(series.values()))
    runs = np.transpose(runs_test(rows))
    turns = np.transpose(turning_points(rows))
    trends = np.transpose(mann_kendall(rows))
    checks = {}
    for row, (name, values) in enumerate(series.items()):
        independence = {
            "kendall_lag_1": _association(stats.kendalltau, values[:-1], values[1:]),
            "spearman_lag_1": _association(stats.spearmanr, values[:-1], values[1:]),
            "runs": runs[row],
            "runs_up_and_down": turns[row],
            "sign": sign_test(values),
        }
        checks[name] = [Check.of(name, "independent", *test) for test in independence.items()]
        checks[name].append(Check.of(name, "no trend", "kendall", trends[row]))
    return checks


def _occurrence_checks(droughts: Droughts, bootstrap: Bootstrap) -> Iterator[Check]:
    waits = droughts.recurrences
    yield Check.of("recurrence", "exponential", "ks", exponential_test(waits, bootstrap))
    yield from _serial_checks({"recurrence": waits})["recurrence"]
    seasonal = seasonality_test(droughts.peak[droughts.counted], droughts.signal.known)
    yield Check.of("occurrence", "no seasonality", "chi_squared", seasonal)
    times = droughts.times
    span = droughts.signal.months
    trends = {
        "laplace": laplace_test(times, span),
        "military_handbook": military_handbook_test(times, span),
        "ks_uniform": stats.ks_1samp(times / span, lambda share: share),
    }
    for test, outcome in trends.items():
        yield Check.of("occurrence", "no trend", test, outcome)


def _mark_checks(droughts: Droughts) -> Iterator[Check]:
    is_complete = ~droughts.censored
    series = droughts.marks | {"spells": droughts.spells}
    series = {name: values.astype(float).round(6) for name, values in series.items()}
    serial = _serial_checks({name: values[is_complete] for name, values in series.items()})
    # Each counted drought but the first has a wait before it.
    after_a_wait = np.flatnonzero(droughts.counted)[1:]
    is_paired = is_complete[after_a_wait]
    waits = droughts.recurrences[is_paired]
    for name, values in series.items():
        yield from serial[name]
        seasonal = _by_season(values[is_complete], droughts.peak[is_complete])
        yield Check.of(name, "no seasonality", "kruskal_wallis", seasonal)
        with_wait = _association(stats.kendalltau, waits, values[after_a_wait[is_paired]])
        yield Check.of(name, "independent", "kendall_with_recurrence", with_wait)


def check_model(droughts: Droughts, bootstrap: Bootstrap) -> list[Check]:
    """Occurrence is checked on the counted droughts, and marks on the complete ones."""
    return [*_occurrence_checks(droughts, bootstrap), *_mark_checks(droughts)]
