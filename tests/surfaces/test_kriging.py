import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pykrige.ok3d import OrdinaryKriging3D
from pykrige.uk3d import UniversalKriging3D
from scipy.spatial.distance import cdist

import lmap
from lmap import LmapError
from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Points
from lmap.surfaces.kriging import KrigingSystem, fit_kriging
from lmap.surfaces.regression import fit_regression
from lmap.surfaces.variogram import Variogram

AUTO = VariogramOptions()
BOUNDED = {"psill": 0.002, "range": 250.0, "nugget": 0.0004}
PARAMETERS = {
    "spherical": BOUNDED,
    "exponential": BOUNDED,
    "gaussian": BOUNDED,
    "linear": {"slope": 1e-5, "nugget": 0.0004},
    "power": {"scale": 3e-6, "exponent": 1.3, "nugget": 0.0004},
}


def scattered(n, seed, lon=0.0):
    rng = np.random.default_rng(seed)
    return Points.at(lon + rng.uniform(-2, 2, n), rng.uniform(40, 44, n), rng.uniform(100, 900, n))


def field(points, seed, noise=0.01):
    rng = np.random.default_rng(seed)
    covariance = 0.002 * np.exp(-3 * cdist(points.positions, points.positions) / 200)
    signal = np.linalg.cholesky(covariance) @ rng.normal(size=len(points))
    return 0.25 + signal + noise * rng.normal(size=len(points))


def given(family):
    numbers = tuple(PARAMETERS[family].values())
    return VariogramOptions(variogram=family, variogram_parameters={"l_cv": numbers})


@pytest.mark.parametrize("family", PARAMETERS)
def test_predictions_and_variances_equal_pykriges(family):
    stations, places = scattered(50, 1), scattered(3000, 2)
    values = field(stations, 3)
    ours = fit_kriging("l_cv", stations, values, np.full(50, 30), given(family))
    peer = OrdinaryKriging3D(*stations.positions.T, values, family, PARAMETERS[family])
    expected, variance = peer.execute("points", *places.positions.T)
    assert_allclose(ours.predict(places), expected, rtol=0, atol=1e-11)
    # PyKrige predicts a new record, nugget and all; here that nugget is a record's own error.
    assert_allclose(ours.variance(places) + 0.0004, variance, rtol=1e-9)


def test_drift_equals_pykriges_universal_kriging():
    stations, places = scattered(50, 1), scattered(200, 2)
    values = field(stations, 3) + 0.3 * np.exp(-0.004 * stations.mean)
    curve = fit_regression(stations.mean, values)
    ours = fit_kriging("l_cv", stations, values, np.ones(50), given("spherical"), drift=[curve])
    drift = {"drift_terms": ["specified"], "specified_drift": [curve.predict(stations)]}
    peer = UniversalKriging3D(*stations.positions.T, values, "spherical", BOUNDED, **drift)
    expected, variance = peer.execute(
        "points", *places.positions.T, specified_drift_arrays=[curve.predict(places)]
    )
    assert_allclose(ours.predict(places), expected, rtol=0, atol=1e-11)
    assert_allclose(ours.variance(places) + 0.0004, variance, rtol=1e-9)


def test_leaving_out_from_one_inverse_equals_solving_again():
    stations, years = scattered(20, 1), np.arange(15, 35)
    values = field(stations, 3)
    curve = fit_regression(stations.mean, values + 0.3 * np.exp(-0.004 * stations.mean))
    whole = fit_kriging("l_cv", stations, values, years, given("exponential"), drift=[curve])
    mapped = Points.at(*stations.locate(), 1.2 * stations.mean)
    terms = np.column_stack([np.ones(20), curve.predict(mapped)])
    for site, found in enumerate(whole.left_out(mapped)):
        rest = np.arange(20) != site
        system = KrigingSystem(
            stations.positions[rest], years[rest], whole.station_terms[rest], whole.variogram
        )
        again = system.evaluate(system.weights(values[rest]), stations.positions, terms)[site]
        assert_allclose(found, again, rtol=1e-9)


