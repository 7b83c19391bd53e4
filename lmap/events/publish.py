"""Styles, a QGIS project and pictures for the maps of events."""

from pathlib import Path

from lmap.events.words import WORDS, describe
from lmap.grids.blocks import Rendered
from lmap.grids.layer import Layer
from lmap.publish.gis import write_project, write_styles
from lmap.publish.legends import DROUGHT, FREQUENCY, Legend, legend_for, round_breaks, stepped
from lmap.settings.events import EventsSettings


def _legend(layer: Layer, rendered: Rendered, language: str) -> Legend:
    if layer.classes:
        return legend_for(layer, language, rendered=rendered)
    return stepped(
        describe(layer.kind, layer.value, language),
        WORDS[layer.unit].in_(language),
        round_breaks([rendered.statistics[layer.name]]),
        FREQUENCY if layer.kind == "recurrence-time" else DROUGHT,
        language,
    )


def publish_maps(rendered: Rendered, folder: Path, settings: EventsSettings) -> None:
    """`folder` is the run's, with the layers under maps/."""
    legends = {layer.name: _legend(layer, rendered, settings.language) for layer in rendered.layers}
    write_styles(folder / "maps", rendered, legends)
    title = WORDS["project"].in_(settings.language)
    write_project(folder / "events.qgz", folder / "maps", rendered, legends, title=title)
