"""One drought statistic between the stations, by each method, and the choice among them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Constant, Points, Surface
from lmap.surfaces.kriging import fit_kriging
from lmap.surfaces.regression import fit_regression
from lmap.types import Array

METHODS = ("constant", "regression", "kriging", "regression-kriging")
LEAST_SKILL = 0.05
_MOST_FOLDS = 200  # beyond this many stations, the regression leaves several out at a time


@dataclass(frozen=True, eq=False)
class Observed:
    """Positive `values` at stations, each resting on `weights` droughts.

    `own` has the stations' means, and `mapped` the means that the map would give them.
    A statistic in mm is `relative`: it is interpolated as a share of the mean.
    """

    values: Array
    weights: Array
    own: Points
    mapped: Points
    relative: bool


@dataclass(frozen=True, eq=False)
class Interpolator:
    """`surface` is of the logarithm, which keeps the values positive.

    Undoing a logarithm gives a median; `factor` restores the stations' weighted mean.
    """

    surface: Surface
    relative: bool
    factor: float
    left_out: Array

    def predict(self, points: Points) -> Array:
        level = self.factor * np.exp(self.surface.predict(points))
        return np.asarray(level * points.mean if self.relative else level)


def _regression_left_out(observed: Observed, logs: Array) -> Array:
    fold, found = np.arange(len(logs)) % _MOST_FOLDS, np.empty(len(logs))
    for at in np.unique(fold):
        out = fold == at
        fit = fit_regression(observed.own.mean[~out], logs[~out])
        found[out] = fit.at(observed.mapped.mean[out])
    return found


def interpolate(observed: Observed, method: str) -> Interpolator:
    own, weights = observed.own, observed.weights
    values = observed.values / own.mean if observed.relative else observed.values
    logs = np.log(values)
    surface: Surface
    if method == "constant":
        surface = Constant(value=weights @ logs / weights.sum())
        left_out = (weights @ logs - weights * logs) / (weights.sum() - weights)
    elif method == "regression":
        surface, left_out = fit_regression(own.mean, logs), _regression_left_out(observed, logs)
    else:
        drift = [fit_regression(own.mean, logs)] if method == "regression-kriging" else []
        surface = fit_kriging("events", own, logs, weights, VariogramOptions(), drift=drift)
        left_out = surface.left_out(observed.mapped)
    seen, expected = weights * values, weights * np.exp(left_out)
    predicted = np.exp(left_out) * (seen.sum() - seen) / (expected.sum() - expected)
    if observed.relative:
        predicted *= observed.mapped.mean
    fitted = np.exp(surface.predict(own))
    return Interpolator(surface, observed.relative, seen.sum() / (weights @ fitted), predicted)


def _losses(observed: Observed, fit: Interpolator) -> Array:
    squares = np.log(fit.left_out / observed.values) ** 2
    return np.asarray(squares * observed.weights / observed.weights.mean())


def skill(observed: Observed, fit: Interpolator, constant: Interpolator) -> tuple[float, float]:
    """The share of the constant's squared log error that `fit` removes, and its standard error."""
    base = _losses(observed, constant)
    gains = (base - _losses(observed, fit)) / max(base.mean(), 1e-20)
    return float(gains.mean()), float(gains.std(ddof=1) / np.sqrt(len(gains)))


def skilful_methods(
    layers: Sequence[tuple[Observed, Mapping[str, Interpolator]]],
) -> list[str]:
    """Those that beat the constant on these layers by 5% and by a standard error, best first."""
    found = {
        method: np.mean([skill(seen, fits[method], fits["constant"]) for seen, fits in layers], 0)
        for method in layers[0][1]
    }
    better = [method for method, (gain, error) in found.items() if gain > max(LEAST_SKILL, error)]
    return sorted(better, key=lambda method: -round(found[method][0], 6))
