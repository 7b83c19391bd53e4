"""Sample L-moments."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lmap.errors import LmapError
from lmap.lmoments.special import legendre
from lmap.types import Array

MAX_ORDER = 5
_VALUES_AT_ONCE = 1 << 18  # few enough to stay in the processor's cache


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


def precision_of(values: Array) -> np.dtype:
    """Double, unless they are in single precision already."""
    return values.dtype if values.dtype == np.float32 else np.dtype(float)


def count_known(values: Array, axis: int = 0) -> Array:
    """How many along `axis` are not NaN. Short counters add several times faster than long ones."""
    counter = np.min_scalar_type(values.shape[axis])
    is_known = np.asarray(values == values)
    return np.asarray(is_known.view("u1").sum(axis=axis, dtype=counter), dtype=int)


def _by_length(lengths: Array) -> list[tuple[int, Array | slice]]:
    """Each length but 0, and which series have it."""
    if (lengths == lengths[0]).all():
        return [(int(lengths[0]), slice(None))] if lengths[0] else []
    return [(length, lengths == length) for length in np.unique(lengths).tolist() if length]


def _of_rows(rows: Array, lengths: Array, out: Array) -> None:
    """l1..ln as `out` (n, row), of series (row, value) of which `lengths` values are known."""
    # Measured from the smallest value, a constant series has l2 of exactly zero.
    smallest = np.fmin.reduce(rows, axis=1, initial=np.nan)
    ordered = np.ascontiguousarray(rows - smallest[:, None])
    ordered.sort()
    for length, which in _by_length(lengths):
        weights = np.asarray(order_weights(length, len(out)), rows.dtype)
        out[:, which] = np.einsum("rj,ij->ri", weights, ordered[which, :length])
    out[0] += smallest


def counted_sample(series: Array, n: int) -> tuple[Array, Array]:
    """The number of known values along the last axis, and their `sample` L-moments.

    Series in single precision are summed in it.
    """
    shape = series.shape[:-1]
    series = np.asarray(series, precision_of(series))
    rows = series.reshape(int(np.prod(shape)), series.shape[-1])
    lengths = count_known(rows, axis=1)
    moments = np.full((n, len(rows)), np.nan)
    step = max(_VALUES_AT_ONCE // max(rows.shape[1], 1), 1)
    with np.errstate(all="ignore"):
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            _of_rows(rows[part], lengths[part], out=moments[:, part])
        if n > 2:
            moments[2:] /= moments[1]
    return lengths.reshape(shape), moments.reshape(n, *shape)


def sample(x: ArrayLike, n: int = 4, axis: int = -1) -> Array:
    """Unbiased sample L-moments along `axis`: l1, l2, t3, ... on the result's first axis.

    NaN and masked values are skipped, and `x` may be a list of series of unequal length.
    A moment of order r needs r values, and a ratio needs l2 > 0; otherwise it is NaN.

    >>> sample([1, 2, float("nan"), 6], n=3).round(4).tolist()
    [3.0, 1.6667, 0.6]
    """
    check_order(n)
    _, moments = counted_sample(np.moveaxis(np.atleast_1d(_as_rows(x)), axis, -1), n)
    return moments
