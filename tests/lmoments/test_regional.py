import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lmap import lmoments

REGIONS = json.loads(Path(__file__).with_name("reference_regions.json").read_text())["regions"]


def ratios(region):
    return region["l_cv"], region["l_skew"], region["l_kurt"]


@pytest.mark.parametrize("region", REGIONS)
def test_matches_r_lmomrfa(region):
    assert_allclose(lmoments.discordancy(*ratios(region)), region["discordancy"], rtol=1e-8)
    tests = lmoments.regional_tests(region["years"], *ratios(region), simulations=10000)
    # Three standard errors of the two simulations together.
    assert_allclose(tests.h, region["h"], atol=0.035, rtol=0.025)
    for family, z in region["z"].items():
        assert abs(tests.z[family] - z) < 0.035 + 0.025 * abs(z)
    assert_allclose(tests.simulated_from.lmoments(4), region["regional"][:4], rtol=1e-8)


def test_critical_values_of_hosking_and_wallis():
    table = [1.333, 1.648, 1.917, 2.140, 2.329, 2.491, 2.632, 2.757, 2.869, 2.971, 3, 3]
    assert_allclose(lmoments.critical_discordancy(np.arange(5, 17)), table, atol=6e-4)
    assert np.isnan(lmoments.critical_discordancy(4))


def test_discordancy_of_stacked_regions_with_a_gap():
    first, second = (np.array(ratios(r)) for r in REGIONS[:2])
    stacked = np.pad(np.stack([first, second], 1), [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
    expected = [[*r["discordancy"], np.nan] for r in REGIONS[:2]]
    assert_allclose(lmoments.discordancy(*stacked), expected, rtol=1e-8)


def test_identical_sites_are_not_discordant():
    assert_allclose(lmoments.discordancy([0.2] * 6, [0.1] * 6, [0.15] * 6), 0)


def test_falls_back_to_glo_above_its_line():
    tests = lmoments.regional_tests([30] * 3, [0.2, 0.21, 0.22], [0.1] * 3, [0.25] * 3)
    assert tests.simulated_from.name == "glo"


def test_overlapping_windows_look_heterogeneous_unless_allowed_for():
    rng = np.random.default_rng(3)
    plain, allowed = [], []
    for _ in range(15):
        annual = rng.gamma(9, 50, (20, 44))
        totals = np.lib.stride_tricks.sliding_window_view(annual, 5, axis=1).sum(axis=2)
        l1, l2, t3, t4 = lmoments.sample(totals)
        for found, lags in ((plain, ()), (allowed, (0.8, 0.6, 0.4, 0.2))):
            tests = lmoments.regional_tests(
                [40] * 20, l2 / l1, t3, t4, simulations=100, autocorrelation=lags, rng=rng
            )
            found.append(tests.h[0])
    assert np.mean(plain) > 3
    assert abs(np.mean(allowed)) < 0.8
