"""`lmap map`."""

import lmap
from lmap.cli.build import build_command, options_of
from lmap.settings.commands import MapSettings

command = build_command(
    "map",
    lambda **given: lmap.map_layers(**given),
    options_of(MapSettings, required=["mean", "out"]),
)
