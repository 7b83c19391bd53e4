import numpy as np
import pytest
from numpy.testing import assert_allclose

from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.growth import Growth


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
