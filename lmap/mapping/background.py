"""A gridded product, such as CHIRPS or ERA5, that fills in between gauges.

The product's anomaly x serves as drift, with one slope b for all years: the gauges' y - b x is
kriged, and b x is added back at each place. The slope minimises the error at left-out gauges,
b = sum(rx ry) / sum(rx^2), where rx and ry are the leave-one-out residuals of x and of y.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lmap.core.feedback import count, note, warn
from lmap.core.language import Words
from lmap.core.windows import Window, month_name, window_totals
from lmap.mapping.field import KrigedField, Predictive
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.read import IN_MEMORY_BYTES, read_cube
from lmap.rasters.cubes.scratch import Scratch
from lmap.rasters.cubes.selection import Selection
from lmap.rasters.grid import Grid
from lmap.surfaces.base import Points
from lmap.types import Array

_LEAST_YEARS = 10  # behind a cell's normal, and behind the test
_MOST_YEARS = 30  # the latest, in the test
_LEAST_GAUGES = 5
_LEAST_GAIN = 0.01  # of the root mean square error
_SIGNIFICANT = 2.0  # standard errors of the yearly gains


@dataclass(frozen=True, eq=False)
class Anomalies:
    """The product's anomaly in the same months of each year. `layers` has one for each year."""

    first_year: int
    layers: Cube

    def at(self, lon: Array, lat: Array, years: range) -> Array:
        """(years, places), NaN where the product has none."""
        steps = range(years.start - self.first_year, years.stop - self.first_year)
        return self.layers.at(lon, lat, steps)


