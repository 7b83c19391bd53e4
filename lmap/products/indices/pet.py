"""Potential evapotranspiration (PET), in mm a month.

Series are (month, place), `latitude` is (place,) in degrees, and `months` are counted from January
of year 0. The sun's course is that of Allen and others, "Crop evapotranspiration" (FAO-56, 1998).
PET has the precision of the temperatures.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from lmap.core.feedback import warn
from lmap.core.language import phrase
from lmap.core.variables import PET, TMAX, TMEAN, TMIN, Variable
from lmap.lmoments.samples import count_known, precision_of
from lmap.products.indices.fitting import Stored
from lmap.types import Array

_SOLAR_CONSTANT = 0.0820  # MJ per m² and minute
_MM_PER_MJ = 0.408  # of water evaporated, per m²
# Thornthwaite divides by the heat index, which is nought where no month thaws on average. This is
# the index of a place with one month of 5 °C, and keeps the PET of a rare thaw like the tundra's.
_LEAST_HEAT_INDEX = 1.0
_MOST_CREDIBLE_MM = 400  # in a month, or 13 mm a day


@dataclass(frozen=True, eq=False)
class _Sun:
    """At mid-month. Arrays are (day, place), for each day of the year that is a month's middle.

    `middle_day` says which of those days each month has, and `days` is each month's length.
    """

    radiation: Array  # at the top of the atmosphere, in MJ per m² and day
    daylight: Array  # in hours
    middle_day: Array
    days: Array

    @classmethod
    def of(cls, latitude: Array, months: range) -> "_Sun":
        """FAO-56's equations 21 to 25 and 34, on the 15th, or the 14th of a month of 28 days."""
        month = (np.array(months) - 12 * 1970).astype("datetime64[M]")
        first_day = month.astype("datetime64[D]")
        days = ((month + np.timedelta64(1, "M")).astype("datetime64[D]") - first_day).astype(int)
        days_before = (first_day - month.astype("datetime64[Y]")).astype(int)
        middle = days_before + np.where(days == 28, 14, 15)
        day_of_year, middle_day = np.unique(middle, return_inverse=True)

        season = 2 * np.pi * day_of_year[:, None] / 365
        nearness = 1 + 0.033 * np.cos(season)
        declination = 0.409 * np.sin(season - 1.39)
        phi, parallel = np.unique(np.radians(latitude), return_inverse=True)
        # Beyond -1 the sun never sets, and beyond 1 it never rises.
        sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
        height = sunset * np.sin(phi) * np.sin(declination)
        height += np.cos(phi) * np.cos(declination) * np.sin(sunset)
        radiation = 24 * 60 / np.pi * _SOLAR_CONSTANT * nearness * height
        daylight = 24 / np.pi * sunset
        return cls(radiation[:, parallel], daylight[:, parallel], middle_day, days[:, None])

    def over_months(self, daily: Array, like: Array) -> Array:
        """Sums (month, place) of a `daily` quantity (day, place), as precise as `like` is."""
        dtype = precision_of(like)
        sums = daily.astype(dtype)[self.middle_day]
        sums *= self.days.astype(dtype)
        return np.asarray(sums)


def hargreaves(tmax: Array, tmin: Array, latitude: Array, months: range) -> Array:
    """days x 0.0023 x 0.408 Ra (T + 17.8) sqrt(Tmax - Tmin), with T = (Tmax + Tmin) / 2.

    Hargreaves and Samani (1985). It is 0 below -17.8 °C, and NaN where Tmin is above Tmax.
    """
    sun = _Sun.of(latitude, months)
    radiation_mm = sun.over_months(_MM_PER_MJ * sun.radiation, like=tmax)
    warmth = np.maximum((tmax + tmin) / 2 + 17.8, 0)
    with np.errstate(invalid="ignore"):
        return np.asarray(0.0023 * radiation_mm * warmth * np.sqrt(tmax - tmin))


