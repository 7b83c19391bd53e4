"""Options for a changed climate."""

import os
from pathlib import Path
from typing import Any, Self

from pydantic import field_validator, model_validator

from lmap.settings.base import Group, Settings, YearSpan, as_list, existing_paths, flag, option

_OF_A_PROJECTION = ("baseline", "future", "change_l_cv", "projection_units")
LEAST_YEARS = 10


class ChangeOptions(Settings):
    group = Group.CLIMATE

    change: Any = option(
        None,
        "PERCENT|RASTER",
        "Change in the mean, in percent of today's: -20 is a fifth less. Droughts are still "
        "measured against today's normal.",
        path=True,
    )


class ScenarioOptions(ChangeOptions):
    group = Group.CLIMATE

    projection: Any = option(
        None,
        "FILE|LIST",
        "Climate models' NetCDF files of precipitation, which give the change: a file, a folder, "
        "a zip, or several with commas between.",
        path=True,
    )
    baseline: YearSpan | None = option(
        None, "Y1 Y2", "The projection's years that stand for today.", nargs=2
    )
    future: YearSpan | None = option(None, "Y1 Y2", "The projection's years to map.", nargs=2)
    change_l_cv: bool = option(False, "", "Take the projection's change in L-CV too.")
    projection_units: str | None = option(
        None, "UNIT", "Unit of --projection, such as mm/day, in place of what it declares."
    )
    scenario: str | None = option(
        None, "NAME", "What the legends call the change. From the files if not given."
    )

    @field_validator("baseline", "future")
    @classmethod
    def _long_enough(cls, years: tuple[int, int] | None) -> tuple[int, int] | None:
        if years and years[1] - years[0] + 1 < LEAST_YEARS:
            raise ValueError(f"a climate takes at least {LEAST_YEARS} years, and better 30")
        return years

    @model_validator(mode="after")
    def _one_change(self) -> Self:
        if self.projection is None:
            if spare := [name for name in _OF_A_PROJECTION if getattr(self, name)]:
                raise ValueError(f"{flag(spare[0])} is for --projection, which is not given.")
            if self.scenario and self.change is None:
                raise ValueError("--scenario names a --change or a --projection. Give one.")
        elif self.change is not None:
            raise ValueError("Give --change or --projection, not both: each is the whole change.")
        elif not (self.baseline and self.future):
            raise ValueError(
                "--projection needs two periods, such as --baseline 1985 2014 --future 2041 2070."
            )
        elif self.future[0] <= self.baseline[1]:
            raise ValueError("--future must start after --baseline ends.")
        return self

    @property
    def projections(self) -> list[Any]:
        """The files, folders and arrays of `projection`."""
        given = self.projection
        if isinstance(given, str) and not existing_paths([given]):
            given = as_list(given) or [given]
        listed = given if isinstance(given, list | tuple) else [given]
        return [os.path.expanduser(one) if isinstance(one, str) else one for one in listed]  # noqa: PTH111

    def input_files(self) -> list[Path]:
        return list(dict.fromkeys([*super().input_files(), *existing_paths(self.projections)]))
