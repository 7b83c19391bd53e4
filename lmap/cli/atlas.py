"""`lmap atlas`."""

from typing import Any

import click

import lmap
from lmap.cli.build import EPILOG, options_of, records_argument
from lmap.cli.console import reporting
from lmap.errors import LmapError
from lmap.settings.commands import AtlasSettings
from lmap.settings.config import with_config


def _run(records: Any, config: str | None, **given: Any) -> None:
    # The file is read first, as it may hold `out` and `quiet`.
    with reporting(quiet=True):
        records, options = with_config(config, records, given)
        if options.get("out") is None:
            raise LmapError("Missing option '--out': name the folder to write.")
        quiet = AtlasSettings.parse(options).quiet
    with reporting(quiet=quiet):
        lmap.atlas(records, **options)


command = click.Command(
    "atlas",
    callback=_run,
    epilog=EPILOG,
    params=[
        records_argument(required=False),
        click.Option(
            ["--config"], metavar="FILE", help="An atlas.toml, which other options override."
        ),
        *options_of(AtlasSettings),
    ],
)
