"""The map's mean precipitation at the gauges: checked and adjusted if given, estimated if not."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lmap.core.feedback import caveat, count, detail, note, some, warn
from lmap.core.geodesy import LON_LAT
from lmap.errors import LmapError
from lmap.geography.network import Network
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
from lmap.surfaces.terrain import terrain_around
from lmap.surfaces.terrain_mean import fit_terrain_mean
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
_LEAST_TO_JUDGE = 10  # stations, to tell whether a bias correction helps
_LEAST_GAIN = 0.2  # of the error, which it must take away
_POOR_MEAN = 0.25  # relative RMSE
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


def _report_level(raster: Raster, ratios: Array, *, corrected: bool) -> None:
    """`ratios` are the raster's values over the gauges' means."""
    ratio = float(np.nanmedian(ratios))
    percent = np.format_float_positional(100 * ratio, 3, fractional=False, trim="-")
    level = f"At the gauges, {raster.name} holds {percent}% of their mean (median)."
    if not 1 / 3 < ratio < 3:
        factor = min(_UNITS, key=lambda factor: abs(np.log(ratio / factor)))
        guess = f" Is it in {_UNITS[factor]}?" if abs(np.log(ratio / factor)) < 0.4 else ""
        warn(
            f"{level} The unit of one of them is probably wrong, and then so are the maps: "
            f"both must be in mm.{guess}"
        )
    elif abs(ratio - 1) > 0.1 and not corrected:
        warn(f"{level} Precipitation in mm carries that bias, and the regression some of it.")
    else:
        detail(level)


def _square_log_error(mapped: Array, observed: Array) -> float:
    """The mean of log(mapped / observed)^2.

    A nearly rainless season's ratio can be anything, so the ratios are bounded.
    """
    known = np.isfinite(mapped) & (observed > 0)
    if not known.any():
        return 0.0
    ratios = np.clip(mapped[known] / observed[known], 1 / _WORST_RATIO, _WORST_RATIO)
    return float(np.mean(np.log(ratios) ** 2))


def _relative_rmse(mapped: Array, observed: Array) -> float:
    return float(np.sqrt(np.nanmean((mapped / observed - 1) ** 2)))


def _by_id(stations: Stations, values: Array) -> dict[str, float]:
    return dict(zip(stations.id, values, strict=True))


def _in_order(by_id: Mapping[str, float], stations: Stations) -> Array:
    return np.array([by_id.get(station, np.nan) for station in stations.id])


@dataclass(frozen=True, eq=False)
class WindowMeans:
    """What the map would say at each station without it, and the model's parts for one window.

    `mapped` is the window's mean and `annual` the year's. `in_cell` is the window's mean in the
    station's cell, and `variance` is that of its logarithm. All are NaN off the map. `error` is
    the part of that variance which is the same everywhere.
    """

    mapped: Array
    annual: Array
    in_cell: Array
    variance: Array
    share: Share
    error: float


@dataclass(frozen=True, eq=False)
class GaugeMeans:
    """`annual` is the map's annual mean by station, without that station; NaN off the map.

    If the mean is kriged, `variance` has the variance of its logarithm there. If it follows the
    terrain, `in_cell` has its value for the centre of the station's cell.
    """

    annual: dict[str, float]
    raster: Raster | None = None
    surface: MeanSurface | None = None
    bias_correction: BiasCorrection | None = None
    variance: dict[str, float] | None = None
    in_cell: dict[str, float] | None = None

    @property
    def annual_mean(self) -> AnnualMean:
        """The same mean at any place, from all the stations."""
        return AnnualMean(self.raster, self.surface, self.bias_correction)

    def _error(self, stations: Stations, mapped: Array, annual: Array) -> float:
        """The variance of the mapped log mean that no kriging of the annual mean knows of.

        That is the sampling error which all gauges share, plus what the window's share of the
        year adds to the left-out errors. For an uncorrected raster it is the raster's whole error.
        """
        rainy = stations.mean > 0
        replicates = stations.replicates["mean"][rainy] / stations.mean[rainy, None]
        shared = float(np.square(replicates.mean(axis=0)).sum())
        missed = _square_log_error(mapped, stations.mean)
        if self.surface or self.bias_correction:
            return max(missed - _square_log_error(annual, stations.annual_mean), 0) + shared
        # The gauges cannot vouch for a raster more closely than they know the climate.
        at_one_gauge = float(np.median(np.square(replicates).sum(axis=1)))
        return max(missed - at_one_gauge, shared)

    def of_window(self, stations: Stations, settings: AtlasSettings) -> WindowMeans:
        annual = _in_order(self.annual, stations)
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
            uncorrected = np.where(np.isnan(annual), np.nan, points.read(self.raster))
            mapped = points.read(self.raster.over(stations.window)) * (annual / uncorrected)
        else:
            mapped = annual * share.left_out(points)

        error = self._error(stations, mapped, annual)
        variance = np.full(len(stations), error)
        if self.variance:
            variance += _in_order(self.variance, stations)
        in_cell = mapped
        if self.in_cell:
            in_cell = mapped * _in_order(self.in_cell, stations) / annual
        return WindowMeans(mapped, annual, in_cell, variance, share, error)


def _can_be_corrected(raster: Raster, stations_on_it: int, asked: str) -> bool:
    if is_marked(raster):
        note(f"{raster.name} is already adjusted to gauges, so it is not adjusted again.")
        return False
    if asked == "auto":
        return stations_on_it >= _LEAST_TO_JUDGE
    if stations_on_it < LEAST_IN_REGION:
        raise LmapError(
            f"--adjust-mean needs {LEAST_IN_REGION} stations on {raster.name}, and it holds "
            f"{stations_on_it}. Leave the option out."
        )
    return True


def _bias_corrected(
    raster: Raster, stations: Stations, values: Array, asked: str
) -> GaugeMeans | None:
    """The raster with its bias correction, if that is to be made. It has these `values`."""
    on_raster = np.isfinite(values)
    if asked == "no" or not _can_be_corrected(raster, int(on_raster.sum()), asked):
        return None
    used = stations.take(on_raster)
    points = Points.at(used.lon, used.lat, values[on_raster])
    fades_from_km = max(round(2 * Network(used.lon, used.lat).spacing_km), 5)
    correction = fit_bias_correction(points, used.annual_mean, used.years, fades_from_km)
    left_out = values.copy()
    left_out[on_raster] *= np.exp(correction.log_ratio.left_out(points))

    before = _relative_rmse(values, stations.annual_mean)
    after = _relative_rmse(left_out, stations.annual_mean)
    errors = f"a left-out gauge by {after:.0%} in place of {before:.0%} (relative RMSE)"
    if asked == "auto" and after > (1 - _LEAST_GAIN) * before:
        detail(f"{raster.name} is not adjusted: with the gauges it would miss {errors}.")
        return None
    low, middle, high = np.quantile(correction.factor(points) - 1, [0.05, 0.5, 0.95])
    note(
        f"Adjusted {raster.name} with the gauges, at nine in ten of them by {low:+.0%} to "
        f"{high:+.0%} (median {middle:+.0%}). It now misses {errors}. --adjust-mean no keeps it."
    )
    variance = _by_id(used, correction.log_ratio.system.left_out_variances)
    return GaugeMeans(_by_id(stations, left_out), raster, None, correction, variance)


def _from_raster(raster: Raster, stations: Stations, adjust: str) -> GaugeMeans:
    values = _sampled(raster, stations)
    corrected = _bias_corrected(raster, stations, values, adjust)
    _report_level(raster, values / stations.annual_mean, corrected=corrected is not None)
    return corrected or GaugeMeans(_by_id(stations, values), raster)


class _Sites(NamedTuple):
    """The stations that the mean is estimated from, and the same as places."""

    stations: Stations
    points: Points


def _sites(stations: Stations, dem: Raster | None) -> _Sites:
    elevation = None
    if dem:
        # The map knows only the DEM's heights, so the regression is fitted to those.
        elevation = dem.sample(stations.lon, stations.lat, LON_LAT)
        if (hits := int(np.isfinite(elevation).sum())) < LEAST_IN_REGION:
            raise _missed(dem, stations, hits)
        elevation = np.where(np.isnan(elevation), stations.elevation, elevation)
        if (lost := np.isnan(elevation)).any():
            names = some(stations.id[lost])
            caveat(f"No elevation for {names}, so the mean is estimated without them.")
        stations = stations.take(~lost)
        elevation = elevation[~lost]
    points = Points.at(stations.lon, stations.lat, stations.annual_mean, elevation=elevation)
    return _Sites(stations, points)


def _without_terrain(sites: _Sites, options: VariogramOptions, named: bool) -> GaugeMeans:
    stations, points = sites
    surface = fit_mean(points, stations.years, options, named=named)
    return GaugeMeans(
        _by_id(stations, surface.left_out(points)),
        surface=surface,
        variance=_by_id(stations, surface.left_out_variance(points)),
    )


def _with_terrain(sites: _Sites, domain: Domain, options: VariogramOptions) -> GaugeMeans:
    stations, points = sites
    cells = points.in_cells(domain.grid)
    if domain.dem and points.elevation is not None:
        heights = cells.read(domain.dem)
        cells = replace(cells, elevation=np.where(np.isnan(heights), points.elevation, heights))
    terrain = terrain_around(stations.lon, stations.lat, domain.grid.lon_lat_bounds(), domain.dem)
    relative = stations.totals / stations.mean[:, None]
    year_variance = float(np.median(np.nanvar(relative, axis=1)))
    surface = fit_terrain_mean(points, cells, stations.years, year_variance, terrain, options)
    return GaugeMeans(
        _by_id(stations, surface.left_out(points)),
        surface=surface,
        variance=_by_id(stations, surface.left_out_variance(cells)),
        in_cell=_by_id(stations, surface.left_out(cells)),
    )


def _report_estimate(means: GaugeMeans, stations: Stations, has_heights: bool) -> None:
    error = _relative_rmse(_in_order(means.annual, stations), stations.annual_mean)
    source = "the gauges and the terrain" if has_heights else "the gauges"
    text = (
        f"The mean is estimated from {source}, and misses a left-out gauge by {error:.0%} "
        "(relative RMSE)."
    )
    if error <= _POOR_MEAN:
        detail(text)
        return
    text += " A rainfall product as --mean, such as CHELSA, WorldClim or CHIRPS, will help most."
    if not has_heights:
        text += " In hilly country, so will --dem."
    warn(text)


def gauge_means(
    stations: Stations,
    domain: Domain,
    options: VariogramOptions,
    *,
    adjust: str = "no",
    named: bool = True,
    terrain: bool = False,
) -> GaugeMeans:
    """`stations` are those in use, with their annual totals.

    `adjust` says whether to correct a raster's bias, and `named` that a paper's method was asked
    for. With `terrain`, an estimated mean follows the domain's DEM or else the bundled terrain.
    """
    if domain.mean:
        return _from_raster(domain.mean, stations, adjust)
    sites = _sites(stations, domain.dem)
    if terrain:
        means = _with_terrain(sites, domain, options)
    else:
        means = _without_terrain(sites, options, named)
    _report_estimate(means, sites.stations, has_heights=terrain or domain.dem is not None)
    return means
