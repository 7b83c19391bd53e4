"""Longitude, latitude and elevation from the columns of a table."""

import re
from typing import Any

import numpy as np

from lmap.core.feedback import warn
from lmap.core.geodesy import LON_LAT, in_box, reproject
from lmap.errors import LmapError
from lmap.records import numerals
from lmap.records.table import Table
from lmap.records.vocabulary import ROLES, bare_key, key, words
from lmap.types import Array

_PART = r"(\d+(?:[.,]\d+)?)"
_DECIMAL = re.compile(r"-?\d{1,9}\.\d{1,20}", re.ASCII)
_ANGLE = re.compile(
    rf"([NSEWOL]?) ?([+-]?) ?{_PART}(?:[°D: ]+{_PART}(?:[': ]+{_PART})?)?[°'\" ]*([NSEWOL]?)"
)
_MARKS = str.maketrans("º˚\u2019\u2032\u00b4`\u201d\u2033", "°°''''\"\"")
# O is oeste and L is leste.
_HEMISPHERES = {"lon": "EWOL", "lat": "NS"}
_NEGATIVE_HEADINGS = {"lon": {"w", "o", "west", "oeste"}, "lat": {"s", "south", "sur", "sul"}}
_FINER = {60: {"min", "minutes", "minutos"}, 3600: {"sec", "seg", "seconds", "segundos"}}
_CODES = (-99999, -9999, -9999.9, -999, -999.9, -999.99, 9999, 99999)
_SWAP = "Swap the two headings, or name them with --columns lon=HEADING,lat=HEADING."


def angle(text: str) -> tuple[float, str]:
    """Degrees and the hemisphere's letter, if any. NaN if the text is no angle.

    >>> angle("33°30'S"), angle("0703000W"), angle("-0 30 00")
    ((-33.5, 'S'), (-70.5, 'W'), (-0.5, ''))
    """
    if _DECIMAL.fullmatch(text):
        return float(text), ""
    text = numerals.plain(text.translate(_MARKS)).upper()
    match = _ANGLE.fullmatch(text) if len(text) < 60 else None
    if not match:
        return numerals.number(text), ""
    before, sign, *parts, after = match.groups()
    letter, whole = before or after, len(re.split("[.,]", parts[0])[0])
    if letter and not parts[1] and whole > 3:  # packed as DDMM or DDMMSS
        cut = whole - (4 if whole > 5 else 2)
        rest = parts[0][cut:]
        parts = [parts[0][:cut], *([rest[:2], rest[2:]] if whole > 5 else [rest])]
    values = [float(part.replace(",", ".")) for part in parts if part]
    contradicts = (before and after) or (sign == "-" and letter in ("N", "E", "L"))
    if contradicts or any(v > 60 for v in values[1:]) or any(v % 1 for v in values[:-1]):
        return np.nan, ""
    degrees = sum(value / 60**at for at, value in enumerate(values))
    return (-degrees if sign == "-" or letter in ("S", "W", "O") else degrees), letter


def _checked(table: Table, at: int, codes: Array, texts: Array, values: Array, kind: str) -> Array:
    blank = np.array([text.lower() in numerals.BLANKS for text in texts], dtype=bool)
    if (bad := (np.isnan(values) & ~blank)[codes]).any():
        raise table.error(bad.argmax(), at, f"not {kind}.")
    return np.where(np.isin(values, _CODES), np.nan, values)[codes]


