"""A field: any quantity that is carried from gauges to places. Its answer is a distribution.

Bands, chances and areas all come from that distribution, and cross-validation tests it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from lmap.core.flags import Flag, Mask
from lmap.geography.network import Network
from lmap.model.schema import Footprint
from lmap.rasters.grid import Grid
from lmap.rasters.masks import Reach
from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Points
from lmap.surfaces.kriging import Drift, Kriging, fit_kriging
from lmap.surfaces.mean import ERROR_FREEDOM, T_SCALE
from lmap.types import Array, Band

_TINY = 1e-9
_SCALE_STEPS = 30
_OUTLYING_DEVIATIONS = 5
_LEAST_TO_JUDGE = 15  # gauges, before one can be called an outlier


class Scale(Enum):
    """The transformation under which a quantity's errors are symmetric."""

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


def _t_quantile(probability: Array | float) -> Array:
    """Of Student's t with a variance of 1."""
    return np.asarray(T_SCALE * special.stdtrit(ERROR_FREEDOM, probability))


def _tail_factor(scores: Array) -> float:
    """The standard deviation of Student's t as fitted to `scores`, over their root mean square.

    It is about 1, unless a few faulty gauges have inflated the variogram. With v degrees of
    freedom, the likelihood is greatest where the t's scale s has

        s^2 = mean of z^2 (v + 1) / (v + z^2 / s^2)
    """
    squares = np.square(scores) + _TINY**2
    squares /= squares.mean()
    square_scale = 1.0
    for _ in range(_SCALE_STEPS):
        weights = (ERROR_FREEDOM + 1) / (ERROR_FREEDOM + squares / square_scale)
        square_scale = float(np.mean(weights * squares))
    return float(np.sqrt(square_scale) / T_SCALE)


