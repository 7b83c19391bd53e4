"""Options for tables by district."""

from lmap.settings.base import Settings


class ZoneOptions(Settings):
    pass
