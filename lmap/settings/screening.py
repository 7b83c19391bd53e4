"""Options of screening."""

from lmap.settings.records import LengthOptions


class ScreeningOptions(LengthOptions):
    pass
