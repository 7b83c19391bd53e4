"""The page's viewer for any layers. A click reads the rasters themselves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lmap.core.geodesy import LON_LAT
from lmap.core.language import capital
from lmap.publish.drawing.preview import SCREEN_CELLS
from lmap.publish.map_set import MapSet
from lmap.publish.report.place_values import Answers, Column, Entry, PlaceTable
from lmap.publish.report.view import View
from lmap.publish.report.viewer import MOST_CELLS, Gaps, ShownLayer, Viewer
from lmap.rasters.kinds import Codes
from lmap.rasters.layer import Layer
from lmap.rasters.raster import open_raster
from lmap.types import Array

_MANY_LAYERS = 30
_FEWEST_CELLS = 2000


@dataclass(frozen=True, eq=False)
class Listed:
    """A layer on the page, under the heading `group`. Its files are `within` a subfolder."""

    maps: MapSet
    layer: Layer
    group: str = ""
    within: str = ""

    @property
    def name(self) -> str:
        """That of its column among the answers."""
        return self.within + self.layer.name

    def read(self, lon: Array, lat: Array) -> Array:
        path = self.maps.path(f"maps/{self.layer.name}.tif")
        return open_raster(path, f"{self.layer.name} layer").sample(lon, lat, LON_LAT)

    def shown(self, *, pictures: bool) -> ShownLayer:
        maps = self.maps
        legend = maps.legends[self.layer.name]
        classes = maps.cell_classes(self.layer, legend, SCREEN_CELLS).astype(np.int16)
        group = self.group or maps.say(self.layer.group.title)
        picture = ""
        if pictures and self.layer.kind.drawn:
            picture = f"{self.within}figures/{self.layer.name}.png"
        remark = maps.remark(self.layer)
        gauges = maps.gauges_of(self.layer)
        return ShownLayer(self.name, legend.title, group, legend, classes, remark, picture, gauges)

    def flags(self) -> tuple[Array, Codes] | None:
        """The codes that speak of this layer on the page's preview, and their legend."""
        if not (flags := self.maps.flags_of(self.layer)):
            return None
        return np.nan_to_num(self.maps.values(flags[0], SCREEN_CELLS)).astype(int), flags[1]


def _stations(listed: Sequence[Listed]) -> tuple[Sequence[str], Array, Array]:
    """The labels and places of the gauges behind any of the layers."""
    places = {}
    for maps in dict.fromkeys(entry.maps for entry in listed):
        if (table := maps.tables.get("stations")) is None:
            continue
        for row in table[table["used"]].itertuples():
            has_name = row.name and row.name != row.station
            places[f"{row.name} ({row.station})" if has_name else row.station] = row.lon, row.lat
    lon, lat = np.array(list(places.values()), float).reshape(-1, 2).T
    return list(places), lon, lat


def _gaps(first: Listed) -> Gaps:
    say = first.maps.say
    reasons = {0: say("No value: the atlas or the records have none here.")}
    if not (flags := first.flags()):
        return Gaps(np.zeros(first.maps.values(first.layer, SCREEN_CELLS).shape, int), reasons)
    codes, legend = flags
    reasons |= {code: f"{capital(say(legend.every[code][0]))}." for code in legend.absences}
    return Gaps(np.where(np.isin(codes, list(reasons)), codes, 0), reasons, first.maps.has_sea_mask)


def _viewer(listed: Sequence[Listed], *, pictures: bool) -> Viewer:
    first = listed[0]
    leading: dict[
        Any, Listed
    ] = {}  # of each set and date, the layer that has a value wherever any has
    for entry in listed:
        leading.setdefault((entry.maps, *entry.layer.terms.items()), entry)
    keys = [entry for entry in leading.values() if not entry.layer.classes] or [first]
    mapped = np.any([np.isfinite(key.maps.values(key.layer, SCREEN_CELLS)) for key in keys], axis=0)

    def has_value(lon: Array, lat: Array) -> Array:
        return np.asarray(np.any([np.isfinite(key.read(lon, lat)) for key in keys], axis=0))

    crowding = max(len(listed) / _MANY_LAYERS, 1)
    return Viewer(
        View.of(first.maps),
        first.maps.say,
        [entry.shown(pictures=pictures) for entry in listed],
        first.name,
        mapped,
        has_value,
        _gaps(first),
        _stations(listed),
        max(int(MOST_CELLS / crowding), _FEWEST_CELLS),
    )


def _table_of_layers(listed: Sequence[Listed]) -> PlaceTable:
    say = listed[0].maps.say
    rows = [
        [Entry(entry.maps.legends[entry.layer.name].heading), Entry(column=entry.name)]
        for entry in listed
        if not entry.layer.bound
    ]
    return PlaceTable(say("Layer|Value"), rows)


def viewer_data(
    listed: Sequence[Listed],
    *,
    pictures: bool,
    tables: Sequence[PlaceTable] = (),
    facts: Sequence[Listed] = (),
    notes: Sequence[str] = (),
) -> dict[str, Any]:
    """The first layer opens the page. A click gives `facts` and `tables`, or else every layer."""
    viewer = _viewer(listed, pictures=pictures)
    say = viewer.say
    by_name = {entry.name: entry for entry in listed}
    columns = {
        name: Column.of(entry.layer, entry.read(*viewer.cells.centres), say)
        for name, entry in by_name.items()
    }
    notes = list(notes)
    if level := max(entry.layer.confidence for entry in listed):
        notes.append(say("In brackets: the {level}% confidence band.", level=say.exact(level)))
    answers = Answers(
        viewer.cells,
        columns,
        {entry.name: entry.layer.title(say) for entry in facts},
        tables or [_table_of_layers(listed)],
        notes=notes,
        is_queried=False,
    )

    def doubtful(shown: ShownLayer) -> Array:
        if not (flags := by_name[shown.name].flags()):
            return np.zeros(shown.classes.shape, bool)
        codes, legend = flags
        return np.asarray((codes & legend.doubtful > 0) & ~np.isin(codes, legend.absences))

    return viewer.data(answers, doubtful) | {"plots": None}
