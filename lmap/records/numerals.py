"""Numbers as people write them: either decimal mark, and any thousands separator."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from lmap.types import Array

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SIMPLE = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)
_OTHER = {".": ",", ",": "."}
# As `around`: a decimal point in a table whose cells are divided by commas.
CSV = ".csv"
BLANKS = frozenset(
    ("", "na", "n/a", "n.a.", "nan", "<na>", "null", "none", "-", "--", "---", ".", "#n/a", "#n/d")
)


class Ambiguous(Exception):
    """The text at this position could hold a decimal mark or a thousands separator."""

    def __init__(self, at: int) -> None:
        self.at = at


def plain(text: str) -> str:
    """With ordinary digits, spaces and minus sign."""
    if text.isascii():
        return text
    return re.sub("[\u2212\u2013\u2014]", "-", unicodedata.normalize("NFKC", text))


def unmistakable(number: str) -> str:
    """
    >>> unmistakable("1.234"), unmistakable("0.234")
    ('1.2340', '0.234')
    """
    return f"{number}0" if _EITHER.fullmatch(number) else number


def _read(text: str) -> tuple[float, str]:
    """The value, and the decimal mark that the text proves; '?' for one like 1.234."""
    whole, point, decimals = text.partition(".")
    if len(decimals) != 3 and len(text) < 60 and text.isascii() and (whole + decimals).isdigit():
        return float(text), point  # the usual case, without the cost of a pattern
    text = plain(text)
    if _EITHER.fullmatch(text):
        return float(text.replace(",", ".")), "?"
    if len(text) < 60 and (match := _SIMPLE.fullmatch(text)):
        return float(text.replace(",", ".")), match[1] or match[2] or ""
    if len(text) < 60 and (match := _GROUPED.fullmatch(text)):
        value = float(text.replace(match[1], "").replace(",", "."))
        return value, match[2] or _OTHER.get(match[1], "")
    return np.nan, ""


def number(text: str) -> float:
    """One text's value, with a lone mark taken as decimal; NaN if it is no number."""
    return _read(text)[0]


def decimal_mark(texts: Iterable[str]) -> str:
    """The decimal mark of these texts; empty if they show none, or both."""
    marks = {_read(text)[1] for text in texts} & {".", ","}
    return marks.pop() if len(marks) == 1 else ""


def parse(
    texts: Sequence[str] | Array, *, around: str = "", given: str = "", ceiling: float = 30_000
) -> Array:
    """Values of one quantity, NaN where a text is no number.

    A text like 1.234 follows the `given` decimal mark, else the other texts, else the
    `ceiling` that the quantity never reaches, else the mark used `around` them in the table.
    Failing these it raises `Ambiguous`.

    >>> parse(["1.234", "0,5"]), parse(["1.234", "0.5"])
    (array([1.234e+03, 5.000e-01]), array([1.234, 0.5  ]))
    """
    read = np.fromiter(map(_read, texts), [("value", float), ("mark", "U1")], len(texts))
    values = read["value"].copy()
    marks = read["mark"]
    unsure = np.flatnonzero(marks == "?").tolist()
    if not unsure:
        return values
    # A code such as -99.9 is often typed without regard to the file's own decimal mark.
    own = {mark for mark in ".," if (marks[values >= 0] == mark).any()}
    large = 1000 * np.abs(values[unsure]).max() >= ceiling
    # 1.250 beside 850 is suspect, unless the table's own commas leave only the point for decimals.
    hundreds = around != CSV and (marks[values >= 100] == "").any()
    around = around[:1]
    for at in unsure:
        written = plain(texts[at])[-4]
        if given or len(own) == 1:
            decimal = given or next(iter(own))
        elif large:
            decimal = written
        elif not own and around and (around != written or not hundreds):
            decimal = around
        else:
            raise Ambiguous(at)
        if decimal != written:
            values[at] = round(values[at] * 1000)
    return values
