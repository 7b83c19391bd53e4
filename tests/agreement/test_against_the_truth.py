"""Each product's numbers against what the world is known to hold, or a sum by hand."""

import numpy as np
import pytest
import world
from numpy.testing import assert_allclose
from scipy import stats

import lmap
import synthetic
from lmap.mapping.field import Predictive, Scale
from lmap.model.storage.gauges_file import NORMALS, load_gauges

LON, LAT = world.cell_centres()


def median_ratio(layer, truth):
    return np.nanmedian(layer.values / truth)


def test_the_atlas_is_near_the_truth(world_atlas):
    assert_allclose(world_atlas.maps["mean"], world.true_mean(LON, LAT), rtol=0.07)
    error = world_atlas.maps["deficit_T10"] - world.true_deficit(LON, LAT, 10)
    assert abs(error.mean()) < 3


@pytest.mark.parametrize("duration", [4, 16])
def test_both_means_of_a_window_are_corrected_and_true(seasons, duration):
    maps = seasons.windows[f"{duration:02d}m_from_05"].maps
    normals = world.true_rain(LON, LAT).mean(axis=2)  # of these forty years
    of_the_window = normals[..., (4 + np.arange(duration)) % 12].sum(axis=-1)
    assert median_ratio(maps["mean"], of_the_window) == pytest.approx(1, abs=0.04)
    assert median_ratio(maps["annual_mean"], world.true_mean(LON, LAT)) == pytest.approx(
        1, abs=0.04
    )


def test_far_from_the_gauges_the_raster_keeps_their_typical_correction(world_atlas, tmp_path):
    product = world.true_mean(LON, LAT) * world.raster_bias(LON, LAT)
    wider = np.pad(product, ((0, 0), (60, 0)), mode="edge").astype("float32")
    path = synthetic.write_raster(
        tmp_path / "wide.tif", wider, west=world.WEST - 15, north=world.NORTH, cell=world.CELL
    )
    mean = lmap.map_layers(model=world_atlas.model, mean=path, layers="mean").maps["mean"]
    gauges = world.stations()
    typical = np.median(1 / world.raster_bias(gauges["lon"], gauges["lat"]))
    assert_allclose(mean[:, 0] / wider[:, 0], typical, rtol=0.04)


def test_the_normals_of_gauges_that_come_and_go_are_the_means_of_their_months(world_atlas):
    means = world.records().pivot_table("precipitation", "station", "month")
    gauges = load_gauges(world_atlas.folder).set_index("station")
    assert_allclose(gauges.loc[means.index, NORMALS], means, atol=0.01)


def test_normal_is_that_of_the_period_of_the_atlas():
    """An atlas from a cube has no gauges, so the normals come from the records that are rated."""
    cube = world.cube(1)
    atlas = lmap.atlas(cube, period=(1995, 2010), sample_cells=4, **world.QUICK)
    records = world.records().query("station <= '0030'")
    gauges = lmap.observed(atlas, records, years=2018).tables["stations"].set_index("station")
    totals = records.groupby(["station", "year"])["precipitation"].sum(min_count=12).unstack()
    normal = totals.loc[:, 1995:2010].mean(axis=1, skipna=False).dropna()
    expected = (100 * totals[2018] / normal).dropna()
    assert_allclose(gauges["percent_of_normal"][expected.index], expected, rtol=1e-4)

    yearly = cube.groupby("time.year").sum()
    expected = 100 * yearly.sel(year=2018) / yearly.sel(year=slice(1995, 2010)).mean("year")
    cells = lmap.observed(atlas, cube, years=2018).maps["percent_of_normal_2018"]
    assert_allclose(cells, expected, rtol=1e-4)


@pytest.mark.parametrize("scale", Scale)
def test_what_is_averaged_over_an_area_is_the_mean_and_not_the_median(scale):
    centre = np.array([-0.1, 0.3, 1.0])
    draws = centre + 0.4 * stats.norm.ppf((np.arange(100_000)[:, None] + 0.5) / 100_000)
    by_scale = {"linear": draws, "root": draws.clip(0) ** 2, "log": np.exp(draws)}
    mean = Predictive(centre, np.full(3, 0.4), scale).mean
    assert_allclose(mean, by_scale[scale.value].mean(axis=0), rtol=1e-3)


def test_later_warming_does_not_change_the_spei_of_the_calibration_years():
    """Thornthwaite's heat index must come from those years alone."""
    records = world.records().merge(world.temperatures()).query("station == '0001'")
    warming = 6.0 * (records["year"] > 2010)
    warmer = records.assign(tmax=records["tmax"] + warming, tmin=records["tmin"] + warming)
    options = {"pet": "thornthwaite", "calibration": (1981, 2010), "no_diagnostics": True}
    steady, warmed = (
        lmap.spei(table, durations=12, **options).spei["spei_12m"] for table in (records, warmer)
    )
    calibration = {"time": slice("2010")}
    assert_allclose(warmed.sel(calibration), steady.sel(calibration), atol=1e-5)
    assert (warmed - steady).sel(time=slice("2012", None)).max() < 0


def test_cells_count_by_their_area_in_the_average_of_a_year():
    """The world's rows are spread from the tropics to the Arctic."""
    cube = world.cube(0.5).assign_coords(lat=np.arange(75.0, 0, -10))
    mean = (12 * cube.mean("time")).rio.write_crs(4326)
    atlas = lmap.map_layers(mean=mean, l_cv=0.15, l_skew=0.1, distribution="pe3")
    result = lmap.observed(atlas, cube, years=world.DRIEST_YEAR)
    percent = result.maps[f"percent_of_normal_{world.DRIEST_YEAR}"]
    by_area = percent.weighted(np.cos(np.radians(percent["y"]))).mean().item()
    assert abs(by_area - percent.mean()) > 1
    assert result.tables["years"]["percent_of_normal"].item() == pytest.approx(by_area, abs=0.15)


def test_the_volumes_of_a_basin_are_its_depths_times_its_area(world_atlas):
    rows = world_atlas.tables["basin_droughts"].merge(world_atlas.tables["basins"], on="zone")
    hm3_per_mm = rows["mapped_km2"] / 1000
    for end in ("", "_lower", "_upper"):
        assert_allclose(rows[f"volume_hm3{end}"], hm3_per_mm * rows[f"precipitation{end}"])
    assert_allclose(rows["deficit_hm3"], hm3_per_mm * rows["mean"] * rows["deficit"] / 100)
    assert_allclose(rows["volume_hm3"] + rows["deficit_hm3"], hm3_per_mm * rows["mean"])


def test_a_true_background_of_the_same_month_improves_a_map_of_the_spi():
    """Months are independent, so that of any other month would be of no use."""
    records = world.records().query("station <= '0009'")
    options = {"durations": 1, "dates": "2018-06", "resolution": 1, "no_diagnostics": True}
    scores = lmap.spi(records, background=world.cube(), **options).tables["spi_maps"].iloc[0]
    assert scores["rmse_with_background"] < 0.8 * scores["rmse_without_background"]