def _degrees(table: Table, at: int, axis: str) -> Array:
    codes, texts = table.cells.distinct(at)
    read = [angle(text) for text in texts]
    wrong = np.array([letter not in _HEMISPHERES[axis] for _, letter in read], dtype=bool)
    if wrong.any():
        raise table.error(wrong[codes].argmax(), at, f"so longitude and latitude swapped. {_SWAP}")
    values = np.array([value for value, _ in read], dtype=float)
    values = _checked(table, at, codes, texts, values, "degrees such as -33.45 or 33°27'S")
    finer = {} if (values % 1 > 0).any() else _finer_columns(table, axis, at)
    for other, share in finer.items():
        values = values + np.copysign(np.nan_to_num(_lengths(table, other)) / share, values)
    if np.signbit(values[np.isfinite(values)]).any() or any(letter for _, letter in read):
        return values
    if _NEGATIVE_HEADINGS[axis] & set(words(table.headings[at])):
        return -values
    after = max([at, *finer]) + 1
    letters = [cell.upper() for cell in table.cells[:, after : after + 1].ravel()]
    if any(letters) and all(len(cell) < 2 and cell in _HEMISPHERES[axis] for cell in letters):
        return np.where(np.isin(letters, ("S", "W", "O")), -values, values)
    if table.layout.west or table.layout.south:
        is_negative = table.layout.west if axis == "lon" else table.layout.south
        return -values if is_negative else values
    if finer and axis == "lon":
        warn(
            f"{table.name} has degrees and minutes with no sign, taken as east and north. If they "
            "are not, put (W) or (S) after the headings of the degrees."
        )
    return values


def _finer_columns(table: Table, axis: str, degrees: int) -> dict[int, int]:
    """The columns of an axis's minutes and seconds, and how many of each make a degree."""
    finer = {}
    for at, heading in enumerate(table.headings):
        parts = set(words(heading))
        for share, names in _FINER.items():
            ends = (*names, min(names)[0])
            joined = {
                a + b for name in ROLES[axis] for end in ends for a, b in ((name, end), (end, name))
            }
            if (parts & set(ROLES[axis]) and parts & names) or key(heading) in joined:
                finer[at] = share
    # Under short or blank headings, they are known by standing right after the degrees.
    for at, (share, names) in enumerate(_FINER.items(), degrees + 1):
        if at >= len(table.headings):
            break
        heading = re.sub(r"(?<=\w)\.\d$", "", table.headings[at])  # R numbers a repeated one
        is_short = set(words(heading)) <= {*ROLES[axis], *names, min(names)[0]}
        sample = table.sample(at)
        if not (is_short and sample and all(0 <= numerals.number(cell) <= 60 for cell in sample)):
            break
        finer[at] = share
    return {at: share for at, share in finer.items() if at != degrees and table.has_numbers(at)}


def _repeats_degrees(table: Table, whole: int, at: int) -> bool:
    """Whether a column has the same degrees as another, with their decimals."""
    pairs = table.cells[:40, [whole, at]]
    return all(abs(abs(angle(a)[0]) - abs(angle(b)[0])) < 1 for a, b in pairs if a and b)


def _finest(table: Table, role: str) -> int | None:
    """Of several columns for one axis, one of whole degrees gives way to one that has more."""
    columns = table.having(role)
    if len(columns) < 2:
        return next(iter(columns), None)
    first = min(columns)
    finer = _finer_columns(table, role, first) if role in _HEMISPHERES else {}

    def rank(at: int) -> tuple[bool, bool]:
        holds_minutes = at in finer and not _repeats_degrees(table, first, at)
        return holds_minutes, not any(angle(text)[0] % 1 > 0 for text in table.sample(at))

    return min(columns, key=rank)


def _lengths(table: Table, at: int, ceiling: float = 9000) -> Array:
    codes, texts = table.cells.distinct(at)
    bare = [re.sub(r"(?<=\d) ?(m|msnm|m\.s\.n\.m\.?)$", "", text.lower()) for text in texts]
    try:
        values = numerals.parse(bare, around=table.decimal, ceiling=ceiling)
    except numerals.Ambiguous as unsure:
        problem = "which could be decimals or thousands. Write it without a thousands separator."
        raise table.error((codes == unsure.at).argmax(), at, problem) from None
    return _checked(table, at, codes, texts, values, "a number")


def elevations(table: Table) -> Array:
    """In metres."""
    if (at := table.find("elevation")) is None:
        return np.full(len(table), np.nan)
    return _lengths(table, at) * (0.3048 if {"ft", "feet"} & set(words(table.headings[at])) else 1)


