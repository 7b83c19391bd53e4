"""Basins on uneven ground, where the truth is known."""

import numpy as np
import pytest
import world
from scipy import stats
from scipy.spatial.distance import cdist

import lmap
from lmap.core.windows import YEAR
from lmap.products.basins import series
from lmap.products.basins.at_site import AtSiteCurve
from lmap.products.basins.block_kriging import Sites, areal_series
from lmap.products.basins.mean_error import block_variance
from lmap.surfaces.base import Points
from lmap.surfaces.kriging import Kriging
from lmap.surfaces.variogram import Variogram


def along_a_line(km):
    return np.column_stack([km, np.zeros((len(km), 2))])


def simulated_ratios(positions, years, seed):
    """With a CV of 0.2, and a correlation that falls over 100 km."""
    factor = np.linalg.cholesky(np.exp(-cdist(positions, positions) / 100))
    return 1 + 0.2 * factor @ np.random.default_rng(seed).standard_normal((len(positions), years))


def test_the_wet_end_of_a_basin_weighs_most_in_its_series():
    positions = along_a_line(np.arange(0, 300, 25.0))
    rain = np.geomspace(100, 3000, len(positions))
    ratios = simulated_ratios(positions, 300, 1)
    sites = Sites(positions, np.full(len(positions), 0.2))
    found = areal_series(sites, rain, sites, ratios, np.ones(len(positions), bool)).ratio
    true = rain @ ratios / rain.sum()
    assert np.std(found - true) < 0.01
    assert np.std(ratios.mean(axis=0) - true) > 0.06  # which is what equal weights would give


def test_a_series_from_few_gauges_varies_as_much_as_the_area_does():
    inside = np.arange(2, 300, 10.0)
    at_gauges = np.r_[40, 150, 260, 600 + 30 * np.arange(12)]
    positions = along_a_line(np.r_[inside, at_gauges])
    true, ratios = np.split(simulated_ratios(positions, 4000, 2), [len(inside)])
    area = Sites(along_a_line(inside), np.full(len(inside), 0.2))
    gauges = Sites(along_a_line(at_gauges), np.full(len(at_gauges), 0.2))
    found = areal_series(area, np.ones(len(inside)), gauges, ratios, at_gauges < 300)
    assert found.explained.max() < 0.9  # so plain kriging would vary over 5% too little
    assert found.ratio.std() == pytest.approx(true.mean(axis=0).std(), rel=0.025)


@pytest.fixture(scope="module")
def long_zone():
    """The true yearly totals of the zone that runs from the driest to the wettest, and its mean."""
    lon, lat = world.cell_centres()
    inside = (lat > 37.5) & (lat < 39)
    lon = lon[inside]
    lat = lat[inside]
    areas = np.cos(np.radians(lat)) / np.cos(np.radians(lat)).sum()
    return areas @ world.true_rain(lon, lat).sum(axis=2), areas @ world.true_mean(lon, lat)


def test_the_gauges_series_follows_the_true_rain_on_the_zone(world_atlas, long_zone):
    totals, _ = long_zone
    years = world_atlas.tables["basin_years"].query("zone == 'Long'")
    true = 100 * totals[years["year"] - world.YEARS[0]] / totals.mean()
    assert np.std(years["percent_of_normal"] - true) < 1.5


def test_each_patch_weighs_by_its_normal_rain(world_atlas, world_files, monkeypatch):
    weighed = []

    def spy(area, rain, *others):
        weighed.append(rain)
        return areal_series(area, rain, *others)

    monkeypatch.setattr(series, "areal_series", spy)
    zone = world.zones()[:1]
    basin = lmap.basins(world_atlas, world_files.records, zones=zone).tables["basins"].iloc[0]
    lon, lat = world.cell_centres()
    inside = (lat > 37.5) & (lat < 39)
    true = world.true_mean(lon[inside], lat[inside])
    assert weighed[0] / weighed[0].sum() == pytest.approx(true / true.sum(), rel=0.2)
    assert weighed[0].sum() / 1000 == pytest.approx(basin["mean_hm3"], rel=1e-3)


