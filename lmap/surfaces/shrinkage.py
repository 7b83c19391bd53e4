"""Kriging with many drift terms, whose coefficients are shrunk toward zero by empirical Bayes.

The terms come in groups. A group's coefficients share a normal prior about zero, whose variance is
fitted with the variogram. A group that explains nothing thus costs little.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmap.surfaces.variogram import Variogram, likelihood_blocks
from lmap.types import Array

_MOST_BLOCKS = 6
# The usual effect of one standard deviation of a term, in standard deviations of the values.
_USUAL_EFFECT = 0.2
_VAGUE = 100.0  # the prior variance of the constant
# Starts and bounds of the logarithms of: the decay distance over the extent, the sill, the nugget
# and each group's prior variance. Variances are fractions of that of the values.
_START = (-1.5, -1.0, -3.0)
_BOUNDS = ((-4.5, 1.0), (-7.0, 4.0), (-9.0, 1.0))
_GROUP_START = -4.0
_GROUP_BOUNDS = (-12.0, 2.0)


@dataclass(frozen=True)
class Shrinkage:
    """The variogram of the residuals, and the (groups,) prior variances of the coefficients."""

    variogram: Variogram
    prior_variances: Array


@dataclass(frozen=True, eq=False)
class _Block:
    """Some stations: (stations,) values and error variances, and (stations, stations) matrices."""

    values: Array
    error: Array
    distance: Array
    group_products: list[Array]

    def deviance(self, logs: Array, extent: float) -> tuple[float, Array]:
        """-2 log likelihood, and its gradient in the logarithms of the parameters.

        The values y have the covariance

            K = sill exp(-d / decay) + nugget I + sum over groups of tau^2 X X' + error + vague

        The deviance is log|K| + y' K^-1 y. Its derivative is the sum of the elements of
        (K^-1 - a a') * dK, where a = K^-1 y.
        """
        from scipy.linalg import cho_factor, cho_solve

        decay, sill, nugget, *priors = np.exp(logs)
        identity = np.eye(len(self.values))
        scaled_distance = self.distance / (decay * extent)
        structure = sill * np.exp(-scaled_distance)
        parts = [structure, nugget * identity]
        for prior, product in zip(priors, self.group_products, strict=True):
            parts.append(prior * product)

        factor = cho_factor(sum(parts) + np.diag(self.error) + _VAGUE, lower=True)
        inverse = cho_solve(factor, identity)
        weights = inverse @ self.values
        deviance = 2 * np.log(np.diag(factor[0])).sum() + self.values @ weights

        sensitivity = inverse - np.outer(weights, weights)
        derivatives = [scaled_distance * structure, *parts]
        return deviance, np.array([np.vdot(sensitivity, part) for part in derivatives])


def _penalty(logs: Array) -> tuple[float, Array]:
    """-2 log of the prior of the parameters' logarithms, and its gradient.

    Each group's deviation tau is exponential, with the mean _USUAL_EFFECT. The sill and the
    nugget are only kept off zero, as in gls.py.
    """
    tau = np.exp(logs[3:] / 2)
    penalty = np.sum(2 * tau / _USUAL_EFFECT - logs[3:]) - (logs[1] + logs[2]) / 2
    return penalty, np.concatenate([[0, -0.5, -0.5], tau / _USUAL_EFFECT - 1])


def fit_shrinkage(
    positions: Array, values: Array, years: Array, sampling: float, groups: Sequence[Array]
) -> Shrinkage:
    """The posterior mode of an exponential variogram and of each group's prior variance.

    Each of `groups` is (stations, terms), centred and scaled. A station's value has the
    measurement error `sampling` / `years`.
    """
    from scipy.optimize import minimize
    from scipy.spatial.distance import cdist

    variance = max(float(values.var()), 1e-12)
    scores = (values - values.mean()) / np.sqrt(variance)
    blocks = [
        _Block(
            values=scores[members],
            error=sampling / years[members] / variance,
            distance=cdist(positions[members], positions[members]),
            group_products=[terms[members] @ terms[members].T for terms in groups],
        )
        for members in likelihood_blocks(positions, _MOST_BLOCKS)
    ]
    extent = max(1e-3, *(block.distance.max() for block in blocks))

    def cost(logs: Array) -> tuple[float, Array]:
        total, gradient = _penalty(logs)
        for block in blocks:
            deviance, slopes = block.deviance(logs, extent)
            total += deviance
            gradient += slopes
        return total, gradient

    solution = minimize(
        cost,
        np.concatenate([_START, np.full(len(groups), _GROUP_START)]),
        jac=True,
        method="L-BFGS-B",
        bounds=[*_BOUNDS, *(_GROUP_BOUNDS for _ in groups)],
        options={"ftol": 1e-7},
    )
    decay, sill, nugget, *priors = np.exp(solution.x)
    variogram = Variogram(
        family="exponential",
        sill=variance * sill,
        range=3 * decay * extent,
        nugget=variance * nugget,
        sampling=sampling,
    )
    return Shrinkage(variogram, variance * np.array(priors))
