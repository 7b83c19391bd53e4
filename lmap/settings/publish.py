"""Options for what is published beside the rasters."""

import os
from collections.abc import Mapping
from itertools import pairwise
from math import isfinite
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from lmap.core.catalogues import ENGLISH, languages, translations
from lmap.settings.base import FOR_PICTURES, Choice, Group, Many, OrNone, as_list, option, refuse
from lmap.settings.grids import BorderOptions

PaperName = Literal["a4", "a3", "a2", "a1", "a0", "letter", "legal", "tabloid"]
PAPERS = {  # in mm
    "a4": (210, 297),
    "a3": (297, 420),
    "a2": (420, 594),
    "a1": (594, 841),
    "a0": (841, 1189),
    "letter": (215.9, 279.4),
    "legal": (215.9, 355.6),
    "tabloid": (279.4, 431.8),
}
_MOST_PIXELS = 80e6
_MOST_BREAKS = 20


def _catalogued(name: str) -> str:
    """The catalogue is read now, so that a fault in it stops the run before the work."""
    for language in languages():
        if language.lower() == name.strip().lower().replace("-", "_"):
            translations(language)
            return language
    raise ValueError(f"it must be {' or '.join(map(repr, languages()))}")


def breaks_key(name: str) -> str:
    return name.strip().lower().replace("_", "-")


def _pairs(value: Any) -> Any:
    """'deficit=20,40 mean=100,500' as well as {"deficit": [20, 40]}."""
    if isinstance(value, str):
        value = value.replace(";", " ").replace(", ", ",").split()
    if not isinstance(value, Mapping | list | tuple):
        return value
    pairs = []
    for item in value.items() if isinstance(value, Mapping) else value:
        try:
            name, numbers = item.split("=") if isinstance(item, str) else item
            breaks = tuple(map(float, as_list(numbers)))
        except (TypeError, ValueError):
            raise ValueError("write a layer or its kind, then numbers: deficit=20,40,60") from None
        rising = all(map(isfinite, breaks)) and all(low < high for low, high in pairwise(breaks))
        if not (rising and 1 <= len(breaks) <= _MOST_BREAKS):
            raise ValueError(f"give 1 to {_MOST_BREAKS} numbers for {name}, each above the last")
        pairs.append((breaks_key(str(name)), breaks))
    return pairs


def _one_line(text: Any) -> Any:
    if not isinstance(text, str | int):
        return text
    return " ".join("".join(c if c >= " " else " " for c in str(text)).split())


Language = Annotated[str, AfterValidator(_catalogued)]
OneLine = Annotated[str, BeforeValidator(_one_line)]
Breaks = Annotated[Any, BeforeValidator(_pairs)]


class PrintOptions(BorderOptions):
    """Of every command that makes maps."""

    group = Group.PUBLISHING

    no_report: bool = option(False, "", "Skip the pictures, and any HTML report and PDF.")
    language: Language = option(
        ENGLISH,
        "|".join(languages()),
        "Language of legends, pictures and any report.",
        main=(8, "Language"),
    )
    title: OrNone[OneLine] = option(
        None, "TEXT", "Title of the maps; it names the place if not given."
    )
    author: OrNone[OneLine] = option(None, "TEXT", "Who publishes the maps, as printed on each.")
    logo: OrNone[Path] = option(
        None, "IMAGE", "A PNG, JPEG or SVG to print on each map.", path=True
    )
    paper: Choice[PaperName] = option("a4", "SIZE", f"Of maps and PDF: {', '.join(PAPERS)}.")
    dpi: int = option(150, "N", "Dots per inch of the maps' pictures.", ge=50, le=1200)
    map_formats: Many[Choice[Literal["png", "svg", "pdf"]]] = option(
        ("png",), "LIST", "Of png, svg, pdf: the files of each map. A PNG is always written."
    )
    classes: Choice[Literal["shared", "fitted", "fixed"]] = option(
        "shared",
        "shared|fitted|fixed",
        "Legend classes: one scale for all maps of a kind, one for each map, or the same in every "
        "atlas.",
    )
    show: Choice[Literal["country", "all"]] = option(
        "country",
        "country|all",
        "What pictures and headline figures cover if the gauges lie in one country. The rasters "
        "keep all their cells.",
    )
    breaks: Breaks = option(
        None, "LAYER=LIST", 'Your own class limits, such as "deficit=20,40,60 mean=250,500,1000".'
    )

    @model_validator(mode="after")
    def _can_be_printed(self) -> Self:
        if self.no_report:
            refuse(self, FOR_PICTURES, "is for the pictures, which --no-report skips")
        width, height = PAPERS[self.paper]
        if self.dpi > (most := int(25.4 * (_MOST_PIXELS / (width * height)) ** 0.5)):
            raise ValueError(
                f"--dpi cannot be {self.dpi} on {self.paper} paper: the pictures would be too "
                f"large to open. Give {most} or less, and --map-formats pdf for sharp lines."
            )
        if self.logo and not os.path.isfile(self.logo):  # noqa: PTH113 (never raises)
            raise ValueError(f"{self.logo}: there is no such file. Check the path of the logo.")
        return self


FOR_MAPS = tuple(
    name for name in PrintOptions.model_fields if name not in ("no_report", "language")
)


class PublishOptions(PrintOptions):
    group = Group.PUBLISHING

    netcdf: bool = option(False, "", "Also write the layers as one CF NetCDF file.")
