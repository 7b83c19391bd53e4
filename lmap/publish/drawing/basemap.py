"""What is drawn over a map's colours: sea, lines, hatching, stations and names."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import sqrt
from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import ScaledTranslation
from shapely.geometry.polygon import orient

from lmap.core.language import Words
from lmap.publish.drawing.fonts import text_width, wrap
from lmap.publish.drawing.frame import Frame, merged_lines
from lmap.publish.drawing.style import GREY, INK
from lmap.publish.scenery import (
    BORDER,
    COAST,
    HATCH,
    HATCH_GAP,
    LAND,
    LOCATED,
    PROVINCE,
    SEA,
    ZONE,
    Label,
    Locator,
    Scenery,
    station_size,
)
from lmap.types import Array

_FEW_ZONES = 40
_GREAT = 0.05  # of the people of the largest town
_MOST_ZONES_NAMED = 300
# Where a name may stand beside its mark, as multiples of half its width and height, best first.
_BESIDE = ((1, 0.6), (-1, 0.6), (1, -0.6), (-1, -0.6), (0, 1.3), (0, -1.3))


def _stroke(ax: Axes, lines: Sequence[Any], colour: str, weight: float, **looks: Any) -> Any:
    """Arrays of points or shapely lines as one path, which draws far faster than many."""
    points = [p if isinstance(p, np.ndarray) else shapely.get_coordinates(p) for p in lines]
    if not (points := [line for line in points if len(line)]):
        return None
    codes = np.full(sum(map(len, points)), Path.LINETO)
    codes[np.cumsum([0, *map(len, points[:-1])])] = Path.MOVETO
    path = Path(np.concatenate(points), codes)
    looks = {"zorder": 2, "joinstyle": "round", **looks}
    return ax.add_artist(PathPatch(path, fill=False, ec=colour, lw=weight, **looks))


def _area(shape: Any) -> Path:
    rings = shapely.get_rings([orient(part) for part in shapely.get_parts(shape)])
    return Path.make_compound_path(*(Path(shapely.get_coordinates(r), closed=True) for r in rings))


def _fill(ax: Axes, shape: Any, colour: str, zorder: float) -> None:
    if not shape.is_empty:
        ax.add_artist(PathPatch(_area(shape), fc=colour, lw=0, zorder=zorder))


def width_of(ax: Axes, frame: Frame) -> float:
    """How many inches wide the frame comes out on these axes."""
    figure = ax.get_figure()
    assert figure is not None
    box = ax.get_position().transformed(figure.transSubfigure)
    return frame.fit(box.width / figure.dpi, box.height / figure.dpi)[0]


def draw_frame(ax: Axes, frame: Frame, say: Words, *, labelled: bool = True) -> None:
    """The extent, the graticule and the boundary."""
    west, south, east, north = frame.bounds
    ax.set(xlim=(west, east), ylim=(south, north), aspect=frame.aspect)
    width = width_of(ax, frame)
    rules = frame.graticule(width)
    _stroke(ax, [rule.points for rule in rules], "#5b667240", 0.3)
    many = len(frame.outline) > 50
    _stroke(
        ax,
        frame.outline,
        "#1c253070" if many else "#1c2530b0",
        min(0.35 if many else 0.6, 0.06 * width + 0.3 * (not many)),
    )
    for is_meridian, axis in ((True, ax.xaxis), (False, ax.yaxis)):
        named = {r.at: r.label(say) for r in rules if r.is_meridian == is_meridian and labelled}
        places = [at for at in named if at is not None]
        axis.set_ticks(places, [named[at] for at in places])
    ax.tick_params(length=2, width=0.5, pad=2, labelsize=6.5, colors=GREY)
    ax.set(xlim=(west, east), ylim=(south, north))


def draw_scale(ax: Axes, frame: Frame, say: Words) -> None:
    """Below the map, where it hides nothing."""
    if (found := frame.scale()) is None:
        return
    (km, length), west, figure = found, frame.bounds[0], ax.get_figure()
    assert figure is not None
    below = ax.get_xaxis_transform() + ScaledTranslation(0, -0.31, figure.dpi_scale_trans)
    bar: dict[str, Any] = {"lw": 1.2, "marker": "|", "ms": 5, "clip_on": False, "scalex": False}
    ax.plot([west, west + length], [0, 0], color=INK, transform=below, scaley=False, **bar)
    text = f"  {frame.scale_label(km, say)}"
    ax.text(west + length, 0, text, transform=below, va="center", size=7)


def draw_inset_scale(ax: Axes, frame: Frame, say: Words) -> None:
    """Within the map's lower left corner."""
    if (scale := frame.scale()) is None:
        return
    km, length = scale
    start, width = 0.06, length / (frame.bounds[2] - frame.bounds[0])
    size = 6 if width_of(ax, frame) > 1.1 else 4
    ax.plot([start, start + width], [0.08, 0.08], color=INK, lw=size / 5, transform=ax.transAxes)
    text = f" {say.number(km, None)} km"
    ax.text(start + width, 0.08, text, transform=ax.transAxes, va="center", size=size)


