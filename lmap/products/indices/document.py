"""What `lmap spi` has to say."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from lmap.core.language import Words, capital
from lmap.products.indices.areas import OR_WORSE
from lmap.products.indices.maps import IndexMap, IndexMaps, index_name
from lmap.products.indices.method import IndexMethod
from lmap.publish.document import Document
from lmap.publish.map_set import GaugeValues, MapSet
from lmap.publish.report.blocks import Gallery, Section, TextTable
from lmap.rasters.blocks import Rendered
from lmap.settings.indices import SpiSettings


@dataclass(frozen=True, eq=False)
class IndexDocument(Document):
    """The maps of gauges have `stations`, with their index on each, and left-out `scores`.

    `plots` are the labels and files of the stations' own pictures.
    """

    settings: SpiSettings
    method: IndexMethod
    keys: Sequence[IndexMap] = ()
    mapped: IndexMaps | None = None
    stations: pd.DataFrame | None = None
    scores: pd.DataFrame | None = None
    plots: Sequence[tuple[str, str]] = ()

    name = "spi"

    @property
    def rendered(self) -> Rendered | None:
        return self.mapped.rendered if self.mapped else None

    def findings(self, say: Words) -> list[str]:
        if self.mapped is None:
            return [say("No month was mapped. For maps, give --dates.")]
        whole = self.mapped.areas.drop_duplicates(["year", "month", "scale"]).dropna(subset="index")
        lines = [
            say(
                "{scale}-month SPI, {month}: {mean} on average; {moderate} of the area in moderate "
                "drought or worse, and {extreme} in extreme drought.",
                scale=row["scale"],
                month=say.month_of(row["year"], row["month"]),
                mean=say.number(row["index"], 1),
                moderate=say.percent(row["percent_area_moderate"]),
                extreme=say.percent(row["percent_area_extreme"]),
            )
            for row in whole.to_dict("records")
        ]
        if self.scores is not None:
            lines.append(
                say(
                    "Trust: a left-out gauge's index is missed by {error} (RMSE) in the worst.",
                    error=say.number(self.scores["left_out_rmse"].max(), 2),
                )
            )
        return lines

    @property
    def title(self) -> str:
        return self.maps.title if self.maps else "SPI"

    @property
    def subtitle(self) -> str:
        say = self.say
        if self.rendered and self.stations is None:
            return capital(say("gridded records"))
        years = "\N{EN DASH}".join(map(str, self.method.calibration))
        family = say("gamma") if self.method.distribution == "gamma" else say("Pearson III")
        return say("SPI by {family}, fitted to {years}", family=family, years=years)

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
            for name in map(index_name, self.keys):
                own = used.dropna(subset=name)
                gauge_values[name] = GaugeValues(*own[["lon", "lat", name]].to_numpy(float).T)
        return MapSet(
            self.name,
            "SPI",
            self.rendered,
            self.run.folder,
            self.settings,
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
                "{scale}-month SPI, {month}", scale=scale, month=say.month_of(year, month)
            )
            yield TextTable(caption, heads.split("|"), cells)

    def sections(self, *, in_full: bool) -> Iterable[Section]:
        if self.mapped:
            yield Section(
                "areas", self.say("Area in drought"), list(self._area_tables(self.mapped))
            )
        if self.plots:
            gallery = Gallery(self.say("The index of one station through time"), self.plots, 0)
            yield Section("records", self.say("Stations"), [gallery])
