"""The readings of a table, whatever its layout."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lmap.core.feedback import count, some, warn
from lmap.core.units import Units
from lmap.errors import LmapError
from lmap.records import amounts, dates, numerals, summing
from lmap.records.blanks import dry_blanks
from lmap.records.excerpts import excerpt_of
from lmap.records.files import Unreadable
from lmap.records.flags import apply_flags
from lmap.records.ghcn import with_totals
from lmap.records.labels import stations_of, told_apart, with_station_column
from lmap.records.readings import DAY, MONTH, Readings, dekad_days, known_values, periods, step_of
from lmap.records.shapes import SHAPES, CellRange
from lmap.records.subjects import is_other_unit
from lmap.records.table import Table
from lmap.records.variables import element, rain_rows
from lmap.settings.records import RecordOptions
from lmap.types import Array

_GHCN_ID = re.compile(r"(GHCND:)?[A-Z]{2}[0-9A-Z]{9}", re.IGNORECASE)


def _annual_rows(table: Table) -> Table:
    """Under lmap's own headings, a year's only row needs no month: it is the year's total."""
    own = ("station", "year", "month", "precipitation")
    if not set(own) <= set(table.headings):
        return table
    station, year, month, _ = map(table.headings.index, own)
    blank = ~table.cells.filled(month)
    if not blank.any():
        return table
    years = table.cells.row_kinds([station, year])
    months = table.cells[:, month]
    months[blank & (np.bincount(years)[years] == 1)] = dates.WHOLE_YEAR
    return replace(table, cells=table.cells.with_column(month, months))


def best_rows(block: CellRange, station: Array) -> Array:
    """Where a date has both a raw and a checked row, the checked one."""
    table, when = block.table, block.when
    if (at := table.find("rank")) is None:
        return np.ones((1, 1), dtype=bool)
    rank = pd.Series(dates.integers(table, at, lambda text: dates.whole(text, 0, 9)))
    keys = [part[:, 0] for part in (station, when.year, when.month, when.day) if len(part) > 1]
    best = (rank == rank.groupby(keys or np.zeros(len(rank))).transform("max")).to_numpy()
    if not best.all():
        table.remarks.append("checked rows in place of raw ones")
    return best[:, None]


def _real_days(block: CellRange, values: Array) -> Array:
    """Days such as 30 February may be there to fill a row, but can hold no rain."""
    when = block.when
    real = when.day <= dates.days_in(dates.month_number(when.year, when.month))
    if real.all():
        return np.ones((1, 1), dtype=bool)
    if (wet := ~real & (values > 0) & ~np.isin(values, amounts.SUSPECTS)).any():
        row, at = np.argwhere(wet)[0]
        year, month, day = (
            np.broadcast_to(part, values.shape)[row, at]
            for part in (when.year, when.month, when.day)
        )
        problem = f"but {year}-{month:02d} has no day {day}. If that is a code, give --missing."
        if day == 32:
            problem = (
                f"but {year} has no day 366. If 1 March is day 61 in every year, write "
                "days_in_year = 366 in a --layout."
            )
        raise block.table.error(row, block.columns[at], problem)
    return np.asarray(real)


def refuse_hours(block: CellRange, station: Array, period: Array, values: Array) -> None:
    """Rows of other times of day do no harm as long as they hold no rain."""
    table = block.table
    timed = [at for at in table.having("date") if ":" in "".join(table.cells.distinct(at)[1])]
    clocks = timed + table.having("hour")
    texts = (text for at in clocks for text in table.cells.distinct(at)[1])
    times = {text[max(text.find(":") - 2, 0) :] for text in texts}
    if len(times) < 2 or len(period) == 1:
        return
    keys = pd.DataFrame({"period": period[:, 0], "station": station[:, 0][: len(period)].squeeze()})
    filled = np.isfinite(values).any(axis=1)
    keys = keys[filled]
    repeated = keys.duplicated()
    if repeated.any():
        for at in clocks:
            keys[str(at)] = table.cells.codes[filled, at]
        if (hourly := repeated & ~keys.duplicated()).any():
            line = table.lines[filled][hourly.argmax()]
            raise Unreadable(
                f"{table.name}, line {line}: a second time of day for one "
                "date. lmap reads daily, monthly and annual totals; sum these to days first."
            )


