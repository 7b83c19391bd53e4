"""A raster that lmap wrote says which layer it is, however it is handed back."""

import rioxarray

import lmap
from lmap.rasters.raster import open_raster
from synthetic import mean_values, write_raster


def test_a_layer_keeps_its_name_in_files_and_arrays(tmp_path):
    mean = write_raster(tmp_path / "rain.tif", mean_values(0.5), cell=0.5)
    given = {"mean": mean, "l_cv": 0.2, "l_skew": 0.1, "return_periods": [10]}
    array = lmap.map_layers(**given).maps["deficit_T10"]
    array.to_netcdf(tmp_path / "saved.nc")
    lmap.map_layers(**given, out=tmp_path / "out", no_report=True)
    renamed = (tmp_path / "out" / "maps" / "deficit_T10.tif").rename(tmp_path / "renamed.tif")
    with rioxarray.open_rasterio(renamed) as reopened:
        for source in (renamed, reopened, array, tmp_path / "saved.nc"):
            assert open_raster(source, "raster").layer == "deficit_T10"
    assert open_raster(mean, "raster").layer == ""
