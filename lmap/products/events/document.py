"""What `lmap events` has to say."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from lmap.core.language import Words
from lmap.publish.document import Document
from lmap.publish.map_set import MapSet
from lmap.publish.report.blocks import Gallery, Passage, Section, TextTable
from lmap.rasters.blocks import Rendered
from lmap.rasters.domain import Domain
from lmap.rasters.layer import Layer
from lmap.settings.events import EventsSettings
from lmap.types import Tables

_ROWS_IN_VIEW = 25


@dataclass(frozen=True, eq=False)
class EventsDocument(Document):
    tables: Tables
    settings: EventsSettings
    rendered: Rendered | None
    domain: Domain | None

    name = "events"

    def findings(self, say: Words) -> list[str]:
        stations = self.tables["stations"].dropna(subset="mean_duration")
        if stations.empty:
            return [say("Too few droughts to fit the model.")]
        return [
            say(
                "At a typical station a drought comes every {years} years and lasts {months} "
                "months.",
                years=say.number(stations["recurrence_time"].median(), 1),
                months=say.number(stations["mean_duration"].median(), 1),
            )
        ]

    @property
    def title(self) -> str:
        return self.maps.title if self.maps else self.say("Drought events")

    @property
    def subtitle(self) -> str:
        return self.say(
            "A drought is a time with the {scale}-month total below its local percentile {dry}.",
            scale=self.settings.scale,
            dry=self.say.exact(self.settings.threshold),
        )

    def _verdict(self, layer: Layer) -> str:
        """How far to trust a map, for a picture that travels without its tables."""
        say = self.say
        validation = self.tables["validation"]
        rows = validation[validation["chosen"] & (validation["quantity"] == layer.name)]
        if rows.empty:
            return ""
        row = rows.iloc[0]
        error = say.percent(100 * row["relative_rmse"])
        if row["method"] == "constant":
            return say(
                "A constant (for deficits, a constant share of the mean). Misses a left-out "
                "station by {error}.",
                error=error,
            )
        return say(
            "By {method}. Misses a left-out station by {error}; skill over a constant: {skill}.",
            method=say.name(row["method"]),
            error=error,
            skill=say.percent(100 * row["skill"]),
        )

    @cached_property
    def maps(self) -> MapSet | None:
        if self.rendered is None or self.domain is None:
            return None
        mapped = self.tables["mapped_values"]
        stations = self.tables["stations"][["station", "name", "lon", "lat"]]
        stations = stations.assign(used=stations["station"].isin(mapped["station"]))
        return MapSet(
            self.name,
            self.say("Drought events"),
            self.rendered,
            self.run.folder,
            self.settings,
            self.domain.boundary,
            (mapped["lon"].to_numpy(), mapped["lat"].to_numpy()),
            {"stations": stations.merge(mapped, "left")},
            self.subtitle,
            remark=self._verdict,
        )

    def sections(self, *, in_full: bool) -> Iterable[Section]:
        say = self.say
        stations = self.tables["stations"].dropna(subset="droughts")
        heads = say(
            "Station|Name|Droughts|Years between them|Mean duration (months)|Mean deficit (mm)"
        )
        rows = [
            [
                row.station,
                row.name,
                say.number(row.droughts),
                say.number(row.recurrence_time, 1),
                say.number(row.mean_duration, 1),
                say.number(row.mean_deficit),
            ]
            for row in stations.itertuples()
        ]
        caption = say("Each station's droughts")
        blocks: list[Passage] = [
            TextTable(caption, heads.split("|"), rows, 2, folded=len(rows) > _ROWS_IN_VIEW)
        ]
        files = [(f"{row.station} {row.name}", row.figure) for row in stations.itertuples()]
        if files:
            blocks.append(Gallery(say("The record and the fit of one station"), files, 0))
        yield Section("records", say("Stations"), blocks)
