"""The values of rasters' bands, as float64 with NaN for no value."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import MaskFlags
from rasterio.errors import RasterioError
from rasterio.windows import Window as Block

from lmap.core.paths import register_reader
from lmap.errors import LmapError
from lmap.types import Array


def blank_sentinels(values: Array, stored_as: Any) -> None:
    """Set to NaN the codes that stand for no value whether or not a file declares them."""
    if np.fmin.reduce(values, axis=None, initial=0) <= -999:
        values[(values <= -9999) | (values == -999)] = np.nan
    if np.fmax.reduce(values, axis=None, initial=0) >= 32767:
        codes = (values == 65535) | (values == 99999) | (values >= 2**31 - 1)
        values[codes if stored_as == np.uint16 else codes | (values == 32767)] = np.nan


def _unpacked(raw: Array, nodata: float | None, scale: float, offset: float) -> Array:
    values = raw.astype(float)
    if nodata is not None and not math.isnan(nodata):
        with np.errstate(over="ignore"):
            values[raw == (raw.dtype.type(nodata) if raw.dtype.kind == "f" else nodata)] = np.nan
    # Packing can turn a real value into any integer, -9999 included.
    if not offset and (scale == 1 or nodata is None):
        blank_sentinels(values, raw.dtype)
    if (scale, offset) != (1, 0):
        values = values * scale + offset
        blank_sentinels(values, float)
    return np.asarray(values)


def _read_bands(source: Any, bands: Sequence[int], block: Block) -> Array:
    raw = source.read([band + 1 for band in bands], window=block)
    packing = list(zip(source.nodatavals, source.scales, source.offsets, strict=True))
    layers = [_unpacked(layer, *packing[band]) for layer, band in zip(raw, bands, strict=True)]
    values = layers[0][None] if len(layers) == 1 else np.stack(layers)
    if MaskFlags.per_dataset in source.mask_flag_enums[bands[0]]:
        values[:, source.read_masks(bands[0] + 1, window=block) == 0] = np.nan
    return values


class FileCells:
    """Bands of a GDAL dataset. It opens on first use, in whichever process that is."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._lock = threading.Lock()
        self._dataset: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path,)

    def read(self, band: int, block: Block) -> Array:
        return np.asarray(self.read_bands([band], block)[0])

    def read_bands(self, bands: Sequence[int], block: Block) -> Array:
        """(band, row, column), in one pass over the file."""
        with self._lock:
            try:
                if self._dataset is None:
                    self._dataset = rasterio.open(self.path)
                    register_reader(self)
                return _read_bands(self._dataset, bands, block)
            except RasterioError as error:
                raise LmapError(
                    f"{self.path} is damaged or cannot be read ({error.__cause__ or error}). "
                    "Copy or download it again."
                ) from None

    def close(self) -> None:
        with self._lock:
            if self._dataset is not None:
                self._dataset.close()
            self._dataset = None


@dataclass(frozen=True, eq=False)
class StackedCells:
    """A file for each band."""

    files: tuple[FileCells, ...]

    def read(self, band: int, block: Block) -> Array:
        return self.files[band].read(0, block)


@dataclass(frozen=True, eq=False)
class ArrayCells:
    """(band, y, x) values in memory, or lazy in xarray or dask."""

    values: Any

    def read(self, band: int, block: Block) -> Array:
        values = np.array(self.values[band, *block.toslices()], dtype=float)
        values[np.isinf(values)] = np.nan
        return values


@dataclass(frozen=True, eq=False)
class SouthUpCells:
    """Cells that are stored from the south, read from the north."""

    stored: FileCells | StackedCells
    height: int

    def read(self, band: int, block: Block) -> Array:
        top = self.height - block.row_off - block.height
        mirrored = Block(block.col_off, top, block.width, block.height)
        return self.stored.read(band, mirrored)[::-1].copy()
