"""The plugin in real QGIS, unzipped as QGIS would, on the bundled records of Texas."""

import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from synthetic_cube import rain_cube

import lmap
import synthetic
from lmap.commands.atlas import data_folder
from lmap.settings.commands import AtlasSettings
from lmap.settings.registry import COMMANDS

PYTHON = os.environ.get("LMAP_QGIS_PYTHON", "/usr/bin/python3")
DATA, AUSTIN = data_folder(), (-97.74, 30.27)
PROFILE = "profiles/default"


def lacking(what):
    stop = pytest.fail if os.environ.get("LMAP_REQUIRE_TOOLS") else pytest.skip
    stop(f"{what} is missing; on Debian, install python3-qgis")


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    work = tmp_path_factory.mktemp("qgis")
    with zipfile.ZipFile(lmap.plugin("qgis", out=work / "lmap.zip")) as archive:
        archive.extractall(work / PROFILE / "python/plugins")
    (work / "lluvia año").mkdir()
    shutil.copy(DATA / "us_divisions_monthly.csv.gz", work / "lluvia año" / "división 1.csv.gz")
    boxes = [shapely.box(-103, 29.5, -95, 33), shapely.box(-103, 33, -95, 36)]
    frame = gpd.GeoDataFrame({"name": ["south", "north"]}, geometry=boxes, crs=4326)
    frame.to_file(work / "shapes.gpkg", layer="boxes")
    gauges = {"station": "007", "date": pd.to_datetime(["2020-01-01", "2020-02-01"]), "rain": 2.5}
    frame = gpd.GeoDataFrame(gauges, geometry=[shapely.Point(AUSTIN)] * 2, crs=4326)
    frame.to_crs(32614).to_file(work / "shapes.gpkg", layer="gauges")
    frame.assign(date=["2020-01-01", "2020-02-01"], OID_=[1, 2]).to_file(work / "gauges.shp")
    synthetic.write_raster(work / "bare.tif", synthetic.mean_values(), crs=None)
    rain = rain_cube(years=30)
    rain = rain.assign_coords(lon=rain["lon"] - 109.5, lat=rain["lat"] - 12.1)
    rain.to_netcdf(work / "rain.nc")
    for name, units, values in (("tas", "degC", 25 - rain / 40), ("pet", "mm", 120 - rain / 9)):
        values.rename(name).assign_attrs(units=units).to_netcdf(work / f"{name}.nc")
    return work


@pytest.fixture(scope="module")
def in_qgis(work):
    # rasterio and pyproj may have pointed these at their own copies of GDAL's and PROJ's data.
    ours = ("PYTHON", "GDAL_", "PROJ_")
    environment = {name: v for name, v in os.environ.items() if not name.startswith(ours)}
    environment |= {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(work)}
    environment["PATH"] = os.defpath  # QGIS takes the first python3 on it for its own

    def run(*words):
        return subprocess.run(words, env=environment, cwd=work, capture_output=True, text=True)

    if not Path(PYTHON).exists() or run(PYTHON, "-c", "import qgis").returncode:
        lacking(f"QGIS in {PYTHON}")
    return run


@pytest.fixture(scope="module")
def seen(in_qgis, work):
    script = Path(__file__).with_name("qgis_user.py")
    done = in_qgis(PYTHON, script, work / PROFILE / "python/plugins", DATA, work)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    return json.loads((work / "seen.json").read_bytes())


def at_austin(path):
    with rasterio.open(path) as raster:
        return float(next(raster.sample([AUSTIN]))[0])


