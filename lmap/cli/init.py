"""`lmap init`."""

import click

import lmap
from lmap.cli.build import build_command

command = build_command(
    "init",
    lambda **given: lmap.init(**given),
    [
        click.Argument(["path"], default="atlas.toml"),
        click.Option(["--overwrite"], is_flag=True, help="Replace the file if it exists."),
    ],
)
