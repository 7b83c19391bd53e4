"""A gridded product between few gauges: it is used where it helps, and only there."""

import numpy as np
import pytest
import world
from scipy import stats

import lmap

pytestmark = pytest.mark.filterwarnings("ignore::lmap.LmapWarning")

YEAR = 2018


@pytest.fixture(scope="module")
def few():
    records = world.records()
    return records[records["station"].astype(int) % 6 == 1]


@pytest.fixture(scope="module")
def product():
    """Too wet in the west, and noisy, as a satellite's is."""
    cube = world.cube(world.CELL)
    noise = np.random.default_rng(5).lognormal(0, 0.1, cube.shape)
    return cube.copy(data=cube.values * noise * np.linspace(1.5, 0.9, cube.shape[2]))


def rated(atlas, records, **options):
    """The mean error of the map against the truth, in points of percent, and the scores."""
    result = lmap.observed(atlas.folder, records, years=YEAR, reach="all", workers=1, **options)
    lon, lat = world.cell_centres()
    truth = 100 * world.true_rain(lon, lat)[..., YEAR - 1981, :].sum(-1) / world.true_mean(lon, lat)
    error = np.abs(result.maps[f"percent_of_normal_{YEAR}"].values - truth).mean()
    return error, result.tables["validation"].iloc[0], result


@pytest.fixture(scope="module")
def alone(world_atlas, few):
    return rated(world_atlas, few)[0]


@pytest.mark.parametrize("end", ["2020-12", f"{YEAR}-11"])
def test_it_cuts_the_true_error_even_if_it_ends_early(world_atlas, few, product, alone, end):
    error, scores, _ = rated(world_atlas, few, background=product.sel(time=slice(None, end)))
    assert scores["background_used"]
    assert scores["rmse_with_background"] < 0.7 * scores["rmse_without_background"]
    assert error < 0.8 * alone


def test_a_product_without_skill_changes_nothing(world_atlas, few, product, alone):
    other_years = product.copy(data=np.roll(product.values, 7 * 12, axis=0))
    error, scores, _ = rated(world_atlas, few, background=other_years)
    assert not scores["background_used"]
    assert error == alone


def test_a_product_that_ends_long_before_is_named(world_atlas, few, product, alone):
    error, _, result = rated(world_atlas, few, background=product.sel(time=slice(None, "2015")))
    assert error == alone
    assert any("it runs from 1981-01 to 2015-12" in warning for warning in result.warnings)


def test_the_index_gains_too_and_the_bulletin_has_the_same_map(
    world_atlas, world_files, few, product
):
    lon, lat = world.cell_centres()
    totals = world.true_rain(lon, lat)[..., -1, :].sum(-1)
    truth = stats.norm.ppf(world.true_distribution(lon, lat).cdf(totals))
    given = {"calibration": (1981, 2019), "reach": "all", "workers": 1}
    own = {"scales": [12], "dates": ["last"], "mean": world_files.mean, "no_diagnostics": True}
    maps = [
        lmap.spi(few, background=background, **own, **given).maps["spi_12m_2020_12"]
        for background in (None, product)
    ]
    alone, filled = (float(np.abs(index - truth).mean()) for index in maps)
    assert filled < 0.7 * alone
    bulletin = lmap.bulletin(world_atlas.folder, few, background=product, durations=[12], **given)
    np.testing.assert_allclose(bulletin.maps["spi_12m_2020_12"], maps[1], atol=1e-5)
