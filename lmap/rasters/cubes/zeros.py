"""Zeros that stand for no value: sea written as 0, and gaps that were summed to 0.

A zero is doubted only where the cube's own climate speaks against it, so deserts and dry seasons
keep theirs. Months without rain are only named: real droughts give them too, at wet places.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lmap.core.feedback import count, some, warn
from lmap.core.plausible import DRIEST_MM
from lmap.core.windows import month_name
from lmap.rasters.cubes.scratch import Scratch
from lmap.types import Array

_EVIDENCE_MM = 300.0  # that a neighbour must have had in all, while a cell had none
_WET_YEAR_MM = 250.0
_FEWEST_YEARS = 5
_DOUBTFUL_MM = 10.0  # in the same months of the driest other year
_OTHER_GAPS = 2
_CELLS_AT_ONCE = 1 << 13


@dataclass(frozen=True, eq=False)
class _Scan:
    """Each cell's `total`, `known` months and `longest` run of zeros; and months of 0 all over."""

    total: Array
    known: Array
    longest: Array
    rainless: Array


def _scan(values: Scratch) -> _Scan:
    total = np.zeros(values.shape[1:])
    known = np.zeros(total.shape, "i2" if values.shape[0] < 2**15 else "i4")
    run = np.zeros_like(known)
    longest = np.zeros_like(known)
    rainless = np.zeros(values.shape[0], bool)
    for month in range(values.shape[0]):
        mm = values[month]
        is_zero = mm == 0
        total += np.fmax(mm, 0)
        known += mm == mm
        run += 1
        run *= is_zero
        np.maximum(longest, run, out=longest)
        rainless[month] = is_zero.any() and not (mm > 0).any()
    return _Scan(total, known, longest, rainless)


def _sea(total: Array, known: Array) -> Array:
    """The patches of cells that never have rain, and that touch a cell that is no desert."""
    never = (total == 0) & (known > 0)
    if not never.any():
        return never
    from scipy import ndimage

    wet = (total >= _EVIDENCE_MM) & (known >= 12) & (12 * total >= DRIEST_MM * known)
    around = np.ones((3, 3), bool)
    shore = never & (known >= 12) & ndimage.binary_dilation(wet, around)
    patches, _ = ndimage.label(never, around)
    return never & np.isin(patches, np.unique(patches[shore]))


def _runs(months: Array) -> list[Array]:
    return np.split(months, np.flatnonzero(np.diff(months) > 1) + 1) if len(months) else []


def _named(runs: list[Array], first: int) -> str:
    ends = ([month_name(first + int(month)) for month in run[[0, -1]]] for run in runs)
    return some((" to ".join(dict.fromkeys(pair)) for pair in ends), 12)


def _other_years(means: Array, run: Array) -> Array:
    """The area's totals over the calendar months of `run` in the other years, driest first."""
    length = min(len(run), 12)
    rest = means.copy()
    rest[run] = np.nan
    totals = sliding_window_view(rest, length)[run[0] % 12 :: 12].sum(axis=-1)
    totals = np.sort(totals[np.isfinite(totals)])
    # One or two more zeros may be other gaps; more than that are the climate.
    zeros = np.count_nonzero(totals == 0)
    return totals[zeros:] if zeros <= min(_OTHER_GAPS, len(totals) // 10) else totals


def _doubtful_runs(values: Scratch, rainless: Array) -> list[Array]:
    """The runs of months with no rain anywhere, which had rain in every other year."""
    if not rainless.any():
        return []
    means = np.full(len(rainless), np.nan)
    for month in range(len(means)):
        mm = values[month]
        if known := np.count_nonzero(mm == mm):
            means[month] = np.fmax(mm, 0).sum(dtype=float) / known
    runs = _runs(np.flatnonzero(rainless & (means == 0)))
    return [run for run in runs if (_other_years(means, run)[:1] >= _DOUBTFUL_MM).any()]


def _rainless_years(values: Scratch, suspects: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Months, rows and columns in runs of twelve zeros or more, in cells that are wet otherwise."""
    cells = np.argwhere(suspects)
    for start in range(0, len(cells), _CELLS_AT_ONCE):
        rows, columns = cells[start : start + _CELLS_AT_ONCE].T
        mm = values.series(rows, columns)
        starts = np.asarray(sliding_window_view(mm == 0, 12, axis=0).all(axis=-1))
        in_run = np.zeros(mm.shape, bool)
        for month in range(12):
            in_run[month : month + len(starts)] |= starts
        years = np.where(in_run, np.nan, mm).reshape(-1, 12, len(rows)).sum(axis=1)
        wet = (years >= _WET_YEAR_MM).sum(axis=0)
        known = np.isfinite(years).sum(axis=0)
        months, at = np.nonzero(in_run & (wet >= _FEWEST_YEARS) & (wet >= 0.75 * known))
        yield months, rows[at], columns[at]


def blank_constant_zeros(values: Scratch, name: str) -> int:
    """Make missing the cells of a temperature or PET that are 0 for good, and count the values."""
    zeros = np.zeros(values.shape[1:], int)
    for month in range(values.shape[0]):
        if (is_zero := values[month] == 0).any():
            zeros += is_zero
    if zeros.max() < 12:
        return 0
    varies = np.zeros(values.shape[1:], bool)
    for month in range(values.shape[0]):
        varies |= np.abs(values[month]) > 0
    sea = (zeros >= 12) & ~varies
    if not (sea.any() and varies.any()):
        return 0
    for month in range(values.shape[0]):
        values[month, sea] = np.nan
    warn(
        f"{name} is always 0 in {count(int(sea.sum()), 'cell')}. That looks like nodata (the sea, "
        "say) written as 0, so those cells count as missing."
    )
    return int(zeros[sea].sum())


def blank_false_zeros(values: Scratch, first: int, name: str) -> int:
    """Make them missing, with a warning, and return their number.

    `values` is (month, row, column) over whole years, from the month `first`.
    """
    scan = _scan(values)
    blanked = 0
    if (sea := _sea(scan.total, scan.known)).any():
        for month in range(values.shape[0]):
            values[month, sea] = np.nan
        blanked += int(scan.known[sea].sum())
        warn(
            f"{name} never has rain in {count(int(sea.sum()), 'cell')} beside rainy ones. That "
            "looks like nodata (the sea, say) written as 0, so those cells count as missing."
        )
    when = np.zeros(values.shape[0], bool)
    where = np.zeros(values.shape[1:], bool)
    suspects = (scan.longest >= 12) & (scan.total > _WET_YEAR_MM)
    for months, rows, columns in _rainless_years(values, suspects):
        values[months, rows, columns] = np.nan
        when[months] = True
        where[rows, columns] = True
        blanked += len(months)
    if when.any():
        warn(
            f"{name} is 0 for a year or more in {count(int(where.sum()), 'wet cell')}, within "
            f"{_named(_runs(np.flatnonzero(when)), first)}. That looks like gaps summed to 0, so "
            "those months count as missing there. Check the source."
        )
    if runs := _doubtful_runs(values, scan.rainless):
        warn(
            f"{name} is 0 everywhere in {_named(runs, first)}, when other years have rain. The "
            "zeros are kept, and will show as extreme drought. If they are gaps summed to 0, set "
            "them to nodata or leave them out with --period."
        )
    return blanked