def _check_totals(block: CellRange, total: int, values: Array) -> None:
    """A total that is not its row's sum shows a slip in the file, or in reading it."""
    table = block.table
    codes, texts = table.cells.distinct(total)
    try:
        stated = numerals.parse(texts, around=table.decimal)[codes]
    except numerals.Ambiguous:
        return
    sums = np.where(values < 0, np.nan, values).sum(axis=1)
    rounding = 0.02 * sums + (3 if (values[np.isfinite(values)] % 1).any() else 6)
    differs = (np.abs(stated - sums) > rounding) & (stated >= 0) & ~np.isin(stated, (999.9, 9999))
    if differs.any():
        row = differs.argmax()
        warn(
            f"In {count(int(differs.sum()), 'row')} of {table.name}, "
            f"{table.headings[total]} is not the sum of the values, which were used instead "
            f"(line {table.lines[row]}: {stated[row]:g} against {sums[row]:g})."
        )


def _units(block: CellRange, options: RecordOptions) -> tuple[list[Units], Array]:
    """The units, and an index into them that broadcasts over the block."""
    table = block.table
    if (at := table.find("unit")) is None:
        stated = amounts.stated_units(table, block.columns, across=block.across)
        index = np.arange(len(stated))[None]
    else:
        codes, texts = table.cells.distinct(at)
        stated, index = [amounts.unit_in(f"rain ({text})") for text in texts], codes[:, None]
        for code, text in enumerate(texts):
            if is_other_unit(text):
                raise Unreadable(f"{table.name} has values in {text}, which are not precipitation.")
            if text and not stated[code] and not options.units:
                raise table.error((codes == code).argmax(), at, "not a unit of rain. Give --units.")
    chosen = amounts.choose_units(stated, table.name, table.remarks, options)
    units = list(dict.fromkeys(chosen))
    index = np.array([units.index(unit) for unit in chosen])[index]
    return units, index


def _is_noaa(block: CellRange, ids: Array) -> bool:
    said = [*block.table.headings, *block.table.remarks]
    return bool({"prcp", "rows of prcp"} & {*map(str.lower, said)} and _GHCN_ID.fullmatch(ids[0]))


def _noaa_units(block: CellRange, step: str, options: RecordOptions) -> RecordOptions:
    """NOAA writes mm and inches with decimals, and its archive's tenths of a mm without."""
    table = block.table
    cells = table.cells.distinct(block.columns[0])[1]
    whole = all(re.fullmatch(r"-?\d*", cell) for cell in cells)
    if table.layout.has_totals and step == "day" and whole and len(cells) > 3:
        return options.model_copy(update={"units": "0.1mm"})
    raise LmapError(
        f"{table.name} does not state its unit, and NOAA gives PRCP in three. Give --units "
        "0.1mm (whole numbers), --units mm (one decimal) or --units inches (two decimals)."
    )


def _doubt(table: Table, values: Array, step: str, options: RecordOptions) -> None:
    unheaded = any(remark.startswith("no headings") for remark in table.remarks)
    if unheaded and step == "day" and (values > 0).sum() > 20 * (values == 0).sum() + 30:
        warn(f"It rains nearly every day in {table.name}. Is that the right column (--columns)?")
    if table.layout.units == "0.1mm" and not options.units and (values % 1 > 0).any():
        raise LmapError(
            f"{table.name} has decimals, but {table.layout.publisher} gives whole tenths of a "
            "mm. If it was converted, give its unit, such as --units mm."
        )


def _doubt_codes(block: CellRange, values: Array) -> None:
    """A column that was counted wrongly may hold flags, which are a few small whole numbers."""
    table = block.table
    for at, column in zip(block.columns, values[:5000].T, strict=True):
        known = column[np.isfinite(column)]
        seen = np.unique(known)
        is_coded = len(seen) <= 3 and (seen % 1 == 0).all() and (seen < 10).all()
        if is_coded and (known > 0).sum() >= 30:
            warn(
                f"Column {at + 1} of {table.name} was read as rain, but holds only "
                f"{some(f'{value:g}' for value in seen)}, as a column of flags would. Check "
                f"{table.layout.where('columns')}."
            )
            return


def _partial_months(table: Table, period: Array, days: Array, values: Array) -> dict[str, Array]:
    """A month's total of only some of its days is taken as a total of its first so many."""
    if (at := table.find("days_known")) is None:
        return {}
    known = dates.integers(table, at, lambda text: dates.whole(text, 1, 31))[:, None]
    values[table.cells[:, at] == "0"] = np.nan
    short = (known > 0) & (known < days)
    return {
        "step": np.where(short, DAY, MONTH),
        "period": np.where(short, dates.first_day(period) + known - 1, period),
        "span": np.where(short, known, 1),
    }


def find_block(table: Table, options: RecordOptions) -> CellRange | None:
    shapes = [SHAPES[name] for name in table.spread] or list(SHAPES.values())
    if table.layout.is_given and "precipitation" in table.known:
        shapes = [SHAPES["stations"]]
    for shape in shapes:
        if block := shape(replace(table, remarks=list(table.remarks)), options):
            if not len(block.table):
                raise Unreadable(f"{table.name} has headings but no rows under them.")
            return block
    return None


