"""Years, months, days and dates from cells of text."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lmap.core.feedback import warn
from lmap.errors import LmapError
from lmap.records.numerals import number, plain
from lmap.records.table import Table
from lmap.records.vocabulary import MONTHS, fold, key
from lmap.types import Array

# The years that every supported version of pandas and xarray can hold.
FIRST_YEAR, LAST_YEAR = 1678, 2261
WHOLE_YEAR = "all"
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_CLOCK = re.compile(r"[ t_]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.? ?m\.?)? ?(z|utc|[+-][\d:]+)?$")
_TWO_YEARS = re.compile(r"(\d{4}) ?[-/] ?(\d\d|\d{4})")
_STRETCH = re.compile(r"(\d{4})-(\d\d)(?:-(\d\d))?/(?:\d{4}-)?(?:\d\d-)?(\d\d)")
_ISO = re.compile(r"(\d{4})(-?)(0[1-9]|1[0-2])\2(0[1-9]|[12]\d|3[01])", re.ASCII)
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)

Parts = tuple[int, int, int]


def month_number(year: Array, month: Array | int) -> Array:
    """Months since January 1970, as numpy counts them."""
    return np.asarray(12 * (year - 1970) + month - 1)


def first_day(months: Array) -> Array:
    """Days since 1 January 1970."""
    months = np.asarray(months)
    if months.size > 10_000:  # numpy's calendar is slow, and the months repeat
        least = months.min()
        if (number := months.max() - least + 1) <= 10_000:
            return np.asarray(first_day(least + np.arange(number))[months - least])
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int32)


def month_of_day(days: Array) -> Array:
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def days_in(months: Array) -> Array:
    return np.asarray(first_day(months + 1) - first_day(months))


def whole(text: str, least: int, most: int) -> int | None:
    value = number(text)
    return int(value) if least <= value <= most and value.is_integer() else None


def spans_years(text: str) -> bool:
    """
    >>> spans_years("1999/00"), spans_years("1990-1991"), spans_years("1961-1990")
    (True, True, False)
    """
    match = _TWO_YEARS.fullmatch(plain(text))
    return bool(match and str(int(match[1]) + 1).endswith(match[2]))


def year_in(text: str) -> int | None:
    """A year of two digits is returned as it is, and a span such as 1990/91 as its first."""
    if len(text) == 2 and text.isdecimal():
        return int(text)
    digits = text[:4] if spans_years(text) else re.sub(r"^([12])[., ](\d{3})$", r"\1\2", text)
    return whole(digits, FIRST_YEAR, LAST_YEAR)


def month_in(text: str) -> int | None:
    """0 stands for the whole year."""
    return 0 if text == WHOLE_YEAR else MONTHS.get(key(text)) or whole(text, 1, 12)


def _pieces(text: str) -> list[str]:
    bare = _CLOCK.sub("", fold(plain(text)).lower()) if len(text) < 60 else ""
    if re.fullmatch(r"\d{5}[.,]\d+|\d{4,8}[.,]0", bare):  # a serial with its time of day, or 1990.0
        bare = re.split("[.,]", bare)[0]
    found = re.findall(r"\d+|[a-z]+", bare)
    found = [piece for piece in found if piece not in ("de", "del", "of", "m")]
    known = all(piece.isdigit() or piece in MONTHS for piece in found)
    return found if known and not bare.startswith("-") else []


def _stretch(text: str) -> Parts | None:
    """The year, month or dekad that a stretch of dates covers, if it is one of these.

    >>> [_stretch(text) for text in ("2001-01/12", "2001-06-11/20", "2001-06/09")]
    [(2001, 0, 0), (2001, 6, 11), None]
    """
    year, month, day, end = (int(part or 0) for part in _STRETCH.findall(text)[0])
    start, finish = text.split("/")
    if not (start.startswith(finish[:-2]) or start[5:].startswith(finish[:-2])):
        return None
    if not FIRST_YEAR <= year <= LAST_YEAR or not 1 <= month <= 12:
        return None
    if not day:
        return (
            (year, 0, 0) if (month, end) == (1, 12) else (year, month, 0) if month == end else None
        )
    last = int(days_in(month_number(np.array(year), month)))
    if (day, end) in ((1, 10), (11, 20), (21, last)):
        return year, month, day
    return (year, month, 0) if (day, end) == (1, last) else None


@lru_cache(maxsize=2**16)  # the files of a network share their dates
def _readings(text: str, serials: bool) -> dict[str, Parts]:
    """Year, month and day under each order that fits, or under '' if order plays no part."""
    if (iso := _ISO.fullmatch(text)) and FIRST_YEAR <= int(iso[1]) <= LAST_YEAR:  # the usual case
        return {"": (int(iso[1]), int(iso[3]), int(iso[4]))}
    if "/" in text and _STRETCH.fullmatch(text):
        return {"": parts} if (parts := _stretch(text)) else {}
    pieces = _pieces(text)
    if len(pieces) == 1 and pieces[0].isdigit():
        digits = pieces[0]
        if serials and len(digits) in (3, 4, 5):
            date = _EXCEL_EPOCH + datetime.timedelta(int(digits))
            return {"": (date.year, date.month, date.day)}
        if len(digits) == 7 and digits[6] in "123":  # a month and its dekad, as CDT writes them
            digits = f"{digits[:6]}{int(digits[6]) - 1}1"
        pieces = [part for part in (digits[:4], digits[4:6], digits[6:]) if part]
        pieces = pieces if len(digits) in (4, 6, 8) else []
    orders = {1: ["y"], 2: ["ym", "my"], 3: list(_ORDERS)}.get(len(pieces), [])
    found = {}
    for order in orders:
        part = {"m": "0", "d": "0"} | dict(zip(order, pieces, strict=True))
        if not (part["y"].isdigit() and part["d"].isdigit() and len(part["d"]) < 3):
            continue
        year, month, day = year_in(part["y"]), MONTHS.get(part["m"]) or 0, int(part["d"])
        if part["m"].isdigit():
            month = int(part["m"]) if len(part["m"]) < 3 else 99
        if year is None or month > 12 or day > 31 or (not month and "m" in order):
            continue
        if len(order) == 2 and part["m"].isdigit():
            # 01/90 may be a day and a month, and 1990.1 a decimal year.
            if year > 100 and not re.search(r"\d{4}[.,]\d$", text):
                return {"": (year, month, 0)}
        elif len(order) < 3 or (order == "ymd" and year > 100):
            return {"": (year, month, day)} if day or len(order) < 3 else {}
        elif day:
            found[order] = (year, month, day)
    if len(set(found.values())) == 1 and any(piece in MONTHS for piece in pieces):
        return {"": next(iter(found.values()))}
    if "dmy" in found and pieces[1] in MONTHS:  # 01-Jan-05, as spreadsheets write it
        return {"": found["dmy"]}
    return found


def is_date(text: str) -> bool:
    return bool(_readings(text, bool(_SERIAL.fullmatch(text))) or _STRETCH.fullmatch(text))


def with_centuries(years: Array, name: str) -> Array:
    """Two-digit years as the latest unbroken run that does not reach into the future."""
    short = np.unique(years[years < 100])
    if not len(short):
        return years
    gaps = np.diff(short, append=short[0] + 100)
    if gaps.max() < 5 or (years >= 100).any():
        raise LmapError(f"{name} has two-digit years of no clear century. Write all four digits.")
    now = datetime.date.today().year
    last = now - (now - short[gaps.argmax()]) % 100
    years = last - (last - years) % 100
    warn(f"{name} has two-digit years, taken as {years.min()}-{last}. If not, write four digits.")
    return years


def integers(table: Table, at: int, read: Callable[[str], int | None]) -> Array:
    """A column of whole numbers, with 0 for what `read` does not take."""
    codes, texts = table.cells.distinct(at)
    return np.array([read(text) or 0 for text in texts], dtype=np.int32)[codes]


def _is_monthly(parts: Array) -> bool:
    """Whether these dates keep to one day of the month, through several months and years."""
    varied = [len(set(column)) > 1 for column in parts.T]
    return varied == [True, True, False] or (varied[1] and not varied[2] and len(parts) > 12)


def _order(table: Table, at: int, codes: Array, read: list[dict[str, Parts]], given: str) -> str:
    open_ones = [index for index, found in enumerate(read) if "" not in found]
    fitting = [given] if given else list(_ORDERS)
    for index in open_ones:
        left = [order for order in fitting if order in read[index]]
        if not left:
            written = " or ".join(_ORDERS[order] for order in fitting)
            source = "--date-order says" if given else "the dates before it are"
            raise table.error((codes == index).argmax(), at, f"but {source} {written}.")
        fitting = left
    ways = {order: np.array([read[index][order] for index in open_ones]) for order in fitting}
    if len(fitting) > 1 and all((ways[fitting[0]] == way).all() for way in ways.values()):
        return fitting[0]
    if len(fitting) > 1:
        fitting = [order for order in fitting if _is_monthly(ways[order])] or fitting
    if table.layout.date_order in fitting:
        fitting = [table.layout.date_order]
    if len(fitting) > 1:
        index = next(i for i in open_ones if len(set(read[i].values())) > 1)
        options = " or ".join(f"--date-order {order}" for order in fitting)
        problem = f"which could be {' or '.join(_ORDERS[o] for o in fitting)}. Give {options}."
        raise table.error((codes == index).argmax(), at, problem)
    fixed = [found[""] for found in read if "" in found]
    halves = fixed and max(day for _, _, day in fixed) <= 12 < ways[fitting[0]][:, 2].min()
    if halves:
        raise LmapError(
            f"{table.name} has real dates up to the 12th and text after it: a spreadsheet has "
            "probably swapped days and months. Import the original with its dates as text."
        )
    return fitting[0]


@dataclass(frozen=True)
class When:
    """Arrays that broadcast over a table's values. A month or day of 0 stands for all of them."""

    year: Array
    month: Array
    day: Array


def dates(table: Table, at: int, order: str | None) -> When:
    codes, texts = table.cells.distinct(at)
    serials = any(map(_SERIAL.fullmatch, texts))
    read = [_readings(text, serials) for text in texts]
    if {} in read:
        problem = "not a date such as 1990-01-31."
        if _STRETCH.fullmatch(texts[read.index({})]):
            problem = "a season, whose months cannot be told apart. Export the monthly totals."
        raise table.error((codes == read.index({})).argmax(), at, problem)
    chosen = ""
    if not all("" in found for found in read):
        chosen = _order(table, at, codes, read, order or "")
        table.remarks.append(f"dates as {_ORDERS[chosen]}")
    elif serials:
        table.remarks.append("dates as spreadsheet day numbers, from 1900")
    year, month, day = np.array([found.get("") or found[chosen] for found in read], np.int32).T
    detail = (month > 0).astype(int) + (day > 0)
    if (odd := detail != detail[0]).any():
        problem = f"but the first date is {texts[0]!r}. Write them all to the day, month or year."
        raise table.error(odd[codes].argmax(), at, problem)
    return When(with_centuries(year, table.name)[codes], month[codes], day[codes])
