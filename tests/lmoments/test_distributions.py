import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from lmap import LmapError, lmoments
from lmap.lmoments.families import FAMILIES, THREE_PARAMETER
from lmap.lmoments.special import inverse

REFERENCE = json.loads(Path(__file__).with_name("reference_distributions.json").read_text())


def random_lmoments(family, size=200):
    rng = np.random.default_rng(7)
    l1 = rng.uniform(50, 2000, size)
    l2 = l1 * rng.uniform(0.02, 0.7, size)
    t3 = rng.uniform(-0.5, 0.7, size)
    if family == "gamma":
        return np.array([l1, l2])
    if family == "kappa":
        low, high = (5 * t3**2 - 1) / 4, (1 + 5 * t3**2) / 6
        return np.array([l1, l2, t3, low + (high - low) * rng.uniform(0.35, 0.999, size)])
    if family == "wakeby":
        bounds = [(0, 99), (100, 900), (1, 8), (20, 200), (-0.3, 0.5)]
        return FAMILIES[family](tuple(rng.uniform(*b, size) for b in bounds)).lmoments(5)
    return np.array([l1, l2, t3])


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: case["family"])
def test_matches_r_lmom(case):
    d = lmoments.fit(case["family"], case["lmoments"])
    quantiles = d.ppf(REFERENCE["probabilities"])
    assert_allclose(quantiles, case["quantiles"], atol=1e-4 * case["lmoments"][1], rtol=0)
    assert_allclose(d.params, case["parameters"], rtol=2e-4, atol=5e-5)


@pytest.mark.parametrize("case", REFERENCE["samples"])
def test_sample_matches_r_lmom(case):
    assert_allclose(lmoments.sample(case["values"], n=5), case["lmoments"], rtol=1e-9)


def test_sample_with_gaps_any_axis_and_unequal_lengths():
    cases = REFERENCE["samples"]
    expected = np.array([c["lmoments"] for c in cases]).T
    assert_allclose(lmoments.sample([c["values"] for c in cases], n=5), expected, rtol=1e-9)
    gappy = np.full((90, 3, 1), np.nan)
    for i, case in enumerate(cases):
        gappy[1 : 2 * len(case["values"]) : 2, i, 0] = case["values"]
    assert_allclose(lmoments.sample(gappy, n=5, axis=0)[..., 0], expected, rtol=1e-9)
    masked = np.ma.masked_equal(np.nan_to_num(gappy, nan=-9999), -9999)
    assert_allclose(lmoments.sample(masked, n=5, axis=0)[..., 0], expected, rtol=1e-9)


def test_sample_too_short_or_constant():
    assert_allclose(lmoments.sample([1.0, 3.0]), [2, 1, np.nan, np.nan])
    assert_allclose(lmoments.sample([0.1] * 9), [0.1, 0, np.nan, np.nan])
    assert np.isnan(lmoments.sample([])).all()


@pytest.mark.parametrize("family", FAMILIES)
class TestEveryFamily:
    def test_round_trip(self, family):
        given = random_lmoments(family)
        assert_allclose(
            lmoments.fit(family, given).lmoments(len(given)), given, rtol=1e-8, atol=1e-8
        )

    def test_cdf_inverts_ppf(self, family):
        d = lmoments.fit(family, random_lmoments(family))
        F = np.array([0.05, 0.2, 0.5, 0.9])[:, None]
        assert_allclose(d.cdf(d.ppf(F)), np.broadcast_to(F, (4, 200)), atol=1e-6)

    def test_scale_invariance(self, family):
        given = random_lmoments(family)
        scaled = np.concatenate([given[:2] * 25.4, given[2:]])
        assert_allclose(
            lmoments.fit(family, scaled).ppf(0.1),
            25.4 * lmoments.fit(family, given).ppf(0.1),
            rtol=1e-8,
        )

    def test_pdf_is_the_slope_of_the_cdf(self, family):
        d = lmoments.fit(family, random_lmoments(family))
        assert_allclose(d.pdf(d.ppf(0.45)), 2e-5 / (d.ppf(0.45001) - d.ppf(0.44999)), rtol=1e-5)

    def test_lmoments_are_integrals_of_the_quantiles(self, family):
        case = next(c for c in REFERENCE["cases"] if c["family"] == family)
        d = lmoments.fit(family, case["lmoments"])
        raw = [
            integrate.quad(lambda F, r=r: d.ppf(F) * special.eval_sh_legendre(r, F), 0, 1)[0]
            for r in range(5)
        ]
        expected = [*raw[:2], *np.divide(raw[2:], raw[1])]
        assert_allclose(d.lmoments(5), expected, rtol=1e-7, atol=1e-8)

    def test_beyond_the_support(self, family):
        d = lmoments.fit(family, random_lmoments(family))
        for x, F in ((d.ppf(0) - 1, 0), (d.ppf(1) + 1, 1), (-np.inf, 0), (np.inf, 1)):
            assert (d.cdf(x) == F).all()
            assert (d.pdf(x) == 0).all()
        assert np.isnan(d.ppf([[-0.1], [1.1], [np.nan]])).all()
        assert np.isnan(d.cdf(np.nan)).all()
        assert np.isnan(d.pdf(np.nan)).all()

    def test_infeasible_element_stands_alone(self, family):
        given = random_lmoments(family, 6)
        whole = lmoments.fit(family, given).ppf(0.2)
        given[1, 0], given[0, 1], given[-1, 2] = -1, np.nan, 1e6
        d = lmoments.fit(family, given.reshape(-1, 2, 3))
        for result in (d.ppf(0.2), d.cdf(300), d.pdf(300), *d.params, *d.lmoments(5)):
            assert np.isnan(result).tolist() == [[True] * 3, [False] * 3]
        assert_allclose(d.ppf(0.2)[1], whole[3:], rtol=1e-12)


