"""Blank cells as dry days or months, for observers who write only the rain."""

import numpy as np

from lmap.core.feedback import count, warn
from lmap.records import dates
from lmap.records.shapes import CellRange
from lmap.types import Array

# A gauge with nothing written for so many months on end was not being read.
_LONGEST_DRY_RUN = 11


def dry_blanks(block: CellRange, station: Array, values: Array) -> None:
    """Put 0 in `values` for each blank cell, unless its gauge was not being read at the time."""
    table = block.table
    when = block.when
    month = dates.month_number(when.year, when.month)
    day = dates.first_day(month) + np.maximum(when.day, 1) - 1
    is_blank = ~table.cells.filled(block.columns)
    # The keys of two stations lie further apart than any run of months.
    keys = np.broadcast_to((station.astype(np.int64) << 16) + month, values.shape)
    months = np.unique(keys)
    written = np.unique(keys[~is_blank])
    blank = np.setdiff1d(months, written)
    run = np.cumsum(np.diff(blank, prepend=blank[:1]) > 1)
    has_neighbour = np.isin(blank - 1, written) | np.isin(blank + 1, written)
    is_short = (np.bincount(run) <= _LONGEST_DRY_RUN) & (np.bincount(run, has_neighbour) > 0)
    dry_months = blank[is_short[run]]
    is_past = day < np.datetime64("today").astype(int)
    is_dry = is_blank & is_past & np.isin(keys, np.append(written, dry_months))
    values[is_dry] = 0
    table.remarks.append("blank cells as 0")
    if len(blank) and when.day.any():
        warn(
            f"{table.name} has {count(len(blank), 'month')} with nothing written. Those in runs "
            f"of a year or more stay missing, and {len(dry_months):,} became rainless. If the "
            "gauge was not read then, write a missing code in them."
        )
