"""What `lmap spi` and `lmap spei` have to say."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from lmap.core.language import Words
from lmap.products.indices.areas import OR_WORSE
from lmap.products.indices.heat import HeatReport
from lmap.products.indices.maps import IndexMap, IndexMaps, index_name
from lmap.products.indices.method import IndexMethod
from lmap.publish.document import Document
from lmap.publish.map_set import GaugeValues, MapSet
from lmap.publish.report.blocks import Gallery, Section, TextTable
from lmap.rasters.blocks import Rendered
from lmap.settings.indices import IndexSettings
from lmap.types import Tables

_LISTED_DROUGHTS = 10


@dataclass(frozen=True, eq=False)
class IndexDocument(Document):
    """The maps of gauges have `stations`, with their index on each, and left-out `scores`.

    `plots` are the labels and files of the stations' own pictures. Only SPEI has `heat`.
    """

    settings: IndexSettings
    method: IndexMethod
    keys: Sequence[IndexMap] = ()
    mapped: IndexMaps | None = None
    stations: pd.DataFrame | None = None
    scores: pd.DataFrame | None = None
    plots: Sequence[tuple[str, str]] = ()
    droughts: pd.DataFrame | None = None
    heat: HeatReport | None = None

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.method.index.name

    @property
    def label(self) -> str:
        return self.method.index.label

    def map_tables(self) -> Tables:
        tables = {}
        if self.scores is not None:
            tables[f"{self.name}_maps"] = self.scores
        if self.mapped:
            tables[f"{self.name}_areas"] = self.mapped.areas.rename(columns={"index": self.name})
        return tables

    @property
    def rendered(self) -> Rendered | None:
        return self.mapped.rendered if self.mapped else None

    def findings(self, say: Words) -> list[str]:
        heat = [self.heat.finding(say)] if self.heat else []
        if self.mapped is None:
            return [*heat, say("No month was mapped. For maps, give --dates.")]
        whole = self.mapped.areas.drop_duplicates(["year", "month", "scale"]).dropna(subset="index")
        lines = [
            say(
                "{scale}-month {index}, {month}: {mean} on average; {moderate} of the area in "
                "moderate drought or worse, and {extreme} in extreme drought.",
                index=self.label,
                scale=row["scale"],
                month=say.month_of(row["year"], row["month"]),
                mean=say.number(row["index"], 1),
                moderate=say.percent(row["percent_area_moderate"]),
                extreme=say.percent(row["percent_area_extreme"]),
            )
            for row in whole.to_dict("records")
        ]
        lines += heat
        if self.scores is not None:
            lines.append(
                say(
                    "Trust: between the gauges, the index is typically off by up to {error}.",
                    error=say.number(self.scores["left_out_rmse"].max(), 2),
                )
            )
        return lines

    @property
    def title(self) -> str:
        return self.maps.title if self.maps else self.label

    @property
    def subtitle(self) -> str:
        return self.method.caption(self.say)

    @cached_property
    def maps(self) -> MapSet | None:
        if self.rendered is None:
            return None
        places = None
        tables = {}
        gauge_values = {}
        if self.stations is not None:
            used = self.stations[self.stations["used"]]
            places = used["lon"].to_numpy(), used["lat"].to_numpy()
            tables["stations"] = self.stations
            for key in self.keys:
                name = index_name(key, self.method.index)
                scored = used.dropna(subset=name)
                gauge_values[name] = GaugeValues(*scored[["lon", "lat", name]].to_numpy(float).T)
        return MapSet(
            self.name,
            self.label,
            self.rendered,
            self.run.folder,
            self.settings,
            self.mapped.boundary if self.mapped else None,
            stations=places,
            tables=tables,
            subtitle=self.subtitle,
            gauge_values=gauge_values,
        )

    def _area_tables(self, mapped: IndexMaps) -> Iterable[TextTable]:
        say = self.say
        heads = say("Zone|Mean index|Moderate or worse (%)|Severe or worse (%)|Extreme (%)")
        for (year, month, scale), rows in mapped.areas.groupby(["year", "month", "scale"]):
            cells = [
                [
                    say("Whole map") if at == 0 else row["zone"],
                    say.number(row["index"], 1),
                    *(say.number(row[f"percent_area_{name}"]) for name in OR_WORSE),
                ]
                for at, row in enumerate(rows.to_dict("records"))
            ]
            caption = say(
                "{scale}-month {index}, {month}",
                scale=scale,
                index=self.label,
                month=say.month_of(year, month),
            )
            yield TextTable(caption, heads.split("|"), cells)

    def _worst_droughts(self, droughts: pd.DataFrame) -> TextTable:
        say = self.say
        scale = self.method.annual_scale
        worst = droughts[droughts["scale"] == scale].nlargest(_LISTED_DROUGHTS, "severity")
        heads = say("Place|From|To|Months|Peak|Severity")
        cells = [
            [
                row.get("station", say("Whole map")),
                row["start"],
                row["end"],
                say.number(row["duration"]) + ("+" if row["censored"] else ""),
                say.number(row["peak"], 1),
                say.number(row["severity"], 1),
            ]
            for row in worst.to_dict("records")
        ]
        caption = say(
            "The most severe runs of the {scale}-month {index} at or below {threshold}. Severity "
            "is the sum of the index, without its sign. A run marked + touches a gap or an end of "
            "the record.",
            scale=scale,
            index=self.label,
            threshold=say.exact(self.settings.drought_threshold),
        )
        return TextTable(caption, heads.split("|"), cells, words=3)

    def sections(self, *, in_full: bool) -> Iterable[Section]:
        if self.mapped:
            yield Section(
                "areas", self.say("Area in drought"), list(self._area_tables(self.mapped))
            )
        if self.heat:
            yield Section("heat", self.say("What the heat added"), list(self.heat.blocks(self.say)))
        if self.droughts is not None and (worst := self._worst_droughts(self.droughts)).rows:
            yield Section("droughts", self.say("The worst droughts"), [worst])
        if self.plots:
            gallery = Gallery(self.say("The index of one station through time"), self.plots, 0)
            yield Section("records", self.say("Stations"), [gallery])
