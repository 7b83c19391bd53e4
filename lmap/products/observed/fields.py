"""A year's totals over the map, as ratios to normal: kriged from gauges, or read from a cube."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lmap.mapping.background import Gain
from lmap.mapping.field import Coverage, KrigedField, Predictive
from lmap.model.evaluation.estimate import Estimate
from lmap.rasters.raster import Raster
from lmap.surfaces.base import Points
from lmap.types import Array

VARIOGRAM = "exponential"  # one family for all years, so that they differ by their rain alone
LEAST_ODD_MISS = 0.25  # in a ratio's root: 56% or 156% of normal, where the others had 100%
_WIDENING = (0.6, 1.6)


def l_cv_of(atlas: Estimate) -> Array:
    """NaN throughout for quantile kriging, which has no ratios."""
    if atlas.model.station_quantiles:
        return np.full(len(atlas.points), np.nan)
    return atlas.values["l_cv"]


class YearField(Protocol):
    def at(self, atlas: Estimate) -> Predictive:
        """The total over the normal, at the places of the atlas's estimate."""

    def flags(self, points: Points) -> Array: ...


@dataclass(frozen=True, eq=False)
class GaugedField:
    """`used` tells which of all the gauges are in the `kriged` field; `gain` is a background's.

    One variogram gives the error of a typical place. Where rain varies more from year to year, it
    also varies more between neighbours, so the error's variance is scaled by the atlas's L-CV over
    the `typical_l_cv`, which is the gauges' mean.
    """

    kriged: KrigedField
    coverage: Coverage
    used: Array
    typical_l_cv: float
    gain: Gain | None = None

    def widening(self, atlas: Estimate) -> Array:
        factor = np.sqrt(np.maximum(l_cv_of(atlas), 0) / self.typical_l_cv)
        return np.asarray(np.clip(np.nan_to_num(factor, nan=1), *_WIDENING))

    def at(self, atlas: Estimate) -> Predictive:
        return self.kriged.at(atlas.points).widened(self.widening(atlas))

    def flags(self, points: Points) -> Array:
        return self.coverage.flags(points)


@dataclass(frozen=True, eq=False)
class GriddedField:
    """A place takes the cube's cell that holds it. Without `normal`, the atlas's mean serves."""

    total: Raster
    normal: Raster | None

    def at(self, atlas: Estimate) -> Predictive:
        """A cube does not say how sure it is."""
        points = atlas.points
        normal = points.read(self.normal) if self.normal else points.mean
        return Predictive.known(points.read(self.total) / np.where(normal > 0, normal, np.nan))

    def flags(self, points: Points) -> Array:
        return np.zeros(len(points), int)
