"""Sample L-moments."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lmap.errors import LmapError
from lmap.lmoments.special import legendre
from lmap.types import Array

MAX_ORDER = 5
_VALUES_AT_ONCE = 1 << 16  # few enough to stay in the processor's cache


def check_order(n: int) -> None:
    if not isinstance(n, int | np.integer) or not 1 <= n <= MAX_ORDER:
        raise LmapError(f"The number of L-moments must be from 1 to {MAX_ORDER}, not {n!r}.")


@lru_cache(maxsize=1024)
def order_weights(length: int, n: int) -> Array:
    """(n, length) weights that turn an ascending sample into l1..ln; NaN rows past `length`."""
    rank = np.arange(length, dtype=float)
    known = min(n, length)
    moments = np.full((known, length), 1 / length)
    for r in range(1, known):
        moments[r] = moments[r - 1] * (rank - r + 1) / (length - r)
    weights = np.full((n, length), np.nan)
    weights[:known] = legendre(known) @ moments
    return weights


def _as_rows(x: ArrayLike) -> Array:
    if isinstance(x, np.ma.MaskedArray):
        return np.ma.filled(x.astype(float), np.nan)
    if isinstance(x, list | tuple) and x and all(np.ndim(row) == 1 for row in x):
        rows = np.full((len(x), max(len(row) for row in x)), np.nan)
        for row, values in zip(rows, x, strict=True):
            row[: len(values)] = _as_rows(values)
        return rows
    return np.asarray(x, dtype=float)


def _of_rows(rows: Array, n: int) -> Array:
    """l1..ln as (n, row), of series (row, value)."""
    ordered = np.array(rows, order="C")
    ordered.sort()
    lengths = np.count_nonzero(ordered == ordered, axis=1)
    moments = np.full((n, len(rows)), np.nan)
    for length in np.unique(lengths[lengths > 0]):
        is_as_long = lengths == length
        which = slice(None) if is_as_long.all() else is_as_long
        values = ordered[which, :length]
        # Measured from the smallest value, a constant series has l2 of exactly zero.
        part = np.einsum("rj,ij->ri", order_weights(int(length), n), values - values[:, :1])
        part[0] += values[:, 0]
        moments[:, which] = part
    return moments


def sample(x: ArrayLike, n: int = 4, axis: int = -1) -> Array:
    """Unbiased sample L-moments along `axis`: l1, l2, t3, ... on the result's first axis.

    NaN and masked values are skipped, and `x` may be a list of series of unequal length.
    A moment of order r needs r values, and a ratio needs l2 > 0; otherwise it is NaN.

    >>> sample([1, 2, float("nan"), 6], n=3).round(4).tolist()
    [3.0, 1.6667, 0.6]
    """
    check_order(n)
    series = np.moveaxis(np.atleast_1d(_as_rows(x)), axis, -1)
    shape = series.shape[:-1]
    rows = series.reshape(int(np.prod(shape)), series.shape[-1])
    moments = np.empty((n, len(rows)))
    step = max(_VALUES_AT_ONCE // max(rows.shape[1], 1), 1)
    with np.errstate(all="ignore"):
        for start in range(0, len(rows), step):
            moments[:, start : start + step] = _of_rows(rows[start : start + step], n)
        if n > 2:
            moments[2:] /= moments[1]
    return moments.reshape(n, *shape)
