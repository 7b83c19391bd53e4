"""The shapes of station tables.

A shape says which columns hold rain, and to which station and date each of their cells
belongs. It returns None for a table that is not its own. To add one, write such a function and
list it in `SHAPES`; numbers, units, missing codes and duplicates are handled for it.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lmap.core.feedback import some, warn
from lmap.errors import LmapError
from lmap.records import dates, seasons, vocabulary
from lmap.records.amounts import SUSPECTS
from lmap.records.cells import Cells
from lmap.records.dated import dated_headings, dated_rows, filled_down
from lmap.records.dates import When
from lmap.records.files import Unclear, Unreadable
from lmap.records.numerals import number
from lmap.records.table import Table, only_summarises
from lmap.records.variables import rain_column, unknown_columns
from lmap.settings.records import RecordOptions
from lmap.types import Array

EVERY_COLUMN = "*"
_INITIALS = ("jfmamjjasond", "efmamjjasond")
_NONE = np.zeros((1, 1), dtype=np.int32)


@dataclass(frozen=True, eq=False)
class CellRange:
    """The cells `table.cells[:, columns]`, with `when` broadcast over them.

    With `across`, each column is a station. `total` is a column that should be each row's sum.
    """

    shape: str
    table: Table
    columns: list[int]
    when: When
    across: bool = False
    total: int | None = None


def _mostly(table: Table, at: int, test: Callable[[str], object]) -> bool:
    sample = table.sample(at)
    return 2 * sum(map(bool, map(test, sample))) >= len(sample) > 0


def _dates_the_rows(table: Table, at: int, year: int | None) -> bool:
    """Whether a column holds the values' own dates, and not some such as that of the export."""
    if not _mostly(table, at, dates.is_date):
        return False
    if year is None:
        return True
    rows = table.cells[:: len(table) // 40 + 1]
    agree = [row[year][-2:] in row[at] or row[at].isdecimal() for row in rows]
    return 2 * sum(agree) > len(agree)


def time_columns(table: Table) -> dict[str, int]:
    """The columns that date each row, by role."""
    found = {role: table.find(role) for role in ("year", "month", "day", "day_of_year", "date")}
    if len(table.having("day")) > 1:  # the days on which extremes fell
        found["day"] = None
    times = {role: at for role, at in found.items() if at is not None}
    if "year" in times:  # the annual total may be headed Year as well
        times["year"] = min(table.having("year"))
    if "date" in table.fixed:
        return {"date": times["date"]}
    for role in () if {"year", "month", "day"} <= set(times) else ("date", "day", "month"):
        if role in times and _dates_the_rows(table, times[role], times.get("year")):
            return {"date": times[role]}
    if "year" not in times:
        kept = ("date", "month", "day") if "month" in times else ("date", "day_of_year")
        return {role: times[role] for role in kept if role in times}
    date = times.pop("date", None)
    if date is not None and _mostly(table, date, lambda text: dates.whole(text, 1, 31)):
        times |= {"day": date} if vocabulary.key(table.headings[date]) == "date" else {}
    if "month" in times and "day" in times:
        times.pop("day_of_year", None)
    return times


def _down(values: Array) -> Array:
    return values[:, None]


def _counts_leap_day(table: Table, year: Array, day: Array, columns: list[int]) -> bool:
    """Whether day 60 is 29 February in every year, so that common years have none, but a 366."""
    if table.layout.days_in_year:
        return table.layout.days_in_year == 366
    is_common = dates.days_in(dates.month_number(year, 2)) == 28

    def has_value(number_of_day: int) -> bool:
        rows = np.flatnonzero(day[:, 0] == number_of_day)
        cells = table.cells.part(rows)[:, columns]
        chosen = np.broadcast_to(is_common[rows] if len(year) > 1 else is_common, cells.shape)
        return any(0 <= number(cell) < 99 for cell in set(cells[chosen]))

    if has_value(60):
        return False
    is_listed = ((day == 60) & is_common).any()
    return has_value(366) or (has_value(59) and has_value(61) and not (is_listed or has_value(365)))


def _from_day_of_year(table: Table, year: Array, day: Array, columns: list[int]) -> When:
    counted_in = year
    if _counts_leap_day(table, year, day, columns):
        counted_in = np.full((1, 1), 2000)
        table.remarks.append("366 days in every year")
    elif table.layout.days_in_year == 365:
        counted_in = np.full((1, 1), 2001)
    days = dates.first_day(dates.month_number(counted_in, 1)) + day - 1
    # Day 366 of a common year becomes 32 December, which is no date.
    months = np.minimum(dates.month_of_day(days), dates.month_number(counted_in, 12))
    return When(year, months % 12 + 1, days - dates.first_day(months) + 1)


def _rows_when(
    table: Table,
    times: dict[str, int],
    columns: list[int],
    options: RecordOptions,
    year: Array = _NONE,
) -> When:
    """`year` is that of each column, where the rows have none."""
    if "date" in times:
        when = dates.dates(table, times["date"], options.date_order)
        return When(_down(when.year), _down(when.month), _down(when.day))
    read = {"year": dates.year_in, "month": dates.month_in}
    parts = {
        role: _down(dates.integers(table, at, read.get(role, lambda t: dates.whole(t, 1, 366))))
        for role, at in times.items()
    }
    if "year" in parts:
        year = dates.with_centuries(parts["year"], table.name)
    if "day_of_year" in parts:
        return _from_day_of_year(table, year, parts["day_of_year"], columns)
    return When(year, parts.get("month", _NONE), parts.get("day", _NONE))


def _dated(
    table: Table,
    times: dict[str, int],
    columns: list[int],
    options: RecordOptions,
    *,
    described: bool = False,
    ragged: bool = False,
    year: Array = _NONE,
) -> tuple[Table, When]:
    for role in list(times)[:-1]:
        table = filled_down(table, times[role])
    table = dated_rows(table, times, columns, described=described)
    if not len(table):
        raise Unreadable(f"{table.name} has headings but no dated rows under them.")
    table.check_widths(ragged=ragged)
    return table, _rows_when(table, times, columns, options, year)


def _in_dekads(table: Table, when: When) -> tuple[Table, When]:
    """With each row on the first day of its dekad, be that counted in the month or the year."""
    if len(np.unique(when.day)) > 1:  # its dates say so already
        return table, when
    at = table.having("dekad")[0]
    month, third = np.divmod(
        _down(dates.integers(table, at, lambda t: dates.whole(t, 1, 36))) - 1, 3
    )
    return table, When(when.year, when.month if when.month.any() else month + 1, 10 * third + 1)


def _calendar_dated(
    table: Table, times: dict[str, int], columns: list[int], options: RecordOptions, **how: Any
) -> tuple[Table, When]:
    """For shapes in which each row says its own month, or has none."""
    water, dekad = table.find("water_year"), table.find("dekad")
    by_month = "day" not in times and {"year", "date"} & set(times)
    if dekad is not None and by_month and _mostly(table, dekad, lambda t: dates.whole(t, 1, 36)):
        return _in_dekads(*_dated(table, times | {"dekad": dekad}, columns, options, **how))
    if water is not None and not {"year", "date"} & set(times):
        times = {"year": water, **times}
    if not {"year", "date"} & set(times) or ("day" in times and "month" not in times):
        raise Unreadable(
            f"{table.name} needs a date, or a year and a month; it has {some(table.headings, 12)}. "
            "Name them with --columns year=HEADING,month=HEADING."
        )
    table, when = _dated(table, times, columns, options, **how)
    year = times.get("year")
    if year is not None and (year == water or any(map(dates.spans_years, table.sample(year)))):
        if len(times) > 1:
            raise table.error(0, year, "a water year. Give each month its calendar year instead.")
        warn(f"{table.name} has totals of water years, each now under the first year of its label.")
    return table, when


def _numbered(table: Table, least: int, most: int, prefixes: str) -> dict[int, int]:
    """The columns of a series such as d1, d2, ... by number, if it runs from 1 to `least`."""
    groups: dict[tuple[str, ...], dict[int, int]] = defaultdict(dict)
    for at, heading in enumerate(table.headings):
        *before, last = [w for w in vocabulary.words(heading) if w not in ("mm", "inches")] or [""]
        known = (w in prefixes.split() or vocabulary.is_rain_word(w) for w in before)
        if last.isdecimal() and len(last) < 4 and all(known):
            groups[tuple(before)][int(last)] = at
    found = [g for g in groups.values() if set(range(1, least + 1)) <= set(g) and max(g) <= most]
    return found[0] if len(found) == 1 else {}


def _total_column(table: Table, columns: list[int]) -> int | None:
    names = ("total", "annual", "anual", "ann", "sum", "suma", "soma", "totalanual", "annualtotal")
    keys = {vocabulary.bare_key(h): at for at, h in enumerate(table.headings) if at not in columns}
    return next((keys[name] for name in names if name in keys), None)


def day_columns(table: Table, options: RecordOptions) -> CellRange | None:
    days = dict(enumerate(table.spread.get("days", ()), 1))
    days = days or _numbered(table, 31, 31, "d day dia value valor val v p pp x")
    times = {role: at for role, at in time_columns(table).items() if role != "day"}
    if not days or list(times) in ([], ["year"]):
        return None
    columns = list(days.values())
    table, when = _calendar_dated(table, times, columns, options, ragged=True)
    # The numbers are those of 31 stations if the rows are days, or 31 April is often wet.
    short = dates.days_in(dates.month_number(when.year, when.month))[:, 0] < 31
    last = np.array([number(cell) for cell in table.cells[short, days[31]]])
    wet = ((last > 0) & ~np.isin(last, SUSPECTS)).sum()
    sure = (
        table.spread or table.having("station") or seasons.is_part_of_year(table.headings[days[31]])
    )
    if len(np.unique(when.day)) > 4 or (wet > 1 + short.sum() / 10 and not sure):
        return None
    when = replace(when, day=np.array([list(days)]))
    total = _total_column(table, columns)
    return CellRange("a row per month with a column per day", table, columns, when, total=total)


def dekad_columns(table: Table, options: RecordOptions) -> CellRange | None:
    times = time_columns(table)
    given = table.spread.get("dekads", [])
    three = given if len(given) == 3 else seasons.thirds_of_month(table.headings)
    if set(times) in ({"year", "month"}, {"date"}) and three:
        table, when = _dated(table, times, three, options)
        if not when.month.all() or len(np.unique(when.day)) > 4:
            return None
        when, total = replace(when, day=np.array([[1, 11, 21]])), _total_column(table, three)
        return CellRange("a row per month with a column per dekad", table, three, when, total=total)
    first = table.layout.first_month - 1
    found = {at: ((first + step // 3) % 12 + 1, step % 3 + 1) for step, at in enumerate(given)}
    found = found if len(given) == 36 else seasons.dekad_columns(table.headings)
    if list(times) != ["year"] or not found:
        return None
    columns, (months, thirds) = list(found), np.array(list(found.values())).T
    table, when = _dated(table, times, columns, options)
    order = list(dict.fromkeys(months.tolist()))
    shifts = np.broadcast_to(_year_shifts(table, times["year"], order, options), (1, len(order)))
    year = when.year + shifts[:, [order.index(month) for month in months]]
    when = When(year, months[None], 10 * thirds[None] - 9)
    total = _total_column(table, columns)
    return CellRange("a row per year with a column per dekad", table, columns, when, total=total)


def _month_columns(table: Table) -> dict[int, int]:
    """The month of each column that has one."""
    if given := table.spread.get("months"):
        named = [vocabulary.month_of(table.headings[at]) or 0 for at in given]
        counted = [(table.layout.first_month - 1 + step) % 12 + 1 for step in range(12)]
        return dict(zip(given, named if all(named) else counted, strict=True))
    found = {
        at: m for at, heading in enumerate(table.headings) if (m := vocabulary.month_of(heading))
    }
    if len(found) > 5 or (len(found) > 1 and set(unknown_columns(table)) <= set(found)):
        return found
    letters = "".join(h.lower() if len(h) == 1 else " " for h in table.headings)
    for initials in _INITIALS:
        for first in range(12):
            if (start := letters.find(initials[first:] + initials[:first])) >= 0:
                return {start + step: (first + step) % 12 + 1 for step in range(12)}
    numbered = _numbered(table, 12, 13, "m month mes value valor val v p pp x")
    return {at: month for month, at in numbered.items() if month < 13}


def _year_shifts(table: Table, year: int, months: list[int], options: RecordOptions) -> Array:
    """What to add to each row's year, for each month column."""
    spans = any(map(dates.spans_years, table.sample(year)))
    turned = months[0] > months[-1] and all(np.diff(months) % 12 == 1)
    how = "start" if spans else options.water_year
    if not turned:
        if (spans or table.roles[year] == "water_year") and options.water_year != "calendar":
            problem = "a water year, so put the month columns in the order of that year."
            raise table.error(0, year, problem)
        return _NONE
    if how is None:
        raise LmapError(
            f"{table.name} has months that run past December, so its years may be water years. "
            "Give --water-year start if each row is under the year of its first month, end if "
            "under that of its last, or calendar if all its months are of that year."
        )
    if how == "calendar":
        return _NONE
    table.remarks.append(f"water years, under the year of their {how}")
    return (np.array([months]) < months[0]) - np.int64(how == "end")


def month_columns(table: Table, options: RecordOptions) -> CellRange | None:
    times, year = time_columns(table), table.find("water_year")
    if list(times) == ["date"] and _mostly(table, times["date"], dates.year_in):
        times = {"year": times["date"]}
    if not times and year is not None:
        times = {"year": year}
    if "year" not in times or not (found := _month_columns(table)):
        return None
    # After all twelve, a column headed months only counts them.
    if "month" in times and (len(found) < 12 or times.pop("month") < max(found)):
        return None
    columns, months = list(found), list(found.values())
    if len(set(months)) < len(months):
        raise LmapError(f"{table.name} has two columns for one month. Keep only those of rain.")
    if len(months) < 12:
        warn(f"{table.name} has columns for only {len(months)} months; the others are missing.")
    table, when = _dated(table, times, columns, options)
    shifts = _year_shifts(table, times["year"], months, options)
    when = When(when.year + shifts, np.array([months]), when.day)
    shape = f"a row per {'day' if 'day' in times else 'year'} with a column per month"
    return CellRange(shape, table, columns, when, total=_total_column(table, columns))


def date_columns(table: Table, options: RecordOptions) -> CellRange | None:
    times, columns = time_columns(table), dated_headings(table.headings)
    columns = table.spread.get("years", columns)
    if {"year", "date"} & set(times) or not columns:
        return None
    heads = np.array([[table.headings[at].lstrip("X")] for at in columns], dtype=object)
    if table.spread:
        heads[:, 0] = [re.sub(r"^\D*(\d{4})\D*$", r"\1", heading) for heading in heads[:, 0]]
    lines = np.full(len(heads), table.lines[0] - 1 if len(table) else 1)
    across = replace(table, headings=["a heading"], cells=Cells.of(heads), lines=lines)
    top = dates.dates(across, 0, options.date_order)
    if not times:
        sums = np.array([only_summarises(cell) for cell in table.cells[:, 0]], dtype=bool)
        table.remarks.extend(f"{cell} is not a station" for cell in table.cells[sums, 0])
        table = table.rows(~sums)
        table.check_widths()
        when = When(top.year[None], top.month[None], top.day[None])
        return CellRange("a row per station with a column per date", table, columns, when)
    if top.month.any():
        return None
    table, when = _dated(table, times, columns, options, year=top.year[None])
    step = "day" if when.day.any() else "month"
    return CellRange(f"a row per {step} with a column per year", table, columns, when)


def _check_stations(table: Table, columns: list[int], times: dict[str, int]) -> None:
    """Refuse columns that cannot be stations, as reading them so would give wrong numbers."""
    headings = [table.headings[at] for at in columns]
    if sum(bool(vocabulary.month_of(heading)) for heading in headings) > 5:
        raise LmapError(
            f"{table.name} has a column per month, so its rows need a year, not a date."
        )
    if len(headings) > 2 and 2 * len(set(headings)) <= len(headings):
        raise Unclear(
            f"{table.name} repeats its headings ({some(dict.fromkeys(headings), 3)}), so its "
            "columns are not a station each."
        )
    parts = [heading for heading in headings if seasons.is_part_of_year(heading)]
    if 2 * len(parts) > len(headings):
        raise Unreadable(
            f"{table.name} has columns such as {some(parts, 4)}, which are parts of a year and not "
            "stations. lmap needs a total for each day, dekad, month or year."
        )
    yearly = len(times) == 1 and _mostly(table, next(iter(times.values())), dates.year_in)
    if yearly and len(columns) in (12, 13):
        warn(
            f"{table.name} was read as annual totals at the stations {some(headings, 3)}. If "
            "these are months, head them Jan to Dec."
        )


def rain_columns(table: Table, options: RecordOptions) -> CellRange | None:
    """A row per date: either one column of rain, or one for each station."""
    times = time_columns(table)
    if not times and table.find("water_year") is None:
        return None
    every = (options.columns or {}).get("precipitation") == EVERY_COLUMN or bool(table.spread)
    rain = None if every else rain_column(table, times)
    if rain is not None:
        table, when = _calendar_dated(table, times, [rain], options)
        table.remarks.append(f"rain in {table.headings[rain] or f'column {rain + 1}'}")
        return CellRange("a row per date", table, [rain], when)
    # Stations may be called X, Alt or Norte; only a pair of coordinates is taken as such.
    placed = {"lon", "lat"} <= set(table.roles) or bool(table.having("station"))
    roles = () if placed else ("x", "y", "elevation", "lon", "lat")
    columns = sorted(unknown_columns(table) + [at for role in roles for at in table.having(role)])
    remarks = re.compile(r"(notes?|notas?|remarks?|comments?|comentarios?|obs|observac\w+)")
    columns = [at for at in columns if not remarks.fullmatch(vocabulary.key(table.headings[at]))]
    columns = table.spread.get("stations", columns)
    if not every:
        _check_stations(table, columns, times)
    table, when = _calendar_dated(table, times, columns, options, described=True)
    read = {*columns, *times.values()}
    if left := [heading for at, heading in enumerate(table.headings) if heading and at not in read]:
        table.remarks.append(f"not stations: {some(left)}")
    return CellRange("a column per station", table, columns, when, across=True) if columns else None


# By the key under which a layout lists the columns of values, in the order in which they are tried.
SHAPES: dict[str, Callable[[Table, RecordOptions], CellRange | None]] = {
    "dekads": dekad_columns,
    "days": day_columns,
    "months": month_columns,
    "years": date_columns,
    "stations": rain_columns,
}
