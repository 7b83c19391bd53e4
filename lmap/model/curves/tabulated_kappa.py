"""The kappa's parameters read from a table, for maps of many cells.

With l1 = 0 and l2 = 1 they depend on L-skewness and L-kurtosis alone. They are interpolated by
cubics between exact values. Wherever that misses, and outside the table, they are solved exactly.
"""

from functools import cache

import numpy as np

from lmap.lmoments import Distribution, fit
from lmap.lmoments.kappa import Kappa, glo_kurtosis
from lmap.types import Array

# The axes are L-skewness, and the root of how far L-kurtosis lies below the GLO line, plus
# `_FOLD`: the parameters change fastest by that line.
_FOLD = 0.004
_FIRST = np.array([-0.15, np.sqrt(_FOLD) + 1e-7])
_STEP, _NODES = np.array([0.01, 0.004]), np.array([61, 96])
_TOLERANCE = 1e-5  # in a quantile, of l2
_CHECKED = np.array([0.002, 0.05, 0.5])[:, None]


def _exact(at: Array) -> Distribution:
    """At (2, places) positions in the table, counted in steps."""
    t3, root = _FIRST[:, None] + _STEP[:, None] * at
    return fit("kappa", [0.0, 1.0, t3, glo_kurtosis(t3) + _FOLD - root**2])


def _interpolated(table: Array, at: Array) -> tuple[Array, ...]:
    start = np.clip(at.astype(np.intp) - 1, 0, _NODES[:, None] - 4)
    x = at - start
    a, b, c = x - 1, x - 2, x - 3
    weights = np.array([-a * b * c / 6, x * b * c / 2, -x * a * c / 2, x * a * b / 6])
    corner, found = start[0] * _NODES[1] + start[1], np.zeros((at.shape[1], 4))
    for down, across in np.ndindex(4, 4):
        values = table.take(corner + (down * _NODES[1] + across), axis=0)
        values *= (weights[down, 0] * weights[across, 1])[:, None]
        found += values
    return tuple(np.ascontiguousarray(found.T))


@cache
def _table() -> tuple[Array, Array]:
    """(nodes, parameters), and which squares between the nodes are sound at their middle."""
    table = np.column_stack(_exact(np.indices(_NODES.tolist()).reshape(2, -1)).params)
    middles = np.indices((_NODES - 1).tolist()).reshape(2, -1) + 0.5
    error = Kappa(_interpolated(table, middles)).ppf(_CHECKED) - _exact(middles).ppf(_CHECKED)
    return table, (np.abs(error) < _TOLERANCE).all(axis=0).reshape(_NODES - 1)


def fit_kappa(l1: Array, l2: Array, t3: Array, t4: Array) -> Distribution:
    root = np.sqrt(np.maximum(glo_kurtosis(t3) + _FOLD - t4, 0))
    at = (np.array([t3, root]) - _FIRST[:, None]) / _STEP[:, None]
    inside = np.flatnonzero(((at >= 0) & (at < _NODES[:, None] - 1)).all(axis=0) & (l2 > 0))
    params, left = np.empty((4, len(t3))), np.ones(len(t3), dtype=bool)
    table, sound = _table()
    inside = inside[sound[*at[:, inside].astype(np.intp)]]
    xi, alpha, k, h = _interpolated(table, at[:, inside])
    params[:, inside], left[inside] = (
        (l1[inside] + l2[inside] * xi, l2[inside] * alpha, k, h),
        False,
    )
    params[:, left] = fit("kappa", [moment[left] for moment in (l1, l2, t3, t4)]).params
    return Kappa(tuple(params))
