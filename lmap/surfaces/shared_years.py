"""The sampling errors of gauges that saw the same years."""

from functools import cached_property
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from lmap.surfaces.base import Numbers, Stored, same_length
from lmap.surfaces.variogram import likelihood_blocks
from lmap.types import Array

_BINS = 13
_MOST_CORRELATION = 0.99


def as_marks(seen: Array) -> list[str]:
    """Each station's years as text, from (stations, years) booleans.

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
        """(stations, years): each year's part in a station's error, sqrt(v_i) / n_i or 0."""
        marks = np.frombuffer("".join(self.seen).encode(), np.uint8).reshape(len(self.seen), -1)
        seen = marks == ord("1")
        per_year = np.sqrt(self.variance) / seen.sum(axis=1)
        return np.asarray(seen * per_year[:, None])

    def between(self, distance: Array) -> Array:
        """The correlation of two different stations in one year."""
        return self.correlation * np.exp(-((distance / self.range) ** self.power))

    @property
    def half_distance(self) -> float:
        """The km at which the correlation has fallen to half of that of close neighbours."""
        return float(self.range * np.log(2) ** (1 / self.power))

    def correlations(self, positions: Array) -> Array:
        """(stations, stations): rho(d) between different stations, and 1 on the diagonal."""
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
    """Each station's v as c * mean^b, since one record's own variance is too noisy to weigh it by.

    b is the slope of log variance on log mean, weighted by years. c keeps the weighted average.
    """
    at_site = np.square(influence).sum(axis=1) / np.maximum(years - 1, 1)
    if not at_site.any():
        return np.full(len(at_site), 1e-12)
    at_site = np.maximum(at_site, 1e-3 * at_site.mean())
    log_mean = np.log(np.maximum(mean, 0.01))
    log_mean -= np.average(log_mean, weights=years)
    products = years @ (log_mean * np.log(at_site))
    # One more station's weight holds the slope near zero where the means hardly differ.
    squares = years @ log_mean**2 + years.mean()
    power_law = np.exp(log_mean * products / squares)
    return np.asarray(power_law * np.average(at_site / power_law, weights=years))


def _pair_sums(positions: Array, scores: Array, seen: Array) -> Array:
    """(4, pairs) for each pair of stations: their distance, and three sums over shared years.

    These are of the products of their scores, of the means of their squares, and of the years.
    """
    from scipy.spatial.distance import pdist

    pairs = np.triu_indices(len(positions), 1)
    has_year = seen.astype(float)
    products = scores @ scores.T
    squares = np.square(scores) @ has_year.T
    mean_squares = (squares + squares.T) / 2
    shared_years = has_year @ has_year.T
    return np.array([pdist(positions), products[pairs], mean_squares[pairs], shared_years[pairs]])


class _Correlogram(NamedTuple):
    """Distances, and the correlation of the pairs of stations that lie about so far apart."""

    distance: Array
    correlation: Array


def _correlogram(positions: Array, scores: Array, seen: Array) -> _Correlogram:
    """From (stations, years) scores, which are 0 in years not `seen`."""
    blocks = likelihood_blocks(positions)
    pairs = np.hstack([_pair_sums(positions[b], scores[b], seen[b]) for b in blocks])
    pairs = pairs[:, np.argsort(pairs[0], kind="stable")]
    distance, products, squares, years = pairs[:, pairs[2] > 0]
    if not len(distance):
        return _Correlogram(distance, distance)

    # Bins widen with distance. The first holds a quarter as many pairs as there are stations.
    in_first = min(max(len(positions) / 4, 3), len(distance))
    ends = np.unique(np.geomspace(in_first, len(distance), _BINS + 1).round().astype(int))

    def by_bin(values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, [0, *ends[:-1]]))

    return _Correlogram(
        distance=by_bin(distance * years) / by_bin(years),
        correlation=by_bin(products) / by_bin(squares),
    )


def _fit_law(correlogram: _Correlogram) -> Array:
    """a, log r and p of rho(d) = a exp(-(d / r)^p), by least squares."""
    from scipy.optimize import least_squares

    distance, correlation = correlogram
    if not len(distance):
        return np.array([0.0, 0.0, 1.0])

    def misfit(law: Array) -> Array:
        nearby, log_range, power = law
        return np.asarray(nearby * np.exp(-((distance / np.exp(log_range)) ** power)) - correlation)

    start = [np.clip(correlation[0], 0.05, 0.9), np.log(np.clip(distance[-1], 2, 1e4)), 1]
    bounds = ([0, 0, 0.3], [_MOST_CORRELATION, 10, 2])
    return np.asarray(least_squares(misfit, start, bounds=bounds).x)


def fit_errors(
    positions: Array, influence: Array, seen: Array, mean: Array, autocorrelation: tuple[float, ...]
) -> SharedErrors:
    """From the jackknife's (stations, years) influences, which are 0 in years not `seen`."""
    variance = _variances(influence, seen.sum(axis=1), mean)
    scores = influence / np.sqrt(variance)[:, None]
    nearby, log_range, power = _fit_law(_correlogram(positions, scores, seen))
    first, last = np.flatnonzero(seen.any(axis=0))[[0, -1]]
    return SharedErrors(
        seen=as_marks(seen[:, first : last + 1]),
        variance=variance,
        correlation=nearby,
        range=np.exp(log_range),
        power=power,
        autocorrelation=autocorrelation,
    )
