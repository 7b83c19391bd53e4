"""A document as the PDF: cover, contents, findings, maps and then the evidence."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from lmap.publish.drawing.fonts import text_width
from lmap.publish.drawing.maps import MapPage
from lmap.publish.layout import Rect
from lmap.publish.map_set import MapSet
from lmap.publish.report.blocks import (
    Bullets,
    Chart,
    Contents,
    Paragraph,
    Passage,
    Section,
    TextTable,
)
from lmap.publish.typesetting import Typesetter, typesetter

_WEB_ONLY = ("stations",)
_RUNNING_TITLE = 80  # letters
_COVER_KEY = Rect(0, 0, 6.8, 1.15)


def _widths(table: TextTable) -> list[float]:
    """Each column's share: enough for its numbers and its head's longest word, and words wrap."""
    widths = []
    for n, head in enumerate(table.heads):
        body = max((text_width(row[n].text, 72, row[n].strong) for row in table.cells), default=0)
        word = max(text_width(part, 72, True) for part in head.split(" "))
        widths.append(max(min(body, 22), word) + 1.2)
    return widths


def _passage(passage: Passage, setter: Typesetter, pngs: Mapping[str, bytes]) -> Any:
    match passage:
        case Paragraph(text, kind):
            return {"type": kind, "text": text}
        case Bullets(items, small):
            return {"type": "bullets", "items": list(items), "small": small}
        case TextTable(caption, heads, _, words, False):
            rows = [[vars(cell) | {"text": str(cell.text)} for cell in r] for r in passage.cells]
            table = {"caption": caption, "heads": list(heads), "rows": rows, "words": words}
            return {"type": "table", "widths": _widths(passage), **table}
        case Chart(name, caption, image):
            return {"type": "chart", "caption": caption, "file": setter.file(pngs.get(name, image))}
    return None


def _cover(page: MapPage, document: Contents, maps: MapSet, setter: Typesetter) -> dict[str, Any]:
    """It shows the map of `page` with its legend below, and nothing else that stands around it."""
    pieces = page.art[: page.map_pieces]
    left = min(rect.left for rect, _ in pieces)
    top = min(rect.top for rect, _ in pieces)
    width = max(rect.right for rect, _ in pieces) - left
    height = max(rect.bottom for rect, _ in pieces) - top
    art = [
        (replace(rect, left=rect.left - left, top=rect.top - top), piece) for rect, piece in pieces
    ]
    shown = setter.map_page(replace(page, art=art, marks=page.key(_COVER_KEY)))
    return {
        "width": width,
        "height": height,
        "art": shown["art"],
        "key": asdict(_COVER_KEY) | {"marks": shown["marks"]},
        "subtitle": document.subtitle,
        "credit": maps.small_print(),
        "logo": setter.file(maps.logo) if maps.logo else None,
    }


def _strings(data: Any) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, list | dict):
        for item in data.values() if isinstance(data, dict) else data:
            yield from _strings(item)


def _passages(section: Section, setter: Typesetter, pngs: Mapping[str, bytes]) -> list[Any]:
    return [*filter(None, (_passage(block, setter, pngs) for block in section.blocks))]


def _compiled(
    document: Contents, setter: Typesetter, sections: list[dict[str, Any]], front: dict[str, Any]
) -> bytes:
    """`front` is what stands before the sections."""
    title = document.title
    data = {
        "title": title,
        "running": title if len(title) <= _RUNNING_TITLE else title[:_RUNNING_TITLE] + "…",
        "sections": sections,
        "atlas": document.atlas,
        **front,
    }
    texts = list(_strings([section["passages"] for section in sections]))
    return setter.compile(data, "pdf", texts)


def write_book(
    path: Path,
    document: Contents,
    maps: MapSet,
    pages: Sequence[MapPage],
    cover: MapPage,
    pngs: Mapping[str, bytes],
) -> None:
    """`pages` go into the section "maps". `pngs` has the charts that are compressed already."""
    with typesetter(maps) as setter:
        sections: list[dict[str, Any]] = [
            {
                "title": section.title,
                "maps": [setter.map_page(page) for page in pages if section.name == "maps"],
                "passages": _passages(section, setter, pngs),
            }
            for section in document.sections
            if section.name not in _WEB_ONLY
        ]
        sections = [section for section in sections if section["maps"] or section["passages"]]
        front = {"contents": maps.say("Contents"), "cover": _cover(cover, document, maps, setter)}
        path.write_bytes(_compiled(document, setter, sections, front))


def write_brief(path: Path, document: Contents, maps: MapSet, pngs: Mapping[str, bytes]) -> None:
    """The sections alone, flowing on from a band at the top of the first page."""
    with typesetter(maps) as setter:
        sections = [
            {"title": section.title, "passages": _passages(section, setter, pngs)}
            for section in document.sections
            if section.name not in (*_WEB_ONLY, "maps")
        ]
        head = {
            "subtitle": document.subtitle,
            "credit": maps.small_print(),
            "logo": setter.file(maps.logo) if maps.logo else None,
        }
        path.write_bytes(_compiled(document, setter, sections, {"brief": head}))
