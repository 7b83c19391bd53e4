from itertools import permutations

import numpy as np
import pytest
from scipy import signal, stats

from lmap.screening import trends
from lmap.screening.trends import TESTS


def totals(*shape, seed=0, gamma_shape=8):
    return np.random.default_rng(seed).gamma(gamma_shape, 500 / gamma_shape, shape)


def test_trend_statistics_agree_with_scipy_across_gaps_and_ties():
    series = totals(40).round(-2)
    series[[3, 17, 18]] = np.nan
    years = np.flatnonzero(np.isfinite(series))
    known = series[years]
    assert trends.spearman(series) == pytest.approx(tuple(stats.spearmanr(years, known)))
    line = stats.linregress(years, known)
    assert trends.linear_regression(series) == pytest.approx((line.slope, line.pvalue))
    s = np.sign(known[None] - known[:, None])[np.triu_indices(len(known))].sum()
    uncorrected = stats.norm.isf(stats.kendalltau(years, known, method="asymptotic").pvalue / 2)
    assert trends.mann_kendall(series).statistic == pytest.approx(uncorrected * (abs(s) - 1) / s)


def test_change_statistics_agree_with_scipy():
    series = totals(31)
    assert trends.student_t(series) == pytest.approx(
        tuple(stats.ttest_ind(series[15:], series[:15]))
    )
    ranks = stats.mannwhitneyu(series[15:], series[:15], method="asymptotic")
    assert trends.rank_sum(series).p_value == pytest.approx(ranks.pvalue)
    splits = [
        stats.linregress(np.arange(31) >= k, series) for k in range(1, 31)
    ]  # the t of a 0/1 regressor is the two-sample t
    largest = max(abs(split.slope / split.stderr) for split in splits)
    assert trends.worsley(series).statistic == pytest.approx(largest)


def test_statistics_worked_by_hand():
    series = [1, 3, 2, 6, 4, 8]  # below, below, below, above, above, above the median
    assert trends.mann_kendall(series).statistic == pytest.approx(10 / np.sqrt(6 * 5 * 17 / 18))
    assert trends.cusum(series).statistic == 3
    assert trends.cumulative_deviation(series).statistic == pytest.approx(6 / np.sqrt(34))
    assert trends.median_crossing(series).statistic == 1
    assert trends.runs_test(series).statistic == pytest.approx((2 - 4) / np.sqrt(1.2))
    assert trends.turning_points(series).statistic == 4
    assert trends.rank_difference(series).statistic == pytest.approx(2 + 1 + 3 + 1 + 2)
    assert trends.autocorrelation(series).statistic == pytest.approx((3 + 2 - 4) / 34)


def test_shuffled_p_value_is_near_the_exact_one():
    series = [1.0, 3, 2, 9, 14, 8, 30]
    every = np.array(list(permutations(series)))
    q = np.abs(np.cumsum(every - np.mean(series), axis=1)).max(axis=1)
    exact = (q >= q[0] - 1e-9).mean()
    assert trends.cumulative_deviation(series).p_value == pytest.approx(exact, abs=0.1)


@pytest.mark.parametrize("name", TESTS)
def test_false_alarms_on_skewed_series_with_gaps_and_zeros(name):
    series = np.maximum(totals(1500, 40, gamma_shape=1.5) - 200, 0)
    series[np.random.default_rng(1).random(series.shape) < 0.1] = np.nan
    assert 0.015 < (TESTS[name](series).p_value < 0.05).mean() < 0.07


@pytest.mark.parametrize("name", TESTS)
def test_planted_fault_is_found(name):
    series, test = totals(50, 60), TESTS[name]
    if test in trends.TREND_TESTS:
        series += np.linspace(0, 400, 60)
    elif test in trends.CHANGE_TESTS:
        series[:, 30:] += 300
    else:
        series = signal.lfilter([1], [1, -0.7], signal.lfilter([1, 1], [1], series - 500))
    assert (test(series).p_value < 0.05).mean() > 0.9


@pytest.mark.parametrize("name", TESTS)
def test_one_series_gives_what_it_gives_among_many_and_hopeless_ones_give_nan(name):
    series = totals(4, 20)
    series[1], series[2, 3:], series[3, 5] = 7, np.nan, np.nan
    together = np.array(TESTS[name](series))
    assert np.isnan(together[:, 1:3]).all()
    assert TESTS[name](series[3]) == pytest.approx(together[:, 3])
    assert np.isnan(TESTS[name]([])).all()
