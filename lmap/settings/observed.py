"""Options of `lmap observed`."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from lmap.settings.background import BackgroundOptions
from lmap.settings.base import Choice, Group, Settings, as_list, option
from lmap.settings.grids import GridOptions, Reach
from lmap.settings.publish import PrintOptions
from lmap.settings.query import OpeningOptions
from lmap.settings.records import RecordOptions
from lmap.settings.run import RunOptions
from lmap.settings.screening import ScreeningOptions
from lmap.settings.zones import ZoneOptions

ALL, LAST = "all", "last"


def _years(value: Any) -> list[int | str]:
    found: list[int | str] = []
    for text in (str(item).strip().lower() for item in as_list(value)):
        if text in (ALL, LAST):
            found.append(text)
        elif two := re.fullmatch(r"(\d{4})\s*/\s*(\d\d|\d{4})", text):
            if not str(int(two[1]) + 1).endswith(two[2]):
                raise ValueError(f"{text} is not two years in a row; write a range as 2010-2019")
            found.append(int(two[1]))
        elif span := re.fullmatch(r"(\d{4})(?:\s*-\s*(\d{4}))?", text):
            first, last = int(span[1]), int(span[2] or span[1])
            if first > last:
                raise ValueError("the first year must not come after the last")
            found += range(first, last + 1)
        else:
            raise ValueError("write years like 1997,2019 or 2010-2019, or last, or all")
    if not found:
        raise ValueError("give at least one year")
    return list(dict.fromkeys(found))


def _month(text: str) -> str:
    found = re.fullmatch(r"(\d{4})[-/.](\d\d?)", text.strip())
    if not (found and 1 <= int(found[2]) <= 12):
        raise ValueError("write a month like 2019-07")
    return f"{found[1]}-{int(found[2]):02d}"


class YearOptions(Settings):
    group = Group.QUESTION

    years: Annotated[tuple[int | str, ...], BeforeValidator(_years)] = option(
        (LAST,),
        "LIST|all",
        "Years to rate, such as 1997,2010-2019 or 2004/05, by the year in which the total "
        "starts. all also "
        "ranks them; last is the last complete one and any that is under way.",
        main=(2, "Years"),
    )
    through: Annotated[str, BeforeValidator(str), AfterValidator(_month)] | None = option(
        None, "YYYY-MM", "Use the records up to this month only, as if the year were under way."
    )
    normal: Choice[Literal["auto", "map"]] = option(
        "auto",
        "auto|map",
        "What totals are divided by: each gauge's or cell's own mean, or the atlas's mean map.",
    )
    bands: bool = option(False, "", "Also map the ends of the confidence bands.")
    reach: Reach | None = option(
        None,
        "KM|all",
        "How far from a gauge of that year a year is mapped. From their spacing if not given.",
    )
    crs: Any = GridOptions.model_fields["crs"]


class ObservedSettings(
    RunOptions,
    PrintOptions,
    ZoneOptions,
    BackgroundOptions,
    ScreeningOptions,
    OpeningOptions,
    RecordOptions,
    YearOptions,
):
    @property
    def last_month(self) -> int | None:
        """`through`, counted from January of year 0."""
        return 12 * int(self.through[:4]) + int(self.through[5:]) - 1 if self.through else None
