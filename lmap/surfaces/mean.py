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
from lmap.types import Array

# An estimated mean stays within this factor of the driest and the wettest gauge.
_BEYOND_GAUGES = 1.5
# The correction of a raster has faded at this many times the distance that counts as far.
_FADED = 3.0

ADJUSTED = "adjusted to the gauges"  # in the description of a mean layer that is bias-corrected


def is_marked(raster: Raster) -> bool:
    """Whether a raster says that it has had its bias correction."""
    return ADJUSTED in raster.description


class MeanSurface(Stored):
    """The annual mean, kriged as its logarithm so that it stays positive; held within `limits`."""

    log_mean: Kriging
    limits: tuple[float, float] | None = None

    def _bounded(self, logs: Array) -> Array:
        return np.exp(logs.clip(*np.log(self.limits)) if self.limits else logs)

    def predict(self, points: Points) -> Array:
        return self._bounded(self.log_mean.predict(points))

    def left_out(self, stations: Points) -> Array:
        return self._bounded(self.log_mean.left_out(stations))

    @property
    def elevation(self) -> Elevation | None:
        return next((term for term in self.log_mean.drift if isinstance(term, Elevation)), None)


def fit_mean(
    stations: Points, years: Array, options: VariogramOptions, *, named: bool = True
) -> MeanSurface:
    """With elevations: a regression on position and elevation, and its residuals kriged.

    Unless the user `named` a paper's method, no trend runs on beyond the stations. Shared years
    are not allowed for: that would move the normal to the climate of the earliest gauges.
    """
    drift: list[Drift] = []
    if (height := stations.elevation) is not None:
        for axis in local_axes(stations.positions):
            along = Position(axis=tuple(axis)).predict(stations)
            within = None if named else (along.min(), along.max())
            drift.append(Position(axis=tuple(axis), limits=within))
        drift.append(Elevation(lowest=height.min(), highest=height.max()))
    means = stations.annual_mean
    surface = fit_kriging(
        "log_mean", stations, np.log(means), years, options, drift=drift, named=named
    )
    limits = means.min() / _BEYOND_GAUGES, means.max() * _BEYOND_GAUGES
    return MeanSurface(log_mean=surface, limits=limits)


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
        """1 among the gauges, falling smoothly to 0."""
        beyond = (self._tree.query(np.nan_to_num(positions))[0] / self.far_km - 1) / (_FADED - 1)
        return np.asarray(np.cos(np.pi / 2 * beyond.clip(0, 1)) ** 2)

    def factor(self, points: Points) -> Array:
        """For places whose `mean` is the raster's annual one."""
        nearness = points.smooth((self, "nearness"), self._nearness, self.log_ratio.gauges)
        return np.exp(self.level + nearness * (self.log_ratio.predict(points) - self.level))

    def variance(self, positions: Array) -> Array:
        """Of the logarithm of the corrected mean."""
        kriged = self.log_ratio.least_variance(positions)
        return kriged + (1 - self._nearness(positions)) * np.maximum(self.scatter - kriged, 0)

    @property
    def stations(self) -> Points:
        return Points.at(self.log_ratio.lon, self.log_ratio.lat, self.raster)


def fit_bias_correction(
    stations: Points, means: Array, years: Array, far_km: float
) -> BiasCorrection:
    """`stations.mean` is the raster's, and `means` are the gauges' own.

    Kriging the log ratio is kriging the log means, since the raster's logarithm is in the drift.
    """
    ratios = np.log(means / stations.mean)
    level, drift = float(np.median(ratios)), [LogMean.within(stations.mean)]
    return BiasCorrection(
        log_ratio=fit_kriging(
            "log_ratio", stations, ratios, years, VariogramOptions(), drift=drift, named=False
        ),
        raster=stations.mean,
        level=level,
        scatter=float(np.mean(np.square(ratios - level))),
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
    whole, rest = divmod(window.duration, 12)
    if not rest:
        return Share(whole_years=whole)
    angle = np.arcsin(np.sqrt(np.clip(shares - whole, 0, 1)))
    return Share(
        whole_years=whole, angle=fit_kriging("share", stations, angle, years, options, named=named)
    )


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
