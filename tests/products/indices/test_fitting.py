from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

from lmap.products.indices import diagnostics
from lmap.products.indices.fitting import QualityFlag, running_totals
from lmap.products.indices.index import FAMILIES
from lmap.products.indices.lilliefors import ks_distance, lilliefors_p
from lmap.products.indices.logistic import logistic_to_normal
from lmap.products.indices.scores import NormalScores

RAIN = np.random.default_rng(2).gamma(2, 30, 50)


def index(totals, family, zeros="blain", new=None):
    fit = FAMILIES[family].fit(np.array(totals, float)[:, None], 10, zeros)
    return fit.score(np.array(totals if new is None else new, float)[:, None], 3.09)[:, 0], fit


def pearson(totals):
    """Pearson III by L-moments, from their definitions and scipy alone."""
    x, n = np.sort(totals), len(totals)
    b0, b1, b2 = (x @ special.comb(np.arange(n), r) / special.comb(n - 1, r) / n for r in range(3))
    l2, l3 = 2 * b1 - b0, 6 * b2 - 6 * b1 + b0
    a = optimize.brentq(
        lambda a: 6 * special.betainc(a, 2 * a, 1 / 3) - 3 - abs(l3 / l2), 1e-3, 1e6
    )
    return stats.pearson3(
        np.sign(l3) * 2 / a**0.5, b0, l2 * (np.pi * a) ** 0.5 / special.poch(a, 0.5)
    )


def blain(totals, x):
    """Equation 5: the share of totals below the bound, and the fit above that."""
    fitted = pearson(totals)
    q = np.mean(fitted.cdf(totals) == 0)
    return q + (1 - q) * fitted.cdf(x)


def expected(probability):
    return pytest.approx(np.clip(stats.norm.ppf(probability), -3.09, 3.09), abs=2e-5)


def test_tabulated_scores_are_within_1e_5_of_scipy():
    rng = np.random.default_rng(0)
    skew = np.concatenate([rng.uniform(-7, 7, 2000), [0, 1e-3, -0.02, 4, 0.02]])
    x = stats.pearson3.ppf(stats.norm.cdf(rng.uniform(-4.5, 4.5, (30, len(skew)))), skew, 80, 30)
    found = NormalScores(np.full(len(skew), 80.0), np.full(len(skew), 30.0), skew)(x)
    # So near the bound, the value's own rounding decides its score.
    clear = np.abs(1 + (x - 80) * skew / 60) > 1e-9
    gaps = np.abs(found[clear] - stats.norm.ppf(stats.pearson3.cdf(x, skew, 80, 30))[clear])
    assert gaps.max() < 1e-5


@pytest.mark.parametrize("scale", [1, 2, 3, 7, 12, 23, 48, 49])
def test_running_totals_are_missing_across_a_gap(scale):
    months = np.where(np.arange(48) == 30, np.nan, RAIN[:48])
    sums = [months[end - scale : end].sum() if end >= scale else np.nan for end in range(1, 49)]
    np.testing.assert_allclose(running_totals(months, scale).ravel(), sums)


def test_gamma_is_fitted_by_likelihood_to_the_rainy_totals():
    totals = np.concatenate([RAIN, np.zeros(10)])
    fitted = stats.gamma(*stats.gamma.fit(RAIN, floc=0))
    mixed = 1 / 6 + 5 / 6 * fitted.cdf(totals)
    assert index(totals, "gamma")[0] == expected(mixed)
    assert index(totals, "gamma", "centre")[0] == expected(np.where(totals, mixed, 1 / 12))


@pytest.mark.parametrize("totals", [RAIN, 400 - RAIN, np.concatenate([RAIN, np.zeros(6)])])
def test_pearson_is_fitted_to_all_totals_as_in_blain(totals):
    assert index(totals, "pe3")[0] == expected(blain(totals, totals))


def test_totals_below_the_bound_take_their_share():
    totals = np.concatenate([100 + RAIN**1.5 / 10, [60, 70]])
    fitted = pearson(totals)
    q = np.mean(fitted.cdf(totals) == 0)
    found, fit = index(totals, "pe3")
    assert q >= 2 / 52
    assert found == expected(q + (1 - q) * fitted.cdf(totals))
    assert fit.quality_flags(totals[:, None])[-1] == QualityFlag.OUTSIDE_FIT


@pytest.mark.parametrize("zeros, rule", [(10, "mixed"), (100, "blain")])
def test_zeros_are_set_apart_on_request_or_when_they_prevail(zeros, rule):
    totals, q = np.concatenate([RAIN, np.zeros(zeros)]), zeros / (50 + zeros)
    rainy = blain(RAIN, totals)
    found, fit = index(totals, "pe3", rule)
    assert found == expected(np.where(totals, q + (1 - q) * rainy, q))
    assert fit.flags[0] == (QualityFlag.MOSTLY_DRY if q > 0.5 else 0)


@pytest.mark.parametrize("family", ["gamma", "pe3"])
def test_deserts(family):
    found, fit = index(np.zeros(30), family, new=[0, 5, np.nan])
    np.testing.assert_allclose(found, [0, 3.09, np.nan])
    assert fit.flags[0] == QualityFlag.MOSTLY_DRY | QualityFlag.FEW_RAINY
    found, _ = index([0] * 29 + [4], family, new=[0, 4])
    assert found == expected([29 / 30, 1 - np.exp(-1) / 30])
    assert np.isnan(index(np.full(30, 7), family)[0]).all()
    assert np.isnan(index(RAIN[:9], family)[0]).all()


