"""The fonts that set a text: DejaVu Sans, which matplotlib brings, then any that are installed."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

from lmap.core.feedback import some, warn

FAMILY = "DejaVu Sans"
FOLDER = Path(matplotlib.get_data_path(), "fonts", "ttf")


@dataclass(frozen=True)
class Font:
    family: str
    path: str


@cache
def _house_letters() -> frozenset[int]:
    regular, bold = (
        frozenset(FT2Font(str(FOLDER / name)).get_charmap())
        for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf")
    )
    return regular & bold


def _installed() -> list[str]:
    """Looked up afresh, since matplotlib's own list misses a font that was installed lately."""

    def plainest(path: str) -> tuple[bool, bool, str]:
        name = Path(path).stem.lower()
        return any(word in name for word in ("bold", "italic", "oblique")), "sans" not in name, name

    return sorted(font_manager.findSystemFonts(), key=plainest)


@lru_cache(maxsize=32)
def _covering(letters: frozenset[str], paths: tuple[str, ...]) -> tuple[list[Font], set[str]]:
    fonts, missing = [], set(letters)
    for path in paths:
        try:
            face = FT2Font(path)
            has = {letter for letter in missing if face.get_char_index(ord(letter))}
            if (
                has
                and face.scalable
                and "lastresort" not in face.family_name.lower().replace(" ", "")
            ):
                font_manager.fontManager.addfont(path)
                fonts.append(Font(face.family_name, path))
                missing -= has
        except (OSError, RuntimeError, ValueError):  # a font that cannot be read helps nobody
            continue
        if not missing:
            break
    return fonts, missing


def fallbacks(texts: Iterable[str], told: set[str] | None = None) -> list[Font]:
    """Installed fonts for the letters that DejaVu Sans lacks.

    Warns of those that none has, unless they are in `told`, to which it adds them.
    """
    words = dict.fromkeys(word for text in texts if not text.isascii() for word in text.split())
    letters = {c for word in words for c in word if unicodedata.category(c)[0] not in "CZ"}
    if not (lacking := frozenset(c for c in letters if ord(c) not in _house_letters())):
        return []
    fonts, missing = _covering(lacking, tuple(_installed()))
    if missing := missing - (told or set()):
        (set() if told is None else told).update(missing)
        scripts = sorted({unicodedata.name(c, "unknown").split()[0] for c in missing})
        scripts = [name if name == "CJK" else name.capitalize() for name in scripts]
        names = some((word for word in words if missing & set(word)), 3)
        warn(
            f"No installed font has the letters of {names}, so they show as boxes in the pictures "
            f"and any PDF. Install a font for {some(scripts)}, such as Noto Sans, and run again."
        )
    return fonts


@cache
def _advance(letter: str, bold: bool) -> float:
    if ord(letter) not in _house_letters():
        return 0 if unicodedata.combining(letter) else 1
    font = font_manager.FontProperties(
        family=[FAMILY], size=100, weight="bold" if bold else "normal"
    )
    with_it, without = (
        text_to_path.get_text_width_height_descent(text, font, False)[0]
        for text in (f"H{letter}H", "HH")
    )
    return float(with_it - without) / 100


def text_width(text: str, size: float, bold: bool = False) -> float:
    """In inches, for type of `size` points."""
    return size / 72 * sum(_advance(letter, bold) for letter in text)


def _words(text: str, width: float, size: float, bold: bool) -> Iterator[str]:
    """What is in brackets, such as a class's limits, counts as one word if a line can hold it."""
    plain = "".join(letter if letter >= " " else " " for letter in text)
    for words in re.findall(r"\([^()]*\)[^ ]*|[^ ]+", plain):
        yield from [words] if text_width(words, size, bold) <= width else words.split(" ")


@lru_cache(maxsize=512)
def wrap(text: str, width: float, size: float, bold: bool = False) -> Sequence[str]:
    """Lines that fit `width` inches. A word that is wider on its own is broken."""
    lines = [""]
    for word in filter(None, _words(text, width, size, bold)):
        if lines[-1] and text_width(f"{lines[-1]} {word}", size, bold) <= width:
            lines[-1] += f" {word}"
            continue
        lines += [""] * bool(lines[-1])
        for letter in word:
            if lines[-1] and text_width(lines[-1] + letter, size, bold) > width:
                lines.append("")
            lines[-1] += letter
    return tuple(lines)
