import json
import subprocess
import sys
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
from rasterio.transform import Affine

import lmap
import synthetic

RATIOS = {"l_cv": 0.25, "l_skew": 0.15, "no_report": True}


@pytest.fixture(scope="module")
def atlas(tmp_path_factory, mean_file):
    out = tmp_path_factory.mktemp("gis") / "atlas"
    records = synthetic.network()
    records["name"] = records["station"].map({"000": "=1+1", "001": "Ñuñoa"}).fillna("x")
    lmap.atlas(
        records,
        mean=mean_file,
        out=out,
        layers="mean,return-period,deficit,degree,bands,flags",
        return_periods=(50, 5),
        method="regression",
        regions=2,
        language="es",
        netcdf=True,
        no_report=True,
    )
    return out


def test_the_statistics_are_those_of_the_cells(atlas, tmp_path):
    """The sidecar is put beside another raster, so that GDAL can have them from nowhere else."""
    other = synthetic.write_raster(tmp_path / "other.tif", np.zeros((2, 2), "f4"))
    sidecar = (atlas / "maps/deficit_T50.tif.aux.xml").read_bytes()
    (tmp_path / "other.tif.aux.xml").write_bytes(sidecar)
    values = synthetic.read_layer(atlas / "maps/deficit_T50.tif")
    with rasterio.open(other) as raster:
        found = [float(raster.tags(1)[f"STATISTICS_{k}"]) for k in ("MINIMUM", "MEAN", "STDDEV")]
    assert found == pytest.approx([values.min(), values.mean(), values.std()])


def test_the_attribute_table_counts_and_colours_each_class(atlas):
    table = pyogrio.read_dataframe(atlas / "maps/degree_T50.tif.vat.dbf")
    codes = synthetic.read_layer(atlas / "maps/degree_T50.tif")
    assert list(table) == ["Value", "Count", "Label", "Red", "Green", "Blue"]
    assert table["Count"].tolist() == [(codes == code).sum() for code in range(1, 6)]
    assert table["Label"][0] == "Leve (déficit ≤ 20\N{NO-BREAK SPACE}%)"
    assert table.loc[4, ["Red", "Green", "Blue"]].tolist() == [128, 0, 38]
    assert all(table[name].dtype.kind == "i" for name in ("Value", "Red", "Green", "Blue"))


def test_each_layer_file_points_at_its_raster_and_has_a_class_for_every_value(atlas):
    for raster in (atlas / "maps").glob("*.tif"):
        document = json.loads(raster.with_suffix(".lyrx").read_bytes())
        (layer,) = document["layerDefinitions"]
        assert document["layers"] == [layer["uRI"]]
        assert layer["dataConnection"]["dataset"] == raster.name
        assert layer["dataConnection"]["workspaceConnectionString"] == "DATABASE=."
        values, colorizer = synthetic.read_layer(raster), layer["colorizer"]
        if "groups" in colorizer:
            listed = {int(one["values"][0]) for one in colorizer["groups"][0]["classes"]}
            assert set(np.unique(values)) <= listed
        else:
            edges = [
                colorizer["minimumBreak"],
                *(c["upperBound"] for c in colorizer["classBreaks"]),
            ]
            assert (np.diff(edges) > 0).all()
            assert edges[0] <= values.min() and values.max() <= edges[-1]


def test_the_stations_have_every_statistic_and_their_own_names(atlas):
    stations = gpd.read_file(atlas / "stations.gpkg").set_index("station")
    table = pd.read_csv(atlas / "tables/stations.csv", dtype={"station": str}, index_col="station")
    assert {*table, "screening_percent_complete", "dry_longest_duration"} <= set(stations)
    assert stations.loc[["000", "001"], "name"].tolist() == ["=1+1", "Ñuñoa"]
    np.testing.assert_allclose(stations["deficit_T50"], table["deficit_T50"])
    np.testing.assert_allclose(stations.geometry.y, table["lat"])


def test_the_project_holds_no_absolute_path(atlas):
    with zipfile.ZipFile(atlas / "atlas.qgz") as archive:
        text = archive.read("atlas.qgs").decode()
    assert "./maps/deficit_T5.tif" in text
    assert atlas.parent.name not in text and ".lmap-work" not in text


