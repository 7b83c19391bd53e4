"""What is to be read of a cube, and what its messages call each choice."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol

from lmap.rasters.grid import Box


class CubeSelection(Protocol):
    """A command's settings, or a `Selection`."""

    bbox: Box | None
    boundary: Any
    crs: Any
    period: tuple[int, int] | None
    units: str | None
    variable: str | None


@dataclass
class Selection:
    """What is read of a cube, where no command's settings say it as they are.

    `units` and `variable`, its name in the file, are those of the quantity that is being read.
    The fields that end in `_name` are what messages call the box, the period and the unit. A
    grid with a rotated pole is read only for a caller that resamples it, as few GIS can show one.
    """

    bbox: Box | None
    crs: Any
    units: str | None
    variable: str | None
    boundary: Any = None
    period: tuple[int, int] | None = None
    _: KW_ONLY
    box_name: str = "--bbox"
    period_name: str = "--period"
    units_name: str = "--units"
    allows_rotated_pole: bool = False

    @classmethod
    def of(cls, options: CubeSelection) -> "Selection":
        if isinstance(options, Selection):
            return options
        return cls(
            bbox=options.bbox,
            crs=options.crs,
            units=options.units,
            variable=options.variable,
            boundary=options.boundary,
            period=options.period,
        )
