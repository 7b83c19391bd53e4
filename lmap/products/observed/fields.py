"""A year's totals over the map, as ratios to normal: kriged from gauges, or read from a cube."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from lmap.core.flags import Flag, Mask
from lmap.model.schema import Footprint
from lmap.rasters.masks import Reach
from lmap.rasters.raster import Raster
from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Points
from lmap.surfaces.kriging import Kriging, fit_kriging
from lmap.types import Array, Band

# One family for all years, so that they differ by their rain alone.
_VARIOGRAM = VariogramOptions(variogram="exponential")
_ODD = 5  # standard deviations
_LEAST_ODD_MISS = 0.25  # in a ratio's root: 56% or 156% of normal, where the others had 100%
_LEAST_JUDGES = 15


class Field(Protocol):
    def at(self, points: Points) -> Array:
        """The total over the normal; `points` have the atlas's means."""

    def band(self, points: Points, confidence: float) -> Band: ...

    def flags(self, points: Points) -> Array: ...


def krige(points: Points, values: Array, years: Array) -> Kriging:
    """Gauges' `values`, which are the less sure the fewer `years` lie behind them."""
    return fit_kriging("observed", points, values, years.astype(float), _VARIOGRAM, named=False)


def spatial_outliers(kriging: Kriging) -> Array:
    """Which gauges' roots the others contradict.

    The scale is the median miss, since a broken gauge inflates the variogram and hides in it.
    """
    misses = kriging.system.left_out_residuals(kriging.values)
    if len(misses) < _LEAST_JUDGES:
        return np.zeros(len(misses), bool)
    error = np.median(kriging.variogram.sampling / kriging.years)
    scores = np.abs(misses) / np.sqrt(np.maximum(kriging.system.left_out_variances + error, 1e-12))
    deviation = np.median(scores) / special.ndtri(0.75)
    return np.asarray((scores > _ODD * deviation) & (np.abs(misses) > _LEAST_ODD_MISS))


def _band(root: Array, variance: Array, confidence: float) -> Band:
    half = special.ndtri(0.5 + confidence / 200) * np.sqrt(variance)
    return np.maximum(root - half, 0) ** 2, np.maximum(root + half, 0) ** 2


@dataclass(frozen=True, eq=False)
class KrigedField:
    """`kriging` is of the ratios' square roots, which scatter alike in wet and dry places.

    Its square is then the median of what a place may have had, and never negative. `used`
    tells which of all the gauges are in it.
    """

    kriging: Kriging
    gauges: Footprint
    reach: Reach | None
    used: Array

    def at(self, points: Points) -> Array:
        return np.maximum(self.kriging.predict(points), 0) ** 2

    def band(self, points: Points, confidence: float) -> Band:
        variance = self.kriging.variance(points) * self.kriging.optimism**2
        return _band(self.kriging.predict(points), variance, confidence)

    def flags(self, points: Points) -> Array:
        far = self.gauges.are_far_from(points) * Flag.FAR_FROM_GAUGES.value
        missed = self.reach.misses(np.nan_to_num(points.positions)) if self.reach else False
        return np.where(missed, Mask.BEYOND_REACH.value, far)

    @cached_property
    def _left_out(self) -> tuple[Array, Array]:
        """Each gauge's root from the others, and the variance of its own about that."""
        kriging = self.kriging
        roots = kriging.values - kriging.system.left_out_residuals(kriging.values)
        variance = kriging.system.left_out_variances + kriging.variogram.sampling / kriging.years
        return roots, np.maximum(variance, 1e-12) * kriging.optimism**2

    def left_out(self) -> Array:
        return np.maximum(self._left_out[0], 0) ** 2

    def left_out_band(self, confidence: float) -> Band:
        return _band(*self._left_out, confidence)


@dataclass(frozen=True, eq=False)
class GriddedField:
    """A place takes the cube's cell that holds it. Without `normal`, the atlas's mean serves."""

    total: Raster
    normal: Raster | None

    def at(self, points: Points) -> Array:
        normal = points.read(self.normal) if self.normal else points.mean
        return np.asarray(points.read(self.total) / np.where(normal > 0, normal, np.nan))

    def band(self, points: Points, confidence: float) -> Band:
        """A cube does not say how sure it is."""
        return (ratio := self.at(points)), ratio

    def flags(self, points: Points) -> Array:
        return np.zeros(len(points), int)
