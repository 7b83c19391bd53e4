"""Where a map and its key go on the paper. The pictures, the PDF and QGIS all follow this.

Lengths are inches from the top left of the page, before it is enlarged by the paper's `zoom`.
"""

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
    rect: Rect
    frame: Frame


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


def lay_out(frame: Frame, x: Array, y: Array, paper: Paper) -> tuple[Layout, list[Panel]]:
    """The page that shows these points largest: a long, narrow place is cut into panels."""
    tall, best = frame.tallness > 1, []
    for layout, count in product(Layout.choices(paper), range(1, _MOST_PANELS + 1)):
        frames = [replace(frame, box=box) for box in _strips(x, y, count, tall)]
        scale, panels = _panels(frames, layout.area, tall)
        upright = 1.08 if layout.paper == paper else 1
        best.append((upright * scale / _PANEL_GAIN ** (count - 1), layout, panels))
    return max(best, key=lambda choice: choice[0])[1:]


def lay_out_sheet(frame: Frame, count: int, paper: Paper) -> tuple[Layout, list[Panel]]:
    """`count` copies of the whole frame in rows and columns, each with room for a name above."""
    gap, name, best = 0.1, 0.26, []
    for layout, columns in product(Layout.choices(paper), range(1, count + 1)):
        area, rows = layout.area, -(-count // columns)
        width, height = (area.width + gap) / columns - gap, area.height / rows - name
        if min(width, height) <= 0:
            continue
        inches = frame.fit(width, height)
        scale = inches[1] / (frame.bounds[3] - frame.bounds[1])
        width, height = min(width, 1.6 * inches[0]), min(height, 1.3 * inches[1])
        shown = _filled(frame, Rect(0, 0, width, height), scale).frame
        corners = [
            (area.left + column * (width + gap), area.top + name + row * (height + name))
            for row, column in (divmod(n, columns) for n in range(count))
        ]
        panels = [Panel(Rect(*corner, width, height), shown) for corner in corners]
        best.append((scale * (1.08 if layout.paper == paper else 1), layout, panels))
    return max(best, key=lambda choice: choice[0])[1:]
