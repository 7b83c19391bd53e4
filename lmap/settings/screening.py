"""Options of screening."""

from typing import Literal

from pydantic import field_validator

from lmap.settings.base import Choice, Group, option
from lmap.settings.records import LengthOptions, RecordOptions
from lmap.settings.run import RunOptions


class ScreeningOptions(LengthOptions):
    group = Group.SCREENING

    min_complete: float = option(
        0,
        "PERCENT",
        "Months that a station needs between its first and its last; 0.8 also means 80.",
        ge=0,
        le=100,
    )
    drop_suspect: bool = option(
        False,
        "",
        "Treat outlying months and doubtful years of zeros as missing.",
        main=(6, "Drop suspect values"),
    )
    false_zeros: Choice[Literal["auto", "drop", "keep"]] = option(
        "auto",
        "auto|drop|keep",
        "Zeros that the other gauges contradict. auto drops them, unless a paper's method is "
        "named.",
    )
    homogenise: bool = option(False, "", "Scale the years before an SNHT break to those after it.")
    infill: bool = option(False, "", "Fill short gaps from neighbours, by the normal-ratio method.")
    infill_distance: float = option(50, "KM", "Farthest neighbour for --infill.", gt=0)
    infill_elevation: float = option(
        500, "METRES", "Largest difference in elevation for --infill.", ge=0
    )
    infill_gap: int = option(6, "MONTHS", "Longest gap that --infill fills.", ge=1)

    @field_validator("min_complete")
    @classmethod
    def _as_percent(cls, value: float) -> float:
        return 100 * value if value <= 1 else value

    @property
    def follows_a_paper(self) -> bool:
        """Whether the user named a method, which then takes the records as they are."""
        return False

    @property
    def drops_false_zeros(self) -> bool:
        if self.false_zeros == "auto":
            return not self.follows_a_paper
        return self.false_zeros == "drop"


class ScreenSettings(RunOptions, ScreeningOptions, RecordOptions):
    @property
    def drops_false_zeros(self) -> bool:
        """`lmap screen` mends on request only."""
        return self.false_zeros == "drop"
