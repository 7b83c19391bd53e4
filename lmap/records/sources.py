"""Every table and series in the user's sources, with an account of what was read and skipped."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import Caveat, caveat, collect_warnings, count, detail, some, warn
from lmap.core.variables import PRECIPITATION, VARIABLES, Variable
from lmap.errors import LmapError
from lmap.records import input_checks, titles, vocabulary
from lmap.records.climatol import climatol_sheet, is_climatol
from lmap.records.coordinates import axes
from lmap.records.dated import series_table
from lmap.records.described import described_table
from lmap.records.files import File, Unclear, Unreadable, existing, files_in
from lmap.records.ghcn import dly_readings, is_dly
from lmap.records.layout import GENERAL, Layout
from lmap.records.layout_file import read_layout
from lmap.records.months import Merger
from lmap.records.numerals import number
from lmap.records.pieces import copied_station, is_pivot, joined, renamed
from lmap.records.places import describe, has_geometry, place_table, without_geometry
from lmap.records.readings import MOST_STATIONS, Readings, check_stations
from lmap.records.series import is_netcdf, opened_netcdf, series_readings
from lmap.records.shapes import EVERY_COLUMN
from lmap.records.sheets import Sheet, frame_sheet, sheets_of
from lmap.records.stations import StationList
from lmap.records.subjects import is_about_rain, only_names_variable
from lmap.records.table import Table, plain_table
from lmap.records.tabular import table_readings
from lmap.records.title_dates import dated_by_titles
from lmap.records.variables import check_subject, says_rain
from lmap.records.weather import Wanted, weather_readings
from lmap.settings.records import RecordOptions

_METADATA = vocabulary.terms("metadata metadaten metadatos metadados inventory changelog")
_NOTES = _METADATA + vocabulary.terms(
    "readme read leeme leame leiame license licence legal description descripcion descricao "
    "notes notas nota note info about legend leyenda descriptif beschreibung elements"
)
_WEATHER_ROLES = set(VARIABLES) - {PRECIPITATION.name}
_MOST_WARNINGS = 10
_MOST_SHEETS_COMPARED = 30


@dataclass
class Gathered:
    """The sources' readings, whose whole months of days are already summed."""

    options: RecordOptions
    wanted: Wanted
    layout: Layout = GENERAL
    parts: list[Readings] = field(default_factory=list)
    lists: list[StationList] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    mergers: dict[Variable, Merger] = field(default_factory=dict)
    _ids: set[str] = field(default_factory=set)
    _named: set[str] = field(default_factory=set)
    _ignored: list[str] = field(default_factory=list)
    _skipped: list[str] = field(default_factory=list)
    _bare: list[File] = field(default_factory=list)

    def _add(self, part: Readings) -> None:
        self._ids.update(part.ids)
        check_stations(len(self._ids), "The records")
        variable = part.variable
        values = part.values
        if variable == PRECIPITATION:
            input_checks.refuse_negative(part)
            input_checks.check_unit(part, given=bool(self.options.units))
            values = input_checks.possible_days(values, part.name)
        if variable not in self.mergers:
            self.mergers[variable] = Merger(self.options.duplicates, self.names, variable)
        values = values.assign(part=len(self.names))
        self.names.append(part.name)
        values = self.mergers[variable].monthly(values, part.ids)
        self.parts.append(replace(part, values=values, sample=None))

    def _add_each(self, read: Callable[[Variable, Readings | None], Readings]) -> None:
        """Add each wanted variable that one source holds, which must be some.

        `read` takes the variable, and the source's rain if it has been read.
        """
        first, *others = self.wanted.variables
        before = len(self.parts)
        refusal = None
        with collect_warnings() as said:
            try:
                self._add(read(first, None))
            except Unreadable as error:
                refusal = error
        rain = self.parts[-1] if self.wanted.has_rain and refusal is None else None
        for variable in others:
            # What is wrong with the dates or the stations is said once for the source.
            try:
                with collect_warnings(hold=True) as held:
                    self._add(read(variable, rain))
            except Unreadable:
                continue
            for message in (message for message in held if message not in said):
                (caveat if isinstance(message, Caveat) else warn)(message)
            said += held
        if refusal is not None and len(self.parts) == before:
            raise refusal

    def _series(self, data: Any, name: str, label: str) -> None:
        self._add_each(
            lambda variable, _: series_readings(
                data, name, label, self.options, variable, self.wanted
            )
        )

    def _chosen(self, table: Table) -> Table:
        self._named.update(table.chosen)
        return table

    def _station_list(self, sheet: Sheet, *, alone: bool) -> bool:
        table = plain_table(sheet).choosing(self.options.columns or {}, by_number=False)
        if table.layout.ignore:
            self._ignored.append(sheet.name)
            return True
        labels = table.having("station") + table.having("name")
        if not labels or axes(table) is None or 2 * len({*table.cells[:, labels[0]]}) <= len(table):
            return False
        if table.having("variable") and table.having("date"):  # a few rows of another variable
            return False
        try:
            table.check_widths()
            self.lists.append(
                StationList(self._chosen(table), describe(table, self.options.stations_crs))
            )
        except LmapError as error:
            if self.options.stations is None:
                if alone:
                    raise
                self._skipped.append(str(error))
        return True

    def _table(self, sheet: Sheet, around: Sequence[str], *, alone: bool) -> None:
        options = self.options
        if self.layout.is_given:
            table = described_table(sheet, self.layout, options.columns or {})
        elif (guessed := series_table(sheet, options.columns or {})) is None:
            raise _unknown_layout(sheet)
        elif stacked := titles.sections(guessed):
            for section in stacked:
                self._sheet(section, around, alone=False)
            return
        else:
            table = dated_by_titles(guessed)
        if not alone and _is_notes(sheet.label, _METADATA) and not says_rain(table):
            raise Unreadable(f"{sheet.name} is named as notes or metadata.")
        names = [sheet.label, *around]

        def read(variable: Variable, rain: Readings | None) -> Readings:
            if variable != PRECIPITATION:
                return weather_readings(table, names, options, variable, self.wanted, rain)
            check_subject(table, names, alone=alone, asked=options.variable)
            if not (part := table_readings(self._chosen(table), options)):
                raise _unknown_layout(sheet)
            return part

        self._add_each(read)

    def _sheet(self, sheet: Sheet, around: Sequence[str] = (), *, alone: bool = True) -> None:
        """`around` names what the sheet lies in, from its workbook outwards."""
        if sheet.cells.shape[1] > MOST_STATIONS:  # before any work on so many headings
            check_stations(sheet.cells.shape[1] - 1, sheet.name)
        try:
            self._table(sheet, around, alone=alone)
        except Unreadable as error:
            if not self._station_list(sheet, alone=alone):
                if alone:
                    raise Unreadable(f"{error}{self._offer(sheet.path)}") from None
                self._skip(error, sheet.name, sheet.label)
        except LmapError as error:
            if self.layout.is_given and not alone and self._station_list(sheet, alone=alone):
                return
            if alone or self.layout.is_given or _may_be_records(sheet, self.options):
                if isinstance(error, Unclear):
                    raise LmapError(f"{error}{self._offer(sheet.path)}") from None
                raise
            self._skip(error, sheet.name, sheet.label)

    def _offer(self, path: str) -> str:
        if self.layout.is_given or not path or not self.wanted.has_rain:
            return ""
        return (
            " To describe the file in a few lines, start from lmap's guesses: add --draft "
            "layout.toml to lmap records, correct that, and give it with --layout."
        )

    def _skip(self, error: LmapError, name: str, label: str) -> None:
        if _is_notes(label):
            self._ignored.append(name)
        else:
            self._skipped.append(str(error))

    def _sheets(self, file: File, folders: Sequence[str] = ()) -> None:
        try:
            sheets, before = sheets_of(file, self.layout), len(self.parts)
        except LmapError as error:
            if file.packed and (_is_notes(file.stem) or _is_prose(file)):
                raise Unreadable(str(error)) from None
            raise
        around, alone = [file.stem, *folders], not file.packed and len(sheets) == 1
        rain = [s for s in sheets if only_names_variable(s.label) and is_about_rain(s.label)]
        for sheet in rain:
            self._sheet(sheet, around, alone=alone)
        # If one station's series is on a sheet called Rain, the others are its other variables.
        beside = any(part.unnamed for part in self.parts[before:])
        for sheet in sorted((sheet for sheet in sheets if sheet not in rain), key=is_pivot):
            if len(self.parts) > before and is_pivot(sheet):
                self._skipped.append(f"{sheet.name} is a pivot table, made from other values.")
                continue
            own = beside and not is_about_rain(sheet.label)
            self._sheet(replace(sheet, beside_rain=own), around, alone=alone)
        added = self._without_copies(self.parts[before:])
        if len({part.variable for part in added}) == len(added):
            # A workbook's only series takes the file's name, as its sheet may be called anything.
            added = [renamed(part, file.stem) if part.unnamed else part for part in added]
        self.parts[before:] = added

    def _without_copies(self, sheets: list[Readings]) -> list[Readings]:
        """A sheet with no station of its own may only lay out another sheet's rain anew."""
        kept = list(sheets)
        rain = [part for part in sheets if part.variable == PRECIPITATION]
        for part in reversed(rain if len(rain) <= _MOST_SHEETS_COMPARED else []):
            others = [other for other in rain if other in kept and other is not part]
            # Two sheets of one shape are two gauges, even if they are twins.
            others = [other for other in others if other.remarks[0] != part.remarks[0]]
            for other in others if part.unnamed else ():
                if station := copied_station(part, other):
                    self._skipped.append(f"{part.name} repeats the months of {station}.")
                    kept.remove(part)
                    break
        return kept

    def _file(self, file: File, folders: Sequence[str]) -> None:
        if file.data is None:
            self._ignored.append(file.name)
        elif is_netcdf(file):
            with opened_netcdf(file) as data:
                self._series(data, file.name, file.stem)
        elif self.layout.is_given:
            self._sheets(file, folders)
        elif is_dly(file):
            self._add_each(lambda variable, _: dly_readings(file, variable))
        elif is_climatol(file):
            self._bare.append(file)
        else:
            self._sheets(file, folders)

    def _est(self, file: File) -> Table | None:
        """The list of stations of a Climatol file: the one of its name, else the one given."""
        beside = Path(file.name).with_suffix(".est")
        lists = [one for one in self.lists if one.table.name.lower().endswith(".est")]
        own = [one for one in lists if one.table.sheet.label == file.stem]
        if found := own or [one for one in lists if one.given]:
            return found[0].table
        if not os.path.isfile(beside):  # noqa: PTH113 (never raises)
            return None
        self.lists.append(StationList(*place_table(beside, "list", self.options.stations_crs)))
        return self.lists[-1].table if self.lists[-1].table.having("station") else None

    def read_bare(self) -> None:
        """Files of bare values come last, when the lists of their stations have been read."""
        for file in self._bare:
            if (stations := self._est(file)) is not None:
                self._sheet(climatol_sheet(file, stations), alone=not file.packed)
                continue
            try:
                self._sheets(file)
            except LmapError as error:
                raise LmapError(
                    f"{error} If it is Climatol's, put {file.stem}.est beside it."
                ) from None

    def read(self, source: Any) -> None:
        options = self.options
        if isinstance(source, xr.Dataset | xr.DataArray):
            self._series(source, "The xarray object", "station")
        elif isinstance(source, pd.DataFrame | pd.Series):
            name = "The DataFrame"
            if has_geometry(source):
                source = without_geometry(source, name, options.stations_crs)
            elif isinstance(source, pd.Series):
                heading = self.wanted.variables[0].name if source.name is None else source.name
                source = source.to_frame(heading)
            self._sheet(frame_sheet(source, name))
        elif isinstance(source, str | os.PathLike):
            path = existing(source, "records")
            for file in files_in(path):
                inside = re.split(r"[/\\]", file.name.removeprefix(str(path)))[-2::-1]
                try:
                    self._file(file, [name for name in inside if only_names_variable(name)])
                except Unreadable as error:
                    if not file.packed:
                        raise
                    self._skip(error, file.name, file.stem)
        else:
            raise LmapError(
                f"Records must be paths, DataFrames or xarray objects, not {type(source).__name__}."
            )

    def read_stations(self) -> None:
        options = self.options
        if options.stations is not None:
            table, places = place_table(
                options.stations, "stations file", options.stations_crs, options.columns
            )
            self.lists.append(StationList(self._chosen(table), places, given=True))

    def _understood(self) -> Iterator[str]:
        alike: dict[str, list[str]] = defaultdict(list)
        for part in self.parts:
            alike["; ".join(part.remarks)].append(part.name)
        for remarks, names in alike.items():
            yield f"{some(names, 3)}: {remarks}."
        for listing in self.lists:
            yield f"{listing.table.name}: a list of {count(len(listing.table), 'station')}."
        if self._ignored:
            yield f"Not records, so not read: {some(self._ignored, 20)}."

    def report(self, sources: list[Any]) -> None:
        """Say what was understood, or stop if that is nothing."""
        if not self.parts or (self.wanted.has_rain and PRECIPITATION not in self.mergers):
            names = some(s if isinstance(s, str | os.PathLike) else "the table" for s in sources)
            listed = "There is only a list of stations, which goes with --stations. "
            why = " ".join(self._skipped[:3]) or listed * bool(self.lists)
            if not why and any(name.lower().endswith((".tif", ".tiff")) for name in self._ignored):
                why = "It holds rasters. Give a series of them to lmap atlas or lmap spi, alone."
            if self._skipped and not self.parts:
                why += self._offer(names)
            if self.parts:
                why = f"There is {self.parts[0].variable.title}, but no precipitation. {why}"
            raise LmapError(f"No records were found in {names or 'an empty list'}. {why}".strip())
        for role, heading in (self.options.columns or {}).items():
            is_needed = self.wanted.has_rain and role not in _WEATHER_ROLES
            if is_needed and role not in self._named and heading != EVERY_COLUMN:
                raise LmapError(f"--columns names {heading} for {role}, but no table has it.")
        for line in self._understood():
            detail(line)
        for reason in self._skipped[:_MOST_WARNINGS]:
            warn(f"Skipped: {reason}")
        if rest := self._skipped[_MOST_WARNINGS:]:
            warn(f"Skipped {count(len(rest), 'more table')}. Give one alone to see why.")


