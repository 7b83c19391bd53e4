"""A made-up country whose truth is known: dry and variable in the north, wet in the south."""

import numpy as np
import pandas as pd
import rasterio
from rasterio.transform import Affine
from scipy import stats

WEST, SOUTH, EAST, NORTH = 10.0, 40.0, 13.0, 44.0
SEASON = np.array([1, 1, 2, 5, 12, 25, 24, 15, 7, 4, 2, 2]) / 100


def true_mean(lon, lat):
    return 150 * np.exp(0.45 * (NORTH - lat) + 0.05 * (lon - WEST))


def true_shape(mean):
    """Annual totals are gamma distributed with this shape."""
    return 3 + mean / 100


def network(stations=40, years=40, seed=1):
    """A long table of monthly records with coordinates."""
    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(WEST, EAST, stations), rng.uniform(SOUTH, NORTH, stations)
    mean = true_mean(lon, lat)[:, None, None]
    shape = true_shape(mean)
    monthly = stats.gamma.rvs(shape * SEASON, size=(stations, years, 12), random_state=rng)
    site, year, month = np.indices(monthly.shape).reshape(3, -1)
    return pd.DataFrame(
        {
            "station": [f"{n:03d}" for n in site],
            "lon": lon[site].round(4),
            "lat": lat[site].round(4),
            "year": 1971 + year,
            "month": 1 + month,
            "precipitation": (monthly * mean / shape).round(1).ravel(),
        }
    )


def write_raster(path, values, *, west=WEST, north=NORTH, cell=0.1, crs="EPSG:4326", **profile):
    bands = np.array(values, ndmin=3)
    profile = {"driver": "GTiff", "dtype": bands.dtype, "nodata": -9999, **profile}
    count, height, width = bands.shape
    place = {"crs": crs, "transform": Affine(cell, 0, west, 0, -cell, north)}
    with rasterio.open(path, "w", count=count, height=height, width=width, **place, **profile) as f:
        f.write(bands)
    return path


def mean_values(cell=0.1):
    lon = np.arange(WEST + cell / 2, EAST, cell)
    lat = np.arange(NORTH - cell / 2, SOUTH, -cell)
    return true_mean(lon[None, :], lat[:, None]).astype("float32")


def read_layer(path):
    """As floats, with NaN for nodata."""
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True).astype(float).filled(np.nan)
