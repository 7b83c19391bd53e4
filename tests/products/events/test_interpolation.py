import numpy as np
import pytest

from lmap.core.feedback import collect_warnings
from lmap.core.threads import one_blas_thread
from lmap.products.events.interpolation import (
    CrossValidation,
    Method,
    StationValues,
    skilful_methods,
)
from lmap.products.events.layers import MEAN_DURATION
from lmap.products.events.maps import choose_method
from lmap.surfaces.base import Points

RNG = np.random.default_rng(5)
LON, LAT, MEAN = RNG.uniform([[10], [40], [100]], [[13], [44], [900]], (3, 60))
NOISE = RNG.lognormal(0, 0.1, 60)


def tried(values, is_relative=False):
    stations = StationValues(values, np.full(60, 10.0), LON, LAT, MEAN, MEAN, is_relative)
    with one_blas_thread():
        return CrossValidation.of(stations, list(Method))


def test_a_pattern_in_space_is_found():
    validation = tried(NOISE * np.exp(0.3 * (LAT - 40)))
    best = skilful_methods([validation])[0]
    assert best in (Method.KRIGING, Method.REGRESSION_KRIGING)
    found = validation.fits[best].predict(Points.at([11.5, 11.5], [41, 43], 500))
    assert found == pytest.approx(np.exp([0.3, 0.9]), rel=0.1)


def test_a_relation_to_the_mean_is_found():
    validation = tried(NOISE * np.exp(1 + np.exp(-MEAN / 300)))
    assert skilful_methods([validation])[0] in (Method.REGRESSION, Method.REGRESSION_KRIGING)


def test_noise_has_no_skill_and_the_constant_is_the_mean():
    validation = tried(4 * NOISE * MEAN, is_relative=True)
    assert skilful_methods([validation]) == []
    constant = validation.fits[Method.CONSTANT]
    assert constant.predict(Points.at(11, 41, 200)) == pytest.approx(800 * NOISE.mean())
    assert constant.left_out[0] == pytest.approx(4 * MEAN[0] * NOISE[1:].mean(), rel=1e-3)


@pytest.mark.parametrize(
    ("asked", "used", "words"),
    [
        (None, Method.CONSTANT, "no method predicts"),
        (Method.KRIGING, Method.KRIGING, "Do not rely"),
    ],
)
def test_no_skill_is_said_aloud(asked, used, words):
    with collect_warnings() as warnings:
        assert choose_method(MEAN_DURATION, [], asked) is used
    assert words in warnings[0]
