"""Text files, workbooks and DataFrames, as grids of trimmed text."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, chain, islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from lmap.core.encodings import decoded, encoding_of, is_binary, is_other_code_page
from lmap.core.feedback import warn
from lmap.errors import LmapError
from lmap.records.cells import Cells
from lmap.records.files import File, Unreadable
from lmap.records.layout import GENERAL, Layout
from lmap.records.layout_file import agency_layouts
from lmap.records.numerals import unmistakable
from lmap.records.splitting import PADDING, Grid, Row, delimited_grid, grid_of, trim
from lmap.records.templates import Template
from lmap.records.vocabulary import is_heading, key, role_of
from lmap.types import Array

_STRAY_TABS = re.compile(r"(?:^|(?<=[;|,]))[ \t]+|[ \t]+(?=[;|,]|$)")
_SPACED_ROW = re.compile(r" *\d{4} +\d[^\t;|,]*")
_SPACED_END = re.compile(r"(^|\s)-?[\d./-]+(,\d+)?\s+-?[\d.]+(,\d+)?\s*$")
_DEFAULT_SHEET = re.compile(r"(sheet|hoja|planilha|plan|folha|data|datos|dados)\d*")


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that are not blank. `widths` counts each row's cells before it was padded.

    `label` names the station if nothing else does. `separator` is empty unless it was text.
    One that stands `beside_rain`, among tables named for their variables, must itself say rain.
    `path` is that of its file, and `title` its own name in a workbook.
    """

    name: str
    label: str
    cells: Cells
    lines: Array
    widths: Array
    separator: str = ""
    beside_rain: bool = False
    path: str = ""
    title: str = ""


def _sheet(grid: Grid, file: File, separator: str = "") -> Sheet:
    return Sheet(
        file.name, file.stem, grid.cells, grid.lines, grid.widths, separator, path=file.name
    )


def open_text(file: File) -> io.TextIOWrapper:
    data = file.data or b""
    stream = decoded(data)
    start = stream.read(20_000)
    if data.startswith((b"\xd0\xcf\x11\xe0", b"PK")):
        raise Unreadable(f"{file.name} is xls, ods or a document. Save it as xlsx or CSV.")
    if data[257:262] == b"ustar":
        raise Unreadable(f"{file.name} is a tar archive. Unpack it, and give the folder.")
    if is_binary(start):
        raise Unreadable(f"{file.name} is not text, xlsx, zip, gzip or NetCDF.")
    if re.match(r"\s*<(!doctype|html|\?xml)", start, re.IGNORECASE):
        raise Unreadable(f"{file.name} is a web page or XML, not a table. Save it as xlsx or CSV.")
    if is_other_code_page(start):
        warn(
            f"{file.name} is not UTF-8 or Windows-1252, so names may be garbled. Use UTF-8, or "
            "give its encoding in a --layout."
        )
    stream.seek(0)
    return stream


def find_separator(sample: list[str]) -> tuple[str, int]:
    """The separator, and the usual number of cells in a row."""
    if sample and (stated := re.fullmatch(r'"?sep=(.)"?\s*', sample[0])):
        return stated[1], max(line.count(stated[1]) + 1 for line in sample[:2])
    lines = [re.sub(r'"[^"]*"', lambda q: re.sub(r"[\t;|,]", " ", q[0]), line) for line in sample]
    lines = [line for line in lines if line.strip()]
    # Tabs that only ever stand beside another separator, or at a line's ends, are strays.
    untabbed = [_STRAY_TABS.sub("", line) for line in lines]
    if not any("\t" in line for line in untabbed) and any(
        re.search("[;|,]", line) for line in lines[-3:]
    ):
        lines = untabbed
    holding = {mark: sum(mark in line for line in lines) for mark in "\t;|,"}
    spaced = sum(
        bool(_SPACED_END.search(line[-80:]) or _SPACED_ROW.fullmatch(line)) for line in lines
    )
    common = [mark for mark, n in holding.items() if n and 2 * n >= max(*holding.values(), spaced)]
    if not common or (common == [","] and spaced >= holding[","]):
        return " ", 1

    def headings(mark: str) -> int:
        if len(common) == 1:
            return 0
        split = ([trim(cell).strip('"') for cell in line.split(mark, 40)] for line in lines[:60])
        return max(sum(map(is_heading, cells)) * (len(cells) > 1) for cells in split)

    mark = max(common, key=headings)
    return mark, Counter(line.count(mark) + 1 for line in lines if mark in line).most_common()[0][0]


