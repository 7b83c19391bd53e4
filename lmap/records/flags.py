"""What agencies' flags and counts of days do to the values beside them."""

import re

import numpy as np

from lmap.core.feedback import count, warn
from lmap.core.variables import PRECIPITATION
from lmap.errors import LmapError
from lmap.records import dates
from lmap.records.layout import FlagCodes, run_of
from lmap.records.marks import OWN_CELL, flag_in, is_among
from lmap.records.shapes import CellRange
from lmap.records.table import column_of
from lmap.records.vocabulary import bare_key, key
from lmap.types import Array


def flag_columns(block: CellRange, name: str) -> list[int] | None:
    """The flags of each column of values, by their key in a layout. None if there are none.

    The key is a heading, in which {} stands for that of the values, or a column's number, or a
    distance from the values such as +1, or as many columns as hold values, such as 4,7,11.
    """
    table = block.table
    if name in OWN_CELL:
        return block.columns
    if len(listed := run_of((name,), len(table.headings))) > 1:
        if len(listed) != len(block.columns) or max(map(int, listed)) > table.cells.shape[1]:
            raise LmapError(
                f"{table.layout.where('flags', name)}: these must be one column of {table.name} "
                f"for each of its {len(block.columns)} columns of values."
            )
        return [int(column) - 1 for column in listed]
    if re.fullmatch(r"[+-]\d{1,5}", name):
        columns = [at + int(name) for at in block.columns]
        return columns if 0 <= min(columns) <= max(columns) < table.cells.shape[1] else None
    if "{}" not in name:
        # One column of flags beside several variables is the rain's.
        if table.variable != PRECIPITATION and table.variable.name in table.fixed:
            return None
        at = column_of(table.headings, int(name) if name.isdecimal() else name)
        if at is not None and block.across and len(block.columns) > 1:
            raise LmapError(
                f"{table.layout.where('flags', name)}: this one column would flag every station. "
                'List the column of each, in their order, as in "4,7,11" = {...}, or give their '
                'distance from the values, as in "+2" = {...}.'
            )
        return None if at is None else [at] * len(block.columns)
    keys = {bare_key(heading): at for at, heading in reversed([*enumerate(table.headings)])}
    names = [key(name.replace("{}", bare_key(table.headings[at]))) for at in block.columns]
    return [keys[name] for name in names] if keys.keys() >= set(names) else None


def _flagged(block: CellRange) -> dict[str, Array]:
    """Which of the block's cells have a flag of each meaning in `FlagCodes`."""
    table = block.table
    layout = table.layout
    shape = (len(table), len(block.columns))
    flagged = {meaning: np.zeros(shape, dtype=bool) for meaning in FlagCodes.model_fields}
    for name, meanings in layout.flags.items():
        if (columns := flag_columns(block, name)) is None:
            if layout.is_given and not layout.recognise and table.variable == PRECIPITATION:
                raise LmapError(f"{layout.where('flags', name)}: {table.name} has no such column.")
            continue
        codes, texts = table.cells.distinct(columns)
        if name in OWN_CELL:
            texts = np.array([flag_in(text) for text in texts], dtype=object)
        for meaning, listed in meanings:
            if listed:
                is_listed = np.array([is_among(text, listed) for text in texts], dtype=bool)
                if meaning == "keep":
                    is_listed |= (texts == "") & (name in OWN_CELL)
                    flagged["reject"] |= ~is_listed[codes]
                flagged[meaning] |= is_listed[codes]
    return flagged


def _never_measured(uncertain: Array, accumulated: Array, keys: Array) -> Array:
    """The uncertain days whose run does not end in an accumulated total."""
    days = np.unique(keys[uncertain])
    last = np.diff(days, append=days[-1] + 2) > 1
    run: Array = np.cumsum(last) - last
    measured = np.isin(days[last] + 1, keys[accumulated])[run]
    return np.asarray(uncertain & ~np.isin(keys, days[measured]))


def drop_unsound(block: CellRange, values: Array) -> dict[str, Array]:
    """Make the values missing that are flagged as unsound, and give the cells of each flag."""
    table = block.table
    flagged = _flagged(block)
    if (unsound := flagged["reject"] & np.isfinite(values)).any():
        counted = count(int(unsound.sum()), "value")
        if table.variable != PRECIPITATION:
            counted += f" of {table.variable.title}"
        publisher = table.layout.publisher or "the file"
        warn(f"{table.name}: {publisher} flags {counted} as unsound, now missing.")
        values[unsound] = np.nan
    return flagged


def apply_flags(
    block: CellRange, values: Array, pending: Array, day: Array | None, station: Array
) -> dict[str, Array]:
    """Change `values` where a flag overrules them, and give the marks of totals of several days.

    `day` is the period of each value, if they are daily.
    """
    table = block.table
    if not (table.layout.flags or table.having("span") or pending.any()):
        return {}
    flagged = drop_unsound(block, values)
    found = {}
    values[flagged["trace"] & ~flagged["reject"] & ~(values > 0)] = 0
    values[flagged["unread"] & (values == 0)] = np.nan
    if day is None:
        return {}
    accumulated, uncertain = flagged["accumulated"], flagged["uncertain"] & ~(values > 0)
    ends = accumulated
    if table.layout.is_given and not table.layout.recognise:
        # A day with this flag and no value is covered by the next value, flagged or not.
        uncertain |= accumulated & np.isnan(values)
        ends = accumulated | (values > 0)
    if uncertain.any():
        keys = np.broadcast_to((station.astype(np.int64) << 24) + day, values.shape)
        lost = _never_measured(uncertain, ends & np.isfinite(values), keys)
        values[uncertain] = np.where(lost, np.nan, 0)[uncertain]
    if (at := table.find("span")) is not None:
        found["span"] = dates.integers(table, at, lambda text: dates.whole(text, 1, 9999))[:, None]
    elif accumulated.any():
        # The number of days is not given, so a total on the 1st began in the month before.
        found["span"] = np.where(accumulated & (block.when.day == 1), 2, 1)
    pending = pending | uncertain | (accumulated & (values == 0))
    return found | ({"pending": pending} if pending.any() else {})
