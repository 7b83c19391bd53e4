"""Rebuild the demo data from two Debian packages. It needs apt-get, dpkg and `pip install rdata`.

python data/build.py
"""

import subprocess
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import rdata
import shapely
import xarray as xr
from rasterio.features import rasterize
from rasterio.transform import Affine
from scipy import ndimage

HERE = Path(__file__).parent
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
CELL = 1 / 12
# ETOPO5's values stand on whole multiples of five minutes, which are the cells' centres.
WEST, NORTH, WIDTH, HEIGHT = -125.0, 49.5, 700, 302
TRANSFORM = Affine(CELL, 0, WEST - CELL / 2, 0, -CELL, NORTH + CELL / 2)


def unpack(folder: Path) -> None:
    subprocess.run(
        ["apt-get", "download", "r-cran-ncdfgeom", "ferret-datasets"], cwd=folder, check=True
    )
    for package in folder.glob("*.deb"):
        subprocess.run(["dpkg", "-x", package, folder], check=True)


def monthly_table(source: Path) -> pd.DataFrame:
    """Inches by date and division, to mm by division and whole year."""
    wide = rdata.read_rds(source)
    wide.columns = wide.columns.map(str)
    dates = pd.to_datetime(wide.pop("date").to_numpy(float), unit="D")
    wide.index = pd.MultiIndex.from_arrays([dates.year, dates.month], names=["year", "month"])
    table = (25.4 * wide.rename_axis(columns="station").stack()).unstack("month").dropna()
    return table.set_axis(MONTHS, axis=1).swaplevel().sort_index().round(1)


def without_slivers(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """The divisions were simplified one by one. Give each gap between them to its closest."""
    whole = shapely.get_parts(shapes.union_all())
    gaps = np.array([shapely.Polygon(ring) for part in whole for ring in part.interiors])
    gap, owner = shapes.sindex.nearest(shapely.point_on_surface(gaps), return_all=False)
    filled = [
        shapely.union_all([shape, *gaps[gap[owner == at]]]) for at, shape in enumerate(shapes)
    ]
    return gpd.GeoSeries(filled, crs=shapes.crs)


def mean_raster(divisions: gpd.GeoDataFrame, means: np.ndarray) -> np.ndarray:
    """A smooth surface whose average over each division is that division's mean (Tobler, 1979)."""
    shapes = zip(divisions.geometry, range(1, len(divisions) + 1), strict=True)
    zones = rasterize(shapes, (HEIGHT, WIDTH), transform=TRANSFORM)
    land = zones > 0
    zone, cells = zones[land] - 1, np.bincount(zones[land] - 1, minlength=len(means))
    weight = ndimage.gaussian_filter(land.astype(float), 2)[land]
    surface = np.zeros(land.shape)
    surface[land] = means[zone]
    for _ in range(40):
        smooth = ndimage.gaussian_filter(surface, 2)[land] / weight
        surface[land] = smooth * (means * cells / np.bincount(zone, smooth).clip(1e-9))[zone]
    return np.where(land, surface.round(1), -9999).astype("float32")


def write_raster(name: str, values: np.ndarray, description: str, unit: str) -> None:
    layout = {"width": WIDTH, "height": HEIGHT, "count": 1, "dtype": values.dtype, "nodata": -9999}
    place = {"crs": "EPSG:4326", "transform": TRANSFORM}
    with rasterio.open(HERE / name, "w", compress="deflate", **layout, **place) as raster:
        raster.write(values, 1)
        raster.descriptions, raster.units = [description], [unit]


def build(root: Path) -> None:
    samples = root / "usr/lib/R/site-library/ncdfgeom/extdata"
    table = monthly_table(samples / "climdiv-pcpndv.rds")
    table.to_csv(HERE / "us_divisions_monthly.csv.gz", compression={"method": "gzip", "mtime": 0})

    divisions = gpd.read_file(samples / "climdiv.gpkg").set_crs(4326, allow_override=True)
    divisions = divisions.rename(columns={"CLIMDIV": "station", "CLIMDIV_NAME": "name"})
    divisions["name"] = divisions["name"].str.title()
    divisions.geometry = without_slivers(divisions.geometry.set_precision(1e-4))
    (HERE / "us_divisions.gpkg").unlink(missing_ok=True)
    divisions.to_file(HERE / "us_divisions.gpkg", layer="divisions", spatial_index=False)

    etopo = xr.open_dataset(root / "usr/share/ferret-vis/data/etopo5.cdf")["ROSE"].to_numpy()
    rows = round((NORTH + 90) / CELL) - np.arange(HEIGHT)
    heights = etopo[rows][:, round((WEST + 360) / CELL) + np.arange(WIDTH)]
    mean = mean_raster(
        divisions, table.sum(axis=1).groupby("station").mean()[divisions["station"]].to_numpy()
    )
    heights = np.where(mean > 0, heights, -9999).astype("int16")
    write_raster("us_mean_precipitation.tif", mean, "Mean annual precipitation, 1895-2018", "mm")
    write_raster("us_elevation.tif", heights, "Elevation (ETOPO5)", "m")

    points = divisions.representative_point()
    stations = divisions[["station", "name"]].assign(lon=points.x.round(4), lat=points.y.round(4))
    with rasterio.open(HERE / "us_elevation.tif") as raster:
        found = np.ma.concatenate(
            list(raster.sample(zip(points.x, points.y, strict=True), masked=True))
        )
    stations["elevation"] = pd.array(found.astype(float).filled(np.nan), dtype="Int64")
    stations.to_csv(HERE / "us_divisions.csv", index=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        unpack(Path(scratch))
        build(Path(scratch))
