"""The part of the world that a set of maps covers: its main body, its insets and their scenery."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np
import shapely
from rasterio import features

from lmap.publish.drawing.frame import Frame
from lmap.publish.layout import Layout, Panel, Paper, lay_out
from lmap.publish.scenery import Locator, Scenery, grown, union_of
from lmap.rasters.vectors import read_borders
from lmap.settings.publish import PrintOptions
from lmap.types import Array

_COARSE = 100  # cells along the longer side, among which separate parts are looked for
_APART = 3  # of those cells, on each side of a gap
_MOST_INSETS = 4
_LARGEST_INSET = 0.4  # of the main part's cells
_INSET_GAIN = 1.2  # the rest of the map must grow by this much


def _separate_parts(mapped: Array) -> list[Array]:
    """The mapped cells in groups that wide gaps divide, the largest first."""
    rows, columns = np.nonzero(mapped)
    step = ceil(max(np.ptp(rows) + 1, np.ptp(columns) + 1) / _COARSE)
    coarse = np.zeros((rows.max() // step + 1, columns.max() // step + 1), bool)
    coarse[rows // step, columns // step] = True
    near = grown(coarse, _APART)
    outlines = [shape for shape, _ in features.shapes(near.astype("u1"), near, connectivity=8)]
    if len(outlines) == 1:
        return [mapped]
    numbered = features.rasterize(
        zip(outlines, range(1, len(outlines) + 1), strict=True), near.shape
    )
    numbers = np.zeros(mapped.shape, int)
    numbers[rows, columns] = numbered[rows // step, columns // step]
    sizes = np.bincount(numbers.ravel())[1:]
    return [numbers == number + 1 for number in np.argsort(-sizes, kind="stable")]


def _outline(frame: Frame, cells: Array) -> tuple[Array, Array]:
    """x and y of the corners of the first and the last cell of each row and of each column."""
    rows = np.flatnonzero(cells.any(axis=1))
    columns = np.flatnonzero(cells.any(axis=0))
    bottom = len(cells) - 1 - cells[::-1].argmax(0)[columns]
    right = cells.shape[1] - 1 - cells[:, ::-1].argmax(1)[rows]
    row = np.r_[rows, rows, cells.argmax(0)[columns], bottom]
    column = np.r_[cells.argmax(1)[rows], right, columns, columns]
    corners = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[..., None]
    x, y = frame.grid.coordinates(row + corners[0], column + corners[1])
    return x.ravel(), y.ravel()


def _around(frame: Frame, cells: Array) -> Frame:
    x, y = _outline(frame, cells)
    pad = 0.02 * max(np.ptp(x), np.ptp(y))
    return replace(frame, box=(x.min() - pad, y.min() - pad, x.max() + pad, y.max() + pad))


def _distant_parts(frame: Frame, mapped: Array) -> list[Array]:
    """The small, far groups of cells without which the rest would be drawn clearly larger.

    Spain loses the Canaries to an inset, and keeps the Balearics.
    """
    main, *others = _separate_parts(mapped)
    small = [part for part in others if part.sum() < _LARGEST_INSET * main.sum()]
    if not small or len(small) > 5 * _MOST_INSETS:
        return []

    def size_without(parts: Sequence[Array]) -> float:
        west, south, east, north = _around(
            frame, mapped & ~np.any([*parts, ~mapped], axis=0)
        ).bounds
        return float(np.hypot(east - west, (north - south) * frame.aspect))

    middle = shapely.box(*_around(frame, main).bounds)
    small.sort(key=lambda part: -middle.distance(shapely.box(*_around(frame, part).bounds)))
    sizes = [size_without(small[:count]) for count in range(min(len(small), _MOST_INSETS) + 1)]
    fewest = next(count for count, size in enumerate(sizes) if size <= _INSET_GAIN * sizes[-1])
    return sorted(small[:fewest], key=lambda part: _around(frame, part).bounds[0])


@dataclass(frozen=True, eq=False)
class Ground:
    """`frame` holds all that is mapped, `main` its main body, and `distant` the other parts.

    The insets of those come last among the `panels`.
    """

    frame: Frame
    main: Frame
    distant: list[Frame]
    layout: Layout
    panels: list[Panel]
    scenery: Scenery

    @classmethod
    def of(
        cls,
        frame: Frame,
        mapped: Array,
        options: PrintOptions,
        masked: bool,
        shown: Sequence[Any] | None,
    ) -> "Ground":
        """`mapped`, `masked` and `shown` are as a `Scenery` takes them."""
        cells = mapped if mapped.any() else ~mapped
        parts = _distant_parts(frame, cells)
        body = cells & ~np.any([*parts, ~cells], axis=0)
        main = _around(frame, body)
        distant = [_around(frame, part) for part in parts]
        layout, panels = lay_out(main, *_outline(frame, body), Paper.named(options.paper), distant)
        views = [*map(_with_surroundings, [main, *distant]), *(panel.frame for panel in panels)]
        lines = read_borders(options.borders)
        scenery = Scenery(union_of(views), mapped, lines, masked, shown, options.language)
        return cls(_around(frame, cells), main, distant, layout, panels, scenery)

    @cached_property
    def locator(self) -> Locator:
        return Locator.of([panel.frame for panel in self.panels], self.scenery.lines)


def _with_surroundings(frame: Frame) -> Frame:
    """With all that a sheet may add to it."""
    west, south, east, north = frame.bounds
    across = 0.3 * (east - west)
    up = 0.15 * (north - south)
    return replace(frame, box=(west - across, south - 4 * up, east + across, north + up))
