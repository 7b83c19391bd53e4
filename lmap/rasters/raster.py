"""Rasters that users give, read a block at a time."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.feedback import some
from lmap.core.paths import contents, locate, named
from lmap.core.plausible import NOISE_MM
from lmap.core.windows import Window
from lmap.errors import LmapError
from lmap.rasters.band_values import ArrayCells, FileCells
from lmap.rasters.grid import Grid
from lmap.rasters.reader.earth import on_earth
from lmap.rasters.reader.files import NETCDF_SUFFIXES, GridFile, files_within, is_zip
from lmap.types import Array

__all__ = ["ArrayCells", "FileCells", "Raster", "open_raster"]

_TILE = 1024


class BandSource(Protocol):
    def read(self, band: int, block: Block) -> Array: ...


@dataclass(frozen=True, eq=False)
class Raster:
    """The sum of `bands` of `cells`, as float64 with NaN for no value.

    `units` is what the source declares or, if `product` is named, what its publisher does.
    `factors`, if any, convert each band from it. `layer` is its name if lmap wrote it.
    """

    name: str
    grid: Grid
    cells: BandSource = field(repr=False)
    bands: tuple[int, ...] = (0,)
    is_monthly: bool = False
    units: str = ""
    factors: tuple[float, ...] = ()
    product: str = field(default="", kw_only=True)
    description: str = field(default="", kw_only=True)
    layer: str = field(default="", kw_only=True)

    def over(self, window: Window) -> "Raster":
        """The total over a window, from twelve monthly bands."""
        return replace(self, bands=tuple(window.months))

    def _band(self, band: int, block: Block) -> Array:
        values = self.cells.read(band, block)
        if self.factors:
            values *= self.factors[band]
        if self.is_monthly:
            values[values < NOISE_MM] = np.nan  # or it would hide in the sum
        return values

    def read(self, block: Block) -> Array:
        total = self._band(self.bands[0], block)
        for band in self.bands[1:]:
            total += self._band(band, block)
        return total

    def read_on(self, grid: Grid) -> Array:
        """The value under the centre of each cell of a grid that fits in memory."""
        if (block := self.grid.block_of(grid)) is not None:
            return self.read(block)
        x, y = grid.coordinates(*(np.indices((grid.height, grid.width)) + 0.5))
        return self.sample(x.ravel(), y.ravel(), grid.crs_text).reshape(x.shape)

    def sample(self, x: Array, y: Array, crs: str) -> Array:
        """The value of the cell under each place. Only the tiles that hold one are read."""
        rows, columns = self.grid.position(x, y, crs)
        inside = (
            (rows >= 0) & (rows < self.grid.height) & (columns >= 0) & (columns < self.grid.width)
        )
        places = np.flatnonzero(inside)
        rows, columns = rows[places].astype(int), columns[places].astype(int)
        tiles = rows // _TILE * self.grid.width + columns // _TILE
        order = np.argsort(tiles, kind="stable")
        values = np.full(len(inside), np.nan)
        for here in (
            np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1) if order.size else ()
        ):
            row, column = rows[here], columns[here]
            top, left = int(row.min()), int(column.min())
            block = Block(left, top, int(column.max()) - left + 1, int(row.max()) - top + 1)
            values[places[here]] = self.read(block)[row - top, column - left]
        return values


def _zipped_netcdf(path: Path, part: str | None, what: str) -> tuple[GridFile, str | None] | None:
    """The zip's NetCDF file that is meant, if one is, and the variable that is named."""
    from lmap.rasters.raster_files import SUFFIXES

    names = [f.member or "" for f in files_within(path) if f.name.lower().endswith(NETCDF_SUFFIXES)]
    member, _, variable = (part or "").partition("|")
    if len(found := list(named(dict.fromkeys(names, ""), member))) == 1:
        return GridFile(path, found[0]), variable or None
    if not names or contents(path, SUFFIXES):
        return None
    if len(names) > 1:
        raise LmapError(
            f"{path} holds {some(names)}. Say which is the {what}, as in {path}:{names[0]}."
        )
    return GridFile(path, names[0]), part


def _opened(source: Any, what: str, variable: str | None, is_rain: bool) -> Raster:
    from lmap.rasters.raster_files import SUFFIXES, file_raster

    part = None
    if isinstance(source, str | os.PathLike):
        path, part = locate(source, what, SUFFIXES)
        source = GridFile(path)
        if is_zip(path) and (zipped := _zipped_netcdf(path, part, what)):
            source, part = zipped
        elif not (source.is_netcdf or source.is_zarr):
            return file_raster(path, part, what, is_rain=is_rain)
    from lmap.rasters.raster_arrays import array_raster  # xarray is slow to import

    return array_raster(source, part, variable, what, is_rain=is_rain)


def open_raster(
    source: Any, what: str, *, crs: Any = None, monthly: bool = False, variable: str | None = None
) -> Raster:
    """A raster file or an xarray object. `crs` serves if it has none of its own, and `variable`
    if it has several and its name does not end in one, as in rain.nc:pr.

    With `monthly` it is precipitation: twelve bands are allowed, and their sum is its value.
    """
    raster = _opened(source, what, variable, is_rain=monthly)
    bands = len(raster.bands)
    if bands != 1 and not (monthly and bands == 12):
        allowed = "one band, or twelve monthly ones" if monthly else "one band"
        hint = " Only a series with dates can be averaged." * (monthly and bands > 12)
        raise LmapError(
            f"{raster.name} has {bands} bands, but the {what} must have {allowed}.{hint}"
        )
    return replace(raster, grid=on_earth(raster.grid, crs, raster.name), is_monthly=bands == 12)