def test_each_command_has_a_dialog_with_a_few_options_in_front(seen):
    tools = {f"lmap:{name}" for name, command in COMMANDS.items() if command.title}
    assert tools == set(seen["dialogs"])
    atlas = seen["dialogs"]["lmap:atlas"]
    assert {name.upper() for name in AtlasSettings.model_fields} - set(atlas) <= {
        "QUIET",
        "VERBOSE",
    }
    front = {name: one["type"] for name, one in atlas.items() if not one["advanced"]}
    assert len(front) <= 16
    expected = {"RECORDS": "file", "STATIONS": "source", "MEAN": "raster"}
    expected |= {"BOUNDARY": "source", "BBOX": "extent", "OUT": "folderDestination"}
    expected |= {"RECORDS_FOLDER": "file", "ZONES": "source", "START_MONTHS": "string"}
    expected |= {"TITLE": "string", "LANGUAGE": "enum"}
    assert expected.items() <= front.items()
    assert all(one["help"] for dialog in seen["dialogs"].values() for one in dialog.values())
    assert not seen["imported_lmap"]


@pytest.mark.parametrize("option, file", [("TEMPERATURE", "tas.nc"), ("PET", "pet.nc")])
def test_spei_from_a_cube_of_temperature_or_pet(seen, work, option, file):
    assert seen[option]["ok"] and not seen[option]["errors"]
    index = lmap.spei(work / "rain.nc", **{option.lower(): work / file}).spei["spei_12m"]
    expected = index[-1].sel(lon=AUSTIN[0], lat=AUSTIN[1], method="nearest")
    (layer,) = seen[option]["loaded"]["spei_12m_2020_12"]
    assert layer["renderer"] == "singlebandpseudocolor"
    assert layer["at_austin"] == pytest.approx(float(expected))


def test_an_atlas_from_layers_of_the_project_with_progress(seen, work):
    first = seen["first"]
    assert first["ok"] and not first["errors"]
    assert first["results"]["REPORT"] == str(work / "atlas de sequía" / "index.html")
    assert first["percents"] == sorted(first["percents"]) and first["percents"][-1] == 100
    assert len(set(first["percents"])) > 5 and "Mapping" in first["stages"]
    assert first["run"]["warnings"]
    assert set(first["run"]["warnings"]) <= {*first["warnings"], *first["notes"]}
    assert any("--dem" in text for text in seen["again"]["warnings"])
    assert first["run"]["settings"]["bbox"] == pytest.approx([-104, 29, -94, 37], abs=1e-4)


def test_it_has_the_numbers_that_python_gives_from_the_files(seen, work):
    direct = lmap.atlas(
        DATA / "us_divisions_monthly.csv.gz",
        stations=DATA / "us_divisions.csv",
        mean=DATA / "us_mean_precipitation.tif",
        boundary=gpd.read_file(work / "shapes.gpkg", layer="boxes")[:1],
        bbox=seen["first"]["run"]["settings"]["bbox"],
        period=(1981, 2010),
        method="regression",
        simulations=100,
        regions=2,
    )
    through_qgis = synthetic.read_layer(work / "atlas de sequía/maps/deficit_T50.tif")
    np.testing.assert_allclose(through_qgis, direct.maps["deficit_T50"], rtol=1e-4)
    assert 0.2 < np.isfinite(through_qgis).mean() < 0.5  # the selected box only


def test_results_load_styled_and_grouped(seen):
    layers = {name: one for name, (one,) in seen["first"]["loaded"].items()}
    assert set(layers) >= {"stations", "mean", "deficit_T10", "deficit_T50"}
    assert {one["groups"][0] for one in layers.values()} == {"Drought atlas: atlas de sequía"}
    assert layers["deficit_T10"]["groups"] == layers["deficit_T50"]["groups"]
    assert layers["deficit_T10"]["groups"] != layers["mean"]["groups"]
    assert layers["deficit_T50"]["renderer"] == "singlebandpseudocolor"
    assert layers["stations"]["renderer"] == "categorizedSymbol"
    assert sum(one["shows"] for one in layers.values() if "at_austin" in one) == 1


