"""A year's totals over the map, as ratios to normal: kriged from gauges, or read from a cube."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lmap.mapping.field import Coverage, KrigedField, Predictive
from lmap.rasters.raster import Raster
from lmap.surfaces.base import Points
from lmap.types import Array

VARIOGRAM = "exponential"  # one family for all years, so that they differ by their rain alone
LEAST_ODD_MISS = 0.25  # in a ratio's root: 56% or 156% of normal, where the others had 100%


class YearField(Protocol):
    def at(self, points: Points) -> Predictive:
        """The total over the normal; `points` have the atlas's means."""

    def flags(self, points: Points) -> Array: ...


@dataclass(frozen=True, eq=False)
class GaugedField:
    """`used` tells which of all the gauges are in the `kriged` field."""

    kriged: KrigedField
    coverage: Coverage
    used: Array

    def at(self, points: Points) -> Predictive:
        return self.kriged.at(points)

    def flags(self, points: Points) -> Array:
        return self.coverage.flags(points)


@dataclass(frozen=True, eq=False)
class GriddedField:
    """A place takes the cube's cell that holds it. Without `normal`, the atlas's mean serves."""

    total: Raster
    normal: Raster | None

    def at(self, points: Points) -> Predictive:
        """A cube does not say how sure it is."""
        normal = points.read(self.normal) if self.normal else points.mean
        return Predictive.known(points.read(self.total) / np.where(normal > 0, normal, np.nan))

    def flags(self, points: Points) -> Array:
        return np.zeros(len(points), int)
