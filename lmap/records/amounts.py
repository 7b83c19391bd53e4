"""Cells as millimetres: missing codes, traces, decimal marks and units."""

import re
from collections.abc import Iterable

import numpy as np

from lmap.core.feedback import count, some, warn
from lmap.core.units import DAY, MONTH, Units, parse_units
from lmap.errors import LmapError
from lmap.records import numerals, titles
from lmap.records.marks import OWN_CELL, flag_in, unmarked
from lmap.records.table import Table
from lmap.records.vocabulary import fold, is_rain_word, may_name_rain, month_of, terms, words
from lmap.settings.records import RecordOptions
from lmap.types import Array

MM, TENTHS, INCHES = Units(1.0), Units(0.1), Units(25.4)
ADJECTIVES = {"day": "daily", "month": "monthly", "year": "annual"}
ASSUMED = "in mm (assumed)"
_MISSING = numerals.BLANKS | {
    *terms("m x ? nd n.d. n/d s/d sd s.d. s/i s/dato missing miss falha falta nulo nodata"),
    *("no data", "sin dato", "sin datos", "sem dado", "sem dados"),
}
_MISSING_MARKS = re.compile(r"[-*/_.]+|#[^ ]*[!?]")
_NUMERIC = re.compile(r"[-\d.,: ]+")
_TRACE = re.compile(r"t|tr\.?|trace|trz|trazas?|tracos?|ip|inap\.?|inapreciable|< ?0[.,]\d+")
_ACCUMULATED = terms("acum acum. acumulado accum accumulated")
# -99, -999.9 and their kin, and the ends of the integer and floating-point types.
_NEGATIVE_CODE = re.compile(r"-9{2,}(\.9+)?|-9\.99+|-3276[78]|-2147483648")
_HUGE = 1e19
# Codes that rain could also reach, and the least that no step's rain in mm does.
SUSPECTS = (99, 99.9, 99.99, 888, 888.8, 999, 999.9, 999.99, 8888, 9999, 9999.9, 9999.99, 32767)
_BEYOND = {"day": 2000, "month": 9990, "year": 30000}
_WORDS = {
    INCHES: {"inch", "inches", "pulgadas", "pulg", "polegadas"},
    MM: {"mm", "millimetres", "millimeters", "milimetros"},
    Units(10.0): {"cm", "centimetres", "centimeters", "centimetros"},
}
_FRACTIONS = {
    0.1: re.compile(r"tenth|decim[ao]s?\b|1/10(?!0)|0[.,]1 ?(mm|in)|mm ?[x*] ?10\b"),
    0.01: re.compile(r"hundredth|centesim|1/100|0[.,]01 ?(mm|in)"),
}


def unit_in(text: str) -> Units | None:
    """The unit that a heading or a title states.

    >>> unit_in("Rain in mm") == MM, unit_in("rain_in") == INCHES, unit_in("P (0.1 mm)") == TENTHS
    (True, True, True)
    """
    text = re.sub(r"(dd|yy|aa)[-/]?mm|mm[-/]?(dd|yy|aa)|hh:?mm", "", fold(text), flags=re.I)
    parts, lower = words(text), text.lower()
    rain = any(map(is_rain_word, parts)) or may_name_rain(text) or month_of(text)
    for remark in [*re.findall(r"[(\[]([^()\[\]]*)[)\]]", lower), lower]:
        if (rain or re.search("mm|in|kg", remark)) and (found := parse_units(remark)):
            return found
    named = [unit for unit, names in _WORDS.items() if names.intersection(parts)]
    if not named and rain and parts[-1] == "in" and len(parts) < 6:  # not the end of a sentence
        named = [INCHES]
    share = next((share for share, mark in _FRACTIONS.items() if mark.search(lower)), 1.0)
    if len(named) != 1:
        return TENTHS if share == 0.1 and rain and not named else None
    daily = re.search(r"(mm|inch(es)?) ?(/|_|per[ _]|por[ _])(day|dia|d)\b", lower)
    return Units(share * named[0].millimetres, DAY if daily else None)


def unit_name(unit: Units) -> str:
    names = {1.0: "mm", 0.1: "tenths of a mm", 25.4: "inches", 10.0: "cm", 1000.0: "m"}
    depth = names.get(unit.millimetres, f"units of {unit.millimetres:g} mm")
    if unit.per in (None, MONTH):
        return depth
    return f"{depth} a day" if unit.per == DAY else f"{depth} in {unit.per:g} s"


def given_unit(options: RecordOptions) -> Units | None:
    if options.units is None:
        return None
    found = parse_units(options.units) or unit_in(f"rain {options.units}")
    if found is None:
        raise LmapError(f"--units cannot be {options.units}: give mm, 0.1mm, cm, inches or mm/day.")
    return found


