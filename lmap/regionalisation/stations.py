"""What each station's record says for one window, and when in the year its rain falls."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from lmap.core.geodesy import geocentric
from lmap.core.quantities import RATIOS, ZERO
from lmap.core.windows import YEAR, Window
from lmap.lmoments import sample
from lmap.records.totals import totals
from lmap.types import Array

LEAST_TOTALS = 5
# Above this share of rainless totals at any one station, or a tenth of it over all, ratios
# that included the zeros would describe how often it rains rather than how much.
_COMMON_ZEROS = 0.1
_VALUES_AT_ONCE = 1 << 20


def least_totals(min_years: int) -> int:
    """One missing month spoils several long windows, so they may be fewer than the years."""
    return max(LEAST_TOTALS, 2 * min_years // 3)


def _statistics(values: Array, wet_only: bool) -> dict[str, Array]:
    """Of totals on the last axis: the mean, the share of zeros and the ratios."""
    with np.errstate(invalid="ignore", divide="ignore"):
        years = np.isfinite(values).sum(axis=-1)
        l1, l2, *ratios = sample(np.where(values > 0, values, np.nan) if wet_only else values, 5)
        return {
            "mean": np.nansum(values, axis=-1) / years,
            ZERO: (values == 0).sum(axis=-1) / years,
            **dict(zip(RATIOS, [l2 / l1, *ratios], strict=True)),
        }


@dataclass(frozen=True, eq=False)
class Stations:
    """Stations with their totals (station, year) for a window. Arrays run over stations."""

    window: Window
    first_year: int
    wet_only: bool
    id: Array
    name: Array
    lon: Array
    lat: Array
    elevation: Array
    seasonality: Array
    mean_day: Array
    annual_mean: Array
    climate: Array  # (station, 12): each month summed over the complete years
    totals: Array

    @classmethod
    def of(cls, records: xr.Dataset, window: Window = YEAR) -> "Stations":
        monthly = records["precipitation"].transpose("station", "time").values
        index, day = seasonality(monthly)
        annual = totals(records)
        stations = cls(
            window=YEAR,
            first_year=int(annual["year"][0]),
            wet_only=False,
            id=records["station"].values.astype(object),
            name=records["name"].values.astype(object),
            lon=records["lon"].values,
            lat=records["lat"].values,
            elevation=records["elevation"].values,
            seasonality=index,
            mean_day=day,
            annual_mean=_statistics(annual.values, False)["mean"],
            climate=complete_years(monthly).sum(axis=1),
            totals=annual.values,
        )
        return stations.over(records, window)

    def over(self, records: xr.Dataset, window: Window) -> "Stations":
        """The same stations of the same records, for another window."""
        if window == self.window:
            return self
        return replace(self, window=window, totals=totals(records, window).values)

    @property
    def share(self) -> Array:
        """The window's part of the annual mean."""
        with np.errstate(invalid="ignore"):
            share = self.climate[:, self.window.months].sum(axis=1) / self.climate.sum(axis=1)
        # Without one year of all twelve months, annual totals still give the share.
        by_totals = self.mean / np.where(self.annual_mean > 0, self.annual_mean, np.nan)
        return np.where(np.isnan(share), by_totals, share)

    def __len__(self) -> int:
        return len(self.id)

    def take(self, which: Array) -> "Stations":
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: dict[str, Any] = {
            name: value[which] for name, value in values.items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    def with_zeros_judged_by(self, used: Array) -> "Stations":
        """Set rainless totals apart from the ratios if they are common among `used`."""
        zeros = (self.totals[used] == 0).sum(axis=1)
        years = self.years[used]
        common = (zeros > _COMMON_ZEROS * years).any() or (
            zeros.sum() > _COMMON_ZEROS / 10 * years.sum()
        )
        return replace(self, wet_only=bool(common))

    @cached_property
    def positions(self) -> Array:
        return geocentric(self.lon, self.lat)

    @cached_property
    def years(self) -> Array:
        return np.isfinite(self.totals).sum(axis=1)

    @cached_property
    def values(self) -> dict[str, Array]:
        """mean, zero_probability and the ratios, which are NaN together or not at all."""
        values = _statistics(self.totals, self.wet_only)
        for name in RATIOS:
            values[name][np.isnan(values["t5"])] = np.nan
        return values

    @property
    def mean(self) -> Array:
        return self.values["mean"]

    @property
    def has_ratios(self) -> Array:
        return np.isfinite(self.values["l_cv"])

    def weight(self, quantity: str) -> Array:
        """The number of totals behind each station's value of `quantity`."""
        if quantity not in RATIOS:
            return self.years
        behind = (self.totals > 0).sum(axis=1) if self.wet_only else self.years
        return behind * self.has_ratios

    @cached_property
    def influence(self) -> dict[str, Array]:
        """(station, year): each year's influence on `values`, by the jackknife; 0 if unknown.

        A station's sampling error is about the average of its years' influences.
        """
        known = np.isfinite(self.totals)
        found = {name: np.zeros(known.shape) for name in self.values}
        for years in np.unique(self.years[self.years > 1]):
            others = np.nonzero(~np.eye(years, dtype=bool))[1].reshape(years, -1)
            alike = np.flatnonzero(self.years == years)
            for rows in np.array_split(alike, len(alike) * years**2 // _VALUES_AT_ONCE + 1):
                at = rows[:, None], np.nonzero(known[rows])[1].reshape(-1, years)
                for name, values in _statistics(self.totals[at][:, others], self.wet_only).items():
                    change = np.nan_to_num(values - self.values[name][rows, None])
                    found[name][at] = (years - 1) * (change.mean(axis=1, keepdims=True) - change)
        return found

    @cached_property
    def replicates(self) -> dict[str, Array]:
        """Jackknife deviations (station, year): what leaving out one whole year does to `values`.

        For any two stations or quantities, the product of two rows is their sampling
        covariance, so the correlation between gauges is kept.
        """
        seen = np.flatnonzero(np.isfinite(self.totals).any(axis=0))
        scale = np.sqrt(np.maximum(self.years * (self.years - 1), 1))[:, None]
        return {
            name: _pool_overlap(rows[:, seen[0] : seen[-1] + 1] / scale, self.window)
            for name, rows in self.influence.items()
        }


def _pool_overlap(deviations: Array, window: Window) -> Array:
    """Sum neighbouring years, so that products include the covariance of overlapping windows.

    This is Bartlett's kernel, scaled to undo its taper for the windows' own autocorrelation.
    """
    if window.span == 1:
        return deviations
    width = 2 * window.span - 1
    lags = np.arange(1, window.span)
    rho = np.array(window.autocorrelation)
    taper = (1 + 2 * (rho * (1 - lags / width)).sum()) / (1 + 2 * rho.sum())
    padded = np.pad(deviations, [(0, 0), (width - 1, width - 1)])
    sums = np.lib.stride_tricks.sliding_window_view(padded, width, axis=1).sum(axis=2)
    return np.asarray(sums / np.sqrt(width * taper))


_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MID_MONTH = np.exp(2j * np.pi * (np.cumsum(_DAYS) - _DAYS / 2) / 365)


def complete_years(monthly: Array) -> Array:
    """(stations, years, 12), with years that have a gap set to zero throughout."""
    by_year = monthly.reshape(len(monthly), -1, 12)
    return np.where(np.isnan(by_year).any(axis=2, keepdims=True), 0.0, by_year)


def seasonality(monthly: Array) -> tuple[Array, Array]:
    """The seasonality index (0 to 1) and mean day of (stations, months) records.

    They are the length and direction of the mean of each complete year's wettest month.
    Months that tie share their year, and a year with no rain is left out.
    """
    by_year = complete_years(monthly)
    peak = by_year.max(axis=2, keepdims=True)
    wettest = (by_year == peak) & (peak > 0)
    votes = (wettest / np.maximum(wettest.sum(axis=2, keepdims=True), 1)).sum(axis=1)
    with np.errstate(invalid="ignore"):
        vector = votes @ _MID_MONTH / votes.sum(axis=1)
    return np.abs(vector), np.angle(vector) % (2 * np.pi) * 365 / (2 * np.pi)
