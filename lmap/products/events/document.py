"""What `lmap events` has to say."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median

from lmap.core.language import Words
from lmap.core.quantities import typical_period
from lmap.products.events.maps import LEAST_SKILL, EventMap, FittedMaps
from lmap.products.events.station import StationModel
from lmap.products.events.summary import Extent, typical_return_value
from lmap.publish.document import Document
from lmap.publish.map_set import GaugeValues, MapSet
from lmap.publish.report.blocks import Section
from lmap.rasters.blocks import Rendered
from lmap.rasters.layer import Layer
from lmap.settings.events import EventsSettings
from lmap.types import Tables


def _gauge_values(event_map: EventMap) -> GaugeValues:
    stations = event_map.validation.stations
    return GaugeValues(stations.lon, stations.lat, stations.values, alone=not event_map.has_skill)


@dataclass(frozen=True, eq=False)
class EventsDocument(Document):
    tables: Tables
    models: Sequence[StationModel]
    fitted: FittedMaps | None
    rendered: Rendered | None
    settings: EventsSettings

    name = "events"

    @cached_property
    def _extent(self) -> Extent | None:
        return Extent.of(self.models)

    def _at_a_station(self, say: Words) -> Iterator[str]:
        # Stations with too few droughts to fit count too, or droughts would seem more frequent.
        mapped = [model.mapped for model in self.models if model.mapped]
        if not mapped or not any(model.fits for model in self.models):
            yield say("Too few droughts to fit the model.")
            return
        yield say(
            "At a typical station a drought comes every {years} years and lasts {months} months.",
            years=say.number(median(values["recurrence_time"] for values in mapped), 1),
            months=say.number(median(values["mean_duration"] for values in mapped), 1),
        )
        period = typical_period(self.settings.return_periods, near=50)
        if duration := typical_return_value(self.models, "duration", period):
            yield say(
                "Once in {period} years, one lasts over {months} months ({low} to {high}).",
                period=say.exact(period),
                months=say.number(duration.estimate),
                low=say.number(duration.lower),
                high=say.number(duration.upper),
            )

    def _trust(self, maps: Sequence[EventMap], say: Words) -> str:
        errors = [100 * event_map.relative_rmse for event_map in maps]
        text = say(
            "Trust: the maps miss a left-out station by {low} to {high}.",
            low=say.percent(min(errors)),
            high=say.percent(max(errors)),
        )
        if poor := sum(not event_map.has_skill for event_map in maps):
            text += " " + say(
                "In {n} of the {all} the pattern is not reliable, so use the stations' own values.",
                n=poor,
                all=len(maps),
            )
        return text

    def findings(self, say: Words) -> list[str]:
        lines = list(self._at_a_station(say))
        if self._extent and (episodes := self._extent.episodes()):
            worst = episodes[0]
            lines.append(
                say(
                    "The worst widespread drought lasted from {span}. In {month} it held {share} "
                    "of the {n} stations then observed.",
                    span=say.span(worst.start, worst.end),
                    month=say.date(worst.peak),
                    share=say.percent(100 * worst.share),
                    n=say.number(worst.stations),
                )
            )
        if self.fitted:
            lines.append(self._trust(self.fitted.maps, say))
        return lines

    @property
    def title(self) -> str:
        if self.maps:
            return self.maps.title
        return self.settings.title or self.say("Drought events")

    @property
    def subtitle(self) -> str:
        return self.say(
            "A drought is a time with the {scale}-month total below its local percentile {dry}.",
            scale=self.settings.scale,
            dry=self.say.exact(self.settings.threshold),
        )

    def _verdict(self, layer: Layer) -> str:
        """How far to trust a map, for a picture that travels without its tables."""
        assert self.fitted is not None
        say = self.say
        by_layer = {event_map.layer: event_map for event_map in self.fitted.maps}
        if (event_map := by_layer.get(layer)) is None:
            return ""
        if not event_map.has_skill:
            return say(
                "Only the stations' own values are drawn, as a map between them would have under "
                "{least} skill.",
                least=say.percent(100 * LEAST_SKILL),
            )
        return say(
            "By {method}. Misses a left-out station by {error}; skill over a constant: {skill}.",
            method=say.name(event_map.method.value),
            error=say.percent(100 * event_map.relative_rmse),
            skill=say.percent(int(100 * event_map.skill)),
        )

    @cached_property
    def maps(self) -> MapSet | None:
        if self.fitted is None or self.rendered is None:
            return None
        values = self.fitted.values
        stations = self.tables["stations"][["station", "name", "lon", "lat"]]
        stations = stations.assign(used=stations["station"].isin(values["station"]))
        return MapSet(
            self.name,
            self.say("Drought events"),
            self.rendered,
            self.run.folder,
            self.settings,
            self.fitted.ground.domain.boundary,
            (values["lon"].to_numpy(), values["lat"].to_numpy()),
            {"stations": stations.merge(values, "left")},
            self.subtitle,
            remark=self._verdict,
            gauge_values={
                event_map.layer.name: _gauge_values(event_map) for event_map in self.fitted.maps
            },
        )

    def opening(self) -> Iterable[Section]:
        from lmap.products.events import sections  # matplotlib is slow to import

        say = self.say
        yield from super().opening()
        passages = sections.return_value_passages(self.models, self.settings, say)
        yield Section("return-values", say("How long and how deep"), list(passages))
        if self._extent:
            passages = sections.extent_passages(self._extent, say)
            yield Section("history", say("Droughts on record"), list(passages))

    def sections(self, *, in_full: bool) -> Iterable[Section]:
        from lmap.products.events import sections

        say = self.say
        if self.fitted:
            passages = sections.skill_passages(self.fitted.maps, say)
            yield Section("trust", say("How far to trust the maps"), list(passages))
        passages = sections.station_passages(self.tables["stations"], say)
        yield Section("records", say("Stations"), list(passages))