def test_the_netcdf_stacks_the_rasters(atlas):
    with xr.open_dataset(atlas / "atlas.nc", decode_coords="all") as cube:
        assert cube["return_period"].values.tolist() == [5, 50]
        assert cube["fraction"].values.tolist() == [40, 60, 80]
        assert (cube["x"][0], cube["y"][0]) == pytest.approx((10.05, 43.95))
        assert cube["deficit"].rio.crs.to_epsg() == 4326
        assert cube["degree"].flag_meanings == "light moderate severe extreme exceptional"
        for values, name in (
            (cube["deficit"].sel(return_period=50), "deficit_T50"),
            (cube["deficit_lower"].sel(return_period=5), "deficit_T5_lower"),
            (cube["degree"].sel(return_period=5), "degree_T5"),
            (cube["return_period_of_fraction"].sel(fraction=60), "return_period_60pct_of_normal"),
            (cube["mean"], "mean"),
        ):
            np.testing.assert_array_equal(values, synthetic.read_layer(atlas / f"maps/{name}.tif"))


def test_a_netcdf_of_several_blocks_keeps_its_projection_and_its_gaps(tmp_path):
    means = np.add.outer(np.arange(600), np.arange(530)).astype("f4") + 100
    means[:512, :512] = means[590, 3] = -9999
    place = {"west": 3e5, "north": 6.3e6, "cell": 100, "crs": "EPSG:32719"}
    mean = synthetic.write_raster(tmp_path / "mean.tif", means, **place)
    lmap.map_layers(mean=mean, out=tmp_path / "out", layers="mean", netcdf=True, **RATIOS)
    with rasterio.open(f"NETCDF:{tmp_path / 'out/atlas.nc'}:mean") as raster:
        assert raster.crs.to_epsg() == 32719
        assert raster.transform.almost_equals(Affine(100, 0, 3e5, 0, -100, 6.3e6))
        np.testing.assert_array_equal(raster.read(1), means)


def test_a_rotated_grid_gets_a_longitude_and_latitude_for_each_cell(tmp_path):
    mean = synthetic.write_raster(tmp_path / "mean.tif", np.full((3, 4), 500, "f4"))
    with rasterio.open(mean, "r+") as raster:
        raster.transform = Affine(0.1, 0.02, 10, 0.02, -0.1, 44)
    lmap.map_layers(mean=mean, out=tmp_path / "out", layers="mean", netcdf=True, **RATIOS)
    with xr.open_dataset(tmp_path / "out/atlas.nc") as cube:
        assert (cube["mean"].lon[2, 0], cube["mean"].lat[2, 0]) == pytest.approx((10.1, 43.76))


def test_each_window_stands_alone(tmp_path, records_file, mean_file):
    boundary = gpd.GeoSeries.from_wkt(["POLYGON((10 40,13 40,13 43,10 40))"], crs=4326)
    options = {"regions": 2, "method": "regression", "layers": "deficit", "no_report": True}
    lmap.atlas(
        records_file, mean=mean_file, boundary=boundary, out=tmp_path, durations=(6, 12), **options
    )
    for window in ("06m_from_01", "12m_from_01"):
        for name in ("atlas.qgz", "stations.gpkg", "boundary.gpkg", "maps/deficit_T5.qml"):
            assert (tmp_path / window / name).is_file()
    with zipfile.ZipFile(tmp_path / "06m_from_01/atlas.qgz") as archive:
        assert b"6 months from January" in archive.read("atlas.qgs")


def test_styling_a_plain_map_loads_no_slow_library(tmp_path, mean_file):
    script = (
        "import sys, lmap;"
        f"lmap.map_layers(mean=sys.argv[1], out=sys.argv[2], **{RATIOS});"
        "print(*{'pandas', 'geopandas', 'netCDF4', 'matplotlib', 'xarray'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, mean_file, tmp_path]
    assert subprocess.run(command, capture_output=True, check=True).stdout.strip() == b""
    assert (tmp_path / "atlas.qgz").is_file()
