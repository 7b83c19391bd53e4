"""`lmap events`."""

import lmap
from lmap.cli.build import build_command, options_of, records_argument
from lmap.settings.events import EventsSettings

command = build_command(
    "events",
    lambda **given: lmap.events(**given),
    [records_argument(), *options_of(EventsSettings, required=["out"])],
)
