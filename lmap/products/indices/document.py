"""What `lmap spi` has to say."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from lmap.core.language import Words, capital
from lmap.core.windows import month_name
from lmap.products.indices.maps import IndexMap, index_name
from lmap.products.indices.method import IndexMethod
from lmap.publish.document import Document
from lmap.publish.map_set import MapSet
from lmap.publish.report.blocks import Gallery, Section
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
    rendered: Rendered | None = None
    stations: pd.DataFrame | None = None
    scores: pd.DataFrame | None = None
    plots: Sequence[tuple[str, str]] = ()

    name = "spi"

    def findings(self, say: Words) -> list[str]:
        if self.rendered is None:
            return [say("No month was mapped. For maps, give --dates.")]
        lines = []
        for scale, month in self.keys:
            index = self.rendered.statistics[index_name((scale, month))]
            if index.cells:
                lines.append(
                    say(
                        "{scale}-month SPI, {month}: {mean} on average, and {low} to {high} by "
                        "place.",
                        scale=scale,
                        month=month_name(month),
                        mean=say.number(index.mean, 1),
                        low=say.number(index.minimum, 1),
                        high=say.number(index.maximum, 1),
                    )
                )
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
        if self.stations is not None:
            used = self.stations[self.stations["used"]]
            places = used["lon"].to_numpy(), used["lat"].to_numpy()
            tables["stations"] = self.stations
        return MapSet(
            self.name,
            "SPI",
            self.rendered,
            self.run.folder,
            self.settings,
            stations=places,
            tables=tables,
            subtitle=self.subtitle,
        )

    def sections(self, *, in_full: bool) -> Iterable[Section]:
        if self.plots:
            gallery = Gallery(self.say("The index of one station through time"), self.plots, 0)
            yield Section("records", self.say("Stations"), [gallery])