def parse_crs(crs: Any) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        found = CRS.from_user_input(crs)
    except CRSError:
        found = None
    if found is None or not (found.is_geographic or found.is_projected):
        raise LmapError(f"{crs} is not a coordinate reference system. Give one like EPSG:32719.")
    return found


def axes(table: Table, projected: bool = False) -> tuple[int, int] | None:
    """The columns that hold the coordinates."""
    lon, lat, x, y = (_finest(table, role) for role in ("lon", "lat", "x", "y"))
    pairs = [(a, b) for a, b in ((lon, lat), (x, y)) if a is not None and b is not None]
    return pairs[-1 if projected and "lon" not in table.chosen else 0] if pairs else None


def _has_x_north(table: Table, columns: tuple[int, int], system: Any, x: Array, y: Array) -> bool:
    """Whether bare X and Y are northing and easting, as a system that lists north first has them.

    A GIS writes the easting as X in every system, so the places themselves must decide.
    """
    is_bare = [bare_key(table.headings[at]) for at in columns] == ["x", "y"]
    is_named = {"x", "lon"} & set(table.fixed)
    if not is_bare or is_named or system.axis_info[0].direction != "north":
        return False
    area = system.area_of_use

    def share_inside(east: Array, north: Array) -> float:
        lon, lat = reproject(east, north, system.to_wkt(), LON_LAT)
        box = (area.west - 1, area.south - 1, area.east + 1, area.north + 1)
        return float(in_box(lon, lat, box).mean())

    as_written = share_inside(x, y) if area else 0
    swapped = share_inside(y, x) if area else 0
    if swapped > as_written + 0.5:
        warn(f"In {table.name}, X was taken as the northing, as in {system.name}.")
        return True
    if swapped >= as_written:
        warn(
            f"In {table.name}, X was taken as the easting, though {system.name} lists the northing "
            "first. If X is the northing, give --columns lon=Y,lat=X."
        )
    return False


def positions(table: Table, crs: Any = None) -> tuple[Array, Array]:
    """Degrees east and north in WGS 84, NaN where the table gives none."""
    system = None if crs is None else parse_crs(crs)
    projected = system is not None and system.is_projected
    if (found := axes(table, projected)) is None:
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    east, north = found
    if projected:
        sizes = [abs(angle(text)[0]) for text in set(table.cells[:, [east, north]].ravel())]
        if table.roles[east] == "lon" and not any(size > 360 for size in sizes):
            system, projected = None, False  # degrees, beside another file that is projected
    if projected:
        x, y = _lengths(table, east, np.inf), _lengths(table, north, np.inf)
        if _has_x_north(table, (east, north), system, x, y):
            x, y = y, x
    else:
        x, y = _degrees(table, east, "lon"), _degrees(table, north, "lat")
        if (far := (np.abs(x) > 360) | (np.abs(y) > 360)).any():
            row = far.argmax()
            raise table.error(
                row,
                east if abs(x[row]) > 360 else north,
                "which is not degrees. For projected coordinates give their system, as in "
                "--stations-crs EPSG:32719; after packed degrees, minutes and seconds put N, S, "
                "E or W.",
            )
        if (beyond := np.abs(y) > 90).any():
            problem = f"beyond 90 degrees. Are longitude and latitude swapped? {_SWAP}"
            raise table.error(beyond.argmax(), north, problem)
        whole = [not (values % 1 > 0).any() for values in (x, y)]
        if whole[0] != whole[1] and len(np.unique((y if whole[0] else x) % 1)) > 2:
            at, role = (east, "lon") if whole[0] else (north, "lat")
            warn(
                f"In {table.name}, {table.headings[at]} has only whole degrees. If another column "
                f"has the full value, give --columns {role}=HEADING."
            )
    known = np.isfinite(x) & np.isfinite(y)
    if system is not None:
        x, y = reproject(x, y, system.to_wkt(), LON_LAT)
        if (lost := known & np.isnan(x)).any():
            raise table.error(lost.argmax(), east, f"which lies outside {system.name}.")
    return np.where(known, np.where(x > 180, x - 360, x), np.nan), np.where(known, y, np.nan)
