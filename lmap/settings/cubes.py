"""Options for gridded records."""

from lmap.settings.base import Settings


class CubeOptions(Settings):
    pass
