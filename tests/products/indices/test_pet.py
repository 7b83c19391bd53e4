import numpy as np
import pytest

from lmap.products.indices.pet import hargreaves, heat_index, thornthwaite

YEAR = range(12 * 1981, 12 * 1982)


def constant(value, places=1):
    return np.full((12, places), float(value))


def test_hargreaves_is_that_of_the_r_package_at_wichita():
    """January to March 1980, a leap year, by SPEI 1.8.1."""
    tmax = np.array([[4.16], [3.04], [10.96]])
    tmin = np.array([[-4.91], [-7.33], [-0.45]])
    pet = hargreaves(tmax, tmin, np.array([37.6475]), range(12 * 1980, 12 * 1980 + 3))
    assert pet.ravel() == pytest.approx([25.132, 29.783, 64.673], rel=0.003)


def test_the_radiation_is_that_of_fao_56_in_both_hemispheres():
    """Its table 2.6 gives MJ per m² and day on 15 January: 15.0 at 40 N and 43.4 at 40 S."""
    pet = hargreaves(constant(26, 2), constant(10, 2), np.array([40.0, -40.0]), YEAR)
    radiation = pet[0] / (31 * 0.0023 * 0.408 * (18 + 17.8) * 4)
    assert radiation == pytest.approx([15.0, 43.4], abs=0.1)


def test_thornthwaite_by_hand_at_the_equator():
    """At 20 °C all year, I = 12 x 4^1.514 = 97.88 and a = 2.141, so 30 days give 73.9 mm."""
    heat = heat_index(constant(20))
    pet = thornthwaite(constant(20), heat, np.array([0.0]), YEAR)
    assert heat == pytest.approx(97.88, abs=0.01)
    assert pet[:4, 0] == pytest.approx(73.87 * np.array([31, 28, 31, 30]) / 30, abs=0.05)


def test_polar_day_and_night():
    latitude = np.array([80.0, -90.0, 0.0])
    by_warmth = thornthwaite(constant(5, 3), np.full(3, 12.0), latitude, YEAR)
    by_range = hargreaves(constant(8, 3), constant(2, 3), latitude, YEAR)
    assert by_warmth[5] / by_warmth[5, 2] == pytest.approx([2, 0, 1])  # 24, 0 and 12 hours
    assert by_range[[11, 5], [0, 1]] == pytest.approx([0, 0])
    assert (by_range[[5, 11], [0, 1]] > 50).all()


def test_frozen_months_evaporate_nothing_and_a_rare_thaw_little():
    latitude = np.array([70.0])
    assert not hargreaves(constant(-20), constant(-30), latitude, YEAR).any()
    summer_of_2_degrees = np.where(np.arange(12)[:, None] == 6, 2.0, -10.0)
    pet = thornthwaite(summer_of_2_degrees, heat_index(constant(-10)), latitude, YEAR).ravel()
    assert 0 < pet[6] < 200
    assert pet.sum() == pet[6]
