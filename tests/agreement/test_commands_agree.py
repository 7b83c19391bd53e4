"""Two commands that answer the same question give the same number, and it is near the truth."""

import numpy as np
import pandas as pd
import pytest
import shapely
import world
import xarray as xr
from numpy.testing import assert_allclose

import lmap

LON, LAT = world.cell_centres()
BASIN_TABLES = ("zones", "basins", "basin_droughts", "basin_areas", "basin_years")
PLACES = pd.DataFrame({"station": list("abc"), "lon": LON[3, 2::7], "lat": LAT[2::6, 0]})


def at_places(layer):
    return layer.sel(x=xr.DataArray(PLACES["lon"]), y=xr.DataArray(PLACES["lat"])).values


def same_tables(tables, expected, names):
    for name in names:
        pd.testing.assert_frame_equal(tables[name], expected[name], rtol=1e-4, obj=name)


def same_maps(maps, expected):
    assert set(maps) == set(expected)
    for name in expected:
        assert_allclose(maps[name], expected[name], rtol=1e-3, err_msg=name)


def test_basins_gives_the_tables_of_the_atlas(world_atlas, seasons, false_zeros):
    same_tables(lmap.basins(world_atlas, world.records()).tables, world_atlas.tables, BASIN_TABLES)
    windows = lmap.basins(seasons, false_zeros[0]).windows
    for name, window in seasons.windows.items():
        same_tables(windows[name].tables, window.tables, BASIN_TABLES)


def test_observed_and_basins_give_the_year_that_fell(world_atlas, false_zeros):
    years = [world.DRIEST_YEAR, 2011]
    observed = lmap.observed(world_atlas, false_zeros[0], years=years).tables["zones"]
    basins = (
        lmap.basins(world_atlas, false_zeros[0]).tables["basin_years"].set_index(["zone", "year"])
    )
    rain = world.true_rain(LON, LAT).sum(axis=-1)
    shapes = world.zones().set_index("name").geometry
    assert len(observed) == 6
    for row in observed.itertuples():
        inside = shapely.contains_xy(shapes[row.zone], LON, LAT)
        fell = rain[inside, row.year - world.YEARS[0]].sum()
        of_basins = basins["percent_of_normal"][row.zone, row.year]
        assert of_basins == pytest.approx(
            100 * fell / world.true_mean(LON, LAT)[inside].sum(), abs=9
        )
        assert row.percent_of_normal == pytest.approx(of_basins, abs=3)


def test_spi_and_the_atlas_leave_out_the_same_false_zeros(seasons, false_zeros):
    records, gauges = false_zeros
    spi = lmap.spi(records, scales=12, no_diagnostics=True).spi["spi_12m"]
    assert spi.sel(station=gauges, time="2011-12").isnull().all()
    assert set(seasons.tables["changes"]["station"]) == set(gauges)


def test_events_map_on_the_mean_of_the_atlas(world_atlas, world_files):
    """The raster is a third too dry, and deficits in mm would be too."""
    records = world.records().query("station <= '0012'")
    options = {"scale": 6, "bootstrap": 199, "return_periods": 10}
    deficits = [
        lmap.events(records, mean=mean, **options).maps["drought_deficit_T10"]
        for mean in (world_files.mean, world_atlas.maps["mean"])
    ]
    assert_allclose(*deficits, rtol=0.12)
    assert (deficits[0] / deficits[1]).median() == pytest.approx(1, abs=0.04)


def test_map_gives_the_atlas_again(world_atlas, seasons, world_files):
    again = lmap.map_layers(world_atlas.folder)
    same_maps(again.maps, world_atlas.maps)
    same_tables(again.tables, world_atlas.tables, ["zones"])
    for options in ({}, {"mean": world_files.mean}):  # the raster is corrected and cut as before
        windows = lmap.map_layers(seasons, **options).windows
        for name, window in seasons.windows.items():
            same_maps(windows[name].maps, window.maps)


