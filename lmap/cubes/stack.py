"""What every kind of gridded file has in common."""

from collections.abc import Callable
from dataclasses import dataclass

from lmap.grids.grid import Grid
from lmap.lmoments.special import Array


@dataclass(frozen=True, eq=False)
class Stack:
    """The time steps of one file or array.

    `dates` is (steps, 3): year, month and day. `read` takes slices of steps, rows and columns,
    and gives floats with NaN for no value. `chunks` is the size of what is stored together.
    """

    name: str
    grid: Grid
    dates: Array
    calendar: str
    units: str
    chunks: tuple[int, int, int]
    is_double: bool
    read: Callable[[slice, slice, slice], Array]
