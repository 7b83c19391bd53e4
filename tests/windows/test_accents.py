"""Windows's NetCDF library fails on a path with accents, and a user's name may have them."""

import os
import shutil
import sys
import tempfile

import numpy as np
import pytest
import xarray as xr
from synthetic_cube import as_records, rain_cube

import lmap

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="make test-windows runs this")


@pytest.fixture
def home(tmp_path, monkeypatch):
    """With accents, and with the temporary folder in it."""
    home = tmp_path / "José Łęcki"
    (home / "Temp").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(home / "Temp"))
    return home


@pytest.mark.parametrize("kind", ["cube", "series", "table"])
def test_spi_reads_and_writes_netcdf_under_accents(kind, tmp_path, home):
    cube = rain_cube(rows=2, columns=2)
    source = cube if kind == "cube" else cube[:, 0, 0]
    source.to_netcdf(tmp_path / "rain.nc")
    path = shutil.move(tmp_path / "rain.nc", home / "año.nc")
    path = as_records(source) if kind == "table" else path
    first = lmap.spi(path, scales=3, no_report=True, out=home / "índice")
    second = lmap.spi(path, fit=home / "índice" / "spi_fit.nc")
    xr.testing.assert_allclose(first.spi["spi_03m"], second.spi["spi_03m"], atol=1e-4)


def test_an_atlas_reads_and_writes_netcdf_under_accents(tmp_path, home, monkeypatch):
    mean = rain_cube(years=1).sum("time")
    mean.to_netcdf(tmp_path / "mean.nc")
    monkeypatch.setattr(os, "link", lambda *_: (_ for _ in ()).throw(OSError("another drive")))
    path = shutil.move(tmp_path / "mean.nc", home / "média.nc")
    how = {"l_cv": 0.2, "l_skew": 0.1, "layers": "mean", "no_report": True, "netcdf": True}
    lmap.map_layers(mean=path, out=home / "atlas", **how)
    with xr.open_dataset(shutil.copy(home / "atlas" / "atlas.nc", tmp_path)) as written:
        np.testing.assert_allclose(written["mean"], mean, rtol=1e-6)
