"""One window of a study, with what every part of its report needs."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lmap.core import __version__
from lmap.core.flags import Mask
from lmap.core.language import Words
from lmap.core.quantities import period_label, typical_period
from lmap.mapping.maps import ModelJob, flag_counts
from lmap.model.evaluation.layers import DEFICIT, FLAGS, PRECIPITATION, RETURN_PERIOD
from lmap.products.atlas.study import Basis, Study, WindowResults
from lmap.publish.drawing.frame import Frame
from lmap.publish.drawing.preview import SCREEN_CELLS, Preview
from lmap.publish.legends import Legend
from lmap.publish.map_set import MapSet
from lmap.publish.scenery import Scenery
from lmap.rasters.blocks import Rendered, render
from lmap.rasters.kinds import Group
from lmap.rasters.layer import Layer
from lmap.types import Array

_MOSTLY = 0.95
_MOST_PRINTED_REGIONS = 60
_DEMO_RECORDS = "us_divisions_monthly.csv.gz"


@dataclass(frozen=True, eq=False)
class WindowReport:
    """`root` holds the study's files, if it has any. Windows may share what is drawn."""

    study: Study
    results: WindowResults
    say: Words
    root: Path | None
    shared: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def options(self) -> Any:
        return self.study.run.settings

    @property
    def maps(self) -> Rendered:
        assert self.results.maps is not None
        return self.results.maps

    @cached_property
    def layers(self) -> list[Layer]:
        """Droughts first, then the mean and the model, then the bands."""

        def place(layer: Layer) -> tuple[bool, Group, float]:
            value = -layer.value if layer.kind.descending else layer.value
            return bool(layer.bound), layer.kind.group, value

        return sorted(self.maps.layers, key=place)

    def of_kind(self, kind: str) -> list[Layer]:
        return [layer for layer in self.layers if layer.kind.name == kind and not layer.bound]

    @property
    def has_many_regions(self) -> bool:
        """Their tables would then fill the PDF, so they are only on the web page, and folded."""
        analysis = self.results.analysis
        return analysis is not None and len(analysis.names) > _MOST_PRINTED_REGIONS

    @cached_property
    def shown_counts(self) -> Counter[object]:
        """The cells with each flag, among those that the pictures show."""
        maps = self.map_set
        flags = self.of_kind(FLAGS.name)
        if not flags or maps.boundary is not None or maps.shown is None:
            return self.maps.counts
        values = maps.values(flags[0])
        codes = np.bincount(values[np.isfinite(values)].astype(int), minlength=256)
        codes[list(Mask)] = 0
        return flag_counts(codes) if codes.any() else self.maps.counts

    @cached_property
    def map_set(self) -> MapSet:
        say, results, domain, analysis = (
            self.say,
            self.results,
            self.results.domain,
            self.results.analysis,
        )
        assert domain is not None and results.model is not None
        maps = MapSet(
            "atlas",
            say("Drought atlas"),
            self.maps,
            self.root and self.root / results.folder,
            self.options.model_copy(update={"language": say.language}),
            domain.boundary,
            (analysis.stations.lon, analysis.stations.lat) if analysis else None,
            self.study.tables | results.tables if analysis else {},
            self.subtitle,
            f"{self.method}{self._example}",
            lambda layer: self.bands if layer.bound else "",
            results.model.gauges,
            self.shared,
            opening=self._headline_deficit,
        )
        return replace(maps, today=self._today(maps)) if domain.scenario else maps

    def _today(self, scenario: MapSet) -> MapSet | None:
        """The same droughts without the change, at no more than a screen's resolution."""
        domain, model = self.results.domain, self.results.model
        assert domain is not None and model is not None
        layers = [
            replace(layer, scenario=None)
            for layer in self.layers
            if layer.kind in (DEFICIT, PRECIPITATION, RETURN_PERIOD) and not layer.bound
        ]
        if not layers:
            return None
        today = replace(domain, grid=scenario.preview(SCREEN_CELLS).grid, scenario=None)
        job = ModelJob(today, model, layers, self.options)
        return replace(
            scenario, rendered=render(job, None, self.options, "Mapping today"), folder=None
        )

    @property
    def legends(self) -> dict[str, Legend]:
        return self.map_set.legends

    @property
    def period(self) -> float:
        """The return period that stands for all where only one is shown."""
        return typical_period(self.options.return_periods)

    @property
    def typical_deficit(self) -> str:
        """The name of that period's layer of deficits, which may not have been mapped."""
        return f"deficit_{period_label(self.period)}"

    @property
    def _headline_deficit(self) -> str:
        """The name of the layer of deficits that is nearest to 50 years."""
        period = min(self.options.return_periods, key=lambda years: abs(np.log(years / 50)))
        return f"deficit_{period_label(period)}"

    def preview(self, cells: int = SCREEN_CELLS) -> Preview:
        return self.map_set.preview(cells)

    def values(self, layer: Layer, cells: int = SCREEN_CELLS) -> Array:
        return self.map_set.values(layer, cells)

    def spread(self, layer: Layer) -> tuple[float, float, float] | None:
        return self.preview().spread(self.values(layer))

    def network(self) -> tuple[Frame, Scenery]:
        """A view of the maps and of the stations that inform them, bar any far from the rest."""
        assert self.results.analysis is not None
        lon, lat = self.results.analysis.stations.lon, self.results.analysis.stations.lat
        lon, lat = (degrees[np.isfinite(lon + lat)] for degrees in (lon, lat))
        if self.results.maps is None:
            frame = Frame.around(lon, lat)
            return frame, Scenery(frame, np.zeros((1, 1), bool))
        ground = self.map_set.ground
        if self.map_set.stations_on_the_map.mean() > _MOSTLY:
            return ground.frame, ground.scenery
        frame = ground.frame.holding(lon, lat)
        return frame, Scenery(
            frame, ground.scenery.mapped, ground.scenery.lines, language=self.say.language
        )

    @property
    def is_demo(self) -> bool:
        sources = self.study.run.sources
        return any(isinstance(s, str | Path) and Path(s).name == _DEMO_RECORDS for s in sources)

    @property
    def is_cube(self) -> bool:
        return self.study.basis is Basis.CUBE

    @property
    def scenario(self) -> str:
        """The changed climate that is mapped, in words; empty for today's."""
        domain = self.results.domain
        return domain.scenario.words(self.say) if domain and domain.scenario else ""

    @property
    def basis(self) -> str:
        """What the maps rest on, in a few words."""
        say, analysis = self.say, self.results.analysis
        if analysis is None:
            if self.results.model and self.results.model.cell_averages:
                return say("cell averages of gridded records, not gauges")
            if self.scenario:
                return say("a scenario, against today's normal")
            return say("from a given model")
        what = say("stations")
        if self.is_demo:
            what = say("climate divisions")
        seen = np.flatnonzero(np.isfinite(analysis.stations.totals).any(axis=0))
        first, last = analysis.stations.first_year + seen[[0, -1]]
        return f"{say.number(len(analysis.stations))} {what}, {first}\N{EN DASH}{last}"

    @property
    def subtitle(self) -> str:
        return f"{self.say.window(self.results.window)} · {self.basis}"

    @property
    def method(self) -> str:
        say, model = self.say, self.results.model
        assert model is not None
        return say(
            "Regional frequency analysis by L-moments. Distribution: {family}. Method: {method}.",
            family=say.name(model.distribution),
            method=say.name("pooling" if self.is_cube else model.method),
        )

    @property
    def bands(self) -> str:
        """What this model's bands hold, and what they leave out."""
        say, model = self.say, self.results.model
        family = say("They leave out the choice of distribution family.")
        if model and model.other_families is not None:
            family = say("They hold the doubt about the distribution family too.")
        mean = say("They take the mean as exact.")
        if model and model.mean_error is not None:
            mean = say("Those in mm also hold the error of the mean.")
        own = say("The bands hold the error of sampling and interpolation, but not climate change.")
        return f"{own} {family} {mean}"

    @property
    def credit(self) -> str:
        return self.say("Made with lmap {v}.", v=__version__) + self._example

    @property
    def _example(self) -> str:
        return self.is_demo * self.say(
            " Example from climate-division averages (NOAA), not gauges: not for planning."
        )
