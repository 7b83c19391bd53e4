"""What precipitation cannot be, and what it seldom is: the same for gauges, cubes and rasters."""

import numpy as np

from lmap.core.feedback import warn
from lmap.errors import LmapError
from lmap.types import Array

# Models, packed files and spreadsheets give amounts just below zero for no rain.
NOISE_MM = -0.01
# The most ever measured: at Foc-Foc, La Réunion, in 1966, and at Cherrapunji in 1860-61.
MOST_MM = {"day": 1825.0, "month": 9300.0, "year": 26470.0}
# Few places have a mean outside these.
DRIEST_MM, WETTEST_MM = 30.0, 6000.0


def without_noise(mm: Array) -> Array:
    """
    >>> without_noise(np.array([-1e-13, -5, 2]))
    array([ 0., -5.,  2.])
    """
    return np.where((mm < 0) & (mm >= NOISE_MM), 0, mm)


def impossible(mm: Array, step: str = "month") -> Array:
    """Which totals of a day, month or year are negative, or above the world record."""
    return np.asarray((mm < NOISE_MM) | (mm > MOST_MM[step]))


def check_yearly(
    mm: float, name: str, unit: str, remedy: str, *, given: bool = False, most: float = 0
) -> bool:
    """Refuse a source whose mean of `mm` a year no place has, and warn of one that few have.

    `unit` is what it was read as, and `remedy` a sentence that says how to change that. A unit
    that the user has `given` is not doubted, only refused. `most` lowers the limit for a mean
    of many years. Returns whether it warned.
    """
    shown = f"{mm:,.0f}" if mm >= 100 else f"{mm:.2g}"
    found = f"Read as {unit}, {name} has {shown} mm a year"
    if mm > (most or MOST_MM["year"]):
        raise LmapError(f"{found}, and is wetter than anywhere on Earth. {remedy}")
    if doubtful := not given and (mm < DRIEST_MM or mm > WETTEST_MM):
        warn(f"{found}, which few places have. {remedy}")
    return doubtful
