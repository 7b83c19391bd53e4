"""The year, month and station that a yearbook's page gives only in its title, or in its name."""

import re
from pathlib import PurePosixPath

import numpy as np

from lmap.records import dates
from lmap.records.table import Table
from lmap.records.vocabulary import MONTHS, is_rain_word, month_of, role_of, words

_FULL_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}")
_YEAR = re.compile(r"(?<![\d.,])(?:18|19|20)\d\d(?![.,]?\d| ?(?:m|msnm|mm|ft)\b)", re.IGNORECASE)
_YEAR_MONTH = re.compile(r"(?<!\d)((?:18|19|20)\d\d)[-_/. ]?(0[1-9]|1[0-2])(?!\d)")
_MONTH_YEAR = re.compile(r"(?<![\w.])(0?[1-9]|1[0-2])[-_/]((?:18|19|20)\d\d)(?!\d)")
_STATION = re.compile(
    r"\b(?:station|estaci[oó]n|esta[cç][aã]o|gauge|posto|poste)\b[ \t:.#]*"
    r"(?:(?:n[o°º]|nr|number|code|c[oó]digo|id)\b[ \t:.#]*)?([^\t,;(]+)",
    re.IGNORECASE,
)


def title_lines(table: Table) -> list[str]:
    between = " " if table.sheet.separator == " " else "\t"
    return [between.join(filter(None, row[:40]))[:400] for row in table.above]


def years_in(text: str) -> set[int]:
    """Without those of whole dates, and numbers that are a station's or a height.

    >>> years_in("Station 1902, altitude 1850, rain of 2001, printed 03/05/2020")
    {2001}
    """
    text = _FULL_DATE.sub(" ", text)
    years = set()
    for match in _YEAR.finditer(text):
        before = words(text[: match.start()])[-1:]
        if not (before and role_of(before[0]) in ("station", "elevation")):
            years.add(int(match[0]))
    return years


def _dates_the_values(title: str) -> bool:
    """Whether its year is surely the values', and not that of an edition or a download."""
    parts = [word for word in words(title) if not word.isdigit()]
    is_said = any(is_rain_word(word) or role_of(word) == "year" for word in parts)
    return is_said or all(word in MONTHS or word in ("de", "of") for word in parts)


def _year(titles: list[str], names: list[str]) -> tuple[int, str] | None:
    """The year, and the text that gives it. The last title is the nearest to the values."""
    sure = [title for title in reversed(titles) if _dates_the_values(title)]
    for text in [*sure, *names]:
        years = years_in(text) or {int(year) for year, _ in _YEAR_MONTH.findall(text)}
        if len(years) == 1:
            return years.pop(), text
        if years:  # such as the normals of 1961-1990
            return None
    dated = [title for title in titles if years_in(title)]
    is_plain = len(dated) == 1 and len(years_in(dated[0])) == 1 and _STATION.search(dated[0])
    return (years_in(dated[0]).pop(), dated[0]) if is_plain else None


def _month(texts: list[str]) -> int | None:
    for text in texts:
        text = _FULL_DATE.sub(" ", text)
        months = {int(month) for _, month in _YEAR_MONTH.findall(text)}
        months |= {int(month) for month, _ in _MONTH_YEAR.findall(text)}
        months = months or {MONTHS[word] for word in words(text) if word in MONTHS}
        if len(months) == 1:
            return months.pop()
    return None


def lacks_year(table: Table) -> bool:
    if "years" in table.spread:
        return False
    if any(dates.is_date(heading.lstrip("Xy")) for heading in table.headings[-3:]):
        return False
    columns = [at for role in ("year", "water_year", "date") for at in table.having(role)]
    return all(table.roles[at] == "date" and _holds_days(table, at) for at in columns)


def _holds_days(table: Table, at: int) -> bool:
    sample = table.sample(at)
    return 2 * sum(dates.whole(cell, 1, 31) is not None for cell in sample) > len(sample)


def dated_by_titles(table: Table) -> Table:
    """With the year as a column, and the month if that is lacking too. Else the table as it is."""
    if not len(table) or not lacks_year(table):
        return table
    titles = title_lines(table)
    names = [table.sheet.title, PurePosixPath(table.sheet.path.replace("\\", "/")).stem]
    if (dated := _year(titles, names)) is None:
        return table
    year, source = dated
    dated_table = table
    if (at := table.find("date")) is not None:
        dated_table = table.knowing(day=at)
    has_months = (
        "months" in table.spread
        or sum(bool(month_of(heading)) for heading in table.headings[:60]) > 1
    )
    if not (has_months or table.having("month") or table.having("day_of_year")):
        labelled = [title for title in titles if "month" in map(role_of, words(title))]
        only = [text for text in (*titles, names[0]) if month_of(text)]
        if (month := _month([source, *labelled, *only])) is None:
            return table
        cells = np.full(len(table), str(month), dtype=object)
        dated_table = dated_table.with_role("month", cells, "a title or name")
    cells = np.full(len(table), str(year), dtype=object)
    return dated_table.with_role("year", cells, "a title or name")


def station_in_title(table: Table) -> str:
    """The id in a title such as 'Daily rain, station P01 Loma', or else the name in it."""
    for title in title_lines(table):
        if match := _STATION.search(title):
            first, *_ = match[1].split() or [""]
            if re.search(r"\d", first):
                return first.strip("-:.")
            name = re.split(r"(?i)\s[-\u2013]\s|\b(?:a[nñ]o|year)\b|\b\d{4}\b", match[1])[0].strip()
            if name[:1].isupper():
                return name
    return ""
