"""Rasters that users give, read a block at a time."""

import os
import threading
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window as Block

from lmap.errors import LmapError
from lmap.grids.grid import Grid, is_earthly, parse_crs
from lmap.lmoments.special import Array
from lmap.windows import Window

_TILE = 1024


class FileCells:
    """Bands of a GDAL dataset. It opens on first use, in whichever process that is."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._lock = threading.Lock()
        self._dataset: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path,)

    def read(self, band: int, block: Block) -> Array:
        with self._lock:
            try:
                if self._dataset is None:
                    self._dataset = rasterio.open(self.path)
                source = self._dataset
                raw = source.read(band + 1, window=block, masked=True)
            except RasterioError as error:
                cause = error.__cause__ or error
                raise LmapError(f"{self.path} is damaged or cannot be read: {cause}") from None
            scale, offset = source.scales[band], source.offsets[band]
        values = raw.data.astype(float)
        values[np.ma.getmaskarray(raw) | (raw.data == -9999)] = np.nan
        return values if (scale, offset) == (1, 0) else values * scale + offset


@dataclass(frozen=True, eq=False)
class ArrayCells:
    """(band, y, x) values in memory, or lazy in xarray or dask."""

    values: Any

    def read(self, band: int, block: Block) -> Array:
        return np.array(self.values[band, *block.toslices()], dtype=float)


@dataclass(frozen=True, eq=False)
class Raster:
    """The sum of `bands` of `cells`, as float64 with NaN for no value."""

    name: str
    grid: Grid
    cells: FileCells | ArrayCells = field(repr=False)
    bands: tuple[int, ...] = (0,)
    is_monthly: bool = False

    def over(self, window: Window) -> "Raster":
        """The total over a window, from twelve monthly bands."""
        return replace(self, bands=tuple(window.months))

    def read(self, block: Block) -> Array:
        total = self.cells.read(self.bands[0], block)
        for band in self.bands[1:]:
            total += self.cells.read(band, block)
        total[np.isinf(total)] = np.nan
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


def _from_file(source: Any, what: str) -> tuple[str, Grid, FileCells, int]:
    name = os.fspath(source)
    exists = Path(name).exists()
    path = str(Path(name).resolve()) if exists else name
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path) as dataset:
                grid = Grid(dataset.crs, dataset.transform, dataset.width, dataset.height)
                return name, grid, FileCells(path), dataset.count
    except RasterioError:
        problem = "GDAL cannot read it as a raster" if exists else "there is no such file"
        raise LmapError(f"{name}: {problem}. Check the path of the {what}.") from None


def _from_memory(source: Any, what: str) -> tuple[str, Grid, ArrayCells, int]:
    import rioxarray  # noqa: F401 (adds the .rio accessor)
    import xarray as xr

    if not isinstance(source, xr.DataArray):
        raise LmapError(f"The {what} must be a file or a DataArray, not {type(source).__name__}.")
    rio = source.rio
    grid = Grid(rio.crs, rio.transform(recalc=True), rio.width, rio.height)
    values = source.transpose(..., rio.y_dim, rio.x_dim)
    values = values.where((values != rio.nodata) & (values != -9999))
    values = values.expand_dims("band") if values.ndim == 2 else values
    return f"the {what}", grid, ArrayCells(values.variable), len(values)


def open_raster(source: Any, what: str, *, crs: Any = None, monthly: bool = False) -> Raster:
    """A file that GDAL reads, or a DataArray. `crs` serves if it has none of its own.

    With `monthly`, twelve bands are allowed, and their sum is the raster's value.
    """
    reader = _from_file if isinstance(source, str | os.PathLike) else _from_memory
    name, grid, cells, bands = reader(source, what)
    if bands != 1 and not (monthly and bands == 12):
        allowed = "one band, or twelve monthly ones" if monthly else "one band"
        raise LmapError(f"{name} has {bands} bands, but the {what} must have {allowed}.")
    if grid.transform.is_identity:
        raise LmapError(f"{name} is not georeferenced. Georeference it in a GIS first.")
    if not is_earthly(grid.crs):
        if crs is None:
            raise LmapError(
                f"{name} has no coordinate reference system (CRS). Say which it is in, such as "
                "--crs EPSG:4326 for longitude and latitude."
            )
        grid = replace(grid, crs=parse_crs(crs))
    return Raster(name, grid, cells, tuple(range(bands)), is_monthly=bands == 12)
