"""What records may hold. Each variable is declared once, for the readers of tables and of cubes."""

from dataclasses import dataclass

from lmap.core.plausible import MOST_MM


@dataclass(frozen=True)
class Variable:
    """A monthly quantity. `name` is its key in a records dataset, and `unit` is lmap's own.

    The days of a month are summed if it `is_summed`, and otherwise averaged. A monthly value
    outside `limits` cannot be true.
    """

    name: str
    title: str
    unit: str
    is_summed: bool
    limits: tuple[float, float]


PRECIPITATION = Variable("precipitation", "precipitation", "mm", True, (0, MOST_MM["month"]))
PET = Variable("pet", "potential evapotranspiration", "mm", True, (0, 700))
TMAX = Variable("tmax", "maximum temperature", "degC", False, (-80, 55))
TMIN = Variable("tmin", "minimum temperature", "degC", False, (-85, 45))
TMEAN = Variable("tmean", "mean temperature", "degC", False, (-80, 48))
TEMPERATURES = (TMAX, TMIN, TMEAN)
