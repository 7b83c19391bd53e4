"""A layout: the description, in TOML, of how some files of records are to be read. Data only.

The agencies that lmap knows are such files, in `agencies/`, and a user gives one with --layout.
docs/records.md explains each key.
"""

import codecs
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    StrictBool,
    StrictInt,
    model_validator,
)

from lmap.core.units import parse_units
from lmap.core.variables import parse_temperature_unit
from lmap.records.templates import FIELDS, Template

FORMAT_VERSION = 1
WEATHER = ("tmax", "tmin", "tmean", "pet")
ROLES = (*FIELDS, "date", "dekad", "hour", "precipitation", *WEATHER, "unit", "span", "days_known")
# Runs of columns that all hold values, and how many each may have.
SPREADS = {"days": (31,), "dekads": (3, 36), "months": (12,), "years": (), "stations": ()}
ELEMENTS = ("precipitation", *WEATHER, "accumulated", "accumulated_days")
_SEPARATORS = {"tab": "\t", "space": " ", "spaces": " ", "comma": ",", "semicolon": ";"}
_MOST_COLUMNS = 200_000
_RUN = re.compile(r" *([1-9]\d{0,5}) *- *(\d{0,6})(?: +by +([1-9]\d{0,3}))? *", re.ASCII)
_NUMBERS = re.compile(r" *[1-9]\d{0,5}( *, *[1-9]\d{0,5})+ *", re.ASCII)
_REPEATED = re.compile(r" *(\d{1,3}) *[*x] *(\d{1,4}(?: *, *\d{1,4}){0,20}) *", re.ASCII)
CELL = re.compile(r"([A-Z]{1,3})([1-9]\d{0,6})", re.ASCII | re.IGNORECASE)

Column = int | str


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _codes(value: Any) -> list[str]:
    if not all(type(code) in (str, int, float) for code in _listed(value)):
        raise ValueError('give numbers, or texts in quotes, as in [-99, "n/d"]')
    return [str(code).strip() for code in _listed(value)]


def _columns(value: Any) -> list[Column]:
    columns = _listed(value)
    is_number = [type(column) is int and 0 < column < _MOST_COLUMNS for column in columns]
    is_heading = [type(column) is str and bool(column.strip()) for column in columns]
    if not columns or sum(is_number) + sum(is_heading) < len(columns):
        raise ValueError("give a heading in quotes, or the number of a column, from 1")
    return columns


def _widths(value: Any) -> list[int]:
    widths = []
    for item in _listed(value):
        if isinstance(item, str) and (repeated := _REPEATED.fullmatch(item)):
            widths += int(repeated[1]) * [int(width) for width in repeated[2].split(",")]
        else:
            widths.append(item)
    if not widths or not all(type(width) is int and 0 < width < 10_000 for width in widths):
        raise ValueError('give the characters in each column, as in [5, 4, "12*6"]')
    return widths


def _separator(text: str) -> str:
    separator = _SEPARATORS.get(text.lower(), text)
    if len(separator) != 1 or separator.isalnum() or separator in '"\r\n\0':
        raise ValueError('give one character, such as ";", or "tab" or "space"')
    return separator


def _encoding(name: str) -> str:
    try:
        b"text".decode(name, "replace")  # refuses the codecs that do not give text
    except (LookupError, ValueError):
        raise ValueError('give one such as "utf-8", "cp1251", "shift_jis" or "gb18030"') from None
    return codecs.lookup(name).name


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"it is no regular expression ({error})") from None
    return text


def _template(text: str) -> str:
    Template.parse(text)
    return text


def _rule(is_kept: Callable[[str], object], remedy: str) -> AfterValidator:
    def check(text: str) -> str:
        if not is_kept(text):
            raise ValueError(remedy)
        return text

    return AfterValidator(check)


Codes = Annotated[tuple[str, ...], BeforeValidator(_codes)]
Columns = Annotated[tuple[Column, ...], BeforeValidator(_columns)]
Pattern = Annotated[str, AfterValidator(_pattern)]
TemplateText = Annotated[str, AfterValidator(_template)]
Depth = Annotated[str, _rule(parse_units, 'give "mm", "0.1mm", "cm", "inches" or "mm/day"')]
Degrees = Annotated[str, _rule(parse_temperature_unit, 'give "C", "F", "K" or "0.1C"')]
Address = Annotated[str, _rule(CELL.fullmatch, 'name it as a spreadsheet does, such as "B3"')]
Line = Annotated[StrictInt, Field(ge=0, lt=10**9)]


def run_of(columns: tuple[Column, ...], width: int) -> list[Column]:
    """The columns of a table this wide, with runs written out.

    >>> run_of(("2-6 by 2", "Alto", "8-", "1,3"), 9)
    [2, 4, 6, 'Alto', 8, 9, 1, 3]
    """
    listed: list[Column] = []
    for column in columns:
        if isinstance(column, str) and (run := _RUN.fullmatch(column)):
            listed += range(int(run[1]), int(run[2] or width) + 1, int(run[3] or 1))
        elif isinstance(column, str) and _NUMBERS.fullmatch(column):
            listed += map(int, column.split(","))
        else:
            listed.append(column)
    return listed


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class FlagCodes(_Part):
    """What the codes in a column of flags say of the value that they belong to."""

    reject: Codes = ()  # it failed a check, or is incomplete
    keep: Codes | None = None  # any other code rejects it
    trace: Codes = ()
    unread: Codes = ()  # a 0 only stands for no reading
    accumulated: Codes = ()  # it is part of a total of several days, whose number is not given
    uncertain: Codes = ()  # it counts only if an accumulated total follows