@pytest.mark.parametrize("run", ["again", "cancel"])
def test_loaded_layers_show_what_is_in_the_folder(seen, work, run):
    now, layers = at_austin(work / "atlas de sequía/maps/deficit_T50.tif"), seen[run]["loaded"]
    assert now != seen["first"]["loaded"]["deficit_T50"][0]["at_austin"]
    assert [one["at_austin"] for one in layers["deficit_T50"]] == [now, now]  # and the user's own
    assert {one["renderer"] for one in layers["deficit_T50"]} == {"singlebandpseudocolor"}
    assert len(layers["stations"]) == 1
    assert all(one["valid"] for copies in layers.values() for one in copies)
    assert not [text for text in seen[run]["warnings"] if "changed after" in text]


def test_cancel_leaves_the_folder_whole(seen, work):
    assert not seen["cancel"]["ok"] and seen["cancel"]["unchanged"]
    assert not list((work / "atlas de sequía").glob(".*"))


def test_a_users_error_is_one_message(seen):
    (message,) = seen["error"]["errors"]
    assert not seen["error"]["ok"] and message.strip().startswith("--fractions cannot be 140")
    assert "\n" not in message.strip()
    (message,) = seen["missing"]["errors"]
    assert "no python" in message and "Providers > lmap" in message


def test_other_tools(seen, work):
    answers = pd.read_csv(seen["query"]["results"]["OUT"])
    deficit = at_austin(work / "atlas de sequía/maps/deficit_T50.tif")
    assert answers["deficit_T50"][0] == pytest.approx(deficit, abs=0.01)
    assert [one["points"] for (one,) in seen["query"]["loaded"].values()] == [True]
    table = pd.read_csv(work / "monthly.csv", dtype={"station": str})
    assert table[["station", "month", "precipitation"]].values.tolist() == [
        ["007", 1, 2.5],
        ["007", 2, 2.5],
    ]
    assert tuple(table.loc[0, ["lon", "lat"]]) == pytest.approx(AUSTIN)
    assert seen["records"]["loaded"]["monthly"][0]["first"] == "007"
    pd.testing.assert_frame_equal(pd.read_csv(work / "browsed.csv", dtype={"station": str}), table)
    assert seen["map"]["ok"] and not seen["map"]["loaded"]
    mean = synthetic.read_layer(work / "map/maps/mean.tif")  # with the CRS that QGIS gave it
    np.testing.assert_allclose(mean, synthetic.mean_values())


def test_the_report_of_the_records_loads_the_stations_by_their_mean(seen, work):
    assert seen["report"]["results"]["REPORT"] == str(work / "report")
    (stations,) = seen["report"]["loaded"]["stations"]
    assert stations["points"] and stations["classes"] == 5


def test_the_map_tool_answers_as_query_does_from_one_process(seen, work):
    tool = seen["map_tool"]
    row = lmap.query(work / "atlas de sequía", at=AUSTIN, total=500.5).iloc[0]
    band = f"({row['deficit_T50_lower']:.0f} to {row['deficit_T50_upper']:.0f})"
    text = tool["first"]["text"].replace("\N{NO-BREAK SPACE}", " ")
    assert f"{row['deficit_T50']:.0f} {band}" in text
    assert set(tool["first"]["breaks"]) == {" ", "\N{LINE SEPARATOR}"}  # and never a letter
    assert f"500.5 mm is {row['percent_of_normal']:.0f}% of normal" in tool["total"]["text"]
    assert "<b>x</b>" in tool["markup"]["text"] and "off the map" in tool["sea"]["text"]
    assert tool["first"]["child"] == tool["sea"]["child"]
    assert tool["status_after_unloading"] is not None


def test_qgis_process_runs_it_without_a_window(in_qgis, work, records_file):
    program = shutil.which("qgis_process")
    if not program or in_qgis(program, "list").returncode:
        pytest.skip("qgis_process is missing, or fails on every command as Debian 12's does")
    in_qgis(program, "plugins", "enable", "lmap_qgis")
    out = work / "from the terminal.csv"
    done = in_qgis(program, "run", "lmap:records", "--", f"RECORDS={records_file}", f"OUT={out}")
    assert done.returncode == 0, done.stdout + done.stderr
    assert len(pd.read_csv(out)) == 40 * 40 * 12
