"""Options of `lmap basins`."""

from typing import Any

from lmap.settings.base import OrNone
from lmap.settings.grids import GridOptions
from lmap.settings.publish import Language, OneLine, PrintOptions
from lmap.settings.query import OpeningOptions
from lmap.settings.records import RecordOptions
from lmap.settings.run import RunOptions
from lmap.settings.screening import ScreeningOptions
from lmap.settings.zones import ZoneOptions


class BasinsSettings(RunOptions, ZoneOptions, ScreeningOptions, OpeningOptions, RecordOptions):
    crs: Any = GridOptions.model_fields["crs"]
    no_report: bool = PrintOptions.model_fields["no_report"]  # type: ignore[assignment]
    title: OrNone[OneLine] = PrintOptions.model_fields["title"]  # type: ignore[assignment]
    language: Language = PrintOptions.model_fields["language"]  # type: ignore[assignment]
