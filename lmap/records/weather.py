"""Temperatures and PET, from the tables that hold them beside the rain or alone.

A table holds a variable in a column of its own, in the rows that a column labels with it, or
throughout, if a title or a name says so. Its dates and stations are found as they are for rain.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lmap.core.feedback import count, some, warn
from lmap.core.units import Units, parse_units
from lmap.core.variables import (
    CELSIUS,
    PRECIPITATION,
    TMEAN,
    TemperatureUnit,
    Variable,
    check_temperatures,
    impossible_values,
    parse_temperature_unit,
)
from lmap.errors import LmapError
from lmap.records import amounts, dates, numerals, titles
from lmap.records.files import Unreadable
from lmap.records.flags import drop_unsound
from lmap.records.labels import stations_of, told_apart, with_station_column
from lmap.records.marks import unmarked
from lmap.records.readings import Readings, dekad_days, known_values, periods, step_of
from lmap.records.shapes import CellRange
from lmap.records.subjects import variable_in, variable_of
from lmap.records.table import Table, column_of
from lmap.records.tabular import best_rows, find_block, refuse_hours
from lmap.records.variables import says_rain, variable_columns
from lmap.records.vocabulary import bare_key, key, words
from lmap.settings.records import RecordOptions
from lmap.types import Array

UNITS_OPTION = "--temperature-units"
_CODE = re.compile(r"-9{2,}\.9+|-9{3,}|9{3,}(\.9+)?|-?3276[678]")
# NOAA gives temperatures in the system of units in which it gives the rain.
_BESIDE_NOAA_RAIN = {"inches": "F", "tenths of a mm": "0.1C"}


@dataclass(frozen=True)
class Wanted:
    """The variables to read, and the `units` that the user gave for those other than rain."""

    variables: tuple[Variable, ...] = (PRECIPITATION,)
    units: str | None = None

    @property
    def has_rain(self) -> bool:
        return PRECIPITATION in self.variables

    @property
    def only(self) -> Variable | None:
        """What a source holds if it does not say."""
        return self.variables[0] if len(self.variables) == 1 else None


ONLY_RAIN = Wanted()


def _parse(text: str, variable: Variable) -> Units | TemperatureUnit | None:
    if variable.is_summed:
        return parse_units(text) or amounts.unit_in(text)
    return parse_temperature_unit(text)


def _unit_in(text: str, variable: Variable) -> str:
    """The part of a heading or a title that is a unit of the variable, if any."""
    bracketed = re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)
    assigned = re.findall(r"units?\s*[=:]\s*([^,;]+)", text, re.IGNORECASE)
    endings = re.findall(r"(?<=[_ ])(?=(.{1,24})$)", text)
    candidates = [*bracketed, *assigned, *endings, text]
    candidates = [part for part in candidates if part.lower() not in ("m", "in")]
    return next((part for part in candidates if _parse(part, variable)), "")


def _stated_unit(block: CellRange, label: str) -> str:
    """From the heading, the agency, a column or row of units, or a title about the variable."""
    table = block.table
    variable = table.variable
    at = block.columns[0]
    heading = table.headings[at]
    texts = [re.sub(r"^[^(\[]*", "", heading) if block.across else heading, label]
    texts.append("" if variable.is_summed else table.layout.temperature_units)
    if (unit_column := table.find("unit")) is not None:
        units = sorted(set(table.cells[:, unit_column]) - {""})
        if len(units) > 1:
            raise LmapError(f"{table.name} has {variable.title} in {some(units)}. Use one unit.")
        texts += units
    texts += [row[at] for row in table.above if len(row[at]) < 12]
    name = key(label or heading)
    for line in titles.subjects(table):
        if key(line.strip("# ").partition(" ")[0]) == name or variable_in(line) == variable:
            texts.append(line)
    return next(filter(None, (_unit_in(text, variable) for text in texts)), "")


def converted(
    written: Array,
    variable: Variable,
    step: str,
    days: Array | float,
    name: str,
    units: tuple[str | None, str],
) -> tuple[Array, str]:
    """Values in lmap's own unit, without codes and slips, and the name of the unit they were in.

    `units` are the one that the user gave, which wins, and the one that the source states.
    Each value covers so many `days`.
    """
    given, stated = units
    unit = _parse(given or "", variable) or _parse(stated, variable)
    if stated and unit is None:
        raise LmapError(f"{name} has {variable.title} in {stated!r}, which is no unit of it.")
    seen = pd.unique(written.ravel())
    codes = [value for value in seen if abs(value) > 1e19 or _CODE.fullmatch(f"{value:.10g}")]
    if not (isinstance(unit, TemperatureUnit) and unit.scale < 0.2):
        codes.append(-99)  # in tenths, it is a cold day
    written = np.where(np.isin(written, codes), np.nan, written)
    if variable.is_summed:
        depth = unit if isinstance(unit, Units) else amounts.MM
        values = written * amounts.factor(depth, step, days)
        unit_name = amounts.unit_name(depth)
    else:
        scale = unit if isinstance(unit, TemperatureUnit) else CELSIUS
        check_temperatures(written, scale, variable, name, UNITS_OPTION)
        values = scale.to_celsius(written)
        unit_name = scale.name
    impossible = impossible_values(values, variable, daily=step == "day")
    if impossible.any():
        lowest, highest = variable.daily_limits if step == "day" else variable.limits
        problem = (
            f"Read as {unit_name}, {name} has {count(int(impossible.sum()), 'value')} of "
            f"{variable.title} outside {lowest:g} to {highest:g} {variable.unit} in a {step}, "
            f"such as {values[impossible][0]:.6g}"
        )
        if variable.is_summed and 20 * impossible.sum() > np.isfinite(values).sum() + 40:
            raise LmapError(f"{problem}. Put its unit in its heading, as in pet (0.1 mm).")
        warn(f"{problem}. They became missing.")
    assumed = "" if unit else " (assumed)"
    return np.where(impossible, np.nan, np.round(values, 8)), unit_name + assumed


def _written(block: CellRange, options: RecordOptions) -> Array:
    """The block's numbers. The codes of rain, such as -1 for a trace, are real temperatures."""
    table = block.table
    codes, texts = table.cells.distinct(block.columns)
    values = amounts.parsed(table, block.columns, codes, texts, options, ceiling=1000)
    for index in np.flatnonzero(np.isnan(values)):
        if not amounts.means_no_value(unmarked(texts[index], table.layout), table, options):
            row, at = np.argwhere(codes == index)[0]
            remedy = f"If it means no value, give --missing {texts[index][:20]!r}."
            raise table.error(row, block.columns[at], f"not a number. {remedy}")
    given = [numerals.number(code) for code in amounts.missing_codes(table, options)]
    large = [code for code in given if abs(code) > 400]
    values[np.isin(values, [*large, *titles.missing_codes(table)])] = np.nan
    return np.asarray(values[codes])


