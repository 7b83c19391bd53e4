"""Recognising published products, whose particulars are in products.toml."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from lmap.core.feedback import note
from lmap.core.windows import month_number
from lmap.errors import LmapError

_LONGEST_LINE = 4000


@dataclass(frozen=True, eq=False)
class Product:
    """An entry of products.toml, which explains the fields."""

    name: str
    signs: Sequence[str]
    needs: Sequence[str] = ()
    unless: Sequence[str] = ()
    variables: Sequence[str] = ()
    units: str = ""
    declared: str = ""
    date: str = ""
    is_series: bool = False
    is_rain: bool = True
    numbers_steps: bool = False
    has_365_days: bool = False
    accumulates: bool = False
    faulty: Sequence[str] = ()
    remedy: str = ""

    @property
    def faulty_months(self) -> range:
        """Counted from January of year 0."""
        first, last = map(month_number, self.faulty)
        return range(first, last + 1)


@dataclass(frozen=True)
class StatedUnits:
    """A source's unit, and the product whose description gives it, if the file does not."""

    text: str = ""
    product: str = ""

    @classmethod
    def of(cls, declared: str, product: Product | None) -> "StatedUnits":
        if product and product.units and declared == product.declared:
            return cls(product.units, product.name)
        return cls(declared)

    def announce(self, name: str) -> None:
        if self.product:
            note(f"Recognised {name} as {self.product}, in {self.text} by its publisher's account.")


@cache
def _products() -> list[Product]:
    text = files(__package__).joinpath("products.toml").read_text(encoding="utf-8")
    entries: list[dict[str, Any]] = []
    for entry in tomllib.loads(text)["product"]:
        if like := entry.pop("like", None):
            entry = next(earlier for earlier in entries if earlier["name"] == like) | entry
        entries.append(entry)
    return [Product(**entry) for entry in entries]


def attribute_lines(attrs: Mapping[Any, Any]) -> list[str]:
    """A line for each line of each attribute that is text."""
    texts = {key: value for key, value in attrs.items() if isinstance(value, str)}
    return [f"{key} = {line}" for key, text in texts.items() for line in text.splitlines()]


def cell_line(width: float) -> str:
    """
    >>> cell_line(-0.100033)
    'cell: 0.1'
    """
    return f"cell: {abs(width):.2g}"


def recognise(file_name: str, lines: Iterable[str] = ()) -> Product | None:
    text = "\n".join(line[:_LONGEST_LINE] for line in (f"file: {file_name}", *lines))

    def shows(pattern: str) -> bool:
        return re.search(pattern, text, re.IGNORECASE | re.MULTILINE) is not None

    for product in _products():
        is_signed = any(map(shows, product.signs)) and all(map(shows, product.needs))
        if is_signed and not any(map(shows, product.unless)):
            return product
    return None


def refuse_one_step(product: Product | None, name: str) -> None:
    if product and product.is_series:
        raise LmapError(
            f"{name} is a single month or day of {product.name}, not a long-term mean. Give all "
            "the years, in one file or folder."
        )