def draw_scenery(ax: Axes, frame: Frame, scenery: Scenery, *, provinces: bool = True) -> None:
    west, south, east, north = frame.bounds
    width, pad = width_of(ax, frame), 0.02 * (east - west)
    speck = (east - west) / width / 250
    view = west - pad, south - pad, east + pad, north + pad

    def seen(shapes: Any) -> Array:
        parts = shapely.get_parts(shapely.clip_by_rect(shapely.get_parts(shapes), *view))
        parts = parts[shapely.length(parts) > 6 * speck]
        return np.asarray(shapely.simplify(parts, speck, preserve_topology=False))

    ax.set_facecolor(LAND)
    if provinces:
        _stroke(ax, list(seen(scenery.provinces)), PROVINCE, 0.4 if width > 3 else 0.25, zorder=1.3)
    _fill(ax, scenery.beyond, LAND, 1.4)
    _fill(ax, scenery.sea, SEA, 1.5)
    _fill(ax, scenery.lakes, SEA, 1.5)
    _stroke(ax, list(seen(shapely.get_rings(scenery.lakes.geoms))), COAST, 0.25)
    weight = 1 if width > 1.4 or frame.tallness * width > 7 else 0.7
    colour, thickness = scenery.coast_line
    _stroke(ax, list(seen(scenery.coast)), colour, thickness * weight)
    borders = list(seen(scenery.borders))
    _stroke(ax, borders, "#ffffffa0", 1.3 * weight)
    _stroke(ax, borders, BORDER, 0.55 * weight, ls=(0, (5, 1.5, 1, 1.5)))


def _hatch(ax: Axes, frame: Frame, shape: Any) -> None:
    """Light lines with a dark core, which show on any colour and leave it readable."""
    if shape.is_empty:
        return
    (west, south, east, north), width = frame.bounds, width_of(ax, frame)
    rise = (north - south) * frame.aspect
    starts = np.arange(west - rise, east, HATCH_GAP * sqrt(2) * (east - west) / width)
    lines = [np.array([[x, south], [x + rise, north]]) for x in starts]
    area = _area(shape)
    for colour, weight in HATCH:
        _stroke(ax, lines, colour, weight, zorder=1.2).set_clip_path(area, ax.transData)


