"""The document of `lmap records`: a few lines for the terminal, and a page with --report."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import some
from lmap.core.geodesy import LON_LAT
from lmap.core.language import Words, phrase
from lmap.products.records.stations import (
    LOSSES,
    MonthState,
    extremes_first,
    monthly_means,
    with_towns,
)
from lmap.publish.document import Document
from lmap.publish.report.blocks import Bullets, Cell, Chart, Paragraph, Passage, Section, TextTable
from lmap.records.account import Account, Excerpt
from lmap.types import Array

_ROWS_ON_TERMINAL = 10
_ROWS_ON_PAGE = 300
_KINDS_ON_TERMINAL = 4
_EXCERPTS_ON_PAGE = 30
_STATES = {
    MonthState.OUTSIDE: "",
    MonthState.KNOWN: phrase("known"),
    MonthState.ABSENT: phrase("with no value"),
    MonthState.INCOMPLETE: phrase("with days missing"),
    MonthState.FLAGGED: phrase("flagged by the publisher"),
    MonthState.NEGATIVE: phrase("negative"),
    MonthState.EXCESSIVE: phrase("above the world record"),
}
_TIMES = ("date", "year", "month", "day", "day of year", "dekad", "water year")
_RAIN_SHADE, _TIME_SHADE, _OTHER_SHADE = "#d7e7f1", "#fbecc8", "#dcefdc"


def _short(source: str) -> str:
    """Without its folders, as the page travels further than they do."""
    return os.path.basename(source.replace("\\", "/"))  # noqa: PTH119 (a name, and no path)


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _aligned(table: TextTable) -> Iterator[str]:
    """As lines of text, without the columns that are empty."""
    rows = [list(table.heads), *([cell.text for cell in row] for row in table.cells)]
    rows = [["".join(filter(str.isprintable, text)) for text in row] for row in rows]
    # The end of a file's name or of a town's says most.
    rows = [
        [text if len(text) <= 22 else f"{text[:9]}…{text[-12:]}" for text in row] for row in rows
    ]
    columns = [at for at in range(len(table.heads)) if any(row[at] for row in rows[1:])]
    widths = {at: max(_width(row[at]) for row in rows) for at in columns}
    for row in rows:
        gaps = {at: " " * (widths[at] - _width(row[at])) for at in columns}
        cells = (row[at] + gaps[at] if at < table.words else gaps[at] + row[at] for at in columns)
        yield "  " + "  ".join(cells).rstrip()


def _shade(role: str) -> str:
    if role == "precipitation":
        return _RAIN_SHADE
    return _TIME_SHADE if role in _TIMES else _OTHER_SHADE if role else ""


def _columns_read(excerpt: Excerpt) -> str:
    by_role = defaultdict(list)
    for heading, role in zip(excerpt.headings, excerpt.roles, strict=True):
        by_role[role].append(heading)
    unread = by_role.pop("", [])
    said = []
    for role, headings in by_role.items():
        listed = f"{headings[0]} to {headings[-1]}" if len(headings) > 3 else ", ".join(headings)
        said.append(role if listed.strip("()").lower() == role else f"{listed} as {role}")
    return f"used {', '.join(said)}; ignored {some(unread, 8) or 'none'}"


@dataclass(frozen=True, eq=False)
class RecordsDocument(Document):
    """`stations` and `states` are as `station_table` and `month_states` give them."""

    records: xr.Dataset
    account: Account
    stations: pd.DataFrame
    states: Array

    name = "records"

    @property
    def title(self) -> str:
        return self.say("Station records")

    @property
    def subtitle(self) -> str:
        return self.say("What lmap understood")

    @property
    def names(self) -> Iterable[str]:
        return list(self.stations["station"][:_ROWS_ON_PAGE])

    @property
    def idle_options(self) -> Sequence[str]:
        return ("seed", "report")

    def _losses(self, say: Words) -> str:
        counts = np.bincount(self.states.ravel(), minlength=len(MonthState))
        causes = [f"{say.number(counts[s])} {say(_STATES[s])}" for s in LOSSES if counts[s]]
        if not causes:
            return say("No month is lost between a station's first and last.")
        return say(
            "Months lost between each station's first and last: {causes}.", causes="; ".join(causes)
        )

    def findings(self, say: Words) -> list[str]:
        stations = self.stations
        lines = [
            say(
                "Stations: {stations}, of which {placed} have a place. Known months: {months}.",
                stations=say.number(len(stations)),
                placed=say.number(stations["lon"].count()),
                months=say.number(stations["months"].sum()),
            )
        ]
        if stations["mean"].count() > 1:
            driest = stations.loc[stations["mean"].idxmin()]
            wettest = stations.loc[stations["mean"].idxmax()]
            lines.append(
                say(
                    "The mean annual total runs from {low} mm at {dry} to {high} mm at {wet}.",
                    low=say.number(driest["mean"]),
                    dry=driest["station"],
                    high=say.number(wettest["mean"]),
                    wet=wettest["station"],
                )
            )
        return [*lines, self._losses(say)]

    def _station_table(self, say: Words, most: int) -> TextTable:
        rows = []
        for row in with_towns(extremes_first(self.stations, most)).itertuples():
            sources = [_short(source) for source in self.account.sources.get(row.station, ())]
            is_placed = np.isfinite(row.lon)
            rows.append(
                [
                    row.station,
                    "" if row.name == row.station else row.name,
                    f"{sources[0]} +{len(sources) - 1}" if len(sources) > 1 else "".join(sources),
                    f"{row.town} ({say.number(row.town_km)} km)" if is_placed else "",
                    say.number(row.lon, 3) if is_placed else "",
                    say.number(row.lat, 3) if is_placed else "",
                    "" if pd.isna(row.first_year) else f"{row.first_year}-{row.last_year}",
                    say.number(row.years),
                    say.number(row.mean) if np.isfinite(row.mean) else "",
                ]
            )
        heads = [say("Station"), say("Name"), say("Source"), say("Nearest town"), "Lon", "Lat"]
        heads += [say("Years"), say("Complete"), say("mm a year")]
        caption = say("Stations")
        if len(rows) < len(self.stations):
            caption = say(
                "{shown} of the {stations} stations, with the wettest, driest and outermost",
                shown=say.number(len(rows)),
                stations=say.number(len(self.stations)),
            )
        return TextTable(caption, heads, rows, words=4)

    def summary(self) -> list[str]:
        say = Words()
        alike = defaultdict(list)
        for excerpt in self.account.excerpts:
            alike[_columns_read(excerpt)].append(_short(excerpt.name))
        lines = [f"Columns of {some(names, 2)}: {said}." for said, names in alike.items()]
        table = self._station_table(say, _ROWS_ON_TERMINAL)
        return [
            *lines[:_KINDS_ON_TERMINAL],
            f"{table.caption}:",
            *_aligned(table),
            self._losses(say),
        ]

    def _excerpt(self, excerpt: Excerpt) -> Iterator[Passage]:
        say = self.say
        yield Paragraph(_short(excerpt.name), "heading")
        if excerpt.titles:
            yield Bullets(excerpt.titles, small=True)
        width = min(len(excerpt.roles), *map(len, excerpt.rows.values()))
        roles = excerpt.roles[:width]
        marks = [Cell(role or say("ignored"), bool(role), _shade(role)) for role in roles]
        rows = [[Cell(say("Read as"), strong=True), *marks]]
        for line, texts in excerpt.rows.items():
            cells = [
                Cell(text[:40], shade=_shade(role))
                for text, role in zip(texts, roles, strict=False)
            ]
            rows.append([Cell(str(line)), *cells])
        yield TextTable(excerpt.remarks, [say("Line"), *excerpt.headings[:width]], rows)

    @cached_property
    def _placed(self) -> pd.DataFrame:
        return self.stations[self.stations["lon"].notna()]

    def opening(self) -> Iterable[Section]:
        notices = [Paragraph(str(text), "notice") for text in self._own_warnings()]
        blocks: list[Passage] = [Bullets(self.findings(self.say)), *notices]
        yield Section("findings", self.say("Findings"), blocks)

    def _own_warnings(self) -> Iterator[str]:
        say = self.say
        wet = self.stations["station"][self.stations["at_sea"]]
        if len(wet):
            yield say("These stations would be at sea: {stations}.", stations=", ".join(wet[:20]))
        twins = self.stations[self.stations["twin"] != ""][:20]
        if len(twins):
            pairs = "; ".join(twins["station"] + " = " + twins["twin"])
            yield say("These stations have the same rain, month for month: {pairs}.", pairs=pairs)

    def sections(self, *, in_full: bool) -> Iterable[Section]:
        from lmap.products.records import charts  # matplotlib is slow to import

        say = self.say
        blocks: list[Passage] = []
        if len(self._placed):
            caption = say("The gauges. A red ring marks one that would be at sea.")
            blocks.append(Chart.of("gauges", caption, charts.gauge_map(self._placed, say)))
        blocks.append(self._station_table(say, _ROWS_ON_PAGE))
        yield Section("gauges", say("Stations"), blocks)
        if self.stations["months"].any():
            caption = say("Each line is a station. One that is out of step may have wrong dates.")
            seasons = Chart.of("seasons", caption, charts.seasons(monthly_means(self.records), say))
            yield Section("seasons", say("Seasons"), [seasons])
            names = [say(text) if text else "" for text in _STATES.values()]
            first_year = self.records.indexes["time"][0].year
            figure = charts.gaps(self.states, self.stations, first_year, names, say)
            yield Section("gaps", say("Gaps"), [Chart.of("gaps", self._losses(say), figure)])
        # One file of each kind comes before a second of any.
        seen: dict[str, int] = defaultdict(int)
        ranked: list[tuple[int, int, Excerpt]] = []
        for excerpt in self.account.excerpts:
            kind = _columns_read(excerpt)
            ranked.append((seen[kind], len(ranked), excerpt))
            seen[kind] += 1
        shown = [excerpt for *_, excerpt in sorted(ranked)[:_EXCERPTS_ON_PAGE]]
        if shown:
            passages = [passage for excerpt in shown for passage in self._excerpt(excerpt)]
            yield Section("files", say("The first rows of the files"), passages)

    def write_files(self) -> None:
        stations = with_towns(self.stations)
        self.run.write_tables({"stations": stations})
        if len(self._placed):
            import geopandas as gpd  # slow to import

            from lmap.publish.formats.geopackages import write_layer

            placed = stations.loc[self._placed.index]
            points = gpd.points_from_xy(placed["lon"], placed["lat"], crs=LON_LAT)
            write_layer(gpd.GeoDataFrame(placed, geometry=points), self.folder / "stations.gpkg")
