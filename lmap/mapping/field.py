"""A field: any quantity that is carried from gauges to places. Its answer is a distribution.

Bands, chances and areas all come from that distribution, and cross-validation tests it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np
from scipy import special

from lmap.core.flags import Flag, Mask
from lmap.geography.network import Network
from lmap.model.schema import Footprint
from lmap.rasters.grid import Grid
from lmap.rasters.masks import Reach
from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Points
from lmap.surfaces.kriging import Drift, Kriging, fit_kriging
from lmap.types import Array, Band

_OUTLYING_DEVIATIONS = 5
_LEAST_TO_JUDGE = 15  # gauges, before one can be called an outlier


class Scale(Enum):
    """The transformation under which a quantity's errors are normal."""

    LINEAR = "linear"
    ROOT = "root"  # for ratios to normal, which then scatter alike in wet and dry places
    LOG = "log"

    def forward(self, values: Array) -> Array:
        if self is Scale.ROOT:
            return np.sqrt(values)
        return np.log(values) if self is Scale.LOG else values

    def inverse(self, values: Array) -> Array:
        if self is Scale.ROOT:
            return np.maximum(values, 0) ** 2
        return np.exp(values) if self is Scale.LOG else values


@dataclass(frozen=True, eq=False)
class Predictive:
    """What each place may have had: on its `scale`, normal about `centre` with this `deviation`.

    All arrays are (places,). A deviation of 0 means that the value is known.
    """

    centre: Array
    deviation: Array
    scale: Scale = Scale.LINEAR

    @classmethod
    def known(cls, values: Array) -> "Predictive":
        return cls(values, np.zeros(len(values)))

    @property
    def median(self) -> Array:
        return self.scale.inverse(self.centre)

    def band(self, confidence: float) -> Band:
        """The central interval that holds `confidence` percent."""
        half_width = special.ndtri(0.5 + confidence / 200) * self.deviation
        lower = self.scale.inverse(self.centre - half_width)
        upper = self.scale.inverse(self.centre + half_width)
        return lower, upper


@dataclass(frozen=True, eq=False)
class Coverage:
    """The places that some gauges speak for: those within `reach`, the far ones with doubt."""

    gauges: Footprint
    reach: Reach | None = None

    @classmethod
    def on(cls, grid: Grid, lon: Array, lat: Array, reach: float | str | None) -> "Coverage":
        """`reach` is the value of --reach."""
        network = Network(lon, lat)
        gauges = Footprint(lon=lon, lat=lat, far_km=network.far_km)
        return cls(gauges, None if isinstance(reach, str) else Reach.on(grid, network, reach))

    def flags(self, points: Points, far: int = Flag.FAR_FROM_GAUGES) -> Array:
        """The bit `far` for a place far from the gauges, or the mask of one beyond reach."""
        flags = self.gauges.are_far_from(points) * int(far)
        if self.reach is None:
            return flags
        is_missed = self.reach.misses(np.nan_to_num(points.positions))
        return np.where(is_missed, Mask.BEYOND_REACH.value, flags)


@dataclass(frozen=True, eq=False)
class KrigedField:
    """Gauges' values, kriged on a `scale`. The estimate is the median of what a place had."""

    kriging: Kriging
    scale: Scale = Scale.LINEAR

    @classmethod
    def fit(
        cls,
        gauges: Points,
        values: Array,
        years: Array,
        scale: Scale = Scale.LINEAR,
        *,
        variogram: str = "auto",
        drift: Sequence[Drift] = (),
    ) -> "KrigedField":
        """A gauge's value is the less sure, the fewer `years` lie behind its normal or its fit."""
        kriging = fit_kriging(
            "field",
            gauges,
            scale.forward(values),
            years.astype(float),
            VariogramOptions.parse({"variogram": variogram}),
            drift=drift,
            named=False,
        )
        return cls(kriging, scale)

    @property
    def values(self) -> Array:
        """The gauges' own."""
        return self.scale.inverse(self.kriging.values)

    @property
    def has_pattern(self) -> bool:
        """Without a spatial pattern, the field is the gauges' mean everywhere."""
        return bool(self.kriging.variogram.sill)

    def coverage(self, grid: Grid, reach: float | str | None) -> Coverage:
        return Coverage.on(grid, self.kriging.lon, self.kriging.lat, reach)

    def estimate(self, points: Points) -> Array:
        return self.scale.inverse(self.kriging.predict(points))

    def at(self, points: Points) -> Predictive:
        deviation = self.kriging.standard_error(points) * self.kriging.optimism
        return Predictive(self.kriging.predict(points), deviation, self.scale)

    @cached_property
    def _residuals(self) -> Array:
        """Each gauge's value less its prediction from the others, on the field's scale."""
        return self.kriging.system.left_out_residuals(self.kriging.values)

    @cached_property
    def left_out(self) -> Predictive:
        """Each gauge as the others predict it."""
        kriging = self.kriging
        variance = kriging.system.left_out_variances + kriging.variogram.sampling / kriging.years
        deviation = np.sqrt(np.maximum(variance, 1e-12)) * kriging.optimism
        return Predictive(kriging.values - self._residuals, deviation, self.scale)

    def scores(self, confidence: float) -> dict[str, float]:
        """Of leave-one-out cross-validation, in the values' own unit; `in_band` is in percent."""
        errors = self.left_out.median - self.values
        lower, upper = self.left_out.band(confidence)
        return {
            "bias": errors.mean(),
            "mae": np.abs(errors).mean(),
            "rmse": np.sqrt(np.mean(errors**2)),
            "standard_deviation": self.values.std(),
            "in_band": 100 * np.mean((lower <= self.values) & (self.values <= upper)),
        }

    def spatial_outliers(self, least_miss: float) -> Array:
        """Which gauges the others contradict, by more than `least_miss` on the field's scale.

        Misses are judged by their median, since a broken gauge inflates the variogram and hides.
        """
        kriging = self.kriging
        misses = np.abs(self._residuals)
        if len(misses) < _LEAST_TO_JUDGE:
            return np.zeros(len(misses), bool)
        measurement = np.median(kriging.variogram.sampling / kriging.years)
        variance = np.maximum(kriging.system.left_out_variances + measurement, 1e-12)
        scores = misses / np.sqrt(variance)
        deviation = np.median(scores) / special.ndtri(0.75)
        return np.asarray((scores > _OUTLYING_DEVIATIONS * deviation) & (misses > least_miss))
