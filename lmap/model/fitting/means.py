"""The map's mean precipitation at the gauges: checked and adjusted if given, estimated if not."""

from dataclasses import dataclass

import numpy as np

from lmap.core.feedback import caveat, count, detail, note, some, warn
from lmap.core.geodesy import LON_LAT
from lmap.errors import LmapError
from lmap.model.schema import Footprint
from lmap.rasters.domain import Domain
from lmap.rasters.raster import Raster
from lmap.regionalisation.grouping import LEAST_IN_REGION
from lmap.regionalisation.stations import Stations
from lmap.settings.analysis import VariogramOptions
from lmap.settings.commands import AtlasSettings
from lmap.surfaces.base import Points
from lmap.surfaces.mean import (
    AnnualMean,
    BiasCorrection,
    MeanSurface,
    Share,
    fit_bias_correction,
    fit_mean,
    fit_share,
    is_marked,
)
from lmap.types import Array

# What a raster may hold instead of mm a year, by the ratio of its values to the gauges'.
_UNITS = {
    1 / 31_557_600: "kg m-2 s-1",
    1 / 1000: "metres",
    1 / 365.25: "mm a day",
    1 / 25.4: "inches",
    1 / 12: "mm a month, or centimetres",
    10: "tenths of a mm",
    100: "hundredths of a mm",
}
_LEAST_TO_JUDGE, _LEAST_GAIN = 10, 0.2
_WORST_RATIO = 4.0


def _extent(lon: Array, lat: Array) -> str:
    return (
        f"longitude {lon.min():.2f} to {lon.max():.2f}, latitude {lat.min():.2f} to {lat.max():.2f}"
    )


def _missed(raster: Raster, stations: Stations, hits: int) -> LmapError:
    west, south, east, north = raster.grid.lon_lat_bounds()
    advice = "Check the raster's CRS, and the signs of the coordinates."
    if np.isfinite(raster.sample(stations.lat, stations.lon, LON_LAT)).sum() > max(
        hits, len(stations) / 2
    ):
        advice = "Longitude and latitude seem swapped: name them with --columns lon=...,lat=..."
    return LmapError(
        f"Only {hits} of {count(len(stations), 'station')} fall on cells of {raster.name} that "
        f"have a value. The stations span {_extent(stations.lon, stations.lat)}; the raster spans "
        f"{_extent(np.array([west, east]), np.array([south, north]))}. {advice}"
    )


def _sampled(raster: Raster, stations: Stations) -> Array:
    mapped = raster.sample(stations.lon, stations.lat, LON_LAT)
    on = mapped > 0
    if not on.any():
        raise _missed(raster, stations, 0)
    if not on.all():
        warn(
            f"{raster.name} has no value at {(~on).sum()} of {count(len(stations), 'station')} "
            f"({some(stations.id[~on])}). The model is still fitted to all."
        )
    return np.where(on, mapped, np.nan)


def _report_level(raster: Raster, ratios: Array, *, adjusted: bool) -> None:
    ratio = float(np.nanmedian(ratios))
    percent = np.format_float_positional(100 * ratio, 3, fractional=False, trim="-")
    found = f"At the gauges, {raster.name} holds {percent}% of their mean (median)."
    if not 1 / 3 < ratio < 3:
        factor = min(_UNITS, key=lambda f: abs(np.log(ratio / f)))
        guess = f" Is it in {_UNITS[factor]}?" if abs(np.log(ratio / factor)) < 0.4 else ""
        warn(
            f"{found} The unit of one of them is probably wrong, and then so are the maps: "
            f"both must be in mm.{guess}"
        )
    elif abs(ratio - 1) > 0.1 and not adjusted:
        warn(f"{found} Precipitation in mm carries that bias, and the regression some of it.")
    else:
        detail(found)


def _square_error(mapped: Array, own: Array) -> float:
    """Of the logarithms. A nearly rainless season's ratio can be anything, so it is bounded."""
    known = np.isfinite(mapped) & (own > 0)
    ratios = np.clip(mapped[known] / own[known], 1 / _WORST_RATIO, _WORST_RATIO)
    return float(np.mean(np.log(ratios) ** 2)) if known.any() else 0.0


def _relative_rmse(mapped: Array, own: Array) -> float:
    return float(np.sqrt(np.nanmean((mapped / own - 1) ** 2)))


@dataclass(frozen=True, eq=False)
class WindowMeans:
    """The map's window and annual means at the stations without them, and the model's parts."""

    mapped: Array
    annual: Array
    share: Share
    error: float


