import os
from pathlib import Path

import pytest
import world
from click.testing import CliRunner

import lmap
import synthetic
from lmap.cli import main


@pytest.fixture(scope="session")
def real_data():
    """Published data sets that are not ours to ship, in $LMAP_REAL_DATA or beside the clone."""
    folder = Path(os.environ.get("LMAP_REAL_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"the real data sets are not in {folder}; set LMAP_REAL_DATA")
    return folder


@pytest.fixture(scope="session")
def records_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("inputs") / "records.csv"
    synthetic.network().to_csv(path, index=False)
    return path


@pytest.fixture(scope="session")
def mean_file(tmp_path_factory):
    return synthetic.write_raster(
        tmp_path_factory.mktemp("inputs") / "mean.tif", synthetic.mean_values()
    )


@pytest.fixture(scope="session")
def world_files(tmp_path_factory):
    return world.write_files(tmp_path_factory.mktemp("world"))


@pytest.fixture(scope="session")
def world_atlas(world_files, tmp_path_factory):
    """The world's atlas, on its biased mean raster and with its zones. Do not change its folder."""
    return lmap.atlas(
        world_files.records,
        mean=world_files.mean,
        zones=world_files.zones,
        out=tmp_path_factory.mktemp("world") / "atlas",
        **world.QUICK,
    )


@pytest.fixture
def cli():
    """Run `lmap` with these arguments. A traceback fails the test."""
    return lambda *arguments: CliRunner().invoke(
        main, list(map(str, arguments)), catch_exceptions=False
    )
