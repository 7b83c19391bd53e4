"""Finding the headings and the dated rows of a table of series."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from lmap.core.feedback import count
from lmap.records import dates
from lmap.records.files import Unclear, Unreadable
from lmap.records.numerals import number
from lmap.records.sheets import Sheet
from lmap.records.table import (
    MOST_TITLE_ROWS,
    Table,
    agency_table,
    heading_score,
    is_summary,
    under,
)
from lmap.records.vocabulary import MONTHS, TIME_ROLES, is_heading, key, month_of, role_of
from lmap.types import Array

_PLACING = ("lon", "lat", "x", "y", "elevation")
_MONTH_HEADINGS = list({month: name for name, month in MONTHS.items()}.values())


def _is_year(text: str) -> bool:
    return dates.year_in(text) is not None


def _is_time(text: str) -> bool:
    return dates.is_date(text) or _is_year(text) or dates.month_in(text) is not None


def _is_written_date(text: str) -> bool:
    """A date or year that is unlikely to be a station's number."""
    if text.isdecimal():
        return len(text) in (4, 8) and dates.is_date(text)
    return np.isnan(number(text)) and (dates.is_date(text) or dates.spans_years(text))


def dated_headings(headings: list[str]) -> list[int]:
    """The columns that are headed by a date or a year. R puts an X before them."""
    return [at for at, heading in enumerate(headings) if _is_written_date(heading.lstrip("X"))]


def _time_column(cells: Array, columns: Mapping[str, str]) -> int | None:
    """Where this row, if it is a row of headings, has its date, year or month."""
    named = {key(columns[role]) for role in TIME_ROLES if role in columns} - {""}
    for at, cell in enumerate(cells[:60]):
        if not cell or cell[0].isdigit() or not (cells[:at].any() or cells[at + 1 :].any()):
            continue
        if key(cell) in named or (is_heading(cell) and role_of(cell) in TIME_ROLES):
            return at
    return None


def _heading_row(sheet: Sheet, columns: Mapping[str, str]) -> int | None:
    """The first row with a heading of time over a run of times."""
    cells = sheet.cells
    below: dict[int, int] = {}
    row = at = -1
    for index, found in enumerate(cells[:MOST_TITLE_ROWS]):
        column = _time_column(found, columns)
        if column is not None and not (below and (found == cells[row]).all()):
            # Under the headings, a row of units may say yyyy or year as well.
            adjacent = index == row + 1 > 0 and sheet.widths[row] == sheet.widths[index]
            if not (adjacent and heading_score(cells[row]) > heading_score(found)):
                row, at, below[index] = index, column, 0
        elif below:
            below[row] += any(map(_is_time, found[max(at - 1, 0) : at + 1]))
            if below[row] == 3:
                return row
    return max(reversed(below), key=below.__getitem__, default=None)


def _yearless_heading_row(sheet: Sheet) -> int | None:
    """The headings of a table with days or months but no years, as on the page of a yearbook."""
    top = sheet.cells[:MOST_TITLE_ROWS, :60].tolist()
    for row, cells in enumerate(top[:-1]):
        under_first = next(filter(None, top[row + 1]), "")
        if dates.is_date(under_first) and role_of(next(filter(None, cells), "")) != "station":
            return None
        roles = [role_of(cell) if is_heading(cell) else None for cell in cells]
        if "day" in roles:
            below = [later[roles.index("day")] for later in top[row + 1 : row + 5]]
            if any(dates.whole(cell, 1, 31) for cell in below):
                return row
        has_months = len({month_of(cell) for cell in cells} - {None}) == 12
        has_days = set(map(str, range(1, 32))) <= set(cells)
        if {"station", "name"} & set(roles) and (has_months or has_days):
            return row
    return None


