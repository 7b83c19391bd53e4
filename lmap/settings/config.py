"""Reading atlas.toml: its text, its paths and its sections."""

import difflib
import os
import re
import tomllib
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any

from lmap.core.encodings import decoded, is_binary, is_other_code_page
from lmap.core.feedback import warn
from lmap.errors import LmapError
from lmap.settings.base import spellings
from lmap.settings.registry import COMMANDS

FORMAT_VERSION = 2  # version 1 has the atlas's options alone, and no sections
ARGUMENTS = ("records", "atlas")
_LISTS = ("records", "projection", "temperature")  # options that may name several files
_NUMBERS = {"N", "X", "PERCENT"}  # in the metavar of an option that takes a file or a number
# A comment, a string, a key at the start of a line.
_TOKEN = re.compile(r"""#.*|'[^'\n]*'|"[^"\n]*"|^[ \t]*([\w-]+)[ \t]*=""", re.MULTILINE)
_ESCAPE = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}")
_NOT_A_PATH = re.compile(r"/vsi|[A-Za-z]\w+:")  # what GDAL opens: /vsizip/..., NETCDF:...


@cache
def _path_options() -> dict[str, list[str]]:
    """The options that may name a file, each with the alternatives in its metavar."""
    options: dict[str, list[str]] = {name: [] for name in (*ARGUMENTS, "out")}
    for command in COMMANDS.values():
        for name in command.settings.model_fields:
            declared = command.settings.declared(name)
            if declared["path"]:
                options.setdefault(name, []).extend(declared["metavar"].split("|"))
    return options


def keys_of(command: str) -> set[str]:
    """The options of a command, in each of their spellings."""
    return {key for name in COMMANDS[command].settings.model_fields for key in spellings(name)}


def _name(key: str) -> str:
    return key.replace("-", "_")


def _as_windows_1252(byte: re.Match[str]) -> str:
    return byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise LmapError(f"{path}: there is no such file. lmap init writes one.") from None
    except OSError as error:
        raise LmapError(f"{path} cannot be read: {error.strerror}.") from None
    text = decoded(data).read()
    if is_binary(text) or re.match(r"PK\x03|\s*<", text):
        raise LmapError(f"{path} is not a TOML file. lmap init writes one.")
    if is_other_code_page(text):
        warn(f"{path} is not UTF-8 or Windows-1252, so its text may be garbled. Save it as UTF-8.")
    return re.sub("[\udc80-\udcff]", _as_windows_1252, text)  # the bytes that are not UTF-8


def _with_literal_paths(text: str) -> str:
    r"""In a path, "data\records" means what it says, though TOML would read \r as a return.

    >>> print(_with_literal_paths(r'out = "maps\new"'))
    out = "maps\\new"
    """
    key = ""
    paths = _path_options()

    def mend(token: re.Match[str]) -> str:
        nonlocal key
        key = _name(token[1] or key)
        typed = token[0].startswith('"') and "\\" in _ESCAPE.sub("", token[0])
        return token[0].replace("\\", "\\\\") if typed and key in paths else token[0]

    return _TOKEN.sub(mend, text)


def _located(value: Any, folder: Path) -> Any:
    """A path as seen from the file's folder, on whichever system the file was written."""
    if isinstance(value, list):
        return [_located(item, folder) for item in value]
    if not isinstance(value, str) or _NOT_A_PATH.match(value):
        return value
    if PureWindowsPath(value).drive:
        return value
    return str(folder / os.path.expanduser(value.replace("\\", "/")))  # noqa: PTH111 (never raises)


class ConfigFile:
    """Options at the top of the file are for every command, and those of a [section] for one."""

    def __init__(self, source: Any) -> None:
        if not isinstance(source, str | os.PathLike):
            raise LmapError(f"The config must be a TOML file, not {type(source).__name__}.")
        self.path = Path(source)
        self.text = _text(self.path)
        try:
            self.entries = tomllib.loads(_with_literal_paths(self.text))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise LmapError(
                f"{self.path} is not valid TOML: {error}. Text goes in straight quotes, and a list "
                "in square brackets."
            ) from None

    def _find(self, key: str, start: int = 0) -> re.Match[str] | None:
        spelt = "[-_]".join(map(re.escape, _name(key).split("_")))
        pattern = re.compile(rf"""^[ \t\["']*{spelt}["' \t]*[=\].]""", re.MULTILINE)
        return pattern.search(self.text, start)

    def error(self, key: str, problem: str, command: str | None = None) -> LmapError:
        """With the line of `key`, in the section of `command` if that has it."""
        start = 0
        if command and _name(key) in self.section(command) and (heading := self._find(command)):
            start = heading.end()
        match = self._find(key, start)
        line = f", line {len(self.text[: match.end()].splitlines())}" if match else ""
        return LmapError(f"{self.path}{line}: {problem}")

    def _check_version(self, version: Any) -> None:
        if type(version) is not int or version < 1:
            raise self.error("format_version", f"format_version cannot be {version!r}. Write 2.")
        if version > FORMAT_VERSION:
            raise self.error(
                "format_version",
                f"format version {version} is from a newer lmap; this one reads up to version "
                f"{FORMAT_VERSION}. Upgrade lmap.",
            )

    def _unknown(self, key: str, known: set[str]) -> LmapError:
        if close := difflib.get_close_matches(_name(key).lower(), sorted(known), n=1):
            return self.error(key, f"there is no option {key!r}. Did you mean {close[0]!r}?")
        return self.error(key, f"there is no option {key!r}. lmap init writes those of the atlas.")

    def _path(self, key: str, value: Any) -> Any:
        """The value as seen from the file's folder, unless it is a word or a number."""
        from lmap.geography.boundary import is_name  # numpy is slow to import

        name = _name(key)
        alternatives = _path_options()[name]
        if _NUMBERS.intersection(alternatives) and re.fullmatch(r"[-+\d.]+%?", str(value)):
            return value
        items = value if name in _LISTS and isinstance(value, list) else [value]
        if not all(isinstance(item, str) and item.strip() for item in items):
            raise self.error(key, f"{key} cannot be {value!r}: give a path in quotes.")
        if str(value).strip().lower() in ("none", *alternatives):
            return value
        if name == "boundary" and is_name(value, self.path.parent):
            return value
        return _located(value, self.path.parent)

    def _options(self, entries: dict[str, Any], known: set[str]) -> dict[str, Any]:
        options = {}
        for key, value in entries.items():
            name = _name(key)
            if isinstance(value, dict) and (name not in known or name in _path_options()):
                raise self.error(key, f"a section is named after a command. Remove [{key}].")
            if name not in known:
                raise self._unknown(key, known)
            if name != key and name in entries:
                raise self.error(key, f"{key} and {name} are one option. Keep one of them.")
            options[name] = self._path(key, value) if name in _path_options() else value
        return options

    def common(self) -> dict[str, Any]:
        """The options that stand above any section."""
        entries = {
            key: value
            for key, value in self.entries.items()
            if not (key in COMMANDS and isinstance(value, dict))
        }
        known = {"format_version", *ARGUMENTS}.union(*map(keys_of, COMMANDS))
        for key in ("format_version", "format-version"):
            self._check_version(entries.pop(key, FORMAT_VERSION))
        return self._options(entries, known)

    def section(self, command: str) -> dict[str, Any]:
        entries = self.entries.get(command)
        if not isinstance(entries, dict):
            return {}
        return self._options(entries, {*ARGUMENTS, *keys_of(command)})
