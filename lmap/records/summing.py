"""A short cut for large daily tables: the months that need no decision are summed at once.

Such a month has each of its days just once, and no impossible value. The days of all other
months stay as they are, for `Merger`, so the short cut changes no result.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lmap.core.plausible import MOST_MM
from lmap.records import dates
from lmap.records.readings import DAY, MONTH, SAMPLE_SIZE, known_values
from lmap.types import Array

FEWEST_VALUES = 250_000
_SLAB = 250_000
# A day adds this, and 2^(day - 1), to its month's tally. n powers of two add up to 2^n - 1 only
# if they all differ, so the tally of a whole month of n days is n _COUNTED + 2^n - 1.
_COUNTED = 1 << 40


def _slabs(values: Array, *others: Array) -> Iterator[list[Array]]:
    """Some rows at a time of `values` (rows, columns), and of arrays that broadcast over it."""
    height = max(1, _SLAB // values.shape[1])
    for start in range(0, len(values), height):
        rows = slice(start, start + height)
        yield [values[rows], *(array[rows] if len(array) > 1 else array for array in others)]


def sample_of_days(values: Array, station: Array, day: Array, line: Array) -> pd.DataFrame:
    chosen = np.random.default_rng(0).integers(values.size, size=SAMPLE_SIZE)
    cells = np.unravel_index(chosen, values.shape)
    station, day, line = (np.broadcast_to(a, values.shape)[cells] for a in (station, day, line))
    return known_values(values[cells], step=DAY, station=station, period=day, line=line)


def with_whole_months(values: Array, station: Array, day: Array, line: Array) -> pd.DataFrame:
    """The rows of `Readings` for daily `values` (rows, columns) in mm. The rest broadcast."""
    first_day = int(day.min())
    calendar = np.arange(first_day, int(day.max()) + 1)
    month_of = dates.month_of_day(calendar)
    tally_of = _COUNTED + (1 << (calendar - dates.first_day(month_of)))
    months = np.arange(month_of[0], month_of[-1] + 1)
    size = (int(station.max()) + 1) * len(months)
    if size > values.size:  # so sparse that few months can be whole
        return known_values(values, step=DAY, station=station, period=day, line=line)

    def keys(stations: Array, days: Array) -> Array:
        place = stations.astype(np.int64) * len(months)
        return np.asarray(place + (month_of[days - first_day] - months[0]))

    sums = np.zeros(size)
    tallies = np.zeros(size, dtype=np.int64)
    first_lines = np.zeros(size, dtype=np.int32)
    for mm, stations, days, lines in _slabs(values, station, day, line):
        is_known = ~np.isnan(mm)
        key = np.broadcast_to(keys(stations, days), mm.shape)[is_known]
        tally = np.broadcast_to(tally_of[days - first_day], mm.shape)[is_known]
        is_first = tally == _COUNTED + 1
        first_lines[key[is_first]] = np.broadcast_to(lines, mm.shape)[is_known][is_first]
        mm = mm[is_known]
        tally[(mm < 0) | (mm > MOST_MM["day"])] = 32 * _COUNTED
        np.add.at(sums, key, mm)
        np.add.at(tallies, key, tally)
    lengths = dates.days_in(months).astype(np.int64)
    is_whole = tallies.reshape(-1, len(months)) == lengths * _COUNTED + (1 << lengths) - 1
    frames = []
    is_left = ~is_whole.ravel() & (tallies > 0)
    for mm, stations, days, lines in _slabs(values, station, day, line) if is_left.any() else ():
        left = np.where(is_left[keys(stations, days)], mm, np.nan)
        frames.append(known_values(left, step=DAY, station=stations, period=days, line=lines))
    whole = known_values(
        np.where(is_whole, np.round(sums, 8).reshape(is_whole.shape), np.nan),
        step=MONTH,
        station=np.arange(len(is_whole))[:, None],
        period=months,
        line=first_lines.reshape(is_whole.shape),
    )
    return pd.concat([*frames, whole], ignore_index=True)
