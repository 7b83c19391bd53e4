"""The table of a sheet, as the user's layout describes it.

What a title, a cell or a name says of the values becomes one more column of the table. From there
on, it is read like any other.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from lmap.core.feedback import some
from lmap.errors import LmapError
from lmap.records import dates
from lmap.records.dated import TIME_TESTS, series_table
from lmap.records.files import Unreadable
from lmap.records.layout import CELL, SPREADS, Column, Layout, run_of
from lmap.records.sheets import Sheet
from lmap.records.table import (
    MOST_TITLE_ROWS,
    Table,
    column_of,
    headed,
    recognised,
    under,
    with_layout,
)
from lmap.records.templates import Template
from lmap.records.title_dates import dated_by_titles
from lmap.records.vocabulary import key
from lmap.types import Array

_OFFSET = re.compile(r"[+-]\d{1,5}", re.ASCII)


class Misfit(Unreadable):
    """The layout does not describe this sheet. Among others, it may be a list of stations."""


def _misfit(layout: Layout, problem: str, *keys: str) -> Misfit:
    return Misfit(f"{layout.where(*keys)}: {problem}.")


def _row_at(sheet: Sheet, line: int) -> int:
    """The first row on or after a line."""
    return int(np.searchsorted(sheet.lines, line))


def _first_dated_row(sheet: Sheet, layout: Layout) -> int | None:
    """By the columns of time that the layout gives as numbers. None if it gives none so."""
    numbered = {
        role: column - 1
        for role, (column, *_) in layout.columns.items()
        if role in TIME_TESTS and isinstance(column, int) and column <= sheet.cells.shape[1]
    }
    if not numbered:
        return None
    is_worded = layout.date_format or layout.month_names

    def is_time(role: str, cell: str) -> bool:
        if is_worded and role == "date":
            return Template.parse(layout.date_format).fields(cell) is not None
        if is_worded and key(cell) in map(key, layout.month_names or ()):
            return True
        return TIME_TESTS[role][0](cell)

    for row, cells in enumerate(sheet.cells[:MOST_TITLE_ROWS]):
        if all(is_time(role, cells[at]) for role, at in numbered.items()):
            return row
    role, at = next(iter(numbered.items()))
    shown = some(map(repr, dict.fromkeys(sheet.cells[:8, at])), 3)
    problem = f"no row of {sheet.name} has its {some(numbered)} there. Column {at + 1} has {shown}"
    raise _misfit(layout, problem, "columns", role)


def _named_heading_row(sheet: Sheet, layout: Layout) -> int | None:
    """The first row with the most of the headings that the layout names."""
    named = [name for columns in layout.columns.values() for name in run_of(columns, 0)]
    headings = [name for name in named if isinstance(name, str)]
    counts = [
        sum(column_of(cells, heading) is not None for heading in headings)
        for cells in sheet.cells[: MOST_TITLE_ROWS if headings else 0, :400].tolist()
    ]
    return int(np.argmax(counts)) if any(counts) else None


def _unheaded(sheet: Sheet, layout: Layout, row: int) -> Table:
    width = int(sheet.widths[row:].max(initial=1))
    return headed(sheet, row, [*layout.headings, *[""] * (width - len(layout.headings))])


def _from_row(sheet: Sheet, layout: Layout, first: int) -> Table:
    """The table whose values start in this row, under the row above if that looks like headings."""
    table = _unheaded(sheet, layout, first)
    if first == 0 or 2 * np.count_nonzero(sheet.cells.codes[first - 1]) <= len(table.headings):
        return table
    needs_headings = "years" in layout.columns or "stations" in layout.columns
    # The words of a title may happen to be as many as the columns.
    lines_up = sheet.separator != " " and sheet.widths[first - 1] == len(table.headings)
    return under(sheet, first - 1) if needs_headings or lines_up else table


def _located(sheet: Sheet, layout: Layout, columns: Mapping[str, str]) -> Table:
    """The sheet divided into titles, headings and rows."""
    if layout.recognise and (table := recognised(sheet, [layout])):
        return table
    start = _row_at(sheet, layout.first_row)
    if layout.row_pattern or sheet.lines[0] == 0:  # these headings are on no line
        return under(sheet, 0)
    if layout.header:
        row = _row_at(sheet, layout.header)
        if row == len(sheet.lines) or sheet.lines[row] != layout.header:
            raise _misfit(layout, f"line {layout.header} of {sheet.name} is blank", "header")
        if layout.headings:
            return _unheaded(sheet, layout, max(start, row + 1))
        return under(sheet, row)
    if layout.header == 0 or layout.headings:
        return _unheaded(sheet, layout, start or _first_dated_row(sheet, layout) or 0)
    if (named := _named_heading_row(sheet, layout)) is not None:
        return under(sheet, named)
    if (first := start or _first_dated_row(sheet, layout)) is not None:
        return _from_row(sheet, layout, first)
    if (table := series_table(sheet, columns)) is not None:
        return table
    problem = (
        f"lmap finds no headings in {sheet.name}. Give their line as header = N, or 0 for none"
    )
    raise _misfit(layout, problem, "columns")


def _column(table: Table, column: Column, *keys: str) -> int:
    at = column_of(table.headings, column)
    if at is not None:
        return at
    if isinstance(column, int):
        problem = f"{table.name} has no column {column}: it has {len(table.headings)}"
    else:
        headings = some(filter(None, table.headings), 20) or "no headings"
        problem = f"{table.name} has no column {column!r}: it has {headings}"
    raise _misfit(table.layout, problem, *keys)


def _with_columns(table: Table) -> Table:
    """Refuse columns that the table lacks, unless the layout is for a family of tables."""
    layout = table.layout
    taken: dict[int, str] = {}
    for role, columns in layout.columns.items():
        keys = ("columns", role)
        if role in SPREADS:
            run = [_column(table, column, *keys) for column in run_of(columns, len(table.headings))]
            if not run or (SPREADS[role] and len(run) not in SPREADS[role]):
                needed = " or ".join(map(str, SPREADS[role])) or "some"
                raise _misfit(layout, f"{role} needs {needed} columns, and has {len(run)}", *keys)
            table = replace(table, spread={role: run})
        elif role in table.known:
            run = [table.known[role]]
        else:
            run = [] if layout.recognise else [_column(table, columns[0], *keys)]
        for at in run:
            if at in taken:
                raise _misfit(layout, f"column {at + 1} is both {taken[at]} and {role}", *keys)
            taken[at] = role
    for name in () if layout.recognise else layout.flags:
        is_several = len(run_of((name,), len(table.headings))) > 1
        if not ("{}" in name or _OFFSET.fullmatch(name) or is_several):
            _column(table, int(name) if name.isdecimal() else name, "flags", name)
    return table


def _name_fields(sheet: Sheet, layout: Layout) -> Iterator[tuple[str, str]]:
    """What the names of the file and the sheet say. A template with / takes in the folders."""
    path = sheet.path.replace("\\", "/").removesuffix(".gz").split("/")
    name = "/".join(path[-1 - layout.file_name.count("/") :])
    texts = {"file_name": [name.rpartition(".")[0], name], "sheet_name": [sheet.title]}
    for option, spellings in texts.items():
        if not (text := getattr(layout, option)):
            continue
        matches = (Template.parse(text).fields(spelling, whole=True) for spelling in spellings)
        if (fields := next((match for match in matches if match is not None), None)) is None:
            raise _misfit(layout, f"the name of {sheet.name} does not fit {text!r}", option)
        yield from fields.items()


def _cell_fields(sheet: Sheet, layout: Layout) -> Iterator[tuple[str, str]]:
    for role, address in layout.cells.items():
        letters, line = CELL.findall(address.upper())[0]
        at = sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1
        rows = np.flatnonzero(sheet.lines == int(line))
        text = sheet.cells[rows[0], at] if len(rows) and at < sheet.cells.shape[1] else ""
        if not text:
            raise _misfit(layout, f"cell {address} of {sheet.name} is blank", "cells", role)
        yield role, text.lstrip(": ")


def _title_rows(table: Table, template: Template) -> dict[int, dict[str, str]]:
    """The fields of each line of the sheet that has the template."""
    sheet = table.sheet
    codes = sheet.cells.codes
    if template.word:
        has_word = np.array([template.may_be_in(text) for text in sheet.cells.texts])
        rows = has_word[codes].any(axis=1)
    else:  # fields alone could be read into any row of values
        rows = (np.count_nonzero(codes, axis=1) == 1) | (sheet.lines < table.lines[0])
    lines = {}
    for row in np.flatnonzero(rows):
        cells = sheet.cells[row, :60].tolist()
        if cells[: len(table.headings)] == table.headings[:60]:
            continue
        text = (" " if sheet.separator == " " else "\t").join(filter(None, cells))
        if (fields := template.fields(text, whole=not template.word)) is not None:
            lines[int(sheet.lines[row])] = fields
    return lines


def _check_other_titles(table: Table, title_lines: list[int]) -> None:
    """Refuse a line that starts as a template does and then departs from it.

    Its rows would else go to the station or the year before.
    """
    layout = table.layout
    starts = [start for text in layout.titles if len(start := key(re.split("[{*]", text)[0])) > 2]
    codes = table.cells.codes
    first = codes[np.arange(len(codes)), (codes != 0).argmax(axis=1)]
    has_start = [
        not text[:1].isdigit() and key(text).startswith(tuple(starts)) for text in table.cells.texts
    ]
    above = table.sheet.cells.codes[: _row_at(table.sheet, table.lines[0])]
    for row in np.flatnonzero(np.array(has_start)[first] & ~np.isin(table.lines, title_lines)):
        if not (above == codes[row, : above.shape[1]]).all(axis=1).any():
            text = " ".join(filter(None, table.cells[row]))[:120]
            raise LmapError(
                f"{layout.where('titles')}: line {table.lines[row]} of {table.name} starts as a "
                f"title does, but fits none: {text!r}. Add a template for it, or list it in skip."
            )


def _with_titles(table: Table) -> Table:
    """Each title holds for the rows under it, until another like it comes."""
    layout = table.layout
    said: dict[str, dict[int, str]] = {}
    title_lines: list[int] = []
    for text in layout.titles:
        lines = _title_rows(table, Template.parse(text))
        if not lines:
            raise _misfit(layout, f"no line of {table.name} has {text!r}", "titles")
        title_lines += lines
        for line, fields in lines.items():
            for role, value in fields.items():
                said.setdefault(role, {})[line] = value
    if not title_lines:
        return table
    _check_other_titles(table, title_lines)
    # Between the tables of a yearbook stand the same titles and headings as over the first.
    codes = table.cells.codes[:, : table.sheet.cells.shape[1]]
    has_digit = np.array([bool(re.search(r"\d", text)) for text in table.cells.texts])
    is_kept = ~np.isin(table.lines, title_lines) & has_digit[codes].any(axis=1)
    for above in table.sheet.cells.codes[: _row_at(table.sheet, table.lines[0])]:
        alike = np.flatnonzero(codes[:, above.argmax()] == above.max())
        is_kept[alike[(codes[alike] == above).all(axis=1)]] = False
    table = table.rows(is_kept)
    for role, by_line in said.items():
        lines_of_role = sorted(by_line)
        latest = np.searchsorted(lines_of_role, table.lines).clip(1) - 1
        values = np.array([by_line[line] for line in lines_of_role], dtype=object)
        table = table.with_role(role, values[latest], "a title")
    return table


def _without_skipped(table: Table) -> Table:
    layout = table.layout
    is_kept = table.lines >= layout.first_row
    if layout.skip:
        starts = tuple(start.casefold() for start in layout.skip if start)
        is_skipped = np.array([text.casefold().startswith(starts) for text in table.cells.texts])
        codes = table.cells.codes
        is_kept &= ~is_skipped[codes[np.arange(len(codes)), (codes != 0).argmax(axis=1)]]
    return table.rows(is_kept)


def _with_date_fields(table: Table) -> Table:
    """With the dates taken apart by `date_format`, and the months as numbers."""
    layout = table.layout
    if layout.date_format:
        if (at := table.find("date")) is None:
            raise _misfit(layout, "date_format needs a date under [columns]", "date_format")
        template = Template.parse(layout.date_format)
        codes, texts = table.cells.distinct(at)
        parts = [template.fields(text) for text in texts]
        table = table.knowing(date_text=at)
        table = replace(table, known={r: c for r, c in table.known.items() if r != "date"})
        for role in template.pattern.groupindex:
            # What does not fit stays, to be refused or passed over as any undated row is.
            cells = [part[role] if part else text for part, text in zip(parts, texts, strict=True)]
            table = table.with_role(role, np.array(cells, dtype=object)[codes], "the date")
    if layout.month_names and (at := table.find("month")) is not None:
        numbers = {key(name): str(month) for month, name in enumerate(layout.month_names, 1)}
        codes, texts = table.cells.distinct(at)
        months = np.array([numbers.get(key(text), text) for text in texts], dtype=object)
        table = replace(table, cells=table.cells.with_column(at, months[codes]))
    return table


def _counted_rows(table: Table) -> Array:
    """Each row's number from 1. A blank line counts, as it is a row with no value."""
    layout = table.layout
    first = layout.first_row or (layout.header + 1 if layout.header else table.lines[0])
    return np.asarray((table.lines - first + 1).astype(str).astype(object))


