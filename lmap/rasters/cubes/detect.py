"""Telling gridded records from station records."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from lmap.core.paths import member_of, split_part
from lmap.errors import LmapError
from lmap.rasters.reader.axes import axis_of, is_gridded
from lmap.rasters.reader.files import NETCDF_SUFFIXES, GridFile, files_within, is_zip
from lmap.rasters.reader.headers import Header
from lmap.rasters.reader.products import recognise
from lmap.rasters.reader.stores import open_dataset

_TABLES = (".csv", ".dly", ".xlsx")
_YEAR = r"1[89]\d\d|2[0-2]\d\d"
_MONTH = r"0[1-9]|1[0-2]"
_DAY = r"0[1-9]|[12]\d|3[01]"
_DATES = (
    rf"(?<!\d)(?P<year>{_YEAR})(?:(?P<month>{_MONTH})(?P<day>{_DAY})?"
    rf"|(?P<mark>[-_. ])(?P<month2>[1-9]|{_MONTH})(?:(?P=mark)(?P<day2>[1-9]|{_DAY}))?)(?!\d)",
    r"(?i)(?:pr|ppt|prec[a-z]*|rain[a-z]*|t(?:as)?m(?:ax|in|ean)|tas|pet[a-z_]*)"
    rf"[-_.](?P<month>{_MONTH})[-_.](?P<year>{_YEAR})(?!.?\d)",
)


def date_in(name: str) -> tuple[int, int, int] | None:
    """The date in a file's name: year first, or month first after the name of a variable.

    A month's day is 1.

    >>> date_in("chirps-v2.0.1981.02.tif"), date_in("rain_20000615.tif"), date_in("dem.tif")
    ((1981, 2, 1), (2000, 6, 15), None)
    """
    product = recognise(name)
    for pattern in [product.date] if product and product.date else _DATES:
        if match := re.search(pattern, name):
            parts = {key.rstrip("2"): text for key, text in match.groupdict().items() if text}
            year, month, day = (int(parts.get(key, 1)) for key in ("year", "month", "day"))
            return (year, month, day) if 1 <= month <= 12 and day and year else None
    return None


def without_date(band_name: str) -> str:
    """
    >>> without_date("19810201_precipitation"), without_date("tmax.1981.02")
    ('precipitation', 'tmax')
    """
    return re.sub(_DATES[0], "", band_name, count=1).strip("-_. ")


def band_dates(header: Header) -> list[tuple[int, int, int]]:
    """The date in the name of each band, if there are several bands and all have one."""
    if header.bands == 1:
        return []
    dates = [date for name in header.band_names if (date := date_in(name))]
    return dates if len(dates) == header.bands else []


def _may_be_grid(file: GridFile) -> bool:
    return file.is_tiff or file.name.lower().endswith(NETCDF_SUFFIXES)


def _inside(path: Path) -> list[GridFile]:
    """The files of a folder or zip, with those of a folder's zips in their place."""
    files = []
    for file in files_within(path):
        is_archive = not file.member and (_may_be_grid(file) or file.path.suffix.lower() == ".zip")
        try:
            inner = files_within(file.path) if is_archive and is_zip(file.path) else []
        except LmapError:  # left for its reader to report
            inner = []
        files += inner if any(map(_may_be_grid, inner)) else [file]
    return files


def _located(source: str | os.PathLike[str]) -> tuple[GridFile, list[GridFile]]:
    """What a path names and, if that is a folder or a zip, all the files in it."""
    path, part = split_part(os.path.expanduser(source))  # noqa: PTH111 (never raises)
    if part and is_zip(path):
        names = member_of(path, part)
        return GridFile(path, names[0]), [GridFile(path, name) for name in names if names[1:]]
    if part:
        return GridFile(Path(source)), []
    whole = GridFile(path)
    holds_files = is_zip(path) or (os.path.isdir(path) and not whole.is_zarr)  # noqa: PTH112
    return whole, _inside(path) if holds_files else []


def members(source: Any) -> list[Any]:
    """The files and arrays that `source` stands for. A folder or zip stands for its grids."""
    if isinstance(source, list | tuple):
        return [member for item in source for member in members(item)]
    if not isinstance(source, str | os.PathLike):
        return [source]
    whole, within = _located(source)
    return list(filter(_may_be_grid, within)) or [whole]


def holds_grids(source: Any, *, dated: bool = False) -> bool:
    """Whether one of `members` has grids or, with `dated`, grids with dates."""
    if isinstance(source, GridFile):
        if source.is_tiff:
            return not dated or date_in(source.name) is not None
        if not (source.is_zarr or source.is_netcdf):
            return False
        with open_dataset(source) as dataset:
            return holds_grids(dataset, dated=dated)
    xarray = sys.modules.get("xarray")
    if xarray and isinstance(source, xarray.Dataset):
        return any(holds_grids(array, dated=dated) for array in source.data_vars.values())
    if not (xarray and isinstance(source, xarray.DataArray) and is_gridded(source)):
        return False
    return not dated or any(axis_of(source, dimension) == "T" for dimension in source.dims)


def is_cube(source: Any) -> bool:
    """Whether the records are gridded. A NetCDF of station series is not.

    Nor is a folder of station tables that also holds a raster with no dates, such as a DEM, or a
    download that is still packed.
    """
    if isinstance(source, list | tuple):
        return any(map(is_cube, source))
    if not isinstance(source, str | os.PathLike):
        return holds_grids(source)
    try:
        whole, within = _located(source)
    except LmapError:  # a damaged zip, of which the reader of station files says more
        return False
    grids = list(filter(_may_be_grid, within))
    if not grids:
        return holds_grids(whole)
    names = [file.name.lower() for file in within]
    if any(name.endswith((*_TABLES, ".zip")) for name in names):
        grids = [f for f in grids if not f.is_packed or (f.is_tiff and not f.member)]
    if any(name.endswith((*_TABLES, ".zip", ".txt")) for name in names):
        return any(holds_grids(file, dated=True) for file in grids)
    return holds_grids(grids[0])
