"""The bundled terrain, its covariates, and the mean that follows them."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist

import lmap
import synthetic
from lmap.geography import terrain as bundle
from lmap.model.storage.model_file import load_model
from lmap.rasters.raster import open_raster
from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Points
from lmap.surfaces.mean import fit_mean
from lmap.surfaces.terrain import terrain_around
from lmap.surfaces.terrain_mean import fit_terrain_mean

STORED = Path(__file__).parents[1] / "stored" / "version_3"
ALPS = (6.0, 44.5, 13.0, 49.0)
PAMPAS = (-63.0, -37.0, -59.0, -33.0)
PLAIN = VariogramOptions(variogram="exponential")


def covariates(lon, lat, box=None, dem=None):
    places = Points.at(lon, lat)
    lon, lat = places.locate()
    box = box or (lon.min(), lat.min(), lon.min() + 0.1, lat.max())
    return terrain_around(lon, lat, box, dem).at(places)


@pytest.mark.parametrize(
    ("lon", "lat", "metres"),
    [(-69.4, -15.8, 3812), (-104.99, 39.74, 1609), (2.35, 48.86, 35), (-30, 0, 0)],
    ids=["Titicaca", "Denver", "Paris", "the Atlantic"],
)
def test_known_heights(lon, lat, metres):
    assert_allclose(1000 * covariates(lon, lat)["height"], metres, atol=60)


def test_chukotka_is_whole_whichever_way_its_longitudes_are_numbered():
    box = (177, 66, -177, 69)
    east = covariates([179.0, 180.0, 181.0], [67.5, 67.5, 67.5], box)
    west = covariates([-181.0, -180.0, -179.0], [67.5, 67.5, 67.5], box)
    assert (east["height"] > 0.03).all()
    assert_allclose(list(east.values()), list(west.values()), atol=1e-6)


def test_a_dem_gives_its_own_slopes(tmp_path):
    lon, lat = np.meshgrid(np.arange(20.025, 32, 0.05), np.arange(55.975, 48, -0.05))
    ramp = 500 + 100 * (lon - 20) + 50 * (lat - 48)
    path = synthetic.write_raster(tmp_path / "dem.tif", ramp, west=20, north=56, cell=0.05)
    terrain = covariates(26, 52, dem=open_raster(path, "DEM"))
    km_per_degree = 111.195
    assert_allclose(terrain["height"], 1.3, atol=0.003)
    assert_allclose(terrain["north_slope_wide"], 0.05 / km_per_degree, rtol=0.02)
    east = 0.1 / (km_per_degree * np.cos(np.radians(52)))
    assert_allclose(terrain["east_slope_near"], east, rtol=0.03)


def test_the_extent_of_the_map_changes_nothing():
    small = covariates([8, 9], [46, 47])
    large = covariates([8, 9], [46, 47], (0, 40, 20, 55))
    assert_allclose(list(small.values()), list(large.values()), atol=1e-6)


def world(box, gauges, seed, lapse=0.0, roughness=0.0):
    """Gauges, 600 other places with their true log means, and the terrain."""
    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(box[:2], box[2:], (gauges + 600, 2)).T
    terrain = terrain_around(lon, lat, box)
    land = terrain.at(Points.at(lon, lat))
    logs = 6.5 + 0.1 * np.sin(lon) + 0.05 * (lat - box[1]) + lapse * land["height_near"]
    logs += (0.02 + roughness * land["steepness_near"]) * rng.standard_normal(len(lon))
    stations = Points.at(lon[:gauges], lat[:gauges], np.exp(logs[:gauges]))
    return stations, Points.at(lon[gauges:], lat[gauges:]), logs[gauges:], terrain


def fitted(stations, terrain):
    return fit_terrain_mean(stations, stations, np.full(len(stations), 40), 0.01, terrain, PLAIN)


def errors(*arguments, **options):
    """Of the log mean, with the terrain and without."""
    stations, places, truth, terrain = world(*arguments, **options)
    plain = fit_mean(stations, np.full(len(stations), 40), PLAIN)
    surfaces = (fitted(stations, terrain), plain)
    return [np.sqrt(np.mean((np.log(s.predict(places)) - truth) ** 2)) for s in surfaces]


def test_rain_that_rises_with_height_is_found():
    with_terrain, without = errors(ALPS, 60, seed=1, lapse=0.4)
    assert with_terrain < 0.4 * without


@pytest.mark.parametrize(("box", "gauges"), [(PAMPAS, 15), (PAMPAS, 60), (ALPS, 60)])
def test_terrain_that_tells_nothing_costs_little(box, gauges):
    with_terrain, without = np.mean([errors(box, gauges, seed) for seed in range(4)], axis=0)
    assert with_terrain < 1.15 * without


def test_a_band_holds_in_the_mountains_and_on_the_plain():
    stations, places, truth, terrain = world(ALPS, 200, seed=2, lapse=0.3, roughness=5)
    surface = fitted(stations, terrain)
    scores = (np.log(surface.predict(places)) - truth) / np.sqrt(surface.variance(places))
    steepness = terrain.at(places)["steepness_near"]
    for part in np.array_split(np.argsort(steepness), 3):
        assert 0.84 < np.mean(np.abs(scores[part]) < stats.norm.ppf(0.95)) < 0.98


def test_shrunken_drift_is_a_gaussian_process_with_a_linear_kernel():
    stations, places, _, terrain = world(ALPS, 30, seed=3, lapse=0.3)
    surface = fitted(stations, terrain)
    kriging, variogram = surface.log_mean, surface.log_mean.variogram
    known = kriging.station_terms[:, 1:]
    on_terrain = places.with_terrain(terrain.at(places))
    new = np.column_stack([term.predict(on_terrain) for term in kriging.drift])

    def covariance(positions, terms):
        spatial = variogram.sill * np.exp(
            -3 * cdist(positions, stations.positions) / variogram.range
        )
        return 1e4 + spatial + terms * kriging.prior_variances @ known.T

    noise = (variogram.nugget + variogram.sampling / 40) * np.eye(30)
    weights = np.linalg.solve(covariance(stations.positions, known) + noise, kriging.values)
    expected = covariance(places.positions, new) @ weights
    assert_allclose(kriging.predict(on_terrain), expected, atol=1e-4)


def test_a_stored_model_needs_no_bundle(monkeypatch):
    monkeypatch.delattr(bundle, "heights")
    expected = json.loads((STORED / "answers.json").read_text())["terrain_mean"]
    model = load_model(STORED / "terrain")
    places = Points.at(expected["lon"], expected["lat"])
    assert_allclose(model.mean.predict(places), expected["mean"], rtol=1e-5)
    assert_allclose(model.log_mean_variance(places), expected["log_variance"], rtol=1e-4)


@pytest.mark.parametrize(
    "damage",
    [
        lambda mean: mean.pop("terrain"),
        lambda mean: mean["terrain"].update(heights=mean["terrain"]["heights"][:-8]),
        lambda mean: mean["terrain"].update(heights="é"),
        lambda mean: mean["terrain"].update(rows=mean["terrain"]["rows"] - 1),
        lambda mean: mean["log_mean"]["prior_variances"].pop(),
    ],
)
def test_damaged_terrain_is_refused(tmp_path, damage):
    data = json.loads((STORED / "terrain" / "model.json").read_text())
    damage(data["mean"])
    (tmp_path / "model.json").write_text(json.dumps(data))
    with pytest.raises(lmap.LmapError, match="is damaged"):
        load_model(tmp_path)


def test_a_large_network_follows_the_terrain_by_local_systems():
    stations, places, truth, terrain = world(ALPS, 1050, seed=4, lapse=0.4)
    surface = fitted(stations, terrain)
    errors = np.log(surface.predict(places)) - truth
    assert surface.log_mean.local
    assert np.sqrt(np.mean(errors**2)) < 0.025  # the noise alone is 0.02
    assert 0.7 < np.mean(errors**2 / surface.variance(places)) < 1.6
