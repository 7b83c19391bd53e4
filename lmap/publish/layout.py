"""Where a map and its key go on the paper. The pictures, the PDF and QGIS all follow this.

Lengths are inches from the top left of the page, before it is enlarged by the paper's `zoom`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import sqrt

import numpy as np

from lmap.publish.drawing.frame import Frame
from lmap.rasters.grid import Box
from lmap.settings.publish import PAPERS
from lmap.types import Array

MARGIN, HEAD, FOOT = 0.5, 1.38, 0.82
LABELS = 0.42, 0.2  # room for the graticule's labels: to the left of a panel, and below it
LOGO = 1.7, 0.75  # the most that it may take
_SCALE_BAR = 0.26
_KEY_WIDTH, _KEY_HEIGHT, _LOCATOR = 1.6, 1.5, 1.4
_MOST_PANELS = 4
_PANEL_GAIN = 1.25  # each further panel must enlarge the map by this much
_PAD = 0.03
_INSET_HEIGHT = 1.25
_SHEET_INSETS = 0.28  # of the height of a small map


@dataclass(frozen=True)
class Rect:
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


@dataclass(frozen=True)
class Paper:
    """On large paper the type grows too, by `zoom`, but less than the map does."""

    width: float
    height: float
    zoom: float

    @classmethod
    def named(cls, name: str) -> "Paper":
        width, height = (mm / 25.4 for mm in PAPERS[name])
        zoom = 1 if width < 9 else sqrt(PAPERS[name][0] / PAPERS["a4"][0])
        return cls(width / zoom, height / zoom, zoom)

    @property
    def turned(self) -> "Paper":
        return Paper(self.height, self.width, self.zoom)


@dataclass(frozen=True)
class Panel:
    """An inset lies over a part of another panel that has no mapped cell, at a scale of its own."""

    rect: Rect
    frame: Frame
    is_inset: bool = False


@dataclass(frozen=True)
class Layout:
    """`area` holds the maps with their labels. The scale bar lies just below it."""

    paper: Paper
    area: Rect
    key: Rect
    locator: Rect

    @classmethod
    def choices(cls, paper: Paper) -> list["Layout"]:
        """Upright with the key beside the map or below it, and on its side likewise."""
        found = []
        for page in (paper, paper.turned):
            body = Rect(MARGIN, HEAD, page.width - 2 * MARGIN, page.height - HEAD - FOOT)
            corner = Rect(body.right - _LOCATOR, body.bottom - _LOCATOR, _LOCATOR, _LOCATOR)
            area = Rect(MARGIN, HEAD, body.width - _KEY_WIDTH - 0.18, body.height - _SCALE_BAR)
            key = Rect(body.right - _KEY_WIDTH, HEAD, _KEY_WIDTH, body.height - _LOCATOR - 0.6)
            beside = replace(corner, left=key.left, top=area.bottom - LABELS[1] - _LOCATOR)
            found.append(cls(page, area, key, beside))
            area = replace(body, height=body.height - _KEY_HEIGHT - _SCALE_BAR - 0.08)
            left = MARGIN + LABELS[0]
            key = Rect(left, body.bottom - _KEY_HEIGHT, corner.left - left - 0.1, _KEY_HEIGHT)
            found.append(cls(page, area, key, replace(corner, top=key.top)))
        return found


def _strips(x: Array, y: Array, count: int, tall: bool) -> list[Box]:
    """Boxes around the points of each of `count` stretches, from the north or from the west."""
    along, across = (-y, x) if tall else (x, y)
    length, boxes = np.ptp(along) / count, []
    for start in along.min() + length * np.arange(count):
        ends = start - _PAD * length, start + (1 + _PAD) * length
        own = across[(ends[0] <= along) & (along <= ends[1])]
        if own.size:
            pad = _PAD * max(np.ptp(own), length)
            low, high = own.min() - pad, own.max() + pad
            boxes.append((low, -ends[1], high, -ends[0]) if tall else (ends[0], low, ends[1], high))
    return boxes


def _filled(frame: Frame, rect: Rect, scale: float) -> Panel:
    """The frame widened about its middle to fill `rect`, at `scale` inches to a unit of y."""
    west, south, east, north = frame.bounds
    x, y = (west + east) / 2, (south + north) / 2
    across, up = rect.width * frame.aspect / scale / 2, rect.height / scale / 2
    return Panel(rect, replace(frame, box=(x - across, y - up, x + across, y + up)))


def _panels(frames: list[Frame], area: Rect, tall: bool) -> tuple[float, list[Panel]]:
    """The largest common scale, and the frames: side by side if `tall`, or else stacked."""
    heights = np.array([frame.bounds[3] - frame.bounds[1] for frame in frames])
    widths = heights / [frame.tallness for frame in frames]
    count, (left, below) = len(frames), LABELS
    room_x = area.width - (count * (left + 0.05) - 0.05 if tall else left)
    room_y = area.height - (below if tall else count * (below + 0.05) - 0.05)
    if tall:
        scale = min(room_x / widths.sum(), room_y / heights.max())
        sizes = scale * widths + (room_x - scale * widths.sum()) / count
        starts = area.left + left + np.r_[0, np.cumsum(sizes + left + 0.05)[:-1]]
        rects = [Rect(at, area.top, size, room_y) for at, size in zip(starts, sizes, strict=True)]
    else:
        scale = min(room_x / widths.max(), room_y / heights.sum())
        sizes = scale * heights + (room_y - scale * heights.sum()) / count
        starts = area.top + np.r_[0, np.cumsum(sizes + below + 0.05)[:-1]]
        rects = [
            Rect(area.left + left, at, room_x, size) for at, size in zip(starts, sizes, strict=True)
        ]
    return scale, [_filled(f, rect, scale) for f, rect in zip(frames, rects, strict=True)]


def _insets(
    frames: Sequence[Frame], over: Sequence[Panel], height: float, scale: float
) -> list[Panel]:
    """Along the bottom of these panels, at their `scale` unless that is too large or too small."""
    to_a_panel = -(-len(frames) // len(over))
    gap = height / 20
    insets = []
    for at, panel in enumerate(over):
        left = panel.rect.left + gap
        widest = (panel.rect.width - gap) / max(to_a_panel, 1) - gap
        for frame in frames[at * to_a_panel : (at + 1) * to_a_panel]:
            extent = frame.bounds[3] - frame.bounds[1]
            largest = frame.fit(0.85 * widest, 0.68 * height)[1] / extent
            own_scale = float(np.clip(scale, 0.6 * largest, largest))
            width = min(max(own_scale * extent / frame.tallness / 0.7, height), widest)
            rect = Rect(left, panel.rect.bottom - height + gap, width, height - 2 * gap)
            insets.append(replace(_filled(frame, rect, own_scale), is_inset=True))
            left += width + gap
    return insets


def _lengthened(panel: Panel, inches: float) -> Panel:
    """With more of the world below it."""
    west, south, east, north = panel.frame.bounds
    scale = panel.rect.height / (north - south)
    frame = replace(panel.frame, box=(west, south - inches / scale, east, north))
    return _filled(frame, replace(panel.rect, height=panel.rect.height + inches), scale)


def _with_insets(
    panels: list[Panel], distant: Sequence[Frame], height: float, scale: float
) -> list[Panel]:
    """The lowest panels grow by `height`, and the insets fill what they gain."""
    if not distant:
        return panels
    upper = [panel for panel in panels if panel.rect.top < panels[-1].rect.top]
    lowest = [_lengthened(panel, height) for panel in panels[len(upper) :]]
    return [*upper, *lowest, *_insets(distant, lowest, height, scale)]


def lay_out(
    frame: Frame, x: Array, y: Array, paper: Paper, distant: Sequence[Frame] = ()
) -> tuple[Layout, list[Panel]]:
    """The page that shows these points largest: a long, narrow place is cut into panels.

    The `distant` parts follow them as insets.
    """
    tall, best = frame.tallness > 1, []
    strip = _INSET_HEIGHT if distant else 0
    for layout, count in product(Layout.choices(paper), range(1, _MOST_PANELS + 1)):
        frames = [replace(frame, box=box) for box in _strips(x, y, count, tall)]
        scale, panels = _panels(
            frames, replace(layout.area, height=layout.area.height - strip), tall
        )
        upright = 1.08 if layout.paper == paper else 1
        panels = _with_insets(panels, distant, strip, scale)
        best.append((upright * scale / _PANEL_GAIN ** (count - 1), layout, panels))
    return max(best, key=lambda choice: choice[0])[1:]


def lay_out_alone(frame: Frame, distant: Sequence[Frame]) -> list[Panel]:
    """One panel with its corner at the origin, and the insets over it, to be scaled as a whole."""
    width, height = frame.fit(5, 5)
    scale = height / (frame.bounds[3] - frame.bounds[1])
    return _with_insets([Panel(Rect(0, 0, width, height), frame)], distant, _INSET_HEIGHT, scale)


@dataclass(frozen=True)
class Sheet:
    """Copies of one small map, each in one of `places`. `panels` are those of the first."""

    layout: Layout
    panels: list[Panel]
    places: list[Rect]


def lay_out_sheet(frame: Frame, count: int, paper: Paper, distant: Sequence[Frame] = ()) -> Sheet:
    """`count` copies of the whole frame in rows and columns, each with room for a name above."""
    gap, name, best = 0.1, 0.26, []
    for layout, columns in product(Layout.choices(paper), range(1, count + 1)):
        area, rows = layout.area, -(-count // columns)
        width, height = (area.width + gap) / columns - gap, area.height / rows - name
        if min(width, height) <= 0:
            continue
        strip = min(_SHEET_INSETS * height, 0.6 * _INSET_HEIGHT) if distant else 0
        inches = frame.fit(width, height - strip)
        scale = inches[1] / (frame.bounds[3] - frame.bounds[1])
        width, height = min(width, 1.6 * inches[0]), min(height, 1.3 * inches[1] + strip)
        first = _filled(frame, Rect(area.left, area.top + name, width, height - strip), scale)
        places = [
            Rect(
                area.left + column * (width + gap),
                first.rect.top + row * (height + name),
                width,
                height,
            )
            for row, column in (divmod(n, columns) for n in range(count))
        ]
        sheet = Sheet(layout, _with_insets([first], distant, strip, scale), places)
        best.append((scale * (1.08 if layout.paper == paper else 1), sheet))
    return max(best, key=lambda choice: choice[0])[1]
