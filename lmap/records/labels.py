"""Which station each value of a table belongs to, and what the table says about it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lmap.core.feedback import some, warn
from lmap.errors import LmapError
from lmap.output.tables import unguard
from lmap.records import dates
from lmap.records.amounts import split_unit
from lmap.records.cells import Cells, distinct
from lmap.records.coordinates import angle, axes
from lmap.records.dated import filled_down
from lmap.records.numerals import number
from lmap.records.places import describe, name_column
from lmap.records.readings import Readings, check_stations
from lmap.records.shapes import CellRange
from lmap.records.subjects import only_names_variable, variable_of
from lmap.records.table import Table
from lmap.records.title_dates import station_in_title
from lmap.records.titles import ABOUT, as_table, stations_in
from lmap.records.vocabulary import AREAS, TIME_ROLES, key, role_of
from lmap.settings.records import RecordOptions
from lmap.types import Array

_ROWS_LOOKED_AT = 200_000


def station_column(table: Table) -> int | None:
    found = table.having("station") + table.having("name")
    # Ids that count up, beside dates that never repeat, only number the rows of one series.
    if found and table.headings[found[0]].lower() == "id" and len(table) > 12:
        ids = table.cells[:, found[0]]
        if all(map(str.isdecimal, ids[:13])) and (np.diff(ids[:13].astype(float)) == 1).all():
            dated = [at for role in (*TIME_ROLES, "day") for at in table.having(role)]
            if len({*ids}) == len(ids) == len(set(map(tuple, table.cells[:, dated]))):
                found = found[1:]
    return next(iter(found), None)


def with_station_column(table: Table) -> Table:
    """With the blanks under its ids filled. A district or the like may stand for the station."""
    if station_column(table) is None:
        keys = [key(heading) for heading in table.headings[:60]]
        for at in (keys.index(area) for area in AREAS if area in keys):
            if not table.has_numbers(at) and len({*table.cells[:, at]} - {""}) > 1:
                table = table.knowing(name=at)
                break
    return table if (found := station_column(table)) is None else filled_down(table, found)


def _with_place_as_id(table: Table, columns: tuple[int, int]) -> Table:
    rows, kinds = _first_rows(table, list(columns))
    ids = [
        "_".join(f"{angle(cell)[0]:.10g}" for cell in cells[::-1])
        for cells in table.cells.part(rows)[:, list(columns)]
    ]
    return table.with_role("station", np.array(ids, dtype=object)[kinds], "its place")


def _conflicting_share(cells: Cells, keys: list[int], values: Array) -> float:
    """Of the sets of cells in the `keys` columns, the share that has several kinds of `values`."""
    kinds = cells.row_kinds(keys)
    pairs = pd.unique(kinds * len(cells) + values)
    return float((np.bincount(pairs // len(cells)) > 1).mean())


def _label_columns(table: Table, top: Cells, taken: set[int]) -> list[int]:
    """The columns of names or whole numbers, those with the fewest different cells first."""

    def is_label(at: int) -> bool:
        sample = table.sample(at)
        is_measured = table.roles[at] == "elevation" or any(number(c) % 1 > 0 for c in sample)
        is_date = any(dates.is_date(cell) and not cell.isdecimal() for cell in sample[:1])
        return not (is_measured or is_date)

    columns = [
        at for at in range(min(len(table.headings), 200)) if at not in taken and is_label(at)
    ]
    return sorted(columns, key=lambda at: (len(top.distinct(at)[1]), table.has_numbers(at)))


def _telling_columns(block: CellRange) -> list[int]:
    """Where most dates have different values, the column or the coordinates that say why."""
    table = block.table
    roles = [*TIME_ROLES, "day", "day_of_year", "dekad", "hour", "rank"]
    keys = [at for role in roles for at in table.having(role)]
    place = list(axes(table) or ())
    if (station := station_column(table)) is not None:
        keys += [station, *place]
    top = table.cells.part(slice(_ROWS_LOOKED_AT))
    columns = block.columns[:31]
    top = top.part(top.filled(columns).any(axis=1))
    if not len(top) or top.row_kinds(keys).max() + 1 > 0.9 * len(top):
        return []
    values = top.row_kinds(columns)
    # Dry days agree wherever they are, so many conflicts are enough where dates come many times.
    if _conflicting_share(top, keys, values) < 0.25:
        return []
    candidates = [[at] for at in _label_columns(table, top, {*keys, *block.columns, *place})]
    if place and station is None:
        candidates.append(place)
    has_one_date = not top.row_kinds(keys).any()
    for candidate in candidates:
        repeats = 2 * (top.row_kinds(candidate).max() + 1) <= len(top)
        if (repeats or has_one_date) and _conflicting_share(top, keys + candidate, values) < 0.01:
            return candidate
    return []


def told_apart(block: CellRange, options: RecordOptions) -> CellRange:
    """With the station taken from what tells one date's rows apart, if nothing else gives it."""
    table = block.table
    place = axes(table)
    if table.layout.place_as_id:
        if place is None:
            problem = f"place_as_id needs lon and lat, which lmap does not find in {table.name}."
            raise LmapError(f"{table.layout.where('place_as_id')}: {problem}")
        return replace(block, table=_with_place_as_id(table, place))
    if not (telling := _telling_columns(block)):
        return block
    if place is not None and telling == list(place):
        return replace(block, table=_with_place_as_id(table, place))
    (at,) = telling
    heading = table.headings[at] or str(at + 1)
    texts = table.cells.distinct(at)[1]
    said = (
        f"Most dates of {table.name} have several values, and the column {heading} "
        f"({some(texts, 3)}) tells them apart."
    )
    # Hours, days, members and variables tell rows apart too, but are no stations.
    is_count = all(re.fullmatch(r"\d{0,2}|.*\d:\d.*", text) for text in texts)
    is_measure = any(only_names_variable(text) or variable_of(text) for text in texts[:50])
    if not (block.across or is_count or is_measure) and station_column(table) is None:
        warn(f"{said} It was taken as the station.")
        return replace(block, table=table.knowing(station=at))
    remedy = (
        f"If it is the station or the day, give --columns station={heading!r} or day={heading!r}; "
        "if it names variables, say which is the rain under [elements] in a --layout."
    )
    if options.duplicates == "refuse":
        raise LmapError(f"{said} {remedy}")
    warn(f"{said} --duplicates {options.duplicates} drops most of the rows. {remedy}")
    return block