def _dekads_as_days(values: pd.DataFrame, variable: Variable) -> pd.DataFrame:
    span = values["span"].to_numpy()
    days = values.take(np.repeat(np.arange(len(values)), span))
    back = np.arange(len(days)) - np.repeat(np.cumsum(span) - span, span)
    share = days["span"] if variable.is_summed else 1
    days = days.assign(period=days["period"] - back, value=days["value"] / share)
    return days.drop(columns="span")


def _readings(
    table: Table, label: str, options: RecordOptions, given: str | None, rain: Readings | None
) -> Readings | None:
    variable = table.variable
    block = find_block(table, options)
    if block is None:
        return None
    block = told_apart(block, options)
    table = block.table
    station, about = stations_of(block, options)
    step = step_of(station, block.when)
    if step == "year":
        raise Unreadable(f"{table.name} has {variable.title} by the year, and lmap needs months.")
    steps, period, days = periods(block.when, step)
    columns = {"step": steps, "station": station, "line": table.lines[:, None]}
    kind = amounts.ADJECTIVES[step]
    if dekads := dekad_days(block.when) if step == "day" else None:
        period, days = dekads
        columns["span"] = days
        step = "month"
        kind = "ten-day"
    written = _written(block, options)
    drop_unsound(block, written)
    when = block.when
    is_real = when.day <= dates.days_in(dates.month_number(when.year, when.month))
    written = np.where(is_real & best_rows(block, station), written, np.nan)
    refuse_hours(block, station, period, written)
    stated = _stated_unit(block, label)
    if not stated and rain and rain.is_noaa:
        stated = _BESIDE_NOAA_RAIN.get(rain.unit, "")
    values, unit = converted(written, variable, step, days, table.name, (given, stated))
    known = known_values(values, period=period, **columns)
    if dekads:
        known = _dekads_as_days(known, variable)
    if known.empty:
        return None
    source = label or ("the table" if len(block.columns) > 1 else table.headings[block.columns[0]])
    remarks = [f"{kind} {variable.title} from {source}", f"in {unit}"]
    return replace(about, values=known, remarks=remarks, variable=variable)