def test_at_one_place_records_count_by_their_length():
    stations = Points.at([5.0] * 5, 45.0, 500)
    years, values = np.array([60, 15, 15, 15, 15]), np.array([0.2, 0.3, 0.3, 0.3, 0.3])
    kriging = fit_kriging("l_cv", stations, values, years, AUTO)
    assert_allclose(kriging.predict(Points.at([5, 6], 45)), 0.25)


def test_twins_are_averaged_even_with_no_nugget():
    variogram = Variogram(family="linear", sill=1, range=1, nugget=0, sampling=0)
    positions = np.array([[0.0, 0], [0, 0], [50, 0]])
    system = KrigingSystem(positions, np.ones(3), np.ones((3, 1)), variogram)
    found = system.evaluate(system.weights(np.array([1.0, 3, 9])), positions, np.ones((3, 1)))
    assert_allclose(found, [2, 2, 9], rtol=1e-5)


def test_the_antimeridian_is_like_any_other_meridian():
    values, results = field(scattered(40, 1), 3), []
    for centre in (0.0, 180.0):
        (lon, lat), places = scattered(40, 1, centre).locate(), scattered(50, 2, centre)
        stations = Points.at((lon + 180) % 360 - 180, lat)
        results.append(fit_kriging("l_cv", stations, values, np.ones(40), AUTO).predict(places))
    assert_allclose(*results, atol=1e-8)


def test_reml_recovers_the_variogram():
    found = []
    for seed in range(12):
        stations = scattered(150, seed)
        years = np.random.default_rng(seed).integers(10, 80, 150)
        values = field(stations, seed + 50, noise=np.sqrt(0.02 / years))
        options = VariogramOptions(variogram="exponential")
        v = fit_kriging("l_cv", stations, values, years, options).variogram
        found.append([*v.structure(np.array([30.0, 100])), v.nugget + v.sampling / 30])
    truth = [*(0.002 * (1 - np.exp(-3 * np.array([30, 100]) / 200))), 0.02 / 30]
    assert_allclose(np.mean(found, axis=0), truth, rtol=0.25)


def test_noise_alone_is_a_pure_nugget():
    values = np.random.default_rng(4).normal(0.2, 0.02, 80)
    kriging = fit_kriging("l_cv", scattered(80, 1), values, np.full(80, 30), AUTO)
    assert kriging.variogram.sill == 0
    assert_allclose(kriging.predict(scattered(5, 2)), values.mean())


def test_the_binned_fit_is_pykriges():
    stations = scattered(60, 1)
    values = field(stations, 3, noise=0.03)
    options = VariogramOptions(variogram="spherical", variogram_fit="binned")
    v = fit_kriging("l_cv", stations, values, np.full(60, 30), options).variogram
    peer = OrdinaryKriging3D(*stations.positions.T, values, "spherical")
    assert_allclose([v.sill, v.range, v.sampling / 30], peer.variogram_model_parameters, rtol=1e-4)


def test_given_parameters_are_read_and_checked():
    text = "l_cv=0.002,300,0.0005 l_skew = 1e-3, 250, 0"
    parsed = VariogramOptions.parse({"variogram": "spherical", "variogram_parameters": text})
    assert parsed.variogram_parameters == {"l_cv": (0.002, 300, 0.0005), "l_skew": (0.001, 250, 0)}
    with pytest.raises(LmapError, match="need their family"):
        VariogramOptions.parse({"variogram_parameters": text})
    with pytest.raises(LmapError, match="linear takes 2 numbers"):
        VariogramOptions.parse({"variogram": "linear", "variogram_parameters": text})


def test_a_binned_fit_without_pykrige_says_what_to_install(records_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "pykrige.ok3d", None)
    with pytest.raises(lmap.LmapError, match="needs PyKrige"):
        lmap.atlas(records_file, variogram_fit="binned", regions=1, simulations=100)
