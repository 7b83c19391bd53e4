"""GeoTIFFs, each of one month or day, dated by their names."""

import numpy as np
from rasterio.windows import Window as Block

from lmap.errors import LmapError
from lmap.rasters.band_values import FileCells
from lmap.rasters.cubes.detect import date_in
from lmap.rasters.cubes.timeline import NotRain, Stack
from lmap.rasters.reader.files import GridFile
from lmap.rasters.reader.headers import read_header
from lmap.rasters.reader.products import recognise
from lmap.types import Array


def geotiff_stack(file: GridFile) -> Stack:
    if (product := recognise(file.name)) and not product.is_rain:
        raise NotRain(f"{file} is another of {product.name}'s variables than precipitation.")
    if (date := date_in(file.name)) is None:
        raise LmapError(
            f"{file} has no date in its name. Records in GeoTIFFs need one file for each month or "
            "day, named like rain_1981-02.tif or rain_19810215.tif; keep other rasters elsewhere."
        )
    name, where = str(file), file.for_gdal
    header = read_header(where, name, "rain of a month or day")
    if header.bands != 1:
        raise LmapError(
            f"{file} has {header.bands} bands, but must have one: a single month or day."
        )
    if header.grid.is_rotated:
        raise LmapError(f"{file} is rotated. Warp the files to a north-up grid first.")

    def read(_: slice, rows: slice, columns: slice) -> Array:
        return FileCells(where).read(0, Block.from_slices(rows, columns))[None]

    dates, chunks, is_double = np.array([date]), (1, *header.tile), header.dtype == "float64"
    return Stack(name, header.grid, dates, "standard", header.units, chunks, is_double, read)
