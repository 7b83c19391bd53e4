"""Options for reading records and choosing among them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from lmap.settings.base import Choice, Group, Settings, YearSpan, as_list, option
from lmap.settings.run import RunOptions

Box = tuple[float, float, float, float]
_ROLES = (
    "station", "name", "date", "year", "month", "day", "precipitation", "lon", "lat", "elevation",
    "tmax", "tmin", "tmean", "pet",
)  # fmt: skip


class InputOptions(Settings):
    group = Group.RECORDS

    bbox: Box | None = option(
        None,
        "W S E N",
        "Keep the stations and cells inside this box, in degrees.",
        nargs=4,
        main=(4, "Extent"),
    )
    variable: str | None = option(
        None, "NAME", "What to read from a NetCDF with several variables."
    )

    @field_validator("bbox")
    @classmethod
    def _is_a_box(cls, box: Box | None) -> Box | None:
        if box is not None:
            west, south, east, north = box
            if not -90 <= south < north <= 90:
                raise ValueError("give west south east north in degrees, with -90 <= S < N <= 90")
            if west == east or not (-180 <= west <= 360 and -180 <= east <= 360):
                raise ValueError("west and east must differ and lie between -180 and 360")
            if west > east and (east - west) % 360 > 180:
                raise ValueError("west must come before east, unless the box spans longitude 180")
        return box


class RecordOptions(InputOptions):
    group = Group.RECORDS

    stations: Any = option(
        None,
        "FILE",
        "Station coordinates, when the records have none.",
        path=True,
        main=(3, "Stations, if the records have no coordinates"),
    )
    period: YearSpan | None = option(
        None,
        "Y1 Y2",
        "First and last year to use; all if not given.",
        nargs=2,
        main=(6, "First and last year"),
    )
    layout: Path | None = option(
        None, "FILE.toml", "A description, in TOML, of how to read the records.", path=True
    )
    stations_crs: Any = option(
        None, "CRS", "System of the stations' coordinates, such as EPSG:32719; else degrees."
    )
    units: str | None = option(
        None,
        "UNIT",
        "Unit of the records, such as inches, 0.1mm or mm/day; else as they say, or mm.",
        main=(7, "Unit of the records"),
    )
    missing: tuple[str, ...] | None = option(
        None, "A,B", "Codes that mean no value, such as 999.9, or none. Blanks and -9999 always do."
    )
    trace: tuple[str, ...] | None = option(
        None, "A,B", "Codes that mean a trace, such as -1 or 8888. A trace counts as 0."
    )
    blank: Choice[Literal["missing", "dry"]] | None = option(
        None, "missing|dry", "What a blank cell of rain means; missing if not given."
    )
    missing_days: int = option(
        0, "N", "Days that a month may lack; each is taken as the mean of the others.", ge=0, le=10
    )
    columns: dict[str, str] | None = option(
        None,
        "ROLE=HEADING,...",
        f"Columns that lmap does not recognise, by heading or number. Roles: {', '.join(_ROLES)}.",
    )
    date_order: Choice[Literal["dmy", "mdy", "ymd"]] | None = option(
        None, "dmy|mdy|ymd", "Order of day, month and year, where the dates leave it open."
    )
    decimal: Choice[Literal["point", "comma"]] | None = option(
        None, "point|comma", "The decimal mark, where numbers like 1.234 leave it open."
    )
    water_year: Choice[Literal["start", "end", "calendar"]] | None = option(
        None,
        "start|end|calendar",
        "For month columns such as Oct to Sep: the year is that of the first, the last, or all.",
    )
    duplicates: Choice[Literal["refuse", "first", "last", "missing"]] = option(
        "refuse", "refuse|first|last|missing", "What to do with different values for one date."
    )

    @field_validator("missing", "trace", mode="before")
    @classmethod
    def _lists_codes(cls, codes: Any) -> list[str]:
        return [str(code).strip() for code in as_list(codes)]

    @field_validator("columns", mode="before")
    @classmethod
    def _names_roles(cls, given: Any) -> dict[str, str]:
        if isinstance(given, Mapping):
            pairs = list(given.items())
        else:
            pairs = [str(item).partition("=")[::2] for item in as_list(given)]
        found = {str(role).strip().lower(): str(heading).strip() for role, heading in pairs}
        if not (set(found) <= set(_ROLES) and all(found.values())):
            raise ValueError(f"write ROLE=HEADING, with a role among {', '.join(_ROLES)}")
        if len(set(found.values())) < len(pairs):
            raise ValueError("name each role and each column once")
        return found


class LengthOptions(Settings):
    group = Group.SCREENING

    min_years: int = option(15, "N", "Complete years that a station needs.", ge=5)


class FileOptions(Settings):
    group = Group.RUNNING

    out: Path | None = option(None, "FILE", "CSV file to write.", main=(1, "Monthly table"))
    overwrite: bool = option(False, "", "Replace what exists there.")
    quiet: bool = option(False, "", "Print warnings and errors only.")


class RecordsSettings(FileOptions, RecordOptions):
    group = Group.RUNNING

    report: Path | None = option(
        None,
        "DIR",
        "Folder for a page that shows what was understood, and the stations as a layer.",
        main=(2, "Folder for the report and the stations"),
    )
    draft: Path | None = option(
        None, "FILE.toml", "Write lmap's guesses at a --layout to this file, and try them."
    )

    @model_validator(mode="after")
    def _has_one_layout(self) -> Self:
        if self.draft and self.layout:
            raise ValueError("--draft writes a new layout. Give it or --layout, not both.")
        return self


class ReportSettings(RunOptions, RecordOptions):
    """What the folder of `lmap records --report` is written with: its `out` is that folder."""
