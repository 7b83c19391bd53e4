"""The data behind the page's map. It knows legends and columns, but no kind of layer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lmap.core.geodesy import LON_LAT
from lmap.core.language import Words
from lmap.geography.outlines import CREDIT
from lmap.geography.towns import Town
from lmap.publish.legends import Legend, entries
from lmap.publish.map_set import GaugeValues
from lmap.publish.report.packing import packed
from lmap.publish.report.place_values import Answers, HeldCells
from lmap.publish.report.view import View
from lmap.types import Array

MOST_CELLS = 15_000
_CELLS_TO_A_TOWN = 8


@dataclass(frozen=True, eq=False)
class ShownLayer:
    """`classes` index the legend on the view's preview, with -1 for no value.

    `name` is that of its column in the answers, and `picture` the path of its printed map.
    """

    name: str
    title: str
    group: str
    legend: Legend
    classes: Array
    note: str = ""
    picture: str = ""
    gauges: GaugeValues | None = None

    def _gauges(self, view: View) -> dict[str, str] | None:
        if self.gauges is None:
            return None
        x, y = view.locate(self.gauges.lon, self.gauges.lat).T
        classes = self.legend.classify(self.gauges.values)
        return {"x": packed(100 * x), "y": packed(100 * y), "classes": packed(classes)}

    def data(self, view: View, doubtful: Array) -> dict[str, Any]:
        legend = self.legend
        return {
            "name": self.name,
            "title": self.title,
            "group": self.group,
            "unit": legend.unit,
            "colours": legend.rgb,
            "labels": legend.labels,
            "entries": entries(legend),
            "note": self.note,
            "picture": self.picture,
            "gauges": self._gauges(view),
            "cells": packed(2 * (self.classes + 1) + (doubtful & (self.classes >= 0))),
        }


@dataclass(frozen=True, eq=False)
class Gaps:
    """Why cells of the preview have no value: `codes`, and `reasons` by code; 0 is for the rest."""

    codes: Array
    reasons: Mapping[int, str]
    hides_sea: bool = False


@dataclass(frozen=True, eq=False)
class Viewer:
    """`mapped` marks the cells of the preview that have an answer, and `has_value` says so of
    longitudes and latitudes in the rasters themselves.

    `stations` are labels, longitudes and latitudes.
    """

    view: View
    say: Words
    layers: Sequence[ShownLayer]
    first: str
    mapped: Array
    has_value: Callable[[Array, Array], Array]
    gaps: Gaps
    stations: tuple[Sequence[str], Array, Array] = ((), np.empty(0), np.empty(0))
    most_cells: int = MOST_CELLS
    credit: str = ""

    @cached_property
    def _towns(self) -> tuple[list[Town], Array, Array]:
        """Those that have an answer come first, and then the others from the largest."""
        towns = self.view.towns
        lon, lat = np.array([(town.lon, town.lat) for town in towns]).reshape(-1, 2).T
        mapped = self.view.preview.holds(self.mapped, lon, lat)
        order = np.lexsort((~mapped * [-town.population for town in towns], ~mapped))
        return [towns[n] for n in order], lon[order], lat[order]

    @cached_property
    def cells(self) -> HeldCells:
        """The stations and the chief towns have their very own."""
        chief = slice(self.most_cells // _CELLS_TO_A_TOWN)
        lon, lat = (np.r_[self.stations[n], self._towns[n][chief]] for n in (1, 2))
        cells = HeldCells.of(self.view, self.mapped, self.most_cells, lon, lat)
        if self.view.preview.step == 1:
            return cells
        kept = self.has_value(*cells.centres)  # a coarse preview also colours cells that have none
        return replace(cells, rows=cells.rows[kept], columns=cells.columns[kept])

    def _places(self, names: Sequence[str], lon: Array, lat: Array) -> dict[str, Any]:
        """With their cells, so that one on an edge gets the cell that a query takes."""
        rows, columns = np.floor(self.view.grid.position(lon, lat, LON_LAT))
        x, y = self.view.locate(lon, lat).T
        return {
            "names": list(names),
            **{"x": packed(100 * x), "y": packed(100 * y)},
            **{"rows": packed(rows), "columns": packed(columns)},
            "mapped": packed(self.view.preview.holds(self.mapped, lon, lat)),
        }

    def _town_data(self) -> dict[str, Any]:
        towns, lon, lat = self._towns
        names = [town.name_in(self.say.language) for town in towns]
        return self._places(names, lon, lat) | {
            "areas": [", ".join(filter(None, (town.province, town.country))) for town in towns],
            "spellings": {
                at: others
                for at, (town, name) in enumerate(zip(towns, names, strict=True))
                if (others := [other for other in (town.name, *town.spellings) if other != name])
            },
            "people": packed(np.array([town.population // 100 for town in towns], int)),
            "clear": packed(np.array([town.clear_km for town in towns], float)),
            "capital": packed(np.array([town.leads for town in towns], bool)),
        }

    def _resolution(self, is_queried: bool) -> str:
        say, cells = self.say, self.cells
        km, apart = (say.number(float(f"{cells.side_km * n:.2g}"), None) for n in (1, cells.step))
        if cells.step == 1:
            return say(
                "This page holds every cell of the maps. They are about {km} km wide.", km=km
            )
        text = say(
            "The maps have cells of about {km} km. This page holds one every {apart} km, and "
            "those of the stations and chief towns; a click takes the nearest.",
            km=km,
            apart=apart,
        )
        return text + is_queried * say(" For any other cell, use lmap query.")

    def data(self, answers: Answers, doubtful: Callable[[ShownLayer], Array]) -> dict[str, Any]:
        """`answers` are for `self.cells`. `doubtful` marks the cells of a layer to hatch."""
        say = self.say
        caution = say("Borders are for orientation only.")
        return {
            "view": self.view.data(),
            "geography": self.view.geography,
            "towns": self._town_data(),
            "stations": self._places(*self.stations),
            "layers": [layer.data(self.view, doubtful(layer)) for layer in self.layers],
            "first": [layer.name for layer in self.layers].index(self.first),
            "gaps": {
                "codes": packed(np.where(self.mapped, -1, self.gaps.codes.astype(int))),
                "reasons": dict(self.gaps.reasons),
                "hidesSea": self.gaps.hides_sea,
            },
            "answers": answers.data(),
            "step": self.cells.step,
            "resolution": self._resolution(answers.is_queried),
            "credit": f"{self.credit} Leaflet; {CREDIT}. {caution}",
            "words": {
                "sides": say("EW"),
                "station": say("Station"),
                "gauge": say("Station, in the colour of its own value"),
                "near": say("{km} km from {town}", km="{0}", town="{1}"),
                "cell": say("The cell at {place}", place="{0}"),
                "moved": say(
                    "The nearest cell that this page holds, {km} km away at {place}",
                    km="{1}",
                    place="{0}",
                ),
                "off": say("No value: this place is off the map."),
                "doubtful": say("Doubtful"),
                "nothing": say("No town, zone or station has that name."),
                "zone": say("Zone"),
                "inset": say("Go to this part of the map"),
                "coordinates": say("Longitude, latitude"),
            },
        }
