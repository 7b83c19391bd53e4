import numpy as np
import pytest
from scipy import stats

from lmap.products.events.bootstrap import Bootstrap
from lmap.products.events.checks import (
    exponential_test,
    laplace_test,
    military_handbook_test,
    seasonality_test,
    sign_test,
)
from lmap.products.events.station import Remark, model_station
from lmap.settings.events import EventsSettings

SETTINGS = EventsSettings.parse({"bootstrap": 199})


def test_trend_tests_by_hand():
    times = np.array([50.0, 80, 95])
    assert laplace_test(times, 100) == pytest.approx((1.5, 0.1336), abs=1e-4)
    statistic, p_value = military_handbook_test(times, 100)
    assert statistic == pytest.approx(-2 * np.log(0.5 * 0.8 * 0.95))
    assert p_value == pytest.approx(2 * stats.chi2.cdf(statistic, 6))
    assert sign_test(np.arange(11.0)) == pytest.approx((5, 2 / 32))


def test_seasons_are_two_months_long():
    peaks = np.array([0, 1, 12, 13, 24, 25, 2, 4, 6, 8, 10, 11])
    statistic, p_value = seasonality_test(peaks, np.ones(36, bool))
    assert statistic == pytest.approx((16 + 4 * 1 + 0) / 2)
    assert p_value == pytest.approx(stats.chi2.sf(10, 5))


def test_the_poisson_check_rejects_one_poisson_process_in_twenty():
    waits = np.random.default_rng(2).exponential(40, (2000, 24))
    rejected = [exponential_test(row, Bootstrap(4999))[1] < 0.05 for row in waits]
    assert np.mean(rejected) == pytest.approx(0.05, abs=0.015)


def remarks(model):
    return dict(model.remarks)


def test_regular_droughts_fail_the_poisson_check_and_say_so():
    monthly = 100 + 30 * np.sin(np.arange(1200) * 2 * np.pi / 50)
    model = model_station(monthly + np.random.default_rng(0).normal(0, 0.1, 1200), 1900, SETTINGS)
    assert "no more extreme threshold passes" in remarks(model)[Remark.NOT_POISSON]
    assert model.droughts.percentile == 10


def test_a_more_extreme_threshold_is_tried_and_the_maps_keep_the_common_one():
    rng = np.random.default_rng(1)
    monthly = 100 + 10 * np.sin(np.arange(2400) * 2 * np.pi / 50) + rng.normal(0, 0.1, 2400)
    deep = rng.choice(48, 12, replace=False) * 50 + 37
    monthly[deep] -= rng.uniform(50, 80, 12)
    model = model_station(monthly, 1800, SETTINGS)
    assert "percentile 6 is used" in remarks(model)[Remark.LOWERED]
    assert (len(model.asked), len(model.droughts)) == (48, 12)
    assert model.mapped["recurrence_time"] == pytest.approx(50 / 12, rel=0.01)
    kept = model_station(monthly, 1800, SETTINGS.model_copy(update={"keep_threshold": True}))
    assert len(kept.droughts) == 48
    assert Remark.NOT_POISSON in remarks(kept)


def test_a_drying_record_fails_the_trend_tests():
    monthly = np.random.default_rng(0).gamma(1.2, 30, 1800) * np.linspace(1.3, 0.7, 1800)
    model = model_station(monthly, 1850, SETTINGS)
    assert Remark.TREND in remarks(model)
    for test in ("laplace", "military_handbook", "ks_uniform"):
        assert model.p_value("occurrence", test) < 0.01


@pytest.mark.parametrize("seed", range(12))
def test_odd_records_give_notes_and_never_an_error(seed):
    """Arid, coarsely rounded and gappy, at every scale and with every family."""
    rng = np.random.default_rng(seed)
    monthly = rng.gamma(rng.choice([0.02, 0.2, 2]), 3, 360).round()
    monthly[rng.random(360) < rng.choice([0, 0.03])] = np.nan
    family = ["gamma", "weibull", "lognormal", "gpa"][seed % 4]
    options = dict.fromkeys(["duration_distribution", "intensity_distribution"], family)
    scale = [1, 3, 12][seed % 3]
    model = model_station(monthly, 1990, SETTINGS.model_copy(update=options | {"scale": scale}))
    assert model.fits or model.remarks
    for found in model.estimates.values():
        for estimate, lower, upper in found.values():
            assert np.isnan(estimate) or lower <= estimate <= upper
