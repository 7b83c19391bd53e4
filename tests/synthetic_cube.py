"""A small made-up cube."""

import numpy as np
import pandas as pd
import xarray as xr


def rain_cube(years=20, rows=6, columns=7, seed=3, start="1991-01"):
    """Independent cells, north up, wetter to the east. A year's total is gamma with shape 24."""
    values = np.random.default_rng(seed).gamma(2, 20, (12 * years, rows, columns))
    coords = {
        "time": pd.date_range(start, periods=12 * years, freq="MS"),
        "lat": 43.75 - 0.5 * np.arange(rows),
        "lon": 10.25 + 0.5 * np.arange(columns),
    }
    values *= np.linspace(1, 2, columns)
    return xr.DataArray(values, coords, name="precip", attrs={"units": "mm"})


def as_records(series, station="a", **place):
    """A series by time, as a long table."""
    time = series["time"].dt
    columns = {"year": time.year.values, "month": time.month.values, "precipitation": series.values}
    return pd.DataFrame({"station": station, **place, **columns})
