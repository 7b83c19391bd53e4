"""The paths that QGIS gives to files in archives, for every kind of input."""

import gzip
import json
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from synthetic_cube import rain_cube

import lmap
import synthetic
from lmap.errors import LmapError
from lmap.rasters.cubes.detect import is_cube
from lmap.rasters.cubes.read import read_cube
from lmap.rasters.raster import open_raster
from lmap.rasters.vectors import read_polygons
from lmap.settings.commands import AtlasSettings

CUBE = rain_cube(years=1)
BASIN = gpd.GeoDataFrame(geometry=[shapely.box(10, 41, 12, 43)], crs=4326)
FORMS = {
    "as QGIS": "/vsizip/{folder}/all.zip/in/{name}".format,
    "braces": "/vsizip/{{{folder}/all.zip}}/in/{name}".format,
    "relative": "/vsizip/all.zip/in/{name}".format,
    "a Path": lambda folder, name: Path(f"/vsizip/{folder}/all.zip/in/{name}"),
    "gzip": "/vsigzip/{folder}/{name}.gz".format,
    "gzip in a zip": "/vsigzip//vsizip/{folder}/all.zip/gz/{name}.gz".format,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archives")
    for name, factor in (("", 1), ("other_", 2)):
        synthetic.write_raster(folder / f"{name}mean.tif", CUBE.values[0] * factor)
        (CUBE[0] * factor).to_netcdf(folder / f"{name}mean.nc")
        (CUBE * factor).assign_attrs(units="mm").to_netcdf(folder / f"{name}cube.nc")
        (folder / f"{name}rain.csv").write_text(f"station,year,month,rain\nA,1990,1,{50 * factor}")
        (folder / f"{name}stations.csv").write_text(f"station,lon,lat\nA,{10 * factor},45")
        BASIN.translate(factor - 1).to_file(folder / f"{name}basin.geojson")
        BASIN.translate(factor - 1).to_file(folder / "admin.gpkg", layer=f"{name}basin")
        point = gpd.points_from_xy([10 * factor], [45])
        stations = gpd.GeoDataFrame({"station": ["A"]}, geometry=point, crs=4326)
        stations.to_file(folder / f"{name}stations.geojson")
    BASIN.to_file(folder / "basin.shp")
    files = sorted(folder.iterdir())
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for file in files:
            (packed := folder / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes()))
            archive.write(file, f"in/{file.name}")
            archive.write(packed, f"gz/{packed.name}")
    return folder.rename(folder.with_name("año 1"))  # on Windows, netCDF4 cannot write there


@pytest.fixture(params=FORMS)
def path(request, folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda name: FORMS[request.param](folder=folder, name=name)


@pytest.mark.parametrize("name", ["mean.tif", "mean.nc"])
def test_rasters(path, name):
    raster = open_raster(path(name), "mean")
    np.testing.assert_array_equal(raster.read_on(raster.grid), CUBE[0])


def test_cubes(path):
    assert is_cube(path("cube.nc"))
    assert not is_cube(path("rain.csv"))
    cube = read_cube(path("cube.nc"), AtlasSettings.parse({}))
    np.testing.assert_array_equal(cube.values[:], CUBE)


def test_boundaries(path):
    assert read_polygons(path("basin.geojson"), "boundary").total_bounds.tolist() == [
        10,
        41,
        12,
        43,
    ]


@pytest.mark.parametrize("stations", ["stations.csv", "stations.geojson"])
def test_records_and_stations(path, stations):
    records = lmap.read_records(path("rain.csv"), stations=path(stations))
    assert (float(records["precipitation"].sum()), records["lon"].item()) == (50, 10)


@pytest.mark.parametrize(
    "source",
    [
        "/vsizip/{}/all.zip/in/basin.shp",
        "/vsizip/{}/all.zip/in/basin.shp|layername=basin",
        "/vsizip/{}/all.zip/in/admin.gpkg|layername=basin",
        "{}/admin.gpkg|layername=basin",
    ],
)
def test_layers(folder, source):
    assert read_polygons(source.format(folder), "boundary").total_bounds[0] == 10


def test_a_member_that_is_not_there(folder):
    source = f"/vsizip/{folder}/all.zip/in/absent.tif"
    for read in (
        lambda: open_raster(source, "mean"),
        lambda: read_polygons(source, "boundary"),
        lambda: lmap.read_records(source),
        lambda: lmap.spi(source),
    ):
        with pytest.raises(LmapError, match=r"absent\.tif"):
            read()


def test_the_archive_is_recorded_as_an_input(folder, tmp_path):
    how = {"l_cv": 0.2, "l_skew": 0.1, "layers": "deficit", "no_report": True}
    found = lmap.map_layers(mean=f"/vsizip/{folder}/all.zip/in/mean.tif", out=tmp_path, **how)
    xr.testing.assert_equal(found.maps, lmap.map_layers(mean=folder / "mean.tif", **how).maps)
    inputs = json.loads((tmp_path / "run.json").read_text())["inputs"]
    assert [Path(one["path"]).name for one in inputs] == ["all.zip"]


def test_an_archive_cannot_hide_an_address(tmp_path, monkeypatch):
    monkeypatch.setattr(rasterio, "open", lambda *_: pytest.fail("GDAL was asked"))
    text = "<VRTDataset><SourceFilename>/vsicurl/a.tif</SourceFilename>"
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.vrt", text)
    (tmp_path / "a.vrt.gz").write_bytes(gzip.compress(text.encode()))
    for source in (tmp_path / "a.zip", tmp_path / "a.vrt.gz", "/vsizip//vsicurl/a.zip/a.tif"):
        with pytest.raises(LmapError, match="local files only"):
            open_raster(source, "mean")
