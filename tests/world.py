"""A made-up climate that is uneven in every way, and whose truth is known at every place.

- The mean rises from about 250 mm in the south-west to 1200 mm in the north-east, and the L-CV
  falls as it does.
- The wettest month moves from May in the south to September in the north. The west has a dry
  season with true zeros.
- Gauges are denser in the east. They come and go, lack months, and a few are too short to use.
  Every third has all the years, and those are in the north.
- The mean raster is too dry, and more so in the west.

Months are independent gamma variables with one scale at each place, so the total of any months is
gamma too: see `true_distribution`. Places are correlated, over about 250 km. `true_rain` gives what
fell anywhere, and a gauge's record is that with a little noise of its own.

The fixtures `world_files` and `world_atlas` in conftest.py write it, and build its atlas, once.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import special, stats

import synthetic

WEST, SOUTH, EAST, NORTH = -102.0, 36.0, -97.0, 40.0
CELL = 0.25
YEARS = np.arange(1981, 2021)
GAUGES = 48
SHORT_GAUGES = ("0011", "0026", "0041")  # eight years each
DRIEST_YEAR = 1999  # about half of the normal rain, over the whole map
ALL_MONTHS = range(1, 13)
# Options that make an atlas quickly.
QUICK = {"simulations": 100, "return_periods": (10, 50), "no_report": True, "workers": 1}

_WAVES = 40
_GAUGE_NOISE = 0.03  # its share of the variance


def _eastward(lon):
    return (np.asarray(lon, float) - WEST) / (EAST - WEST)


def _northward(lat):
    return (np.asarray(lat, float) - SOUTH) / (NORTH - SOUTH)


def true_mean(lon, lat):
    """Mean annual precipitation in mm."""
    return 250 * np.exp(1.25 * _eastward(lon) + 0.35 * _northward(lat))


def true_normals(lon, lat):
    """(..., 12) mean precipitation of each month in mm."""
    wettest = 5 + 4 * _northward(lat)[..., None]
    sharpness = 2.2 - 1.6 * _eastward(lon)[..., None]
    weights = np.exp(sharpness * np.cos(2 * np.pi * (np.arange(1, 13) - wettest) / 12))
    return true_mean(lon, lat)[..., None] * weights / weights.sum(axis=-1, keepdims=True)


def _scale(lon, lat):
    mean = true_mean(lon, lat)
    return mean / (4 + mean / 45)


def true_distribution(lon, lat, months=ALL_MONTHS):
    """The scipy distribution of the total of `months` (January is 1, and one may come twice)."""
    mean = true_normals(lon, lat)[..., np.array(months) - 1].sum(axis=-1)
    scale = _scale(lon, lat)
    return stats.gamma(mean / scale, scale=scale)


def true_deficit(lon, lat, return_period, months=ALL_MONTHS):
    """Percent below the mean."""
    totals = true_distribution(lon, lat, months)
    return 100 * (1 - totals.ppf(1 / return_period) / totals.mean())


def raster_bias(lon, lat):
    """The mean raster over the true mean."""
    return 0.62 + 0.2 * _eastward(lon) - 0.04 * _northward(lat)


def _weather(lon, lat):
    """(places, years, 12) standard normal scores: a sum of waves with random amplitudes."""
    rng = np.random.default_rng(21)
    numbers = rng.normal(size=(2, _WAVES)) * rng.uniform(0.15, 0.7, _WAVES)
    amplitudes = rng.normal(size=(2 * _WAVES, len(YEARS) * 12))
    phases = np.column_stack([0.8 * np.ravel(lon), np.ravel(lat)]) @ numbers
    scores = np.hstack([np.cos(phases), np.sin(phases)]) @ amplitudes / np.sqrt(_WAVES)
    return scores.reshape(-1, len(YEARS), 12)


def _rain(lon, lat, scores):
    scale = _scale(lon, lat)[:, None, None]
    shapes = true_normals(lon, lat)[:, None] / scale
    return scale * special.gammaincinv(shapes, special.ndtr(scores))


def true_rain(lon, lat):
    """(..., years, 12): the mm that fell at these places in each month of `YEARS`."""
    lon, lat = np.broadcast_arrays(lon, lat)
    rain = _rain(lon.ravel(), lat.ravel(), _weather(lon, lat))
    return rain.reshape(*lon.shape, len(YEARS), 12)


def stations():
    """The gauges' ids, which have leading zeros, and their names and places."""
    rng = np.random.default_rng(3)
    spread = stats.qmc.Halton(2, seed=rng).random(GAUGES)
    lon = WEST + (EAST - WEST) * spread[:, 0] ** 0.75
    return pd.DataFrame(
        {
            "station": [f"{number:04d}" for number in range(1, GAUGES + 1)],
            "name": [f"Gauge {number}" for number in range(1, GAUGES + 1)],
            "lon": lon.round(4),
            "lat": (SOUTH + (NORTH - SOUTH) * spread[:, 1]).round(4),
            "elevation": (1150 - 750 * _eastward(lon)).round(),
        }
    )


