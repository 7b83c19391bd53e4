"""Mean precipitation from the gauges: its estimate, a raster's correction, a window's share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from lmap.core.geodesy import local_axes
from lmap.core.windows import Window
from lmap.rasters.raster import Raster
from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Numbers, Points, RasterSurface, Stored, same_length
from lmap.surfaces.kriging import Drift, Elevation, Kriging, LogMean, Position, fit_kriging
from lmap.surfaces.terrain import Terrain, TerrainTerm
from lmap.types import Array

# An estimated mean stays within this factor of the driest and the wettest gauge.
_BEYOND_GAUGES = 1.5
# The correction of a raster has faded at this many times the distance that counts as far.
_FADED = 3.0
_PLAIN = 0.002  # a steepness, in km per km, below which all land counts as equally flat
# The error of a mapped log mean, or of any field between gauges, follows Student's t with these
# degrees of freedom: a few places are far off, and most are nearer than a normal error of the same
# variance would put them. `Predictive.chance_below` has the closed form for six.
ERROR_FREEDOM = 6
T_SCALE = np.sqrt(1 - 2 / ERROR_FREEDOM)  # of the t whose variance is 1

ADJUSTED = "adjusted to the gauges"  # in the description of a mean layer that is bias-corrected


def is_marked(raster: Raster) -> bool:
    """Whether a raster says that it has had its bias correction."""
    return ADJUSTED in raster.description


def log_relief(terrain: Terrain, points: Points) -> Array:
    """The logarithm of the steepness of the land around each place."""
    return np.asarray(np.log(terrain.at(points)["steepness_near"] + _PLAIN))


class ReliefScaling(Stored):
    """The variance of the log mean over its kriging variance: exp(intercept + slope * log relief).

    The log relief is held within the gauges' own, `lowest` to `highest`.
    """

    intercept: float
    slope: float
    lowest: float
    highest: float

    def factor(self, log_relief: Array) -> Array:
        return np.exp(self.intercept + self.slope * log_relief.clip(self.lowest, self.highest))


class MeanSurface(Stored):
    """The annual mean, kriged as its logarithm so that it stays positive; held within `limits`.

    With a `terrain`, the drift holds its covariates, and the error has a `scaling` by relief.
    """

    log_mean: Kriging
    limits: tuple[float, float] | None = None
    terrain: Terrain | None = None
    scaling: ReliefScaling | None = None

    @model_validator(mode="after")
    def _has_its_terrain(self) -> Self:
        in_drift = any(isinstance(term, TerrainTerm) for term in self.log_mean.drift)
        if self.terrain is None and (in_drift or self.scaling):
            raise ValueError("the terrain is missing")
        return self

    def _on_terrain(self, points: Points) -> Points:
        return points.with_terrain(self.terrain.at(points)) if self.terrain else points

    def _bounded(self, logs: Array) -> Array:
        if self.limits:
            logs = logs.clip(*np.log(self.limits))
        return np.exp(logs)

    def predict(self, points: Points) -> Array:
        return self._bounded(self.log_mean.predict(self._on_terrain(points)))

    def left_out(self, stations: Points) -> Array:
        return self._bounded(self.log_mean.left_out(self._on_terrain(stations)))

    @property
    def elevation(self) -> Elevation | None:
        """The drift term that reads the user's DEM, if there is one."""
        return next((term for term in self.log_mean.drift if isinstance(term, Elevation)), None)

    @cached_property
    def without_drift(self) -> Kriging:
        """Ordinary kriging of the same stations, whose variance the `scaling` multiplies."""
        constant = self.log_mean.station_terms[:, :1]
        return self.log_mean.with_fields(drift=[], station_terms=constant, prior_variances=None)

    @property
    def _error_kriging(self) -> Kriging:
        return self.without_drift if self.scaling else self.log_mean

    def _scaled(self, variance: Array, points: Points) -> Array:
        if self.scaling is None or self.terrain is None:
            return variance
        return variance * self.scaling.factor(log_relief(self.terrain, points))

    def variance(self, points: Points) -> Array:
        """Of the logarithm of the mean at each place."""
        kriging = self._error_kriging
        kriged = points.smooth((self, "variance"), kriging.least_variance, kriging.gauges)
        return self._scaled(kriged, points)

    def left_out_variance(self, stations: Points) -> Array:
        """The same at each station, if the map were made without it."""
        return self._scaled(self._error_kriging.system.left_out_variances, stations)


def limits_around(means: Array) -> tuple[float, float]:
    """The least and the greatest mean that is estimated from gauges with these."""
    return means.min() / _BEYOND_GAUGES, means.max() * _BEYOND_GAUGES


def fit_mean(
    stations: Points, years: Array, options: VariogramOptions, *, named: bool = True
) -> MeanSurface:
    """With elevations: a regression on position and elevation, and its residuals kriged.

    Unless the user `named` a paper's method, no trend runs on beyond the stations. Shared years
    are not allowed for: that would move the normal to the climate of the earliest gauges.
    """
    drift: list[Drift] = []
    if stations.elevation is not None:
        for axis in local_axes(stations.positions):
            along = Position(axis=tuple(axis)).predict(stations)
            limits = None if named else (along.min(), along.max())
            drift.append(Position(axis=tuple(axis), limits=limits))
        drift.append(Elevation(lowest=stations.elevation.min(), highest=stations.elevation.max()))
    means = stations.annual_mean
    kriging = fit_kriging(
        "log_mean", stations, np.log(means), years, options, drift=drift, named=named
    )
    return MeanSurface(log_mean=kriging, limits=limits_around(means))


