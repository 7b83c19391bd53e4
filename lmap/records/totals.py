"""Totals over a window, one for each year."""

import numpy as np
import xarray as xr

from lmap.lmoments.special import Array
from lmap.windows import YEAR, Window


def window_totals(monthly: Array, window: Window) -> Array:
    """Sum (..., months) that cover whole calendar years into (..., years).

    A total belongs to the year in which its window starts, and is NaN if any month is.
    """
    years = monthly.shape[-1] // 12
    beyond = np.full((*monthly.shape[:-1], window.duration + 12), np.nan)
    padded = np.concatenate([monthly, beyond], axis=-1)
    first = window.start_month - 1
    total = np.zeros((*monthly.shape[:-1], years))
    for month in range(first, first + window.duration):
        total += padded[..., month::12][..., :years]
    return total


def totals(records: xr.Dataset, window: Window = YEAR) -> xr.DataArray:
    """(station, year) totals in mm. Annual-only totals stand in for years that lack months."""
    monthly = records["precipitation"].transpose("station", "time")
    coords = {name: c for name, c in records.coords.items() if c.dims == ("station",)}
    coords["year"] = monthly["time"].dt.year.values[::12]
    found = window_totals(monthly.values, window)
    if "annual" in records and window == YEAR:
        annual = records["annual"].reindex(year=coords["year"]).transpose("station", "year")
        found = np.where(np.isnan(found), annual.values, found)
    return xr.DataArray(found, coords, ("station", "year"), attrs={"units": "mm"})
