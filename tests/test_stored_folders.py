"""Whole output folders as each release wrote them, with the answers that it gave.

Their inputs lie beside them: 16 gauges of tests/world.py in tenths of a mm. Never write them again.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import world
from numpy.testing import assert_allclose

import lmap
from synthetic import read_layer

FOLDERS = Path(__file__).with_name("stored") / "folders"
RECORDS = FOLDERS / "tenths.csv"
ANSWERS = {
    f"{path.parent.name}/{name}": answers
    for path in sorted(FOLDERS.glob("*/answers.json"))
    for name, answers in json.loads(path.read_bytes()).items()
}


@pytest.mark.parametrize("name", ANSWERS)
def test_query_answers_as_it_did(name):
    expected = ANSWERS[name]
    answers = lmap.query(FOLDERS / name, at=(expected["lon"][0], expected["lat"][0]))
    for column, values in expected.items():
        assert_allclose(answers[column], values, rtol=1e-4, err_msg=column)


@pytest.mark.parametrize("name", ANSWERS)
def test_map_gives_the_stored_rasters(name):
    result = lmap.map_layers(FOLDERS / name)
    for folder, window in (result.windows or {"": result}).items():
        for layer in ("mean", "deficit_T50"):
            stored = read_layer(FOLDERS / name / folder / f"maps/{layer}.tif")
            assert_allclose(window.maps[layer], stored, rtol=1e-3, err_msg=layer)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_observed_and_basins_take_its_unit_places_zones_and_language(release, tmp_path):
    atlas = FOLDERS / release / "annual"
    observed = lmap.observed(atlas, RECORDS, years=world.DRIEST_YEAR, no_report=True, out=tmp_path)
    years = lmap.basins(atlas, RECORDS).tables["basin_years"].set_index(["zone", "year"])
    lon, lat = world.cell_centres()
    rain = world.true_rain(lon, lat)[(lon > -98.5) & (lat > 39)].sum(axis=(0, 2))
    normal = rain[(world.YEARS >= 1991) & (world.YEARS <= 2010)].mean()
    truth = 100 * rain[world.YEARS == world.DRIEST_YEAR].item() / normal
    zones = observed.tables["zones"].groupby("zone").first()
    assert zones["percent_of_normal"]["Wet"] == pytest.approx(truth, abs=4)
    assert years["percent_of_normal"]["Wet", world.DRIEST_YEAR] == pytest.approx(truth, abs=4)
    assert json.loads((tmp_path / "run.json").read_bytes())["settings"]["language"] == "es"


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_observed_rates_each_of_its_windows(release):
    windows = lmap.observed(FOLDERS / release / "windows", RECORDS, years=1999).windows
    monthly = world.true_rain(-99.5, 39.5).ravel()
    aprils = 12 * (np.arange(1991, 2010) - world.YEARS[0]) + 3
    for window, duration in zip(windows.values(), (6, 24), strict=True):
        totals = monthly[aprils[:, None] + np.arange(duration)].sum(axis=-1)
        percent = window.maps["percent_of_normal_1999"].sel(x=-99.5, y=39.5).item()
        assert percent == pytest.approx(100 * totals[1999 - 1991] / totals.mean(), abs=5)
