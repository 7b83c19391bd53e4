"""A page of maps as pieces of art and marks, and how those become one picture."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import ceil
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from PIL import Image

from lmap.publish.drawing.fonts import text_width
from lmap.publish.drawing.lettering import Line, Mark, Shape
from lmap.publish.drawing.style import fonts_in_use, new_figure, place
from lmap.publish.layout import (
    LABELS,
    Paper,
    Rect,
)

_BLEED = 0.3  # around a plate, for the labels at its corners


@dataclass(frozen=True, eq=False)
class Plate:
    """A drawing on a clear ground. `rect` is where it lies on its page, unless it is moved."""

    figure: Figure
    rect: Rect

    @classmethod
    def around(cls, rects: Sequence[Rect], dpi: float) -> tuple["Plate", list[Axes]]:
        """With axes at `rects`. Its edges fall on whole pixels."""
        left, top = (
            min(r.left for r in rects) - LABELS[0] - 0.05,
            min(r.top for r in rects) - _BLEED,
        )
        right, bottom = max(r.right for r in rects) + _BLEED, max(r.bottom for r in rects) + _BLEED
        rect = snapped(Rect(left, top, right - left, bottom - top), dpi)
        figure = new_figure(rect.width + 1e-6, rect.height + 1e-6, dpi)
        figure.patch.set_visible(False)
        axes = [
            place(figure, r.left - rect.left, rect.bottom - r.bottom, r.width, r.height)
            for r in rects
        ]
        for ax in axes:
            ax.patch.set_visible(False)
        return cls(figure, rect), axes

    @cached_property
    def image(self) -> Image.Image:
        canvas: Any = self.figure.canvas
        canvas.draw()
        return Image.fromarray(np.array(canvas.buffer_rgba()))

    @cached_property
    def pdf(self) -> bytes:
        file = io.BytesIO()
        self.figure.savefig(file, format="pdf", metadata={"CreationDate": None})
        return file.getvalue()


Art = list[tuple[Rect, Image.Image | Plate]]


def snapped(rect: Rect, dpi: float) -> Rect:
    left, top, right, bottom = (
        round(edge * dpi) / dpi for edge in (rect.left, rect.top, rect.right, rect.bottom)
    )
    return Rect(left, top, right - left, bottom - top)


@dataclass(frozen=True, eq=False)
class MapPage:
    """`art` is laid down in order, each piece in its place. `name` is the stem of its files.

    The first `map_pieces` of the art are the map itself; the rest stand around it.
    `key` sets its legend in another place, as a cover needs.
    """

    name: str
    title: str
    paper: Paper
    dpi: float
    art: Sequence[tuple[Rect, Image.Image | Plate]]
    marks: Sequence[Mark] = field(repr=False)
    map_pieces: int = 0
    key: Callable[[Rect], Sequence[Mark]] = field(default=lambda _: (), repr=False)

    def picture(self) -> Image.Image:
        return self.in_layers().flattened()

    def in_layers(self) -> "PageLayers":
        size = round(self.paper.width * self.dpi), round(self.paper.height * self.dpi)
        fonts = tuple(fonts_in_use.get())
        lines = [mark for mark in self.marks if isinstance(mark, Line) and mark.text]
        return PageLayers(
            size,
            self.dpi,
            _shapes(size, self.dpi, [mark for mark in self.marks if isinstance(mark, Shape)]),
            [(line, _set_line(line.text, line.size, line.bold, self.dpi, fonts)) for line in lines],
            [
                (rect, piece.image if isinstance(piece, Plate) else piece)
                for rect, piece in self.art
            ],
        )


@dataclass(frozen=True)
class PageLayers:
    """All that matplotlib draws of a page. Any thread can then put it together.

    `ground` is the white page with its shapes, in RGBA, and each of `lines` comes with its ink.
    """

    size: tuple[int, int]
    dpi: float
    ground: memoryview
    lines: Sequence[tuple[Line, Image.Image]]
    art: Sequence[tuple[Rect, Image.Image]]

    def flattened(self) -> Image.Image:
        dpi = self.dpi
        page = Image.frombuffer("RGBA", self.size, np.asarray(self.ground)).convert("RGB")
        for line, ink in self.lines:
            em = line.size * dpi / 72
            corner = round(line.x * dpi) - round(em), round(line.y * dpi) - round(1.4 * em)
            page.paste(line.colour, corner, ink)
        for rect, image in self.art:
            wanted = max(round(rect.width * dpi), 1), max(round(rect.height * dpi), 1)
            fitted = (
                image if image.size == wanted else image.resize(wanted, Image.Resampling.LANCZOS)
            )
            corner = round(rect.left * dpi), round(rect.top * dpi)
            page.paste(fitted, corner, fitted if fitted.mode == "RGBA" else None)
        return page


@lru_cache(maxsize=256)
def _set_line(text: str, size: float, bold: bool, dpi: float, _: object) -> Image.Image:
    """How much ink each pixel gets, with room above the baseline and before the start.

    Type is slow to set, and most lines recur from map to map. The last argument is the fonts.
    """
    em = size * dpi / 72
    width = text_width(text, size, bold) * dpi
    renderer: Any = RendererAgg(ceil(1.1 * width + 4 * em), ceil(2.2 * em), dpi)
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    with rc_context({"text.hinting": "no_hinting"}):  # which would widen the measured line
        renderer.draw_text(renderer.new_gc(), round(em), round(1.4 * em), text, font, 0)
    return Image.fromarray(np.array(renderer.buffer_rgba())[..., 3])


def _shapes(size: tuple[int, int], dpi: float, shapes: Sequence[Shape]) -> memoryview:
    """A white page with these shapes, in RGBA."""
    renderer: Any = RendererAgg(*size, dpi)
    inches = Affine2D().scale(dpi, -dpi).translate(0, size[1])
    np.asarray(renderer.buffer_rgba())[:] = 255
    for shape in shapes:
        pen, points = renderer.new_gc(), shape.points
        pen.set_foreground(shape.stroke)
        pen.set_linewidth(shape.weight)
        path = Path([*points, points[0]], closed=True) if shape.fill else Path(points)
        if shape.diameter:
            path = Path.circle(points[0], shape.diameter / 2)
        renderer.draw_path(pen, path, inches, to_rgba(shape.fill) if shape.fill else None)
    return memoryview(renderer.buffer_rgba())
