"""Cloud Optimized GeoTIFFs, written block by block.

GDAL's COG driver can only copy a finished raster; opened for writing, it would hold all of it
in memory. So blocks go to an uncompressed scratch file, which is then copied.
"""

import errno
import threading
from pathlib import Path

import rasterio
import rasterio.shutil
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.windows import Window as Block

from lmap.rasters.grid import Grid
from lmap.rasters.layer import Layer, Statistics
from lmap.types import Array

TILE = 512
GDAL_ERRORS = (RasterioError, CPLE_BaseError)
# Overviews add a third, and compression cannot be counted on to win it back.
_BIGTIFF_FROM = 2.9e9


def needs_bigtiff(layer: Layer, grid: Grid) -> bool:
    return grid.width * grid.height * (1 if layer.classes else 4) > _BIGTIFF_FROM


def _incomplete(path: Path) -> OSError:
    return OSError(errno.ENOSPC, "GDAL could not write all of it; is the disk full?", str(path))


def _check(path: Path, tiles: set[tuple[int, int]] | None = None) -> None:
    """GDAL only logs a write that fails as a file closes, and reads a lost tile as nodata."""
    size = path.stat().st_size
    with rasterio.open(path) as dataset:
        for row, column in (ij for ij, _ in dataset.block_windows(1)) if tiles is None else tiles:
            start, length = (
                int(dataset.get_tag_item(f"BLOCK_{key}_{column}_{row}", "TIFF", bidx=1) or 0)
                for key in ("OFFSET", "SIZE")
            )
            if not (start and length and start + length <= size):
                raise _incomplete(path)


class GeoTiffWriter:
    """Takes blocks that start on a tile, from any thread. Those never written are nodata."""

    def __init__(self, layer: Layer, grid: Grid, path: Path) -> None:
        self.layer, self.grid, self.path = layer, grid, path
        self._scratch = path.with_suffix(".scratch")
        self._lock = threading.Lock()
        self._tiles: set[tuple[int, int]] = set()
        path.parent.mkdir(parents=True, exist_ok=True)
        self._tile = min(TILE, 16 * (max(grid.width, grid.height) // 16 + 1))
        self._dataset = rasterio.open(
            self._scratch,
            "w",
            driver="GTiff",
            width=grid.width,
            height=grid.height,
            count=1,
            dtype=layer.dtype,
            nodata=layer.nodata,
            crs=grid.crs,
            transform=grid.transform,
            tiled=True,
            blockxsize=self._tile,
            blockysize=self._tile,
            sparse_ok=True,
            bigtiff="YES",
        )
        self._dataset.set_band_description(1, layer.description)
        self._dataset.set_band_unit(1, layer.unit)
        self._dataset.update_tags(1, **layer.identity("LMAP_LAYER"))
        if layer.classes:
            self._dataset.write_colormap(1, {c: rgb for c, (_, rgb) in layer.classes.items()})

    def write(self, block: Block, values: Array) -> None:
        step, nodata = self._tile, self.layer.nodata
        filled = {
            ((block.row_off + top) // step, (block.col_off + left) // step)
            for top in range(0, block.height, step)
            for left in range(0, block.width, step)
            if values[top, left] != nodata
            or (values[top : top + step, left : left + step] != nodata).any()
        }
        with self._lock:
            self._tiles |= filled
            try:
                self._dataset.write(values[None], window=block)
            except GDAL_ERRORS as error:
                raise _incomplete(self.path) from error

    def close(self) -> None:
        with self._lock:
            self._dataset.close()

    def finish(self, statistics: Statistics, threads: int = 1, cells: int = 0) -> None:
        """The statistics are of so many `cells`, if not of its own."""
        try:
            self._dataset.update_tags(
                1, **statistics.tags(cells or self.grid.width * self.grid.height)
            )
            self.close()
            _check(self._scratch, self._tiles)
            # The overviews' own scratch file is read once, so compressing it is time lost.
            with rasterio.Env(COG_TMP_COMPRESSION="NONE", GDAL_PAM_ENABLED="NO"):
                rasterio.shutil.copy(
                    self._scratch,
                    self.path,
                    driver="COG",
                    compress="DEFLATE",
                    level=1,
                    blocksize=TILE,
                    overview_resampling="NEAREST" if self.layer.classes else "AVERAGE",
                    bigtiff="YES" if needs_bigtiff(self.layer, self.grid) else "NO",
                    num_threads=threads,
                )
            _check(self.path)
        except GDAL_ERRORS as error:
            raise _incomplete(self.path) from error
        self._scratch.unlink()
