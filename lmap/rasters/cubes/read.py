"""From gridded files to a cube of monthly values.

Files are mostly stored a month or a day at a time, while the analysis wants all the years of a
few cells. So the files are read once, in their own order, into a scratch array.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any

import numpy as np
from rasterio.transform import Affine
from rasterio.windows import Window as Block

from lmap.core.feedback import note, progress, warn
from lmap.core.variables import PRECIPITATION, Variable
from lmap.core.windows import month_name
from lmap.errors import LmapError
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.departures import area_means, faulty_months, warn_of_departure
from lmap.rasters.cubes.monthly import (
    Tally,
    check_level,
    monthly_values,
    refuse_impossible,
    warn_of_dropped,
)
from lmap.rasters.cubes.scratch import Scratch
from lmap.rasters.cubes.selection import CubeSelection, Selection
from lmap.rasters.cubes.sources import open_stacks
from lmap.rasters.cubes.stack import Stack
from lmap.rasters.cubes.timeline import Timeline, timeline
from lmap.rasters.cubes.zeros import blank_constant_zeros, blank_false_zeros
from lmap.rasters.grid import Grid, is_earthly, parse_crs
from lmap.rasters.reader.coordinates import refuse_rotated_pole
from lmap.rasters.reader.earth import on_earth
from lmap.rasters.vectors import read_boundary, shapes_on

SLAB_VALUES = 1 << 22
IN_MEMORY_BYTES = 512 << 20
_MOST_SLABS_AT_ONCE = 8


@dataclass(frozen=True)
class _Span:
    """A stretch of the files' rows or columns, and where it goes in the cube."""

    source: slice
    target: slice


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


def _cropped(whole: Grid, selection: Selection, polygons: Any, name: str) -> Grid:
    if selection.bbox is None and polygons is None:
        return whole
    grid = whole.crop(selection.bbox or tuple(polygons.to_crs(4326).total_bounds))
    if grid is None:
        bounds = " ".join(f"{edge:.2f}" for edge in whole.lon_lat_bounds())
        what = selection.box_name if selection.bbox else "The boundary"
        raise LmapError(f"{what} misses {name}, which covers {bounds} (W S E N).")
    return grid


def _with_margin(whole: Grid, grid: Grid, margin: int) -> Block:
    """Where the cropped `grid` and its margin lie in the files. It may reach beyond them."""
    left = round((grid.transform.c - whole.transform.c) / whole.transform.a)
    top = round((grid.transform.f - whole.transform.f) / whole.transform.e)
    return Block(left - margin, top - margin, grid.width + 2 * margin, grid.height + 2 * margin)


def _west_negative(grid: Grid) -> Grid:
    """A part of a grid that runs from 0 to 360 degrees, with its longitudes as a GIS has them."""
    west, _, east, _ = grid.bounds
    if not grid.crs.is_geographic or (west + east) / 2 <= 181:
        return grid
    t = grid.transform
    return replace(grid, transform=Affine(t.a, t.b, t.c - 360, t.d, t.e, t.f))


def _spans(first: int, length: int, size: int, step: int, *, wraps: bool) -> list[_Span]:
    """Stretches of an axis of `size` cells, cut at multiples of `step`."""
    source = np.arange(first, first + length)
    if wraps:
        source %= size
    target = np.flatnonzero((source >= 0) & (source < size))
    runs = np.split(target, np.flatnonzero(source[target[1:]] % step == 0) + 1)
    return [
        _Span(slice(int(source[run[0]]), int(source[run[-1]]) + 1), slice(run[0], run[-1] + 1))
        for run in runs
    ]


