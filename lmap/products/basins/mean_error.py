"""The error of a zone's mapped mean, which is less than that of the places in it."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from lmap.model.schema import Model
from lmap.surfaces.base import Points
from lmap.surfaces.kriging import Kriging
from lmap.types import Array

_MOST_GAUGES = 500


class MeanError(NamedTuple):
    """Variances of the logarithm of the zone's mean."""

    common: float = 0.0
    interpolation: float = 0.0


def _error_covariance(kriging: Kriging, positions: Array) -> Array:
    """(places, places), of the errors of ordinary kriging from the nearest gauges; no nugget.

    With the variogram g, the kriging matrix A and b(x) = (g(x, gauges), 1), it is
    b(x)' A^-1 b(y) - g(x, y).
    """
    variogram = kriging.variogram
    distances = cdist(kriging.positions, positions)
    nearest = np.argsort(distances.min(axis=1), kind="stable")[:_MOST_GAUGES]
    gauges = kriging.positions[nearest]
    noise = variogram.nugget + variogram.sampling / kriging.years[nearest]
    matrix = np.ones((len(gauges) + 1, len(gauges) + 1))
    matrix[:-1, :-1] = variogram.structure(cdist(gauges, gauges)) - np.diag(noise + 1e-12)
    matrix[-1, -1] = 0
    sides = np.vstack([variogram.structure(distances[nearest]), np.ones(len(positions))])
    between_places = variogram.structure(cdist(positions, positions))
    return np.asarray(sides.T @ np.linalg.solve(matrix, sides) - between_places)


def block_variance(kriging: Kriging, positions: Array, rain: Array, variances: Array) -> float:
    """The kriging variance of the average over places that are weighted by their `rain`.

    It is w' S C S w. The weights w sum to 1, C is the covariance of the kriging errors, and the
    diagonal S scales each place's error to the `variances` that the atlas gives it. The nugget is
    a part of those, but it averages out over an area.
    """
    covariance = _error_covariance(kriging, positions)
    at_points = np.maximum(np.diag(covariance) + kriging.variogram.nugget, 1e-12)
    weights = rain / rain.sum() * np.sqrt(variances / at_points)
    return max(float(weights @ covariance @ weights), 0.0)


def areal_mean_error(model: Model, points: Points, rain: Array) -> MeanError:
    """Over `points`, each standing for a normal volume of `rain`. It is 0 if it is not known."""
    variances = model.log_mean_variance(points)
    if variances is None or model.mean_error is None:
        return MeanError()
    mean = model.annual_mean(None)
    if mean.bias_correction:
        kriging = mean.bias_correction.log_ratio
    elif mean.surface:
        kriging = mean.surface.log_mean
    else:
        return MeanError(model.mean_error)
    of_interpolation = np.maximum(variances - model.mean_error, 0)
    variance = block_variance(kriging, points.positions, rain, of_interpolation)
    return MeanError(model.mean_error, variance)
