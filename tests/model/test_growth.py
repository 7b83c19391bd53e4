import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from lmap.core.windows import Window
from lmap.model.curves.growth import Growth
from lmap.model.evaluation.bands import fit_scatter
from lmap.regionalisation.stations import _pool_overlap


def ratios(ppf, start=0.0):
    moments = [
        integrate.quad(lambda F, r=r: ppf(F) * special.eval_sh_legendre(r, F), start, 1)[0]
        for r in range(3)
    ]
    return {
        "l_cv": np.array([moments[1] / moments[0]]),
        "l_skew": np.array([moments[2] / moments[1]]),
    }


@pytest.mark.parametrize("wet_only", [True, False])
def test_mixed_distribution_gives_back_a_gamma_with_zeros(wet_only):
    zero = 0.2
    rainy = stats.gamma(3, scale=1 / (3 * (1 - zero)))
    mixed = lambda F: rainy.ppf((F - zero) / (1 - zero))  # noqa: E731
    values = ratios(rainy.ppf) if wet_only else ratios(mixed, zero)
    growth = Growth(values | {"zero_probability": np.array([zero])}, ["pe3"], wet_only=wet_only)
    assert growth.quantile(0.19) == 0
    assert_allclose(growth.quantile(0.5), mixed(0.5), rtol=1e-5)
    assert_allclose(growth.probability(0.0), zero, atol=1e-6)
    assert_allclose(growth.probability(0.6), zero + (1 - zero) * rainy.cdf(0.6), rtol=1e-5)


def test_each_place_takes_its_own_family():
    values = {"l_cv": np.full(3, 0.2), "l_skew": np.zeros(3)}
    growth = Growth(values, ["glo", "gno", "glo"], np.array([2, 1, 0]))
    logistic, normal = stats.logistic(1, 0.2), stats.norm(1, 0.2 * np.sqrt(np.pi))
    assert_allclose(growth.quantile(0.1), [logistic.ppf(0.1), normal.ppf(0.1), logistic.ppf(0.1)])


def test_an_impossible_wakeby_becomes_a_gpa_and_says_so():
    values = {"l_cv": [0.2], "l_skew": [0.0], "l_kurt": [-0.2], "t5": [0.5]}
    growth = Growth({name: np.array(v) for name, v in values.items()}, ["wakeby"])
    assert growth.substituted.all()
    assert_allclose(growth.quantile(0.25), stats.uniform(0.4, 1.2).ppf(0.25))


def test_scatter_is_what_sampling_error_does_not_explain():
    rng = np.random.default_rng(0)
    truth = np.array([[4.0, 1.5], [1.5, 2.0]])
    residuals = rng.multivariate_normal([0, 0], truth + np.eye(2), 20000)
    replicates = np.broadcast_to(np.eye(2), (20000, 2, 2))
    assert_allclose(fit_scatter(residuals, replicates, np.ones(20000)), truth, atol=0.12)
    few = fit_scatter(residuals[:20], 9 * replicates[:20], np.ones(20))
    assert (np.linalg.eigvalsh(few) > 0).all()


def test_overlapping_windows_get_their_full_variance():
    # The mean of n three-year sums of unit variance has a variance of about 9 / n.
    annual = np.random.default_rng(1).normal(size=(300, 502))
    sums = np.lib.stride_tricks.sliding_window_view(annual, 3, axis=1).sum(axis=2)
    pooled = _pool_overlap(sums / 500, Window(36, 1))
    assert_allclose(np.square(pooled).sum(axis=1).mean(), 9 / 500, rtol=0.03)