def _unknown_layout(sheet: Sheet) -> Unreadable:
    start = some((cell[:30] for cell in sheet.cells[0] if cell), 8)
    return Unreadable(
        f"{sheet.name} is in no layout that lmap knows; it starts {start!r}. The simplest has the "
        "columns station, year, month and precipitation; name others with --columns."
    )


def _is_notes(label: str, names: Sequence[str] = _NOTES) -> bool:
    return bool(set(vocabulary.words(label)).intersection(names))


def _is_prose(file: File) -> bool:
    """Whether a text file has more letters than a table of numbers would."""
    start = (file.data or b"")[:5000]
    return not start.startswith(b"PK") and 10 * len(re.findall(rb"\d", start)) < len(start)


def _may_be_records(sheet: Sheet, options: RecordOptions) -> bool:
    """Whether a fault in a table should stop the run: it says rain, or is mostly numbers."""
    table = series_table(sheet, options.columns or {})
    if table is None or says_rain(table) or table.layout.publisher:
        return True
    cells = table.cells[:: len(table) // 50 + 1, 1:60].ravel()
    return 2 * np.isfinite([number(cell) for cell in cells]).sum() >= cells.astype(bool).sum()


def _with_defaults(options: RecordOptions, layout: Layout) -> RecordOptions:
    """The options, with what the user's layout says in place of those that were not given."""
    said = {name: getattr(layout, name) for name in ("units", "decimal", "water_year", "blank")}
    said["stations_crs"] = layout.crs
    unset = {name: value for name, value in said.items() if value and not getattr(options, name)}
    return options.model_copy(update=unset)


def gather(sources: Any, options: RecordOptions, wanted: Wanted) -> Gathered:
    listed = list(sources) if isinstance(sources, list | tuple) else [sources]
    layout = GENERAL if options.layout is None else read_layout(options.layout)
    if not (wanted.has_rain or layout.names_weather):
        layout = GENERAL  # it describes the files of rain
    gathered = Gathered(_with_defaults(options, layout), wanted, layout)
    gathered.read_stations()
    for source in listed:
        gathered.read(source)
    gathered.read_bare()
    gathered.report(listed)
    gathered.parts = joined(gathered.parts)
    return gathered
