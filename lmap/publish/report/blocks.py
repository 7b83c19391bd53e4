"""What a report is made of. All strings are plain text, which the page and the PDF set."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from PIL import Image


@dataclass(frozen=True)
class Paragraph:
    """`kind` is "text", "note", "notice", "heading" or "headline"."""

    text: str
    kind: str = "text"


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    small: bool = False


@dataclass(frozen=True)
class Cell:
    text: str
    strong: bool = False
    shade: str = ""
    link: str = ""


@dataclass(frozen=True)
class TextTable:
    """The first `words` columns are set left. A `folded` table is on the web page only, shut."""

    caption: str
    heads: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    words: int = 1
    folded: bool = False

    @property
    def cells(self) -> list[list[Cell]]:
        return [[c if isinstance(c, Cell) else Cell(c) for c in row] for row in self.rows]


@dataclass(frozen=True)
class Chart:
    """A drawn figure. `name` is its file's, if it is to have one."""

    name: str
    caption: str
    image: "Image.Image"
    dpi: float

    @classmethod
    def of(cls, name: str, caption: str, figure: "Figure") -> "Chart":
        from lmap.publish.drawing.style import picture  # matplotlib is slow to import

        return cls(name, caption, picture(figure), figure.dpi)


@dataclass(frozen=True)
class Gallery:
    """Picture files by label and relative path, of which the web page shows one at a time."""

    label: str
    files: Sequence[tuple[str, str]]
    first: int


Passage = Paragraph | Bullets | TextTable | Chart | Gallery


@dataclass(frozen=True)
class Section:
    """The sections "maps" and "stations" also hold the viewers, or in the PDF the map pages."""

    name: str
    title: str
    blocks: Sequence[Passage]


@dataclass(frozen=True)
class Contents:
    """What a page and its PDF hold. `links` and `atlas` are labels and relative paths.

    `logo` is a PNG file.
    """

    title: str
    subtitle: str
    language: str
    sections: Sequence[Section]
    links: Sequence[tuple[str, str]] = field(default_factory=list)
    atlas: tuple[str, str] | None = None
    author: str = ""
    logo: bytes = b""
