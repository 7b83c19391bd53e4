"""What each command does once its options are parsed: for most, call its function."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import click

import lmap
from lmap.cli import console, json_lines
from lmap.cli.build import DeclaredCommand
from lmap.errors import LmapError
from lmap.settings.config import with_config
from lmap.settings.registry import COMMANDS, CONFIG_HELP, Command


def _reporting(*, quiet: bool, verbose: bool = True) -> AbstractContextManager[None]:
    return (
        json_lines.reporting()
        if json_lines.is_on()
        else console.reporting(quiet=quiet, verbose=verbose)
    )


def _call(command: Command, **given: Any) -> None:
    """The function is looked up only now, so that the command's help loads no library."""
    arguments = [given.pop(argument.name) for argument in command.arguments]
    with _reporting(quiet=bool(given.get("quiet")), verbose=bool(given.get("verbose", True))):
        result = getattr(lmap, command.function)(*arguments, **given)
    json_lines.wrote(given.get("out") or result)


def _atlas(command: Command, records: Any, config: str | None, **given: Any) -> None:
    # The file is read first, as it may hold `out` and `quiet`.
    with _reporting(quiet=True):
        records, options = with_config(config, records, given)
        if options.get("out") is None:
            raise LmapError("Missing option '--out': name the folder to write.")
        checked = command.settings.parse(options)
    shown = checked.model_dump(include={"quiet", "verbose"})
    _call(command, records=records, **options | shown)


def _query(command: Command, folder: str, json: bool, **given: Any) -> None:
    from lmap.mapping.queries import wording

    # Notes would get mixed into the answers, unless those go to a file.
    with _reporting(quiet=json or not given["out"]):
        answers = lmap.query(folder, **given)
    if json_lines.is_on():
        json_lines.answered(wording.as_json(answers), given["at"] and wording.as_text(answers))
        json_lines.wrote(given["out"])
    elif json:
        click.echo(wording.as_json(answers))
    elif given["out"]:
        click.echo(f"Wrote {given['out']}.")
    elif given["at"]:
        click.echo(wording.as_text(answers))
    else:
        click.echo(wording.as_csv(answers).encode(), nl=False)


_OWN_WAY: dict[str, tuple[Callable[..., None], list[click.Option]]] = {
    "atlas": (_atlas, [click.Option(["--config"], metavar="FILE", help=CONFIG_HELP)]),
    "query": (_query, [click.Option(["--json"], is_flag=True, help="Print the answers as JSON.")]),
}


def command_named(name: str) -> click.Command:
    run, extra = _OWN_WAY.get(name, (_call, []))
    return DeclaredCommand(name, COMMANDS[name], partial(run, COMMANDS[name]), extra)
