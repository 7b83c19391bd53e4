"""Gridded CF datasets that are filled a block at a time, in a file or in memory."""

import errno
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from rasterio.crs import CRS
from rasterio.transform import Affine
from rasterio.windows import Window as Block
from xarray.backends import BackendArray
from xarray.core import indexing

from lmap.core.copies import netcdf_to_read, netcdf_to_write
from lmap.products.indices.fitting import Stored
from lmap.rasters.datasets import ABOUT, cf_axes, cf_mapping
from lmap.rasters.grid import Grid
from lmap.types import Array

_MAPPING = "spatial_ref"
# HDF5 is not safe for threads, even on different files.
LOCK = threading.RLock()


@dataclass(frozen=True)
class FileVariable:
    """`leading` are its dimensions before those of the places."""

    leading: tuple[str, ...]
    stored: Stored


def axes_of(grid: Grid) -> tuple[str, str]:
    return ("lat", "lon") if grid.crs.is_geographic else ("y", "x")


def frame_variable(dims: tuple[str, ...], values: Array, attrs: Mapping[str, Any]) -> xr.Variable:
    """By the fast path, since xarray's own check of the values takes long to import dask.array."""
    return xr.Variable(dims, values, dict(attrs), fastpath=True)


def grid_frame(grid: Grid) -> xr.Dataset:
    """The coordinates and CRS of a grid."""
    coords = {
        name: frame_variable((name,), values.round(10), attrs)
        for name, (values, attrs) in zip(axes_of(grid), cf_axes(grid), strict=True)
    }
    transform = " ".join(map(repr, map(float, grid.transform.to_gdal())))
    mapping = cf_mapping(grid) | {"spatial_ref": grid.crs.to_wkt(), "GeoTransform": transform}
    return xr.Dataset({_MAPPING: frame_variable((), np.array(0, "i4"), mapping)}, coords, ABOUT)


def grid_of(data: xr.Dataset) -> Grid:
    """The grid of a dataset that was made from `grid_frame`, or cut from one."""
    mapping = data[_MAPPING].attrs
    whole = Affine.from_gdal(*map(float, mapping["GeoTransform"].split()))
    y = data["lat" if "lat" in data.dims else "y"].values
    x = data["lon" if "lon" in data.dims else "x"].values
    for centres, step in ((x, whole.a), (y, whole.e)):
        if not np.allclose(np.diff(centres), step, rtol=1e-3, atol=0):
            raise ValueError("its cells were reordered or thinned")
    place = Affine(whole.a, 0, x[0] - whole.a / 2, 0, whole.e, y[0] - whole.e / 2)
    return Grid(CRS.from_wkt(mapping["spatial_ref"]), place, len(x), len(y))


def _create(path: Path, frame: xr.Dataset) -> Any:
    """Not through xarray, whose writer takes a second to import dask's cluster."""
    import netCDF4

    file = netCDF4.Dataset(path, "w")
    file.setncatts(frame.attrs)
    for dimension, size in frame.sizes.items():
        file.createDimension(str(dimension), size)
    for name, variable in frame.variables.items():
        made = file.createVariable(str(name), variable.dtype, tuple(map(str, variable.dims)))
        made.setncatts(variable.attrs)
        made[...] = variable.values
    return file


class Sink:
    """A dataset that is written to `path` or, if there is none, kept in memory.

    A block for which a variable is left out is NaN, which takes no room in a file, or else 0.
    """

    def __init__(
        self,
        frame: xr.Dataset,
        grid: Grid,
        variables: Mapping[str, FileVariable],
        path: Path | None,
        block_shape: tuple[int, int],
    ) -> None:
        self._frame = frame.copy()
        self._path = path
        self._arrays: dict[str, Any] = {}
        self._file: Any = None
        self._placing = ExitStack()
        if path:
            with self._writing():
                self._file = _create(self._placing.enter_context(netcdf_to_write(path)), frame)
        for name, variable in variables.items():
            dims = (*variable.leading, *axes_of(grid))
            dtype = variable.stored.dtype
            shape = [frame.sizes[dimension] for dimension in dims]
            fill = np.nan if dtype.startswith("f") else 0
            attrs = {**variable.stored.attrs, "grid_mapping": _MAPPING}
            if self._file is None:
                self._arrays[name] = np.full(shape, fill, dtype)
                self._frame[name] = (dims, self._arrays[name], attrs)
                continue
            # A chunk holds twelve months of one block, at one scale.
            chunks = np.minimum([1, 12, *block_shape][-len(dims) :], shape).tolist()
            with self._writing():
                made = self._file.createVariable(
                    name, dtype, dims, chunksizes=chunks, fill_value=fill or False
                )
                made.set_var_chunk_cache(1)  # bytes: whole chunks go straight to the file
                made.set_auto_maskandscale(False)
                made.setncatts(attrs)
            self._arrays[name] = made

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with LOCK:
                yield
        except RuntimeError as error:
            text = f"It could not be written ({error}); is the disk full?"
            raise OSError(errno.ENOSPC, text, str(self._path)) from error

    def write(self, block: Block, values: Mapping[str, Array]) -> None:
        with self._writing():
            for name, array in self._arrays.items():
                if name in values or array.dtype.kind != "f":
                    array[..., *block.toslices()] = values.get(name, 0)

    def close(self) -> None:
        if self._file is not None:
            with self._placing, self._writing():
                self._file.close()

    def finished(self) -> xr.Dataset | str:
        """The dataset, or the name of the file that holds it."""
        return self._path.name if self._path else xr.decode_cf(self._frame, decode_coords="all")


def _opened(path: Path) -> xr.Dataset:
    return xr.open_dataset(netcdf_to_read(path), engine="netcdf4", decode_coords="all")


class _OnDisk(BackendArray):
    """A variable that opens its file for each read, so that the folder is free to be replaced."""

    def __init__(self, locate: Callable[[], Path], variable: xr.DataArray) -> None:
        self.locate = locate
        self.name = variable.name
        self.shape = variable.shape
        self.dtype = variable.dtype

    def _read(self, key: Any) -> Array:
        with LOCK, _opened(self.locate()) as data:
            return np.asarray(data[self.name][key])

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)


def read_back(locate: Callable[[], Path], *, lazy: bool) -> xr.Dataset:
    """What a `Sink` wrote. If it is `lazy`, `locate` is asked for the file before each read."""
    with LOCK, _opened(locate()) as data:
        if not lazy:
            return data.load()
        for name in data.coords:
            data.variables[name].load()
        on_disk = {
            name: indexing.LazilyIndexedArray(_OnDisk(locate, variable))
            for name, variable in data.data_vars.items()
        }
        return data.copy(data=on_disk)