def monthly_normals(series: Array) -> Array:
    """(12, place) means of a series over whole years; NaN for a month that is never known."""
    by_year = series.reshape(len(series) // 12, 12, series.shape[-1])
    years = count_known(by_year)
    add_up = np.sum if (years == len(by_year)).all() else np.nansum  # which is slower
    return np.asarray(add_up(by_year, axis=0, dtype=float) / np.where(years, years, np.nan))


def heat_index(tmean: Array) -> Array:
    """Thornthwaite's I = sum((T / 5)^1.514), over the twelve monthly normals T above 0 °C.

    `tmean` covers whole years. The index is (place,), and NaN if a calendar month is never known.
    """
    index = ((np.maximum(monthly_normals(tmean), 0) / 5) ** 1.514).sum(axis=0)
    return np.asarray(np.maximum(index, _LEAST_HEAT_INDEX))


def thornthwaite(tmean: Array, heat: Array, latitude: Array, months: range) -> Array:
    """16 (N / 12) (days / 30) (10 T / I)^a, with N the hours of daylight and I the `heat` index.

    Thornthwaite (1948), as Vicente-Serrano and others (2010) use it. It is 0 below 0 °C.
    """
    sun = _Sun.of(latitude, months)
    exponent = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 1.792e-2 * heat + 0.49239
    standard_months = sun.over_months(sun.daylight / 12 / 30, like=tmean)
    dtype = standard_months.dtype
    warmth = np.maximum(tmean, 0) * (10 / heat).astype(dtype)
    return np.asarray(16 * standard_months * warmth ** exponent.astype(dtype))


@dataclass(frozen=True, eq=False)
class Weather:
    """The `series` of some places by the name of their variable, over whole years of `months`."""

    series: Mapping[str, Array]
    latitude: Array
    months: range

    def __contains__(self, variable: Variable) -> bool:
        return variable.name in self.series

    def __getitem__(self, variable: Variable) -> Array:
        """All NaN if the variable is absent."""
        if variable in self:
            return self.series[variable.name]
        return np.broadcast_to(np.float32(np.nan), (len(self.months), len(self.latitude)))


@dataclass(frozen=True)
class PetMethod(ABC):
    """A way to get PET. Any one of the sets of variables in `inputs` is enough for it.

    What it learns of each place in the calibration years is `STORED` with the fit, so that a
    later month gets the same PET whatever other months are given with it.
    """

    name: str
    title: str = field(repr=False)
    inputs: tuple[tuple[Variable, ...], ...] = field(repr=False)

    STORED: ClassVar[Mapping[str, Stored]] = {}
    needs_latitude: ClassVar[bool] = True

    @property
    def variables(self) -> list[Variable]:
        return list(dict.fromkeys(variable for inputs in self.inputs for variable in inputs))

    @property
    def needs(self) -> str:
        """Its inputs, for a message."""
        return ", or ".join(
            " and ".join(variable.title for variable in inputs) for inputs in self.inputs
        )

    def has_inputs(self, weather: Weather) -> Array:
        """Which (month, place) have enough for it."""
        complete = [
            np.all([np.isfinite(weather[variable]) for variable in inputs], axis=0)
            for inputs in self.inputs
        ]
        return np.asarray(np.any(complete, axis=0))

    def calibrate(self, weather: Weather, months: slice) -> dict[str, Array]:
        """The (place,) arrays that are `STORED`, from these months of the weather."""
        return {}

    def check(self, most_mm: float) -> None:  # noqa: B027 (most methods have no doubt)
        """Warn if the greatest monthly PET of a run shows that the method does not suit."""

    @abstractmethod
    def compute(self, weather: Weather, constants: Mapping[str, Array]) -> Array:
        """PET (month, place), with the `constants` that `calibrate` gave."""


class _Hargreaves(PetMethod):
    def compute(self, weather: Weather, constants: Mapping[str, Array]) -> Array:
        return hargreaves(weather[TMAX], weather[TMIN], weather.latitude, weather.months)


class _Thornthwaite(PetMethod):
    """A place's mean temperature is the one given, or (Tmax + Tmin) / 2 if that has more months.

    The two differ by up to a degree, so one place never mixes them.
    """

    STORED: ClassVar[Mapping[str, Stored]] = {
        "heat_index": Stored("f8", {"long_name": "Thornthwaite's heat index"}),
        "from_extremes": Stored("u1", {"long_name": "1 if the mean is (Tmax + Tmin) / 2"}),
    }

    @staticmethod
    def _mean_temperature(weather: Weather, from_extremes: Array) -> Array:
        if not from_extremes.any():
            return weather[TMEAN]
        return np.where(from_extremes, (weather[TMAX] + weather[TMIN]) / 2, weather[TMEAN])

    def calibrate(self, weather: Weather, months: slice) -> dict[str, Array]:
        from_extremes = np.zeros(len(weather.latitude), bool)
        if TMAX in weather and TMIN in weather:
            with_extremes = count_known(weather[TMAX][months] + weather[TMIN][months])
            from_extremes = with_extremes > count_known(weather[TMEAN][months])
        tmean = self._mean_temperature(weather, from_extremes)[months]
        return {"heat_index": heat_index(tmean), "from_extremes": from_extremes}

    def check(self, most_mm: float) -> None:
        if most_mm > _MOST_CREDIBLE_MM:
            warn(
                f"{self.title} reaches {most_mm:,.0f} mm in a month. The formula exaggerates in "
                "very hot months; prefer --pet hargreaves, or a file of PET."
            )

    def compute(self, weather: Weather, constants: Mapping[str, Array]) -> Array:
        tmean = self._mean_temperature(weather, constants["from_extremes"])
        return thornthwaite(tmean, constants["heat_index"], weather.latitude, weather.months)


class _Given(PetMethod):
    needs_latitude = False

    def compute(self, weather: Weather, constants: Mapping[str, Array]) -> Array:
        return weather[PET]


HARGREAVES = _Hargreaves("hargreaves", phrase("PET by Hargreaves"), ((TMAX, TMIN),))
THORNTHWAITE = _Thornthwaite(
    "thornthwaite", phrase("PET by Thornthwaite"), ((TMEAN,), (TMAX, TMIN))
)
GIVEN = _Given("given", phrase("PET as given"), ((PET,),))
PET_METHODS = {method.name: method for method in (HARGREAVES, THORNTHWAITE, GIVEN)}
