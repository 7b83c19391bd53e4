import numpy as np
import pytest

from lmap.core.feedback import collect_warnings
from lmap.products.events.interpolation import METHODS, Observed, interpolate, skilful_methods
from lmap.products.events.maps import MEAN_DURATION, _choose
from lmap.surfaces.base import Points

RNG = np.random.default_rng(5)
LON, LAT, MEAN = RNG.uniform([[10], [40], [100]], [[13], [44], [900]], (3, 60))
NOISE = RNG.lognormal(0, 0.1, 60)


def tried(values, relative=False):
    points = Points.at(LON, LAT, MEAN)
    observed = Observed(values, np.full(60, 10.0), points, points, relative)
    return observed, {method: interpolate(observed, method) for method in METHODS}


def test_a_pattern_in_space_is_found():
    observed, fits = tried(NOISE * np.exp(0.3 * (LAT - 40)))
    best = skilful_methods([(observed, fits)])[0]
    assert "kriging" in best
    found = fits[best].predict(Points.at([11.5, 11.5], [41, 43], 500))
    assert found == pytest.approx(np.exp([0.3, 0.9]), rel=0.1)


def test_a_relation_to_the_mean_is_found():
    observed, fits = tried(NOISE * np.exp(1 + np.exp(-MEAN / 300)))
    assert "regression" in skilful_methods([(observed, fits)])[0]


def test_noise_has_no_skill_and_the_constant_is_the_mean():
    observed, fits = tried(4 * NOISE * MEAN, relative=True)
    assert skilful_methods([(observed, fits)]) == []
    found = fits["constant"].predict(Points.at(11, 41, 200))
    assert found == pytest.approx(800 * NOISE.mean())
    assert fits["constant"].left_out[0] == pytest.approx(4 * MEAN[0] * NOISE[1:].mean(), rel=1e-3)


@pytest.mark.parametrize(
    ("asked", "used", "words"),
    [("auto", "constant", "no method predicts"), ("kriging", "kriging", "Do not rely")],
)
def test_no_skill_is_said_aloud(asked, used, words):
    with collect_warnings() as warnings:
        assert _choose(MEAN_DURATION, [], asked) == used
    assert words in warnings[0]