def _check_complete(table: Table) -> None:
    roles = set(table.roles)
    is_across = "years" in table.spread or any(map(dates.is_date, table.headings[-2:]))
    if not (roles & {"date", "year", "water_year"} or is_across):
        problem = (
            f"nothing gives the year in {table.name}. Name a date or a year under [columns], or "
            "take {year} from titles, file_name or sheet_name"
        )
        raise _misfit(table.layout, problem, "columns")
    if "precipitation" in table.layout.elements and "variable" not in roles:
        problem = "[elements] needs the column that holds them, as variable under [columns]"
        raise _misfit(table.layout, problem, "elements")


def described_table(sheet: Sheet, layout: Layout, columns: Mapping[str, str]) -> Table:
    """`columns` are those of --columns, which overrule the layout's."""
    constants = [
        *((role, text, "the name") for role, text in _name_fields(sheet, layout)),
        *((role, text, "a cell") for role, text in _cell_fields(sheet, layout)),
    ]
    table = _with_columns(with_layout(_located(sheet, layout, columns), layout))
    table = _without_skipped(table.choosing(columns))
    if len(table):
        table = _with_titles(table)
    if not len(table):
        raise _misfit(layout, f"it leaves no rows of values in {sheet.name}", "first_row")
    for role, text, origin in constants:
        table = table.with_role(role, np.full(len(table), text, dtype=object), origin)
    if layout.row_number:
        table = table.with_role(layout.row_number, _counted_rows(table), "the row's number")
    table = dated_by_titles(_with_date_fields(table))
    _check_complete(table)
    return table
