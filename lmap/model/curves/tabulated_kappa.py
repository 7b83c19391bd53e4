"""The kappa's parameters read from a table, for maps of many cells.

With l1 = 0 and l2 = 1 they depend on L-skewness and L-kurtosis alone. They are interpolated by
cubics between exact values. Wherever that misses, and outside the table, they are solved exactly.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from lmap.lmoments import Distribution, fit
from lmap.lmoments.kappa import Kappa, glo_kurtosis
from lmap.types import Array

# The axes are L-skewness, and the root of how far L-kurtosis lies below the GLO line, plus
# `_FOLD`: the parameters change fastest by that line.
_FOLD = 0.004
_FIRST = np.array([-0.15, np.sqrt(_FOLD) + 1e-7])
_STEP = np.array([0.01, 0.004])
_NODES = np.array([61, 96])
_TOLERANCE = 1e-5  # in a quantile, of l2
_CHECKED = np.array([0.002, 0.05, 0.5])[:, None]


def _exact(position: Array) -> Distribution:
    """At (2, places) positions in the table, counted in steps."""
    t3, root = _FIRST[:, None] + _STEP[:, None] * position
    t4 = glo_kurtosis(t3) + _FOLD - root**2
    return fit("kappa", [0.0, 1.0, t3, t4])


def _cubic_weights(x: Array) -> Array:
    """(4, ...) Lagrange weights at x of the nodes 0, 1, 2 and 3."""
    from_1 = x - 1
    from_2 = x - 2
    from_3 = x - 3
    return np.array(
        [
            -from_1 * from_2 * from_3 / 6,
            x * from_2 * from_3 / 2,
            -x * from_1 * from_3 / 2,
            x * from_1 * from_2 / 6,
        ]
    )


def _interpolated(nodes: Array, position: Array) -> tuple[Array, ...]:
    """The four parameters at (2, places) positions, from the 4 by 4 nodes around each."""
    start = np.clip(position.astype(np.intp) - 1, 0, _NODES[:, None] - 4)
    weights = _cubic_weights(position - start)
    corner = start[0] * _NODES[1] + start[1]
    parameters = np.zeros((position.shape[1], 4))
    for down, across in np.ndindex(4, 4):
        values = nodes.take(corner + (down * _NODES[1] + across), axis=0)
        values *= (weights[down, 0] * weights[across, 1])[:, None]
        parameters += values
    return tuple(np.ascontiguousarray(parameters.T))


class _Table(NamedTuple):
    """(nodes, parameters), and which squares between the nodes are sound at their middle."""

    nodes: Array
    sound: Array


@cache
def _table() -> _Table:
    every_node = np.indices(_NODES.tolist()).reshape(2, -1)
    nodes = np.column_stack(_exact(every_node).params)
    middles = np.indices((_NODES - 1).tolist()).reshape(2, -1) + 0.5
    error = Kappa(_interpolated(nodes, middles)).ppf(_CHECKED) - _exact(middles).ppf(_CHECKED)
    sound = (np.abs(error) < _TOLERANCE).all(axis=0)
    return _Table(nodes, sound.reshape(_NODES - 1))


def fit_kappa(l1: Array, l2: Array, t3: Array, t4: Array) -> Distribution:
    """The kappa with these (places,) L-moments."""
    table = _table()
    root = np.sqrt(np.maximum(glo_kurtosis(t3) + _FOLD - t4, 0))
    position = (np.array([t3, root]) - _FIRST[:, None]) / _STEP[:, None]
    readable = ((position >= 0) & (position < _NODES[:, None] - 1)).all(axis=0) & (l2 > 0)
    rows, columns = position[:, readable].astype(np.intp)
    readable[np.flatnonzero(readable)] = table.sound[rows, columns]

    params = np.empty((4, len(t3)))
    xi, alpha, k, h = _interpolated(table.nodes, position[:, readable])
    params[:, readable] = (l1[readable] + l2[readable] * xi, l2[readable] * alpha, k, h)
    params[:, ~readable] = fit("kappa", [moment[~readable] for moment in (l1, l2, t3, t4)]).params
    return Kappa(tuple(params))
