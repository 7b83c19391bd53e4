"""From gridded files to a cube of monthly totals.

Files are mostly stored a month or a day at a time, while the analysis wants all the years of a
few cells. So the files are read once, in their own order, into a scratch array.
"""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise, product
from typing import Any, Protocol

import numpy as np
import xarray as xr
from rasterio.transform import Affine
from rasterio.windows import Window as Block

from lmap.core.feedback import count, note, progress, some, warn
from lmap.core.plausible import MOST_MM, check_yearly, impossible, without_noise
from lmap.core.units import parse_units
from lmap.core.windows import month_name
from lmap.errors import LmapError
from lmap.rasters.cubes.arrays import array_stack
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.detect import members
from lmap.rasters.cubes.geotiffs import geotiff_stack
from lmap.rasters.cubes.scratch import Scratch
from lmap.rasters.cubes.timeline import NotRain, Stack, Timeline, timeline
from lmap.rasters.cubes.zeros import blank_false_zeros
from lmap.rasters.grid import Box, Grid, is_earthly, parse_crs
from lmap.rasters.reader.earth import on_earth
from lmap.rasters.reader.files import GridFile
from lmap.rasters.reader.stores import damage_reported, open_dataset
from lmap.rasters.vectors import read_boundary, shapes_on
from lmap.types import Array

SLAB_VALUES = 1 << 22
IN_MEMORY_BYTES = 512 << 20
_WETTEST_YEAR, _SUSPECT_YEAR = 15000, 120


class CubeSelection(Protocol):
    bbox: Box | None
    boundary: Any
    crs: Any
    period: tuple[int, int] | None
    units: str | None
    variable: str | None


def _stack(member: Any, variable: str | None, opened: ExitStack, among_others: bool) -> Stack:
    is_file = isinstance(member, GridFile)
    if is_file and not os.path.exists(member.path):  # noqa: PTH110 (never raises)
        raise LmapError(f"{member}: there is no such file. Check the path of the records.")
    if is_file and member.is_tiff:
        return geotiff_stack(member)
    name = str(member) if is_file else "the cube"
    if is_file and (member.is_netcdf or member.is_zarr):
        opened.callback(member.discard_copy)
        member = opened.enter_context(open_dataset(member))
    if not isinstance(member, xr.Dataset | xr.DataArray):
        name = name if is_file else f"A {type(member).__name__}"
        raise LmapError(
            f"{name} is not gridded. Give gridded and station records in separate runs."
        )
    with damage_reported(name):
        return array_stack(member, variable, name, among_others=among_others)


def _stacks(source: Any, variable: str | None, opened: ExitStack) -> list[Stack]:
    """A download often has a file for each variable; those that are not the rain are left out."""
    found, stacks, others = members(source), [], []
    for member in found:
        try:
            stacks.append(_stack(member, variable, opened, among_others=True))
        except NotRain:
            others.append(getattr(member, "name", None) or "an array")
    if not stacks:
        return [_stack(member, variable, opened, among_others=False) for member in found]
    if others:
        note(f"Not precipitation, so not read: {some(others)}.")
    return stacks


def _common_grid(stacks: Sequence[Stack], crs: Any) -> Grid:
    first = stacks[0]
    for other in stacks[1:]:
        size = (other.grid.width, other.grid.height)
        if size != (first.grid.width, first.grid.height) or not first.grid.block_of(other.grid):
            raise LmapError(f"{other.name} is not on the grid of {first.name}. Regrid it first.")
    grid = on_earth(first.grid, crs, first.name)
    if crs is not None and is_earthly(first.grid.crs) and parse_crs(crs) != grid.crs:
        warn(f"{first.name} has its own CRS, which it keeps; --crs does not reproject it.")
    return grid


