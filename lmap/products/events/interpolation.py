"""One drought statistic between the stations, by each method, and the choice among them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from lmap.mapping.field import KrigedField, Scale
from lmap.surfaces.base import Constant, Points, Surface
from lmap.surfaces.regression import fit_regression
from lmap.types import Array

_LEAST_GAIN = 0.05  # in skill, for a method to be preferred to the constant
_MOST_FOLDS = 200  # beyond this many stations, the regression leaves several out at a time


class Method(Enum):
    CONSTANT = "constant"
    REGRESSION = "regression"
    KRIGING = "kriging"
    REGRESSION_KRIGING = "regression-kriging"


@dataclass(frozen=True, eq=False)
class StationValues:
    """Positive `values` of a statistic, each resting on a number of `droughts`.

    `mean` is a station's own mean precipitation, and `mapped_mean` what the map would give it if it
    were left out. A statistic that `is_relative` is interpolated as a share of the mean. All arrays
    are (stations,).
    """

    values: Array
    droughts: Array
    lon: Array
    lat: Array
    mean: Array
    mapped_mean: Array
    is_relative: bool = False

    @property
    def gauges(self) -> Points:
        return Points.at(self.lon, self.lat, self.mean)

    @property
    def interpolated(self) -> Array:
        return self.values / self.mean if self.is_relative else self.values


@dataclass(frozen=True, eq=False)
class _Trend:
    """A surface of logarithms that does not depend on the position."""

    surface: Surface

    def estimate(self, points: Points) -> Array:
        return Scale.LOG.inverse(self.surface.predict(points))


class _Fit(NamedTuple):
    """The median at any place, and the logarithm that the other stations predict for each."""

    median: _Trend | KrigedField
    left_out_logs: Array


def _constant(stations: StationValues) -> _Fit:
    logs = Scale.LOG.forward(stations.interpolated)
    weights = stations.droughts
    total = weights @ logs
    left_out = (total - weights * logs) / (weights.sum() - weights)
    return _Fit(_Trend(Constant(value=total / weights.sum())), left_out)


def _regression(stations: StationValues) -> _Fit:
    logs = Scale.LOG.forward(stations.interpolated)
    means = stations.mean
    folds = np.arange(len(logs)) % _MOST_FOLDS
    left_out = np.empty(len(logs))
    for fold in np.unique(folds):
        is_out = folds == fold
        curve = fit_regression(means[~is_out], logs[~is_out])
        left_out[is_out] = curve.at(stations.mapped_mean[is_out])
    return _Fit(_Trend(fit_regression(means, logs)), left_out)


def _kriging(stations: StationValues, *, with_regression: bool) -> _Fit:
    values = stations.interpolated
    drift = []
    if with_regression:
        drift.append(fit_regression(stations.mean, Scale.LOG.forward(values)))
    field = KrigedField.fit(stations.gauges, values, stations.droughts, Scale.LOG, drift=drift)
    as_mapped = Points.at(stations.lon, stations.lat, stations.mapped_mean)
    return _Fit(field, field.kriging.left_out(as_mapped))


_FITTERS: dict[Method, Callable[[StationValues], _Fit]] = {
    Method.CONSTANT: _constant,
    Method.REGRESSION: _regression,
    Method.KRIGING: partial(_kriging, with_regression=False),
    Method.REGRESSION_KRIGING: partial(_kriging, with_regression=True),
}


@dataclass(frozen=True, eq=False)
class Interpolator:
    """A statistic at any place, and in `left_out` at each station as the others predict it."""

    median: _Trend | KrigedField
    bias_factor: float
    is_relative: bool
    left_out: Array

    def predict(self, points: Points) -> Array:
        level = self.bias_factor * self.median.estimate(points)
        return np.asarray(level * points.mean if self.is_relative else level)


def interpolate(stations: StationValues, method: Method) -> Interpolator:
    """Interpolate logarithms, which keeps the statistic positive.

    Undoing a logarithm gives a median m, which lies below the mean. So it is multiplied by
    sum(w y) / sum(w m), over the stations' values y with their numbers of droughts w. For a
    station that is left out, both sums run over the other stations' left-out medians.
    """
    fit = _FITTERS[method](stations)
    weights = stations.droughts
    observed = weights * stations.interpolated
    bias_factor = observed.sum() / (weights @ fit.median.estimate(stations.gauges))

    medians = Scale.LOG.inverse(fit.left_out_logs)
    predicted = weights * medians
    left_out = medians * (observed.sum() - observed) / (predicted.sum() - predicted)
    if stations.is_relative:
        left_out *= stations.mapped_mean
    return Interpolator(fit.median, bias_factor, stations.is_relative, left_out)


class Skill(NamedTuple):
    score: float
    standard_error: float


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """One statistic by each method that was tried, of which the constant is always one."""

    stations: StationValues
    fits: Mapping[Method, Interpolator]

    @classmethod
    def of(cls, stations: StationValues, methods: Sequence[Method]) -> "CrossValidation":
        tried = dict.fromkeys([Method.CONSTANT, *methods])
        return cls(stations, {method: interpolate(stations, method) for method in tried})

    def _losses(self, method: Method) -> Array:
        weights = self.stations.droughts / self.stations.droughts.mean()
        errors = np.log(self.fits[method].left_out / self.stations.values)
        return np.asarray(weights * errors**2)

    def skill(self, method: Method) -> Skill:
        """1 - L(method) / L(constant), where L is the weighted mean square of the log errors."""
        reference = self._losses(Method.CONSTANT)
        gains = (reference - self._losses(method)) / max(reference.mean(), 1e-20)
        return Skill(float(gains.mean()), float(gains.std(ddof=1) / np.sqrt(len(gains))))


def skilful_methods(layers: Sequence[CrossValidation]) -> list[Method]:
    """Those that beat the constant on these layers by 5% and by a standard error, best first."""
    scores = {}
    for method in layers[0].fits:
        skill = Skill(*np.mean([layer.skill(method) for layer in layers], axis=0))
        if skill.score > max(_LEAST_GAIN, skill.standard_error):
            scores[method] = round(skill.score, 6)
    return sorted(scores, key=lambda method: -scores[method])
