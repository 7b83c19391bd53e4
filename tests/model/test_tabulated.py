import numpy as np
import pytest
from numpy.testing import assert_allclose

from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.curves.growth import Growth
from lmap.model.curves.tabulated_edges import EdgeCurve


@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize("family", THREE_PARAMETER)
def test_tables_stay_within_1e_5_of_the_exact_solution(family, zeros):
    rng = np.random.default_rng(0)
    values = {"l_cv": rng.uniform(0.02, 0.7, 20000), "l_skew": rng.uniform(-0.4, 0.8, 20000)}
    values["l_skew"][:6] = 0, 9 / 35, 0.65, -0.25, np.nan, 1.5
    values["l_cv"][6:8] = -0.1, np.nan
    if zeros:
        values["zero_probability"] = rng.uniform(0, 0.8, 20000) ** 4
    exact, fast = (Growth(values, [family], wet_only=True, tabulated=t) for t in (False, True))
    assert (fast.feasible == exact.feasible).all()
    for period in (1.5, 5, 20, 100, 10000):
        # As deficits, in points: 1e-7 of the mean.
        assert_allclose(
            100 * fast.quantile(1 / period), 100 * exact.quantile(1 / period), rtol=0, atol=1e-5
        )
    for fraction in (0.1, 0.4, 0.8, 1.0):
        periods = [1 / np.maximum(growth.probability(fraction), 1e-3) for growth in (fast, exact)]
        assert_allclose(*periods, rtol=1e-5)


def test_the_kappas_table_agrees_with_its_exact_solution():
    rng = np.random.default_rng(0)
    l_cv, l_skew = rng.uniform(0.05, 0.5, 3000), rng.uniform(-0.3, 0.6, 3000)
    l_kurt = (1 + 5 * l_skew**2) / 6 - rng.uniform(-0.01, 0.22, 3000)
    values = {"l_cv": l_cv, "l_skew": l_skew, "l_kurt": l_kurt}
    exact, quick = (Growth(values, ["kappa"], tabulated=x) for x in (False, True))
    for F in (0.001, 0.01, 0.2, 0.9):
        assert_allclose(quick.quantile(F), exact.quantile(F), atol=2e-5)
    assert_allclose(quick.probability(0.6), exact.probability(0.6), rtol=1e-3, atol=1e-6)
    assert 0.3 < (quick.quantile(0.2) != exact.quantile(0.2))[exact.feasible].mean() < 1


@pytest.mark.parametrize("zeros", [0, 0.3])
@pytest.mark.parametrize("family", THREE_PARAMETER)
def test_the_edges_of_bands_stay_within_a_tenth_of_a_point(family, zeros):
    rng = np.random.default_rng(0)
    values = {"l_cv": rng.uniform(0.03, 0.7, 3000), "l_skew": rng.uniform(-0.3, 0.8, 3000)}
    if zeros:
        values["zero_probability"] = zeros * rng.random(3000) ** 4
    exact, quick = Growth(values, [family], wet_only=True), EdgeCurve(values, family, True)
    for F in (1e-4, 0.001, 0.01, 0.05, 0.2, 0.5, 0.8):
        assert_allclose(np.maximum(quick(F), 0), exact.quantile(F), atol=1e-3, err_msg=str(F))
