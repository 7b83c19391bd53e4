"""Averages over regions, and the Chile study's regression on them, with each station left out."""

import numpy as np

from lmap.regionalisation.analysis import Analysis
from lmap.surfaces.kriging import LOCAL_ABOVE
from lmap.surfaces.regression import Regression, fit_curves, fit_regression
from lmap.types import Array

_EXTREME_GROUP = 8
_FITS_AT_ONCE = 50


def _sums(analysis: Analysis, weights: Array, values: Array) -> tuple[Array, Array]:
    """Each region's weighted sums of (stations, columns) values, and its weight as a column."""
    region, regions = analysis.station_region, len(analysis.names)
    sums = [np.bincount(region, weights * column, regions) for column in values.T]
    return np.column_stack(sums), np.bincount(region, weights, regions)[:, None]


def by_region(analysis: Analysis, weights: Array, values: Array) -> Array:
    """The regional averages of (stations, ...) values. A region with no weight takes everyone's."""
    sums, total = _sums(analysis, weights, values.reshape(len(values), -1))
    found = np.where(
        total > 0, sums / np.where(total > 0, total, 1), sums.sum(axis=0) / total.sum()
    )
    return found.reshape(-1, *values.shape[1:])


def without_each(analysis: Analysis, weights: Array, values: Array, region: Array) -> Array:
    """For each station, the average of the others in `region`, or in all if that has none."""
    columns = values.reshape(len(values), -1)
    sums, total = _sums(analysis, weights, columns)
    weight = weights[:, None].astype(float)
    inside = weight * (analysis.station_region == region)[:, None]
    rest = total[region] - inside
    near = (sums[region] - inside * columns) / np.where(rest > 0, rest, 1)
    everyone = (sums.sum(axis=0) - weight * columns) / (total.sum() - weight)
    return np.where(rest > 0, near, everyone).reshape(values.shape)


def _extremes(mean: Array, weights: Array) -> tuple[Array, Array]:
    members = np.flatnonzero(weights)
    members = members[np.argsort(mean[members], kind="stable")]
    size = min(_EXTREME_GROUP, len(members) // 3)
    return members[:size], members[-size:]


def by_group(analysis: Analysis, mean: Array, weights: Array, values: Array) -> Array:
    """Of (stations, columns): the averages of the regions, then of the driest and the wettest."""
    sums, total = _sums(analysis, weights, values)
    ends = [
        weights[end] @ values[end] / weights[end].sum()
        for end in _extremes(mean, weights)
        if len(end)
    ]
    return np.vstack([sums[total[:, 0] > 0] / total[total[:, 0] > 0], *ends])


def fit_curve(analysis: Analysis, mean: Array, values: Array, weights: Array) -> Regression:
    """On the stations that have a weight."""
    return fit_regression(*by_group(analysis, mean, weights, np.column_stack([mean, values])).T)


def _refitted(analysis: Analysis, pairs: Array, weights: Array, which: Array, at: Array) -> Array:
    everyone, found = np.arange(len(pairs)), np.empty(len(which))
    groups = [by_group(analysis, pairs[:, 0], weights * (everyone != out), pairs) for out in which]
    sizes = np.array([len(rows) for rows in groups])
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        for some in np.array_split(alike, len(alike) // _FITS_AT_ONCE + 1):
            alpha, beta, delta = fit_curves(*np.array([groups[n] for n in some]).transpose(2, 0, 1))
            found[some] = alpha * np.exp(-beta * at[which[some]]) + delta
    return found


def left_out_curve(
    analysis: Analysis, curve: Regression, values: Array, weights: Array, at: Array
) -> Array:
    """The regression without each station, at the mean `at` of that station.

    In a large network most stations move one of many groups a little, so the curve is only
    corrected for that, to first order.
    """
    mean, region = analysis.stations.mean, analysis.station_region
    pairs, found = np.column_stack([mean, values]), curve.at(at)
    refit = np.ones(len(mean), dtype=bool)
    if len(mean) > LOCAL_ABOVE:
        total = np.bincount(region, weights)
        change = (
            without_each(analysis, weights, pairs, region)
            - by_region(analysis, weights, pairs)[region]
        )
        group = np.maximum(np.cumsum(total > 0) - 1, 0)[region]
        found += curve.response(at, group) * (
            change[:, 1] - curve.slope(curve.means[group]) * change[:, 0]
        )
        refit = (weights > 0) & (total[region] == weights)
        refit[np.concatenate(_extremes(mean, weights))] = True
    found[refit] = _refitted(analysis, pairs, weights, np.flatnonzero(refit), at)
    return found
