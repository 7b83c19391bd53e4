"""A field's answer is a distribution, which must hold although some gauges are faulty."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lmap.mapping.field import KrigedField, Predictive
from lmap.surfaces.base import Points


def test_chances_and_bands_are_those_of_students_t():
    centre = np.array([-1.0, 0.2, 3.0])
    deviation = np.array([0.1, 1.0, 2.5])
    field = Predictive(centre, deviation)
    peer = stats.t(6, centre, deviation / stats.t(6).std())
    for threshold in (-4, -1, 0.3, 9):
        assert_allclose(field.chance_below(threshold), peer.cdf(threshold), atol=1e-8)
    assert_allclose(field.band(80), peer.interval(0.8))
    assert_allclose(field.at_scores(np.array([2.0]))[0], peer.ppf(stats.norm.cdf(2)))


def test_a_known_value_is_below_a_threshold_or_not():
    field = Predictive.known(np.array([-1.5, -1.0, -0.5]))
    assert field.chance_below(-1).tolist() == [1, 0, 0]
    assert field.chance_up_to(-1).tolist() == [1, 1, 0]


def test_a_few_faulty_gauges_do_not_put_the_whole_map_in_drought():
    """One gauge in thirty is off by eight deviations. A normal error would claim twice."""
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(10, 13, 900), rng.uniform(40, 43, 900)
    values = rng.standard_normal(900)
    values[::30] = np.resize([8, -8], 30)
    field = KrigedField.fit(Points.at(lon[:300], lat[:300]), values[:300], np.full(300, 30))
    chances = field.at(Points.at(lon[300:], lat[300:])).chance_below(-1.28)
    assert chances.mean() == pytest.approx(stats.norm.cdf(-1.28) * 29 / 30 + 1 / 60, rel=0.25)