@dataclass(frozen=True)
class Gain:
    """The root mean square error at left-out gauges over past `years`, without it and with it.

    `lack` says why the product could not be tried, if it could not.
    """

    alone: float = np.nan
    together: float = np.nan
    slope: float = np.nan
    years: int = 0
    is_used: bool = False
    lack: str = ""

    def in_words(self, say: Words) -> str:
        if self.lack:
            return say("The background product could not be used for these months.")
        change = say.percent(100 * (1 - self.together / self.alone))
        if self.is_used:
            return say(
                "The background product fills in between the gauges. Over {n} years it cut the "
                "error at left-out gauges by {change}.",
                n=self.years,
                change=change,
            )
        return say(
            "The background product is not used: over {n} years it did not clearly cut the error "
            "at left-out gauges.",
            n=self.years,
        )

    def report(self, what: str) -> None:
        """Tell the terminal. `what` names the map."""
        if self.lack:
            warn(f"--background is not used for {what}: {self.lack}.")
        else:
            note(f"{what}: {self.in_words(Words())}")

    def columns(self, factor: float = 1.0) -> dict[str, Any]:
        """For a table of scores, whose unit is `factor` times the field's."""
        return {
            "background_used": self.is_used,
            "background_years": self.years,
            "background_slope": self.slope,
            "rmse_without_background": factor * self.alone,
            "rmse_with_background": factor * self.together,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class FilledField(KrigedField):
    """The gauges' own field, except where the product has a value.

    `residual` is of the gauges that `have` one, on the field's scale.
    """

    residual: KrigedField
    have: Array
    slope: float
    anomalies: Anomalies
    year: int

    def _drift(self, lon: Array, lat: Array) -> Array:
        return self.slope * self.anomalies.at(lon, lat, range(self.year, self.year + 1))[0]

    def estimate(self, points: Points) -> Array:
        return self.at(points).median

    def at(self, points: Points) -> Predictive:
        drift = self._drift(*points.locate())
        residual = self.residual.at(points)
        filled = Predictive(residual.centre + drift, residual.deviation, self.scale)
        is_bare = np.isnan(drift)
        if not is_bare.any():
            return filled
        alone = super().at(points)
        centre = np.where(is_bare, alone.centre, filled.centre)
        return Predictive(centre, np.where(is_bare, alone.deviation, filled.deviation), self.scale)

    @cached_property
    def left_out(self) -> Predictive:
        alone = KrigedField(self.kriging, self.scale, self.widening).left_out
        centre = alone.centre.copy()
        deviation = alone.deviation.copy()
        drift = self._drift(self.kriging.lon[self.have], self.kriging.lat[self.have])
        centre[self.have] = self.residual.left_out.centre + drift
        deviation[self.have] = self.residual.left_out.deviation
        return Predictive(centre, deviation, self.scale)


def _tested(field: KrigedField, history: Array, anomalies: Array) -> Gain:
    """Leave each of the field's gauges out in past years. Both arrays are (years, gauges)."""
    kriging = field.kriging
    years: list[tuple[Array, Array, Array]] = []  # the values, and the residuals of them and of x
    for values, drift in zip(history[::-1], anomalies[::-1], strict=True):
        have = np.isfinite(values + drift)
        if have.sum() < _LEAST_GAUGES or len(years) == _MOST_YEARS:
            continue
        gauges = Points.at(kriging.lon[have], kriging.lat[have])
        scaled = field.scale.forward(values[have])
        system = kriging.refitted(gauges, scaled, kriging.years[have]).system
        years.append(
            (scaled, system.left_out_residuals(scaled), system.left_out_residuals(drift[have]))
        )
    if len(years) < _LEAST_YEARS:
        return Gain(lack=f"it shares only {count(len(years), 'year')} with {_LEAST_GAUGES} gauges")
    covariance = sum(misses @ drift for _, misses, drift in years)
    variance = sum(drift @ drift for _, _, drift in years)
    slope = max(covariance / max(variance, 1e-12), 0.0)

    def square_errors(slope: float) -> Array:
        """The mean of each year, in the values' own unit."""
        inverse = field.scale.inverse
        errors = (inverse(y - misses + slope * drift) - inverse(y) for y, misses, drift in years)
        return np.array([np.mean(error**2) for error in errors])

    alone = square_errors(0)
    together = square_errors(slope)
    gains = alone - together
    is_clear = gains.mean() > _SIGNIFICANT * gains.std(ddof=1) / np.sqrt(len(gains))
    gain = Gain(np.sqrt(alone.mean()), np.sqrt(together.mean()), slope, len(years))
    return replace(gain, is_used=bool(is_clear and gain.together < (1 - _LEAST_GAIN) * gain.alone))


@dataclass(frozen=True, eq=False)
class Background:
    """A cube of rain, of which only the months up to `last_month` are used, if that is given."""

    cube: Cube
    last_month: int | None = None

    @classmethod
    def read(cls, source: Any, grid: Grid, last_month: int | None = None) -> "Background":
        selection = Selection(grid.lon_lat_bounds(), None, None, None, box_name="The map")
        return cls(read_cube(source, selection, margin=1), last_month)

    def _months_held(self, window: Window, year: int) -> int:
        """How many of the window's first months it has in that year."""
        first = 12 * year + window.start_month - 1
        if first < self.cube.months[0]:
            return 0
        return int(np.clip(self.cube.months[-1] + 1 - first, 0, window.duration))

    @cached_property
    def _anomalies(self) -> dict[tuple[Window, bool], Anomalies]:
        return {}

    def anomalies(self, window: Window, *, standardized: bool) -> Anomalies:
        """The root of each total over its cell's normal; or that root as a standard score."""
        if (window, standardized) in self._anomalies:
            return self._anomalies[window, standardized]
        cube = self.cube
        months, height, width = cube.values.shape
        layers = Scratch((months // 12, height, width), "f4", IN_MEMORY_BYTES)
        for row in range(height):
            monthly = cube.values.series(row).astype(float).T
            if self.last_month is not None:
                monthly[:, max(self.last_month + 1 - cube.span.start, 0) :] = np.nan
            totals = np.ma.masked_invalid(window_totals(monthly, window))
            totals[totals.count(axis=1) < _LEAST_YEARS] = np.ma.masked
            roots = np.ma.sqrt(totals / totals.mean(axis=1, keepdims=True))
            if standardized:
                roots = (roots - roots.mean(axis=1, keepdims=True)) / roots.std(
                    axis=1, keepdims=True
                )
            layers[:, row] = roots.filled(np.nan).T
        by_year = replace(cube, months=range(months // 12), values=layers)
        anomalies = Anomalies(cube.span.start // 12, by_year)
        return self._anomalies.setdefault((window, standardized), anomalies)

    def fill(
        self,
        field: KrigedField,
        window: Window,
        year: int,
        history: Array,
        first_year: int,
        *,
        standardized: bool = False,
    ) -> tuple[KrigedField, Gain]:
        """The field of the `window` that starts in `year`, filled in if past years show a gain.

        `history` is (years, gauges): the values of the field's own gauges from `first_year` on.
        A product that ends early serves for the months that it has, if those are most of them.
        """
        months = self._months_held(window, year)
        if 2 * months <= window.duration:
            first, last = (month_name(self.cube.months[end]) for end in (0, -1))
            return field, Gain(lack=f"it runs from {first} to {last}")
        anomalies = self.anomalies(replace(window, duration=months), standardized=standardized)
        kriging = field.kriging
        past = anomalies.at(kriging.lon, kriging.lat, range(first_year, first_year + len(history)))
        drift = past[year - first_year]
        have = np.isfinite(drift)
        if have.sum() < _LEAST_GAUGES:
            return field, Gain(lack=f"it has a value at only {count(int(have.sum()), 'gauge')}")
        gain = _tested(field, history, past)
        if not gain.is_used:
            return field, gain
        residual = KrigedField.fit(
            Points.at(kriging.lon[have], kriging.lat[have]),
            (kriging.values - gain.slope * drift)[have],
            kriging.years[have],
            variogram=kriging.variogram.family,
        )
        filled = FilledField(
            kriging,
            field.scale,
            residual=residual,
            have=have,
            slope=gain.slope,
            anomalies=anomalies,
            year=year,
        )
        return filled, gain
