"""Maps of layers: on any axes, as a page of their own, and side by side on a sheet.

All that lies over the colours is the same for every layer, and slow to draw. It is drawn once, as
a `Plate`, and laid over each layer's cells.
"""

import textwrap
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D, ScaledTranslation
from PIL import Image

from lmap.publish.drawing import lettering
from lmap.publish.drawing.basemap import Basemap, draw_gauges, draw_locator, draw_scale, hold_frame
from lmap.publish.drawing.frame import Frame
from lmap.publish.drawing.lettering import Mark
from lmap.publish.drawing.pages import Art, MapPage, Plate, snapped
from lmap.publish.drawing.style import GREY, INK, key
from lmap.publish.layout import (
    LOGO,
    MARGIN,
    Layout,
    Panel,
    Paper,
    Rect,
    lay_out_alone,
    lay_out_sheet,
)
from lmap.publish.legends import Legend, entries
from lmap.publish.map_set import MapSet
from lmap.publish.scenery import LAND
from lmap.rasters.kinds import Codes, rgb_of
from lmap.rasters.layer import Layer
from lmap.types import Array

__all__ = ["MapPage", "Printer", "draw_map"]


def _cell_index(panel: Panel, dpi: float) -> Array:
    """For each pixel of a panel, the flat index of its cell; beyond the grid, one past the last."""
    grid, (west, south, east, north) = panel.frame.grid, panel.frame.bounds
    rect, pixels = panel.rect, snapped(panel.rect, dpi)
    across = pixels.left + (np.arange(round(pixels.width * dpi)) + 0.5) / dpi - rect.left
    down = pixels.top + (np.arange(round(pixels.height * dpi)) + 0.5) / dpi - rect.top
    x = west + across / rect.width * (east - west)
    y = north - down[:, None] / rect.height * (north - south)
    t = ~grid.transform
    row = np.floor(t.e * y + t.f + (t.d * x if t.d else 0)).astype("i4")
    column = np.floor(t.a * x + t.c + (t.b * y if t.b else 0)).astype("i4")
    inside = (row >= 0) & (row < grid.height) & (column >= 0) & (column < grid.width)
    return np.where(inside, row * grid.width + column, grid.width * grid.height)


def _cells(classes: Array, legend: Legend, index: Array) -> Image.Image:
    image = Image.fromarray(np.append(classes + 1, 0).astype("u1").take(index))
    image.putpalette([part for rgb in (rgb_of(LAND), *legend.rgb) for part in rgb])
    return image


def _on_the_map(legend: Legend, layer: Layer) -> Legend:
    """Without the codes of cells off the map, which the sea and the bare land show better."""
    if not isinstance(form := layer.kind.legend, Codes):
        return legend
    classes = zip(legend.codes, legend.colours, legend.labels, strict=True)
    if not (kept := [one for one in classes if one[0] not in form.apart]):
        return legend
    codes, colours, labels = zip(*kept, strict=True)
    return replace(legend, codes=codes, colours=colours, labels=labels)


def _basemap(maps: MapSet, layer: Layer) -> Basemap:
    ground = maps.ground
    stations = maps.stations and ground.frame.locate(*maps.stations)
    return Basemap(ground.scenery, maps.doubtful(layer), maps.zones, stations, maps.say)


def _colour_gauges(ax: Axes, frame: Frame, maps: MapSet, layer: Layer, legend: Legend) -> None:
    gauges = maps.gauges_of(layer)
    assert gauges is not None
    classes = legend.classify(gauges.values)
    listed = classes >= 0
    x, y = frame.locate(gauges.lon[listed], gauges.lat[listed])
    draw_gauges(ax, frame, x, y, [legend.colours[index] for index in classes[listed]])


def _signs(maps: MapSet, layer: Layer, *, stations: bool) -> list[tuple[str, str]]:
    say, scenery = maps.say, maps.ground.scenery
    is_coloured = layer.name in maps.gauge_values
    signs = [
        ("doubt", maps.doubt, maps.doubtful(layer).area),
        ("land", say("Not mapped"), maps.shows_cells(layer)),
        ("station", say("Station"), stations and maps.stations and not is_coloured),
        ("gauge", say("Station, in the colour of its own value"), is_coloured),
        ("town", say("Town"), scenery.has_towns),
        ("zone", say("Zone"), maps.zones),
        ("province", say("State or province"), len(scenery.provinces) and not maps.zones),
        ("border", say("Border"), len(scenery.borders)),
    ]
    return [(name, label) for name, label, is_shown in signs if is_shown]


def _about_classes(legend: Legend, maps: MapSet) -> str:
    if legend.is_shared and maps.today:
        return maps.say("A colour means the same as on the maps of today's climate.")
    if legend.is_shared:
        return maps.say("All maps of this kind share these classes.")
    return maps.say("Classes are fitted to this map.") if legend.is_fitted else ""


