"""Options of `lmap spi`."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from lmap.settings.background import BackgroundOptions
from lmap.settings.base import Choice, Group, Many, Settings, YearSpan, option
from lmap.settings.grids import GridOptions, NewGridOptions, Reach
from lmap.settings.publish import PrintOptions
from lmap.settings.records import RecordOptions
from lmap.settings.run import RunOptions
from lmap.settings.screening import ScreeningOptions
from lmap.settings.zones import ZoneOptions

SpiFamily = Literal["gamma", "pe3"]
ZeroRule = Literal["blain", "mixed", "centre"]
LAST = "last"


def _month(value: Any) -> str:
    text = str(value).strip().lower()
    found = re.fullmatch(r"(\d{4})[-/.](\d\d?)([-/.]\d\d?([ t].*)?)?", text)
    if text != LAST and not (found and 1 <= int(found[2]) <= 12):
        raise ValueError("write a month like 2019-08, or last")
    return f"{found[1]}-{int(found[2]):02d}" if found else LAST


class SpiOptions(Settings):
    group = Group.INDEX

    scales: Many[Annotated[int, Field(ge=1, le=120)]] = option(
        (1, 3, 6, 12),
        "LIST",
        "Months summed, ending with the month that is scored.",
        main=(2, "Months summed"),
    )
    distribution: Choice[SpiFamily] = option(
        "pe3", "gamma|pe3", "Gamma by maximum likelihood, or Pearson III by L-moments."
    )
    calibration: YearSpan | None = option(
        None, "Y1 Y2", "First and last year that the fit uses; all if not given.", nargs=2
    )
    zeros: Choice[ZeroRule] = option(
        "blain",
        "blain|mixed|centre",
        "Rainless totals: as in Blain (2011); set apart for pe3 as for gamma; or set apart and "
        "scored at their centre of mass.",
    )
    bound: float = option(3.09, "X", "The index is held between -X and X.", ge=2, le=5)
    fit: Any = option(None, "spi_fit.nc", "Score the records by an earlier run's fit.", path=True)
    dates: Many[Annotated[str, BeforeValidator(_month)]] | None = option(
        None,
        "LIST",
        "Months to map, such as 2019-08,last. A cube's last month if not given.",
        main=(2, "Months to map"),
    )
    plots: Many[Annotated[str, BeforeValidator(str)]] | None = option(
        None, "LIST|all", "Stations to plot; the ten longest records if not given."
    )
    no_diagnostics: bool = option(False, "", "Skip the tests of the stations' fits.")
    simulations: int = option(
        500, "N", "Simulated records behind the Lilliefors p-values.", ge=100, le=100_000
    )
    resolution: float | None = NewGridOptions.model_fields["resolution"]  # type: ignore[assignment]
    reach: Reach | None = NewGridOptions.model_fields["reach"]  # type: ignore[assignment]

    @field_validator("zeros", mode="before")
    @classmethod
    def _either_spelling(cls, rule: Any) -> Any:
        return "centre" if str(rule).strip().lower() == "center" else rule


class SpiSettings(
    RunOptions,
    PrintOptions,
    ZoneOptions,
    BackgroundOptions,
    GridOptions,
    ScreeningOptions,
    RecordOptions,
    SpiOptions,
):
    pass
