"""A commented layout with lmap's best guesses, for the user to correct."""

import json
import os
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import PurePath
from typing import Any

from lmap.core.feedback import collect_warnings
from lmap.errors import LmapError
from lmap.records.amounts import unit_in
from lmap.records.files import File, Unreadable, existing, files_in
from lmap.records.guesses import Guess, guess_encoding, guess_layout, guess_widths
from lmap.records.layout import FORMAT_VERSION, Layout
from lmap.records.numerals import number
from lmap.records.sheets import Sheet, open_text, sheets_of

_MOST_FILES = 20
_TITLES_SHOWN = 15
_COLUMNS_SHOWN = 40
_SEPARATORS = {"\t": "tab", " ": "space"}


_FLAGS = (
    "# [flags]  # codes of quality: in the column after each value, or in its own cell",
    '# "+1" = { reject = ["M"] }',
    '# "{}" = { accumulated = ["A"] }',
)


def _printable(text: str, most: int = 96) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text[:most])


def _quoted(text: str) -> str:
    return json.dumps(_printable(text, 200), ensure_ascii=False)


def _split(file: File) -> tuple[Layout, Sheet]:
    """The file's largest sheet, and the layout by which it was cut into cells."""
    data = file.data or b""
    layout = Layout()
    if not data.startswith(b"PK"):
        if encoding := guess_encoding(data):
            layout = Layout(encoding=encoding)
        lines = [line.rstrip("\n") for line in islice(open_text(file), 800) if line.strip()]
        if lines and (widths := guess_widths(lines)):
            layout = layout.model_copy(update={"widths": tuple(widths)})
    return layout, max(sheets_of(file, layout), key=lambda sheet: sheet.cells.codes.size)


def _largest_table(source: Any) -> tuple[Layout, Sheet]:
    if not isinstance(source, str | os.PathLike):
        raise LmapError("--draft describes files, and the records are not in one.")
    tables = []
    files = (file for file in files_in(existing(source, "records")) if file.data)
    for file in islice(files, _MOST_FILES):
        try:
            tables.append(_split(file))
        except Unreadable:
            if not file.packed:
                raise
    if not tables:
        raise LmapError(f"{source} holds no table to describe.")
    return max(tables, key=lambda table: table[1].cells.codes.size)


def _preview(sheet: Sheet, guess: Guess) -> Iterator[str]:
    yield f"# A draft, from lmap's guesses about {_printable(PurePath(sheet.name).name)}."
    yield "# Check each line, and correct it if need be. A line that starts with # does nothing."
    yield "#"
    first = int(sheet.lines.searchsorted(guess.first_row))
    shown = slice(max(first - _TITLES_SHOWN, 0), first + 3)
    for line, cells in zip(sheet.lines[shown], sheet.cells[shown], strict=True):
        yield f"# line {line}: {_printable(' | '.join(cells).rstrip(' |'), 160)}"
    yield "#"
    for at, cells in enumerate(guess.samples[:_COLUMNS_SHOWN]):
        if cells:
            some = ", ".join(list(dict.fromkeys(cells))[:5])
            heading = f" ({guess.headings[at]})" if guess.headings[at] else ""
            yield _printable(f"# column {at + 1}{heading}: {some}")


def _codes(guess: Guess) -> list[str]:
    """The values that are no rain, the most frequent first. lmap knows those such as -999."""
    columns = guess.values if guess.spread else guess.values[:1]
    cells = Counter(cell for at in columns for cell in guess.samples[at])
    odd = [cell for cell, _ in cells.most_common() if -99 < number(cell) < 0 or number(cell) > 3000]
    return [f"{number(cell):.10g}" for cell in odd[:3]]


def _keys(layout: Layout, sheet: Sheet, guess: Guess) -> Iterator[str]:
    yield f"format_version = {FORMAT_VERSION}"
    if layout.encoding:
        yield f'encoding = "{layout.encoding}"'
    if layout.widths:
        yield f"widths = {list(layout.widths)}  # the characters in each column"
    elif sheet.separator:
        yield f"separator = {_quoted(_SEPARATORS.get(sheet.separator, sheet.separator))}"
    yield f"header = {guess.header}  # the line of the headings, or 0 if there is none"
    yield f"first_row = {guess.first_row}  # the first line of values"
    is_stated = guess.values and unit_in(guess.headings[guess.values[0]] or "?")
    if not is_stated:
        yield '# units = "mm"  # or "0.1mm", "cm", "inches"; mm is assumed'
    if codes := _codes(guess):
        yield f"missing = [{', '.join(codes)}]  # codes for no value; move any for a trace below"
    else:
        yield "# missing = [9999]  # codes for no value"
    yield '# skip = ["Total"]  # the first words of rows that hold no values'
    yield "# trace = [8888]  # codes for a trace, which counts as 0"
    yield '# blank = "dry"  # if a blank cell is a day without rain'
    if guess.spread == "years" and not guess.roles.keys() & {"month", "day_of_year"}:
        yield 'row_number = "month"' if guess.rows < 20 else 'row_number = "day_of_year"'
    if guess.rows == 366 and guess.spread == "years":
        yield "days_in_year = 366  # 1 March is day 61 in every year"
    if not (guess.roles.keys() & {"year", "date"} or guess.spread == "years"):
        yield "# No column has the year. Say where it is, by a line like one of these:"
        yield '# titles = ["Station {station} * year {year}"]  # a title as it stands above'
        yield '# file_name = "{station}_{year}"'
        yield '# sheet_name = "{year}"'
    elif not guess.roles.keys() & {"station", "name"}:
        yield "# No column seems to hold the station, so it takes the file's name. Or else:"
        yield '# titles = ["Station: {station}", "Latitude: {lat}", "Longitude: {lon}"]'
        yield '# cells = { station = "B2" }'


def _columns(guess: Guess) -> Iterator[str]:
    yield "[columns]  # by number, or by heading in quotes"
    for role, at in sorted(guess.roles.items(), key=lambda pair: pair[1]):
        yield f"{role} = {at + 1}"
    if not guess.roles.keys() & {"station", "name"}:
        yield "# station = 1"
    if guess.spread == "stations":
        yield f"stations = {[at + 1 for at in guess.values]}"
    elif guess.spread:
        step = guess.values[1] - guess.values[0]
        run = f"{guess.values[0] + 1}-{guess.values[-1] + 1}"
        if step > 1:
            run += f" by {step}"
        yield f'{guess.spread} = "{run}"'
    elif guess.values:
        first, *others = (str(at + 1) for at in guess.values[:4])
        yield f"precipitation = {first}" + (
            f"  # less likely: {', '.join(others)}" if others else ""
        )
        if others:
            yield '# stations = "2-"  # in place of precipitation, if each column is a station'
    else:
        yield "# precipitation = 2"


def draft_layout(source: Any) -> str:
    """The text of a layout for the largest table among the first files of a source."""
    with collect_warnings(hold=True):
        layout, sheet = _largest_table(source)
    guess = guess_layout(sheet)
    parts = [_preview(sheet, guess), _keys(layout, sheet, guess), _columns(guess), _FLAGS]
    return "\n\n".join("\n".join(lines) for lines in parts) + "\n"
