"""The Chile study, against an independent calculation on the same records."""

import pytest
from numpy.testing import assert_allclose

import lmap
from lmap.model.evaluation.estimate import evaluate
from lmap.surfaces.base import Points

AREA = {"bbox": (-72.1, -34.9, -69.8, -29.0), "period": (1900, 2007)}


@pytest.fixture(scope="module")
def records(real_data):
    return lmap.read_records(real_data / "chile" / "cr2_prAmon_2019.zip", **AREA)


def test_the_papers_method(records, real_data):
    mean = real_data / "chile" / "mean_precipitation.tif"
    result = lmap.atlas(records, mean=mean, regions=8, distribution="gaucho", method="regression")
    used = result.stations.query("used")
    assert (len(used), used.years.sum()) == (148, 5008)
    assert_allclose([used["mean"].min(), used["mean"].max()], [49.2, 1058.7], atol=0.05)
    kappa = result.regions.filter(like="kappa_").iloc[[0, -1]]
    assert_allclose(kappa, [[0.25, 0.85, 0.05, 0.79], [0.75, 0.47, 0.22, 0.25]], atol=0.005)
    estimate = evaluate(result.model, Points.at(-71, -33, [50, 100, 350, 750, 1050]))
    assert_allclose(1 / estimate.probability(0.8)[[0, 4]], [1.9, 2.8], rtol=0.03)
    assert_allclose(1 / estimate.probability(0.4)[[0, 2, 3, 4]], [3.5, 9.7, 17.9, 18.8], rtol=0.03)
    assert_allclose(1 / estimate.probability(0.3)[1:4], [5.9, 22.9, 70.2], rtol=0.03)
    low, high = estimate.quantile_band(20)
    assert 10 < 100 * (high - low)[2] < 25
    assert_allclose(result.tables["tail_check"].observed_share[0], 0.005, atol=0.0015)


def test_cross_validation_with_the_mean_from_a_dem(records, real_data):
    result = lmap.atlas(records, dem=real_data / "chile" / "elevation.tif", resolution=0.2)
    scores = result.tables["validation"].set_index(["method", "quantity"])
    assert scores.rmse["kriging", "l_cv"] <= 0.032
    assert scores.relative_rmse["gls-kriging", "mean"] <= 0.16
    # Most records begin in the 1970s, since when the long ones have varied more than before.
    used = result.stations.query("used")
    places = Points.at(*(used[name].to_numpy() for name in ("lon", "lat", "mean")))
    excess = used["l_cv"] - result.model.surfaces["l_cv"].predict(places)
    assert excess[used["years"] >= 65].abs().max() < 0.015
    assert excess[used["years"] <= 35].mean() > 0.02
