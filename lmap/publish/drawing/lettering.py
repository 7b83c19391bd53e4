"""The words and keys around a map, as plain marks that both the pictures and the PDF set.

Places are inches from the top left of the page, and sizes of type and lines are points.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil

from lmap.core.language import Words
from lmap.publish.drawing.fonts import text_width, wrap
from lmap.publish.drawing.style import BLUE, GREY, INK
from lmap.publish.layout import FOOT, MARGIN, Layout, Panel, Rect
from lmap.publish.legends import Legend, entries
from lmap.publish.scenery import BORDER, HATCH, LAND, PROVINCE, ZONE

_SWATCH = 0.24
_WIDEST_LABEL = 1.9  # in a key of several columns


@dataclass(frozen=True)
class Line:
    """A line of type, by the start of its baseline."""

    x: float
    y: float
    text: str
    size: float
    colour: str = INK
    bold: bool = False


@dataclass(frozen=True)
class Shape:
    """Straight strokes through `points`, or with a `fill` a polygon, or a dot at one point."""

    points: Sequence[tuple[float, float]]
    fill: str = ""
    stroke: str = ""
    weight: float = 0.3
    diameter: float = 0


Mark = Line | Shape


def _box(x: float, y: float, width: float, height: float, fill: str, stroke: str = GREY) -> Shape:
    corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
    return Shape(corners, fill, stroke)


def _fitted(
    text: str, width: float, sizes: Sequence[float], most: int, bold: bool = False
) -> tuple[float, Sequence[str]]:
    """The first of `sizes` at which the text takes `most` lines; at the last, it is cut short."""
    for size in sizes:
        if len(lines := wrap(text, width, size, bold)) <= most:
            return size, lines
    return size, [*lines[: most - 1], lines[most - 1][:-1] + "…"]


def heading(layout: Layout, atlas: str, title: str, subtitle: str, logo: float) -> Iterator[Mark]:
    """`logo` is the width that the logo takes, at the right."""
    width = layout.paper.width - 2 * MARGIN - logo - 0.15 * bool(logo)
    size, (line,) = _fitted(atlas, width, (9.5, 8.5, 7.5, 6.5), 1, True)
    yield Line(MARGIN, 0.58, line, size, BLUE, True)
    size, lines = _fitted(title, width, (15, 14, 13, 12, 11, 10.5), 1, True)
    if lines[0].endswith("…"):
        size, lines = _fitted(title, width, (10.5, 9.5, 8.5), 2, True)
    for n, line in enumerate(lines):
        yield Line(MARGIN, (0.9 if len(lines) == 1 else 0.78) + 0.175 * n, line, size, INK, True)
    size, lines = _fitted(subtitle, width, (9, 8, 7), 1)
    yield Line(MARGIN, 1.13, lines[0], size, GREY)


def footing(layout: Layout, author: str, small_print: str) -> Iterator[Mark]:
    width, y = layout.paper.width - 2 * MARGIN, layout.paper.height - FOOT + 0.13
    if author:
        size, (line,) = _fitted(author, width, (7, 6), 1, True)
        yield Line(MARGIN, y, line, size, INK, True)
        y += 0.115
    size, lines = _fitted(small_print, width, (6, 5.5, 5), 3)
    for n, line in enumerate(lines):
        yield Line(MARGIN, y + n * size / 58, line, size, GREY)


def scale_bar(panel: Panel, x: float, y: float, say: Words) -> Iterator[Mark]:
    frame = panel.frame
    if (found := frame.scale()) is None:
        return
    length = found[1] * panel.rect.width / (frame.bounds[2] - frame.bounds[0])
    yield _box(x, y, length, 0.045, "#ffffff", INK)
    yield _box(x, y, length / 2, 0.045, INK, INK)
    yield Line(x + length + 0.07, y + 0.058, frame.scale_label(found[0], say), 7)


def _symbol(name: str, x: float, y: float, height: float) -> Iterator[Mark]:
    """A colour's swatch, or one of the signs that `key` takes."""
    middle, across = (
        (x + _SWATCH / 2, y + height / 2),
        [(x, y + height / 2), (x + _SWATCH, y + height / 2)],
    )
    match name:
        case "station":
            yield Shape([middle], INK, "#ffffff", 0.4, 0.045)
        case "gauge":
            yield Shape([middle], "#ffffff", INK, 0.45, 0.085)
        case "town":
            square = _box(middle[0] - 0.025, middle[1] - 0.025, 0.05, 0.05, "#ffffff")
            yield Shape(square.points, "#ffffff", INK, 0.7)
        case "zone":
            yield Shape(across, stroke=ZONE, weight=0.8)
        case "province":
            yield Shape(across, stroke=PROVINCE, weight=0.4)
        case "border":
            for start, end in (
                (0, 0.05),
                (0.065, 0.075),
                (0.09, 0.14),
                (0.155, 0.165),
                (0.18, 0.24),
            ):
                yield Shape([(x + start, middle[1]), (x + end, middle[1])], "", BORDER, 0.55)
        case "doubt":
            yield _box(x, y, _SWATCH, height, "#b9bec4")
            for colour, weight in HATCH:
                for start in (-0.078, 0, 0.078, 0.156):
                    low, high = max(-start, 0), min(_SWATCH - start, height)
                    ends = [(x + start + step, y + height - step) for step in (low, high)]
                    yield Shape(ends, stroke=colour, weight=weight)
        case _:
            yield _box(x, y, _SWATCH, height, LAND if name == "land" else name)