class Printer:
    """Makes the pages of one set of maps."""

    def __init__(self, maps: MapSet) -> None:
        self.maps, self._ground = maps, maps.ground
        self._dpi = maps.options.dpi * self._ground.layout.paper.zoom
        self._pages: dict[str, MapPage] = {}

    def _plate(self, panels: Sequence[Panel], draw: Callable[[Axes, Frame], None]) -> Plate:
        plate, axes = Plate.around([panel.rect for panel in panels], self._dpi)
        for ax, panel in zip(axes, panels, strict=True):
            draw(ax, panel.frame)
        return plate

    def _plates(
        self, layer: Layer, legend: Legend, panels: Sequence[Panel], *, small: bool
    ) -> list[Plate]:
        """What lies over a layer's cells. Coloured gauges go between the ground and the names."""
        maps = self.maps
        basemap = _basemap(maps, layer)
        looks: dict[str, Any] = {"small": small, "inset": panels[0].is_inset}
        place = self._ground, tuple(panel.rect for panel in panels)

        def shared(draw: Callable[[Axes, Frame], None], *key: Hashable) -> Plate:
            return maps.once((*place, *key), lambda: self._plate(panels, draw))

        def draw_names(ax: Axes, frame: Frame) -> None:
            hold_frame(ax, frame)
            basemap.draw_names(ax, frame, mark="none", **looks)

        def draw_values(ax: Axes, frame: Frame) -> None:
            hold_frame(ax, frame)
            _colour_gauges(ax, frame, maps, layer, legend)

        if layer.name not in maps.gauge_values:
            stations = None if small else np.array(maps.stations or ()).tobytes()
            return [shared(partial(basemap.draw, **looks), id(basemap.doubtful), stations)]
        return [
            shared(partial(basemap.draw_ground, **looks), id(basemap.doubtful), "ground"),
            self._plate(panels, draw_values),
            shared(draw_names, "names"),
        ]

    def _locator(self, rect: Rect) -> tuple[Rect, Plate]:
        def draw() -> Plate:
            plate, (ax,) = Plate.around([replace(rect, left=0, top=0)], self._dpi)
            draw_locator(ax, self._ground.locator)
            return plate

        plate = self.maps.once((self._ground, "locator"), draw)
        left, top = plate.rect.left + rect.left, plate.rect.top + rect.top
        return replace(plate.rect, left=left, top=top), plate

    def _index(self, panel: Panel) -> Array:
        return self.maps.once((panel.rect, panel.frame), lambda: _cell_index(panel, self._dpi))

    def _art(self, layer: Layer, legend: Legend, panels: Sequence[Panel], *, small: bool) -> Art:
        """One map: the cells and the plates of its panels, and over them those of its insets."""
        classes = self.maps.cell_classes(layer, legend)
        art: Art = []
        for _, group in groupby(panels, lambda panel: panel.is_inset):
            alike = list(group)
            for panel in alike:
                cells = _cells(classes, legend, self._index(panel))
                art.append((snapped(panel.rect, self._dpi), cells))
            art += [
                (plate.rect, plate) for plate in self._plates(layer, legend, alike, small=small)
            ]
        return art

    def _page(
        self,
        name: str,
        layout: Layout,
        art: Art,
        marks: Sequence[Mark],
        key: Callable[[Rect], Sequence[Mark]],
        captions: tuple[str, str, str],
    ) -> MapPage:
        maps, logo, width = self.maps, self.maps.logo, 0.0
        map_pieces = len(art)
        art.append(self._locator(layout.locator))
        if logo:
            width = min(LOGO[0], LOGO[1] * logo.width / logo.height)
            left = layout.paper.width - MARGIN - width
            art.append((Rect(left, 0.42, width, width * logo.height / logo.width), logo))
        title, subtitle, small_print = captions
        marks = [
            *lettering.heading(layout, maps.title, title, subtitle, width),
            *marks,
            *key(layout.key),
            *lettering.footing(layout, maps.options.author or "", small_print),
        ]
        return MapPage(name, title, layout.paper, self._dpi, art, marks, map_pieces, key)

    def page(self, layer: Layer) -> MapPage:
        if layer.name in self._pages:
            return self._pages[layer.name]
        maps, layout, panels = self.maps, self._ground.layout, self._ground.panels
        legend = _on_the_map(maps.legends[layer.name], layer)
        art = self._art(layer, legend, panels, small=False)
        signs = _signs(maps, layer, stations=True)
        scale = lettering.scale_bar(
            panels[0], panels[0].rect.left, layout.area.bottom + 0.07, maps.say
        )
        small_print = maps.small_print(maps.remark(layer), _about_classes(legend, maps))
        captions = legend.title, maps.subtitle, small_print
        heading = replace(layer, scenario=None).title(maps.say)
        key = partial(lettering.key, heading=heading, legend=legend, signs=signs)
        page = self._page(layer.name, layout, art, list(scale), key, captions)
        return self._pages.setdefault(layer.name, page)

    def sheet(
        self,
        name: str,
        shown: Sequence[tuple[str, MapSet, Layer]],
        legend: Legend,
        title: str,
        subtitle: str,
        heading: str = "",
    ) -> MapPage:
        """Named maps side by side with one legend. They may be of other sets on the same grid.

        The legend has the sheet's title, unless it is given a `heading`.
        """
        maps, ground = self.maps, self._ground
        paper = Paper.named(maps.options.paper)
        sheet = maps.once(
            (ground, len(shown)),
            lambda: lay_out_sheet(ground.main, len(shown), paper, ground.distant),
        )
        first = sheet.places[0]
        art: Art = []
        marks: list[Mark] = []
        for copy, (text, own, layer) in zip(sheet.places, shown, strict=True):
            printer = self if own is maps else Printer(own)
            across = round((copy.left - first.left) * self._dpi) / self._dpi
            down = round((copy.top - first.top) * self._dpi) / self._dpi
            for rect, piece in printer._art(layer, legend, sheet.panels, small=True):
                art.append((replace(rect, left=rect.left + across, top=rect.top + down), piece))
            marks.append(lettering.caption(copy, text))
        below = sheet.places[-1].bottom + 0.12
        marks += lettering.scale_bar(sheet.panels[0], first.left, below, maps.say)
        signs = _signs(maps, shown[0][2], stations=False)
        heading = heading or title.partition(" \N{MIDDLE DOT} ")[0]
        key = partial(lettering.key, heading=heading, legend=legend, signs=signs)
        small_print = maps.small_print(*(own.remark(layer) for _, own, layer in shown))
        return self._page(name, sheet.layout, art, marks, key, (title, subtitle, small_print))


