"""`lmap regions`."""

import lmap
from lmap.cli.build import build_command, options_of, records_argument
from lmap.settings.commands import RegionsSettings

command = build_command(
    "regions",
    lambda **given: lmap.regions(**given),
    [records_argument(), *options_of(RegionsSettings, required=["out"])],
)