class BiasCorrection(Stored):
    """The correction of a mean raster by the gauges.

    `log_ratio` is the logarithm of a gauge's mean over the raster's, kriged with the raster's own
    logarithm as drift. Beyond `far_km` from the gauges it fades to the constant `level`. `raster`
    holds the raster's values at the gauges, and `scatter` the variance that `level` leaves.
    """

    log_ratio: Kriging
    raster: Numbers
    level: float
    scatter: float = Field(ge=0)
    far_km: float = Field(gt=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        same_length(stations=self.log_ratio.lon, raster=self.raster)
        return self

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.log_ratio.positions)

    def _nearness(self, positions: Array) -> Array:
        """1 within `far_km` of a gauge, falling as a squared cosine to 0 at _FADED times that."""
        distance, _ = self._tree.query(np.nan_to_num(positions))
        faded = (distance / self.far_km - 1) / (_FADED - 1)
        return np.asarray(np.cos(np.pi / 2 * faded.clip(0, 1)) ** 2)

    def factor(self, points: Points) -> Array:
        """exp(level + nearness * (kriged log ratio - level)).

        The `mean` of the places must be the raster's annual one.
        """
        nearness = points.smooth((self, "nearness"), self._nearness, self.log_ratio.gauges)
        return np.exp(self.level + nearness * (self.log_ratio.predict(points) - self.level))

    def _variance_at(self, positions: Array) -> Array:
        kriged = self.log_ratio.least_variance(positions)
        return kriged + (1 - self._nearness(positions)) * np.maximum(self.scatter - kriged, 0)

    def variance(self, points: Points) -> Array:
        """Of the corrected mean's logarithm: the kriging's, rising to `scatter` as it fades."""
        return points.smooth((self, "variance"), self._variance_at, self.log_ratio.gauges)

    @property
    def stations(self) -> Points:
        return Points.at(self.log_ratio.lon, self.log_ratio.lat, self.raster)


def fit_bias_correction(
    stations: Points, means: Array, years: Array, far_km: float
) -> BiasCorrection:
    """`stations.mean` is the raster's, and `means` are the gauges' own.

    Kriging the log ratio is kriging the log means, since the raster's logarithm is in the drift.
    """
    log_ratios = np.log(means / stations.mean)
    level = float(np.median(log_ratios))
    drift = [LogMean.within(stations.mean)]
    kriging = fit_kriging(
        "log_ratio", stations, log_ratios, years, VariogramOptions(), drift=drift, named=False
    )
    return BiasCorrection(
        log_ratio=kriging,
        raster=stations.mean,
        level=level,
        scatter=float(np.mean(np.square(log_ratios - level))),
        far_km=far_km,
    )


class Share(Stored):
    """A window's mean over the annual mean: its whole years, plus the other months' share.

    That share is kriged as the arcsine of its root, which keeps it between 0 and 1.
    Gridded records know each cell's whole share, and give it as `raster`.
    """

    whole_years: int
    angle: Kriging | None = None
    raster: RasterSurface | None = None

    def _from_angle(self, angle: Array) -> Array:
        return self.whole_years + np.sin(np.clip(angle, 0, np.pi / 2)) ** 2

    def predict(self, points: Points) -> Array | float:
        if self.raster:
            return self.raster.predict(points)
        return self._from_angle(self.angle.predict(points)) if self.angle else self.whole_years

    def left_out(self, stations: Points) -> Array | float:
        return self._from_angle(self.angle.left_out(stations)) if self.angle else self.whole_years


def fit_share(
    window: Window,
    stations: Points,
    shares: Array,
    years: Array,
    options: VariogramOptions,
    *,
    named: bool = True,
) -> Share:
    """From each station's `shares`: its mean over the window, divided by its annual mean."""
    whole_years, months = divmod(window.duration, 12)
    if not months:
        return Share(whole_years=whole_years)
    angles = np.arcsin(np.sqrt(np.clip(shares - whole_years, 0, 1)))
    kriging = fit_kriging("share", stations, angles, years, options, named=named)
    return Share(whole_years=whole_years, angle=kriging)


@dataclass(frozen=True)
class Means:
    """Mean precipitation at some places, in mm: of a window and of the year. Both are (places,)."""

    window: Array
    annual: Array


@dataclass(frozen=True, eq=False)
class AnnualMean:
    """The mean annual precipitation of a map, which every product takes from here.

    It is the `raster` times its `bias_correction`, or the raster as it is, or without a raster
    the `surface` that was estimated from the gauges. The places that it is asked about carry the
    raster's own values as their `annual_mean`.
    """

    raster: Raster | None = None
    surface: MeanSurface | None = None
    bias_correction: BiasCorrection | None = None

    def _uncorrected(self, points: Points) -> Array:
        if self.raster is not None:
            return points.annual_mean
        assert self.surface is not None
        return self.surface.predict(points)

    def _factor(self, points: Points) -> Array | None:
        if self.bias_correction is None or self.raster is None or is_marked(self.raster):
            return None
        annual = points.annual_mean
        return self.bias_correction.factor(points.with_means(annual, annual))

    def predict(self, points: Points) -> Array:
        """The annual mean at each place."""
        annual = self._uncorrected(points)
        factor = self._factor(points)
        return annual if factor is None else annual * factor

    def with_window(self, points: Points, share: Share, total: Raster | None = None) -> Means:
        """The annual mean and a window's, which is its `share` of the year.

        Where the raster has monthly bands, `total` is their sum over the window, and is used
        in place of the share. The year's bias correction applies to every month alike.
        """
        annual = self._uncorrected(points)
        window = annual * share.predict(points) if total is None else points.read(total)
        factor = self._factor(points)
        if factor is None:
            return Means(window, annual)
        return Means(window * factor, annual * factor)
