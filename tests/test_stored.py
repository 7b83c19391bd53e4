"""Files as users stored them with each format version, and the answers that they gave then.

Nothing in tests/stored may be regenerated: a later release must open these very files.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lmap
import synthetic
from lmap.model.schema import FORMAT_VERSION
from lmap.model.storage.gauges_file import NORMALS, load_gauges

STORED = Path(__file__).with_name("stored") / "version_1"
ANSWERS = json.loads((STORED / "answers.json").read_text())
LAYERS = "mean,ratios,return-period,deficit,precipitation,bands"
MODELS = {
    f"{folder.name}/{name}": expected
    for folder in sorted(STORED.parent.glob("version_*"))
    for name, expected in json.loads((folder / "answers.json").read_text())["models"].items()
}


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_model_maps_as_it_did(name, tmp_path):
    mean = synthetic.write_raster(
        tmp_path / "mean.tif", [[300.0, 600]], west=11, north=42, cell=0.5
    )
    expected = MODELS[name]
    layers = LAYERS if "deficit_T20_lower" in expected else "mean,deficit"
    # Two cells hold too few gauges to be recognised as the product that a model corrected.
    adjust = "yes" if name.endswith("adjusted") else "auto"
    model = STORED.parent / name
    maps = lmap.map_layers(model=model, mean=mean, layers=layers, adjust_mean=adjust).maps
    for layer, values in expected.items():
        assert_allclose(maps[layer][0], values, rtol=1e-4, err_msg=layer)


def test_the_format_that_is_written_has_a_sample():
    samples = (STORED.parent / f"version_{FORMAT_VERSION}").glob("*/model.json")
    assert {json.loads(path.read_text())["format_version"] for path in samples} == {FORMAT_VERSION}


def test_stored_settings_and_regions_run_as_they_did(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    result = lmap.atlas(config=tmp_path / "atlas.toml")
    assert result.folder == tmp_path / "atlas"
    assert result.regions[["region", "stations"]].values.tolist() == [["1", 5], ["2", 5]]
    assert (result.model.method, result.model.distribution) == ("regression", "glo")
    assert set(result.maps) == {"deficit_T10", "deficit_T50"}


def test_a_stored_spi_fit_scores_as_it_did():
    recent = pd.read_csv(STORED / "records.csv", dtype={"station": str}).query("year == 1986")
    index = lmap.spi(recent, fit=STORED / "spi_fit.nc").spi["spi_03m"].sel(station="000")
    assert_allclose(index, np.array(ANSWERS["spi"], float), atol=1e-4)


def test_stored_settings_with_sections_serve_each_command(tmp_path):
    config = STORED.parent / "settings_2/atlas.toml"
    atlas = lmap.atlas(config=config, out=tmp_path / "atlas")
    assert (atlas.model.method, atlas.model.distribution) == ("regression", "pe3")
    years = lmap.observed(atlas.folder, config=config, out=tmp_path / "years")
    assert years.tables["years"]["year"].tolist() == [1999]
    assert not (years.folder / "index.html").exists()


def test_stored_gauges_hold_the_normals_of_their_records():
    gauges = load_gauges(STORED.parent / "gauges_1").set_index("station")
    tenths = pd.read_csv(STORED.parent / "folders/tenths.csv", dtype={"station": str})
    normals = tenths.drop(columns="year").groupby("station").mean() / 10
    assert_allclose(gauges.loc[normals.index, NORMALS], normals, atol=0.01)
    assert gauges.loc["0001", ["first_year", "last_year", "used"]].tolist() == [1991, 2010, True]
