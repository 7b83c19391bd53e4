"""Options of `lmap bulletin`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from lmap.settings.background import BackgroundOptions
from lmap.settings.base import Group, Many, Settings, YearSpan, option
from lmap.settings.grids import Reach
from lmap.settings.indices import LAST, PetOptions, SpiOptions, month_or_last
from lmap.settings.observed import YearOptions
from lmap.settings.publish import PrintOptions
from lmap.settings.records import RecordOptions
from lmap.settings.run import RunOptions
from lmap.settings.screening import ScreeningOptions
from lmap.settings.zones import ZoneOptions


class BulletinOptions(Settings):
    group = Group.QUESTION

    month: Annotated[str, BeforeValidator(month_or_last)] = option(
        LAST,
        "YYYY-MM",
        "The month to report on; last is the last that has come in.",
        main=(2, "Month"),
    )
    durations: Many[Annotated[int, Field(ge=1, le=60)]] = option(
        (3, 12), "LIST", "Months summed, ending with that month."
    )
    population: Any = option(
        None,
        "RASTER",
        "People in each cell, on any grid, to count those who live in drought.",
        path=True,
        main=(7, "Population"),
    )
    min_reporting: float = option(
        20,
        "PERCENT",
        "Share of the usual gauges that a month needs. With --background, five gauges will do.",
        ge=0,
        le=100,
    )
    calibration: YearSpan | None = option(
        None,
        "Y1 Y2",
        "Years that the index is fitted to: else those of the folder's bulletins, or the atlas's.",
        nargs=2,
    )
    reach: Reach | None = YearOptions.model_fields["reach"]  # type: ignore[assignment]
    crs: Any = YearOptions.model_fields["crs"]


class BulletinSettings(
    RunOptions,
    PrintOptions,
    ZoneOptions,
    BackgroundOptions,
    PetOptions,
    SpiOptions,
    ScreeningOptions,
    RecordOptions,
    BulletinOptions,
):
    pass
