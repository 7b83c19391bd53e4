"""`lmap atlas`."""

import lmap
from lmap.cli.build import build_command, options_of, records_argument
from lmap.settings.commands import AtlasSettings

command = build_command(
    "atlas",
    lambda **given: lmap.atlas(**given),
    [records_argument(), *options_of(AtlasSettings, required=["out"])],
)
