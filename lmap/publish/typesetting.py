"""PDF and SVG files, which Typst sets by the template atlas.typ.

Everything reaches the template as JSON, so no name or title can be taken for markup.
"""

import json
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import typst
from PIL import Image

from lmap.publish.drawing import fonts
from lmap.publish.drawing.pages import MapPage, Plate
from lmap.publish.drawing.style import fonts_in_use
from lmap.publish.layout import Paper
from lmap.publish.map_set import MapSet

_TEMPLATE = Path(__file__).with_name("atlas.typ")


class Typesetter:
    """Gathers pictures in a folder of its own, outside which Typst can read nothing."""

    def __init__(self, folder: Path, maps: MapSet) -> None:
        self._folder, self._maps = folder, maps
        self._files: dict[int, tuple[str, object]] = {}

    def file(self, piece: Image.Image | Plate | bytes) -> str:
        """The name under which the template finds a picture. Bytes are those of a PNG."""
        if id(piece) not in self._files:
            name = f"{len(self._files)}.{'pdf' if isinstance(piece, Plate) else 'png'}"
            if isinstance(piece, Image.Image):
                piece.save(self._folder / name, compress_level=1)
            else:
                (self._folder / name).write_bytes(piece.pdf if isinstance(piece, Plate) else piece)
            self._files[id(piece)] = name, piece  # held, so that its id is not used again
        return self._files[id(piece)][0]

    def map_page(self, page: MapPage) -> dict[str, Any]:
        art = [
            asdict(rect) | {"file": self.file(piece), "sharp": getattr(piece, "mode", "") == "P"}
            for rect, piece in page.art
        ]
        marks = [vars(mark) for mark in page.marks]
        return {"title": page.title, "paper": asdict(page.paper), "art": art, "marks": marks}

    def compile(
        self, data: dict[str, Any], form: str, texts: Sequence[str] = (), template: Path = _TEMPLATE
    ) -> bytes:
        """`texts` may need fonts beyond those of the pictures."""
        maps = self._maps
        extra = [*fonts_in_use.get(), *fonts.fallbacks(texts, maps.missing_letters)]
        language = maps.say.language.split("_")[0].lower()
        data = {
            "author": maps.options.author or "",
            "language": language if len(language) in (2, 3) and language.isalpha() else "en",
            "fonts": list(dict.fromkeys([fonts.FAMILY, *(font.family for font in extra)])),
            "paper": asdict(Paper.named(maps.options.paper)),
            **data,
        }
        text = json.dumps(data, ensure_ascii=False, allow_nan=False)
        (self._folder / "data.json").write_text(text, encoding="utf-8", errors="replace")
        main = shutil.copyfile(template, self._folder / "main.typ")
        folders = dict.fromkeys([fonts.FOLDER, *(Path(font.path).parent for font in extra)])
        made = typst.compile(
            str(main),
            root=str(self._folder),
            font_paths=[str(folder) for folder in folders],
            ignore_system_fonts=True,
            format=form,  # type: ignore[call-overload]
        )
        assert isinstance(made, bytes)
        return made


@contextmanager
def typesetter(maps: MapSet) -> Iterator[Typesetter]:
    with tempfile.TemporaryDirectory(prefix="lmap-") as folder:
        yield Typesetter(Path(folder), maps)


def write_map(folder: Path, page: MapPage, forms: Sequence[str], maps: MapSet) -> None:
    """One map on a page of its own, as "pdf" or "svg"."""
    with typesetter(maps) as setter:
        data = {"title": f"{maps.title}. {page.title}", "map": setter.map_page(page)}
        for form in forms:
            (folder / f"{page.name}.{form}").write_bytes(setter.compile(data, form))
