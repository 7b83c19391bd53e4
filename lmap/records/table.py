"""A sheet divided into titles, headings and rows."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lmap.core.feedback import count, warn
from lmap.core.variables import PRECIPITATION, Variable
from lmap.errors import LmapError
from lmap.output.tables import unguard
from lmap.records import numerals
from lmap.records.agencies import AGENCIES, GENERAL, Agency
from lmap.records.cells import Cells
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
_SIGNS = [(agency, set(sign.split())) for agency in AGENCIES for sign in agency.signs]
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|[-%°]|mm|m|deg|degrees|years?|units?|", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """`above` holds the rows over the headings. `remarks` gathers what was understood.

    Columns have the roles that the user has `chosen`, else those `known` from their `agency` or
    their cells, else those of their headings. `variable` is the one that is being read from it.
    """

    sheet: Sheet
    headings: list[str]
    cells: Cells
    lines: Array
    widths: Array
    above: list[list[str]]
    chosen: Mapping[str, int] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    agency: Agency = GENERAL
    known: Mapping[str, int] = field(default_factory=dict)
    variable: Variable = PRECIPITATION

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
        if self.agency.ragged:
            return
        width = len(self.headings)
        over = self.cells.filled(slice(width, None)).any(axis=1)
        named = max((at + 1 for at, heading in enumerate(self.headings) if heading), default=0)
        short = (self.widths < named) & bool(self.sheet.separator) & (not ragged)
        wrong = np.array(over)
        if self.sheet.separator == " ":
            wrong[:-1] |= short[:-1]
        if wrong.any():
            row = wrong.argmax()
            raise LmapError(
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


def _headed(sheet: Sheet, row: int, headings: list[str]) -> Table:
    """The rows from this one on, under headings that the sheet does not have."""
    cells = sheet.cells.part(slice(row, None)).widened(len(headings))
    above = sheet.cells[:row].tolist()
    return Table(sheet, headings, cells, sheet.lines[row:], sheet.widths[row:], above)


def _unpadded(table: Table) -> Table:
    blank = table.cells.codes == 0
    codes = np.take_along_axis(table.cells.codes, np.argsort(blank, axis=1, kind="stable"), axis=1)
    return replace(table, cells=replace(table.cells, codes=codes), widths=(~blank).sum(axis=1))


def _bears_out(agency: Agency, sheet: Sheet, row: int) -> bool:
    """Whether what stands around a row with an agency's headings is the agency's too."""
    above, below = (
        " ".join(rows[:, :20].ravel()) for rows in np.split(sheet.cells[: row + 2], [row + 1])
    )
    # Beside a column that says rain, RH is somebody's humidity.
    own = set(agency.roles.get("precipitation", "").split())
    named = {bare_key(cell) for cell in sheet.cells[row, :60] if names_rain(cell)}
    return bool(
        agency.title.lower() in above.lower()
        and re.search(agency.under, below, re.IGNORECASE)
        and (not own or not named or own & named)
    )


def _recognised(sheet: Sheet) -> tuple[Agency, Table] | None:
    first = " ".join(sheet.cells[0, :12]).strip()
    for agency in AGENCIES:
        by_name = agency.suffix and sheet.name.lower().endswith(agency.suffix)
        by_row = agency.first_row and re.fullmatch(agency.first_row, first, re.IGNORECASE)
        if (by_name and np.isfinite(numerals.number(sheet.cells[0, 0]))) or by_row:
            return agency, _headed(sheet, 0, agency.headings.split())
    for row, cells in enumerate(sheet.cells[:MOST_TITLE_ROWS, :60].tolist()):
        keys = {bare_key(cell) for cell in cells if cell and cell[0] not in "-0123456789"}
        for agency, sign in _SIGNS if keys else ():
            if sign <= keys and _bears_out(agency, sheet, row):
                if agency.padded:
                    return agency, _unpadded(_headed(sheet, row + 1, agency.headings.split()))
                return agency, under(sheet, row)
    return None


def agency_table(sheet: Sheet) -> Table | None:
    """The sheet's table, if it is one that an agency in `AGENCIES` publishes."""
    if (found := _recognised(sheet)) is None:
        return None
    agency, table = found
    keys, known = [bare_key(heading) for heading in table.headings], {}
    for role, names in agency.roles.items():
        if present := [name for name in names.split() if name in keys]:
            known[role] = keys.index(present[0])
    table = replace(table, agency=agency, known=known)
    if agency.moves and not table.having("date") and (at := table.find("station")) is not None:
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
