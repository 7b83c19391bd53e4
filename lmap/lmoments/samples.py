"""Sample L-moments."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lmap.errors import LmapError
from lmap.lmoments.special import legendre
from lmap.types import Array

MAX_ORDER = 5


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


def sample(x: ArrayLike, n: int = 4, axis: int = -1) -> Array:
    """Unbiased sample L-moments along `axis`: l1, l2, t3, ... on the result's first axis.

    NaN and masked values are skipped, and `x` may be a list of series of unequal length.
    A moment of order r needs r values, and a ratio needs l2 > 0; otherwise it is NaN.

    >>> sample([1, 2, float("nan"), 6], n=3).round(4).tolist()
    [3.0, 1.6667, 0.6]
    """
    check_order(n)
    ordered = np.sort(np.moveaxis(np.atleast_1d(_as_rows(x)), axis, -1), axis=-1)
    shape = ordered.shape[:-1]
    rows = ordered.reshape(int(np.prod(shape)), ordered.shape[-1])
    lengths = np.count_nonzero(~np.isnan(rows), axis=1)
    moments = np.full((n, len(rows)), np.nan)
    with np.errstate(all="ignore"):
        for length in np.unique(lengths[lengths > 0]):
            which = lengths == length
            values = rows[which, :length]
            # Measured from the smallest value, a constant series has l2 of exactly zero.
            part = np.einsum("rj,ij->ri", order_weights(int(length), n), values - values[:, :1])
            part[0] += values[:, 0]
            moments[:, which] = part
        if n > 2:
            moments[2:] /= moments[1]
    return moments.reshape(n, *shape)
