"""What a station's neighbours say that it should have measured.

A neighbour's value is scaled by the ratio of the two stations' normals over the time they share.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial import KDTree

from lmap.core.geodesy import geocentric
from lmap.screening.arrays import RecordArrays
from lmap.types import Array

CHECK_DISTANCE_KM = 300.0
CANDIDATES = 30
_LEAST_CORRELATION = 0.5
_LEAST_MONTHS = 36
_LEAST_YEARS = 8
_RUNNING_YEARS = 11
_BEST = 7
_LEAST_IN_REFERENCE = 3
# A calendar month's ratio leans toward the annual one as if by this many more average months.
_PRIOR_MONTHS = 10


@dataclass(frozen=True, eq=False)
class Opinions:
    """(neighbour, time) estimates over `span`, NaN where a neighbour is not among the best
    that reported then."""

    station: int
    span: slice
    estimates: Array
    correlation: Array

    def spread(self) -> tuple[Array, Array, Array, Array]:
        """At each time: how many estimates there are, and their lowest, median and highest."""
        ordered = np.sort(self.estimates.T, axis=1)
        times, n = np.arange(len(ordered)), np.isfinite(self.estimates).sum(axis=0)
        median = (ordered[times, (n - 1) // 2] + ordered[times, n // 2]) / 2
        return n, ordered[:, 0], median, ordered[times, n - 1]

    def weighted_mean(self) -> Array:
        """Each neighbour weighs as the variance it explains over the variance it leaves."""
        explained = np.minimum(self.correlation**2, 0.99)
        weights = explained / (1 - explained)
        with np.errstate(invalid="ignore"):
            total = weights @ np.nan_to_num(self.estimates)
            return np.asarray(total / (weights @ np.isfinite(self.estimates)))


def nearby(
    arrays: RecordArrays, which: Array, among: Array, distance: float
) -> Iterator[tuple[int, Array]]:
    """Each marked station with the others of `among` within `distance` km, nearest first."""
    positions = geocentric(*(arrays.about[key].astype(float) for key in ("lon", "lat")))
    located = np.isfinite(positions).all(axis=1)
    others = np.flatnonzero(among & located)
    if not len(others):
        return
    tree = KDTree(positions[others])
    for station in np.flatnonzero(which & located):
        _, near = tree.query(positions[station], 10 * CANDIDATES, distance_upper_bound=distance)
        near = others[near[near < len(others)]]
        yield int(station), near[near != station]


def _candidates(
    arrays: RecordArrays, known: Array, least: int, distance: float, height: float
) -> Iterator[tuple[int, Array]]:
    """Each station with the nearest others that share `least` of its known times."""
    elevation = arrays.about["elevation"].astype(float)
    usable, bits = known.sum(axis=1) >= least, np.packbits(known, axis=1)
    for station, near in nearby(arrays, usable, usable, distance):
        near = near[~(np.abs(elevation[near] - elevation[station]) > height)]
        near = near[np.bitwise_count(bits[near] & bits[station]).sum(axis=1) >= least]
        if len(near):
            yield station, near[:CANDIDATES]


def _correlation(own: Array, others: Array, shared: Array) -> Array:
    """Over the shared times. Unknown values must be 0."""
    n = shared.sum(axis=1)
    others = others * shared
    sum_own, sum_others = shared @ own, others.sum(axis=1)
    own_squares = shared @ own**2 - sum_own**2 / n
    squares = np.einsum("kt,kt->k", others, others) - sum_others**2 / n
    covariance = others @ own - sum_own * sum_others / n
    return np.asarray(covariance / np.sqrt(np.maximum(own_squares * squares, 1e-12)))


def _monthly_anomalies(roots: Array, seen: Array) -> Array:
    normals = roots.sum(axis=1, keepdims=True) / np.maximum(seen.sum(axis=1, keepdims=True), 1)
    return np.asarray((roots - normals) * seen)


def _annual_anomalies(roots: Array, seen: Array) -> Array:
    """Relative to a running median, or a large break would cost a station its neighbours."""
    anomalies = np.zeros(roots.shape)
    for station in np.flatnonzero(seen.sum(axis=(1, 2)) >= _LEAST_YEARS):
        own = roots[station][seen[station]]
        level = median_filter(own, _RUNNING_YEARS, mode="reflect")
        anomalies[station][seen[station]] = (own - level) / np.maximum(level, 1)
    return anomalies


def _opinions(
    arrays: RecordArrays, values: Array, least: int, distance: float, height: float
) -> Iterator[Opinions]:
    """`values` is (station, year, season), with twelve seasons or one."""
    stations, _, seasons = values.shape
    seen = np.isfinite(values)
    anomalies_of = _monthly_anomalies if seasons > 1 else _annual_anomalies
    anomalies = anomalies_of(np.sqrt(np.where(seen, values, 0)), seen).reshape(stations, -1)
    known, amounts = seen.reshape(stations, -1), np.where(seen, values, 0)
    for station, near in _candidates(arrays, known, least, distance, height):
        first, last = np.flatnonzero(seen[station].any(axis=1))[[0, -1]]
        years, span = slice(first, last + 1), slice(first * seasons, (last + 1) * seasons)
        shared = (known[near, span] & known[station, span]).astype(float)
        correlation = _correlation(anomalies[station, span], anomalies[near, span], shared)
        if not len(good := np.flatnonzero(correlation >= _LEAST_CORRELATION)):
            continue
        # Years are too few to rank by: a lucky choice would make chance look like a break.
        if seasons > 1:
            good = good[np.argsort(-correlation[good], kind="stable")]
        near, shared = near[good], shared[good].reshape(len(good), -1, seasons)
        own = np.einsum("kys,ys->ks", shared, amounts[station, years])
        theirs = np.einsum("kys,kys->ks", shared, amounts[near, years])
        prior = _PRIOR_MONTHS / shared.sum(axis=(1, 2))[:, None]
        own, theirs = (sums + prior * sums.sum(axis=1, keepdims=True) for sums in (own, theirs))
        ratios = np.divide(own, theirs, out=np.full(own.shape, np.nan), where=theirs > 0)
        estimates = (values[near, years] * ratios[:, None]).reshape(len(near), -1)
        estimates[np.isfinite(estimates).cumsum(axis=0, dtype=np.int8) > _BEST] = np.nan
        yield Opinions(station, span, estimates, correlation[good])


def monthly_opinions(
    arrays: RecordArrays, distance: float = CHECK_DISTANCE_KM, height: float = np.inf
) -> Iterator[Opinions]:
    """For each station that has neighbours within `distance` km and `height` metres."""
    values = arrays.monthly.reshape(len(arrays), -1, 12)
    return _opinions(arrays, values, _LEAST_MONTHS, distance, height)


def annual_reference(arrays: RecordArrays, totals: Array) -> Array:
    """(station, year): the median of the neighbours' estimates, which one faulty neighbour
    cannot move far. NaN where fewer than three reported."""
    reference = np.full(totals.shape, np.nan)
    for opinions in _opinions(arrays, totals[..., None], _LEAST_YEARS, CHECK_DISTANCE_KM, np.inf):
        n, _, median, _ = opinions.spread()
        reference[opinions.station, opinions.span] = np.where(
            n >= _LEAST_IN_REFERENCE, median, np.nan
        )
    return reference