def _is_reported(rng):
    """(gauges, years, 12). Every third gauge has all years; the others open late or close early."""
    is_reported = rng.random((GAUGES, len(YEARS), 12)) > 0.004
    is_reported[:, -1] = True
    for gauge, station in enumerate(stations()["station"]):
        if station in SHORT_GAUGES:
            is_reported[gauge, :-8] = False
        elif gauge % 3 == 1:
            is_reported[gauge, : rng.integers(5, 18)] = False
        elif gauge % 6 == 2:
            is_reported[gauge, -rng.integers(4, 15) :] = False
        elif gauge % 6 == 5:
            start = rng.integers(8, 25)
            is_reported[gauge, start : start + 5] = False
    return is_reported


@cache
def _observations():
    rng = np.random.default_rng(4)
    gauges = stations()
    lon = gauges["lon"].to_numpy()
    lat = gauges["lat"].to_numpy()
    weather = _weather(lon, lat)
    noise = rng.normal(size=weather.shape)
    scores = np.sqrt(1 - _GAUGE_NOISE) * weather + np.sqrt(_GAUGE_NOISE) * noise

    # Dry months are warmer, and have a wider daily range.
    normal = 19 - 0.7 * (lat - SOUTH) - 0.0045 * gauges["elevation"].to_numpy()
    season = 13 * np.cos(2 * np.pi * (np.arange(1, 13) - 7) / 12)
    tmean = normal[:, None, None] + season - 0.9 * scores + rng.normal(size=scores.shape)
    daily_range = 16 - 4 * _eastward(lon)[:, None, None] - 1.2 * scores

    gauge, year, month = np.indices(scores.shape).reshape(3, -1)
    table = pd.DataFrame(
        {
            "station": gauges["station"].to_numpy()[gauge],
            "lon": lon[gauge],
            "lat": lat[gauge],
            "year": YEARS[year],
            "month": month + 1,
            "precipitation": _rain(lon, lat, scores).round(1).ravel(),
            "tmax": (tmean + daily_range / 2).round(1).ravel(),
            "tmin": (tmean - daily_range / 2).round(1).ravel(),
        }
    )
    return table[_is_reported(rng).ravel()].reset_index(drop=True)


def records():
    """A long table: station, lon, lat, year, month, precipitation. It is yours to change."""
    return _observations().drop(columns=["tmax", "tmin"])


def temperatures():
    """The same months, with tmax and tmin in degrees Celsius in place of precipitation."""
    return _observations().drop(columns="precipitation")


def cell_centres(cell=CELL):
    """The longitudes and the latitudes of a grid, each as (rows, columns), north up."""
    lon = np.arange(WEST + cell / 2, EAST, cell)
    lat = np.arange(NORTH - cell / 2, SOUTH, -cell)
    return np.meshgrid(lon, lat)


def write_raster(path, values, cell=CELL, **profile):
    """Values on the grid of `cell_centres`."""
    values = np.asarray(values, "float32")
    return synthetic.write_raster(path, values, west=WEST, north=NORTH, cell=cell, **profile)


def cube(cell=0.5):
    """The true rain at the cells' centres, by time, lat and lon."""
    lon, lat = cell_centres(cell)
    rain = true_rain(lon, lat).reshape(*lon.shape, -1).transpose(2, 0, 1)
    time = pd.date_range(f"{YEARS[0]}-01", periods=len(rain), freq="MS")
    coords = {"time": time, "lat": lat[:, 0], "lon": lon[0]}
    return xr.DataArray(rain.round(1), coords, name="precip", attrs={"units": "mm"})


def zones():
    """Three of unequal size, on the cells' edges. `Long` runs from the driest to the wettest."""
    boxes = {
        "Long": shapely.box(WEST, 37.5, EAST, 39),
        "Dry": shapely.box(WEST, SOUTH, -100, 37.5),
        "Wet": shapely.box(-98.5, 39, EAST, NORTH),
    }
    return gpd.GeoDataFrame({"name": list(boxes)}, geometry=list(boxes.values()), crs=4326)


def population(lon, lat):
    """People in a cell of the grid. Most of them live in the east."""
    return np.round(200 * np.exp(4 * _eastward(lon) - _northward(lat)))


@dataclass(frozen=True)
class Files:
    """`records` has coordinates, and `stations` adds names and elevations. `mean` is biased."""

    records: Path
    stations: Path
    temperatures: Path
    mean: Path
    true_mean: Path
    population: Path
    zones: Path


def write_files(folder):
    lon, lat = cell_centres()
    mean = true_mean(lon, lat)
    files = Files(
        records=folder / "records.csv",
        stations=folder / "stations.csv",
        temperatures=folder / "temperatures.csv",
        mean=write_raster(folder / "product.tif", mean * raster_bias(lon, lat)),
        true_mean=write_raster(folder / "truth.tif", mean),
        population=write_raster(folder / "population.tif", population(lon, lat)),
        zones=folder / "zones.gpkg",
    )
    records().to_csv(files.records, index=False)
    stations().to_csv(files.stations, index=False)
    temperatures().to_csv(files.temperatures, index=False)
    zones().to_file(files.zones)
    return files