def _best(table: Table, variable: Variable, labels: Sequence[str]) -> int | None:
    """Which of some headings, or labels of rows, means the variable."""
    if table.layout.names_weather:
        name = table.layout.element(variable.name)
        return None if name is None else column_of(labels, name)
    matching = [at for at, label in enumerate(labels) if variable_of(label) == variable]
    # Beside "mean maximum", a bare "maximum" is the month's extreme.
    averaged = [at for at in matching if {"mean", "avg", "med", "media"} & {*words(labels[at])}]
    matching = averaged or matching
    if len(matching) > 1:
        raise LmapError(
            f"{table.name}: which is the {variable.title}, of "
            f"{some(labels[at] for at in matching)}? Give --columns {variable.name}=HEADING."
        )
    return next(iter(matching), None)


def _holding(
    table: Table, variable: Variable, subject: Variable | None
) -> tuple[Table, str] | None:
    """The part of the table that holds the variable, and the label of its rows if they have one.

    `subject` is the variable that the table's titles or names speak of.
    """
    table = replace(table, variable=variable, remarks=[])
    if variable.name in table.fixed:
        return table, ""
    for at in variable_columns(table):
        codes, labels = table.cells.distinct(at)
        if (chosen := _best(table, variable, list(labels))) is not None:
            return table.rows(codes == chosen).knowing(variable=at), labels[chosen]
    if variable_columns(table):
        return None
    headings = table.headings[:200]
    bare = [at for at, heading in enumerate(headings) if bare_key(heading).startswith("temp")]
    bare = [at for at in bare if len(words(headings[at].partition("(")[0])) == 1]
    if subject and not subject.is_summed and len(bare) == 1:  # "temperature", in tmax.csv
        if variable == subject:
            return table.knowing(**{variable.name: bare[0]}), ""
        if variable == TMEAN:
            return None
    if (column := _best(table, variable, headings)) is not None:
        return table.knowing(**{variable.name: column}), ""
    has_others = says_rain(table) or any(map(variable_of, headings))
    return (table, "") if variable == subject and not has_others else None


def weather_readings(
    table: Table,
    names: Sequence[str],
    options: RecordOptions,
    variable: Variable,
    wanted: Wanted,
    rain: Readings | None,
) -> Readings:
    """One variable of a table.

    `names` are those of its sheet, file and folders, and `rain` is what was read from it as rain.
    """
    table = with_station_column(table)
    subject = None
    if rain is None:
        said = map(variable_in, [*titles.subjects(table), *names])
        subject = next(filter(None, said), wanted.only)
    is_across = rain is not None and rain.is_across  # TX and TN are stations there
    holding = None if is_across else _holding(table, variable, subject)
    part = holding and _readings(*holding, options, wanted.units, rain)
    if not part:
        headings = some(variable.name for variable in wanted.variables)
        raise Unreadable(
            f"{table.name} has no values of {headings} that lmap knows, among "
            f"{some(table.headings, 12)}. Use those words in its headings, title or file name, "
            f"or give --columns {variable.name}=HEADING."
        )
    return part


def check_units(wanted: Wanted) -> None:
    variables = [variable for variable in wanted.variables if variable != PRECIPITATION]
    if (
        wanted.units
        and variables
        and not any(_parse(wanted.units, variable) for variable in variables)
    ):
        is_depth = all(variable.is_summed for variable in variables)
        choices = "mm, mm/day or inches" if is_depth else "C, F, K or 0.1C"
        raise LmapError(f"The unit cannot be {wanted.units}: give {choices}.")
