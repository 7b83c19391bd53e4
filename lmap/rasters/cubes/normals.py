"""Twelve monthly means from a series of grids, so that a download can serve as the mean."""

import os
from typing import Any

import numpy as np

from lmap.core.feedback import count, note, warn
from lmap.core.paths import named, split_part, zip_names
from lmap.errors import LmapError
from lmap.rasters.band_values import ArrayCells
from lmap.rasters.cubes.detect import band_dates, date_in, members
from lmap.rasters.cubes.scratch import Scratch
from lmap.rasters.cubes.selection import Selection
from lmap.rasters.raster import Raster
from lmap.rasters.reader.axes import is_time
from lmap.rasters.reader.files import GridFile, is_zip
from lmap.rasters.reader.headers import read_header
from lmap.rasters.reader.stores import open_dataset
from lmap.settings.grids import GridOptions

__all__ = ["Selection", "is_series", "monthly_normals"]

_IN_MEMORY_BYTES = 128 << 20
_SHORT_YEARS = 15


def _dated_bands(file: GridFile) -> int:
    if not os.path.isfile(file.path):  # noqa: PTH113 (never raises; GDAL must not see an address)
        return 0
    try:
        header = read_header(file.for_gdal, str(file), "mean")
    except LmapError:  # left for the reader of rasters to report
        return 0
    return len(band_dates(header))


def _steps(member: Any, variable: str | None) -> tuple[int, bool]:
    """How many dated steps its grid has, and whether that is the one named `variable`."""
    if isinstance(member, GridFile):
        if member.is_tiff:
            return _dated_bands(member) or int(date_in(member.name) is not None), False
        if not (member.is_netcdf or member.is_zarr):
            return 0, False
        with open_dataset(member) as dataset:
            return _steps(dataset, variable)
    arrays = dict(getattr(member, "data_vars", {None: member}))
    chosen = [arrays[variable]] if variable in arrays else arrays.values()
    times = (t for array in chosen for t in getattr(array, "coords", {}).values() if t.dims)
    return max((t.size for t in times if is_time(t)), default=0), variable in arrays


def _named(options: GridOptions) -> tuple[Any, str | None]:
    """The source, and the variable that follows its name, as in rain.nc:pr."""
    if isinstance(options.mean, str | os.PathLike):
        path, part = split_part(os.path.expanduser(options.mean))  # noqa: PTH111 (never raises)
        is_member = is_zip(path) and named(dict.fromkeys(zip_names(path), ""), part or "")
        if part and not is_member and not (path.is_dir() and not GridFile(path).is_zarr):
            return path, part
    return options.mean, None


def is_series(options: GridOptions) -> bool:
    """Whether the mean has more than twelve dated steps, or twelve NetCDF files of one each."""
    source, part = _named(options)
    if isinstance(source, str) and not source:
        return False
    files = members(source)
    steps = 0
    for member in files:
        steps += _steps(member, part or options.variable)[0]
        if steps > 12:
            return True
    return steps == len(files) == 12 and not getattr(files[0], "is_tiff", False)


def monthly_normals(options: GridOptions) -> Raster:
    """Each calendar month's mean over the years that have it, within any `bbox`."""
    from lmap.rasters.cubes.read import read_cube  # xarray is slow to import

    source, variable = _named(options)
    # --variable is shared by all inputs, so it may be meant for another.
    if not variable and any(_steps(m, options.variable)[1] for m in members(source)[:2]):
        variable = options.variable
    selection = Selection(
        options.bbox, options.crs, options.mean_units, variable, units_name="--mean-units"
    )
    cube = read_cube(source, selection)
    if (years := len(cube.months) // 12) < 1:
        raise LmapError(f"{cube.name} covers less than a year, so it cannot give the mean.")
    means = Scratch((12, cube.grid.height, cube.grid.width), "f4", _IN_MEMORY_BYTES)
    for block in cube.grid.blocks(cube.side, cube.side):
        values = cube.read(block).reshape(-1, 12, block.height, block.width)
        known = np.isfinite(values).sum(axis=0)
        total = np.nansum(values, axis=0, dtype=float)
        means[:, *block.toslices()] = total / np.where(known, known, np.nan)
    said = f"The mean is that of each calendar month of {cube.name}, over {count(years, 'year')}"
    if years < _SHORT_YEARS:
        warn(f"{said} only, which may be far from the long-term mean.")
    else:
        note(f"{said}.")
    return Raster(cube.name, cube.grid, ArrayCells(means), tuple(range(12)), is_monthly=True)