def test_map_narrows_the_atlas_and_changes_no_cell(seasons):
    name = "04m_from_05"
    whole = seasons.windows[name].maps["precipitation_T50"]
    boxed = lmap.map_layers(seasons, bbox=(-100, 37, -98, 39)).windows[name].maps
    assert boxed.sizes == {"y": 8, "x": 8}
    assert_allclose(boxed[whole.name], whole.sel(x=boxed.x, y=boxed.y), rtol=1e-4)
    bounded = lmap.map_layers(seasons, boundary=world.zones()[2:]).windows[name].maps[whole.name]
    assert bounded.count() == 6 * 4
    assert_allclose(bounded, whole.where(bounded.notnull()), rtol=1e-4)


def test_query_reads_the_rasters(world_atlas):
    answers = lmap.query(world_atlas.folder, points=PLACES)
    for name in set(world_atlas.maps) - {"flags"}:
        assert_allclose(answers[name], at_places(world_atlas.maps[name]), rtol=1e-3, err_msg=name)


def test_map_and_query_give_one_changed_climate_in_every_window(seasons):
    drier = lmap.map_layers(seasons, change=-20)
    for name, window in seasons.windows.items():
        expected = 0.8 * at_places(window.maps["precipitation_T50"])
        assert np.isfinite(expected).any()
        asked = {"points": PLACES, "durations": window.model.duration}
        mapped = at_places(drier.windows[name].maps["precipitation_T50"])
        queried = lmap.query(seasons, change=-20, **asked)["precipitation_T50"]
        of_the_scenario = lmap.query(drier, **asked)["precipitation_T50"]
        assert_allclose([mapped, queried, of_the_scenario], [expected] * 3, rtol=1e-3)


def test_a_scenario_is_kept_or_replaced_but_never_applied_twice(world_atlas, tmp_path):
    change = world.write_raster(tmp_path / "change.tif", -10 - 2 * (LON - world.WEST))
    drier = lmap.map_layers(world_atlas, change=change, no_report=True, out=tmp_path / "drier")
    change.unlink()
    same_maps(lmap.map_layers(drier.folder).maps, drier.maps)
    replaced = lmap.map_layers(drier.folder, change=-30).maps["precipitation_T50"]
    assert_allclose(replaced, 0.7 * world_atlas.maps["precipitation_T50"], rtol=1e-3)


def test_a_projection_changes_each_window_by_its_own_months(seasons):
    """May to August lose a third of their rain, and the other months none."""
    past = xr.DataArray(
        np.full((240, 3, 3), 50.0),
        {"time": pd.date_range("1991", periods=240, freq="MS"), "lat": [35, 38, 41.0]}
        | {"lon": [-103, -99.5, -96]},
        name="pr",
        attrs={"units": "mm"},
    )
    future = past.copy(data=past.where(~past["time"].dt.month.isin([5, 6, 7, 8]), 50 * 2 / 3))
    future["time"] = pd.date_range("2051", periods=240, freq="MS")
    projection = xr.concat([past, future], "time")
    changed = lmap.map_layers(
        seasons, projection=projection, baseline=(1991, 2010), future=(2051, 2070)
    )
    for name, factor in {"04m_from_05": 2 / 3, "16m_from_05": 5 / 6}.items():
        today = seasons.windows[name].maps["precipitation_T50"]
        assert_allclose(changed.windows[name].maps[today.name], factor * today, rtol=1e-3)


def test_a_result_in_memory_is_as_its_folder(world_atlas):
    held = lmap.map_layers(world_atlas.folder)
    asked = {"records": world.records(), "years": 2020, "through": "2020-07"}
    expected = lmap.observed(world_atlas.folder, **asked)
    observed = lmap.observed(held, **asked)
    same_maps(observed.maps, expected.maps)
    same_tables(observed.tables, expected.tables, ["years", "zones", "stations"])
