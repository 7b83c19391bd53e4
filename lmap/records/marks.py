"""Flags and marks that stand in the same cell as their value, as in "62.0 C"."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

from lmap.records.layout import Layout
from lmap.records.numerals import number

# The keys under [flags] that mean the value's own cell.
OWN_CELL = ("{}", "+0")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*")


def is_among(text: str, codes: Iterable[str]) -> bool:
    """A code of several characters may hold the wildcards *, ? and [A-Z]."""
    text = text.lower()
    return any(
        text == code or number(text) == number(code) or (len(code) > 1 and fnmatchcase(text, code))
        for code in map(str.lower, codes)
    )


def flag_in(cell: str) -> str:
    """
    >>> flag_in("62.0 C"), flag_in("*4,5"), flag_in("A"), flag_in("3")
    ('C', '*', 'A', '')
    """
    return "".join(_NUMBER.sub("", cell, count=1).split())


def unmarked(cell: str, layout: Layout) -> str:
    """Without the marks and the flags that the layout names. Any others stay, to be refused."""
    for codes in (layout.flags[name] for name in OWN_CELL if name in layout.flags):
        flag = flag_in(cell)
        is_named = codes.keep is not None or any(is_among(flag, each or ()) for _, each in codes)
        if flag and is_named:
            return "".join(_NUMBER.findall(cell)[:1])
    return cell.rstrip(f"{layout.marks} ")
