"""What a command is asked to do: its arguments and options, over those of any config file.

One file serves all commands. Each takes the options at the top that it has, and then its own
section. Where the top or an [atlas] section describes an atlas, its `out` is the atlas that later
commands start from.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from lmap.core.feedback import detail
from lmap.errors import LmapError
from lmap.settings.base import FOR_PICTURES, PUBLIC_NAMES, BadOption, Settings, flag
from lmap.settings.config import ARGUMENTS, ConfigFile, keys_of
from lmap.settings.registry import ATLAS, COMMANDS, RECORDS

Config = str | os.PathLike[str] | None
S = TypeVar("S", bound=Settings)

# These shaped the atlas. A command that starts from it would take them as asking for a change.
_BUILT_INTO_THE_ATLAS = {
    *("mean", "mean_units", "variable", "crs", "reach", "period", "bbox", "boundary"),
    *("method", "adjust_mean", "distribution"),
}
_SOURCES_OF_A_MODEL = {"model", "region_table", "l_cv"}


@dataclass(frozen=True, eq=False)
class Request(Generic[S]):
    command: str
    settings: S
    records: Any = None
    atlas: Any = None


def _is_given(value: Any) -> bool:
    return value is not None and not (isinstance(value, list | tuple) and not value)


def _takes(command: str, argument: str) -> bool:
    return any(taken.name == argument for taken in COMMANDS[command].arguments)


def _suits(command: str, name: str, value: Any) -> bool:
    """Whether the value passes the checks of that one option."""
    try:
        COMMANDS[command].settings.parse({name: value})
    except BadOption:
        return False
    except LmapError:  # it needs another option beside it
        pass
    return True


def _describes_an_atlas(common: Mapping[str, Any]) -> bool:
    options = common.keys() - {"records"}
    return "records" in common and options <= keys_of("atlas")


def _from_an_atlas_file(
    command: str, common: Mapping[str, Any], section: Mapping[str, Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """What another command takes of the options that describe an atlas.

    Of the atlas's own `section`, that is only where its records are and where it is.
    """
    common = {name: section[name] for name in section.keys() & {"records", "stations"}} | {**common}
    folder = section.get("out", common.get("out"))
    taken = {name: common[name] for name in common.keys() & {"records", *keys_of(command)}}
    for name in taken.keys() - {"records"}:
        if not _suits(command, name, taken[name]) and _suits("atlas", name, taken[name]):
            detail(f"The file's {name} is the atlas's, and does not apply to lmap {command}.")
            del taken[name]
    if _takes(command, ATLAS.name) and not given.keys() & _SOURCES_OF_A_MODEL:
        names = taken.keys() - _BUILT_INTO_THE_ATLAS
        if command == "query":  # to which zones would be a question
            names &= {"language"}
        taken = {name: taken[name] for name in names}
        if folder is not None and "atlas" not in given:
            taken.pop("out", None)
            taken["atlas"] = folder
    writes_a_file = COMMANDS[command].settings.declared("out")["metavar"] == "FILE"
    if writes_a_file and not Path(taken.get("out", "")).suffix:
        taken.pop("out", None)
    return taken


def _overridden(options: Mapping[str, Any], by: Mapping[str, Any]) -> dict[str, Any]:
    """`by` wins, in whichever spelling. What it declines takes along the options that need it."""
    replaced = {flag(name) for name in by}
    if by.get("no_report"):
        replaced.update(map(flag, FOR_PICTURES))
    if isinstance(zones := by.get("zones"), str) and zones.strip().lower() == "none":
        replaced.add(flag("zone_field"))
    return {name: value for name, value in options.items() if flag(name) not in replaced} | dict(by)


def _without_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in ARGUMENTS}


def _with_file(
    command: str, kind: type[S], file: ConfigFile, given: Mapping[str, Any]
) -> Request[S]:
    common = file.common()
    chosen = _overridden(file.section(command), given)
    lent: dict[str, Any] = {}
    of_the_atlas = file.section("atlas")
    if command != "atlas" and (of_the_atlas or _describes_an_atlas(common)):
        lent = _from_an_atlas_file(command, common, of_the_atlas, chosen)
    else:
        names = common.keys() & {*ARGUMENTS, *keys_of(command)}
        chosen = _overridden({name: common[name] for name in names}, chosen)
    every = _overridden(lent, chosen)
    fields = {PUBLIC_NAMES.get(name, name): name for name in kind.model_fields}
    defaults = {fields.get(name, name): value for name, value in lent.items()}
    try:
        settings = kind.parse(_without_arguments(every)).marking_inherited(
            defaults.keys() - {fields.get(name, name) for name in chosen}
        )
    except BadOption as error:
        for name in every.keys() - given.keys():
            if flag(name) == flag(error.name):
                raise file.error(name, f"{name} {error.problem}", command) from None
        raise
    if _takes(command, RECORDS.name) and not _is_given(every.get("records")):
        raise file.error("records", 'no records are named. Write records = ["monthly.csv"].')
    return Request(command, settings, every.get("records"), every.get("atlas"))


def read_request(
    kind: type[S],
    options: Mapping[str, Any],
    config: Any = None,
    *,
    records: Any = None,
    atlas: Any = None,
) -> Request[S]:
    """The request of the command whose settings are of this `kind`."""
    command = next(name for name, declared in COMMANDS.items() if declared.has_settings(kind))
    if config is None:
        request = Request(command, kind.parse(options), records, atlas)
    else:
        given = {name: value for name, value in options.items() if value is not None}
        arguments = {"records": records, "atlas": atlas}
        given |= {name: value for name, value in arguments.items() if _is_given(value)}
        request = _with_file(command, kind, ConfigFile(config), given)
    if ATLAS in COMMANDS[command].arguments and request.atlas is None:
        raise LmapError("No atlas was given. Name its folder, or give --config atlas.toml.")
    if _takes(command, RECORDS.name) and not _is_given(request.records):
        raise LmapError("No records were given. Name their files, or give --config atlas.toml.")
    return request
