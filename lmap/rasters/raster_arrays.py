"""Rasters in NetCDF files, Zarr stores and xarray objects."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from rasterio.windows import Window as Block

from lmap.core.feedback import note, some
from lmap.core.paths import register_reader
from lmap.errors import LmapError
from lmap.rasters.band_values import blank_sentinels
from lmap.rasters.raster import Raster
from lmap.rasters.reader.axes import axis_of, is_time
from lmap.rasters.reader.coordinates import placed
from lmap.rasters.reader.files import GridFile
from lmap.rasters.reader.products import refuse_one_step
from lmap.rasters.reader.stores import damage_reported, open_dataset
from lmap.rasters.reader.times import dates_of
from lmap.rasters.reader.variables import (
    StoredVariable,
    grids_in,
    rain_among,
    read_variable,
)
from lmap.types import Array

_MONTHS = list(range(1, 13))


@dataclass(frozen=True, eq=False)
class _VariableCells:
    """A lazy variable of one band or several. `close` shuts its file, which xarray reopens."""

    values: xr.Variable
    name: str
    stored_as: Any
    close: Callable[[], None] | None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.values, self.name, self.stored_as, None)

    def read(self, band: int, block: Block) -> Array:
        with damage_reported(self.name):
            bands = (band,) * (self.values.ndim - 2)
            values = np.array(self.values[*bands, *block.toslices()].values, dtype=float)
        blank_sentinels(values, self.stored_as)
        return values


def _variable(
    dataset: xr.Dataset, part: str | None, variable: str | None, name: str, is_rain: bool
) -> str:
    """`variable` is shared by all inputs, so a file with one grid need not heed it."""
    if not (grids := grids_in(dataset)):
        raise LmapError(
            f"{name} holds no regular grid. It needs dimensions x and y, or lon and lat."
        )
    first = next(iter(grids))
    asked = part or (first if len(grids) == 1 else variable)
    if asked is None and is_rain and len(rain := rain_among(dataset, grids)) == 1:
        note(f"{name} holds {some(grids)}; {rain[0]} is taken as the precipitation.")
        return rain[0]
    if asked is None or asked not in grids:
        has = f"has no grid {asked!r}, only" if asked else "holds"
        raise LmapError(
            f"{name} {has} {some(grids, 20)}. Choose one with --variable, or after the file's "
            f"name, as in FILE.nc:{first}."
        )
    return asked


def _check_is_mean(variable: StoredVariable, dataset: xr.Dataset, name: str) -> None:
    for time in variable.array.coords.values() if variable.product else ():
        if time.shape == (1,) and is_time(time) and (dates_of(time, dataset, name).days or 0) < 32:
            refuse_one_step(variable.product, name)


def _in_calendar_order(array: xr.DataArray, dataset: xr.Dataset, name: str) -> xr.DataArray:
    """Twelve steps from January on. Steps without dates or month numbers are taken as they are."""
    steps = array[array.dims[0]]
    if len(steps) != 12:
        return array
    if is_time(steps):
        when = dates_of(steps, dataset, name)
        months = when.distinct[when.index, 1]
    elif steps.dtype.kind in "iuf" and steps.values.min() >= 1:
        months = steps.values
    else:
        return array
    if sorted(months) != _MONTHS:
        raise LmapError(
            f"{name}: the twelve steps of {steps.name} are not the twelve calendar months. "
            "Average them into one annual mean first."
        )
    return array if list(months) == _MONTHS else array.isel({array.dims[0]: np.argsort(months)})


def _as_bands(array: xr.DataArray, name: str) -> xr.DataArray:
    """With the dimensions (band, y, x)."""
    axes = {axis_of(array, dimension): dimension for dimension in array.dims}
    if not {"X", "Y"} <= set(axes):
        raise LmapError(f"{name} is not on a regular grid. Regrid it, as with cdo remapcon.")
    others = [d for d in array.dims if d not in (axes["Y"], axes["X"])]
    array = array.isel({d: 0 for d in others if array.sizes[d] == 1}, drop=True)
    if array.ndim > 3 or 0 in array.shape or array.dtype.kind not in "iuf":
        raise LmapError(
            f"{name} holds {array.dtype} values with the sizes {dict(array.sizes)}, but must hold "
            "numbers on one grid, or on twelve monthly ones."
        )
    return array.transpose(..., axes["Y"], axes["X"])


def _raster(
    dataset: xr.Dataset, key: str, name: str, is_rain: bool, close: Callable[[], None] | None = None
) -> Raster:
    with damage_reported(name):
        variable = read_variable(dataset, key, name)
        if is_rain:
            _check_is_mean(variable, dataset, name)
        array = _as_bands(variable.array, name)
        if array.ndim == 3:
            array = _in_calendar_order(array, dataset, name)
        grid, array = placed(array, dataset, name)
    cells = _VariableCells(array.variable, name, variable.stored_as, close)
    if close:
        register_reader(cells)
    return Raster(
        name,
        grid,
        cells,
        tuple(range(len(array) if array.ndim == 3 else 1)),
        units=variable.units.text,
        product=variable.units.product,
        description=str(array.attrs.get("long_name", "")),
        layer=str(array.attrs.get("lmap_layer", array.attrs.get("LMAP_LAYER", ""))),
    )


def array_raster(
    source: Any, part: str | None, variable: str | None, what: str, *, is_rain: bool
) -> Raster:
    """From a file, a DataArray or a Dataset; north up, with its CRS as the source has it."""
    if isinstance(source, GridFile):
        dataset = open_dataset(source)
        close = dataset._close  # Dataset.close works only once
        with dataset:
            key = _variable(dataset, part, variable, str(source), is_rain)
            return _raster(dataset, key, f"{source}:{key}", is_rain, close)
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name="values")
    if not isinstance(source, xr.Dataset):
        raise LmapError(f"The {what} must be a file or a DataArray, not {type(source).__name__}.")
    key = _variable(source, None, variable, f"The {what}", is_rain)
    return _raster(source, key, f"the {what}", is_rain)
