"""Rasters in files that GDAL reads, also in zips and folders."""

import re
from dataclasses import replace
from pathlib import Path, PurePosixPath

from rasterio.transform import Affine

from lmap.core.feedback import some
from lmap.core.paths import contents, gdal_path, named
from lmap.errors import LmapError
from lmap.rasters.band_values import FileCells, SouthUpCells, StackedCells
from lmap.rasters.raster import Raster
from lmap.rasters.reader.files import is_zip
from lmap.rasters.reader.headers import read_header
from lmap.rasters.reader.products import refuse_one_step

SUFFIXES = (
    *(".tif", ".tiff", ".bil", ".bsq", ".bip", ".flt", ".asc", ".rst", ".img", ".sdat"),
    *(".grd", ".hgt", ".dem", ".dat", ".jp2", ".vrt"),
)


def _one_file(where: str, name: str, what: str, *, is_rain: bool, alone: bool = True) -> Raster:
    header = read_header(where, name, what)
    if is_rain and header.product and not header.product.is_rain:
        raise LmapError(f"{name} is not {header.product.name}'s precipitation, so not the {what}.")
    if is_rain and alone and header.bands == 1:
        refuse_one_step(header.product, name)
    return Raster(
        name,
        header.grid,
        FileCells(where),
        tuple(range(header.bands)),
        units=header.units.text,
        product=header.units.product,
        description=header.band_names[0],
        layer=header.layer,
    )


def _by_month(names: list[str]) -> list[str] | None:
    """Twelve names in the order of the one number in them that runs from 1 to 12."""
    numbers = [list(map(int, re.findall(r"\d+", PurePosixPath(name).stem))) for name in names]
    for column in zip(*numbers, strict=False):
        if sorted(column) == list(range(1, 13)):
            return [name for _, name in sorted(zip(column, names, strict=True))]
    return None


def _collection(path: Path, part: str | None, what: str, is_rain: bool) -> Raster:
    """The one raster in a zip or folder, the one that `part` names, or twelve monthly ones."""
    every = contents(path, SUFFIXES)
    chosen = named(every, part) if part else every
    if len(chosen) == 1:
        ((name, where),) = chosen.items()
        return _one_file(where, f"{path}:{name}", what, is_rain=is_rain)
    if not every:
        raise LmapError(f"{path} holds no raster that lmap knows, such as .tif or .bil.")
    if not chosen:
        raise LmapError(f"{path} holds no raster {part}; it holds {some(every)}.")
    if (months := _by_month(list(chosen))) is None:
        raise LmapError(
            f"{path} holds {some(every)}. Say which is the {what}, as in {path}:{min(every)}."
        )
    rasters = [
        _one_file(chosen[name], f"{path}:{name}", what, is_rain=is_rain, alone=False)
        for name in months
    ]
    first = rasters[0]
    for raster in rasters:
        if (raster.grid, raster.units, raster.bands) != (first.grid, first.units, (0,)):
            raise LmapError(f"{raster.name} must have one band, and the grid and unit of the rest.")
    cells = StackedCells(tuple(FileCells(chosen[name]) for name in months))
    return replace(first, name=str(path), cells=cells, bands=tuple(range(12)))


def file_raster(path: Path, part: str | None, what: str, *, is_rain: bool) -> Raster:
    """North up, with its CRS as the file has it."""
    is_archive = path.suffix.lower() == ".zip" or is_zip(path)
    if is_archive or (path.is_dir() and not (path / "hdr.adf").exists()):
        raster = _collection(path, part, what, is_rain)
    elif part:
        raise LmapError(f"{path} has no variables to choose from. Leave out ':{part}'.")
    else:
        raster = _one_file(gdal_path(path), str(path), what, is_rain=is_rain)
    grid = raster.grid
    t = grid.transform
    if t.e < 0 or t.b or t.d:
        return raster
    assert isinstance(raster.cells, FileCells | StackedCells)
    turned = replace(grid, transform=Affine(t.a, 0, t.c, 0, -t.e, t.f + t.e * grid.height))
    return replace(raster, grid=turned, cells=SouthUpCells(raster.cells, grid.height))
