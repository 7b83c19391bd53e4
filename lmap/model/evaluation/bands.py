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
_OTHER_LIMITS = (-0.8, 0.98)  # of L-skewness and the higher ratios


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
        """The (places, quantities, quantities) covariance of the quantities' errors.

        It is the sum over years of the products of their jackknife deviations, plus `scatter`
        times s_a s_b, where s is the error's scale times the root of the place's remoteness.
        """
        deviations = np.stack([surfaces[name].spread(points) for name in self.quantities], axis=1)
        sampling = np.einsum("pay,pby->pab", deviations, deviations)
        scales = np.column_stack(
            [
                np.sqrt(surfaces[name].remoteness(points)) * error_scale(name, values[name])
                for name in self.quantities
            ]
        )
        interpolation = self.scatter * scales[:, :, None] * scales[:, None, :]
        return np.asarray(sampling + interpolation)

    def axes(
        self, surfaces: Mapping[str, Surface], values: Mapping[str, Array], points: Points
    ) -> Array:
        """(quantities, axes, points): independent errors that add up to the whole.

        This is for gls-kriging, whose variances hold the sampling error, and whose `scatter` is
        the ratios' correlation. The errors are each quantity's standard error times its row of
        the correlation's Cholesky factor.
        """
        own_scatter = np.diag(self.scatter)
        standard_errors = []
        for name, scatter in zip(self.quantities, own_scatter, strict=True):
            surface = surfaces[name]
            variance = scatter * surface.remoteness(points) * error_scale(name, values[name]) ** 2
            if name == ZERO:  # it is not kriged by GLS, so its sampling error is apart
                variance = variance + np.square(surface.spread(points)).sum(axis=1)
            standard_errors.append(np.sqrt(variance))
        deviations = np.sqrt(np.maximum(own_scatter, 1e-300))
        correlation = 0.999 * self.scatter / np.outer(deviations, deviations)
        np.fill_diagonal(correlation, 1)
        factor = np.linalg.cholesky(correlation)
        return np.asarray(factor[:, :, None] * np.array(standard_errors)[:, None])


def radius(confidence: float, freedom: float) -> float:
    """Standard errors from the centre to the edge of a two-sided band."""
    return float(special.stdtrit(freedom, 0.5 + confidence / 200))


def error_scale(quantity: str, values: Array) -> Array:
    """What a quantity's interpolation error is proportional to."""
    if quantity == ZERO:  # or a desert's doubt about rainless years would reach the wettest place
        share = np.clip(values, 1e-4, 1 - 1e-4)
        return np.sqrt(share * (1 - share))
    return np.maximum(values, 0.01) if quantity == "l_cv" else np.ones(len(values))


def _positive_mean(estimate: Array, standard_error: float) -> Array:
    """The mean of a normal variable, given that it is positive: s (z + phi(z) / Phi(z))."""
    z = np.maximum(estimate / standard_error, -1e3)
    inverse_mills_ratio = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
    return np.asarray(standard_error * (z + inverse_mills_ratio))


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

    # In units that make the total covariance the identity, each principal part of the difference
    # is the share of a variance that is unexplained.
    variances, axes = np.linalg.eigh(total)
    deviations = np.sqrt(np.maximum(variances, 1e-18))
    whiten = axes / deviations
    shares, directions = np.linalg.eigh(whiten.T @ (total - sampling) @ whiten)
    standard_error = np.sqrt(2 * weights @ weights)  # of a weighted variance, relative to it
    shares = np.minimum(_positive_mean(shares, standard_error), 1.0)
    restore = (axes * deviations) @ directions
    return np.asarray(restore * shares @ restore.T)


def gradients(
    solve: Solve, values: Mapping[str, Array], quantities: list[str], probabilities: Array
) -> Array:
    """(probabilities, places, quantities) slopes of the growth curve, by forward differences."""
    step = 1e-5
    curves = [solve(values)]
    curves += [solve({**values, name: values[name] + step}) for name in quantities]
    quantiles = np.array([[curve.unbounded_quantile(F) for curve in curves] for F in probabilities])
    with np.errstate(invalid="ignore"):
        slopes = (quantiles[:, 1:] - quantiles[:, :1]) / step
    return np.nan_to_num(slopes, posinf=0, neginf=0).transpose(0, 2, 1)


def moved(values: Mapping[str, Array], quantities: list[str], errors: Array) -> dict[str, Array]:
    """The values with (quantities, places) errors added, within what each quantity can be."""
    changed = dict(values)
    for name, error in zip(quantities, errors, strict=True):
        change = error
        if name == "l_cv":  # its error is closer to normal as a logarithm
            log_error = np.clip(error / error_scale(name, values[name]), -5, 5)
            change = values[name] * np.expm1(log_error)
        changed[name] = np.clip(values[name] + change, *_LIMITS.get(name, _OTHER_LIMITS))
    return changed


def edge_curves(
    solve: Solve, values: Mapping[str, Array], quantities: list[str], covariance: Array, size: float
) -> list[Growth]:
    """Growth curves from the edge of the confidence ellipsoid, whose envelope is the band.

    For a quantile with the gradient g, the errors that move it furthest within `size` standard
    errors are +- size * C g / sqrt(g' C g), where C is the `covariance`. Deficits and return
    periods both come from these curves, so their bands agree.
    """
    directions = list(gradients(solve, values, quantities, np.array(_ANCHORS)))
    if ZERO in quantities:
        along_zero = np.array([float(name == ZERO) for name in quantities])
        directions.append(np.broadcast_to(along_zero, directions[0].shape))
    curves = []
    for gradient in directions:
        pull = np.einsum("pab,pb->pa", covariance, gradient)
        variance = np.einsum("pa,pa->p", pull, gradient)
        standard_error = np.sqrt(np.maximum(variance, 1e-300))
        for signed_size in (size, -size):
            errors = signed_size * pull / standard_error[:, None]
            curves.append(solve(moved(values, quantities, errors.T)))
    return curves
