"""Searches for the maximum of a likelihood."""

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy import optimize

from lmap.types import Array

_GOLDEN_STEP = 1 - (sqrt(5) - 1) / 2
_SECTIONS = 20
_WIDEST_SEARCH = 12  # in the logarithm of a parameter, either side of the start


class Parameters(NamedTuple):
    shape: Array
    scale: Array


def maximise_profile(profile: Callable[[Array], Array], grid: Array, samples: Array) -> Array:
    """For each sample, the highest inner peak of `profile`; with none, the higher end of `grid`.

    `samples` have their values on the last axis, and `profile` broadcasts its argument against
    their other axes. Golden sections refine the peak for all samples at once, which scipy's
    scalar searches cannot do.
    """
    heights = profile(grid.reshape(-1, *[1] * (samples.ndim - 1)))
    inner = heights[1:-1]
    is_peak = (inner >= heights[:-2]) & (inner >= heights[2:])
    before_peak = np.where(is_peak, inner, -np.inf).argmax(axis=0)

    # The next trial always lies between the `best` point and the `far` end of the bracket.
    near = grid[before_peak]
    far = grid[before_peak + 2]
    best = near + _GOLDEN_STEP * (far - near)
    best_height = profile(best)
    for _ in range(_SECTIONS):
        trial = best + _GOLDEN_STEP * (far - best)
        height = profile(trial)
        is_better = height > best_height
        far = np.where(is_better, far, near)
        near = np.where(is_better, best, trial)
        best = np.where(is_better, trial, best)
        best_height = np.maximum(height, best_height)
    higher_end = np.where(heights[0] >= heights[-1], grid[0], grid[-1])
    return np.where(is_peak.any(axis=0), best, higher_end)


def maximise_likelihood(
    log_likelihood: Callable[[Array, Array], Array], start: Parameters
) -> Parameters:
    """Nelder and Mead's search over the logarithms of two positive parameters of one sample."""
    origin = np.log(start)
    search = optimize.minimize(
        lambda logs: -log_likelihood(*np.exp(logs)),
        origin,
        method="Nelder-Mead",
        bounds=[(log - _WIDEST_SEARCH, log + _WIDEST_SEARCH) for log in origin],
        options={"initial_simplex": origin + 0.3 * np.eye(3, 2), "xatol": 1e-5, "fatol": 1e-8},
    )
    return Parameters(*np.exp(search.x))
