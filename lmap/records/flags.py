"""What agencies' flags and counts of days do to the values beside them."""

import re

import numpy as np

from lmap.core.feedback import count, warn
from lmap.core.variables import PRECIPITATION
from lmap.records import dates
from lmap.records.agencies import Flag
from lmap.records.layouts import CellRange
from lmap.records.vocabulary import bare_key
from lmap.types import Array


def _flagged(block: CellRange) -> dict[Flag, Array]:
    """Which of the block's cells have each flag."""
    table = block.table
    found = {flag: np.zeros((len(table), len(block.columns)), dtype=bool) for flag in Flag}
    if not table.agency.flags:
        return found
    keys = [bare_key(heading) for heading in table.headings]
    for heading, meanings in table.agency.flags.items():
        names = [heading.format(keys[at]) for at in block.columns]
        if set(names) <= set(keys):
            codes, texts = table.cells.distinct([keys.index(name) for name in names])
            for pattern, flag in meanings.items():
                matches = [bool(re.fullmatch(pattern, text, re.I)) for text in texts]
                found[flag] |= np.array(matches, dtype=bool)[codes]
    return found


def _never_measured(uncertain: Array, accumulated: Array, keys: Array) -> Array:
    """The uncertain days whose run does not end in an accumulated total."""
    days = np.unique(keys[uncertain])
    last = np.diff(days, append=days[-1] + 2) > 1
    run: Array = np.cumsum(last) - last
    measured = np.isin(days[last] + 1, keys[accumulated])[run]
    return np.asarray(uncertain & ~np.isin(keys, days[measured]))


def drop_unsound(block: CellRange, values: Array) -> dict[Flag, Array]:
    """Make the values missing that are flagged as unsound, and give the cells of each flag."""
    table = block.table
    flagged = _flagged(block)
    if (unsound := flagged[Flag.UNSOUND] & np.isfinite(values)).any():
        number = count(int(unsound.sum()), "value")
        if table.variable != PRECIPITATION:
            number += f" of {table.variable.title}"
        warn(f"{table.name}: {table.agency.name} flags {number} as unsound, now missing.")
        values[unsound] = np.nan
    return flagged


def apply_flags(
    block: CellRange, values: Array, pending: Array, day: Array | None, station: Array
) -> dict[str, Array]:
    """Change `values` where a flag overrules them, and give the marks of totals of several days.

    `day` is the period of each value, if they are daily.
    """
    table = block.table
    if not (table.agency.flags or table.having("span") or pending.any()):
        return {}
    flagged = drop_unsound(block, values)
    found = {}
    values[flagged[Flag.UNREAD] & (values == 0)] = np.nan
    if day is None:
        return {}
    accumulated, uncertain = flagged[Flag.ACCUMULATED], flagged[Flag.UNCERTAIN] & ~(values > 0)
    if uncertain.any():
        keys = np.broadcast_to((station.astype(np.int64) << 24) + day, values.shape)
        lost = _never_measured(uncertain, accumulated & np.isfinite(values), keys)
        values[uncertain] = np.where(lost, np.nan, 0)[uncertain]
    if (at := table.find("span")) is not None:
        found["span"] = dates.integers(table, at, lambda text: dates.whole(text, 1, 9999))[:, None]
    elif accumulated.any():
        # The number of days is not given, so a total on the 1st began in the month before.
        found["span"] = np.where(accumulated & (block.when.day == 1), 2, 1)
    pending = pending | uncertain | (accumulated & (values == 0))
    return found | ({"pending": pending} if pending.any() else {})
