"""The sampling errors of gauges that saw the same years."""

from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from lmap.surfaces.base import Numbers, Stored, same_length
from lmap.surfaces.variogram import likelihood_blocks
from lmap.types import Array

_BINS = 13
_MOST_CORRELATION = 0.99


def as_marks(seen: Array) -> list[str]:
    """
    >>> as_marks(np.array([[True, False, True]]))
    ['101']
    """
    return [row.tobytes().decode() for row in seen.astype(np.uint8) + ord("0")]


class SharedErrors(Stored):
    """The covariance of two stations' errors is sqrt(v_i v_j) rho(d) n_ij / (n_i n_j).

    `variance` is v, that of one year's influence on a station's statistic. n_ij counts the years
    that both have, which `seen` marks with 1. Between different stations rho(d) is
    `correlation` * exp(-(d / `range`) ** `power`). Where totals overlap, years that lie 1, 2, ...
    apart count too, by `autocorrelation`.
    """

    seen: list[Annotated[str, Field(pattern="^0*1[01]*$")]]
    variance: Numbers
    correlation: float = Field(ge=0, lt=1)
    range: float = Field(gt=0)
    power: float = Field(gt=0, le=2)
    autocorrelation: tuple[float, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        same_length(seen=self.seen, variance=self.variance)
        if len(set(map(len, self.seen))) != 1 or self.variance.min() < 0:
            raise ValueError("the stations' years differ in length, or a variance is negative")
        return self

    @cached_property
    def _weights(self) -> Array:
        """(stations, years): each year's part in a station's error."""
        marks = np.frombuffer("".join(self.seen).encode(), np.uint8).reshape(len(self.seen), -1)
        seen = marks == ord("1")
        return np.asarray(seen * (np.sqrt(self.variance) / seen.sum(axis=1))[:, None])

    def between(self, distance: Array) -> Array:
        """The correlation of two different stations in one year."""
        return self.correlation * np.exp(-((distance / self.range) ** self.power))

    @property
    def half_distance(self) -> float:
        """The km at which the correlation has fallen to half of that of close neighbours."""
        return float(self.range * np.log(2) ** (1 / self.power))

    def correlations(self, positions: Array) -> Array:
        from scipy.spatial.distance import pdist, squareform

        return np.asarray(squareform(self.between(pdist(positions))) + np.eye(len(positions)))

    def covariance(self, members: Array, positions: Array) -> Array:
        """Of the stations `members`, which lie at `positions`."""
        weights = self._weights[members]
        shared = weights @ weights.T
        for lag, rho in enumerate(self.autocorrelation, 1):
            lagged = rho * weights[:, lag:] @ weights[:, :-lag].T
            shared += lagged + lagged.T
        return np.asarray(shared * self.correlations(positions))

    def of(self, members: Array, seen: Array) -> "SharedErrors":
        """The same law, for some of the stations with other years."""
        law = self.model_dump(exclude={"seen", "variance"})
        return SharedErrors(seen=as_marks(seen), variance=self.variance[members], **law)


def _variances(influence: Array, years: Array, mean: Array) -> Array:
    """A power of the mean, since one record's own variance is too noisy to weigh it by."""
    own = np.square(influence).sum(axis=1) / np.maximum(years - 1, 1)
    if not own.any():
        return np.full(len(own), 1e-12)
    own = np.maximum(own, 1e-3 * own.mean())
    x = np.log(np.maximum(mean, 0.01))
    x -= np.average(x, weights=years)
    # The 1 holds the slope near zero where the means hardly differ.
    curve = np.exp(x * (years @ (x * np.log(own))) / (years @ x**2 + years.mean()))
    return np.asarray(curve * np.average(own / curve, weights=years))


def _pooled(positions: Array, scores: Array, seen: Array) -> tuple[Array, Array]:
    """Distances, and the correlation of the pairs of stations that lie about so far apart."""
    from scipy.spatial.distance import pdist

    parts = []
    for block in likelihood_blocks(positions):
        own, has, pairs = scores[block], seen[block].astype(float), np.triu_indices(len(block), 1)
        squares = np.square(own) @ has.T
        sums = (own @ own.T, (squares + squares.T) / 2, has @ has.T)
        parts.append([pdist(positions[block]), *(total[pairs] for total in sums)])
    found = np.hstack(parts)
    found = found[:, found[2] > 0]
    distance, products, squares, shared = found[:, np.argsort(found[0], kind="stable")]
    if not len(distance):
        return distance, distance
    # Bins widen with distance. The first holds a quarter as many pairs as there are stations.
    first = min(max(len(positions) / 4, 3), len(distance))
    starts = np.unique(np.geomspace(first, len(distance), _BINS + 1).round().astype(int))
    bins = np.add.reduceat([distance * shared, shared, products, squares], [0, *starts[:-1]], 1)
    return bins[0] / bins[1], bins[2] / bins[3]


def fit_errors(
    positions: Array, influence: Array, seen: Array, mean: Array, autocorrelation: tuple[float, ...]
) -> SharedErrors:
    """From the jackknife's (stations, years) influences, which are 0 in years not `seen`."""
    from scipy.optimize import least_squares

    variance = _variances(influence, seen.sum(axis=1), mean)
    distance, found = _pooled(positions, influence / np.sqrt(variance)[:, None], seen)
    law = [0.0, 0.0, 1.0]
    if len(found):

        def misfit(law: Array) -> Array:
            return np.asarray(law[0] * np.exp(-((distance / np.exp(law[1])) ** law[2])) - found)

        start = [np.clip(found[0], 0.05, 0.9), np.log(np.clip(distance[-1], 2, 1e4)), 1]
        law = least_squares(misfit, start, bounds=([0, 0, 0.3], [_MOST_CORRELATION, 10, 2])).x
    used = np.flatnonzero(seen.any(axis=0))
    return SharedErrors(
        seen=as_marks(seen[:, used[0] : used[-1] + 1]),
        variance=variance,
        correlation=law[0],
        range=np.exp(law[1]),
        power=law[2],
        autocorrelation=autocorrelation,
    )
