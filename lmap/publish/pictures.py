"""Pages of maps as files in figures/."""

from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from pathlib import Path

from lmap.core.catalogues import translations
from lmap.publish.drawing.maps import Printer
from lmap.publish.drawing.pages import MapPage, PageLayers
from lmap.publish.drawing.style import house_style, png
from lmap.publish.map_set import MapSet


def printer_of(maps: MapSet) -> Printer:
    """Its pages are kept, so that the PDF does not draw them again."""
    return maps.once((maps, "printer"), lambda: Printer(maps))


def style_of(maps: MapSet, *names: str) -> AbstractContextManager[None]:
    """The house style, with fonts for the maps' words and for these `names`."""
    own = maps.title, maps.options.author or "", *(name for name, _ in maps.zones)
    texts = [*names, *own, *translations(maps.say.language).values()]
    return house_style(texts, told=maps.missing_letters)


def _save(layers: PageLayers, path: Path, dpi: int) -> None:
    path.write_bytes(png(layers.flattened(), dpi))


def write_pages(maps: MapSet, pages: Iterable[MapPage]) -> None:
    """In each of --map-formats. Other threads finish each PNG while the next page is drawn."""
    folder, options = maps.path("figures"), maps.options
    folder.mkdir(exist_ok=True)
    waiting: deque[Future[None]] = deque()
    threads = min(getattr(options, "threads", 1), 4)
    with ThreadPoolExecutor(threads) as pool:
        for page in pages:
            path = folder / f"{page.name}.png"
            waiting.append(pool.submit(_save, page.in_layers(), path, options.dpi))
            if len(waiting) > threads:
                waiting.popleft().result()
            if forms := [form for form in options.map_formats if form != "png"]:
                from lmap.publish.typesetting import write_map

                write_map(folder, page, forms, maps)
        for saving in waiting:
            saving.result()


def write_pictures(maps: MapSet) -> None:
    """Each layer as a finished map."""
    layers = [layer for layer in maps.rendered.layers if layer.kind.drawn]
    with style_of(maps):
        write_pages(maps, map(printer_of(maps).page, layers))
