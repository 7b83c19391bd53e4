"""`lmap spi`."""

import lmap
from lmap.cli.build import build_command, options_of, records_argument
from lmap.settings.spi import SpiSettings

command = build_command(
    "spi",
    lambda **given: lmap.spi(**given),
    [records_argument(), *options_of(SpiSettings, required=["out"])],
)