class _Names:
    """Sets names where they cover neither each other nor a town's mark, and stay on the map."""

    def __init__(self, ax: Axes, frame: Frame, scenery: Scenery, stations: Array) -> None:
        west, south, east, north = frame.bounds
        self._ax, self._scenery, self._corner = ax, scenery, np.array([west, south])
        self._scale = np.array([1, frame.aspect]) * width_of(ax, frame) / (east - west)
        self._size = np.array([east - west, north - south]) * self._scale
        self._taken: list[tuple[Array, Array]] = []
        self._stations = (stations - self._corner) * self._scale

    def _covers_a_station(self, centre: Array, half: Array) -> bool:
        return bool((np.abs(self._stations - centre) < half + 0.03).all(axis=1).any())

    def _is_free(self, centre: Array, half: Array) -> bool:
        if (centre - half < 0.02).any() or (centre + half > self._size - 0.02).any():
            return False
        return all((np.abs(centre - at) >= half + size).any() for at, size in self._taken)

    def _hidden(self, centre: Array, half: Array) -> float:
        """The share of a name that would lie on the colours."""
        x = centre[0] + half[0] * np.linspace(-1, 1, 15)
        x, y = (np.column_stack([x, np.full_like(x, centre[1])]) / self._scale + self._corner).T
        return float(self._scenery.is_mapped(x, y).mean())

    def _write(self, text: str, spot: Array, half: Array, size: float, **looks: Any) -> None:
        self._taken.append((spot, half))
        halo = [patheffects.Stroke(linewidth=size / 3.6, foreground="#ffffffe6")]
        looks |= {"size": size, "zorder": 5, "ha": "center", "va": "center", "parse_math": False}
        x, y = spot / self._scale + self._corner
        for effects in (halo, []):  # apart from its halo, a name stays text in the PDF
            self._ax.text(x, y, text, path_effects=effects, **looks)

    def set_town(self, town: Label, size: float, *, shy: bool = False) -> bool:
        """A `shy` name is set only where it hides next to none of the colours."""
        at = (np.array([town.x, town.y]) - self._corner) * self._scale
        half = np.array([text_width(town.name, size, town.is_capital) / 2 + 0.015, size / 125])
        mark = np.full(2, 0.035)
        spots = [at + np.array(side) * (half + np.array([0.04, 0.02])) for side in _BESIDE]
        free = [spot for spot in spots if self._is_free(spot, half)]
        if shy:
            free = [spot for spot in free if self._hidden(spot, half) < 0.1]
        if not (free and self._is_free(at, mark)):
            return False
        spot = min(
            free,
            key=lambda spot: (self._hidden(spot, half) > 0.5, self._covers_a_station(spot, half)),
        )
        is_mapped = self._scenery.is_mapped(np.array([town.x]), np.array([town.y]))[0]
        if self._hidden(spot, half) > 0.3 and not is_mapped:
            return False  # a town off the map is not worth hiding its colours for
        self._taken.append((at, mark))
        weight = "bold" if town.is_capital else "normal"
        self._write(town.name, spot, half, size, color=INK, weight=weight)
        return True

    def set_zone(self, name: str, shape: Any) -> None:
        """In the largest type in which it lies mostly within the zone, on up to three lines."""
        zone = shapely.transform(shape, lambda points: (points - self._corner) * self._scale)
        zone = max(shapely.get_parts(shapely.make_valid(zone.simplify(0.01))), key=shapely.area)
        if zone.area < 0.01:
            return
        middle = shapely.get_coordinates(zone.centroid)[0]
        inner = shapely.get_coordinates(zone.point_on_surface())[0]
        spots = [middle, inner, *(middle + np.array([0, up]) for up in (0.1, -0.1, 0.2, -0.2))]
        name = " ".join(name.split())[:60]
        for size in (6.5, 5.5, 4.8):
            word = max(text_width(word, size) for word in name.split(" "))
            lines = wrap(name, max(word, sqrt(zone.area)) + 0.01, size)
            width = max(text_width(line, size) for line in lines)
            half = np.array([width / 2 + 0.01, len(lines) * size / 125])
            spots.sort(key=partial(self._covers_a_station, half=half))
            for spot in spots if len(lines) <= 3 else ():
                box = shapely.box(*(spot - half), *(spot + half))
                if self._is_free(spot, half) and (box & zone).area > 0.7 * box.area:
                    self._write("\n".join(lines), spot, half, size, color=ZONE, style="italic")
                    return


