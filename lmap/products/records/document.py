"""The page and the layer of `lmap records --report`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from lmap.core.geodesy import LON_LAT
from lmap.core.language import Words
from lmap.products.records.overview import MONTH_WORDS, Overview, columns_read, short_name
from lmap.products.records.stations import (
    monthly_means,
    with_towns,
)
from lmap.publish.document import Document
from lmap.publish.report.blocks import Bullets, Cell, Chart, Paragraph, Passage, Section, TextTable
from lmap.records.account import Excerpt

_ROWS_ON_PAGE = 300
_EXCERPTS_ON_PAGE = 30
_TIMES = ("date", "year", "month", "day", "day of year", "dekad", "water year")
_RAIN_SHADE, _TIME_SHADE, _OTHER_SHADE = "#d7e7f1", "#fbecc8", "#dcefdc"


def _shade(role: str) -> str:
    if role == "precipitation":
        return _RAIN_SHADE
    return _TIME_SHADE if role in _TIMES else _OTHER_SHADE if role else ""


@dataclass(frozen=True, eq=False)
class RecordsDocument(Document):
    overview: Overview

    name = "records"

    @property
    def title(self) -> str:
        return self.say("Station records")

    @property
    def subtitle(self) -> str:
        return self.say("What lmap understood")

    @property
    def names(self) -> Iterable[str]:
        return list(self.overview.stations["station"][:_ROWS_ON_PAGE])

    @property
    def idle_options(self) -> Sequence[str]:
        return ("seed", "report")

    def findings(self, say: Words) -> list[str]:
        stations = self.overview.stations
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
        return [*lines, self.overview.losses(say)]

    def summary(self) -> list[str]:
        return self.overview.summary()

    def _excerpt(self, excerpt: Excerpt) -> Iterator[Passage]:
        say = self.say
        yield Paragraph(short_name(excerpt.name), "heading")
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
        return self.overview.stations[self.overview.stations["lon"].notna()]

    def opening(self) -> Iterable[Section]:
        notices = [Paragraph(str(text), "notice") for text in self._own_warnings()]
        blocks: list[Passage] = [Bullets(self.findings(self.say)), *notices]
        yield Section("findings", self.say("Findings"), blocks)

    def _own_warnings(self) -> Iterator[str]:
        say = self.say
        wet = self.overview.stations["station"][self.overview.stations["at_sea"]]
        if len(wet):
            yield say("These stations would be at sea: {stations}.", stations=", ".join(wet[:20]))
        twins = self.overview.stations[self.overview.stations["twin"] != ""][:20]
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
        blocks.append(self.overview.table(say, _ROWS_ON_PAGE))
        yield Section("gauges", say("Stations"), blocks)
        if self.overview.stations["months"].any():
            caption = say("Each line is a station. One that is out of step may have wrong dates.")
            seasons = Chart.of(
                "seasons", caption, charts.seasons(monthly_means(self.overview.records), say)
            )
            yield Section("seasons", say("Seasons"), [seasons])
            names = [say(text) if text else "" for text in MONTH_WORDS.values()]
            first_year = self.overview.records.indexes["time"][0].year
            figure = charts.gaps(
                self.overview.states, self.overview.stations, first_year, names, say
            )
            yield Section(
                "gaps", say("Gaps"), [Chart.of("gaps", self.overview.losses(say), figure)]
            )
        # One file of each kind comes before a second of any.
        seen: dict[str, int] = defaultdict(int)
        ranked: list[tuple[int, int, Excerpt]] = []
        for excerpt in self.overview.account.excerpts:
            kind = columns_read(excerpt)
            ranked.append((seen[kind], len(ranked), excerpt))
            seen[kind] += 1
        shown = [excerpt for *_, excerpt in sorted(ranked)[:_EXCERPTS_ON_PAGE]]
        if shown:
            passages = [passage for excerpt in shown for passage in self._excerpt(excerpt)]
            yield Section("files", say("The first rows of the files"), passages)

    def write_files(self) -> None:
        stations = with_towns(self.overview.stations)
        self.run.write_tables({"stations": stations})
        if len(self._placed):
            import geopandas as gpd  # slow to import

            from lmap.publish.formats.geopackages import write_layer

            placed = stations.loc[self._placed.index]
            points = gpd.points_from_xy(placed["lon"], placed["lat"], crs=LON_LAT)
            write_layer(gpd.GeoDataFrame(placed, geometry=points), self.folder / "stations.gpkg")
