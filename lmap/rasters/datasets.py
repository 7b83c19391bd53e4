"""Grids and rendered layers in the terms of xarray and CF, with CRS and units attached."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyproj
import rasterio
from rasterio.windows import Window as Block

from lmap.core import __version__
from lmap.rasters.blocks import Rendered
from lmap.rasters.grid import Grid
from lmap.rasters.layer import Layer
from lmap.types import Array

if TYPE_CHECKING:
    import xarray as xr

# Asked before each read, so that it can refuse a file that is no longer the one written.
Locate = Callable[[str], Path]

_LOADED_UP_TO = 64_000_000  # cells over all layers; more stay on disk until they are used


@dataclass(frozen=True)
class _OnDisk:
    """A layer that opens its file for each read, so that the folder stays free to be replaced."""

    locate: Locate
    name: str
    shape: tuple[int, int]
    dtype: np.dtype[Any]
    ndim: int = 2

    def __getitem__(self, key: tuple[slice, slice]) -> Array:
        with rasterio.open(self.locate(self.name)) as raster:
            block = Block.from_slices(*key, *self.shape)
            return _decoded(raster.read(1, window=block))


def _decoded(values: Array) -> Array:
    if values.dtype.kind == "f":
        values[values == -9999] = np.nan
    return values


def _values(rendered: Rendered, layer: Layer, locate: Locate) -> Any:
    if rendered.arrays is not None:
        return _decoded(rendered.arrays[layer.name])
    shape = (rendered.grid.height, rendered.grid.width)
    stored = _OnDisk(locate, f"{layer.name}.tif", shape, np.dtype(layer.dtype))
    if shape[0] * shape[1] * len(rendered.layers) <= _LOADED_UP_TO:
        return stored[:, :]
    import dask.array

    meta = np.empty((0, 0), layer.dtype)
    return dask.array.from_array(stored, 2048, name=False, fancy=False, meta=meta)


def to_dataset(rendered: Rendered, locate: Locate) -> "xr.Dataset":
    """Large layers in files load lazily. No value is NaN, or 255 in a layer of classes."""
    import rioxarray  # noqa: F401 (adds the .rio accessor)
    import xarray as xr

    grid = rendered.grid
    # Only its transform places the cells of a rotated grid.
    coords = {} if grid.is_rotated else dict(zip("yx", grid.centres(), strict=True))
    variables = {}
    for layer in rendered.layers:
        values = _values(rendered, layer, locate)
        attrs = {"long_name": layer.description, "units": layer.unit or "1"}
        attrs |= layer.identity("lmap_layer")
        variable = xr.DataArray(values, coords, ("y", "x"), attrs=attrs)
        variables[layer.name] = variable.rio.write_nodata(layer.nodata, encoded=not layer.classes)
    dataset = xr.Dataset(variables, coords).rio.write_crs(grid.crs)
    dataset = dataset.rio.write_transform(grid.transform)
    return dataset if grid.is_rotated else dataset.rio.write_coordinate_system()


ABOUT = {"Conventions": "CF-1.10", "source": f"lmap {__version__}"}


def cf_axes(grid: Grid) -> list[tuple[Array, dict[str, Any]]]:
    """The cell centres and attributes of y, then x, of a grid that is not rotated."""
    about = {axis.get("axis"): axis for axis in pyproj.CRS(grid.crs_text).cs_to_cf()}
    return [
        (values, about.get(axis, {})) for values, axis in zip(grid.centres(), "YX", strict=True)
    ]


def cf_mapping(grid: Grid) -> dict[str, Any]:
    """The attributes of a grid mapping variable."""
    return pyproj.CRS(grid.crs_text).to_cf()
