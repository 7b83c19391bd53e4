"""Round breaks that divide a map's values into classes."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil, floor, log10, sqrt

import numpy as np

from lmap.rasters.layer import Statistics
from lmap.types import Array

_ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_EVEN = (1, 2, 2.5, 5, 10)
_BREAKS = 9
_FITTED = 8
_SHARED = 15
_SHARED_EVEN = 17  # enough for steps of 5 from a humid coast's deficits to a desert's
_WIDENING_GAIN = 1.25  # classes of unequal width are harder to read, and must show this much more


def _rounded(value: float, steps: Sequence[float]) -> float:
    unit = 10.0 ** floor(log10(value))
    return float(f"{min(steps, key=lambda step: abs(log10(step * unit / value))) * unit:.6g}")


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [float(f"{n * step:.8g}") for n in range(floor(low / step) + 1, ceil(high / step))]


def _widening(targets: Array) -> list[float]:
    """Round numbers near rising `targets`, with no class narrower than the one before."""
    breaks: list[float] = []
    for value in (_rounded(target, _ROUND) for target in targets if target > 0):
        if len(breaks) < 2 or value - breaks[-1] > 0.99 * (breaks[-1] - breaks[-2]):
            breaks += [value] * (not breaks or value > breaks[-1])
    return breaks


def _around(value: float, least: float = 0) -> list[float]:
    """One class, for a map of one value."""
    step = least or (10.0 ** (floor(log10(abs(value))) - 1) if value else 1)
    return [float(f"{(round(value / step) + n) * step:.6g}") for n in (-1, 1)]


def round_breaks(statistics: Sequence[Statistics]) -> list[float]:
    """About ten classes over the bulk of these layers' values, from their statistics alone.

    Where the values span several factors, as rain does from desert to coast, the classes widen
    with the value.
    """
    known = [one for one in statistics if one.cells]
    if not known:
        return [0.0]
    low = min(max(one.minimum, one.mean - 3 * one.deviation) for one in known)
    high = max(min(one.maximum, one.mean + 3 * one.deviation) for one in known)
    if high - low <= 1e-4 * max(abs(low), abs(high)):
        return _around(high)
    if 0 <= low < high / 8:
        return _widening(np.linspace(sqrt(low), sqrt(high), _BREAKS + 2)[1:-1] ** 2)
    return _multiples(low, high, _rounded((high - low) / _BREAKS, _EVEN))


def classes_in_effect(values: Array, breaks: Sequence[float]) -> float:
    """How many classes of equal area would show as much.

    >>> round(classes_in_effect(np.array([1, 1, 5, 5]), [2, 9]), 6)
    2.0
    """
    shares = np.bincount(np.searchsorted(breaks, values)) / len(values)
    shares = shares[shares > 0]
    return float(np.exp(-(shares * np.log(shares)).sum()))


def fitted_breaks(values: Array, least: float = 0, *, even: bool = False) -> list[float]:
    """About eight classes over all but the outermost of `values`, none narrower than `least`.

    Unless they must be `even`, they widen with the value where that shows clearly more.

    >>> fitted_breaks(np.linspace(61, 99, 100))
    [65.0, 70.0, 75.0, 80.0, 85.0, 90.0, 95.0]
    """
    low, high = np.quantile(values, [0.01, 0.99]).tolist()
    if high - low <= max(least, 1e-4 * max(abs(low), abs(high))):
        return _around((low + high) / 2, least)
    unit = 10.0 ** floor(log10((high - low) / _BREAKS))
    steps = [step for step in (unit * n for n in (*_EVEN, 20)) if step >= least] or [least]
    whole = [s for s in steps if not least or abs(s / least - round(s / least)) < 1e-6] or steps
    best = next(b for step in whole if len(b := _multiples(low, high, step)) <= _BREAKS)
    if even or low < 0 or high < 3 * low:
        return best
    lowest = max(low, least, high / 1000)
    choices = [
        _widening(np.linspace(sqrt(low), sqrt(high), _FITTED + 2)[1:-1] ** 2),
        _widening(np.geomspace(lowest, high, _FITTED + 2)[1:-1]),
    ]
    choices = [c for c in choices if all(b - a >= least for a, b in pairwise(c))]
    wide = max(choices, key=lambda breaks: classes_in_effect(values, breaks), default=best)
    gain = classes_in_effect(values, wide) / classes_in_effect(values, best)
    return wide if gain > _WIDENING_GAIN else best


def shared_breaks(samples: Sequence[Array], least: float = 0, *, even: bool = False) -> list[float]:
    """Up to eighteen classes over several maps' values, so that each map still crosses a few.

    >>> shared_breaks([np.linspace(21, 34, 50), np.linspace(52, 69, 50)], 1, even=True)
    [24.0, 28.0, 32.0, 36.0, 40.0, 44.0, 48.0, 52.0, 56.0, 60.0, 64.0, 68.0]
    """
    ends = np.array([np.quantile(values, [0.01, 0.99]) for values in samples])
    low = float(ends.min())
    high = float(ends.max())
    values = np.concatenate(samples)
    if high - low <= max(least, 1e-4 * max(abs(low), abs(high))):
        return _around((low + high) / 2, least)
    unit = 10.0 ** floor(log10((high - low) / _SHARED))
    steps = [unit * n for n in (1, 2, 2.5, 4, 5, 10, 20) if unit * n >= least] or [least]
    whole = [s for s in steps if not least or abs(s / least - round(s / least)) < 1e-6] or steps
    best = next(b for step in whole if len(b := _multiples(low, high, step)) <= _SHARED_EVEN)
    if even or low < 0 or high < 3 * low:
        return best
    wide = _widening(np.linspace(sqrt(low), sqrt(high), _SHARED + 2)[1:-1] ** 2)
    wider = _widening(np.geomspace(max(low, least, high / 1000), high, _SHARED + 2)[1:-1])
    choices = [c for c in (wide, wider) if all(b - a >= least for a, b in pairwise(c))]
    return max([best, *choices], key=lambda breaks: classes_in_effect(values, breaks))


def continued(breaks: Sequence[float], values: Array, most: int) -> tuple[list[float], list[float]]:
    """Up to `most` further breaks below these and above them, as far as `values` go beyond.

    >>> continued([20, 30, 40], np.linspace(25, 65, 100), 3)
    ([], [50, 60])
    """
    low, high = np.quantile(values, [0.01, 0.99])
    counts = range(1, most + 1)
    below = [round(breaks[0] - n * (breaks[1] - breaks[0]), 8) for n in reversed(counts)]
    above = [round(breaks[-1] + n * (breaks[-1] - breaks[-2]), 8) for n in counts]
    return [limit for limit in below if limit > low], [limit for limit in above if limit < high]
