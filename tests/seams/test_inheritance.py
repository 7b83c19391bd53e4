"""What an atlas hands down to later commands, from wherever it is, and how that is declined."""

import json
import shutil
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
import world
from PIL import Image

import lmap

LOOK = {"language": "es", "title": "Sequías", "author": "Oficina", "paper": "a3"}
SCREENING = {"infill": True, "infill_distance": 80, "min_years": 12}


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """An atlas of two windows that was sent to a colleague, without its zones or its logo."""
    office = tmp_path_factory.mktemp("office")
    with chdir(office):
        Image.new("RGB", (40, 20), "red").save("logo.png")
        world.zones().assign(code=["L", "D", "W"]).to_file("districts.gpkg")
        lmap.atlas(
            world.records(),
            zones="districts.gpkg",
            zone_field="code",
            logo="logo.png",
            durations=[6, 12],
            start_months=4,
            resolution=0.5,
            method="regression",
            out="atlas",
            **LOOK | SCREENING | world.QUICK,
        )
    folder = shutil.move(office / "atlas", tmp_path_factory.mktemp("colleague") / "received")
    shutil.rmtree(office)
    return folder


def settings_of(folder):
    return json.loads((folder / "run.json").read_bytes())["settings"]


@pytest.mark.parametrize("by_way_of", ["", "06m_from_04", "a scenario"])
def test_observed_inherits_the_look_the_screening_and_the_zones(moved, tmp_path, by_way_of):
    atlas = moved / by_way_of
    if by_way_of == "a scenario":
        atlas = lmap.map_layers(moved, change=-20, no_report=True, out=tmp_path / "dry").folder
    out = tmp_path / "years"
    result = lmap.observed(atlas, world.records(), years=1999, durations=6, no_report=True, out=out)
    assert settings_of(out).items() >= (LOOK | SCREENING).items()
    assert Image.open(settings_of(out)["logo"]).convert("RGB").getpixel((5, 5)) == (255, 0, 0)
    assert set(result.tables["zones"]["zone"]) == {"L", "D", "W"}
    assert "infilled" in result.tables["changes"].to_csv()
    assert ("changed climate" in " ".join(result.warnings)) == (by_way_of == "a scenario")


def test_each_can_be_declined(moved, tmp_path, cli, world_files):
    declined = "--zones none --no-infill --logo none --title none --language en --durations 6"
    options = [*declined.split(), "--no-report", "--out", tmp_path]
    assert cli("observed", moved, world_files.records, *options).exit_code == 0
    used = settings_of(tmp_path)
    assert [used[name] for name in ("zones", "zone_field", "logo", "title")] == [None] * 4
    assert (used["infill"], used["language"], used["author"]) == (False, "en", "Oficina")
    assert not (tmp_path / "tables/zones.csv").exists()


def test_other_zones_do_not_take_the_field_of_the_atlas(moved):
    tables = lmap.basins(moved, world.records(), zones=world.zones(), durations=12).tables
    assert set(tables["basins"]["zone"]) == {"Long", "Dry", "Wet"}


def test_basins_of_a_scenario_say_that_they_are_of_today(world_atlas):
    result = lmap.basins(lmap.map_layers(world_atlas, change=-20), world.records())
    assert "changed climate" in " ".join(result.warnings)
    today = world_atlas.tables["basin_droughts"]["deficit"]
    np.testing.assert_allclose(result.tables["basin_droughts"]["deficit"], today, rtol=1e-4)


def test_missing_days_are_inherited():
    """Every day of a month has the same rain, and each gauge lacks 10 March of the last year."""
    months = world.records().query("year > 2003 and station <= '0016'")
    days = pd.DataFrame({"date": pd.date_range("2004", "2020-12-31")})
    days = days.assign(year=days["date"].dt.year, month=days["date"].dt.month).merge(months)
    days["precipitation"] /= days["date"].dt.days_in_month
    days = days[days["date"] != "2020-03-10"].drop(columns=["year", "month"])
    options = {"resolution": 1, "method": "regression", "min_years": 10, **world.QUICK}
    atlas = lmap.atlas(days, missing_days=3, **options)
    assert lmap.observed(atlas, days).tables["years"]["year"].tolist() == [2020]
    assert lmap.observed(atlas, days, missing_days=0).tables["years"]["year"].tolist() == [2019]


def test_provinces_stay_a_word_and_are_handed_down(world_atlas, tmp_path):
    (tmp_path / "map.toml").write_text('zones = "provinces"\nshow = "all"\nout = "by_state"')
    mapped = lmap.map_layers(world_atlas, config=tmp_path / "map.toml", no_report=True)
    years = lmap.observed(mapped.folder, world.records(), no_report=True, out=tmp_path / "years")
    assert {"Kansas", "Oklahoma"} <= set(years.tables["zones"]["zone"])
    assert set(years.tables["zones"]["zone"]) == set(mapped.tables["zones"]["zone"])
    assert settings_of(years.folder)["show"] == "all"