@dataclass(frozen=True, eq=False)
class Basemap:
    """`stations` are x and y in the grid's CRS, as are the `zones` and the `doubtful` area."""

    scenery: Scenery
    doubtful: Any
    zones: Sequence[tuple[str, Any]]
    stations: tuple[Array, Array] | None
    say: Words

    def draw_names(
        self,
        ax: Axes,
        frame: Frame,
        *,
        small: bool = False,
        inset: bool = False,
        mark: str = "white",
    ) -> None:
        """Capitals and great cities first, then the zones from the largest, then the other towns.

        `mark` fills a town's square, which would hide a coloured gauge in that town.
        """
        names = _Names(ax, frame, self.scenery, np.column_stack(self.stations or ([], [])))
        size = 5.2 if small or inset else 7
        towns = self.scenery.towns(frame, width_of(ax, frame))
        if inset:
            towns = [] if small else towns[:2]
        great = _GREAT * max((town.population for town in towns), default=0)
        chief = [town for town in towns if town.is_capital or town.population >= great]
        named = [town for town in chief if names.set_town(town, size, shy=inset)]
        zones = [] if small else sorted(self.zones, key=lambda zone: -zone[1].area)
        for name, shape in zones[:_MOST_ZONES_NAMED]:
            if (part := shapely.clip_by_rect(shape, *frame.bounds)).area > 0.2 * shape.area:
                names.set_zone(name, part)
        named += [
            town for town in towns if town not in chief and names.set_town(town, size, shy=inset)
        ]
        looks: dict[str, Any] = {"mfc": mark, "mec": INK, "mew": 0.7, "zorder": 4}
        ax.plot([t.x for t in named], [t.y for t in named], "s", ms=2.4 if small else 3.6, **looks)

    def draw_ground(
        self, ax: Axes, frame: Frame, *, small: bool = False, inset: bool = False
    ) -> None:
        draw_frame(ax, frame, self.say, labelled=not (small or inset))
        ax.set_autoscale_on(False)
        draw_scenery(ax, frame, self.scenery, provinces=not self.zones)
        _hatch(ax, frame, self.doubtful)
        if inset:
            ax.spines[:].set(linewidth=0.9, edgecolor=INK, zorder=6)
            draw_inset_scale(ax, frame, self.say)
        if self.zones:
            lines = merged_lines(np.array([shape for _, shape in self.zones]), frame.bounds)
            weight = (0.8 if len(self.zones) <= _FEW_ZONES else 0.35) * (0.6 if small else 1)
            _stroke(ax, lines, "#ffffff90", 2 * weight)
            _stroke(ax, lines, ZONE, weight)

    def draw(self, ax: Axes, frame: Frame, *, small: bool = False, inset: bool = False) -> None:
        """A `small` map, one of several on a sheet, has no stations and fewer names."""
        self.draw_ground(ax, frame, small=small, inset=inset)
        if self.stations and not small:
            size = station_size(*self.stations, frame, width_of(ax, frame))
            ax.plot(*self.stations, "o", ms=size, mfc=INK, mec="white", mew=size / 5.5, zorder=3)
        self.draw_names(ax, frame, small=small, inset=inset)


def hold_frame(ax: Axes, frame: Frame) -> None:
    """Bare axes with the extent of `draw_frame`, for what is laid over a map."""
    west, south, east, north = frame.bounds
    ax.set(xlim=(west, east), ylim=(south, north), aspect=frame.aspect)
    ax.set_axis_off()


def draw_gauges(ax: Axes, frame: Frame, x: Array, y: Array, colours: Sequence[str]) -> None:
    size = station_size(x, y, frame, width_of(ax, frame), coloured=True)
    # A white rim sets a dark gauge off from dark cells.
    ax.scatter(x, y, (1.25 * size) ** 2, "white", linewidths=0, zorder=2.9)
    ax.scatter(x, y, size**2, list(colours), edgecolors=INK, linewidths=size / 14, zorder=3)


def draw_locator(ax: Axes, locator: Locator) -> None:
    west, south, east, north = locator.frame.bounds
    ax.add_artist(PathPatch(_area(shapely.box(west, south, east, north)), fc=SEA, lw=0, zorder=0))
    if not locator.land.is_empty:
        ax.add_artist(PathPatch(_area(locator.land), fc="#fbfaf7", ec=COAST, lw=0.25))
    _stroke(ax, list(locator.borders.geoms), "#9a9a9a", 0.25)
    _stroke(ax, locator.views, LOCATED, 0.8)
    for view in locator.views:
        if np.ptp(view[:, 1]) < (north - south) / 25:  # too small to be seen as a box
            ax.plot(*view[:4].mean(axis=0), "o", ms=8, mfc="none", mec=LOCATED, mew=0.8)
    ax.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[])
