"""Options for reading records and choosing among them."""

from typing import Any

from pydantic import field_validator

from lmap.settings.base import Settings, option

Box = tuple[float, float, float, float]


class InputOptions(Settings):
    bbox: Box | None = option(
        None, "W S E N", "Keep the stations and cells inside this box, in degrees.", nargs=4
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
                raise ValueError("the order is west south east north, with -90 <= S < N <= 90")
            if west == east or not (-180 <= west <= 360 and -180 <= east <= 360):
                raise ValueError("west and east must differ and lie between -180 and 360")
            if west > east and (east - west) % 360 > 180:
                raise ValueError("west must come before east, unless the box spans longitude 180")
        return box


class RecordOptions(InputOptions):
    stations: Any = option(
        None, "FILE", "Station coordinates, when the records have none.", path=True
    )
    period: tuple[int, int] | None = option(
        None, "Y1 Y2", "First and last year to use; all if not given.", nargs=2
    )

    @field_validator("period")
    @classmethod
    def _runs_forward(cls, period: tuple[int, int] | None) -> tuple[int, int] | None:
        if period and period[0] > period[1]:
            raise ValueError("the first year must not come after the last")
        return period


class LengthOptions(Settings):
    min_years: int = option(15, "N", "Complete years that a station needs.", ge=5)