def _unheaded(sheet: Sheet, first: int) -> list[str]:
    """Headings for rows that have none, where their shape leaves no doubt."""
    cells, width = sheet.cells[first : first + 400], int(sheet.widths[first:].max())
    while not cells[:, width - 1].any():
        width -= 1

    def counts(at: int, most: int) -> bool:
        seen = {dates.whole(cell, 1, most) for cell in cells[:, at]} if at < width else {None}
        repeats = len({tuple(row) for row in cells[:, :at]}) < len(cells)
        return None not in seen and len(seen) > 1 and repeats

    second = all(map(_is_written_date, cells[:, 1])) and len({*cells[:, 0]}) < len({*cells[:, 1]})
    found = [] if _is_written_date(cells[0, 0]) and not second else ["station"]
    found.append("year" if _is_year(cells[0, len(found)]) else "date")
    if found[-1] == "year":
        found += ["month"] * counts(len(found), 12)
        found += ["day"] * (found[-1] == "month" and counts(len(found), 31))
    left = width - len(found)
    if left == 1:
        return [*found, "precipitation"]
    if found == ["year", "month", "day"] and left == 3:  # RClimDex
        return [*found, "precipitation", "tmax", "tmin"]
    if found[-1] == "year" and left in (12, 13):
        return [*found, *_MONTH_HEADINGS, "total"][:width]
    if found[-1] == "month" and left == 31:
        return [*found, *(f"day {day}" for day in range(1, 32))]
    return [*found, *[""] * left]


def _shifted_ids(sheet: Sheet, described: int, width: int) -> Table | None:
    """The table under a row of ids that lacks a cell over the dates, as R and CPT write it."""
    for row in range(described - 1, max(described - 3, -1), -1):
        cells = sheet.cells[row]
        if role_of(cells[0]) in ("name", "station"):
            continue
        if cells[:width].all() and not cells[width:].any() and ":" not in "".join(cells):
            return replace(under(sheet, row), headings=["date", *cells[:width]])
        break
    return None


def _by_first_column(sheet: Sheet, columns: Mapping[str, str]) -> Table | None:
    """A table in which no heading means time: dates are along its top or down its side."""
    top = sheet.cells[:MOST_TITLE_ROWS]
    numbered = any(columns.get(role, "").isdecimal() for role in TIME_ROLES)
    placed = False
    for row, cells in enumerate(top):
        placed |= role_of(cells[0]) in _PLACING
        # Under rows of coordinates, 198101 is no station's number.
        leading = _is_written_date(cells[0]) or (placed and dates.is_date(cells[0]))
        roles = {role_of(cell) for cell in cells[:60] if is_heading(cell)}
        if roles & {"station", "name"} and _is_time(cells[-1] or cells[-2]):
            along = cells[dated_headings(list(cells))]
            down = any(_is_written_date(cell) for cell in top[row + 1 :, 0])
            if len(along) > 1 and not (down and all(map(str.isdecimal, along))):
                return under(sheet, row)
        is_comment = cells[0].startswith("#") and any(np.isfinite(number(c)) for c in cells[:60])
        if ({"lon", "lat"} <= roles or {"x", "y"} <= roles) and not is_comment:
            return None
        started = leading or _is_written_date(cells[1]) or (numbered and any(map(_is_time, cells)))
        amounts = np.isfinite([number(cell) for cell in cells[1:40]]).any()
        if not started or is_heading(cells[0]) or (not cells[0] and amounts):
            continue
        if leading or amounts:
            break
    else:
        return None
    filled = np.asarray(top[:row, 1:].astype(bool).sum(axis=1))
    dated = [at == 0 or cell[:1].isdigit() for at, cell in enumerate(top[row:, 0])]
    rows_below = top[row:][dated] if leading else top[row:]
    width = int(rows_below[:, 1:].astype(bool).any(axis=0).sum())
    full = [at for at in range(row) if filled[at] == width and not top[at, 0].endswith(":")]
    if sheet.separator == " ":  # a title has words enough to look like headings
        full = [at for at in full if is_heading(top[at, 0])]
    placing = [at for at in full if role_of(top[at, 0]) in _PLACING]
    if placing and (ids := _shifted_ids(sheet, placing[0], width)):
        return ids
    # Coordinates are never ids, though they may be all that stands over the values.
    if placing and not (full := [at for at in full if at not in placing]):
        raise Unreadable(f"{sheet.name} has coordinates over its values, but no row of ids.")
    if full:
        order = {"station": 0, None: 1, "name": 2}
        table = under(sheet, min(reversed(full), key=lambda at: order.get(role_of(top[at, 0]), 3)))
        if leading:
            table = replace(table, headings=["date", *table.headings[1:]])
        return table
    headings = [""] * int(sheet.widths[row:].max()) if numbered else _unheaded(sheet, row)
    rows = (sheet.cells.part(slice(row, None)), sheet.lines[row:], sheet.widths[row:])
    table = Table(sheet, headings, *rows, above=top[:row].tolist())
    if not numbered:
        table.remarks.append(f"no headings, so taken as {', '.join(filter(None, headings[:6]))}")
    return table


