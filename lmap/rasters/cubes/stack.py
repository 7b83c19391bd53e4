"""The time steps of one gridded file or array, not yet read."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from lmap.errors import LmapError
from lmap.rasters.grid import Grid
from lmap.rasters.reader.products import Product, StatedUnits
from lmap.types import Array


class OtherVariable(LmapError):
    """A file without the variable that is wanted. Among files that have it, it is skipped."""


@dataclass(frozen=True, eq=False)
class Stack:
    """`dates` is (steps, 3): year, month and day. `minutes`, if known, are the times of day.

    `read` takes slices of steps, rows and columns, and gives floats with NaN for no value.
    `chunks` is the size of what is stored together. If the stack `ends_early`, its last day
    lacks its last hour.
    """

    name: str
    grid: Grid
    dates: Array
    calendar: str
    units: StatedUnits
    chunks: tuple[int, int, int]
    is_double: bool
    read: Callable[[slice, slice, slice], Array]
    _: KW_ONLY
    product: Product | None = None
    minutes: Array | None = None
    ends_early: bool = False
