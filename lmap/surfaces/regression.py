"""Surfaces that depend on mean precipitation alone."""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from lmap.surfaces.base import Numbers, Points, Surface, brief, same_length
from lmap.types import Array

# At this decay over the whole range of means the curve is a straight line to within 0.01%.
_STRAIGHT = 1e-3
_STEPS = np.linspace(0, 1, 41)  # of the search for beta, between the logarithms of its bounds
_REFINEMENTS = 6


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
        """(places, 3) curves that span every small change of alpha, beta and delta.

        The derivatives are 1, exp(-beta m) and m exp(-beta m), which coincide as beta nears 0.
        These combinations of them tend to 1, x and -x^2 / 2 instead.
        """
        extent = max(np.ptp(self.means), 1.0)
        rate = self.beta * extent
        x = (mean - self.means.min()) / extent
        first = -np.expm1(-rate * x) / -np.expm1(-rate)
        second = (np.expm1(-rate * x) + rate * x * np.exp(-rate * x)) / np.expm1(-rate) ** 2
        return np.stack([np.ones_like(x), first, second], axis=-1)

    def with_replicates(self, of_groups: Array) -> "Regression":
        """Carry the groups' (group, year) replicates through the fit, to first order."""
        coefficients = np.linalg.lstsq(self._tangents(self.means), of_groups, rcond=1e-8)[0]
        return self.model_copy(update={"replicates": brief(coefficients)})

    def response(self, mean: Array, group: Array) -> Array:
        """How the curve at each mean moves with the value of one of its groups, to first order."""
        solution = np.linalg.pinv(self._tangents(self.means), rcond=1e-8)
        return np.asarray((self._tangents(mean) * solution.T[group]).sum(axis=1))

    def spread(self, points: Points) -> Array:
        assert self.replicates is not None
        return self._tangents(points.mean) @ self.replicates


class _LinearPart(NamedTuple):
    """(fits, betas) least-squares values of y = coefficient * exp(-beta x) + constant."""

    coefficient: Array
    constant: Array
    squared_error: Array


def _linear_part(betas: Array, x: Array, y: Array) -> _LinearPart:
    """`betas` is (fits, betas), and `x` and `y` are (fits, groups)."""
    # exp(-beta x) - 1 keeps its digits where beta is tiny. It is (fits, betas, groups).
    curve = np.expm1(-betas[..., None] * x[:, None])
    centred_curve = curve - curve.mean(axis=2, keepdims=True)
    y_mean = y.mean(axis=1, keepdims=True)
    centred_y = (y - y_mean)[:, None]
    coefficient = (centred_curve * centred_y).sum(axis=2) / np.square(centred_curve).sum(axis=2)
    constant = y_mean - coefficient * (curve.mean(axis=2) + 1)
    residuals = centred_y - coefficient[..., None] * centred_curve
    return _LinearPart(coefficient, constant, np.square(residuals).sum(axis=2))


def _search_beta(means: Array, values: Array) -> Array:
    """`fit_curves` where the means differ. Each round narrows a grid of betas around its best."""
    driest = means.min(axis=1)
    extent = np.ptp(means, axis=1)
    lowest = np.minimum(_STRAIGHT / extent, 1 / np.maximum(driest, 1e-9))
    steepest = np.minimum(60 / extent, 5 / np.maximum(driest, 1e-9))
    # Two different means cannot show a bend.
    can_bend = np.count_nonzero(np.diff(np.sort(means, axis=1)), axis=1) > 1
    highest = np.where(can_bend, steepest, lowest)

    fits = np.arange(len(means))
    for _ in range(_REFINEMENTS):
        betas = lowest[:, None] * (highest / lowest)[:, None] ** _STEPS
        linear = _linear_part(betas, means - driest[:, None], values)
        best = linear.squared_error.argmin(axis=1)
        lowest = betas[fits, np.maximum(best - 1, 0)]
        highest = betas[fits, np.minimum(best + 1, len(_STEPS) - 1)]
    beta = betas[fits, best]
    alpha = linear.coefficient[fits, best] * np.exp(beta * driest)
    return np.array([alpha, beta, linear.constant[fits, best]])


def fit_curves(means: Array, values: Array) -> Array:
    """(3, fits) alpha, beta and delta, as `fit_regression` gives them for (fits, groups).

    Where all the means are the same, the curve is flat.
    """
    parameters = np.array([np.zeros(len(means)), np.full(len(means), 1e-6), values.mean(axis=1)])
    varied = np.ptp(means, axis=1) > 1e-9 * means.min(axis=1)
    parameters[:, varied] = _search_beta(means[varied], values[varied])
    return parameters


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

    def cost(coefficients: Array) -> tuple[float, Array]:
        """Minus the penalised log likelihood, and its gradient."""
        log_odds = design @ coefficients
        misfit = years @ (np.logaddexp(0, log_odds) - shares * log_odds)
        gradient = design.T @ (years * (expit(log_odds) - shares))
        return misfit + penalty @ coefficients**2 / 2, gradient + penalty * coefficients

    level, slope = minimize(cost, np.zeros(2), jac=True, method="BFGS").x
    return Logistic(intercept=level - slope * centre, slope=slope)