def _draw_on(ax: Axes, frame: Frame, maps: MapSet, layer: Layer, *, inset: bool = False) -> None:
    legend = maps.legends[layer.name]
    palette = np.array([*((*rgb, 255) for rgb in legend.rgb), (255, 255, 255, 0)], np.uint8)
    t = frame.grid.transform
    ax.imshow(
        palette[maps.cell_classes(layer, legend)],
        extent=(0, frame.grid.width, frame.grid.height, 0),
        origin="upper",
        transform=Affine2D.from_values(t.a, t.d, t.b, t.e, t.c, t.f) + ax.transData,
        interpolation="none",
    )
    basemap = _basemap(maps, layer)
    if layer.name not in maps.gauge_values:
        basemap.draw(ax, frame, inset=inset)
        return
    basemap.draw_ground(ax, frame, inset=inset)
    _colour_gauges(ax, frame, maps, layer, legend)
    basemap.draw_names(ax, frame, inset=inset, mark="none")


def draw_map(ax: Axes, maps: MapSet, layer: Layer, *, legend: bool = True) -> Axes:
    """On a user's own axes, with any insets. Its `legend` stands to the right."""
    main, *insets = lay_out_alone(maps.ground.main, maps.ground.distant)
    _draw_on(ax, main.frame, maps, layer)
    for inset in insets:
        rect, whole = inset.rect, main.rect
        corner = rect.left / whole.width, 1 - rect.bottom / whole.height
        own = ax.inset_axes(
            (*corner, rect.width / whole.width, rect.height / whole.height), zorder=6
        )
        locator: Any = own.get_axes_locator()
        own.apply_aspect(locator(own, None))  # so that its size is known
        _draw_on(own, inset.frame, maps, layer, inset=True)
    draw_scale(ax, main.frame, maps.say)
    if legend:
        _draw_key(ax, maps, layer)
    ax.set_title(textwrap.fill(maps.legends[layer.name].title, 60), parse_math=False)
    return ax


def _draw_key(ax: Axes, maps: MapSet, layer: Layer) -> None:
    legend = maps.legends[layer.name]
    figure = ax.get_figure()
    assert figure is not None
    handles = [(Patch(fc=colour, ec=GREY, lw=0.3), label) for colour, label in entries(legend)]
    signs: dict[str, Any] = {
        "doubt": Patch(fc="white", ec=GREY, lw=0.3, hatch="/////"),
        "station": Line2D([], [], ls="", marker="o", ms=3, mfc=INK, mec="white", mew=0.4),
    }
    handles += [(signs[n], label) for n, label in _signs(maps, layer, stations=True) if n in signs]
    key(
        ax,
        [handle for handle, _ in handles],
        [textwrap.fill(label, 24) for _, label in handles],
        title=textwrap.fill(legend.heading, 24),
        title_fontproperties={"size": 8, "weight": "bold"},
        fontsize=8,
        alignment="left",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        bbox_transform=ax.transAxes + ScaledTranslation(0.15, 0, figure.dpi_scale_trans),
        borderaxespad=0,
        handleheight=1.4,
        labelspacing=0.35,
    )