@dataclass(frozen=True, eq=False)
class GaugeMeans:
    """`annual` is the map's annual mean by station, without that station; NaN off the map."""

    annual: dict[str, float]
    raster: Raster | None = None
    surface: MeanSurface | None = None
    adjustment: BiasCorrection | None = None

    @property
    def annual_mean(self) -> AnnualMean:
        """The same mean at any place, from all the stations."""
        return AnnualMean(self.raster, self.surface, self.adjustment)

    def _error(self, stations: Stations, mapped: Array, annual: Array) -> float:
        """The variance of the mapped log mean that no kriging of the annual mean knows of."""
        rainy = stations.mean > 0
        replicates = stations.replicates["mean"][rainy] / stations.mean[rainy, None]
        shared = float(np.square(replicates.mean(axis=0)).sum())
        missed = _square_error(mapped, stations.mean)
        if not (self.surface or self.adjustment):
            # The gauges cannot vouch for a raster more closely than they know the climate.
            return max(missed - float(np.median(np.square(replicates).sum(axis=1))), shared)
        return max(missed - _square_error(annual, stations.annual_mean), 0) + shared

    def of_window(self, stations: Stations, settings: AtlasSettings) -> WindowMeans:
        annual = np.array([self.annual.get(station, np.nan) for station in stations.id])
        points = Points.at(stations.lon, stations.lat)
        share = fit_share(
            stations.window,
            points,
            stations.share,
            stations.years,
            settings,
            named=not settings.shares_years,
        )
        if self.raster and self.raster.is_monthly:
            year, window = map(points.read, (self.raster, self.raster.over(stations.window)))
            mapped = window * (annual / np.where(np.isnan(annual), np.nan, year))
        else:
            mapped = annual * share.left_out(points)
        return WindowMeans(mapped, annual, share, self._error(stations, mapped, annual))


def _adjusted(
    raster: Raster, stations: Stations, mapped: Array, asked: str
) -> tuple[BiasCorrection | None, Array]:
    """The correction, if it is to be made, and the means that it gives left-out stations."""
    on = np.isfinite(mapped)
    if is_marked(raster):
        note(f"{raster.name} is already adjusted to gauges, so it is not adjusted again.")
        return None, mapped
    if on.sum() < (LEAST_IN_REGION if asked == "yes" else _LEAST_TO_JUDGE):
        if asked == "yes":
            raise LmapError(
                f"--adjust-mean needs {LEAST_IN_REGION} stations on {raster.name}, and it holds "
                f"{on.sum()}. Leave the option out."
            )
        return None, mapped
    used, left_out = stations.take(on), mapped.copy()
    points, own = Points.at(used.lon, used.lat, mapped[on]), used.annual_mean
    far_km = Footprint.of(used.lon, used.lat).far_km
    adjustment = fit_bias_correction(points, own, used.years, far_km)
    left_out[on] *= np.exp(adjustment.log_ratio.left_out(points))
    before, after = (_relative_rmse(means[on], own) for means in (mapped, left_out))
    errors = f"a left-out gauge by {after:.0%} in place of {before:.0%} (relative RMSE)"
    if asked == "auto" and after > (1 - _LEAST_GAIN) * before:
        detail(f"{raster.name} is not adjusted: with the gauges it would miss {errors}.")
        return None, mapped
    low, middle, high = np.quantile(adjustment.factor(points) - 1, [0.05, 0.5, 0.95])
    note(
        f"Adjusted {raster.name} with the gauges, at nine in ten of them by {low:+.0%} to "
        f"{high:+.0%} (median {middle:+.0%}). It now misses {errors}. --adjust-mean no keeps it."
    )
    return adjustment, left_out


def gauge_means(
    stations: Stations,
    domain: Domain,
    options: VariogramOptions,
    *,
    adjust: str = "no",
    named: bool = True,
) -> GaugeMeans:
    """`stations` are those in use, with their annual totals.

    `adjust` says whether to correct a raster, and `named` that a paper's method was asked for.
    """
    if raster := domain.mean:
        adjustment, mapped = None, _sampled(raster, stations)
        ratios = mapped / stations.annual_mean
        if adjust != "no":
            adjustment, mapped = _adjusted(raster, stations, mapped, adjust)
        _report_level(raster, ratios, adjusted=adjustment is not None)
        return GaugeMeans(dict(zip(stations.id, mapped, strict=True)), raster, None, adjustment)
    elevation = None
    if domain.dem:
        # The map knows only the DEM's heights, so the regression is fitted to those.
        elevation = domain.dem.sample(stations.lon, stations.lat, LON_LAT)
        if (hits := int(np.isfinite(elevation).sum())) < LEAST_IN_REGION:
            raise _missed(domain.dem, stations, hits)
        elevation = np.where(np.isnan(elevation), stations.elevation, elevation)
        if (lost := np.isnan(elevation)).any():
            names = some(stations.id[lost])
            caveat(f"No elevation for {names}, so the mean is estimated without them.")
        stations, elevation = stations.take(~lost), elevation[~lost]
    points = Points.at(stations.lon, stations.lat, stations.annual_mean, elevation=elevation)
    surface = fit_mean(points, stations.years, options, named=named)
    mapped = surface.left_out(points)
    error = _relative_rmse(mapped, stations.annual_mean)
    advice = "" if domain.dem else " In hilly country, give --dem or --mean."
    (warn if error > 0.25 else detail)(
        f"The mean is estimated from the gauges, and misses a left-out one by {error:.0%} "
        f"(relative RMSE).{advice}"
    )
    return GaugeMeans(dict(zip(stations.id, mapped, strict=True)), surface=surface)
