"""Drawing straight onto a canvas, for sheets that are drawn by the hundred.

Making matplotlib's artists and laying out their ticks takes ten times as long as painting them.
"""

from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from lmap.core.language import Words
from lmap.types import Array

_TICK = 3.5  # its length, and the gap to its label, in points
_LABEL_SIZE = 9
_IN_PIXELS = Affine2D()


class Lettering:
    """Writes text on a canvas. Each text is set once, and then copied."""

    def __init__(self, renderer: RendererAgg) -> None:
        self.renderer = renderer
        self._images: dict[tuple[str, float], Array] = {}

    def _set(self, text: str, size: float) -> Array:
        font = FontProperties(size=size)
        width = self.renderer.get_text_width_height_descent(text, font, False)[0]
        em = self.renderer.points_to_pixels(size)
        canvas = RendererAgg(ceil(width) + 2, ceil(1.5 * em), self.renderer.dpi)
        canvas.draw_text(canvas.new_gc(), 0, round(1.1 * em), text, font, 0)
        return np.asarray(canvas.buffer_rgba())[::-1].copy()

    def write(
        self, text: str, x: float, y: float, size: float, align: float = 0, *, keep: bool = True
    ) -> None:
        """About the height `y`. `align` is the share of the text that lies left of `x`."""
        image = self._images.get((text, size))
        if image is None:
            image = self._set(text, size)
            if keep:
                self._images[text, size] = image
        height, width, _ = image.shape
        left = round(x - align * width)
        self.renderer.draw_image(self.renderer.new_gc(), left, round(y - height / 2), image)


class Plot:
    """Paints data inside `axes`, whose frame is already drawn, between the given limits."""

    def __init__(
        self,
        axes: Axes,
        lettering: Lettering,
        x_limits: tuple[float, float] | None = None,
        y_limits: tuple[float, float] | None = None,
    ) -> None:
        self.lettering = lettering
        self.renderer = lettering.renderer
        self.box = axes.bbox.frozen()
        self.x_limits = x_limits or axes.get_xlim()
        self.y_limits = y_limits or axes.get_ylim()

    def _pixels(self, x: ArrayLike, y: ArrayLike) -> Array:
        left, right = self.x_limits
        bottom, top = self.y_limits
        pixels = np.empty((max(np.size(x), np.size(y)), 2))
        pixels[:, 0] = self.box.x0 + (np.asarray(x) - left) / (right - left) * self.box.width
        pixels[:, 1] = self.box.y0 + (np.asarray(y) - bottom) / (top - bottom) * self.box.height
        return pixels

    def _pen(self, colour: str, width: float, *, clipped: bool = True) -> GraphicsContextBase:
        pen = self.renderer.new_gc()
        pen.set_foreground(colour)
        pen.set_linewidth(width)
        if clipped:
            pen.set_clip_rectangle(self.box)
        return pen

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 0.8) -> None:
        self.renderer.draw_path(self._pen(colour, width), Path(self._pixels(x, y)), _IN_PIXELS)

    def area(self, x: ArrayLike, y: ArrayLike, colour: str, edge: float = 0) -> None:
        outline = Path(self._pixels(x, y))
        self.renderer.draw_path(self._pen(colour, edge), outline, _IN_PIXELS, to_rgba(colour))

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str) -> None:
        pen = self._pen(colour, 0, clipped=False)
        size = Affine2D().scale(self.renderer.points_to_pixels(2))
        centres = Path(self._pixels(x, y))
        self.renderer.draw_markers(
            pen, Path.unit_circle(), size, centres, _IN_PIXELS, to_rgba(colour)
        )

    def bubbles(self, x: ArrayLike, y: ArrayLike, diameters: Array, colour: str) -> None:
        """`diameters` are in points."""
        pen = self._pen(colour, 1)
        pen.set_alpha(0.35)
        fill = to_rgba(colour)
        radii = diameters / 2 * self.renderer.points_to_pixels(1)
        for (across, up), radius in zip(self._pixels(x, y), radii, strict=True):
            place = Affine2D.from_values(radius, 0, 0, radius, across, up)
            self.renderer.draw_path(pen, Path.unit_circle(), place, fill)

    def _tick(self, start: Array, step: Array, label: str, reach: float, align: float) -> None:
        """The label stands at `reach` times the tick's `step` from its `start`."""
        pen = self._pen("black", 0.8, clipped=False)
        self.renderer.draw_path(pen, Path([start, start + step]), _IN_PIXELS)
        x, y = start + reach * step
        self.lettering.write(label, x, y, _LABEL_SIZE, align)

    def x_ticks(self, most: int) -> None:
        """At whole numbers."""
        values = _round_values(self.x_limits, most, integer=True)
        step = np.array([0, -self.renderer.points_to_pixels(_TICK)])
        for value, start in zip(values, self._pixels(values, self.y_limits[0]), strict=False):
            self._tick(start, step, f"{value:z.0f}", reach=3.2, align=0.5)

    def y_ticks(self, most: int, say: Words) -> None:
        values = _round_values(self.y_limits, most, integer=False)
        step = np.array([-self.renderer.points_to_pixels(_TICK), 0])
        for value, start in zip(values, self._pixels(self.x_limits[0], values), strict=False):
            self._tick(start, step, say.number(round(value, 12), None), reach=1.7, align=1)


def _round_values(limits: tuple[float, float], most: int, *, integer: bool) -> Array:
    values = np.asarray(
        MaxNLocator(most, integer=integer, steps=[1, 2, 5, 10]).tick_values(*limits)
    )
    return np.asarray(values[(values >= limits[0]) & (values <= limits[1])])
