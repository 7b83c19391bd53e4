import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

from lmap.surfaces.base import Points
from lmap.surfaces.regression import fit_logistic, fit_regression

MEANS = np.array([80.0, 100, 170, 230, 320, 410, 520, 730, 850])


def test_agrees_with_scipys_nonlinear_least_squares():
    values = 0.3 * np.exp(-0.0045 * MEANS) + 0.23 + np.random.default_rng(0).normal(0, 0.01, 9)
    expected = curve_fit(
        lambda m, a, b, d: a * np.exp(-b * m) + d, MEANS, values, (0.3, 0.004, 0.2)
    )
    curve = fit_regression(MEANS, values)
    assert_allclose([curve.alpha, curve.beta, curve.delta], expected[0], rtol=1e-4)


@pytest.mark.parametrize(
    "relation",
    [
        lambda m: 0.2 + 0 * m,
        lambda m: 0.3 - 1e-4 * m,
        lambda m: 0.1 + 1e-4 * m,
        lambda m: 0.3 - 0.2 * np.exp(-0.005 * m),
    ],
    ids=["flat", "falling line", "rising line", "rising curve"],
)
def test_survives_other_relations(relation):
    between = np.linspace(50, 1000, 20)
    assert_allclose(
        fit_regression(MEANS, relation(MEANS)).at(between), relation(between), atol=5e-5
    )


def test_one_group_is_a_constant_and_two_are_a_line():
    assert fit_regression(np.array([500.0]), np.array([0.2])).at(np.array(90.0)) == 0.2
    line = fit_regression(np.array([200.0, 600]), np.array([0.3, 0.2]))
    assert_allclose(line.at(np.array(400.0)), 0.25, atol=1e-4)


def test_replicates_follow_a_refit():
    values = 0.3 * np.exp(-0.0045 * MEANS) + 0.23
    nudge = np.random.default_rng(1).normal(0, 3e-4, 9)
    curve, places = fit_regression(MEANS, values), Points.at(0, 0, [60.0, 350, 1000])
    moved = fit_regression(MEANS, values + nudge).predict(places) - curve.predict(places)
    assert_allclose(curve.with_replicates(nudge[:, None]).spread(places)[:, 0], moved, atol=3e-6)


def test_logistic_recovers_its_odds():
    shares = 1 / (1 + np.exp(-(8 - 2 * np.log(MEANS))))
    curve = fit_logistic(MEANS, shares, np.full(9, 1e5))
    assert_allclose([curve.intercept, curve.slope], [8, -2], rtol=1e-3)
