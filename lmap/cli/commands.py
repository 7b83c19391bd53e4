"""What each command does once its options are parsed: for most, call its function."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any

import click

import lmap
from lmap.cli import console, json_lines
from lmap.cli.build import DeclaredCommand
from lmap.core.feedback import collect_warnings
from lmap.errors import LmapError
from lmap.settings.base import Settings, flag
from lmap.settings.query import QuerySettings
from lmap.settings.registry import ATLAS, COMMANDS, CONFIG_HELP, RECORDS, Command
from lmap.settings.request import read_request


def _reporting(*, quiet: bool, verbose: bool = True) -> AbstractContextManager[None]:
    return (
        json_lines.reporting()
        if json_lines.is_on()
        else console.reporting(quiet=quiet, verbose=verbose)
    )


@contextmanager
def _importing() -> Iterator[None]:
    """Libraries' objects live as long as the process, so the collector need never look at them."""
    loaded = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > loaded:
            gc.freeze()
        gc.enable()


def _peek(command: Command, arguments: list[Any], given: dict[str, Any]) -> Settings:
    """The settings with those of any --config, which may hold `out` and `quiet`."""
    options = dict(given)
    config = options.pop("config", None)
    named = dict(zip((argument.name for argument in command.arguments), arguments, strict=True))
    with _reporting(quiet=True), collect_warnings(hold=True):  # the command itself will warn
        settings = read_request(
            command.settings,
            options,
            config,
            records=named.get(RECORDS.name),
            atlas=named.get(ATLAS.name),
        ).settings
        for name in command.required:
            if getattr(settings, name) is None:
                raise LmapError(f"Missing option '{flag(name)}': name the folder to write.")
    return settings


def _call(command: Command, **given: Any) -> None:
    """The function is looked up only now, so that the command's help loads no library."""
    arguments = [given.pop(argument.name) for argument in command.arguments]
    chosen = dict(_peek(command, arguments, given)) if command.config else given
    with _importing():
        function = getattr(lmap, command.function)
    with _reporting(quiet=bool(chosen.get("quiet")), verbose=bool(chosen.get("verbose", True))):
        result = function(*arguments, **given)
    if summary := getattr(result, "summary", None):
        json_lines.issued(summary)
    json_lines.wrote(getattr(result, "folder", None) or chosen.get("out") or result)


def _query(command: Command, folder: str, json: bool, **given: Any) -> None:
    with _importing():
        from lmap.commands.query import answer
        from lmap.mapping.queries import wording

    settings = dict(_peek(command, [folder], given))
    out = settings["out"]
    is_one_place = settings["at"] is not None
    # Notes would get mixed into the answers, unless those go to a file.
    with _reporting(quiet=json or not out), _importing() if is_one_place else nullcontext():
        config = given.pop("config", None)
        answers = answer(read_request(QuerySettings, given, config, atlas=folder))
    if json_lines.is_on():
        text = wording.as_text(answers) if is_one_place else None
        json_lines.answered(wording.as_json(answers), text)
        json_lines.wrote(out)
    elif json:
        click.echo(wording.as_json(answers))
    elif out:
        click.echo(f"Wrote {out}.")
    elif is_one_place:
        click.echo(wording.as_text(answers))
    else:
        click.echo(wording.as_csv(answers).encode(), nl=False)


def command_named(name: str) -> click.Command:
    command = COMMANDS[name]
    run: Callable[..., None] = _call
    extra = []
    if command.config:
        extra.append(click.Option(["--config"], metavar="FILE", help=CONFIG_HELP))
    if name == "query":
        run = _query
        extra.append(click.Option(["--json"], is_flag=True, help="Print the answers as JSON."))
    return DeclaredCommand(name, command, partial(run, command), extra)
