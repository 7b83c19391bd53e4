"""The options that each command takes. They are listed from the last base class to the first."""

from lmap.settings.analysis import (
    DroughtOptions,
    MethodOptions,
    RegionOptions,
    VariogramOptions,
    WindowOptions,
)
from lmap.settings.grids import GridOptions, LayerOptions, NewGridOptions, SourceOptions
from lmap.settings.publish import PublishOptions
from lmap.settings.records import LengthOptions, RecordOptions
from lmap.settings.run import RunOptions


class RegionsSettings(
    RunOptions, WindowOptions, DroughtOptions, RegionOptions, LengthOptions, RecordOptions
):
    pass


class MappingOptions(RunOptions, PublishOptions, LayerOptions, MethodOptions, DroughtOptions):
    pass


class AtlasSettings(MappingOptions, VariogramOptions, RegionsSettings, NewGridOptions, GridOptions):
    pass


class MapSettings(MappingOptions, SourceOptions, GridOptions):
    pass


class DemoSettings(RunOptions, PublishOptions):
    pass
