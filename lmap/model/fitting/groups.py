"""Averages over regions, and the Chile study's regression on them, with each station left out."""

from typing import NamedTuple

import numpy as np

from lmap.regionalisation.analysis import Analysis
from lmap.surfaces.kriging import LOCAL_ABOVE
from lmap.surfaces.regression import Regression, fit_curves, fit_regression
from lmap.types import Array

_EXTREME_GROUP = 8
_FITS_AT_ONCE = 50


class _Sums(NamedTuple):
    """Each region's (regions, columns) weighted sums, and its (regions, 1) weight."""

    values: Array
    weight: Array


def _sums(analysis: Analysis, weights: Array, columns: Array) -> _Sums:
    region = analysis.station_region
    regions = len(analysis.names)
    sums = [np.bincount(region, weights * column, regions) for column in columns.T]
    return _Sums(np.column_stack(sums), np.bincount(region, weights, regions)[:, None])


def _averages(sums: Array, weight: Array, otherwise: Array) -> Array:
    return np.where(weight > 0, sums / np.where(weight > 0, weight, 1), otherwise)


def by_region(analysis: Analysis, weights: Array, values: Array) -> Array:
    """The regional averages of (stations, ...) values. A region with no weight takes everyone's."""
    sums = _sums(analysis, weights, values.reshape(len(values), -1))
    everyone = sums.values.sum(axis=0) / sums.weight.sum()
    return _averages(sums.values, sums.weight, everyone).reshape(-1, *values.shape[1:])


def without_each(analysis: Analysis, weights: Array, values: Array, region: Array) -> Array:
    """For each station, the average of the others in `region`, or in all if that has none."""
    columns = values.reshape(len(values), -1)
    sums = _sums(analysis, weights, columns)
    weight = weights[:, None].astype(float)
    all_others = (sums.values.sum(axis=0) - weight * columns) / (sums.weight.sum() - weight)
    # A station may be judged in another region than the one that it was averaged in.
    weight_inside = weight * (analysis.station_region == region)[:, None]
    others_sums = sums.values[region] - weight_inside * columns
    others_weight = sums.weight[region] - weight_inside
    return _averages(others_sums, others_weight, all_others).reshape(values.shape)


def _extremes(mean: Array, weights: Array) -> list[Array]:
    """The numbers of the driest stations that have a weight, and of the wettest."""
    members = np.flatnonzero(weights)
    members = members[np.argsort(mean[members], kind="stable")]
    size = min(_EXTREME_GROUP, len(members) // 3)
    return [members[:size], members[-size:]]


def by_group(analysis: Analysis, mean: Array, weights: Array, values: Array) -> Array:
    """Of (stations, columns): the averages of the regions, then of the driest and the wettest."""
    sums = _sums(analysis, weights, values)
    has_weight = sums.weight[:, 0] > 0
    rows = [sums.values[has_weight] / sums.weight[has_weight]]
    for members in _extremes(mean, weights):
        if len(members):
            rows.append(weights[members] @ values[members] / weights[members].sum())
    return np.vstack(rows)


def fit_curve(analysis: Analysis, mean: Array, values: Array, weights: Array) -> Regression:
    """On the stations that have a weight."""
    groups = by_group(analysis, mean, weights, np.column_stack([mean, values]))
    return fit_regression(means=groups[:, 0], values=groups[:, 1])


def _refitted(
    analysis: Analysis, pairs: Array, weights: Array, stations: Array, at: Array
) -> Array:
    """The curve fitted again without each of the numbered `stations`, at that one's mean `at`.

    `pairs` is (all stations, 2): the mean and the value.
    """
    everyone = np.arange(len(pairs))
    groups = [
        by_group(analysis, pairs[:, 0], weights * (everyone != station), pairs)
        for station in stations
    ]
    predictions = np.empty(len(stations))
    # Fits with equally many groups are made together.
    sizes = np.array([len(rows) for rows in groups])
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        for batch in np.array_split(alike, len(alike) // _FITS_AT_ONCE + 1):
            means, values = np.array([groups[fit] for fit in batch]).transpose(2, 0, 1)
            alpha, beta, delta = fit_curves(means, values)
            predictions[batch] = alpha * np.exp(-beta * at[stations[batch]]) + delta
    return predictions


def _first_order_change(
    analysis: Analysis, curve: Regression, pairs: Array, weights: Array, at: Array
) -> Array:
    """How the curve at `at` moves when each station leaves its region.

    The region's point moves along both axes, and the curve answers to its move off the curve.
    """
    region = analysis.station_region
    without = without_each(analysis, weights, pairs, region)
    change_in_mean, change_in_value = (without - by_region(analysis, weights, pairs)[region]).T
    # Regions without weight are no groups of the curve.
    is_group = np.bincount(region, weights) > 0
    group = np.maximum(np.cumsum(is_group) - 1, 0)[region]
    off_the_curve = change_in_value - curve.slope(curve.means[group]) * change_in_mean
    return np.asarray(curve.response(at, group) * off_the_curve)


def left_out_curve(
    analysis: Analysis, curve: Regression, values: Array, weights: Array, at: Array
) -> Array:
    """The regression without each station, at the mean `at` of that station.

    In a large network most stations move one of many groups a little, so the curve is only
    corrected for that, to first order.
    """
    mean = analysis.stations.mean
    pairs = np.column_stack([mean, values])
    predictions = curve.at(at)
    refit = np.ones(len(mean), dtype=bool)
    if len(mean) > LOCAL_ABOVE:
        predictions += _first_order_change(analysis, curve, pairs, weights, at)
        # A station that is a whole region, or one of the extremes, changes the groups themselves.
        region = analysis.station_region
        refit = (weights > 0) & (np.bincount(region, weights)[region] == weights)
        refit[np.concatenate(_extremes(mean, weights))] = True
    predictions[refit] = _refitted(analysis, pairs, weights, np.flatnonzero(refit), at)
    return predictions