Entries = Sequence[tuple[str, str]]  # a colour or a sign's name, and its label


def _column(
    entries: Entries, x: float, y: float, width: float, size: float
) -> tuple[list[Mark], float]:
    """Entries from the top down with labels up to `width`, and the y at which they end."""
    swatch = size / 54
    leading = size / 60
    marks: list[Mark] = []
    for name, label in entries:
        lines = wrap(label, width, size)
        marks += _symbol(name, x, y, swatch)
        for n, line in enumerate(lines):
            marks.append(Line(x + _SWATCH + 0.08, y + 0.77 * swatch + n * leading, line, size))
        y += swatch + (len(lines) - 1) * leading + 0.035
    return marks, y - 0.035


def _stacked(rect: Rect, groups: Sequence[Entries], size: float) -> list[Mark] | None:
    """One group under the other, or None if they do not fit in type of this size."""
    marks: list[Mark] = []
    y = rect.top
    for group in groups:
        column, bottom = _column(group, rect.left, y, rect.width - _SWATCH - 0.08, size)
        marks += column
        y = bottom + 0.155
    return marks if bottom <= rect.bottom else None


def _side_by_side(rect: Rect, groups: Sequence[Entries], size: float) -> list[Mark] | None:
    """Each group in the fewest columns of equal length, so that no class stands alone."""
    marks: list[Mark] = []
    x = rect.left
    for group in filter(None, groups):
        width = min(max(text_width(label, size) for _, label in group) + 0.01, _WIDEST_LABEL)
        step = _SWATCH + width + 0.25
        for count in range(1, len(group) + 1):
            length = ceil(len(group) / count)
            columns = [
                _column(group[at : at + length], x + n * step, rect.top, width, size)
                for n, at in enumerate(range(0, len(group), length))
            ]
            if max(bottom for _, bottom in columns) <= rect.bottom:
                break
        marks += [mark for column, _ in columns for mark in column]
        x += len(columns) * step
    return marks if x - 0.17 <= rect.right else None


def key(rect: Rect, heading: str, legend: Legend, signs: Entries) -> list[Mark]:
    """The legend's classes, then `signs`: the name and the label of each other thing shown."""
    is_wide = rect.width > rect.height
    if legend.unit:
        heading = f"{heading} ({legend.unit})"
    for size in (8, 7.5, 7, 6.5, 6, 5.5, 5, 4.5, 4, 3, 2):
        lines = wrap(heading, rect.width, size, True)
        head = [
            Line(rect.left, rect.top + (n + 0.8) * size / 60, line, size, INK, True)
            for n, line in enumerate(lines)
        ]
        taken = len(lines) * size / 60 + 0.06
        body = replace(rect, top=rect.top + taken, height=rect.height - taken)
        marks = (_side_by_side if is_wide else _stacked)(body, [entries(legend), signs], size)
        if marks is not None:
            return [*head, *marks]
    raise AssertionError("no legend has so many classes")


def caption(rect: Rect, text: str) -> Line:
    """Above one of the maps of a sheet."""
    size = min(9, 9 * rect.width / max(text_width(text, 9, True), 0.01))
    return Line(rect.left, rect.top - 0.06, text, size, INK, True)