def _rows(lines: Iterable[str], separator: str, width: int, name: str) -> Iterator[Row]:
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line:  # a line break in a cell, or rows swallowed by a quote
                swallowed = chain.from_iterable(cell.split("\n")[1:] for cell in row)
                if separator == " " or any(s.count(separator) >= width - 1 for s in swallowed):
                    raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise LmapError(
            f"{name}, line {line}: a quotation mark is never closed, or a cell is far too long."
        ) from None


def _patterned(lines: Iterable[str], layout: Layout, name: str) -> Iterator[Row]:
    """The named groups of the layout's `row_pattern`, under their names."""
    form = re.compile(layout.row_pattern, re.IGNORECASE)
    yield 0, list(form.groupindex)
    for number, line in islice(enumerate(lines, 1), max(layout.first_row - 1, 0), None):
        if match := form.match(line):
            yield number, list(match.groupdict("").values())
        elif line.strip(PADDING):
            raise LmapError(f"{name}, line {number}: not in the columns of the lines above it.")


def _fits_pattern(layout: Layout, sample: list[str]) -> bool:
    lines = [line for line in sample[max(layout.first_row - 1, 0) :] if line.strip()]
    form = re.compile(layout.row_pattern, re.IGNORECASE)
    return bool(layout.row_pattern and lines) and all(map(form.match, lines))


def _fixed(lines: Iterable[str], layout: Layout) -> Iterator[Row]:
    """Cut at the layout's `widths`. Titles stay whole, and what lies beyond the last is dropped."""
    cuts = [slice(*ends) for ends in pairwise(accumulate(layout.widths, initial=0))]
    templates = [Template.parse(text) for text in layout.titles]
    start = layout.first_row or layout.header or 0
    starts = tuple(text.casefold() for text in layout.skip if text)
    for number, line in enumerate(lines, 1):
        is_title = (number < start and number != layout.header) or any(
            template.fields(line.strip(), whole=not template.word) is not None
            for template in templates
            if template.word or len(line.strip()) < 20
        )
        if is_title or (starts and line.strip().casefold().startswith(starts)):
            yield number, [line]
        else:
            yield number, [line[cut] for cut in cuts]


def _ends(line: str) -> tuple[int, ...]:
    return tuple(found.end() for found in re.finditer(r"\S+", line))


def _with_blanks(lines: Iterable[str], sample: list[str]) -> Iterable[str]:
    """Where numbers keep to fixed columns, with "" in each that a line leaves blank."""
    rows = [line for line in sample if line.lstrip()[:1].isdigit()]
    aligned = all("  " in line.strip() for line in rows)
    aligned &= not "".join(sample).lstrip()[:1].isdigit()  # blanks need headings over them
    used = {end for line in rows for end in _ends(line)} if aligned else set()
    # The headings, or a row without blanks.
    ends = next(filter(used.issubset, map(_ends, sample)), ()) if used else ()

    def filled(line: str) -> str:
        cells = line.split()
        if 1 < len(cells) < len(ends) and cells[0][0].isdigit():
            placed = dict(zip(_ends(line), cells, strict=True))
            if placed.keys() <= set(ends):
                return " ".join(placed.get(end, '""') for end in ends)
        return line

    return map(filled, lines) if len(ends) > 2 else lines


def _in_utf8(file: File, layout: Layout) -> File:
    """A file that marks itself as Unicode, or is sound UTF-8, has been saved again since."""
    data = file.data or b""
    if not layout.encoding or encoding_of(data) != "utf-8-sig":
        return file
    with suppress(UnicodeDecodeError):
        if data.decode() and not data.isascii():
            return file
    try:
        return replace(file, data=data.decode(layout.encoding).encode())
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise Unreadable(
            f"{layout.where('encoding')}: line {line} of {file.name} is not in {layout.encoding}."
        ) from None


