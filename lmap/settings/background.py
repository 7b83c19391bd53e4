"""The option of a gridded product between the gauges."""

from typing import Any

from lmap.settings.base import Group, Settings, option


class BackgroundOptions(Settings):
    group = Group.CUBES

    background: Any = option(
        None,
        "FILE",
        "A cube of rain, such as CHIRPS or ERA5, that fills in between the gauges. It is used only "
        "where left-out gauges show that it helps.",
        path=True,
    )
