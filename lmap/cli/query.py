"""`lmap query`."""

from typing import Any

import click

import lmap
from lmap.cli.build import EPILOG, options_of
from lmap.cli.console import reporting
from lmap.settings.query import QuerySettings


def _run(folder: str, json: bool, **given: Any) -> None:
    from lmap.answers import wording

    # Notes would get mixed into the answers, unless those go to a file.
    with reporting(quiet=json or not given["out"]):
        answers = lmap.query(folder, **given)
    if json:
        click.echo(wording.as_json(answers))
    elif given["out"]:
        click.echo(f"Wrote {given['out']}.")
    elif given["at"]:
        click.echo(wording.as_text(answers))
    else:
        click.echo(wording.as_csv(answers).encode(), nl=False)


command = click.Command(
    "query",
    callback=_run,
    epilog=EPILOG,
    params=[
        click.Argument(["folder"], metavar="DIR"),
        *options_of(QuerySettings),
        click.Option(["--json"], is_flag=True, help="Print the answers as JSON."),
    ],
)
