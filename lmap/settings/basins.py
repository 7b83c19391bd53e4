"""Options of `lmap basins`."""

from typing import Any, Self

from pydantic import model_validator

from lmap.settings.grids import GridOptions
from lmap.settings.publish import Language, PrintOptions
from lmap.settings.query import OpeningOptions
from lmap.settings.records import RecordOptions
from lmap.settings.run import RunOptions
from lmap.settings.screening import ScreeningOptions
from lmap.settings.zones import ZoneOptions

# What chose and mended the atlas's records does the same here, unless it is given anew.
AS_THE_ATLAS = ("bbox", "period", *ScreeningOptions.model_fields)


class BasinsSettings(RunOptions, ZoneOptions, ScreeningOptions, OpeningOptions, RecordOptions):
    crs: Any = GridOptions.model_fields["crs"]
    no_report: bool = PrintOptions.model_fields["no_report"]  # type: ignore[assignment]
    language: Language = PrintOptions.model_fields["language"]  # type: ignore[assignment]

    @model_validator(mode="after")
    def _has_zones(self) -> Self:
        if self.zones is None:
            raise ValueError("Give --zones VECTOR: the basins or districts, as polygons.")
        return self