class Signs(_Part):
    """A table is the agency's if one row has all of any list of `headings`.

    `title` must then stand above that row, and `next_line` match the one below. A file without
    headings is known by its `first_line` or its `suffix`.
    """

    headings: tuple[Annotated[tuple[str, ...], Field(min_length=1)], ...] = ()
    title: str = ""
    next_line: Pattern = ""
    first_line: Pattern = ""
    suffix: str = ""


class Mistake(ValueError):
    """A rule that is broken between keys. `keys` lead to the one to blame."""

    def __init__(self, problem: str, *keys: str) -> None:
        super().__init__(problem)
        self.keys = keys


class Layout(_Part):
    format_version: int = FORMAT_VERSION
    publisher: str = ""

    # From bytes to cells.
    encoding: Annotated[str, AfterValidator(_encoding)] = ""
    separator: Annotated[str, AfterValidator(_separator)] = ""
    widths: Annotated[tuple[int, ...], BeforeValidator(_widths)] = ()
    row_pattern: Pattern = ""

    # From cells to a table.
    header: Line | None = None
    first_row: Line = 0
    headings: tuple[str, ...] = ()
    skip: Codes = ()
    ragged: StrictBool = False  # rows may end early, or go on with remarks
    padded: StrictBool = False  # blank cells only align the columns
    ignore: StrictBool = False  # neither records nor the list of stations

    # What stands where.
    columns: dict[str, Columns] = {}
    titles: Annotated[tuple[TemplateText, ...], BeforeValidator(_listed)] = ()
    file_name: TemplateText = ""
    sheet_name: TemplateText = ""
    cells: dict[str, Address] = {}
    elements: dict[str, Annotated[Codes, Field(min_length=1, max_length=1)]] = {}
    place_as_id: StrictBool = False
    last_site: StrictBool = False  # a station may have several sites, the present one last
    west: StrictBool = False  # longitudes without a sign are west
    south: StrictBool = False
    crs: str = ""

    # Dates.
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    date_format: TemplateText = ""
    month_names: Annotated[tuple[str, ...], Field(min_length=12, max_length=12)] | None = None
    first_month: Annotated[StrictInt, Field(ge=1, le=12)] = 1
    water_year: Literal["start", "end", "calendar"] | None = None
    days_in_year: Literal[365, 366] | None = None
    row_number: Literal["day_of_year", "day", "month"] | None = None

    # Values. Where `missing` is given, no other positive code is guessed.
    units: Depth = ""
    temperature_units: Degrees = ""
    decimal: Literal["point", "comma"] | None = None
    missing: Codes | None = None
    trace: Codes = ()
    blank: Literal["missing", "dry"] | None = None
    marks: str = ""  # that may follow a value without changing it
    flags: dict[str, FlagCodes] = {}

    recognise: Signs | None = None

    _where: Callable[..., str] | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        splitters = [key for key in ("separator", "widths", "row_pattern") if getattr(self, key)]
        if len(splitters) > 1:
            raise Mistake(f"give {splitters[0]} or {splitters[1]}, not both", splitters[1])
        if self.row_pattern and not re.compile(self.row_pattern).groupindex:
            raise Mistake("row_pattern needs named groups, as in (?P<year>....)", "row_pattern")
        if self.header and 0 < self.first_row <= self.header:
            raise Mistake("first_row must come after the header", "first_row")
        spreads = [name for name in self.columns if name in SPREADS]
        if len(spreads) > 1:
            problem = f"the columns of values are {spreads[0]} or {spreads[1]}, not both"
            raise Mistake(problem, "columns", spreads[1])
        if spreads and "precipitation" in self.columns:
            problem = f"the rain is in the columns of {spreads[0]}, so leave precipitation out"
            raise Mistake(problem, "columns", "precipitation")
        return self

    @property
    def is_given(self) -> bool:
        """Whether it is the user's own, and so says what a file is, where lmap would guess."""
        return self._where is not None

    @property
    def names_weather(self) -> bool:
        """Whether it says where the temperatures and PET are, so that nothing else is one."""
        return not {*self.columns, *self.elements}.isdisjoint(WEATHER)

    @property
    def has_totals(self) -> bool:
        """Whether totals of several days, and their numbers of days, are elements of their own."""
        return {"accumulated", "accumulated_days"} <= set(self.elements)

    def element(self, name: str) -> str | None:
        return self.elements[name][0] if name in self.elements else None

    def where(self, *keys: str) -> str:
        """The file and line of a key, for a message."""
        return self._where(*keys) if self._where else self.publisher

    def given_at(self, where: Callable[..., str]) -> Self:
        self._where = where
        return self


GENERAL = Layout()
