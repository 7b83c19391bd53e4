from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from synthetic_cube import rain_cube

import lmap
import synthetic
from lmap.errors import LmapError, LmapWarning
from lmap.rasters.cubes import cube as cubes
from lmap.regionalisation import cell_pooling as pooling
from lmap.regionalisation.cell_sampling import effective_cells

CUBE = rain_cube()
QUICK = {"sample_cells": 3, "simulations": 100, "no_report": True}


def atlas(source=CUBE, **options):
    return lmap.atlas(source, **QUICK | {"distribution": "pe3"} | options)


def l_cv(totals):
    """By its definition: half the mean gap between two totals, over their mean."""
    return np.mean([abs(a - b) for a, b in combinations(totals, 2)]) / 2 / np.mean(totals)


def test_means_are_each_cells_own_and_ratios_are_pooled_by_record_length():
    cube = CUBE.copy()
    cube[:24, 0, 1] = np.nan
    cube[:100, 1, 1] = np.nan
    with pytest.warns(LmapWarning, match="1 cell with fewer than 15 complete years"):
        maps = atlas(cube, neighbourhood=3).maps
    annual = cube.values.reshape(20, 12, 6, 7).sum(axis=1)
    around = [annual[:, 0, 0], annual[2:, 0, 1], annual[:, 1, 0]]
    expected = np.average([l_cv(totals) for totals in around], weights=[20, 18, 20])
    assert maps["l_cv"][0, 0] == pytest.approx(expected, rel=1e-6)
    assert maps["mean"][0, 1] == pytest.approx(annual[2:, 0, 1].mean(), rel=1e-6)
    assert np.isnan(maps["deficit_T50"][1, 1])


def test_the_true_quantile_and_tail_are_recovered():
    result = atlas(rain_cube(years=60, rows=9, columns=9), neighbourhood=9)
    truth = 100 - 100 * stats.gamma(24).ppf(1 / 20) / 24
    assert result.maps["deficit_T20"][4, 4] == pytest.approx(truth, abs=1)
    tail = result.tables["tail_check"].set_index("threshold")
    assert tail.loc["T10", "observed_share"] == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize(
    "family, parent", [("glo", stats.logistic(50, 4)), ("gpa", stats.uniform(20, 60))]
)
def test_the_family_is_chosen_by_z(family, parent):
    cube = rain_cube(years=40)
    cube[:] = parent.rvs((40, 6, 7), random_state=1).repeat(12, axis=0)
    result = atlas(cube, distribution="z-test", sample_cells=6)
    assert result.model.distribution == family
    assert result.tables["distributions"].query("chosen")["distribution"].tolist() == [family]


def test_auto_goes_by_the_dry_tail_of_unseen_years():
    cube = rain_cube(years=40)
    cube[:] = stats.norm(50, 8).rvs((40, 6, 7), random_state=1).repeat(12, axis=0)
    result = atlas(cube, distribution="auto")
    assert result.model.distribution == "gno"
    loss = result.tables["choices"].set_index("name")["loss"]
    assert loss["gpa"] > 1.05 * loss["gno"]
    often = result.tables["reliability"].set_index("return_period")["frequency_ratio"]
    assert often[10] == pytest.approx(1, abs=0.15)


def test_copies_of_a_cell_count_as_one_record():
    totals = np.random.default_rng(0).gamma(9, size=(25, 200))
    assert effective_cells(totals, np.ones(25)) > 18
    assert effective_cells(totals[:1] * np.arange(1, 26)[:, None], np.ones(25)) == pytest.approx(1)


def test_blocks_order_and_cropping_do_not_change_the_maps(monkeypatch):
    whole = atlas(neighbourhood=3)
    monkeypatch.setattr(cubes, "BLOCK_VALUES", 1)
    monkeypatch.setattr(pooling, "_IN_MEMORY_BYTES", 0)
    turned = atlas(CUBE.transpose("lon", "lat", "time")[:, ::-1], neighbourhood=3, workers=2)
    xr.testing.assert_identical(whole.maps, turned.maps)
    assert whole.tables["sample_cells"].equals(turned.tables["sample_cells"])
    part = atlas(neighbourhood=3, bbox=(11, 42, 12.5, 43)).maps
    np.testing.assert_array_equal(part["deficit_T50"], whole.maps["deficit_T50"][2:4, 2:5])


def test_a_dry_season_has_its_own_mean_and_probability_of_no_rain():
    cube = CUBE.copy()
    cube[0:60:12] = cube[11:59:12] = 0  # January of five years, and four Decembers before them
    maps = atlas(cube, durations=2, start_months=12).maps
    totals = cube.values[11:-1:12] + cube.values[12::12]
    np.testing.assert_allclose(maps["mean"], totals.mean(axis=0), rtol=1e-6)
    np.testing.assert_allclose(maps["zero_probability"], 4 / 19, rtol=1e-6)
    assert (maps["precipitation_T5"] == 0).all()


def test_a_rainless_window_is_left_out():
    cube = CUBE.where(CUBE.time.dt.month != 7, 0)
    with pytest.warns(LmapWarning, match="01m_from_07: left out"):
        assert list(atlas(cube, durations=1, start_months=[6, 7]).windows) == ["01m_from_06"]


def test_the_written_model_maps_again_and_no_scratch_is_left(cli, tmp_path):
    CUBE.to_netcdf(tmp_path / "cube.nc")
    out = tmp_path / "atlas"
    result = atlas(tmp_path / "cube.nc", out=out, durations=3)
    assert {p.name for p in (out / "model").iterdir()} == {"l_cv.tif", "l_skew.tif", "share.tif"}
    assert not list(out.rglob(".*"))
    for model in (out / "model.json", result.model):
        again = lmap.map_layers(model=model, mean=out / "maps" / "annual_mean.tif")
        np.testing.assert_array_equal(
            again.maps["precipitation_T20"], result.maps["precipitation_T20"]
        )
    short = cli("atlas", tmp_path / "cube.nc", "--out", tmp_path / "b", "--period", 1991, 1998)
    assert short.exit_code == 2 and "8 complete years" in short.output
    assert not (tmp_path / "b").exists()


def test_a_finer_mean_sets_the_grid(mean_file):
    maps, own = atlas(mean=mean_file).maps, atlas().maps
    np.testing.assert_array_equal(maps["mean"], synthetic.mean_values())
    np.testing.assert_array_equal(maps["deficit_T10"][:30:5, ::5], own["deficit_T10"][:, :6])


@pytest.mark.parametrize(
    "options",
    [
        {"regions": 3},
        {"method": "kriging"},
        {"variogram": "linear"},
        {"resolution": 0.1},
        {"stations": "a.csv"},
        {"distribution": "by-region"},
        {"layers": "bands"},
        {"neighbourhood": 4},
    ],
)
def test_options_that_mean_nothing_are_refused(options):
    with pytest.raises(LmapError, match=f"--{next(iter(options))}"):
        atlas(**options)


def test_imerg(real_data):
    path = real_data / "rasters" / "java_cli_imerg_1months_2000_2020.nc"
    maps = atlas(path).maps
    with xr.open_dataset(path) as cube:
        mean = cube["precipitation"].sel(time=slice("2001", "2020")).sum("time")[::-1] / 20
    np.testing.assert_allclose(maps["mean"], mean, rtol=1e-5)
    assert np.isfinite(maps["deficit_T50"]).all()
