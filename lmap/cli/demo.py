"""`lmap demo`."""

import lmap
from lmap.cli.build import build_command, options_of
from lmap.settings.commands import DemoSettings

command = build_command(
    "demo",
    lambda **given: lmap.demo(**given),
    options_of(DemoSettings, defaults={"out": "demo-atlas"}),
)
