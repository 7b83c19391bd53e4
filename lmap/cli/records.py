"""`lmap records`."""

import lmap
from lmap.cli.build import build_command, options_of, records_argument
from lmap.settings.records import RecordsSettings

command = build_command(
    "records",
    lambda **given: lmap.read_records(**given),
    [records_argument(), *options_of(RecordsSettings)],
)