def _cropped(whole: Grid, box: Box | None, polygons: Any, name: str) -> Grid:
    if box is None and polygons is None:
        return whole
    grid = whole.crop(box or tuple(polygons.to_crs(4326).total_bounds))
    if grid is None:
        bounds = " ".join(f"{edge:.2f}" for edge in whole.lon_lat_bounds())
        what = "--bbox" if box else "The boundary"
        raise LmapError(f"{what} misses {name}, which covers {bounds} (W S E N).")
    return grid


def _spans(first: int, length: int, size: int, step: int, wraps: bool) -> list[tuple[slice, slice]]:
    """Stretches of an axis of `size` cells, cut at multiples of `step`, and where each goes."""
    source = np.arange(first, first + length)
    source = source % size if wraps else source
    target = np.flatnonzero((source >= 0) & (source < size))
    runs = np.split(target, np.flatnonzero(source[target[1:]] % step == 0) + 1)
    return [
        (slice(int(source[r[0]]), int(source[r[-1]]) + 1), slice(r[0], r[-1] + 1)) for r in runs
    ]


def _slabs(
    stack: Stack, steps: Timeline, outer: Block, wraps: bool
) -> Iterator[tuple[slice, tuple[slice, slice], tuple[slice, slice]]]:
    """Whole months of steps by rows by columns, in multiples of what the file stores together."""
    deep, high, wide = stack.chunks
    deep = min(max(deep, 31 if steps.is_daily else 1), len(steps.month))
    wide *= max(SLAB_VALUES // (deep * high * wide), 1)
    across = min(wide, outer.width)
    high *= max(SLAB_VALUES // (deep * high * across), 1)
    deep *= max(SLAB_VALUES // (deep * min(high, outer.height) * across), 1)
    cuts = np.unique(np.searchsorted(steps.month, steps.month[::deep])).tolist()
    return product(
        [slice(*ends) for ends in pairwise([*cuts, len(steps.month)])],
        _spans(outer.row_off, outer.height, stack.grid.height, high, False),
        _spans(outer.col_off, outer.width, stack.grid.width, wide, wraps),
    )


def _possible(mm: Array, step: str, tally: Any) -> Array:
    if np.fmin.reduce(mm, axis=None) < 0 or np.fmax.reduce(mm, axis=None) > MOST_MM[step]:
        wrong = impossible(mm := without_noise(mm), step)
        tally["negative"] += int(np.count_nonzero(mm < 0))
        tally["huge"] += int(np.count_nonzero(wrong & (mm > 0)))
        return np.where(wrong, np.nan, mm)
    return mm


def _totals(
    stacks: Sequence[Stack], steps: Timeline, which: slice, area: tuple[slice, slice], tally: Any
) -> Array:
    """Of the months that the steps `which` make up."""
    stack, position = steps.stack[which], steps.position[which]
    breaks = np.flatnonzero((np.diff(stack) != 0) | (np.diff(position) != 1)) + 1
    parts = [
        stacks[stack[start]].read(slice(int(position[start]), int(position[end - 1]) + 1), *area)
        for start, end in pairwise([0, *breaks, len(stack)])
    ]
    amounts = parts[0] if len(parts) == 1 else np.concatenate(parts)
    if amounts.dtype.kind != "f" or (steps.factor[which] != 1).any():
        amounts = amounts * steps.factor[which, None, None]
    if steps.is_daily:
        days = _possible(amounts, "day", tally)
        months = np.split(days, np.flatnonzero(np.diff(steps.month[which])) + 1)
        amounts = np.stack([month.sum(axis=0, dtype=float) for month in months])
    amounts = _possible(amounts, "month", tally)
    known = amounts == amounts
    tally["known"] += int(np.count_nonzero(known))
    tally["mm"] += float(np.fmax(amounts, 0).sum())
    tally["rainy"] += int(np.count_nonzero(amounts > 0))
    return amounts


def _report(cube: Cube, steps: Timeline, units: str, is_given: bool, tally: Any) -> None:
    name = cube.name
    annual = 12 * tally["mm"] / max(tally["known"], 1)
    if tally["huge"] > tally["rainy"]:
        raise LmapError(
            f"Read as {units!r}, {name} is wetter than anywhere on Earth. Give its true --units, "
            "or declare the number that it uses for no value."
        )
    if not tally["known"]:
        raise LmapError(f"{name} has no value in this area and period.")
    remedy = "If its values are in other units, give them, such as --units mm/day."
    doubted = check_yearly(annual, name, repr(units), remedy, given=is_given, most=_WETTEST_YEAR)
    for key, what in (("negative", "negative"), ("huge", "over the world record")):
        if tally[key]:
            warn(f"In {name}, {count(tally[key], 'value')} became missing for being {what}.")
    note(
        f"Read {name}: {cube.grid.width:,} by {cube.grid.height:,} cells, "
        f"{'daily' if steps.is_daily else 'monthly'} from {month_name(cube.months[0])} to "
        f"{month_name(cube.months[-1])}, in {units}; on average {annual:,.0f} mm a year."
    )
    # A wet place's daily rates, labelled as totals, pass for a dry place's totals.
    is_total = (parsed := parse_units(units)) and parsed.per is None
    if annual < _SUSPECT_YEAR and (is_total or cube.units.product) and not (is_given or doubted):
        warn(
            f"Read as {units!r}, {name} averages only {annual:.3g} mm a year. Unless this is a "
            "desert, its values are in other units, such as --units mm/day."
        )


def read_cube(source: Any, options: CubeSelection, margin: int = 0) -> Cube:
    """The cells within `bbox` or around `boundary`, and `margin` more on each side.

    Up to 512 MB of monthly totals stay in memory; more go to a temporary file.
    """
    polygons = None
    if options.boundary is not None:
        polygons = read_boundary(options.boundary, whole=options.bbox is not None)
    with ExitStack() as opened:
        stacks = _stacks(source, options.variable, opened)
        name = stacks[0].name + (f" and {len(stacks) - 1:,} more" if len(stacks) > 1 else "")
        whole = _common_grid(stacks, options.crs)
        steps = timeline(stacks, options.units, options.period, name)
        grid = _cropped(whole, options.bbox, polygons, name)
        left = round((grid.transform.c - whole.transform.c) / whole.transform.a) - margin
        top = round((grid.transform.f - whole.transform.f) / whole.transform.e) - margin
        outer = Block(left, top, grid.width + 2 * margin, grid.height + 2 * margin)
        wraps = whole.crs.is_geographic and abs(whole.bounds[2] - whole.bounds[0] - 360) < 0.01

        months = range(int(steps.month[0]), int(steps.month[-1]) + 1)
        january = months[0] // 12 * 12
        shape = (months[-1] // 12 * 12 + 12 - january, outer.height, outer.width)
        values = Scratch(shape, "f8" if stacks[0].is_double else "f4", IN_MEMORY_BYTES)
        for month in range(shape[0]):
            if margin or january + month not in steps.month:
                values[month] = np.nan
        slabs = list(_slabs(stacks[0], steps, outer, wraps))
        tally: Counter[str] = Counter()
        with progress("Reading", len(slabs)) as advance:
            for which, (rows, to_rows), (columns, to_columns) in slabs:
                totals = _totals(stacks, steps, which, (rows, columns), tally)
                values[np.unique(steps.month[which]) - january, to_rows, to_columns] = totals
                advance()
    if grid.crs.is_geographic and sum(grid.bounds[::2]) / 2 > 181:  # cut from 0 to 360
        grid = replace(
            grid,
            transform=Affine(*grid.transform[:2], grid.transform.c - 360, *grid.transform[3:6]),
        )
    boundary = None if polygons is None else shapes_on(polygons, grid)
    cube = Cube(name, grid, boundary, months, margin, values, stacks[0].units)
    if not options.units:
        stacks[0].units.announce(name)
    if tally["known"] > tally["rainy"]:
        tally["known"] -= blank_false_zeros(values, january, name)
    _report(cube, steps, options.units or stacks[0].units.text, bool(options.units), tally)
    return cube