def choose_units(
    stated: list[Units | None], name: str, remarks: list[str], options: RecordOptions
) -> list[Units]:
    """The unit of each column: as given, else as the file states it, else mm."""
    said = set(filter(None, stated))
    if given := given_unit(options):
        if other := sorted({unit_name(unit) for unit in said} - {unit_name(given)}):
            warn(f"{name} says {some(other)}, but was read in {unit_name(given)}, as was asked.")
        remarks.append(f"in {unit_name(given)}")
        return [given] * len(stated)
    usual = next(iter(said)) if len(said) == 1 else MM
    if None in stated and usual != MM:
        warn(f"{name} says {unit_name(usual)} for some values only, and all were read so.")
    names = " and ".join(sorted({unit_name(unit) for unit in said}))
    remarks.append(f"in {names}" if said else ASSUMED)
    return [unit or usual for unit in stated]


def factor(unit: Units, step: str, days: Array | float) -> Array | float:
    """Millimetres for each unit, in steps of so many `days`."""
    if unit.per is None or unit.per == step:
        return unit.millimetres
    if isinstance(unit.per, str):
        if step == "day":
            raise LmapError("Daily values cannot be in a unit per month. Check --units.")
        return 12 * unit.millimetres
    return unit.millimetres * DAY / unit.per * days


def split_unit(heading: str) -> tuple[str, str]:
    """
    >>> split_unit("Alto (mm)"), split_unit("Alto (DGA)")
    (('Alto', '(mm)'), ('Alto (DGA)', ''))
    """
    found = re.fullmatch(r"(.+?)(?:\s*([(\[].*[)\]])|_(mm|in|inches))", heading[:200])
    unit = found and (found[2] or found[3])
    return (found[1], unit) if found and unit and unit_in(unit) else (heading, "")


def _assigned_unit(title: str) -> Units | None:
    found = re.search(r"units?\s*[=:]\s*([^,;]+)", title, re.IGNORECASE)
    return parse_units(found[1]) if found else None


def stated_units(table: Table, columns: list[int], *, across: bool) -> list[Units | None]:
    """From each column's heading or row of units, its agency, or a title that speaks of rain."""
    said = {
        unit
        for row in table.above
        for cell in ([" ".join(row)] if table.sheet.separator == " " or not any(row[2:]) else row)
        if 3 < len(cell) < 300
        and not _NUMERIC.fullmatch(cell)
        and any(is_rain_word(w) or w.startswith(("unit", "unidad", "val")) for w in words(cell))
        and (unit := unit_in(cell) or _assigned_unit(cell))
    }
    headings = [table.headings[at] for at in columns]
    if across:  # a station may be called Inch or IN
        headings = [split_unit(heading)[1] for heading in headings]
    found = [unit_in(heading) if heading else None for heading in headings]
    if table.layout.units:
        return [unit or parse_units(table.layout.units) for unit in found]
    for row in table.above:
        cells = [row[at] for at in columns]
        # Units under spaced headings do not keep to their columns unless the row is full.
        aligned = table.sheet.separator != " " or row[-1]
        if aligned and all(len(cell) < 20 and unit_in(cell) for cell in cells if cell):
            found = [unit or unit_in(cell) for unit, cell in zip(found, cells, strict=True)]
    if any(found) or not said:
        return found
    if len(said) > 1:
        names = some(sorted(map(unit_name, said)))
        warn(f"The titles of {table.name} name several units: {names}. Give --units.")
    return [next(iter(said)) if len(said) == 1 else None] * len(columns)


def _suspects(values: Array, times: Array, step: str, scale: float, name: str) -> list[float]:
    """The codes like 999.9 that are too large, too frequent or too far out to be rain."""
    codes = [code for code in SUSPECTS if (values == code).any()]
    others = (values >= 0) & ~np.isin(values, codes)
    highest = values[others].max(initial=0)
    found = []
    for code in codes:
        own = int(times[values == code].sum())
        near = times[others & (np.abs(values - code) < 0.15 * code)].sum()
        seen = f"{name} has {code:g} in {count(own, 'cell')}"
        # Exactly the same near-record day does not come twice.
        often = 1 if step == "day" and code * scale > 800 else 4 + 2 * near
        if code * scale >= _BEYOND[step]:
            found.append(code)
        elif own > often or (others.any() and code > 99.9 and code > 2 * highest):
            found.append(code)
            warn(f"{seen}, taken as a code for no value. If it is rain, give --missing none.")
        elif code > 99.9 and code > highest:
            warn(f"{seen}, taken as rain. If it means no value, give --missing {code:g}.")
    return found


def coded(
    values: Array, times: Array, step: str, scale: float, name: str, options: RecordOptions
) -> Array:
    """Which of these distinct `values`, seen so many `times`, are codes for no value."""
    found = (np.abs(values) > _HUGE) | np.isin(values, (99999, 99999.9, 999999))
    for at in np.flatnonzero(values < 0):
        found[at] |= bool(_NEGATIVE_CODE.fullmatch(f"{values[at]:.10g}"))
    if options.missing is not None:
        return found | np.isin(values, [numerals.number(code) for code in options.missing])
    return found | np.isin(values, _suspects(np.where(found, -1, values), times, step, scale, name))