def _readings(
    block: CellRange, options: RecordOptions, *, daily: bool = False, keep_days: bool = False
) -> Readings:
    block = told_apart(block, options)
    table = block.table
    station, about = stations_of(block, options)
    step = "day" if daily else step_of(station, block.when)
    if step == "year" and block.when.day.any():
        warn(f"{table.name} has one date a year, so its values were taken as annual totals.")
    steps, period, days = periods(block.when, step)
    kind, marks = amounts.ADJECTIVES[step], {}
    if dekads := dekad_days(block.when) if step == "day" and not daily else None:
        period, days = dekads
        step, kind, marks = "month", "ten-day", {"span": days}  # their codes are as for months
    units, unit = _units(block, options)
    if amounts.ASSUMED in table.remarks and _is_noaa(block, about.ids):
        table.remarks.remove(amounts.ASSUMED)
        units, unit = _units(block, _noaa_units(block, step, options))
    scale = min(one.millimetres for one in units)
    values, pending = amounts.read_amounts(table, block.columns, step, scale, options)
    if options.blank == "dry" and step != "year":
        dry_blanks(block, station, values)
    was_known = np.isfinite(values) if table.layout.flags else None
    marks |= apply_flags(block, values, pending, period if step == "day" else None, station)
    flagged = None
    if was_known is not None:
        taken = np.where(was_known & np.isnan(values), 0, np.nan)
        flagged = known_values(taken, step=steps, station=station, period=period)
    real = _real_days(block, values) if step == "day" else np.ones((1, 1), dtype=bool)
    refuse_hours(block, station, period, values)
    if block.total is not None:
        _check_totals(block, block.total, np.where(real, values, 0))
    np.copyto(values, np.nan, where=~(real & best_rows(block, station)))
    _doubt(table, values, step, options)
    if table.layout.is_given:
        _doubt_codes(block, values)
    for index, one in enumerate(units):
        if np.any((factor := amounts.factor(one, "day" if dekads else step, days)) != 1):
            np.multiply(values, factor, out=values, where=unit == index)
            np.round(values, 8, out=values)
    if step == "month" and not dekads:
        marks |= _partial_months(table, period, np.asarray(days), values)
    columns = {"step": steps, "station": station, "period": period, "line": table.lines[:, None]}
    origin = f"{table.layout.publisher}, " * bool(table.layout.publisher)
    remarks = [f"{origin}{kind}, {block.shape}", *table.remarks]
    sample = None
    if step == "day" and values.size >= summing.FEWEST_VALUES and not (marks or keep_days):
        sample = summing.sample_of_days(values, station, period, columns["line"])
        known = summing.with_whole_months(values, station, period, columns["line"])
    else:
        known = known_values(values, **columns | marks)
    return replace(
        about,
        values=known,
        sample=sample,
        excerpt=excerpt_of(block, remarks),
        flagged=flagged,
        remarks=remarks,
        unit=amounts.unit_name(units[0]),
        is_across=block.across,
        is_noaa=_is_noaa(block, about.ids),
    )


def _with_totals(rain: Readings, table: Table, options: RecordOptions) -> Readings:
    """With the totals of several days that the agency keeps as elements of their own."""
    found, number = [], {text: at for at, text in enumerate(rain.ids)}
    for name, units in zip(("accumulated", "accumulated_days"), (rain.unit, "mm"), strict=True):
        own = options.model_copy(update={"units": units, "missing": ()})
        rows = element(table, table.layout.elements[name][0], options)
        if rows is not None:
            rows = replace(rows, layout=table.layout.model_copy(update={"units": ""}))
        block = None if rows is None else find_block(rows, own)
        if block is None:
            found.append(rain.values.iloc[:0])
            continue
        part = _readings(block, own, daily=True, keep_days=True)
        codes = np.array([number.get(text, -1) for text in part.ids])
        values = part.values.assign(station=codes[part.values["station"].to_numpy()])
        found.append(values[values["station"] >= 0])
    return replace(rain, values=with_totals(rain.values, found[0], found[1], table.name))


def table_readings(table: Table, options: RecordOptions) -> Readings | None:
    """None if no layout fits."""
    table = with_station_column(table)
    rows = rain_rows(table, options.variable or table.layout.element("precipitation"))
    if (block := find_block(_annual_rows(rows), options)) is None:
        return None
    layout = table.layout
    if layout.has_totals and element(table, layout.elements["accumulated"][0], options):
        return _with_totals(_readings(block, options, keep_days=True), table, options)
    return _readings(block, options)
