"""CSV tables in which users' text stays text."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 100_000


def _looks_like_formula(text: str) -> bool:
    return text.lstrip("'").lstrip(" \n").startswith(_FORMULA_STARTS)


def guard(value: Any) -> Any:
    """An apostrophe before text that a spreadsheet would run as a formula.

    >>> guard("=1+1"), unguard(guard("=1+1")), guard(-1.5)
    ("'=1+1", '=1+1', -1.5)
    """
    return f"'{value}" if isinstance(value, str) and _looks_like_formula(value) else value


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _looks_like_formula(text) else text


def _cell(value: Any) -> str:
    text = str(guard(value))
    if any(mark in text for mark in ',"\n\r'):
        return '"' + text.replace('"', '""') + '"'
    return text


def _cells(column: "pd.Series") -> list[str]:
    """Each distinct value is worded once, which is several times quicker than pandas's writer."""
    import numpy as np

    if column.dtype.kind == "M":
        column = column.astype(str).where(column.notna())
    codes, distinct = column.factorize()
    word = _cell
    if column.dtype.kind == "f":
        word = "{:z.10g}".format
    texts = [*map(word, distinct.tolist()), ""]  # the code of an unknown value is -1
    cells: list[str] = np.array(texts, dtype=object)[codes].tolist()
    return cells


def write_table(table: "pd.DataFrame", path: Path) -> None:
    """UTF-8, commas, ten significant digits, and empty cells for what is unknown."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_cell, table.columns)) + "\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            part = table.iloc[start : start + _ROWS_AT_ONCE]
            rows = zip(*(_cells(column) for _, column in part.items()), strict=True)
            file.write("\n".join(map(",".join, rows)) + "\n")
