"""What records may hold. Each variable is declared once, for the readers of tables and of cubes."""

import re
from dataclasses import dataclass

import numpy as np

from lmap.core.plausible import MOST_MM
from lmap.errors import LmapError
from lmap.types import Array


@dataclass(frozen=True)
class Variable:
    """A monthly quantity. `name` is its key in a records dataset, and `unit` is lmap's own.

    The days of a month are summed if it `is_summed`, and otherwise averaged. A monthly value
    outside `limits` cannot be true, nor a daily one outside `daily_limits`. `aliases` are its
    names in files, the best first, in lower case and without punctuation.
    """

    name: str
    title: str
    unit: str
    is_summed: bool
    limits: tuple[float, float]
    daily_limits: tuple[float, float]
    aliases: tuple[str, ...] = ()


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# The records of air temperature are -89.2 °C, at Vostok, and 56.7 °C, in Death Valley.
_ANY_DAY = (-90.0, 60.0)

PRECIPITATION = Variable(
    "precipitation", "precipitation", "mm", True, (0, MOST_MM["month"]), (0, MOST_MM["day"])
)
PET = Variable(
    "pet",
    "potential evapotranspiration",
    "mm",
    True,
    (0, 700),
    (-2, 40),  # Penman-Monteith gives a little less than nothing on days of dew
    _names(
        "pet etp eto et0 etref pev potentialevapotranspiration referenceevapotranspiration "
        "et0faoevapotranspiration evapotranspiracionpotencial evapotranspiracaopotencial"
    ),
)
TMAX = Variable(
    "tmax",
    "maximum temperature",
    "degC",
    False,
    (-80, 55),
    _ANY_DAY,
    _names("tmax tasmax tx tmx tmmx tmaxm t2mmax maxt maxtp tmaxima mx2t"),
)
TMIN = Variable(
    "tmin",
    "minimum temperature",
    "degC",
    False,
    (-85, 45),
    _ANY_DAY,
    _names("tmin tasmin tn tmn tmmn tminm t2mmin mint mintp tminima mn2t"),
)
TMEAN = Variable(
    "tmean",
    "mean temperature",
    "degC",
    False,
    (-80, 48),
    _ANY_DAY,
    _names("tmean tavg tmed tmedia tas tg tm tmm t2m tmp meant temp temperature temperatura"),
)
TEMPERATURES = (TMAX, TMIN, TMEAN)
VARIABLES = {variable.name: variable for variable in (PRECIPITATION, *TEMPERATURES, PET)}


@dataclass(frozen=True)
class TemperatureUnit:
    """°C = `scale` x value + `offset`."""

    name: str
    scale: float
    offset: float

    def to_celsius(self, values: Array) -> Array:
        return values * self.scale + self.offset


CELSIUS = TemperatureUnit("°C", 1.0, 0.0)
FAHRENHEIT = TemperatureUnit("°F", 5 / 9, -160 / 9)
KELVIN = TemperatureUnit("K", 1.0, -273.15)
_SCALES = {
    **dict.fromkeys(("c", "celsius", "celcius", "centigrade", "centigrados"), CELSIUS),
    **dict.fromkeys(("f", "fahrenheit"), FAHRENHEIT),
    **dict.fromkeys(("k", "kelvin", "kelvins"), KELVIN),
}
_TENTHS = re.compile(r"0[.,]1|1/10|tenths?( of)?( an?)?|[x*] ?10|/ ?10")
_DEGREES = re.compile(r"[°º˚]|deg(rees?)?|grados|graus|[\s_.*]")


def parse_temperature_unit(text: str) -> TemperatureUnit | None:
    """None if `text` is no unit of temperature. Tenths alone are tenths of a °C.

    >>> [parse_temperature_unit(text).name for text in ("degrees_C", "0.1 K", "tenths", "°F")]
    ['°C', 'tenths of a K', 'tenths of a °C', '°F']
    """
    text = text.lower().replace("℃", "c").replace("℉", "f")
    text, tenths = _TENTHS.subn("", text)
    scale = _DEGREES.sub("", text)
    unit = CELSIUS if tenths and not scale else _SCALES.get(scale)
    if unit is None or not tenths:
        return unit
    return TemperatureUnit(f"tenths of a {unit.name}", unit.scale / 10, unit.offset)


def impossible_values(values: Array, variable: Variable, *, daily: bool = False) -> Array:
    """Which values, in lmap's own unit, lie outside the variable's limits. NaN does not."""
    lowest, highest = variable.daily_limits if daily else variable.limits
    return np.asarray((values < lowest) | (values > highest))


def _likely_unit(written: Array) -> str:
    """The unit that the size of some temperatures suggests, as an option would name it."""
    low, middle, high = np.percentile(written, [2, 50, 98])
    if 2000 < middle < 3300:
        return "0.1K"
    if low > 200 and high < 330 and ((written % 1).any() or high - low < 60):
        return "K"
    if low > -90 and high < 130:
        return "C" if high < 50 else "F"
    return "0.1C"


def check_temperatures(
    written: Array, unit: TemperatureUnit, variable: Variable, name: str, option: str
) -> None:
    """Refuse a source if more than one value in twenty is impossible in the unit it was read in.

    `written` are its values before conversion, or a sample of them, and `option` is the flag
    with which the user gives the unit. Fewer impossible values are slips, for the caller to drop.
    """
    written = written[np.isfinite(written)]
    celsius = unit.to_celsius(written)
    impossible = impossible_values(celsius, variable)
    if 20 * impossible.sum() <= len(written) or impossible.sum() < min(3, len(written)):
        return
    extreme = np.median(celsius[impossible])
    raise LmapError(
        f"Read as {unit.name}, {name} has a {variable.title} of about {extreme:,.0f} °C in "
        f"{impossible.mean():.0%} of its values, which no place has. Give its unit with {option}: "
        f"C, F, K or 0.1C. The values look like {_likely_unit(written)}."
    )
