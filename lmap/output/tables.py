"""CSV tables in which users' text stays text."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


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


def write_table(table: "pd.DataFrame", path: Path) -> None:
    """UTF-8, commas, ten significant digits, and empty cells for what is unknown."""
    safe = table.rename(columns=guard)
    for name in safe.select_dtypes(exclude=["number", "bool", "datetime"]):
        risky = {text: guard(text) for text in safe[name].dropna().unique() if guard(text) != text}
        if risky:
            safe[name] = safe[name].astype(object).replace(risky)
    path.parent.mkdir(parents=True, exist_ok=True)
    safe.to_csv(path, index=False, float_format="%.10g", lineterminator="\n")
