"""The options that each command takes. They are listed from the last base class to the first."""

from lmap.settings.analysis import (
    DroughtOptions,
    MethodOptions,
    RegionOptions,
    VariogramOptions,
    WindowOptions,
)
from lmap.settings.cubes import CubeOptions
from lmap.settings.grids import GridOptions, LayerOptions, NewGridOptions, SourceOptions
from lmap.settings.publish import PublishOptions
from lmap.settings.records import RecordOptions
from lmap.settings.run import RunOptions
from lmap.settings.scenarios import ScenarioOptions
from lmap.settings.screening import ScreeningOptions
from lmap.settings.zones import ZoneOptions


class RegionsSettings(
    RunOptions, WindowOptions, DroughtOptions, RegionOptions, ScreeningOptions, RecordOptions
):
    @property
    def follows_a_paper(self) -> bool:
        return isinstance(self.regions, int)


class MappingOptions(
    RunOptions, PublishOptions, ZoneOptions, LayerOptions, MethodOptions, DroughtOptions
):
    pass


class AtlasSettings(
    MappingOptions, CubeOptions, VariogramOptions, RegionsSettings, NewGridOptions, GridOptions
):
    @property
    def follows_a_paper(self) -> bool:
        return self.method != "auto"

    @property
    def by_dry_tail(self) -> bool:
        """Whether held-out dry totals choose the family. Under a paper's method, Z does."""
        return self.distribution == "auto" and self.shares_years


class MapSettings(ScenarioOptions, MappingOptions, SourceOptions, GridOptions):
    pass


class DemoSettings(RunOptions, PublishOptions):
    pass