def _listed(texts: Iterable[str]) -> str:
    return some(sorted({text or "blank" for text in texts}), 8)


def parsed(
    table: Table,
    columns: list[int],
    codes: Array,
    texts: Array,
    options: RecordOptions,
    ceiling: float = 30_000,
) -> Array:
    """The numbers in `texts`, the distinct cells of the columns, with NaN for any other text."""
    layout = table.layout
    is_marked = layout.marks or not layout.flags.keys().isdisjoint(OWN_CELL)
    bare = [unmarked(text, layout) for text in texts] if is_marked else texts
    given = {"point": ".", "comma": ",", None: ""}[options.decimal]
    try:
        return numerals.parse(bare, around=table.decimal, given=given, ceiling=ceiling)
    except numerals.Ambiguous as unsure:
        row, at = np.argwhere(codes == unsure.at)[0]
        problem = "which could be decimals or thousands. Give --decimal point or --decimal comma."
        raise table.error(row, columns[at], problem) from None


def _mark(text: str) -> str:
    return fold(numerals.plain(text)).lower()


def missing_codes(table: Table, options: RecordOptions) -> tuple[str, ...]:
    return (*(options.missing or ()), *(table.layout.missing or ()))


def means_no_value(text: str, table: Table, options: RecordOptions) -> bool:
    mark = _mark(text)
    named = map(_mark, missing_codes(table, options))
    return mark in _MISSING or mark in named or bool(_MISSING_MARKS.fullmatch(mark))


def _among(codes: Iterable[str], texts: Array, values: Array) -> Array:
    """Which of the `texts`, whose numbers are `values`, are one of these codes."""
    marks = set(map(_mark, codes))
    is_code = np.isin(values, [numerals.number(mark) for mark in marks])
    for index in np.flatnonzero(np.isnan(values)):
        is_code[index] = _mark(texts[index]) in marks
    return is_code


def read_amounts(
    table: Table, columns: list[int], step: str, scale: float, options: RecordOptions
) -> tuple[Array, Array]:
    """The columns' values as written, and which cells say that a later day holds their rain."""
    codes, texts = table.cells.distinct(columns)

    def error(index: int | np.integer, problem: str) -> LmapError:
        row, at = np.argwhere(codes == index)[0]
        return table.error(row, columns[at], problem)

    layout = table.layout
    values = parsed(table, columns, codes, texts, options)
    times = np.zeros(len(texts), dtype=np.int64)
    np.add.at(times, codes.ravel(), 1)  # unlike bincount, it makes no wider copy of the codes
    trace = _among([*(options.trace or ()), *layout.trace], texts, values)
    stated = _among(layout.missing or (), texts, values) | np.isin(
        values, titles.missing_codes(table)
    )
    guessing = options
    if layout.missing is not None and options.missing is None:
        guessing = options.model_copy(update={"missing": ()})
    others = np.where(stated | trace, -1, values)
    missing = (stated | coded(others, times, step, scale, table.name, guessing)) & ~trace
    later = np.zeros(len(texts), dtype=bool)
    for index in np.flatnonzero(np.isnan(values) & ~trace):
        mark = _mark(unmarked(texts[index], layout))
        if means_no_value(mark, table, options):
            missing[index] = True
        elif _TRACE.fullmatch(mark):
            trace[index] = True
        elif mark in _ACCUMULATED and step == "day":
            later[index] = True
        else:
            remedy = (
                f"If it means no value, give --missing {texts[index][:20]!r}; if a trace, --trace."
            )
            if 0 < len(flag := flag_in(texts[index])) < min(3, len(texts[index])):
                remedy = (
                    f'If {flag} is a flag, write marks = "{flag}" in a --layout to ignore it, or '
                    'say what it means under [flags], as in "{}" = { reject = [...] }. ' + remedy
                )
            at = np.argwhere(codes == index)[0, 1]
            if len(columns) > 1 and len(table) > 1 and not table.has_numbers(columns[at]):
                heading = table.headings[columns[at]]
                remedy = (
                    "Its column has none: remove it or, if it names the station, give --columns "
                    f"station={heading!r}."
                )
            raise error(index, f"not a number. {remedy}")
    table.remarks.append(f"missing: {_listed(texts[missing]) or 'none found'}")
    if trace.any():
        table.remarks.append(f"traces, as 0: {_listed(texts[trace])}")
    values = np.where(missing, np.nan, np.where(trace | later, 0, values)) + 0.0
    return values[codes], later[codes] if later.any() else np.zeros((1, 1), dtype=bool)
