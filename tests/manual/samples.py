"""Stand-ins for a reader's own files, cut from the bundled data: Texas and Oklahoma."""

import geopandas as gpd
import numpy as np
import pandas as pd
import rioxarray
from PIL import Image

import lmap
from lmap.commands.atlas import data_folder

BOX = (-103, 28, -94, 37)


def _coarse(name):
    raster = rioxarray.open_rasterio(data_folder() / name, masked=True).squeeze(drop=True)
    return raster.rio.clip_box(*BOX)[::3, ::3]


def _cube(records, mean):
    """Each cell has the months of its nearest station."""
    distance = (records["lon"] - mean["x"]) ** 2 + (records["lat"] - mean["y"]) ** 2
    cube = records["precipitation"].reset_coords(drop=True).isel(station=distance.argmin("station"))
    cube = cube.drop_vars("station").rename(x="lon", y="lat").transpose("time", "lat", "lon")
    return cube.drop_vars("spatial_ref", errors="ignore").assign_attrs(units="mm")


def _temperatures(table):
    """Made up: a season, a warming, and hotter days in dry months."""
    mean = 18 - 10 * np.cos((table["month"] - 1) * np.pi / 6) + (table["year"] - 1980) / 50
    tmax = mean + 9 - np.log1p(table["precipitation"].fillna(0)) / 2
    return table[["station", "year", "month"]].assign(tmax=tmax.round(1), tmin=(mean - 7).round(1))


def write_samples(folder):
    data = data_folder()
    given = {"stations": data / "us_divisions.csv", "bbox": BOX, "period": (1949, 2018)}
    records = lmap.read_records(
        data / "us_divisions_monthly.csv.gz", out=folder / "records.csv", **given
    )
    table = pd.read_csv(folder / "records.csv", dtype={"station": str})
    table[table["year"] >= 2016].to_csv(folder / "recent.csv", index=False)
    _temperatures(table).to_csv(folder / "temperature.csv", index=False)
    places = table[["station", "name", "lon", "lat", "elevation"]].drop_duplicates()
    places.to_csv(folder / "stations.csv", index=False)
    (folder / "wells.csv").write_text("id,lon,lat,total\n1,-97.74,30.27,500\n2,-104.99,39.74,\n")
    districts = gpd.read_file(data / "us_divisions.gpkg")
    districts[districts["station"].isin(["4103", "4106", "4107"])].to_file(
        folder / "districts.gpkg"
    )
    mean = _coarse("us_mean_precipitation.tif")
    mean.rio.to_raster(folder / "mean.tif", recalc_transform=True)
    _coarse("us_elevation.tif").rio.to_raster(folder / "elevation.tif", recalc_transform=True)
    _cube(records, mean[::3, ::3]).to_netcdf(folder / "cube.nc")
    Image.new("RGB", (60, 60), "teal").save(folder / "logo.png")
