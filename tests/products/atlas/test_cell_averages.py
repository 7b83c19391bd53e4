"""An atlas from a cube says, wherever it is read, that it is of cell averages."""

import json

import pytest
from synthetic_cube import rain_cube

import lmap
from lmap.model.storage.model_file import load_model


@pytest.fixture(scope="module")
def atlas(tmp_path_factory):
    out = tmp_path_factory.mktemp("cube")
    return lmap.atlas(rain_cube(), out=out, layers="mean,deficit", no_report=True)


def test_the_first_caveat_gives_the_size_and_the_command(atlas):
    assert "four and five times too often" in atlas.warnings[0]
    assert "lmap atlas GAUGES --mean CUBE" in atlas.warnings[0]
    assert not any("findings.csv" in text or "bands" in text for text in atlas.warnings)


def test_maps_queries_and_later_maps_say_so(atlas, cli, tmp_path):
    assert "of cell averages" in str(atlas.maps["deficit_T100"].attrs)
    at = float(atlas.maps.x[2]), float(atlas.maps.y[2])
    assert "a cell's average" in lmap.query(atlas, at=at)["note"][0]
    run = cli("map", atlas.folder, "--change", -10, "--no-report", "--out", tmp_path / "drier")
    assert "Trust: the maps are of cell averages" in " ".join(run.stdout.split())


def test_a_model_of_version_2_is_recognised(atlas):
    path = atlas.folder / "model.json"
    data = json.loads(path.read_text()) | {"format_version": 2}
    del data["cell_averages"]
    older = path.with_name("older.json")
    older.write_text(json.dumps(data))
    assert load_model(older).cell_averages
