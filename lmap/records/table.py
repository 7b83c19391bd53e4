"""A sheet divided into titles, headings and rows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from lmap.core.feedback import count, warn
from lmap.core.variables import PRECIPITATION, Variable
from lmap.errors import LmapError
from lmap.output.tables import unguard
from lmap.records import numerals
from lmap.records.cells import Cells
from lmap.records.files import Unclear
from lmap.records.layout import GENERAL, SPREADS, Column, Layout
from lmap.records.layout_file import agency_layouts
from lmap.records.sheets import Sheet
from lmap.records.vocabulary import (
    PLAIN,
    ROLES,
    SUMMARIES,
    TIME_ROLES,
    bare_key,
    is_heading,
    key,
    names_rain,
    role_of,
    words,
)
from lmap.types import Array

MOST_TITLE_ROWS = 200
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|[-%°]|mm|m|deg|degrees|years?|units?|", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """`above` holds the rows over the headings. `remarks` gathers what was understood.

    Columns have the roles that the user has `chosen`, else those `known` from their `layout` or
    their cells, else those of their headings. `variable` is the one that is being read from it.
    `spread` has the columns that the layout gives as its days, months and the like. The last
    columns are not the sheet's own, if some roles were `added`.
    """

    sheet: Sheet
    headings: list[str]
    cells: Cells
    lines: Array
    widths: Array
    above: list[list[str]]
    chosen: Mapping[str, int] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    layout: Layout = GENERAL
    known: Mapping[str, int] = field(default_factory=dict)
    variable: Variable = PRECIPITATION
    spread: Mapping[str, list[int]] = field(default_factory=dict)
    added: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.sheet.name

    def __len__(self) -> int:
        return len(self.cells)

    def rows(self, which: Array | slice) -> "Table":
        if isinstance(which, np.ndarray) and which.dtype == bool and which.all():
            return self
        cells = self.cells.part(which)
        return replace(self, cells=cells, lines=self.lines[which], widths=self.widths[which])

    def choosing(self, columns: Mapping[str, str], *, by_number: bool = True) -> "Table":
        """With the roles that the user gave, to those of the columns that it has."""
        keys, chosen = [key(heading) for heading in self.headings], {}
        for role, heading in columns.items():
            if heading in self.headings:
                chosen[role] = self.headings.index(heading)
            elif key(heading) and key(heading) in keys:
                chosen[role] = keys.index(key(heading))
            elif by_number and heading.isdecimal() and 0 < int(heading) <= len(keys):
                chosen[role] = int(heading) - 1
        return replace(self, chosen=chosen)

    def knowing(self, **roles: int) -> "Table":
        return replace(self, known={**self.known, **roles})

    def with_role(self, role: str, texts: Array, origin: str) -> "Table":
        """With one more column, for what the rows do not say themselves."""
        at = len(self.headings)
        cells = self.cells.widened(at).with_column(at, texts, insert=True)
        # A row that was as wide as the headings still is.
        widths = np.where(
            self.widths < self._named_width, self.widths, np.maximum(self.widths, at) + 1
        )
        headings = [*self.headings, f"({role})"]
        remarks = [*self.remarks, f"{role.replace('_', ' ')} from {origin}"]
        table = replace(self, cells=cells, widths=widths, headings=headings, remarks=remarks)
        return replace(table, added=(*self.added, role)).knowing(**{role: at})

    @property
    def _named_width(self) -> int:
        return max((at + 1 for at, heading in enumerate(self.headings) if heading), default=0)

    @cached_property
    def fixed(self) -> dict[str, int]:
        """The roles that no longer depend on headings."""
        overruled = TIME_ROLES if set(TIME_ROLES) & set(self.chosen) else ()
        known = {role: at for role, at in self.known.items() if role not in overruled}
        return {r: at for r, at in known.items() if at not in self.chosen.values()} | {
            **self.chosen
        }

    @cached_property
    def roles(self) -> list[str | None]:
        found = [role_of(heading) for heading in self.headings]
        for at in (at for run in self.spread.values() for at in run):
            found[at] = None
        for role, at in self.fixed.items():
            found = [None if other == role else other for other in found]
            found[at] = role
        return found

    def having(self, role: str) -> list[int]:
        """The columns with this role, likeliest first."""
        names = ROLES.get(role, ())

        def rank(at: int) -> int:
            name = bare_key(self.headings[at])
            return names.index(name) if name in names else 0

        return sorted((at for at, found in enumerate(self.roles) if found == role), key=rank)

    def find(self, role: str) -> int | None:
        return next(iter(self.having(role)), None)

    def texts(self, at: int) -> Array:
        """A column of ids or names."""
        codes, texts = self.cells.distinct(at)
        return np.array([unguard(text) for text in texts], dtype=object)[codes]

    def sample(self, at: int) -> list[str]:
        """Some of the column's filled cells, from all along it."""
        codes = self.cells.codes[:, at]
        filled = codes[codes != 0]
        return list(self.cells.texts[filled[:: len(filled) // 40 + 1]])

    def has_numbers(self, at: int) -> bool:
        return any(np.isfinite(numerals.number(cell)) for cell in self.sample(at))

    def error(self, row: int | np.integer, at: int, problem: str) -> LmapError:
        heading = self.headings[at] or f"column {at + 1}"
        value = self.cells[row, at][:60]
        return LmapError(f"{self.name}, line {self.lines[row]}: {heading} is {value!r}, {problem}")

    @cached_property
    def decimal(self) -> str:
        """The decimal mark that the table shows, if any."""
        found = numerals.decimal_mark(self.cells.texts[pd.unique(self.cells.codes[:2000].ravel())])
        return numerals.CSV if self.sheet.separator == "," and found != "," else found

    def check_widths(self, *, ragged: bool = False) -> None:
        """Refuse rows whose cells may have slid into the wrong columns."""
        if self.layout.ragged:
            return
        width = len(self.headings)
        over = self.cells.filled(slice(width, None)).any(axis=1)
        short = (self.widths < self._named_width) & bool(self.sheet.separator) & (not ragged)
        wrong = np.array(over)
        if self.sheet.separator == " ":
            wrong[:-1] |= short[:-1]
        if wrong.any():
            row = wrong.argmax()
            raise Unclear(
                f"{self.name}, line {self.lines[row]}: {self.widths[row]} cells under {width} "
                "headings. Give each row one cell for each heading, and quote any cell that "
                "holds the separator, such as a decimal comma."
            )
        if short.any():
            warn(
                f"{self.name} has {count(int(short.sum()), 'row')} with fewer cells than headings, "
                f"first on line {self.lines[short.argmax()]}. The last cells were taken as blank."
            )


def under(sheet: Sheet, row: int) -> Table:
    """The table whose headings are this row of the sheet."""
    width = sheet.widths[row] if sheet.separator else sheet.cells.shape[1]
    headings = [unguard(cell) for cell in sheet.cells[row, :width]]
    headings[0] = headings[0].lstrip("#% ") if len(headings[0]) > 1 else headings[0]
    body = sheet.cells.part(slice(row + 1, None))
    widths = sheet.widths[row + 1 :]
    if sheet.separator == " " and headings[0] in ("#", "%") and (widths < width).all():
        headings = headings[1:]
    elif len(body) and (widths == width + 1).all() and body[0, 0] == "1":
        counting = np.arange(1, len(body) + 1).astype(str)
        if (body[:, 0] == counting).all() and body.filled(width).any():  # R's row names
            headings = ["", *headings]
    elif sheet.separator == "\t" and headings[0] and "" in headings[:-1] and len(body):
        filled = [*filter(None, headings)]  # two tabs after a short heading line it up by eye
        if np.median(widths) == len(filled) < len("\t".join(headings).rstrip().split("\t")):
            headings = filled
    above = sheet.cells[:row].tolist()
    table = Table(sheet, headings, body, sheet.lines[row + 1 :], widths, above)
    # Files joined end to end repeat their headings.
    again = np.flatnonzero(body.codes[:, 0] == sheet.cells.codes[row, 0])
    again = again[(body.codes[again] == sheet.cells.codes[row]).all(axis=1)]
    return table.rows(np.delete(np.arange(len(body)), again)) if len(again) else table


def headed(sheet: Sheet, row: int, headings: list[str]) -> Table:
    """The rows from this one on, under headings that the sheet does not have."""
    cells = sheet.cells.part(slice(row, None)).widened(len(headings))
    above = sheet.cells[:row].tolist()
    return Table(sheet, headings, cells, sheet.lines[row:], sheet.widths[row:], above)


def _unpadded(table: Table) -> Table:
    blank = table.cells.codes == 0
    codes = np.take_along_axis(table.cells.codes, np.argsort(blank, axis=1, kind="stable"), axis=1)
    return replace(table, cells=replace(table.cells, codes=codes), widths=(~blank).sum(axis=1))


def column_of(headings: Sequence[str], column: Column) -> int | None:
    """The column that a layout means by a number, or by a heading however it is punctuated."""
    if isinstance(column, int):
        return column - 1 if 0 < column <= len(headings) else None
    for reduce in (str, key, bare_key):
        reduced = [reduce(heading) for heading in headings]
        if (wanted := column if reduce is str else key(column)) and wanted in reduced:
            return reduced.index(wanted)
    return None


def _bears_out(layout: Layout, sheet: Sheet, row: int) -> bool:
    """Whether what stands around a row with an agency's headings is the agency's too."""
    assert layout.recognise
    above, below = (
        " ".join(rows[:, :20].ravel()) for rows in np.split(sheet.cells[: row + 2], [row + 1])
    )
    # Beside a column that says rain, RH is somebody's humidity.
    theirs = {key(str(heading)) for heading in layout.columns.get("precipitation", ())}
    named = {bare_key(cell) for cell in sheet.cells[row, :60] if names_rain(cell)}
    return bool(
        layout.recognise.title.lower() in above.lower()
        and re.search(layout.recognise.next_line, below, re.IGNORECASE)
        and (not theirs or not named or theirs & named)
    )


@cache
def _keys(headings: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(bare_key, headings))


def recognised(sheet: Sheet, layouts: Sequence[Layout]) -> Table | None:
    """The sheet's table by the layout whose signs it shows. Of several, the one with the most."""
    first = " ".join(sheet.cells[0, :12]).strip()
    signs = []
    for layout in layouts:
        if (sign := layout.recognise) is None:
            continue
        by_name = sign.suffix and sheet.name.lower().endswith(sign.suffix)
        by_row = sign.first_line and re.fullmatch(sign.first_line, first, re.IGNORECASE)
        if (by_name and np.isfinite(numerals.number(sheet.cells[0, 0]))) or by_row:
            return replace(headed(sheet, 0, list(layout.headings)), layout=layout)
        signs += [(_keys(headings), layout) for headings in sign.headings]
    signs.sort(key=lambda pair: -len(pair[0]))
    for row, cells in enumerate(sheet.cells[:MOST_TITLE_ROWS, :60].tolist()):
        keys = {bare_key(cell) for cell in cells if cell and cell[0] not in "-0123456789"}
        for headings, layout in signs if keys else ():
            if headings <= keys and _bears_out(layout, sheet, row):
                if layout.padded:
                    return replace(headed(sheet, row + 1, list(layout.headings)), layout=layout)
                return replace(under(sheet, row), layout=layout)
    return None


def with_layout(table: Table, layout: Layout) -> Table:
    """With the roles that the layout gives to those of its columns that the table has."""
    known = {}
    for role, columns in layout.columns.items():
        present = (column_of(table.headings, column) for column in columns)
        if role not in SPREADS and (at := next((c for c in present if c is not None), -1)) >= 0:
            known[role] = at
    table = replace(table, layout=layout, known=known)
    return _unpadded(table) if layout.padded else table


def agency_table(sheet: Sheet) -> Table | None:
    """The sheet's table, if it is in the layout of an agency that lmap knows."""
    if (table := recognised(sheet, agency_layouts())) is None:
        return None
    table = with_layout(table, table.layout)
    at = table.find("station")
    if table.layout.last_site and not table.having("date") and at is not None:
        ids = pd.Series(table.cells[:, at], dtype=object)
        table = table.rows((~ids.duplicated(keep="last") & ids.str.isdecimal()).to_numpy(bool))
    return table


def heading_score(cells: Iterable[str]) -> tuple[int, int]:
    """How many different cells of a row are known headings, and how many are filled."""
    filled = [cell for cell in cells if cell]
    return sum(map(is_heading, set(filled[:60]))) * (len(filled) > 1), len(filled)


def is_summary(cell: str) -> bool:
    return bool(SUMMARIES.intersection(words(cell)[:2]))


def only_summarises(label: str) -> bool:
    return is_summary(label) and set(words(label)) <= SUMMARIES | PLAIN


def _is_footnote(cells: Array) -> bool:
    alone = not cells[1:].any() and (cells[0].startswith(("#", "`", "*")) or ": " in cells[0])
    return alone or key(cells[0]) in ("total", "totals", "totales", "sum")


def plain_table(sheet: Sheet) -> Table:
    """A table of anything but series, without its titles, row of units and footnotes."""
    if (table := agency_table(sheet)) is not None:
        return table
    scores = [heading_score(cells) for cells in sheet.cells[:MOST_TITLE_ROWS]]
    best = max(range(len(scores)), key=scores.__getitem__)
    # A row of values such as "Station 1, mean" must not outdo the headings over it.
    full = [row for row in range(best) if scores[row][1] >= scores[best][1] > 1]
    table = under(sheet, full[0] if full and scores[best][0] < 2 else best)
    first, last = 0, len(table)
    if last and all(_UNIT_CELL.fullmatch(cell) for cell in table.cells[0]):
        headings = [
            f"{heading} ({unit.strip('()[]')})" if role_of(heading) and unit else heading
            for heading, unit in zip(table.headings, table.cells[0], strict=False)
        ]
        table, first = replace(table, headings=headings), 1
    while last > first and _is_footnote(table.cells[last - 1]):
        last -= 1
    return table.rows(slice(first, last))
