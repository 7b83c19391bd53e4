"""Options of `lmap spi` and `lmap spei`."""

import os
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from lmap.settings.background import BackgroundOptions
from lmap.settings.base import (
    Choice,
    Group,
    Many,
    Settings,
    YearSpan,
    as_list,
    existing_paths,
    option,
)
from lmap.settings.grids import GridOptions, NewGridOptions, Reach
from lmap.settings.publish import PrintOptions
from lmap.settings.records import RecordOptions
from lmap.settings.run import RunOptions
from lmap.settings.screening import ScreeningOptions
from lmap.settings.zones import ZoneOptions

SpiFamily = Literal["gamma", "pe3"]
ZeroRule = Literal["blain", "mixed", "centre"]
LAST = "last"
BOUND = 3.09
_PET_FORMULAS = ("hargreaves", "thornthwaite")


def month_or_last(value: Any) -> str:
    text = str(value).strip().lower()
    found = re.fullmatch(r"(\d{4})[-/.](\d\d?)([-/.]\d\d?([ t].*)?)?", text)
    if text != LAST and not (found and 1 <= int(found[2]) <= 12):
        raise ValueError("write a month like 2019-08, or last")
    return f"{found[1]}-{int(found[2]):02d}" if found else LAST


class IndexOptions(Settings):
    group = Group.INDEX

    scales: Many[Annotated[int, Field(ge=1, le=120)]] = option(
        (1, 3, 6, 12),
        "LIST",
        "Months summed, ending with the month that is scored.",
        main=(2, "Months summed"),
    )
    calibration: YearSpan | None = option(
        None, "Y1 Y2", "First and last year that the fit uses; all if not given.", nargs=2
    )
    bound: float = option(BOUND, "X", "The index is held between -X and X.", ge=2, le=5)
    fit: Any = option(
        None,
        "fit.nc",
        "Score the records by an earlier run's spi_fit.nc or spei_fit.nc.",
        path=True,
    )
    drought_threshold: float = option(
        -1.0, "X", "A drought is a run of months whose index is at or below X.", ge=-3, le=0
    )
    dates: Many[Annotated[str, BeforeValidator(month_or_last)]] | None = option(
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


class SpiOptions(Settings):
    group = Group.INDEX

    distribution: Choice[SpiFamily] = option(
        "pe3", "gamma|pe3", "Gamma by maximum likelihood, or Pearson III by L-moments."
    )
    zeros: Choice[ZeroRule] = option(
        "blain",
        "blain|mixed|centre",
        "Rainless totals: as in Blain (2011); set apart for pe3 as for gamma; or set apart and "
        "scored at their centre of mass.",
    )

    @field_validator("zeros", mode="before")
    @classmethod
    def _either_spelling(cls, rule: Any) -> Any:
        return "centre" if str(rule).strip().lower() == "center" else rule


class PetOptions(Settings):
    """Where SPEI's potential evapotranspiration comes from."""

    group = Group.INDEX

    temperature: Any = option(
        None,
        "FILE|LIST",
        "Maximum and minimum, or mean, temperatures, if the records have none: tables or cubes, "
        "as a file, a folder, or several with commas between.",
        path=True,
        main=(3, "Temperatures, if the records have none"),
    )
    temperature_units: str | None = option(
        None, "UNIT", "Unit of the temperatures: C, F, K or 0.1C; else as they say, or C."
    )
    pet: Any = option(
        None,
        "hargreaves|thornthwaite|FILE",
        "Potential evapotranspiration: its formula, or a table or cube of it. If not given, "
        "hargreaves where the maximum and minimum temperature are known, and else thornthwaite.",
        path=True,
    )
    pet_units: str | None = option(
        None, "UNIT", "Unit of --pet FILE, such as mm/day; else as it says, or mm."
    )

    @property
    def pet_file(self) -> Any:
        """The value of `pet`, unless that names a formula."""
        return None if isinstance(self.pet, str) and self.pet in _PET_FORMULAS else self.pet

    @field_validator("temperature", mode="before")
    @classmethod
    def _may_list_files(cls, source: Any) -> Any:
        if isinstance(source, str) and "," in source and not existing_paths([source]):
            return as_list(source)
        return source

    @field_validator("pet", mode="before")
    @classmethod
    def _is_a_formula_or_a_file(cls, pet: Any) -> Any:
        if not isinstance(pet, str | os.PathLike):
            return pet
        word = os.fspath(pet).strip().lower()
        if word in _PET_FORMULAS:
            return word
        if re.fullmatch(r"[\w-]*", word) and not existing_paths([pet]):
            raise ValueError("give hargreaves, thornthwaite, or a file of PET")
        return pet

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.pet_file is not None and self.temperature is not None:
            raise ValueError("--temperature has no use beside --pet FILE. Leave one of them out.")
        if self.pet_file is not None and self.temperature_units:
            raise ValueError("--temperature-units has no use beside --pet FILE. Leave it out.")
        if self.pet_file is None and self.pet_units:
            raise ValueError("--pet-units is the unit of --pet FILE. Give that, or leave it out.")
        return self


class IndexSettings(
    RunOptions,
    PrintOptions,
    ZoneOptions,
    BackgroundOptions,
    GridOptions,
    ScreeningOptions,
    RecordOptions,
    IndexOptions,
):
    pass


class SpiSettings(SpiOptions, IndexSettings):
    pass


class SpeiSettings(PetOptions, IndexSettings):
    pass
