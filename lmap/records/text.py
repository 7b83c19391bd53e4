"""Delimited text and small tables, as cells of text."""

import csv
import gzip
import io
import os
from pathlib import Path
from typing import Any

import pandas as pd

from lmap.errors import LmapError


def existing(source: Any, what: str) -> Path:
    path = Path(source)
    if not path.exists():
        raise LmapError(f"{path}: there is no such file. Check the path of the {what}.")
    return path


def cells(data: bytes, name: str) -> pd.DataFrame:
    """The file's cells under its header, indexed by line number."""
    if data.startswith(b"\x1f\x8b"):
        data = gzip.decompress(data)
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    try:
        rows = {n: row for n, row in enumerate(csv.reader(io.StringIO(text)), 1) if any(row)}
    except csv.Error as error:
        raise LmapError(f"{name} is not a table: {error}.") from None
    if not rows:
        raise LmapError(f"{name} is empty.")
    header = [cell.strip() for cell in rows.pop(min(rows))]
    for line, row in rows.items():
        if len(row) != len(header):
            raise LmapError(f"{name}, line {line}: {len(row)} cells under {len(header)} headings.")
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype=object)


def read_table(source: Any, what: str) -> tuple[pd.DataFrame, str]:
    """A small table from a file or a DataFrame: text cells by line number, and its name."""
    if isinstance(source, str | os.PathLike):
        path = existing(source, what)
        return cells(path.read_bytes(), str(path)), str(path)
    if not isinstance(source, pd.DataFrame):
        raise LmapError(f"The {what} must be a file or a DataFrame, not {type(source).__name__}.")
    table = source.reset_index(drop=source.index.name is None).astype(object)
    table = table.where(table.notna(), "").map(str).rename(columns=str)
    return table.set_axis(range(1, len(table) + 1)), f"The {what}"


def column(table: pd.DataFrame, *names: str) -> str | None:
    """The first heading that is one of `names`, whatever its case and punctuation."""
    keys = {"".join(c for c in str(h).lower() if c.isalnum()): h for h in reversed(table.columns)}
    return next((keys[name] for name in names if name in keys), None)


def numbers(texts: pd.Series, name: str) -> pd.Series:
    """Cells as numbers, blank ones as NaN."""
    stripped = texts.str.strip()
    values = pd.to_numeric(stripped, errors="coerce").astype(float)
    bad = values.isna() & ~stripped.str.lower().isin(["", "na", "nan", "-"])
    if bad.any():
        line = bad.idxmax()
        raise LmapError(f"{name}, line {line}: {texts.name} is {texts[line]!r}, not a number.")
    return values
