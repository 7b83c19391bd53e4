"""Best guesses at the layout of a file, from its cells more than from its headings."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from lmap.core.encodings import decoded, is_other_code_page
from lmap.records import dates
from lmap.records.amounts import unit_in
from lmap.records.numerals import number
from lmap.records.sheets import Sheet
from lmap.records.variables import rain_likeness
from lmap.records.vocabulary import fold, month_of, role_of

_ROWS = 800
_PLACING = ("station", "name", "lon", "lat", "x", "y", "elevation", "variable")
# Each code page, with the letters that text in it is mostly made of.
_CODE_PAGES = {
    "shift_jis": "[\u3041-\u30ff\u4e00-\u7fff]",
    "euc_kr": "[\uac00-\ud7a3]",
    "gb18030": "[\u4e00-\u9fff]",
    "cp1251": "[\u0410-\u044f]",
}


@dataclass
class Guess:
    """Columns count from 0. `values` are in the order of the file, or else of their likelihood."""

    header: int = 0
    first_row: int = 1
    headings: list[str] = field(default_factory=list)
    samples: list[list[str]] = field(default_factory=list)
    roles: dict[str, int] = field(default_factory=dict)
    spread: str = ""
    values: list[int] = field(default_factory=list)
    rows: int = 0
    headers: dict[int, list[str]] = field(default_factory=dict)  # all the lines of headings


def guess_encoding(data: bytes) -> str:
    """Empty for Unicode and Windows-1252, which need no saying."""
    start = data[:20_000].rpartition(b"\n")[0] or data[:20_000]
    if not is_other_code_page(decoded(start).read()):
        return ""
    for encoding, letters in _CODE_PAGES.items():
        foreign = re.sub(r"[\0-\x7f]", "", start.decode(encoding, "replace"))
        if "\ufffd" not in foreign and len(re.findall(letters, foreign)) > 0.6 * len(foreign):
            return encoding
    return ""


def _date_start(lines: list[str]) -> int | None:
    """Where every line has a year and then a month."""
    form = re.compile(r"(?=(18|19|20)\d\d[-/ ]?( [1-9]|0[1-9]|1[0-2]))")
    starts = [{match.start() for match in form.finditer(line)} for line in lines]
    return min(set.intersection(*starts), default=None)


def guess_widths(lines: list[str]) -> list[int]:
    """Empty unless the lines are of one length and their fields touch.

    A field is taken to end where all lines have a space next, and after each decimal point's
    digit. A year is cut out with the month and the day after it.
    """
    length = Counter(map(len, lines)).most_common(1)[0][0]
    rows = [line for line in lines if len(line) == length]
    if 2 * len(rows) <= len(lines) or len(rows) < 2 or re.search(r"[,;\t|]", "".join(rows)):
        return []
    is_number = (
        np.isfinite(number(cell)) or not cell[0].isdigit() for row in rows for cell in row.split()
    )
    is_short = max(len(cell) for row in rows for cell in row.split() or [""]) < 11
    if len({len(row.split()) for row in rows}) == 1 and is_short and all(is_number):
        return []
    columns = ["".join(column) for column in zip(*rows, strict=True)]
    ends = {at for at in range(1, length) if columns[at].isspace() and " " not in columns[at - 1]}
    for at in (at for at in range(length - 1) if set(columns[at]) == {"."}):
        digits = min(len(re.findall(r"\.\d*", row[at:])[0]) - 1 for row in rows)
        ends.add(at + 1 + (digits if digits <= 2 else 1))  # more are those of the next field
    if (year := _date_start(rows)) is not None and not re.match(r"[-/]", rows[0][year + 4 :]):
        ends |= {year, year + 4, year + 6}
        if all(dates.whole(row[year + 6 : year + 8].strip(), 1, 31) for row in rows):
            ends.add(year + 8)
    return [end - start for start, end in pairwise(sorted({0, length, *ends}))]


def _is_numeric(cell: str) -> bool:
    return bool(re.match(r"[-+.]?\d", cell))


def _is_counting(cells: list[str]) -> bool:
    """Whether a row ends in numbers that go up by one, as headings of days or years do."""
    numbers = [number(cell) for cell in cells if cell][-5:-1]
    return len(numbers) > 1 and all(b - a == 1 for a, b in pairwise(numbers))


def _find_rows(sheet: Sheet, guess: Guess) -> list[list[str]]:
    """Set the lines of the headings and of the first values, and give the rows of values."""
    rows = sheet.cells[:_ROWS, :200].tolist()
    counts = [sum(map(_is_numeric, cells)) for cells in rows]
    usual = max(np.median(counts), 1)
    is_values = [
        count >= 0.6 * usual and not _is_counting(cells) and not cells[0].startswith("#")
        for count, cells in zip(counts, rows, strict=True)
    ]
    first = next((at for at in range(len(rows)) if all(is_values[at : at + 3])), 0)
    kinds = [len(set(cells) - {""}) for cells in rows[:first]]
    width = sum(map(bool, rows[first]))
    full = [at for at in range(first) if 2 * sum(map(bool, rows[at])) > width]
    guess.first_row = int(sheet.lines[first])
    guess.headings = [""] * len(rows[first])
    guess.headers = {int(sheet.lines[at]): rows[at] for at in full}
    if full:
        header = max(reversed(full), key=lambda at: (sum(map(bool, rows[at])) >= width, kinds[at]))
        guess.header = int(sheet.lines[header])
        guess.headings = rows[header]
    return [cells for cells, holds in zip(rows[first:], is_values[first:], strict=True) if holds]


def _find_times(guess: Guess) -> None:
    def first(after: int, least: int, most: int) -> int | None:
        for at in range(after + 1, min(after + 3, len(guess.samples))):
            cells = guess.samples[at]
            if sum(bool(dates.whole(cell, least, most)) for cell in cells) > 0.9 * len(cells):
                return at
        return None

    for at, cells in enumerate(guess.samples):
        is_year = [dates.whole(cell, 1800, 2100) is not None for cell in cells[:50]]
        is_date = [dates.is_date(cell) and len(cell) > 5 for cell in cells[:50]]
        if cells and all(is_date) and (len({*cells}) > 1 or not cells[0].isdecimal()):
            guess.roles["date"] = at
            return
        if cells and all(is_year):
            guess.roles["year"] = at
            month = first(at, 1, 12)
            if month is not None:
                guess.roles["month"] = month
                day = first(month, 1, 31)
                if day == month + 1 and len({*guess.samples[day]}) > 12:
                    guess.roles["day"] = day
            elif (day := first(at, 1, 366)) is not None and len({*guess.samples[day]}) > 31:
                guess.roles["day_of_year"] = day
            return
    for role, most in (("month", 12), ("day", 31)):
        if (at_start := first(-1, 1, most)) is not None and not guess.roles:
            guess.roles[role] = at_start


def _find_station(guess: Guess) -> None:
    """Before the date, the first column that changes but seldom."""
    dated = min(at for at in guess.roles.values()) if guess.roles else 0
    for at in range(dated):
        if 1 < len(set(guess.samples[at])) <= len(guess.samples[at]) / 2:
            guess.roles["station"] = at
            return


def _run(columns: list[int], size: int) -> list[int]:
    """The first so many of the columns that stand at an even distance, 1 to 4."""
    for step in (4, 3, 2, 1):
        for start in columns[:3]:
            if set(run := range(start, start + size * step, step)) <= set(columns):
                return list(run)
    return []


def _find_values(guess: Guess) -> None:
    dated = max((at for role, at in guess.roles.items() if role not in _PLACING), default=-1)
    numeric = [
        at
        for at, cells in enumerate(guess.samples)
        if at not in guess.roles.values()
        and 2 * sum(np.isfinite(number(cell)) for cell in cells) > len(cells)
    ]
    after = [at for at in numeric if at > dated]
    times = guess.roles.keys() - {*_PLACING}
    is_daily = "day" in times or "day_of_year" in times
    if "date" in times:
        is_daily = len({cell[:7] for cell in guess.samples[guess.roles["date"]][:9]}) < 3
    years = [at for at in numeric if re.fullmatch(r"\D*(18|19|20)\d\d", guess.headings[at])]
    months = [at for at, heading in enumerate(guess.headings) if month_of(heading)]
    if len(months) == 12 and _run(months, 12) and not times & {"date", "day_of_year"}:
        guess.spread = "months"
        guess.values = months
    elif len(years) > 1 and not times & {"year", "date"}:
        guess.spread = "years"
        guess.values = years
    elif times & {"month", "date"} and not is_daily and (run := _run(after, 31)):
        guess.spread = "days"
        guess.values = run
    elif not times & {"month", "date", "day_of_year"} and (run := _run(after, 12)):
        guess.spread = "months"
        guess.values = run
    else:
        guess.values = sorted(
            numeric, key=lambda at: -rain_likeness(guess.headings[at], guess.samples[at])
        )


def _find_stations_across(guess: Guess) -> None:
    """Under several lines of headings, those that are like the rain's but for one are stations."""
    if guess.spread or not guess.values or len(guess.headers) < 2:
        return
    best = guess.values[0]
    for line, names in guess.headers.items():
        others = [cells for other, cells in guess.headers.items() if other != line]
        alike = [at for at in sorted(guess.values) if all(row[at] == row[best] for row in others)]
        alike = [at for at in alike if len(set(guess.samples[at])) > 3]
        labels = {names[at] for at in alike} - {""}
        is_named = any(row[best] for row in others)
        if is_named and len(labels) == len(alike) > 1 and not any(map(unit_in, labels)):
            guess.header = line
            guess.spread = "stations"
            guess.values = alike
            return


def guess_layout(sheet: Sheet) -> Guess:
    guess = Guess()
    rows = _find_rows(sheet, guess)
    guess.rows = int(sheet.lines[-1]) - guess.first_row + 1
    guess.samples = [[row[at] for row in rows if row[at]] for at in range(len(guess.headings))]
    _find_times(guess)
    for at, heading in enumerate(guess.headings):
        role = role_of(fold(heading))
        if role in _PLACING and role not in guess.roles and at not in guess.roles.values():
            guess.roles[role] = at
    if not {"station", "name"} & guess.roles.keys():
        _find_station(guess)
    _find_values(guess)
    _find_stations_across(guess)
    return guess
