"""Surfaces that depend on mean precipitation alone."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lmap.surfaces.base import Numbers, Points, Surface, brief, same_length
from lmap.types import Array

# At this decay over the whole range of means the curve is a straight line to within 0.01%.
_STRAIGHT = 1e-3
_STEPS = np.linspace(0, 1, 41)


class Regression(Surface):
    """alpha * exp(-beta * mean) + delta, with the groups of stations that it was fitted to."""

    kind: Literal["regression"] = "regression"
    alpha: float
    beta: float = Field(gt=0)
    delta: float
    means: Numbers
    values: Numbers
    replicates: Numbers | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        same_length(means=self.means, values=self.values)
        same_length(terms=range(3), replicates=self.replicates)
        return self

    def at(self, mean: Array) -> Array:
        return self.alpha * np.exp(-self.beta * mean) + self.delta

    def slope(self, mean: Array) -> Array:
        return -self.alpha * self.beta * np.exp(-self.beta * mean)

    def predict(self, points: Points) -> Array:
        return self.at(points.mean)

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean((self.at(self.means) - self.values) ** 2)))

    def _tangents(self, mean: Array) -> Array:
        """Three well-scaled curves that span every small change of alpha, beta and delta."""
        reach = max(np.ptp(self.means), 1.0)
        rate = self.beta * reach
        x = (mean - self.means.min()) / reach
        first = -np.expm1(-rate * x) / -np.expm1(-rate)
        second = (np.expm1(-rate * x) + rate * x * np.exp(-rate * x)) / np.expm1(-rate) ** 2
        return np.stack([np.ones_like(x), first, second], axis=-1)

    def with_replicates(self, of_groups: Array) -> "Regression":
        """Carry the groups' (group, year) replicates through the fit, to first order."""
        found = np.linalg.lstsq(self._tangents(self.means), of_groups, rcond=1e-8)[0]
        return self.model_copy(update={"replicates": brief(found)})

    def response(self, mean: Array, group: Array) -> Array:
        """How the curve at each mean moves with the value of one of its groups, to first order."""
        solution = np.linalg.pinv(self._tangents(self.means), rcond=1e-8)
        return np.asarray((self._tangents(mean) * solution.T[group]).sum(axis=1))

    def spread(self, points: Points) -> Array:
        assert self.replicates is not None
        return self._tangents(points.mean) @ self.replicates


def _linear_part(betas: Array, x: Array, y: Array) -> tuple[Array, Array, Array]:
    """For (fits, betas): the coefficient of exp(-beta x), the constant and the squared error."""
    curve, level = np.expm1(-betas[..., None] * x[:, None]), y.mean(axis=1, keepdims=True)
    centred, about = curve - curve.mean(axis=2, keepdims=True), (y - level)[:, None]
    scale = (centred * about).sum(axis=2) / np.square(centred).sum(axis=2)
    error = np.square(about - scale[..., None] * centred).sum(axis=2)
    return scale, level - scale * (curve.mean(axis=2) + 1), error


def fit_curves(means: Array, values: Array) -> Array:
    """(3, fits) alpha, beta and delta, as `fit_regression` gives them for (fits, groups)."""
    found = np.array([np.zeros(len(means)), np.full(len(means), 1e-6), values.mean(axis=1)])
    varied = np.ptp(means, axis=1) > 1e-9 * means.min(axis=1)
    means, values, each = means[varied], values[varied], np.arange(varied.sum())
    driest, reach = means.min(axis=1), np.ptp(means, axis=1)
    low = np.minimum(_STRAIGHT / reach, 1 / np.maximum(driest, 1e-9))
    bends = np.count_nonzero(np.diff(np.sort(means, axis=1)), axis=1) > 1
    high = np.where(bends, np.minimum(60 / reach, 5 / np.maximum(driest, 1e-9)), low)
    for _ in range(6):
        betas = low[:, None] * (high / low)[:, None] ** _STEPS
        scale, delta, error = _linear_part(betas, means - driest[:, None], values)
        best = error.argmin(axis=1)
        low, high = betas[each, np.maximum(best - 1, 0)], betas[each, np.minimum(best + 1, 40)]
    beta = betas[each, best]
    found[:, varied] = scale[each, best] * np.exp(beta * driest), beta, delta[each, best]
    return found


def fit_regression(means: Array, values: Array) -> Regression:
    """Least squares. Given beta the fit is linear, so only beta is searched.

    The decay is at most five e-foldings over the driest mean, since a steeper curve would
    fit one group's noise and run wild just beyond it.

    >>> m = np.array([100.0, 200, 400, 800])
    >>> round(fit_regression(m, 0.3 * np.exp(-0.004 * m) + 0.2).beta, 6)
    0.004
    """
    alpha, beta, delta = fit_curves(means[None], values[None])[:, 0]
    return Regression(alpha=alpha, beta=beta, delta=delta, means=means, values=values)


class Logistic(Surface):
    """A probability whose log-odds are linear in the logarithm of the mean."""

    kind: Literal["logistic"] = "logistic"
    intercept: float
    slope: float

    def predict(self, points: Points) -> Array:
        odds = np.exp(np.minimum(self.intercept + self.slope * _log(points.mean), 30))
        return odds / (1 + odds)


def _log(mean: Array) -> Array:
    return np.log(np.maximum(mean, 0.01))


def fit_logistic(means: Array, shares: Array, years: Array) -> Logistic:
    """Binomial maximum likelihood, with a weak penalty that keeps the slope finite."""
    from scipy.optimize import minimize
    from scipy.special import expit

    centre = _log(means).mean()
    design = np.stack([np.ones(len(means)), _log(means) - centre], axis=1)
    penalty = np.array([1e-4, 0.04])

    def cost(theta: Array) -> tuple[float, Array]:
        odds = design @ theta
        value = years @ (np.logaddexp(0, odds) - shares * odds) + penalty @ theta**2 / 2
        return value, design.T @ (years * (expit(odds) - shares)) + penalty * theta

    level, slope = minimize(cost, np.zeros(2), jac=True, method="BFGS").x
    return Logistic(intercept=level - slope * centre, slope=slope)
