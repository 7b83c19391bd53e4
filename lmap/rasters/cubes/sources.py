"""Opening the files and arrays of a source, and finding which variables they hold."""

import os
from contextlib import ExitStack
from typing import Any

import xarray as xr

from lmap.core.feedback import note, some
from lmap.core.variables import VARIABLES, Variable
from lmap.errors import LmapError
from lmap.rasters.cubes.arrays import array_stack, variables_of_arrays
from lmap.rasters.cubes.detect import members
from lmap.rasters.cubes.geotiffs import geotiff_stack, variables_of_geotiff
from lmap.rasters.cubes.stack import OtherVariable, Stack
from lmap.rasters.reader.files import GridFile
from lmap.rasters.reader.stores import damage_reported, open_dataset


def _name_of(member: Any) -> str:
    return str(member) if isinstance(member, GridFile) else "the cube"


def _opened(member: Any, opened: ExitStack) -> GridFile | xr.Dataset | xr.DataArray:
    """A GeoTIFF as it is, and anything else as an xarray object."""
    if isinstance(member, xr.Dataset | xr.DataArray):
        return member
    name = f"A {type(member).__name__}"
    if isinstance(member, GridFile):
        name = str(member)
        if not os.path.exists(member.path):  # noqa: PTH110 (never raises)
            raise LmapError(f"{member}: there is no such file. Check the path of the records.")
        if member.is_tiff:
            return member
        if member.is_netcdf or member.is_zarr:
            opened.callback(member.discard_copy)
            return opened.enter_context(open_dataset(member))
    raise LmapError(f"{name} is not gridded. Give gridded and station records in separate runs.")


def _stack(
    member: Any, variable: Variable, key: str | None, opened: ExitStack, *, among_others: bool
) -> Stack:
    source = _opened(member, opened)
    if isinstance(source, GridFile):
        return geotiff_stack(source, variable, key, among_others=among_others)
    name = _name_of(member)
    with damage_reported(name):
        return array_stack(source, variable, key, name, among_others=among_others)


def open_stacks(source: Any, variable: Variable, key: str | None, opened: ExitStack) -> list[Stack]:
    """The stacks of `variable`, which the files may name `key`. They are open while `opened` is.

    A download often has a file for each variable, so the files of others are left out. If no
    file is named as the variable, files that are named as nothing else are taken on trust.
    """
    files = members(source)
    stacks = []
    left_out = []
    for member in files:
        try:
            stacks.append(_stack(member, variable, key, opened, among_others=True))
        except OtherVariable:
            left_out.append(getattr(member, "name", None) or "an array")
    if not stacks:
        return [_stack(member, variable, key, opened, among_others=False) for member in files]
    if left_out:
        note(f"Not {variable.title}, so not read for it: {some(left_out)}.")
    return stacks


def variables_in(source: Any) -> list[Variable]:
    """The variables that a file, folder, array or list of them holds under a name that lmap knows.

    No values are read.
    """
    held: set[Variable] = set()
    for member in members(source):
        with ExitStack() as opened:
            gridded = _opened(member, opened)
            if isinstance(gridded, GridFile):
                held |= variables_of_geotiff(gridded)
            else:
                with damage_reported(_name_of(member)):
                    held |= variables_of_arrays(gridded)
    return [variable for variable in VARIABLES.values() if variable in held]
