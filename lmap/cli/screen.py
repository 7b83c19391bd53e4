"""`lmap screen`."""

import lmap
from lmap.cli.build import build_command, options_of, records_argument
from lmap.settings.screening import ScreenSettings

command = build_command(
    "screen",
    lambda **given: lmap.screen(**given),
    [records_argument(), *options_of(ScreenSettings, required=["out"])],
)
