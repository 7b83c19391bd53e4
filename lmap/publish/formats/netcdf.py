"""A window's layers as one CF NetCDF file, copied from its GeoTIFFs a block at a time."""

import errno
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import rasterio

from lmap.core.copies import netcdf_to_write
from lmap.core.flags import MEANINGS, Flag, Mask
from lmap.core.geodesy import LON_LAT, reproject
from lmap.core.language import Words
from lmap.core.windows import Window
from lmap.model.evaluation.layers import FLAGS
from lmap.rasters.blocks import BLOCK, Rendered
from lmap.rasters.datasets import ABOUT, cf_axes, cf_mapping
from lmap.rasters.grid import Grid
from lmap.rasters.layer import Layer

_CACHE_BYTES = 16 << 20  # each tile is read once
_UNITS = {"%": "percent", "years": "year"}
_LON = {"standard_name": "longitude", "units": "degrees_east"}
_LAT = {"standard_name": "latitude", "units": "degrees_north"}


def _chunks(grid: Grid) -> tuple[int, int]:
    return min(BLOCK[0], grid.height), min(BLOCK[1], grid.width)


def _coordinate(file: Any, name: str, values: Any, attributes: dict[str, Any]) -> None:
    file.createDimension(name, len(values))
    variable = file.createVariable(name, "f8", (name,))
    variable.setncatts(attributes)
    variable[:] = values


def _place(file: Any, grid: Grid) -> dict[str, str]:
    """Write where the cells are, and return the attributes that tie a variable to that."""
    if not grid.is_rotated:
        for name, axis in zip("yx", cf_axes(grid), strict=True):
            _coordinate(file, name, *axis)
        file.createVariable("crs", "i4").setncatts(cf_mapping(grid))
        return {"grid_mapping": "crs"}
    # A rotated grid has no axes, so each cell gets its longitude and latitude.
    file.createDimension("y", grid.height)
    file.createDimension("x", grid.width)
    for name, attributes in (("lon", _LON), ("lat", _LAT)):
        file.createVariable(name, "f8", ("y", "x"), chunksizes=_chunks(grid)).setncatts(attributes)
    for block in grid.blocks(*BLOCK):
        at = block.toslices()
        centres = grid.coordinates(*(np.mgrid[at] + 0.5))
        file["lon"][at], file["lat"][at] = reproject(*centres, grid.crs_text, LON_LAT)
    return {"coordinates": "lon lat"}


def _attributes(layer: Layer) -> dict[str, Any]:
    text = layer.kind.stack.long_name if layer.kind.stack else layer.description
    if layer.bound:
        text += f": {layer.bound} end of the {layer.confidence:g}% band"
    if layer.scenario and layer.kind.stack:
        text += f" ({layer.scenario(Words())})"
    attributes: dict[str, Any] = {"long_name": text}
    if layer.kind == FLAGS:
        attributes["flag_masks"] = np.array(list(Flag), "u1")
        attributes["flag_meanings"] = " ".join(str(flag.name).lower() for flag in Flag)
        masks = "; ".join(f"{mask.value} means {MEANINGS[mask]}" for mask in Mask)
        attributes["comment"] = f"Two codes are not sums: {masks}"
    elif layer.classes:
        attributes["flag_values"] = np.array(list(layer.classes), "u1")
        attributes["flag_meanings"] = " ".join(name.lower() for name, _ in layer.classes.values())
    else:
        attributes["units"] = _UNITS.get(layer.unit, layer.unit)
    if layer.cap:
        attributes["comment"] = f"{layer.cap:g} means that or more"
    return attributes


def _variables(layers: Sequence[Layer]) -> dict[str, list[Layer]]:
    found = defaultdict(list)
    for layer in sorted(layers, key=lambda layer: layer.value):
        name = layer.name
        if layer.kind.stack:
            name = f"{layer.kind.stack.variable}_{layer.bound}".rstrip("_")
        found[name].append(layer)
    return found


def _fill(file: Any, folder: Path, rendered: Rendered) -> None:
    grid = rendered.grid
    placed = _place(file, grid)
    for name, layers in _variables(rendered.layers).items():
        first = layers[0]
        along = first.kind.stack
        stack = (along.dimension,) if along else ()
        if along and along.dimension not in file.dimensions:
            _coordinate(file, along.dimension, [one.value for one in layers], {**along.attributes})
        variable = file.createVariable(
            name,
            first.dtype,
            (*stack, "y", "x"),
            zlib=True,
            complevel=1,
            chunksizes=(1,) * len(stack) + _chunks(grid),
            fill_value=first.nodata,
        )
        variable.set_var_chunk_cache(size=1)  # each chunk is written whole, once
        variable.setncatts(_attributes(first) | placed)
        for index, layer in enumerate(layers):
            with rasterio.open(folder / f"{layer.name}.tif") as raster:
                for block in grid.blocks(*BLOCK):
                    values = raster.read(1, window=block)
                    if (values != layer.nodata).any():
                        variable[(index,) * len(stack) + block.toslices()] = values


def write_netcdf(path: Path, folder: Path, rendered: Rendered, window: Window) -> None:
    """Memory does not grow with the grid."""
    try:
        with (
            rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES),
            netcdf_to_write(path) as plain,
            netCDF4.Dataset(plain, "w") as file,
        ):
            file.setncatts(ABOUT | {"title": "Drought atlas"})
            file.duration_months, file.start_month = window.duration, window.start_month
            _fill(file, folder, rendered)
    except RuntimeError as error:
        if "HDF error" not in str(error):
            raise
        raise OSError(errno.ENOSPC, "It could not be written; is the disk full?", path) from error
