"""Options of `lmap events`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from lmap.settings.analysis import DroughtOptions, MethodOptions, RegionOptions
from lmap.settings.base import Choice, Group, Many, Settings, option
from lmap.settings.grids import GridOptions, NewGridOptions
from lmap.settings.publish import PrintOptions
from lmap.settings.records import RecordOptions
from lmap.settings.run import RunOptions
from lmap.settings.screening import ScreeningOptions

MarkFamily = Literal["exponential", "gamma", "weibull", "lognormal", "gpa"]
MapMethod = Literal["constant", "regression", "kriging", "regression-kriging"]
_FAMILIES = "exponential, gamma, weibull, lognormal or gpa"


def _as_in(settings: type[Settings], name: str) -> Any:
    """One option of a group whose other options do not apply to events."""
    return settings.model_fields[name]


class EventOptions(Settings):
    group = Group.EVENTS

    scale: int = option(
        12,
        "MONTHS",
        "Months summed into the moving total: one number.",
        ge=1,
        le=60,
        main=(2, "Months summed"),
    )
    threshold: float = option(
        10,
        "PERCENTILE",
        "A dry spell lies below this percentile of the total.",
        ge=1,
        le=50,
        main=(2, "Percentile of a dry spell"),
    )
    recovery_threshold: float = option(
        30, "PERCENTILE", "The percentile that ends a drought and measures its deficit.", le=90
    )
    keep_threshold: bool = option(
        False, "", "Do not try a more extreme threshold where the Poisson check fails."
    )
    join_gap: int | None = option(
        None,
        "MONTHS",
        "Dry months this far apart may be one drought; the Ferro-Segers length if not given.",
        ge=1,
        le=600,
    )
    min_droughts: int = option(
        5, "N", "Complete droughts that a station needs for fits and checks.", ge=4
    )
    duration_distribution: Choice[MarkFamily] = option(
        "exponential", "NAME", f"Of durations: {_FAMILIES}."
    )
    deficit_distribution: Choice[MarkFamily] = option("gamma", "NAME", "Of deficits, likewise.")
    intensity_distribution: Choice[MarkFamily] = option(
        "gpa", "NAME", "Of maximum intensities, likewise."
    )
    return_periods: Many[Annotated[float, Field(gt=1, le=10000)]] = _as_in(
        DroughtOptions, "return_periods"
    )
    confidence: float = _as_in(DroughtOptions, "confidence")
    bootstrap: int = option(999, "N", "Simulated samples behind an interval.", ge=199, le=20_000)
    method: Choice[Literal["auto", MapMethod]] = option(
        "auto", "NAME", "Of the maps: auto, constant, regression, kriging or regression-kriging."
    )
    adjust_mean: Choice[Literal["auto", "yes", "no"]] = _as_in(MethodOptions, "adjust_mean")
    no_maps: bool = option(False, "", "Analyse the stations only.")

    @model_validator(mode="after")
    def _recovery_lies_above(self) -> Self:
        if self.recovery_threshold < self.threshold:
            raise ValueError(
                f"--recovery-threshold ({self.recovery_threshold:g}) must not be below "
                f"--threshold ({self.threshold:g}). Raise the first or lower the second."
            )
        return self


class EventsSettings(
    RunOptions,
    PrintOptions,
    NewGridOptions,
    GridOptions,
    RegionOptions,
    EventOptions,
    ScreeningOptions,
    RecordOptions,
):
    pass