def _places(about: Table, ids: Array, options: RecordOptions, *, needed: bool) -> pd.DataFrame:
    try:
        return describe(about, options.stations_crs).set_axis(ids)
    except LmapError as error:
        if needed and options.stations is None:
            raise
        if options.stations is None:
            warn(f"The place in the titles was not used. {error}")
    return describe(replace(about, headings=["" for _ in about.headings])).set_axis(ids)


def _titled_places(about: Table | None, ids: Array, options: RecordOptions) -> pd.DataFrame | None:
    if about is None:
        return None
    if len(about) == len(ids) == 1:
        return _places(about, ids, options, needed=False)
    if (at := about.find("station")) is None:
        return None
    about = about.rows(np.isin(about.texts(at), ids))
    return _places(about, about.texts(at), options, needed=False) if len(about) else None


def _across(block: CellRange, options: RecordOptions) -> tuple[Array, pd.DataFrame | None]:
    table, fields = block.table, {}
    for row in table.above:
        label = next((cell for cell in row[: block.columns[0]] if cell), "")
        if role_of(label) in ABOUT and sum(map(bool, row)) > min(2, len(block.columns)):
            fields[label.rstrip(":")] = [row[at] for at in block.columns]
    names = []
    for at in block.columns:
        heading = table.headings[at]
        if not heading:
            raise LmapError(
                f"{table.name}: column {at + 1} has values but no heading. Give it one."
            )
        names.append(split_unit(heading)[0])
    ids = np.array(names, dtype=object)
    if not fields:
        return ids, _titled_places(stations_in(table), ids, options)
    about = as_table(table, fields)
    if (own := about.find("station")) is not None and about.cells[:, own].all():
        if name_column(about) is None:
            about = as_table(table, fields | {"name": names})
        ids = about.texts(own)
    return ids, _places(about, ids, options, needed=True)


def _first_rows(table: Table, columns: list[int]) -> tuple[Array, Array]:
    """The first row with each set of cells in these columns, and each row's index among those."""
    codes = table.cells.codes
    is_fresh = np.zeros(len(table), dtype=bool)
    is_fresh[0] = True
    for at in columns:
        is_fresh[1:] |= codes[1:, at] != codes[:-1, at]
    rows = np.flatnonzero(is_fresh)
    kinds = table.cells.part(rows).row_kinds(columns).astype(np.int32)
    # The kinds are numbered in the order in which they first come.
    is_first = np.diff(np.maximum.accumulate(kinds), prepend=np.int32(-1)) > 0
    return rows[is_first], np.repeat(kinds, np.diff(rows, append=len(table)))


def _are_names(table: Table, at: int, ids: Array, options: RecordOptions) -> bool:
    """Whether the ids are only names, by their heading or their look."""
    wordy = all(len(text) > 3 and not re.search(r"\d", text) for text in ids)
    named = table.roles[at] == "name" or (wordy and options.stations is None)
    return named and not table.layout.last_site


def stations_of(block: CellRange, options: RecordOptions) -> tuple[Array, Readings]:
    """Codes that broadcast over the block, and the stations that they index, without values."""
    table = block.table
    empty = Readings(table.name, np.array([]), pd.DataFrame(), [], path=table.sheet.path)
    if block.across:
        check_stations(len(block.columns), table.name)
        names, places = _across(block, options)
        codes, ids = distinct(names)
        return codes[None], replace(empty, ids=ids, places=places)
    at, about = station_column(table), stations_in(table)
    if at is None:
        named = about.having("station") if about and len(about) == 1 else []
        label = about.texts(named[0])[0] if about and named else table.sheet.label
        if not named:
            empty = replace(empty, titled_id=station_in_title(table))
            # A yearbook's files and sheets are named for their years.
            if "year" in table.added:
                label = empty.titled_id or label
        codes, ids = np.zeros(len(table), dtype=np.int32), np.array([label], dtype=object)
    else:
        codes, ids = table.cells.distinct(at)
        check_stations(len(ids), table.name)
        if "" in ids:
            raise table.error((table.cells[:, at] == "").argmax(), at, "but a station is needed.")
        ids = np.array([unguard(text) for text in ids], dtype=object)
    aliases = [table.sheet.label] * (len(ids) == 1)
    empty = replace(empty, aliases=aliases, unnamed=at is None and list(ids) == aliases)
    found = []
    if columns := [at for at, role in enumerate(table.roles) if role in ABOUT]:
        rows, kinds = _first_rows(table, columns)
        if table.layout.last_site:
            rows = len(table) - 1 - np.unique(codes[::-1], return_index=True)[1]
        found.append(_places(table.rows(rows), ids[codes[rows]], options, needed=True))
        if at is not None and axes(table) and _are_names(table, at, ids, options):
            ids = ids[codes[rows]]
            return kinds[:, None], replace(empty, ids=ids, places=found[0], only_names=True)
    if about and (at is None or axes(about)) and "lat" not in table.added:
        found += [p for p in [_titled_places(about, ids, options)] if p is not None]
    return codes[:, None], replace(empty, ids=ids, places=pd.concat(found) if found else None)