def _text_sheet(file: File, layout: Layout) -> Sheet:
    file = _in_utf8(file, layout)
    stream = open_text(file)
    sample = list(islice(stream, 300))
    lines: Iterable[str] = chain(sample, stream)
    if layout.widths:
        return _sheet(grid_of(_fixed(lines, layout), file.name), file)
    if not layout.is_given:
        layout = next((known for known in agency_layouts() if _fits_pattern(known, sample)), layout)
    if layout.row_pattern:
        return _sheet(grid_of(_patterned(lines, layout, file.name), file.name), file)
    separator, width = find_separator(sample)
    if separator == " " and not any(re.search(r"\d\s+\S|^\S+\s*$", line) for line in sample):
        separator = ","
    separator = layout.separator or separator
    if separator == " ":
        lines = _with_blanks(lines, sample)
    grid = delimited_grid(file.data or b"", separator, file.name)
    if grid is None:
        grid = grid_of(_rows(lines, separator, max(width, 2), file.name), file.name)
    return _sheet(grid, file, separator)


def as_text(value: Any) -> str:
    """A typed cell as text that reads back as the same value."""
    if isinstance(value, str):
        return value
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else unmistakable(str(value))
    if isinstance(value, datetime.datetime):
        return value.strftime("%Y-%m-%d %H:%M").removesuffix(" 00:00")
    return str(value)


def _warn_of_formulas(file: File) -> None:
    with zipfile.ZipFile(io.BytesIO(file.data or b"")) as archive:
        for member in archive.namelist():
            if "worksheets/" in member and re.search(
                rb"</f>(<v ?/>|<v></v>)?</c>", archive.read(member)
            ):
                warn(f"{file.name} has formulas with no saved result, which read as blank cells.")
                return


def _workbook(file: File) -> list[Sheet]:
    import openpyxl

    found = []
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(file.data or b""), True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()  # some programs state them wrongly
                rows = ([as_text(value) for value in row] for row in page.values)
                name, label = f"{file.name}, sheet {page.title}", page.title.strip()
                if _DEFAULT_SHEET.fullmatch(key(label)):
                    label = f"{file.stem} {label}"
                try:
                    sheet = _sheet(grid_of(enumerate(rows, 1), name), file)
                except Unreadable:
                    continue
                found.append(replace(sheet, name=name, label=label, title=page.title.strip()))
    except LmapError:
        raise
    except Exception as error:  # openpyxl has no error class for a damaged file
        raise LmapError(f"{file.name} is a damaged workbook ({error}). Save it again.") from None
    if not found:
        raise Unreadable(f"{file.name} is empty.")
    _warn_of_formulas(file)
    return found


def sheets_of(file: File, layout: Layout = GENERAL) -> list[Sheet]:
    data = file.data or b""
    if data.startswith(b"PK") and b"xl/workbook.xml" in data:
        return _workbook(file)
    return [_text_sheet(file, layout)]


def _index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    index = frame.index
    if any(name is not None for name in index.names):
        return frame.reset_index(drop=set(index.names) <= set(frame.columns), allow_duplicates=True)
    roles = {role_of(str(heading)) for heading in frame.columns}
    timed = roles & {"date", "year", "water_year"}
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return frame if timed else frame.reset_index(names="date")
    if index.dtype.kind in "iu":
        years = len(index) and index.min() > 1677 and not timed and "lat" not in roles
        return frame.reset_index(names="year") if years else frame
    if index.nlevels > 1 or "station" in roles:
        return frame
    dated = all(re.match(r"\d{4}-\d\d", str(label)) for label in index[:20])
    return frame.reset_index(names="date" if dated and not timed else "station")


def frame_sheet(frame: pd.DataFrame, name: str) -> Sheet:
    """A DataFrame, with its headings as row 0 and an index that means something as a column."""
    frame = _index_as_columns(pd.DataFrame(frame))
    if not frame.shape[1]:
        raise Unreadable(f"{name} is empty.")
    cells = np.empty((len(frame) + 1, frame.shape[1]), dtype=object)
    for at, heading in enumerate(frame.columns):
        values = frame.iloc[:, at]
        try:
            codes, seen = values.factorize()
        except TypeError:  # lists and the like
            codes, seen = values.map(str).factorize()
        typed = np.asarray(seen, values.dtype) if values.dtype == np.float32 else seen
        texts = np.array([*(trim(as_text(value)) for value in typed), ""], dtype=object)
        last = heading[-1] or heading[0] if isinstance(heading, tuple) else heading
        cells[0, at], cells[1:, at] = trim(as_text(last)), texts[codes]
    coded = Cells.of(cells)
    lines = np.flatnonzero(coded.codes.any(axis=1))
    return Sheet(name, "station", coded.part(lines), lines, np.full(len(lines), frame.shape[1]))
