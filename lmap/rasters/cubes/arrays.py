"""NetCDF files, Zarr stores and xarray objects."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from lmap.core.feedback import some
from lmap.errors import LmapError
from lmap.rasters.cubes.timeline import NotRain, Stack
from lmap.rasters.reader.axes import axis_of
from lmap.rasters.reader.coordinates import crs_of, regular
from lmap.rasters.reader.stores import damage_reported
from lmap.rasters.reader.times import dates_of
from lmap.rasters.reader.variables import grids_in, is_something_else, rain_among, read_variable
from lmap.types import Array


def _rain(dataset: xr.Dataset, asked: str | None, name: str, among_others: bool) -> str:
    if not (grids := grids_in(dataset)):
        raise LmapError(
            f"{name} holds no grids. Give gridded and station records in separate runs."
        )
    timed = {k: a for k, a in grids.items() if "T" in [axis_of(a, d) for d in a.dims]} or grids
    if asked:
        if asked not in grids:
            raise NotRain(f"{name} has no gridded --variable {asked}; it has {some(grids, 20)}.")
        return asked
    found = rain_among(dataset, timed)
    if not found and len(timed) == 1 and not among_others:
        found = [key for key, array in timed.items() if not is_something_else(key, array)]
    if len(found) != 1:
        raise (LmapError if found else NotRain)(
            f"{name} holds {some(timed, 20)}. Say which is the rain with --variable."
        )
    return found[0]


def _dimensions(array: xr.DataArray, name: str) -> dict[str, Hashable]:
    found: dict[str, Hashable] = {}
    spare = []
    for dimension in array.dims:
        if (axis := axis_of(array, dimension)) and axis not in found:
            found[axis] = dimension
        elif array.sizes[dimension] != 1:
            spare.append(dimension)
    if not all(axis in found and found[axis] in array.coords for axis in "XY"):
        raise LmapError(
            f"{name} is not on a regular grid with x and y coordinates: its dimensions are "
            f"{some(array.dims)}. Regrid it first, for instance with cdo remapcon."
        )
    if "T" not in found or found["T"] not in array.coords:
        raise LmapError(
            f"{name} has no dimension of time with dates, so it holds no records. A raster of "
            "mean precipitation goes under --mean."
        )
    if spare:
        raise LmapError(
            f"{name} also has the dimension {spare[0]}, of length {array.sizes[spare[0]]}. "
            "Select one of its entries first."
        )
    if array.dtype.kind not in "iuf":
        raise LmapError(f"{name} holds {array.dtype} values, not numbers.")
    if 0 in array.shape:
        raise LmapError(f"{name} is empty: its sizes are {dict(array.sizes)}.")
    return found


def array_stack(
    source: xr.Dataset | xr.DataArray,
    variable: str | None,
    name: str,
    *,
    among_others: bool = False,
) -> Stack:
    """`among_others` that are named as rain, a lone variable is not taken on trust."""
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name=variable or source.name or "precipitation")
    rain = read_variable(source, _rain(source, variable, name, among_others), name)
    array, name = rain.array, f"{name} ({rain.array.name})"
    axes = _dimensions(array, name)
    order = [axes[axis] for axis in "TYX"]
    stored: dict[Any, int] = {d: sizes[0] for d, sizes in array.chunksizes.items()}
    stored = stored or array.encoding.get("preferred_chunks") or {array.dims[-1]: array.shape[-1]}
    if len(stored) == 1:  # in one piece, so that whole rows of it are read fastest
        stored[array.dims[-2]] = min(array.shape[-2], 256)
    when = dates_of(array[axes["T"]], source, name)
    crs = crs_of(array, source, array[axes["X"]], name)
    array = array.isel({d: 0 for d in array.dims if d not in order}).transpose(*order)
    grid, array = regular(array, crs, name)
    values = array.variable

    def read(steps: slice, rows: slice, columns: slice) -> Array:
        with damage_reported(name):
            return np.asarray(values[steps, rows, columns].values)

    steps, rows, columns = (min(stored.get(d, 1), array.sizes[d]) for d in order)
    is_double = array.dtype == np.float64
    dates, chunks = when.distinct[when.index], (steps, rows, columns)
    return Stack(name, grid, dates, when.calendar, rain.units, chunks, is_double, read)