@dataclass(frozen=True, eq=False)
class Predictive:
    """What each place may have had: on its `scale`, Student's t about `centre`.

    All arrays are (places,). `deviation` is the standard deviation, and 0 where the value is known.
    """

    centre: Array
    deviation: Array
    scale: Scale = Scale.LINEAR

    @classmethod
    def known(cls, values: Array) -> "Predictive":
        return cls(values, np.zeros(values.shape))

    @property
    def median(self) -> Array:
        return self.scale.inverse(self.centre)

    def band(self, confidence: float) -> Band:
        """The central interval that holds `confidence` percent."""
        half_width = _t_quantile(0.5 + confidence / 200) * self.deviation
        lower = self.scale.inverse(self.centre - half_width)
        upper = self.scale.inverse(self.centre + half_width)
        return lower, upper

    @property
    def mean(self) -> Array:
        """The expected value, which is what may be averaged over an area.

        Here the error is taken as normal. With centre c and deviation s, the value is
        exp(c + s^2 / 2) on the log scale. On the root scale it is
        (c^2 + s^2) Phi(c / s) + c s phi(c / s), as a root below zero stands for no rain.
        """
        variance = self.deviation**2
        if self.scale is Scale.LOG:
            return np.exp(self.centre + variance / 2)
        if self.scale is Scale.LINEAR:
            return self.centre
        score = self.centre / np.maximum(self.deviation, _TINY)
        density = np.exp(-np.minimum(score**2, 200) / 2) / np.sqrt(2 * np.pi)
        positive_part = (self.centre**2 + variance) * special.ndtr(score)
        return np.asarray(positive_part + self.centre * self.deviation * density)

    def chance_below(self, threshold: Array | float) -> Array:
        """Student's distribution function, in its closed form for six degrees of freedom:

            P = 1/2 + x (15 - 10 x^2 + 3 x^4) / 16,    x = gap / sqrt(gap^2 + 4 deviation^2)

        where the gap is the threshold, taken on the scale, less the centre.
        """
        gap = self.scale.forward(np.asarray(threshold, float)) - self.centre - _TINY
        x = gap / np.sqrt(gap**2 + 4 * self.deviation**2 + _TINY**4)
        square = x * x
        return np.asarray(np.clip(0.5 + x * (15 - square * (10 - 3 * square)) / 16, 0, 1))

    def chance_up_to(self, threshold: float) -> Array:
        """The same, but a known value that equals the threshold counts."""
        return self.chance_below(threshold + 2 * _TINY)

    def at_scores(self, scores: Array) -> Array:
        """(scores, places): the quantiles whose probabilities have these normal scores."""
        deviations = _t_quantile(special.ndtr(scores))
        return self.scale.inverse(self.centre + deviations[:, None] * self.deviation)

    def take(self, which: Array) -> "Predictive":
        return Predictive(self.centre[which], self.deviation[which], self.scale)

    def widened(self, factor: Array | float) -> "Predictive":
        return Predictive(self.centre, self.deviation * factor, self.scale)

    def blanked(self, is_unknown: Array) -> "Predictive":
        return Predictive(np.where(is_unknown, np.nan, self.centre), self.deviation, self.scale)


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
    widening: float = 1.0  # of its deviations, under a variogram that is another field's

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

    @cached_property
    def _gauge_variance(self) -> float:
        """What a typical gauge has of its own.

        The likelihood cannot tell this from the nugget where records are about equally long, and
        any place that had a gauge would show it. So it belongs to the answer at every place.
        """
        return float(np.median(self.kriging.variogram.sampling / self.kriging.years))

    def _by_variogram(self, kriging_variance: Array) -> Array:
        """The standard deviation that the variogram gives."""
        variance = np.maximum(kriging_variance + self._gauge_variance, 1e-12)
        return np.asarray(np.sqrt(variance) * self.kriging.optimism)

    @cached_property
    def _standard_residuals(self) -> Array:
        return self._residuals / self._by_variogram(self.kriging.system.left_out_variances)

    @cached_property
    def _factor(self) -> float:
        return self.widening * _tail_factor(self._standard_residuals)

    def _deviation(self, kriging_variance: Array) -> Array:
        return self._factor * self._by_variogram(kriging_variance)

    def at(self, points: Points) -> Predictive:
        deviation = self._deviation(self.kriging.variance(points))
        return Predictive(self.kriging.predict(points), deviation, self.scale)

    def of_another_time(self, gauges: Points, values: Array, years: Array) -> "KrigedField":
        """Other values under this field's variogram, rescaled to their own left-out errors.

        It costs one inversion where a new fit costs a hundred, so whole records can be replayed.
        """
        kriging = self.kriging.refitted(gauges, self.scale.forward(values), years.astype(float))
        scores = KrigedField(kriging, self.scale)._standard_residuals
        return KrigedField(kriging, self.scale, np.sqrt(np.mean(scores**2)) * kriging.optimism)

    @cached_property
    def _residuals(self) -> Array:
        """Each gauge's value less its prediction from the others, on the field's scale."""
        return self.kriging.system.left_out_residuals(self.kriging.values)

    @cached_property
    def left_out(self) -> Predictive:
        """Each gauge as the others predict it: the answer that a map without it would give."""
        deviation = self._deviation(self.kriging.system.left_out_variances)
        return Predictive(self.kriging.values - self._residuals, deviation, self.scale)

    def scores(
        self, confidence: float, factor: Array | float = 1.0, widening: Array | float = 1.0
    ) -> dict[str, float]:
        """Of leave-one-out cross-validation, in the unit of `factor` times the values.

        `in_band` is the percent of the gauges that lay within their band, after any `widening`.
        """
        observed = pd.Series(factor * self.values)
        errors = factor * self.left_out.median - observed
        lower, upper = self.left_out.widened(widening).band(confidence)
        return {
            "bias": errors.mean(),
            "mae": errors.abs().mean(),
            "rmse": np.sqrt((errors**2).mean()),
            "standard_deviation": observed.std(ddof=0),
            "in_band": 100 * np.mean((lower <= self.values) & (self.values <= upper)),
        }

    def spatial_outliers(self, least_miss: float) -> Array:
        """Which gauges the others contradict, by more than `least_miss` on the field's scale.

        Misses are judged by their median, since a broken gauge inflates the variogram and hides.
        """
        misses = np.abs(self._residuals)
        if len(misses) < _LEAST_TO_JUDGE:
            return np.zeros(len(misses), bool)
        scores = np.abs(self._standard_residuals)
        deviation = np.median(scores) / special.ndtri(0.75)
        return np.asarray((scores > _OUTLYING_DEVIATIONS * deviation) & (misses > least_miss))