def series_table(sheet: Sheet, columns: Mapping[str, str]) -> Table | None:
    """The table under the sheet's titles, or None if nothing in it is dated."""
    if (table := agency_table(sheet)) is not None:
        table = table.choosing(columns)
        return table if set(TIME_ROLES) & set(table.roles) else None
    row = _heading_row(sheet, columns)
    if sheet.cells.shape[1] < 2:
        return None
    if row is None:
        row = _yearless_heading_row(sheet)
    table = _by_first_column(sheet, columns) if row is None else under(sheet, row)
    if table is None:
        return None
    if (year := table.find("year")) is not None and table.find("month") is None:
        headings = list(table.headings)
        if [key(heading) for heading in headings[year + 1 : -1][:1]] == ["mm"]:  # yyyy mm dd
            headings[year + 1] = "month"
            table = replace(table, headings=headings)
    return table.choosing(columns)


def filled_down(table: Table, at: int) -> Table:
    """Fill the blanks under labels that are written once for each group, as in merged cells."""
    labels = table.cells.codes[:, at]
    if labels.all():
        return table
    given = np.flatnonzero(labels)
    if not len(given) or (labels[given[1:]] == labels[given[:-1]]).any():
        return table
    table.remarks.append(f"a blank {table.headings[at]} as the one above")
    codes = table.cells.codes.copy()
    codes[given[0] :, at] = np.repeat(labels[given], np.diff(given, append=len(labels)))
    return replace(table, cells=replace(table.cells, codes=codes))


TIME_TESTS: dict[str | None, tuple[Callable[[str], bool], str]] = {
    "year": (_is_year, f"a year from {dates.FIRST_YEAR} to {dates.LAST_YEAR}"),
    "month": (lambda text: dates.month_in(text) is not None, "a month from 1 to 12, or its name"),
    "day": (lambda text: dates.whole(text, 1, 31) is not None, "a day from 1 to 31"),
    "day_of_year": (lambda text: dates.whole(text, 1, 366) is not None, "a day from 1 to 366"),
    "dekad": (lambda text: dates.whole(text, 1, 36) is not None, "a dekad from 1 to 3, or to 36"),
    "date": (lambda text: dates.is_date(text) or text.isdecimal(), "a date such as 1990-01-31"),
}


def dated_rows(
    table: Table, times: Mapping[str, int], values: list[int], *, described: bool = False
) -> Table:
    """The rows of values, with those before them added to `above`. Totals and notes are dropped.

    With `described`, numbers before the first date describe the columns, as coordinates do.
    """
    valid = {}
    for role, at in times.items():
        codes, texts = table.cells.distinct(at)
        valid[role] = np.array([TIME_TESTS[role][0](text) for text in texts], dtype=bool)[codes]
    dated = np.logical_and.reduce([np.ones(len(table), dtype=bool), *valid.values()])
    first = dated.argmax() if dated.any() else len(table)
    last = len(table) - 1 - dated[::-1].argmax() if dated.any() else len(table)
    written = [at for at in times.values() if at < len(table.headings) - len(table.added)]
    # A date that was taken apart is written too, but a year from a title is in every row.
    written += table.having("date_text")
    summaries = 0
    for row in np.flatnonzero(~dated):
        cells = table.cells[row]
        labels = [cells[0], *(cells[at] for at in written)]
        undated = not any(re.search(r"\d", label) for label in labels[1:])
        amounts = np.isfinite([number(cell) for cell in cells[values]]).any()
        if any(map(is_summary, labels)):
            summaries += 1
        elif not (
            cells[0].startswith("#")
            or (row < first and undated and (described or not amounts))
            or (row > last and (not amounts or cells[0].endswith(":")))
            or not (amounts or (cells[0] and not cells[1:].any()) or any(labels[1:]))
        ):
            role = next(role for role in times if not valid[role][row])
            problem = f"not {TIME_TESTS[role][1]}."
            if table.layout.is_given:
                start = next(filter(None, cells))[:20]
                problem += (
                    " If it gives the station or the date of the rows below, describe it under "
                    f'titles in the layout. If not, pass over it with skip = ["{start}"].'
                )
            error = table.error(row, times[role], problem)
            raise error if 2 * dated.sum() > len(dated) else Unclear(str(error))
    if summaries:
        table.remarks.append(f"{count(summaries, 'row')} of totals or statistics left out")
    return replace(table.rows(dated), above=table.above + table.cells[:first].tolist())