def _slabs(
    stack: Stack, steps: Timeline, whole: Grid, outer: Block
) -> Iterator[tuple[slice, _Span, _Span]]:
    """Whole months of steps by rows by columns, in multiples of what the file stores together."""
    deep, high, wide = stack.chunks
    month_of_steps = steps.step.per_month or 31 * steps.step.per_day
    deep = min(max(deep, month_of_steps), len(steps.month))
    wide *= max(SLAB_VALUES // (deep * high * wide), 1)
    across = min(wide, outer.width)
    high *= max(SLAB_VALUES // (deep * high * across), 1)
    high = min(high, max(_MOST_SLABS_AT_ONCE * SLAB_VALUES // (deep * across), 1))
    deep *= max(SLAB_VALUES // (deep * min(high, outer.height) * across), 1)
    cuts = np.unique(np.searchsorted(steps.month, steps.month[::deep])).tolist()
    west, _, east, _ = whole.bounds
    wraps = whole.crs.is_geographic and abs(east - west - 360) < 0.01
    return product(
        [slice(start, end) for start, end in pairwise([*cuts, len(steps.month)])],
        _spans(outer.row_off, outer.height, whole.height, high, wraps=False),
        _spans(outer.col_off, outer.width, whole.width, wide, wraps=wraps),
    )


def _fill(cube: Cube, stacks: Sequence[Stack], steps: Timeline, whole: Grid, outer: Block) -> Tally:
    for position, month in enumerate(cube.span):
        if cube.margin or month not in steps.month:
            cube.values[position] = np.nan
    slabs = list(_slabs(stacks[0], steps, whole, outer))
    tally = Tally()
    with progress("Reading", len(slabs)) as advance:
        for which, rows, columns in slabs:
            positions = np.unique(steps.month[which]) - cube.span.start
            cube.values[positions, rows.target, columns.target] = monthly_values(
                stacks, steps, which, rows.source, columns.source, cube.variable, tally
            )
            advance()
    return tally


def _screen(cube: Cube, stack: Stack, tally: Tally) -> None:
    """Blank false zeros and a product's faulty months, and name a run far out of the climate."""
    first = cube.span.start
    if cube.variable != PRECIPITATION:
        tally.known -= blank_constant_zeros(cube.values, cube.name)
    elif tally.known > tally.positive:
        tally.known -= blank_false_zeros(cube.values, first, cube.name)
    series = area_means(cube.values)
    if cube.variable.is_summed:
        for month in faulty_months(series, first, stack.product, cube.name):
            tally.known -= int(np.isfinite(cube.values[month]).sum())
            tally.total -= float(np.nansum(cube.values[month]))
            cube.values[month] = np.nan
            series[month] = np.nan
    warn_of_departure(series, first, cube.variable, cube.name)


def _report(cube: Cube, stack: Stack, steps: Timeline, selection: Selection, tally: Tally) -> None:
    if cube.variable.is_summed:
        # A few months may be a dry season, so they do not speak against a publisher's unit.
        if len(cube.months) >= 12 or selection.units or not stack.units.product:
            check_level(12 * tally.mean, stack, selection, cube.variable, cube.name)
        level = f"{12 * tally.mean:,.0f} mm a year"
    else:
        level = f"{tally.mean:.1f} °C"
    warn_of_dropped(tally, cube.variable, cube.name)
    role = "" if cube.variable == PRECIPITATION else f" as {cube.variable.title}"
    note(
        f"Read {cube.name}{role}: {cube.grid.width:,} by {cube.grid.height:,} cells, "
        f"{steps.step.adjective} from {month_name(cube.months[0])} to "
        f"{month_name(cube.months[-1])}, in {selection.units or stack.units.text}; "
        f"on average {level}."
    )


def read_cube(
    source: Any, options: CubeSelection, margin: int = 0, *, variable: Variable = PRECIPITATION
) -> Cube:
    """The cells within `bbox` or around `boundary`, and `margin` more on each side.

    The `units` and `variable` of `options` must be those of the `variable` that is read. Up to
    512 MB of monthly values stay in memory; more go to a temporary file.
    """
    selection = Selection.of(options)
    polygons = None
    if selection.boundary is not None:
        polygons = read_boundary(selection.boundary, whole=selection.bbox is not None)
    with ExitStack() as opened:
        stacks = open_stacks(source, variable, selection.variable, opened)
        first = stacks[0]
        name = first.name if len(stacks) == 1 else f"{first.name} and {len(stacks) - 1:,} more"
        if not selection.allows_rotated_pole:
            refuse_rotated_pole(first.grid.crs, first.name)
        whole = _common_grid(stacks, selection.crs)
        steps = timeline(stacks, selection, variable, name)
        cropped = _cropped(whole, selection, polygons, name)
        outer = _with_margin(whole, cropped, margin)
        grid = _west_negative(cropped)
        months = range(int(steps.month[0]), int(steps.month[-1]) + 1)
        years = months[-1] // 12 - months[0] // 12 + 1
        shape = (12 * years, outer.height, outer.width)
        cube = Cube(
            name=name,
            grid=grid,
            boundary=None if polygons is None else shapes_on(polygons, grid),
            months=months,
            margin=margin,
            values=Scratch(shape, "f8" if first.is_double else "f4", IN_MEMORY_BYTES),
            units=first.units,
            variable=variable,
        )
        tally = _fill(cube, stacks, steps, whole, outer)
    if not selection.units:
        first.units.announce(name)
    refuse_impossible(tally, stacks, selection, variable, name)
    _screen(cube, first, tally)
    _report(cube, first, steps, selection, tally)
    return cube
