"""From monthly series to the index. Gauges and the cells of a cube both come this way."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from lmap.core.threads import cached_property
from lmap.core.variables import PRECIPITATION
from lmap.errors import LmapError
from lmap.products.indices.fitting import IndexFit, running_totals, usually_rainless
from lmap.products.indices.method import IndexMethod
from lmap.products.indices.pet import PetMethod, Weather
from lmap.products.indices.pet_levels import level_of, level_sums
from lmap.settings.indices import BOUND
from lmap.types import Array


@dataclass(frozen=True, eq=False)
class Calibration:
    """All that is learnt from the calibration years, and all that a saved fit holds.

    `fits` are (month, place) by scale, and `pet_constants` are (place,) by name.
    """

    fits: Mapping[int, IndexFit]
    pet_constants: Mapping[str, Array] = field(default_factory=dict)

    def at(self, places: Array) -> "Calibration":
        return Calibration(
            {scale: fit.at(places) for scale, fit in self.fits.items()},
            {name: values[places] for name, values in self.pet_constants.items()},
        )


@dataclass(frozen=True, eq=False)
class ScaleIndex:
    """The index at one scale. Arrays are (year, month, place), and the fit's are (month, place)."""

    totals: Array
    fit: IndexFit
    bound: float

    @cached_property
    def values(self) -> Array:
        return self.fit.score(self.totals, self.bound)

    @cached_property
    def flags(self) -> Array:
        return self.fit.quality_flags(self.totals)

    @cached_property
    def has_no_category(self) -> Array:
        return usually_rainless(self.totals, self.flags)


@dataclass(frozen=True, eq=False)
class IndexSeries:
    """What an index sums: `monthly` (month, place) in mm, from January of `first_year`.

    That is the rain in double precision, or the rain less the `pet` in the precision that they
    have. With a `saved` calibration nothing is fitted.
    """

    method: IndexMethod
    first_year: int
    monthly: Array
    saved: Calibration | None = None
    pet: Array | None = None
    pet_constants: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(
        cls, rain: Array, weather: Weather, method: IndexMethod, saved: Calibration | None = None
    ) -> "IndexSeries":
        first_year = weather.months.start // 12
        if method.pet is None:
            return cls(method, first_year, np.asarray(rain, dtype=float), saved)
        months = method.calibration_months(first_year)
        constants = saved.pet_constants if saved else method.pet.calibrate(weather, months)
        pet = method.pet.compute(weather, constants)
        if not saved:
            constants = {**constants, **level_of(pet[months])}
        return cls(method, first_year, rain - pet, saved, pet, constants)

    def pet_levels(self) -> Array:
        """For `check_levels`. They are all 0 unless there is a saved fit with a PET."""
        if self.saved is None or self.pet is None:
            return np.zeros((2, 2))
        months = self.method.calibration_months(self.first_year)
        return level_sums(self.pet, months, self.saved.pet_constants)

    def at_scale(self, scale: int, bound: float) -> ScaleIndex:
        totals = running_totals(self.monthly, scale)
        if self.saved:
            return ScaleIndex(totals, self.saved.fits[scale], bound)
        return ScaleIndex(totals, self.method.fit(totals, self.first_year, scale), bound)


@dataclass(frozen=True, eq=False)
class PlacesIndex:
    """The index of some places at each of its `scales`. Year 0 of every array is `first_year`."""

    series: IndexSeries
    scales: Mapping[int, ScaleIndex]

    @classmethod
    def of(cls, series: IndexSeries, bound: float) -> "PlacesIndex":
        return cls(series, {scale: series.at_scale(scale, bound) for scale in series.method.scales})

    @property
    def method(self) -> IndexMethod:
        return self.series.method

    @property
    def first_year(self) -> int:
        return self.series.first_year

    @property
    def calibration(self) -> Calibration:
        fits = {scale: index.fit for scale, index in self.scales.items()}
        return Calibration(fits, self.series.pet_constants)

    def position(self, month: int) -> tuple[int, int]:
        """The year and month in the arrays, of a month that is counted from January of year 0."""
        return divmod(month - 12 * self.first_year, 12)


def first_month(records: xr.Dataset) -> int:
    """The January with which they begin, counted from that of year 0."""
    return 12 * int(records["time"].dt.year[0])


def monthly_values(records: xr.Dataset, name: str = PRECIPITATION.name) -> Array:
    """(month, station)."""
    return np.ascontiguousarray(records[name].transpose("time", "station"), dtype=float)


def weather_of(records: xr.Dataset, pet: PetMethod | None) -> Weather:
    """Of the stations: those of the inputs of the `pet` method that the records hold."""
    january = first_month(records)
    names = [variable.name for variable in pet.variables] if pet else []
    series = {name: monthly_values(records, name) for name in names if name in records}
    return Weather(series, records["lat"].values, range(january, january + records.sizes["time"]))


def record_months(records: xr.Dataset, pet: PetMethod | None = None) -> range:
    """From the first to the last month in which a station has rain, and what its `pet` needs."""
    is_known = np.isfinite(monthly_values(records))
    if not is_known.any() and "annual" in records:
        raise LmapError("The records hold only annual totals, and the index needs months.")
    if not is_known.any():
        raise LmapError("The records hold no known month in this area and period.")
    weather = weather_of(records, pet)
    if pet:
        is_known &= pet.has_inputs(weather)
        if not is_known.any():
            raise LmapError(
                f"No station has both its rain and its {pet.needs} in any one month. Give records "
                "of the same years."
            )
    known = np.flatnonzero(is_known.any(axis=1))
    return weather.months[int(known[0]) : int(known[-1]) + 1]


def index_at_gauges(
    records: xr.Dataset, method: IndexMethod, bound: float = BOUND, saved: Calibration | None = None
) -> PlacesIndex:
    """The index of every station of prepared records, in their order. It reports nothing.

    A station that has too few years, or lacks what its PET needs, has NaN.
    """
    weather = weather_of(records, method.pet)
    return PlacesIndex.of(IndexSeries.of(monthly_values(records), weather, method, saved), bound)


def index_of_rain(
    rain: Array, first_year: int, method: IndexMethod, bound: float = BOUND
) -> PlacesIndex:
    """SPI of `rain` (month, place), which covers whole years from January of `first_year`."""
    assert not method.index.subtracts_pet
    return PlacesIndex.of(IndexSeries(method, first_year, np.asarray(rain, dtype=float)), bound)