@pytest.mark.parametrize("family", ["gamma", "pe3"])
@pytest.mark.parametrize("rule", ["blain", "mixed", "centre"])
def test_the_index_is_finite_and_never_falls_as_rain_rises(family, rule):
    rng = np.random.default_rng(4)
    totals = np.round(rng.gamma(rng.uniform(0.05, 9, 3000), 3, (20, 3000)))
    totals *= rng.random(totals.shape) > rng.uniform(-1, 1, 3000)
    totals[:, ::3] = totals[:, ::3].max(axis=0) - totals[:, ::3]
    ladder = np.concatenate([[0], np.geomspace(1e-3, 1e4, 60)])[:, None].repeat(3000, axis=1)
    found = FAMILIES[family].fit(totals, 10, rule).score(ladder, 3.09)
    assert (np.abs(found) <= np.float32(3.09)).all()
    assert np.diff(found, axis=0).min() > -1e-5


def test_ks_and_chi_squared_are_scipys():
    probabilities = np.sort(stats.gamma(2, scale=25).cdf(RAIN))
    column = np.append(probabilities, [np.nan] * 3)[:, None]
    assert ks_distance(column) == pytest.approx(stats.kstest(probabilities, "uniform")[0])
    statistic, freedom, p = diagnostics.chi_squared(column, 2).values()
    reference = stats.chisquare(np.histogram(probabilities, 10, (0, 1))[0], ddof=2)
    assert (statistic[0], freedom[0], p[0]) == pytest.approx((reference[0], 7, reference[1]))


@pytest.mark.parametrize("family", ["gamma", "pe3", "glo"])
def test_lilliefors_rejects_one_true_fit_in_twenty(family):
    def rejected(totals):
        sample = diagnostics.IndexSample(totals, FAMILIES[family].fit(totals, 10, "blain"))
        distance, n = ks_distance(sample.probabilities), sample.fit.totals
        p = lilliefors_p(FAMILIES[family], distance, n, sample.fit.skewness, 500, 0)
        return np.mean(p < 0.05)

    rng = np.random.default_rng(0)
    truth = stats.fisk(5) if family == "glo" else stats.gamma(4)
    assert 0.03 < rejected(truth.rvs(size=(50, 3000), random_state=rng)) < 0.07
    assert rejected(rng.normal(rng.choice([20, 40], (50, 100)), 2)) > 0.9


def test_wus_rule_needs_all_three_signs():
    normal = stats.norm.ppf(np.arange(0.5, 60) / 60)
    floored = np.maximum(normal, -0.3)
    columns = np.column_stack([normal + 0.2, floored, floored + 0.2, np.zeros(60)])
    assert diagnostics.wu_normality(columns)["normal"].tolist() == [True, True, False, None]


def test_the_logistic_is_that_of_vicente_serrano():
    """Their equations for the log-logistic, from unbiased probability-weighted moments."""
    balance = np.sort(RAIN - 90)
    above = np.arange(50)[::-1]
    w0, w1, w2 = (balance @ special.comb(above, s) / special.comb(49, s) / 50 for s in range(3))
    shape = (2 * w1 - w0) / (6 * w1 - w0 - 6 * w2)
    gammas = special.gamma(1 + 1 / shape) * special.gamma(1 - 1 / shape)
    scale = (w0 - 2 * w1) * shape / gammas
    fitted = stats.fisk(shape, w0 - scale * gammas, scale)
    assert index(balance, "glo")[0] == expected(fitted.cdf(balance))
    assert index(-balance, "glo")[0] == expected(fitted.sf(balance))

    beyond = fitted.support()[0] + np.array([-1e4, -0.01, 0.01])
    for sign in (1, -1):
        found, fit = index(sign * balance, "glo", new=sign * beyond)
        assert found == pytest.approx([-3.09 * sign] * 3)
        assert fit.quality_flags(sign * beyond[:, None]).ravel().tolist() == [4, 4, 0]


@pytest.mark.parametrize(
    "balance", [[0] * 30, [-7.3] * 30, [0] * 29 + [4], RAIN[:9], RAIN / 1e4 - 2000]
)
def test_a_balance_that_is_short_or_does_not_vary_has_no_index(balance):
    assert np.isnan(index(balance, "glo")[0]).all()


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_symmetric_balance_of_many_years_is_logistic(dtype):
    """Evenly spaced values have an L-skewness of 0, and an L-scale of (n + 1) / 6 spaces."""
    balance = np.arange(-150, 151, dtype=dtype)[:, None]
    fit = FAMILIES["glo"].fit(balance, 10, None)
    assert fit.totals == 301
    for shape in (fit.k, 0 * fit.k):
        fit = replace(fit, k=shape)
        assert fit.score(balance, 3.09) == expected(stats.logistic.cdf(balance, scale=302 / 6))
        assert not fit.quality_flags(balance).any()


def test_logistic_scores_are_within_1e_5_of_scipy():
    reduced = np.linspace(0, 16, 5001)
    exact = stats.norm.isf(stats.logistic.sf(reduced))
    assert logistic_to_normal(reduced) == pytest.approx(exact, abs=1e-5)
    assert logistic_to_normal(-reduced) == pytest.approx(-exact, abs=1e-5)
