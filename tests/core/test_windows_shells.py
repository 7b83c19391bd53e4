"""What the shells of Windows and of other GIS programs pass on to lmap."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import rasterio

from lmap.core.environment import drop_foreign_proj

OWN_PROJ = Path(rasterio.__file__).parent / "proj_data"
wheels_only = pytest.mark.skipif(not OWN_PROJ.is_dir(), reason="rasterio brings no PROJ data")


def python(*arguments, **variables):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, env=os.environ | variables)


@pytest.fixture
def old_proj(tmp_path):
    with closing(sqlite3.connect(tmp_path / "proj.db")) as database, database:
        database.execute("CREATE TABLE metadata (key, value)")
        rows = [("DATABASE.LAYOUT.VERSION.MAJOR", "1"), ("DATABASE.LAYOUT.VERSION.MINOR", "2")]
        database.executemany("INSERT INTO metadata VALUES (?, ?)", rows)
    return str(tmp_path)


@wheels_only
@pytest.mark.parametrize(
    "variable, first", [("PROJ_LIB", "os"), ("PROJ_DATA", "rasterio, pyogrio")]
)
def test_another_programs_proj(variable, first, old_proj, tmp_path):
    script = f"""import {first}, lmap, geopandas, shapely
from lmap.rasters.grid import parse_crs
from lmap.rasters.vectors import read_polygons
path = {str(tmp_path / "a.gpkg")!r}
geopandas.GeoSeries([shapely.box(0, 0, 1, 1)], crs=32719).to_file(path)
print(parse_crs("EPSG:32719").to_epsg(), read_polygons(path, "boundary").crs.to_epsg())"""
    done = python("-c", script, **{variable: old_proj})
    assert done.stdout.split() == [b"32719", b"32719"], done.stderr


@wheels_only
def test_a_proj_that_serves_is_kept(old_proj, monkeypatch):
    with closing(sqlite3.connect(Path(old_proj, "proj.db"))) as database, database:
        database.execute("UPDATE metadata SET value = '99' WHERE key LIKE '%MINOR'")
    monkeypatch.setenv("PROJ_DATA", old_proj)
    monkeypatch.setenv("PROJ_LIB", str(Path(old_proj, "absent")))
    drop_foreign_proj()
    assert (os.environ["PROJ_DATA"], "PROJ_LIB" in os.environ) == (old_proj, False)


def test_output_redirected_in_a_code_page(tmp_path):
    (path := tmp_path / "Łódź.csv").write_text("station,year,month,rain\nŁódź,1990,1,50", "utf-8")
    arguments = ("-m", "lmap", "records", path, "--out", tmp_path / "out.csv")
    done = python(*arguments, PYTHONIOENCODING="cp1252")
    assert done.returncode == 0, done.stderr
    assert "\\u0141ód\\u017a" in done.stdout.decode("cp1252")
