"""What the rows above a table's headings say: of its stations, its subject and its codes."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lmap.records import numerals
from lmap.records.cells import Cells
from lmap.records.coordinates import angle, axes
from lmap.records.sheets import Sheet
from lmap.records.subjects import is_about_rain
from lmap.records.table import Table
from lmap.records.title_dates import lacks_year, years_in
from lmap.records.vocabulary import role_of

ABOUT = ("station", "name", "lon", "lat", "x", "y", "elevation")
_LONGEST = 400
_NUMBER = r"-?\d+(?:[.,]\d+)?"
_LABEL = re.compile(
    r"(?<![^\W\d_])((?:lat|long?|alt|elev)(?:itude?|ation|aci[oó]n)?)(?![^\W\d_])\.? ?"
    r"(\([^)]*\))?[\s:=,]*",
    re.I,
)
_NEXT_LABEL = re.compile(r"\s+(lat|lon|alt|elev)\w*\.?\s*[:=]", re.I)
_DEGREES = r"\d{1,3}(?:[.,]\d+ ?[°º]?| ?[°º](?:[\d.,'\"\u2019\u2032\u2033 ]{0,14}))"
_PAIR = re.compile(rf"(?<![\d.])({_DEGREES} ?[NS])[\s,;/]+({_DEGREES} ?[EWO])\b")
_ABOVE_SEA = re.compile(
    r"(?<![\d.])(-?\d+(?:\.\d+)?) ?(?:(?:m|metres|meters) (?:a\.?m?\.?s\.?l|above)|m\.?s\.?n\.?m)",
    re.I,
)
_CODE = re.compile(rf"missing(?:[ _](?:values?|data|code|is))*\s*[=:]\s*({_NUMBER})(?![\w%])", re.I)

Fields = dict[str, list[str]]


def _line(row: list[str], separator: str) -> str:
    return ("," if separator == "," else " ").join(filter(None, row[:40]))[:_LONGEST]


def _lines(table: Table) -> list[str]:
    return [_line(row, table.sheet.separator) for row in table.above]


def _describes(line: str) -> bool:
    """Whether a line such as 'Station: Snow Hill' is about the station."""
    return role_of(re.split("[:,=]", line)[0].strip("# ")) in ABOUT


def subjects(table: Table) -> list[str]:
    """The titles that may name the variable."""
    wordy = table.sheet.separator in (" ", ",")
    return [
        line
        for row, line in zip(table.above, _lines(table), strict=True)
        if (wordy or "=" in line or sum(map(bool, row)) < 5)
        and not (_describes(line) or role_of(row[0]) in ABOUT)
    ]


def missing_codes(table: Table) -> list[float]:
    return [numerals.number(code) for line in _lines(table) for code in _CODE.findall(line)]


def as_table(table: Table, fields: Fields) -> Table:
    """Descriptions from over the values, as a table with a row for each station."""
    cells = Cells.of(np.array(list(fields.values()), dtype=object).T)
    lines = np.full(len(cells), table.sheet.lines[0])
    return Table(table.sheet, list(fields), cells, lines, np.full(len(cells), len(fields)), [])


def _labelled(table: Table) -> Fields:
    """Lines such as 'Latitude: -33.4', in one cell or two."""
    found: Fields = {}
    for row in table.above:
        cells = [" ".join(row).strip()] if table.sheet.separator == " " else [*filter(None, row)]
        for at, cell in enumerate(cells[:20]):
            label, colon, value = (part.strip("# ") for part in cell.partition(":"))
            if role_of(label) in ("station", "name") and (more := _NEXT_LABEL.search(value)):
                value = value[: more.start()]
            after = cells[at + 1 :] if not value else [value, *cells[at + 1 :]]
            paired = len(cells) == 2 and not all(map(role_of, cells))
            if (colon or paired) and after and role_of(label) in ABOUT:
                split = after[1:2] and after[1].isdecimal() and re.fullmatch(r"-?\d+", after[0])
                found.setdefault(label, [",".join(after[:2]) if split else after[0]])
    return found


def _leading_angle(text: str) -> str:
    """
    >>> _leading_angle("-1.900, 80 metres"), _leading_angle("33° 27' S (since 1950)")
    ('-1.900', "33° 27' S")
    """
    pieces = re.split(r"[,;] |[,;]$|(?<=[^\d]),|;", re.sub(r"(\.\d+),", r"\1;", text))[0].split()
    if len(pieces) > 1 and all(re.fullmatch(r"-?\d+\.\d+", piece) for piece in pieces[:2]):
        return ""  # the two sides of a box
    starts = (" ".join(pieces[:size]) for size in range(5, 0, -1))
    return next((start for start in starts if np.isfinite(angle(start)[0])), "")


def _in_prose(table: Table) -> dict[str, tuple[str, str]]:
    """The label and value of each coordinate in lines such as 'Lat 52.5 Lon -1.9, 80 m amsl'.

    Of several sites, the last is the present one.
    """
    found: dict[str, tuple[str, str]] = {}
    for line in _lines(table):
        for lat, lon in _PAIR.findall(line):
            found |= {"lat": ("lat", lat), "lon": ("lon", lon)}
        _, *parts = _LABEL.split(line)
        for word, remark, rest in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
            role, label = role_of(word), f"{word} {remark or ''}"
            if role == "elevation" and (height := re.match(rf"({_NUMBER}) ?(ft|feet)?", rest)):
                found[role] = (f"{label} {height[2] or ''}", height[1])
            elif role in ("lon", "lat") and (value := _leading_angle(rest)):
                found[role] = (label, value)
        for height in _ABOVE_SEA.findall(line):
            found["elevation"] = ("elevation", height)
    return found


def _small_tables(table: Table) -> Iterator[Fields]:
    """Rows of headings such as 'STN LON LAT ALT NAME', each with the rows under it."""
    rows = [[*filter(None, row)] for row in table.above]
    rows = [" ".join(row).lstrip("# ").split() if len(row) == 1 else row for row in rows]
    rows = [row[1:] if row[:1] == ["#"] else row for row in rows]
    for at, headings in enumerate(rows):
        roles = [role_of(heading) for heading in headings[:20]]
        if not ({"lon", "lat"} <= set(roles) or {"station", "name"} <= set(roles)):
            continue
        if any(np.isfinite(numerals.number(heading)) or ":" in heading for heading in headings):
            continue
        body, width = [], len(roles)
        for row in rows[at + 1 :]:
            placed = "lat" in roles and len(row) >= width
            if placed and np.isfinite(angle(row[roles.index("lat")])[0]):
                body.append([*row[: width - 1], " ".join(row[width - 1 :])])
                continue
            body += [row] if "lat" not in roles and len(row) == width else []
            break
        if body:
            kept = [column for column, role in enumerate(roles) if role in ABOUT]
            body = body if "station" in roles else body[-1:]
            yield {headings[column]: [row[column].rstrip(":") for row in body] for column in kept}


def _is_plain(role: str | None, value: str) -> bool:
    if role == "elevation":
        return bool(re.fullmatch(r"[-\d., ]+(m|msnm)?", value, re.I))
    return role not in ("lon", "lat") or bool(np.isfinite(angle(value)[0]))


def stations_in(table: Table) -> Table | None:
    """What the titles say of the station, or of several, with a row for each."""
    fields = _labelled(table)
    for small in _small_tables(table):
        if max(map(len, small.values())) > 1:
            return as_table(table, small)
        fields = small | {label: value for label, value in fields.items() if label not in small}
    for role, (label, value) in _in_prose(table).items():
        own = [heading for heading in fields if role_of(heading) == role]
        if not (own and _is_plain(role, fields[own[0]][0])):
            fields = {h: v for h, v in fields.items() if h not in own} | {label: [value]}
    about = as_table(table, fields) if fields else None
    if about and axes(about):  # an elevation that makes no sense must not cost the place
        odd = [h for h, (v,) in fields.items() if role_of(h) == "elevation"]
        odd = [heading for heading in odd if not _is_plain("elevation", fields[heading][0])]
        return as_table(table, {h: v for h, v in fields.items() if h not in odd})
    return about


def sections(table: Table) -> list[Sheet]:
    """The tables that stand one under another, if their titles tell variables or stations apart.

    What a later one's titles leave unsaid, it takes from the first.
    """
    sheet, top = table.sheet, len(table.above)
    cells = sheet.cells
    if len(table) + top + 1 >= len(cells):  # no heading was repeated
        return []
    starts, titled = [0], [list(range(top))]
    for again in np.flatnonzero((cells.codes == cells.codes[top]).all(axis=1))[1:]:
        start = again
        while start > top + 1 and _is_title(list(cells[start - 1])):
            start -= 1
        if start < again:
            starts.append(int(start))
            titled.append(list(range(start, again)))
    lines = {row: _line(list(cells[row]), sheet.separator) for rows in titled for row in rows}
    kinds = {
        row: "station" if _describes(line) else "subject" * (is_about_rain(line) is not None)
        for row, line in lines.items()
    }
    if lacks_year(table):
        kinds = {row: kind or "year" * bool(years_in(lines[row])) for row, kind in kinds.items()}
    if not any(kinds[row] for rows in titled[1:] for row in rows):
        return []
    found, rain = [], any(map(is_about_rain, lines.values()))
    for start, end, own in zip(starts, [*starts[1:], len(cells)], titled, strict=True):
        said = {kinds[row] for row in own} - {""} or {"subject"}
        rows = [row for row in titled[0] if start and kinds[row] not in said]
        rows += range(start, end)
        name = f"{sheet.name}, from line {sheet.lines[start]}"
        section = replace(sheet, name=name, cells=cells.part(rows), beside_rain=rain)
        found.append(replace(section, lines=sheet.lines[rows], widths=sheet.widths[rows]))
    return found


def _is_title(row: list[str]) -> bool:
    if ":" in "".join(row[:3]) and not row[0][:1].isdigit():
        return True
    numbers = np.isfinite([numerals.number(cell) for cell in row[:40]]).sum()
    first = next(filter(None, row))
    is_year = sum(map(bool, row)) == 1 and bool(years_in(first))
    return bool(is_year or (numbers < 2 and not first[0].isdigit()))
