"""Reading a layout's TOML file, with each mistake blamed on its line."""

import difflib
import os
import re
import tomllib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from lmap.core.encodings import decoded, is_binary, is_other_code_page
from lmap.errors import LmapError
from lmap.records.files import existing
from lmap.records.layout import (
    ELEMENTS,
    FORMAT_VERSION,
    ROLES,
    SPREADS,
    FlagCodes,
    Layout,
    Mistake,
    Signs,
)
from lmap.records.templates import FIELDS

AGENCIES = Path(__file__).with_name("agencies")
_MOST_BYTES = 2**20
_SECTIONS: dict[str, Collection[str]] = {
    "columns": (*ROLES, *SPREADS),
    "cells": FIELDS,
    "elements": ELEMENTS,
    "recognise": Signs.model_fields,
}
_TYPES = {
    "string_type": "put text in quotes",
    "int_type": "give a whole number, without quotes",
    "bool_type": "give true or false, without quotes",
    "tuple_type": "give a list in square brackets",
    "dict_type": "it is a section, which starts with its name in square brackets",
    "model_type": 'say what the codes mean, as in { reject = ["M"] }',
}


@dataclass(frozen=True)
class _Source:
    name: str
    text: str

    def where(self, *keys: str) -> str:
        """The line of a key, given after the keys of the sections that it stands in."""
        start = None
        for key in keys:
            spelt = rf"""(?:^|[{{,.\[])[ \t]*["']?{re.escape(key)}["']?[ \t]*[=\].]"""
            uncommented = re.sub(r"(?m)^[ \t]*#.*", lambda line: " " * len(line[0]), self.text)
            if match := re.compile(spelt, re.MULTILINE).search(uncommented, start or 0):
                start = match.end() - 1
        if start is None:
            return self.name
        line = self.text.count("\n", 0, start) + 1
        return f"{self.name}, line {line}"

    def error(self, problem: str, *keys: str) -> LmapError:
        return LmapError(f"{self.where(*keys)}: {problem}.")

    def check_keys(self, entries: Any, known: Collection[str], *section: str) -> None:
        for key in entries if isinstance(entries, dict) else ():
            if key in known:
                continue
            if section and key in Layout.model_fields:
                problem = f"{key} does not belong in [{section[0]}]. Move it above the first [...]"
            elif not section and key in _SECTIONS["columns"] and key != "unit":
                problem = f"{key} names a column, so it belongs under a line [columns]"
            elif close := difflib.get_close_matches(key.lower(), known, n=1):
                problem = f"there is no key {key!r}. The nearest is {close[0]!r}"
            else:
                problem = f"there is no key {key!r}. Here the keys are {', '.join(known)}"
            raise self.error(problem, *section, key)

    def _check_version(self, version: Any) -> None:
        if type(version) is not int or version < 1:
            raise self.error(f"format_version cannot be {version!r}. Write 1", "format_version")
        if version > FORMAT_VERSION:
            raise self.error(
                f"format version {version} is from a newer lmap; this one reads up to version "
                f"{FORMAT_VERSION}. Upgrade lmap",
                "format_version",
            )

    def _invalid(self, error: ValidationError) -> LmapError:
        problem = error.errors()[0]
        cause = problem.get("ctx", {}).get("error")
        if isinstance(cause, Mistake):
            return self.error(str(cause), *cause.keys)
        keys = [key for key in problem["loc"] if isinstance(key, str)]
        rule = cause or _TYPES.get(problem["type"])
        rule = rule or re.sub(r"^\w+ should", "it must", problem["msg"]).split(" after valid")[0]
        return self.error(f"{keys[-1]} cannot be {str(problem['input'])[:60]!r}: {rule}", *keys)

    def layout(self) -> Layout:
        try:
            entries = tomllib.loads(self.text)
        except (ValueError, RecursionError) as error:
            lines = re.findall(r"at line (\d+)", str(error)) or [len(self.text.splitlines())]
            raise LmapError(
                f"{self.name}, line {lines[0]}: not valid TOML ({str(error).split(' (at')[0]}). "
                "Text goes in straight quotes, a list goes in square brackets, and a key stands "
                "only once."
            ) from None
        self._check_version(entries.get("format_version", FORMAT_VERSION))
        self.check_keys(entries, Layout.model_fields)
        for section, known in _SECTIONS.items():
            self.check_keys(entries.get(section), known, section)
        if isinstance(flags := entries.get("flags"), dict):
            tables = {column for column, codes in flags.items() if isinstance(codes, dict)}
            self.check_keys(flags, flags.keys() - (Layout.model_fields.keys() - tables), "flags")
            for column, codes in flags.items():
                self.check_keys(codes, FlagCodes.model_fields, "flags", column)
        try:
            return Layout.model_validate(entries)
        except ValidationError as error:
            raise self._invalid(error) from None


def _text(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            data = stream.read(_MOST_BYTES + 1)
    except OSError as error:
        raise LmapError(f"{path} cannot be read: {error.strerror}.") from None
    text = decoded(data).read()
    if len(data) > _MOST_BYTES or is_binary(text):
        raise LmapError(f"{path} is not a layout, which is a few lines of TOML.")
    if is_other_code_page(text):
        raise LmapError(f"{path} is not in UTF-8. Save it so, whatever encoding the records have.")
    if re.search("[\udc80-\udcff]", text):
        text = data.decode("cp1252", "replace").replace("\r\n", "\n")
    return text.replace("\xa0", " ")  # as lines that were copied from a web page have


def read_layout(source: Any) -> Layout:
    """The user's own layout."""
    if not isinstance(source, str | os.PathLike):
        raise LmapError(f"The layout must be a TOML file, not {type(source).__name__}.")
    path = existing(source, "layout")
    file = _Source(str(path), _text(path))
    return file.layout().given_at(file.where)


@cache
def agency_layouts() -> Sequence[Layout]:
    paths = sorted(AGENCIES.glob("*.toml"))
    return [_Source(path.name, path.read_text("utf-8")).layout() for path in paths]