GUMBEL_T3 = 2 * np.log(3) / np.log(2) - 3
SHAPE_ZERO = {"gaucho": 9 / 35, "glo": 0, "gev": GUMBEL_T3, "gno": 0, "pe3": 0, "gpa": 1 / 3}


@pytest.mark.parametrize("family", THREE_PARAMETER)
def test_smooth_through_shape_zero(family):
    steps = np.concatenate([[0], *[sign * np.logspace(-16, -2, 57) for sign in (1, -1)]])
    d = lmoments.fit(family, [1, 0.3, SHAPE_ZERO[family] + steps])
    assert abs(d.params[2][0]) < 1e-10
    for values in (d.ppf(0.02), d.cdf(0.6), d.pdf(0.6), d.lmoments(4)[3]):
        curve = np.polynomial.Polynomial.fit(steps, values, 5)
        assert_allclose(values, curve(steps), atol=2e-9)


def test_shape_zero_gives_the_classical_distributions():
    F = np.array([0, 0.01, 0.5, 0.9, 1])
    for family in ("gno", "pe3"):
        assert_allclose(
            lmoments.fit(family, [5, 1, 0]).ppf(F), stats.norm(5, np.sqrt(np.pi)).ppf(F)
        )
    assert_allclose(lmoments.fit("glo", [5, 1, 0]).ppf(F), stats.logistic(5, 1).ppf(F))
    assert_allclose(FAMILIES["kappa"]((0, 1, np.array(0.0), 0)).ppf(F), stats.gumbel_r.ppf(F))


@pytest.mark.parametrize("skew", [-3, -0.009, 0.002, 0.011, 1.5])
def test_pe3_against_scipy(skew):
    x = np.linspace(-0.6, 0.6, 7)
    d = FAMILIES["pe3"]((0, 1, np.array(skew)))
    assert_allclose(d.cdf(x), stats.pearson3.cdf(x, skew), atol=1e-9)
    assert_allclose(d.pdf(x), stats.pearson3.pdf(x, skew), atol=1e-7)


def test_gaucho_on_both_branches_of_the_cubic():
    t3 = np.array([-0.9, -0.86, -0.85, 0.0, 0.95])
    d = lmoments.fit("gaucho", [1, 0.2, t3])
    k = d.params[2]
    assert_allclose(24 * (k + 11) / ((k + 5) * (k + 6) * (k + 7)) - 1, t3, atol=1e-12)
    t4 = np.polyval([1, 33, 373, 1263, -2318, 1800], k)
    assert_allclose(d.lmoments(4)[3], t4 / ((k + 5) * (k + 6) * (k + 7) ** 2 * (k + 8)))


def test_kappa_above_the_glo_line_is_infeasible():
    assert np.isnan(lmoments.fit("kappa", [1, 0.2, 0.1, 0.18]).params).all()


def test_wakeby_with_the_moments_of_one_pareto():
    pareto = lmoments.fit("gpa", [1, 0.2, np.array([0.1, 0.5])])
    assert_allclose(lmoments.fit("wakeby", pareto.lmoments(5)).ppf(0.1), pareto.ppf(0.1))


def test_misuse_is_named():
    with pytest.raises(LmapError, match="Unknown distribution 'gumbel'"):
        lmoments.fit("gumbel", [1, 0.2])
    with pytest.raises(LmapError, match="takes 4 L-moments, but 3"):
        lmoments.fit("kappa", [1, 0.2, 0.1])
    with pytest.raises(LmapError, match="from 1 to 5"):
        lmoments.sample([1, 2], n=6)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_table_is_inverted_within_1e_8_up_to_its_ends(sign):
    nodes = np.linspace(-2, 2, 401)
    logarithm = inverse(np.exp(sign * nodes), nodes)
    x = np.exp(np.linspace(-2, 2, 1234))
    assert logarithm(x) == pytest.approx(sign * np.log(x), abs=1e-8)
    assert np.isnan(logarithm(np.array([0.13, 7.4, np.nan]))).all()
