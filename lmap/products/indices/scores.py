"""The normal score of a Pearson III variate, several times faster than through its cdf.

For a gamma variate t of shape a, the signed root r = sqrt(2 (t - a - a log(t/a))) is already
close to the score, far into both tails. What is left is so smooth in r and the skewness that a
small table gives it within 1e-5.
"""

from functools import cache

import numpy as np
from scipy import special

from lmap.types import Array

_STEP = 0.02
_MOST_ROOT = 7.0
_MOST_SKEW = 4.0
_LEAST_SKEW = 1e-6
_ROOTS = round(2 * _MOST_ROOT / _STEP) + 1


def _exact(ratio: Array, shape: Array) -> Array:
    """Of t = ratio * shape, from whichever tail keeps the digits."""
    ratio, shape = np.broadcast_arrays(ratio, shape)
    variate = ratio * shape
    is_low = ratio < 1
    scores = np.empty(ratio.shape)
    scores[is_low] = special.ndtri(special.gammainc(shape[is_low], variate[is_low]))
    scores[~is_low] = -special.ndtri(special.gammaincc(shape[~is_low], variate[~is_low]))
    return scores


@cache
def _table() -> Array:
    """For each cell of (skewness, root), its four bilinear coefficients packed as one item."""
    skew = np.arange(1, round(_MOST_SKEW / _STEP) + 2)[:, None] * _STEP
    root = np.linspace(-_MOST_ROOT, _MOST_ROOT + _STEP, _ROOTS + 1) + 1e-9
    eta = root * skew / 2
    log_ratio = np.where(eta > 0, np.log1p(np.abs(eta) + eta * eta / 2), eta - eta * eta / 6)
    for _ in range(5):  # Newton's method on exp(v) - 1 - v = eta**2 / 2
        rise = np.expm1(log_ratio)
        log_ratio -= (rise - log_ratio - eta * eta / 2) / rise
    correction = _exact(np.exp(log_ratio), 4 / skew**2) - root
    correction = np.pad(correction, [(1, 0), (0, 0)])  # with no skewness, the root is the score
    by_root = np.diff(correction, axis=1)
    by_skew = np.diff(correction, axis=0)
    by_both = np.diff(by_root, axis=0)
    coefficients = [correction[:-1, :-1], by_root[:-1], by_skew[:, :-1], by_both]
    return np.stack(coefficients, axis=-1).astype("f4").view("c16").ravel()


class NormalScores:
    """For distributions with these parameters, which broadcast against the values scored."""

    def __init__(self, mu: Array, sigma: Array, skew: Array) -> None:
        size = np.fmax(np.abs(skew), _LEAST_SKEW)
        self._sign = np.where(skew < 0, -1, 1).astype("f4")
        self._slope = self._sign * size / (2 * sigma)
        self._offset = 1 - mu * self._slope
        self._twice_shape = 8 / (size * size)
        self._steep = size > _MOST_SKEW
        place = np.minimum(size, _MOST_SKEW) / _STEP
        self._row = place.astype(np.int32) * np.int32(_ROOTS)
        self._across = (place % 1).astype("f4")

    def __call__(self, x: Array) -> Array:
        """Single precision; NaN stays NaN, and a value beyond an end scores beyond 8."""
        # t / a, where t is the gamma variate that x is a shifted and scaled copy of.
        ratio = x * self._slope
        ratio += self._offset
        np.maximum(ratio, 1e-300, out=ratio)

        # The signed root, r = sqrt(2 a (t/a - 1 - log(t/a))).
        excess = ratio - 1
        square = excess - np.log(ratio)
        square *= self._twice_shape
        root = np.copysign(np.sqrt(np.abs(square.astype("f4"))), excess, dtype="f4")

        # Its correction, bilinear in the table.
        place = np.fmin(np.fmax(root, -_MOST_ROOT), _MOST_ROOT)
        place += _MOST_ROOT
        place *= 1 / _STEP
        whole = np.floor(place)
        place -= whole
        cell = _table().take(whole.astype(np.int32) + self._row)[..., None].view("f4")
        root += cell[..., 0] + self._across * cell[..., 2]
        root += place * (cell[..., 1] + self._across * cell[..., 3])

        if self._steep.any():  # too skewed for the table
            steep = np.broadcast_to(self._steep, root.shape)
            shape = np.broadcast_to(self._twice_shape, root.shape)[steep] / 2
            root[steep] = _exact(np.where(ratio[steep] <= 1e-300, 0, ratio[steep]), shape)
        root *= self._sign
        return np.asarray(root)
