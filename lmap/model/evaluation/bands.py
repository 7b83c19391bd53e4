"""Confidence bands: sampling error by whole years, plus the error of interpolation."""

from collections.abc import Callable, Mapping
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from lmap.core.quantities import ZERO
from lmap.model.curves.growth import Growth
from lmap.surfaces.base import Numbers, Points, Stored, Surface
from lmap.types import Array

Solve = Callable[[Mapping[str, Array]], Growth]

# The band is traced by the parameters that push these quantiles furthest. Fixing them keeps a
# band the same whichever return periods are asked for.
_ANCHORS = (0.002, 0.02, 0.07, 0.17, 0.33, 0.5, 0.7, 0.93)
_LIMITS = {"l_cv": (1e-4, 0.999), ZERO: (0.0, 1.0)}


class Bands(Stored):
    """`scatter` is the covariance of the interpolation error of `quantities`.

    Errors are divided by their `error_scale`. `freedom` is that of Student's t.
    """

    quantities: list[str]
    scatter: Numbers
    freedom: float = Field(gt=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.quantities and self.scatter.shape != (len(self.quantities),) * 2:
            raise ValueError("scatter must have a row and a column for each quantity")
        return self

    def covariance(
        self, surfaces: Mapping[str, Surface], values: Mapping[str, Array], points: Points
    ) -> Array:
        """(points, quantities, quantities)."""
        spread = np.stack([surfaces[name].spread(points) for name in self.quantities], axis=1)
        size = np.stack(
            [
                np.sqrt(surfaces[name].remoteness(points)) * error_scale(name, values[name])
                for name in self.quantities
            ],
            axis=1,
        )
        sampling = np.einsum("pay,pby->pab", spread, spread)
        return np.asarray(sampling + self.scatter * size[:, :, None] * size[:, None, :])

    def axes(
        self, surfaces: Mapping[str, Surface], values: Mapping[str, Array], points: Points
    ) -> Array:
        """(quantities, axes, points): independent errors that add up to the whole.

        This is for gls-kriging, whose variances hold the sampling error, and whose `scatter` is
        the ratios' correlation.
        """
        variances = np.diag(self.scatter)
        sizes = []
        for name, variance in zip(self.quantities, variances, strict=True):
            surface = surfaces[name]
            variance = variance * surface.remoteness(points) * error_scale(name, values[name]) ** 2
            sampling = np.square(surface.spread(points)).sum(axis=1) if name == ZERO else 0
            sizes.append(np.sqrt(variance + sampling))
        scale = np.sqrt(np.maximum(variances, 1e-300))
        correlation = 0.999 * self.scatter / np.outer(scale, scale)
        np.fill_diagonal(correlation, 1)
        return np.asarray(np.linalg.cholesky(correlation)[:, :, None] * np.array(sizes)[:, None])


def radius(confidence: float, freedom: float) -> float:
    """Standard errors from the centre to the edge of a two-sided band."""
    return float(special.stdtrit(freedom, 0.5 + confidence / 200))


def error_scale(quantity: str, values: Array) -> Array:
    """What a quantity's interpolation error is proportional to."""
    if quantity == ZERO:  # or a desert's doubt about rainless years would reach the wettest place
        share = np.clip(values, 1e-4, 1 - 1e-4)
        return np.sqrt(share * (1 - share))
    return np.maximum(values, 0.01) if quantity == "l_cv" else np.ones(len(values))


def fit_scatter(residuals: Array, replicates: Array, years: Array) -> Array:
    """The covariance of left-out errors that sampling error does not explain.

    `residuals` is (stations, quantities) and `replicates` its (stations, quantities, years)
    deviations. The difference of two noisy variances can fall below zero, and cutting it there
    would claim perfect interpolation. Each principal part takes instead its expected value
    given that it is positive.
    """
    weights = years / years.sum()
    total = np.einsum("s,sa,sb->ab", weights, residuals, residuals)
    sampling = np.einsum("s,say,sby->ab", weights, replicates, replicates)
    sizes, axes = np.linalg.eigh(total)
    sizes = np.sqrt(np.maximum(sizes, 1e-18))
    excess, turn = np.linalg.eigh((axes / sizes).T @ (total - sampling) @ (axes / sizes))
    noise = np.sqrt(2 * weights @ weights)
    z = np.maximum(excess / noise, -1e3)
    expected = noise * (z + np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2)))
    back = (axes * sizes) @ turn
    return np.asarray(back * np.minimum(expected, 1.0) @ back.T)


def gradients(
    solve: Solve, values: Mapping[str, Array], quantities: list[str], probabilities: Array
) -> Array:
    """(probabilities, points, quantities) slopes of the growth curve."""
    step = 1e-5
    curves = [solve(values)] + [solve({**values, n: values[n] + step}) for n in quantities]
    found = np.array([[curve.unbounded_quantile(F) for curve in curves] for F in probabilities])
    with np.errstate(invalid="ignore"):
        slopes = (found[:, 1:] - found[:, :1]) / step
    return np.nan_to_num(slopes, posinf=0, neginf=0).transpose(0, 2, 1)


def moved(values: Mapping[str, Array], quantities: list[str], errors: Array) -> dict[str, Array]:
    """The values with (quantities, points) errors added."""
    found = dict(values)
    for name, change in zip(quantities, errors, strict=True):
        if name == "l_cv":  # its error is closer to normal as a logarithm
            change = values[name] * np.expm1(
                np.clip(change / error_scale(name, values[name]), -5, 5)
            )
        found[name] = np.clip(values[name] + change, *_LIMITS.get(name, (-0.8, 0.98)))
    return found


def edge_curves(
    solve: Solve, values: Mapping[str, Array], quantities: list[str], covariance: Array, size: float
) -> list[Growth]:
    """Growth curves from the edge of the confidence ellipsoid, whose envelope is the band.

    Deficits and return periods both come from these curves, so their bands agree.
    """
    directions = list(gradients(solve, values, quantities, np.array(_ANCHORS)))
    if ZERO in quantities:
        along_zero = np.array([float(name == ZERO) for name in quantities])
        directions.append(np.broadcast_to(along_zero, directions[0].shape))
    curves = []
    for direction in directions:
        pull = np.einsum("pab,pb->pa", covariance, direction)
        length = np.sqrt(np.maximum(np.einsum("pa,pa->p", pull, direction), 1e-300))
        for sign in (size, -size):
            curves.append(solve(moved(values, quantities, (sign * pull / length[:, None]).T)))
    return curves
