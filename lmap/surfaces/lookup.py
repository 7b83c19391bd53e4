"""Regions on the map, and a surface that is constant within each."""

from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lmap.core.geodesy import geocentric
from lmap.surfaces.base import Numbers, Points, Stored, Surface, same_length
from lmap.types import Array

_KM_PER_LOG_MEAN = (1e6, 1e4, 3000.0, 1000.0, 300.0, 100.0, 30.0, 0.0)


class RegionMap(Stored):
    """A place lies in the region of the most similar station, by position and annual mean.

    Regions need not be contiguous. `km_per_log_mean` is the distance that weighs as much as
    a factor of e in the mean. Without coordinates, the closest mean decides.
    """

    names: list[str]
    region: list[int] = Field(min_length=1)
    means: Numbers
    lon: Numbers | None = None
    lat: Numbers | None = None
    km_per_log_mean: float = 1.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        same_length(region=self.region, means=self.means, lon=self.lon, lat=self.lat)
        if min(self.region) < 0 or max(self.region) >= len(self.names) or self.means.min() <= 0:
            raise ValueError("a station has no such region, or a mean that is not positive")
        return self

    def _features(self, means: Array, positions: Array | None) -> Array:
        if positions is None:
            return means[:, None]
        return np.column_stack([positions, self.km_per_log_mean * np.log(means)])

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        positions = None if self.lon is None or self.lat is None else geocentric(self.lon, self.lat)
        return KDTree(self._features(self.means, positions))

    def _nearest(self, points: Points, k: int) -> Array:
        positions = None if self.lon is None else points.positions
        features = self._features(np.maximum(points.annual_mean, 1e-6), positions)
        return np.asarray(self._tree.query(np.nan_to_num(features), k=k)[1])

    def locate(self, points: Points) -> Array:
        return np.array(self.region)[self._nearest(points, 1)]

    def locate_left_out(self, stations: Points) -> Array:
        """The region that each of its own stations would get from the others."""
        first, second = self._nearest(stations, 2).T
        is_itself = first == np.arange(len(first))
        return np.array(self.region)[np.where(is_itself, second, first)]


def fit_region_map(names: list[str], region: Array, stations: Points) -> RegionMap:
    """Weigh position against mean so that most left-out stations find their own region."""
    lon, lat = stations.locate()
    maps = [
        RegionMap(
            names=names,
            region=region.tolist(),
            means=stations.annual_mean,
            lon=lon,
            lat=lat,
            km_per_log_mean=weight,
        )
        for weight in _KM_PER_LOG_MEAN
    ]
    return max(maps, key=lambda candidate: (candidate.locate_left_out(stations) == region).sum())


class ByRegion(Surface):
    """A value for each region, with its (regions, years) jackknife deviations."""

    kind: Literal["by-region"] = "by-region"
    values: Numbers
    replicates: Numbers | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        same_length(values=self.values, replicates=self.replicates)
        return self

    def predict(self, points: Points) -> Array:
        return self.values[points.region]

    def spread(self, points: Points) -> Array:
        assert self.replicates is not None
        return self.replicates[points.region]
