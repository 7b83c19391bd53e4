"""What only Windows does: files that cannot move while open, the registry, and DLLs."""

import os
import shutil
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

import lmap
from lmap.plugins import pythons
from lmap.plugins.description import describe
from lmap.plugins.engine import Engine, Installer
from lmap.plugins.runner import BUNDLE, Lmap

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="make test-windows runs this")
ZIPS = os.environ.get("LMAP_ZIPS")
needs_zips = pytest.mark.skipif(not ZIPS, reason="make test-windows builds the zips")
LONGEST_PATH = 259


def test_a_raster_that_is_open_is_named_and_nothing_is_lost(mean_file, tmp_path):
    how = {"mean": mean_file, "l_skew": 0.1, "out": tmp_path / "o", "no_report": True}
    lmap.map_layers(l_cv=0.2, **how)
    raster = tmp_path / "o/maps/deficit_T50.tif"
    before = raster.read_bytes()
    with raster.open("rb"), pytest.raises(lmap.LmapError, match=r"deficit_T50\.tif"):
        lmap.map_layers(l_cv=0.3, overwrite=True, **how)
    assert raster.read_bytes() == before
    lmap.map_layers(l_cv=0.3, overwrite=True, **how)
    assert raster.read_bytes() != before


@needs_zips  # and so it writes to wine's registry only
def test_a_python_in_the_registry_is_found_off_the_path(monkeypatch):
    import winreg

    keys = [r"Software\Python\lmap-test", r"Software\Python\lmap-test\3.12"]
    keys.append(rf"{keys[-1]}\InstallPath")
    winreg.SetValue(winreg.HKEY_CURRENT_USER, keys[-1], winreg.REG_SZ, sys.base_prefix)
    monkeypatch.setattr(pythons, "_of_the_gis", list)
    monkeypatch.setenv("PATH", "")
    try:
        found = list(pythons.find_pythons(["3.12"], bool))
    finally:
        for key in reversed(keys):
            winreg.DeleteKey(winreg.HKEY_CURRENT_USER, key)
    assert found == [(Path(sys.executable), "3.12", "win32 amd64")]


@pytest.fixture
def osgeo4w(tmp_path, monkeypatch):
    """A bare Python, laid out as in QGIS for Windows: OpenSSL and SQLite are in another folder."""
    root = tmp_path / "QGIS 3.44"
    python = root / "apps" / "Python312"
    shutil.copytree(sys.base_prefix, python, ignore=shutil.ignore_patterns("Lib"))
    (root / "bin").mkdir()
    for name in ("libssl-3.dll", "libcrypto-3.dll", "sqlite3.dll"):
        shutil.move(python / name, root / "bin")
    monkeypatch.setattr(sys, "base_exec_prefix", str(python))
    monkeypatch.setenv("PYTHONHOME", str(python))
    return python / "python.exe"


@needs_zips
@pytest.mark.parametrize("ending", ["", "-windows-3.12"])
def test_the_real_engine_installs_from_the_zip_and_runs(osgeo4w, mean_file, tmp_path, ending):
    with zipfile.ZipFile(Path(ZIPS, f"lmap-qgis-{lmap.__version__}{ending}.zip")) as archive:
        archive.extractall(tmp_path / "José Łęcki")
    engine = Engine(tmp_path / "José Łęcki/lmap_qgis" / BUNDLE, tmp_path / "José Łęcki/lmap")
    installation = Installer(engine, lambda event: None, bool).install()
    assert installation["python"] == str(osgeo4w)
    out = tmp_path / "José Łęcki/atlas"
    words = ["map", f"--mean={mean_file}", "--l-cv=0.2", "--l-skew=0.1", "--layers=deficit"]
    with closing(Lmap(describe() | {"installation": installation}, "", "")) as child:
        done = child.run([*words, "--return-periods=50", f"--out={out}"], lambda event: None)
    assert {"maps/deficit_T50.tif", "atlas.pdf"} <= set(done["files"])

    usual_home = r"C:\Users\a.twenty.letter.name\AppData\Local\QGIS\QGIS3\profiles\default\lmap"
    longest = max(len(str(path)) for path in engine.home.rglob("*")) - len(str(engine.home))
    assert len(usual_home) + longest <= LONGEST_PATH
