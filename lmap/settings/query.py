"""Options of `lmap query`."""

from pathlib import Path
from typing import Any, Self

from pydantic import field_validator, model_validator

from lmap.core.catalogues import ENGLISH, languages
from lmap.settings.analysis import DroughtOptions, WindowOptions
from lmap.settings.base import Group, Settings, option
from lmap.settings.publish import Language
from lmap.settings.scenarios import ChangeOptions
from lmap.settings.zones import ZoneOptions

DROUGHT_OPTIONS = ("fractions", "return_periods", "max_return_period", "confidence")


def _as_in_the_atlas(owner: type[Settings], name: str) -> Any:
    """An option of `owner`, which checks it, whose default is what the atlas was built with."""
    text = f"{owner.model_fields[name].description} The atlas's own if not given."
    return option(None, owner.declared(name)["metavar"], text)


class QuestionOptions(Settings):
    group = Group.QUESTION

    at: tuple[float, float] | None = option(
        None, "LON LAT", "A place, in degrees.", nargs=2, main=(1, "Place")
    )
    points: Any = option(
        None,
        "FILE",
        "A table or vector file of places, perhaps with a column total.",
        path=True,
        main=(2, "Or a list of places"),
    )
    total: float | None = option(
        None, "MM", "An observed total: how rare was it?", ge=0, main=(2, "Observed total in mm")
    )

    @field_validator("at")
    @classmethod
    def _on_the_earth(cls, at: tuple[float, float] | None) -> tuple[float, float] | None:
        if at and not (-180 <= at[0] <= 360 and -90 <= at[1] <= 90):
            raise ValueError("give the longitude and then the latitude, in degrees")
        return at


class OpeningOptions(Settings):
    """Which windows of a finished atlas are asked about, and for which droughts."""

    group = Group.DROUGHTS

    durations: Any = _as_in_the_atlas(WindowOptions, "durations")
    start_months: Any = _as_in_the_atlas(WindowOptions, "start_months")
    fractions: Any = _as_in_the_atlas(DroughtOptions, "fractions")
    return_periods: Any = _as_in_the_atlas(DroughtOptions, "return_periods")
    max_return_period: Any = _as_in_the_atlas(DroughtOptions, "max_return_period")
    confidence: Any = _as_in_the_atlas(DroughtOptions, "confidence")
    mean: Any = option(
        None, "RASTER", "Where the mean raster is now, if lmap map left that layer out.", path=True
    )

    def asked_windows(self) -> dict[str, tuple[int, ...]]:
        """The `durations` and `start_months` that narrow the choice."""
        given = {name: getattr(self, name) for name in WindowOptions.model_fields}
        checked = WindowOptions.parse(given)
        every = isinstance(self.start_months, str) and self.start_months.lower() == "all"
        return {
            name: getattr(checked, name)
            for name, value in given.items()
            if value is not None and not (every and name == "start_months")
        }


class QuerySettings(ChangeOptions, OpeningOptions, ZoneOptions, QuestionOptions):
    group = Group.QUESTION

    stations_crs: Any = option(None, "CRS", "CRS of the coordinates in --points, if not degrees.")
    language: Language = option(
        ENGLISH, "|".join(languages()), "Language of the answer for one place."
    )
    out: Path | None = option(
        None, "FILE", "Write the answers to this CSV file.", main=(3, "Answers")
    )
    overwrite: bool = option(False, "", "Replace that file if it exists.", group=Group.RUNNING)

    @model_validator(mode="after")
    def _one_question(self) -> Self:
        if sum(asked is not None for asked in (self.at, self.points, self.zones)) != 1:
            raise ValueError("Give exactly one of --at LON LAT, --points FILE and --zones VECTOR.")
        if self.zones is not None and self.total is not None:
            raise ValueError("--total is that of a place: give it with --at or --points.")
        if self.zones is not None and (self.fractions, self.confidence) != (None, None):
            raise ValueError("--fractions and --confidence are for places; zones have neither.")
        if self.points is None and self.stations_crs is not None:
            raise ValueError("--stations-crs is that of --points FILE; --at takes degrees.")
        return self
