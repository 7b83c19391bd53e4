"""The bulletin as a document."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lmap.core.language import Words, capital, phrase
from lmap.mapping.finished_atlas import AtlasWindow
from lmap.products.bulletin import wording
from lmap.products.bulletin.layers import change_layer, percent_layer
from lmap.products.bulletin.reporting import Reporting
from lmap.products.bulletin.situation import Situation
from lmap.products.bulletin.sources import GaugeIndex, IndexSource
from lmap.products.indices.maps import index_name
from lmap.products.observed.document import own_values, remark_on
from lmap.products.observed.layers import CHANCE, NEEDED, PERCENT, RARITY, SO_FAR, capped
from lmap.publish.document import Document
from lmap.publish.map_set import GaugeValues, MapSet
from lmap.publish.report.blocks import Bullets, Contents, Paragraph, Passage, Section
from lmap.rasters.blocks import Rendered
from lmap.rasters.layer import Layer
from lmap.settings.bulletin import BulletinSettings
from lmap.types import Array, Tables

_PROVISIONAL = phrase(
    "Provisional: many gauges have not reported yet, so these figures may change."
)
_FROM_A_CUBE = phrase(
    "This bulletin rests on a gridded product alone, and no gauge has checked it. Its values are "
    "averages over cells, so single places were drier and wetter than it shows."
)
_WHOLE = 90  # percent of the atlas


@dataclass(frozen=True, eq=False)
class BulletinDocument(Document):
    """A bulletin from a cube has no `reporting`."""

    settings: BulletinSettings
    atlas: AtlasWindow
    situation: Situation
    tables: Tables
    spi: IndexSource
    spei: IndexSource | None
    reporting: Reporting | None

    name = "bulletin"

    def _at_gauges(self, duration: int) -> Array | None:
        if not isinstance(self.spi, GaugeIndex):
            return None
        return self.spi.at_gauges((duration, self.situation.month)).values

    def _sentences(self, say: Words) -> list[str]:
        situation = self.situation
        sentences = [
            wording.duration_in_words(situation, months, self._at_gauges(months), say)
            for months in situation.durations
        ]
        sentences += wording.zones_in_words(situation, say)
        sentences.append(wording.change_in_words(situation, say))
        if situation.year:
            sentences.append(wording.year_in_words(situation.year, say))
        return list(filter(None, sentences))

    def _notices(self, say: Words) -> Iterator[str]:
        if self.reporting is None:
            yield say(_FROM_A_CUBE)
        elif self.reporting.is_provisional:
            yield f"{say(_PROVISIONAL)} {wording.reporting_in_words(self.reporting, say)}"
        mapped = self.situation.status.groupby("duration")["percent_mapped"].first().min()
        if mapped < _WHOLE:
            yield say(
                "The records reach only {share} of the area, and the figures are of that part.",
                share=say.percent(mapped),
            )

    def basis(self, say: Words) -> Iterator[str]:
        """What the month rests on, and how far to trust it."""
        if not (isinstance(self.spi, GaugeIndex) and self.reporting):
            yield say(_FROM_A_CUBE)
            return
        scores = self.spi.scores(self.situation.month)
        yield wording.reporting_in_words(self.reporting, say)
        yield wording.gauges_in_words(scores, say)
        if revised := len(self.tables["revisions"]):
            yield say("Late or corrected values that were taken in: {n}.", n=say.number(revised))
        if gain := self.spi.fields[self.situation.leading_duration, self.situation.month].gain:
            yield gain.in_words(say)
        yield wording.trust_in_words(scores, say)

    def findings(self, say: Words) -> list[str]:
        month = capital(say.date(self.situation.month))
        lead = f"{month}: {wording.headline(self.situation, say)}."
        return [lead, *self._sentences(say), " ".join(self.basis(say))]

    def summary(self) -> list[str]:
        return self.findings(Words())

    def opening(self) -> Iterable[Section]:
        say = self.say
        blocks: list[Passage] = [Paragraph(wording.headline(self.situation, say), "headline")]
        blocks += [Paragraph(text, "notice") for text in self._notices(say)]
        yield Section("findings", "", [*blocks, Bullets(self._sentences(say))])

    def sections(self, *, in_full: bool) -> Iterable[Section]:
        from lmap.products.bulletin.sections import bulletin_sections  # needs matplotlib

        return bulletin_sections(self)

    @cached_property
    def rendered(self) -> Rendered:
        year = self.situation.year
        return self.situation.maps | year.maps if year else self.situation.maps

    def _gauge_values(self) -> dict[str, GaugeValues]:
        values = {}
        for source in (self.spi, self.spei):
            if isinstance(source, GaugeIndex):
                lon, lat = source.places.locate()
                for key, field in source.fields.items():
                    own = source.at_gauges(key).values.astype(float)
                    name = index_name(key, source.method.index)
                    values[name] = GaugeValues(lon[field.used], lat[field.used], own[field.used])
        year = self.situation.year
        if year and "stations" in year.tables:
            layers = [
                layer for layer in year.maps.layers if layer.kind in (PERCENT, RARITY, SO_FAR)
            ]
            values |= own_values(year.tables["stations"], layers)
        return values

    @cached_property
    def maps(self) -> MapSet:
        say = self.say
        situation = self.situation
        tables = {}
        if (gauges := self.tables.get("gauges")) is not None:
            tables["stations"] = gauges.assign(used=np.isfinite(gauges["precipitation"]))
        return MapSet(
            self.name,
            say("Drought bulletin"),
            self.rendered,
            self.run.folder,
            self.settings,
            self.atlas.outlined().boundary,
            tables=tables,
            subtitle=capital(say.date(situation.month)),
            remark=lambda layer: remark_on(layer, say),
            gauges=self.atlas.model.gauges,
            gauge_values=self._gauge_values(),
            opening=index_name((situation.leading_duration, situation.month)),
        )

    @property
    def subtitle(self) -> str:
        month = capital(self.say.date(self.situation.month))
        if self.settings.title is None:
            return month
        return f"{self.say('Drought bulletin')} · {month}"

    def _on_the_page(self) -> list[Layer]:
        """This month's layers, the leading one first."""
        situation = self.situation
        say = self.say
        durations = sorted(situation.durations, key=lambda n: n != situation.leading_duration)
        names = []
        for months in durations:
            key = months, situation.month
            names += [
                index_name(key, source.method.index) for source in (self.spi, self.spei) if source
            ]
            names += [layer(*key, say).name for layer in (percent_layer, change_layer)]
        if situation.year:
            kinds = (PERCENT, RARITY, SO_FAR, NEEDED, CHANCE)
            names += [layer.name for layer in situation.year.maps.layers if layer.kind in kinds]
        layers = {layer.name: layer for layer in self.rendered.layers}
        return [layers[name] for name in names if name in layers]

    def pictured(self) -> Sequence[MapSet]:
        """No layer gets a sheet of its own: the bulletin's figures are its pictures."""
        return []

    def viewer(self, *, pictures: bool) -> dict[str, Any]:
        from lmap.publish.report.raster_viewer import Listed, viewer_data

        options = self.atlas.options
        listed = [Listed(self.maps, capped(layer, options)) for layer in self._on_the_page()]
        return viewer_data(listed, pictures=False)

    def write_pdf(self, path: Path, contents: Contents, charts: Mapping[str, bytes]) -> None:
        from lmap.publish.report.book import write_brief

        sections = [part for part in contents.sections if part.name not in ("maps", "settings")]
        write_brief(path, replace(contents, sections=sections), self.maps, charts)