def test_amounts_hold_the_error_of_the_mean_and_percents_do_not(
    world_atlas, world_files, long_zone
):
    def tables(model):
        atlas = lmap.map_layers(
            model=model, mean=world_files.mean, return_periods=[10], layers="mean"
        )
        found = lmap.basins(atlas, world_files.records, zones=world.zones()[:1]).tables
        return found["basins"].iloc[0], found["basin_droughts"].iloc[0]

    basin, drought = tables(world_atlas.model)
    assert basin["mean_lower"] < long_zone[1] < basin["mean_upper"]
    doubtful_basin, doubtful = tables(world_atlas.model.model_copy(update={"mean_error": 0.3**2}))
    ends = doubtful_basin[["mean_lower", "mean_upper"]].to_numpy(float) / basin["mean"]
    assert ends == pytest.approx(np.exp(0.3 * stats.norm.ppf([0.05, 0.95])), rel=0.05)
    assert doubtful["deficit_upper"] == drought["deficit_upper"]
    for name in ("precipitation", "volume_hm3", "deficit_hm3"):
        assert doubtful[name] == drought[name]
        assert doubtful[f"{name}_upper"] > 1.25 * drought[f"{name}_upper"]


def test_the_block_variance_is_that_of_simulated_errors():
    rng = np.random.default_rng(5)
    lon = rng.uniform(0, 1.5, 50)
    lat = rng.uniform(0, 1, 50)
    positions = Points.at(lon, lat).positions
    variogram = Variogram(family="exponential", sill=0.09, range=120, nugget=0.01, sampling=0.2)
    covariance = 0.09 * np.exp(-3 * cdist(positions, positions) / 120)
    truth = np.linalg.cholesky(covariance) @ rng.standard_normal((50, 20_000))
    observed = truth[:8] + np.sqrt(0.01 + 0.2 / 20) * rng.standard_normal((8, 20_000))
    kriging = Kriging(
        lon=lon[:8],
        lat=lat[:8],
        years=np.full(8, 20.0),
        values=observed[:, 0],
        variogram=variogram,
        drift=[],
        station_terms=np.ones((8, 1)),
    )
    area = Points.at(lon[8:], lat[8:])
    errors = kriging.evaluate(kriging.system.weights(observed), area) - truth[8:]
    rain = np.exp(lon[8:])
    found = block_variance(kriging, area.positions, rain, kriging.variance(area))
    assert found == pytest.approx(np.var(rain @ errors / rain.sum()), rel=0.04)


def test_a_years_band_holds_its_true_chance_nine_times_in_ten():
    rng = np.random.default_rng(6)
    climate = stats.gamma(9, scale=1 / 9)
    hits = []
    for _ in range(60):
        seen, unseen = rng.standard_normal((2, 40))
        totals = climate.ppf(stats.norm.cdf(seen))
        true = stats.norm.cdf(np.sqrt(0.75) * seen + np.sqrt(0.25) * unseen)
        curve = AtSiteCurve.of(totals, "gno", YEAR, 90, 1, 0.75)
        for year in range(5):
            band = curve.probability_of_year(totals[year] / totals.mean(), 0.75)
            hits.append(band.lower <= true[year] <= band.upper)
    assert 0.85 <= np.mean(hits) <= 0.95


def test_a_cube_that_covers_part_of_a_zone_gives_it_no_numbers(world_atlas, tmp_path):
    corner = world.cube().sel(lon=slice(None, -99.9))
    result = lmap.basins(world_atlas, corner, zones=world.zones(), out=tmp_path)
    reasons = result.tables["basins"].set_index("zone")["reason"].to_dict()
    assert reasons == {"Long": "beyond-the-cube", "Dry": "", "Wet": "beyond-the-cube"}
    assert any("Long, Wet. The cube lacks over a tenth" in text for text in result.warnings)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "cover too little of it): Long, Wet." in page
    assert "1000 or more (1000 or more" not in page
