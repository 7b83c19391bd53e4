"""Seasons, and windows longer than a year."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lmap
import synthetic
from lmap.core.windows import Window, window_totals

QUICK = {"variogram": "exponential", "no_report": True, "regions": 2, "distribution": "pe3"}


def test_totals_by_hand():
    monthly = np.arange(1.0, 37)
    assert_array_equal(window_totals(monthly, Window(3, 11)), [36, 72, np.nan])
    assert_array_equal(window_totals(monthly, Window(24, 1)), [300, 588, np.nan])
    monthly[12] = np.nan
    assert_array_equal(window_totals(monthly, Window(3, 11)), [np.nan, 72, np.nan])


def test_which_windows_lie_inside():
    assert Window(6, 10).holds(Window(3, 1))
    assert not Window(6, 10).holds(Window(3, 2))
    assert Window(24, 1).holds(Window(12, 7))
    assert not Window(12, 1).holds(Window(12, 7))


@pytest.fixture(scope="module")
def several(records_file, mean_file, tmp_path_factory):
    out = tmp_path_factory.mktemp("windows")
    options = {"durations": "3,24", "start_months": "5", "method": "regression", **QUICK}
    return lmap.atlas(records_file, mean=mean_file, out=out, **options)


@pytest.mark.parametrize(("name", "share"), [("03m_from_05", 0.61), ("24m_from_05", 2)])
def test_each_window_is_near_its_truth(several, mean_file, name, share):
    maps, annual = several.windows[name].maps, synthetic.mean_values()
    shape = synthetic.true_shape(annual) * share
    assert_allclose(maps["mean"], annual * share, rtol=0.1)
    assert_allclose(maps.deficit_T10, 100 * (1 - stats.gamma.ppf(0.1, shape) / shape), atol=5)
    again = lmap.map_layers(model=several.folder / name, mean=mean_file).maps
    assert_array_equal(again.precipitation_T10, maps.precipitation_T10)
    assert_array_equal(again.flags, maps.flags)


def test_tables_across_windows(several):
    acceptance, percent = several.tables["acceptance"], several.tables["percent_of_mean"]
    assert acceptance.window.tolist() == ["03m_from_05"] * 2 + ["24m_from_05"] * 2
    assert acceptance.h1.nunique() == 4
    own = several.windows["24m_from_05"].regions
    assert_allclose(percent.percent_of_mean_T20[2:], 100 - own.deficit_T20)
    assert (several.folder / "24m_from_05" / "tables" / "regions.csv").is_file()


def test_twelve_monthly_bands_give_the_windows_mean(records_file, tmp_path):
    bands = synthetic.mean_values() * np.full((12, 1, 1), 1 / 12, "float32")
    mean = synthetic.write_raster(tmp_path / "monthly.tif", bands)
    maps = lmap.atlas(records_file, mean=mean, durations=3, start_months=5, **QUICK).maps
    assert_allclose(maps["mean"], synthetic.mean_values() / 4, rtol=1e-6)


def test_zeros_get_a_mapped_probability_and_a_rainless_month_is_left_out(mean_file):
    table = synthetic.network(years=60)
    rng = np.random.default_rng(0)
    chance = 0.1 + 0.15 * (table.lat - synthetic.SOUTH)
    june = (table.month == 6) & (rng.random(len(table)) < chance)
    table.loc[june | (table.month == 1), "precipitation"] = 0
    result = lmap.atlas(table, mean=mean_file, durations=1, start_months="1,6", **QUICK)
    assert list(result.windows) == ["01m_from_06"]
    assert any("01m_from_01: left out" in text for text in result.warnings)
    maps = result.windows["01m_from_06"].maps
    assert abs(maps.zero_probability - (0.1 + 0.15 * (maps.y - synthetic.SOUTH))).max() < 0.12
    assert_array_equal(maps.precipitation_T5.values[maps.zero_probability >= 0.2], 0)
    assert (maps.precipitation_T5[-1] > 0).any()
    assert (maps.return_period_40pct_of_normal <= 1 / maps.zero_probability).all()


def test_a_heterogeneous_window_falls_back_to_wakeby(mean_file):
    table = synthetic.network()
    steady = table.station.astype(int) % 2 == 0
    usual = table.groupby(["station", "month"]).precipitation.transform("mean")
    table.loc[steady & (table.month == 6), "precipitation"] = (
        0.8 * usual + 0.2 * table.precipitation
    )
    result = lmap.atlas(
        table, mean=mean_file, durations=1, start_months=6, method="regional", **QUICK
    )
    assert result.model.families == ["wakeby"]
    assert any("heterogeneous for this window" in text for text in result.warnings)


def test_a_window_drier_than_one_inside_it_is_flagged(tmp_path):
    # The raster's west has all its rain in June, which at the gauges is steadier than summer.
    table = synthetic.network()
    usual = table.groupby(["station", "month"]).precipitation.transform("mean")
    table.loc[table.month == 6, "precipitation"] = 0.9 * usual + 0.1 * table.precipitation
    shares = np.tile(synthetic.SEASON[:, None, None], (1, 40, 30))
    shares[:, :, :10] = np.eye(12)[5][:, None, None]
    mean = synthetic.write_raster(tmp_path / "m.tif", shares * synthetic.mean_values())
    result = lmap.atlas(table, mean=mean, durations="1,3", start_months=6, **QUICK)
    short, long = (part.maps for part in result.windows.values())
    below = np.any([long[n] < short[n] - 1e-3 for n in long if n.startswith("precipitation")], 0)
    assert below[:, :10].all()
    assert_array_equal(long.flags & 16 > 0, below)
    assert not (short.flags & 16).any()
    assert result.tables["windows"].cells_below_inner_window.tolist() == [0, below.sum()]


def with_rainless_years(table, where):
    rainless = where & (np.random.default_rng(0).random(len(table) // 12) < 0.25).repeat(12)
    return table.assign(precipitation=table.precipitation.mask(rainless, 0))


def test_a_deserts_rainless_years_leave_wet_stations_bands_alone():
    table = synthetic.network()
    plain = lmap.regions(table, regions=4, distribution="pe3").stations
    desert = with_rainless_years(table, table.lat > 43.5)
    mixed = lmap.regions(desert, regions=4, distribution="pe3").stations
    wet = plain["mean"] > 600
    assert_allclose(mixed.deficit_T50_upper[wet], plain.deficit_T50_upper[wet], atol=5)


def test_a_written_table_of_regions_keeps_its_zeros_and_families(tmp_path):
    table = synthetic.network()
    lmap.regions(
        with_rainless_years(table, table.lat > 42),
        regions=3,
        distribution="by-region",
        out=tmp_path,
    )
    regions = pd.read_csv(path := tmp_path / "tables" / "regions.csv")
    assert regions.wet_only.all()
    assert regions.distribution.nunique() > 1
    mean = synthetic.write_raster(tmp_path / "m.tif", [regions["mean"]])
    maps = lmap.map_layers(region_table=path, mean=mean, method="regional").maps
    for name in ("deficit_T5", "deficit_T50", "return_period_40pct_of_normal"):
        assert_allclose(maps[name][0], regions[name], rtol=1e-5)


def test_several_windows_have_no_one_model(several, mean_file):
    with pytest.raises(lmap.LmapError, match=r"a model for each window.*03m_from_05"):
        lmap.map_layers(model=several.folder, mean=mean_file)


def test_a_seasons_table_is_not_mapped_as_a_years(several, mean_file):
    with pytest.raises(lmap.LmapError, match="not of calendar years"):
        lmap.map_layers(region_table=several.windows["03m_from_05"].regions, mean=mean_file)
