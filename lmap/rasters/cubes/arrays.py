"""NetCDF files, Zarr stores and xarray objects."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from lmap.core.feedback import some
from lmap.core.variables import PRECIPITATION, VARIABLES, Variable
from lmap.errors import LmapError
from lmap.rasters.cubes.stack import OtherVariable, Stack
from lmap.rasters.reader.accumulations import read_steps
from lmap.rasters.reader.axes import axis_of
from lmap.rasters.reader.coordinates import crs_of, regular
from lmap.rasters.reader.stores import damage_reported
from lmap.rasters.reader.times import dates_of
from lmap.rasters.reader.variables import Arrays, grids_in, is_something_else, keys_of
from lmap.types import Array

_ROWS_AT_ONCE = 256


def _dated_grids(dataset: xr.Dataset) -> Arrays:
    return {
        key: array
        for key, array in grids_in(dataset).items()
        if any(axis_of(array, dimension) == "T" for dimension in array.dims)
    }


def variables_of_arrays(source: xr.Dataset | xr.DataArray) -> set[Variable]:
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name=source.name or "values")
    grids = _dated_grids(source)
    return {variable for variable in VARIABLES.values() if keys_of(variable, source, grids)}


def _may_be(variable: Variable, dataset: xr.Dataset, key: str) -> bool:
    """Whether a grid that is not named as `variable` is at least named as nothing else."""
    if variable == PRECIPITATION:  # a temperature is then refused for its unit
        return not is_something_else(key, dataset[key])
    return not variables_of_arrays(dataset)


def _key(
    dataset: xr.Dataset, variable: Variable, asked: str | None, name: str, *, among_others: bool
) -> str:
    if not (grids := grids_in(dataset)):
        raise LmapError(
            f"{name} holds no grids. Give gridded and station records in separate runs."
        )
    if asked:
        if asked not in grids:
            raise OtherVariable(
                f"{name} has no gridded --variable {asked}; it has {some(grids, 20)}."
            )
        return asked
    candidates = _dated_grids(dataset) or grids
    keys = keys_of(variable, dataset, candidates)
    if not keys and len(candidates) == 1 and not among_others:
        keys = [key for key in candidates if _may_be(variable, dataset, key)]
    if len(keys) == 1:
        return keys[0]
    if variable == PRECIPITATION:
        remedy = "Say which is the rain with --variable."
    elif keys:
        remedy = f"Keep only one of {some(keys)} as the {variable.title}."
    else:
        remedy = f"None is named as {variable.title}; if one is, rename it {variable.name}."
    error = LmapError if keys else OtherVariable
    raise error(f"{name} holds {some(candidates, 20)}. {remedy}")


def _dimensions(array: xr.DataArray, name: str) -> list[Hashable]:
    """Those of time, y and x."""
    axes: dict[str, Hashable] = {}
    spare = []
    for dimension in array.dims:
        axis = axis_of(array, dimension)
        if axis and axis not in axes:
            axes[axis] = dimension
        elif array.sizes[dimension] != 1:
            spare.append(dimension)
    if not all(axis in axes and axes[axis] in array.coords for axis in "XY"):
        raise LmapError(
            f"{name} is not on a regular grid with x and y coordinates: its dimensions are "
            f"{some(array.dims)}. Regrid it first, for instance with cdo remapcon."
        )
    if "T" not in axes or axes["T"] not in array.coords:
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
    return [axes[axis] for axis in "TYX"]


def _chunks(array: xr.DataArray, dimensions: list[Hashable]) -> tuple[int, int, int]:
    """The steps, rows and columns that dask or the file keeps together."""
    sizes: dict[Any, int] = {name: chunks[0] for name, chunks in array.chunksizes.items()}
    sizes = sizes or array.encoding.get("preferred_chunks", {})
    if not sizes:  # in one piece, so that whole rows of it are read fastest
        sizes = {array.dims[-2]: _ROWS_AT_ONCE, array.dims[-1]: array.shape[-1]}
    steps, rows, columns = (min(sizes.get(name, 1), array.sizes[name]) for name in dimensions)
    return steps, rows, columns


def array_stack(
    source: xr.Dataset | xr.DataArray,
    variable: Variable,
    key: str | None,
    name: str,
    *,
    among_others: bool = False,
) -> Stack:
    """`among_others` that are named as the variable, a lone grid is not taken on trust."""
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name=key or source.name or variable.name)
    key = _key(source, variable, key, name, among_others=among_others)
    name = f"{name} ({key})"
    stored = read_steps(source, key, name)
    array = stored.array
    dimensions = _dimensions(array, name)
    time, _, x = dimensions
    chunks = _chunks(array, dimensions)
    when = dates_of(array[time], stored.dataset, name)
    crs = crs_of(array, source, array[x], name)
    array = array.isel({other: 0 for other in array.dims if other not in dimensions})
    grid, array = regular(array.transpose(*dimensions), crs, source, name)
    values = array.variable

    def read(steps: slice, rows: slice, columns: slice) -> Array:
        with damage_reported(name):
            return np.asarray(values[steps, rows, columns].values)

    return Stack(
        name=name,
        grid=grid,
        dates=when.distinct[when.index],
        calendar=when.calendar,
        units=stored.units,
        chunks=chunks,
        is_double=array.dtype == np.float64,
        read=read,
        product=stored.product,
        minutes=when.minutes[when.index],
        ends_early=stored.ends_early,
    )
