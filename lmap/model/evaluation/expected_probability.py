"""The expected-probability adjustment: what uncertain ratios do to how often a drought comes.

Where L-CV may be higher or lower than estimated, the higher cases add more rare droughts than the
lower ones take away. A curve from the best estimates alone therefore promises too few. The
predictive distribution averages over the ratios' errors, and is matched here by shifting them.
"""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import model_validator
from scipy import special

from lmap.lmoments import fit
from lmap.surfaces.base import Numbers, Stored
from lmap.types import Array

_MATCHED = 1 / np.array([5, 10, 20, 50, 100])
# Of log L-CV and of L-skewness. The shifts are linear in these, which holds only so far.
_MOST_VARIANCE = np.array([0.06, 0.01])


def _moments(variances: Array) -> Array:
    """Both variances and the product of their roots, from (2, ...) variances."""
    of_l_cv, of_l_skew = np.minimum(variances.T, _MOST_VARIANCE).T
    return np.array([of_l_cv, of_l_skew, np.sqrt(of_l_cv * of_l_skew)])


class ExpectedProbability(Stored):
    """Shifts of log L-CV and L-skewness that give a family the dry tail of its average over them.

    `rates` is (2, 3): each shift for a unit of either variance, and of the product of their roots.
    """

    rates: Numbers

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.rates.shape != (2, 3):
            raise ValueError("rates must have two rows of three numbers")
        return self

    def shifts(self, variances: Array) -> Array:
        """(2, ...) shifts, from the (2, ...) variances of log L-CV and L-skewness."""
        return np.asarray(np.tensordot(self.rates, _moments(variances), 1))


def shifted(values: Mapping[str, Array], shifts: Array) -> dict[str, Array]:
    l_cv = values["l_cv"]
    # The shift never takes a possible L-CV beyond 1.
    raised = np.minimum(l_cv * np.exp(shifts[0]), (1 + l_cv) / 2)
    return {**values, "l_cv": raised, "l_skew": values["l_skew"] + shifts[1]}


def averaged_quantiles(family: str, l_skew: float, covariance: Array, F: Array) -> Array:
    """Of a family with l1 = 0 and l2 = 1, averaged over normal errors in log l2 and L-skewness.

    The distribution functions are averaged by Gauss-Hermite quadrature on 7 by 7 nodes, and their
    average is inverted by bisection.
    """
    nodes, node_weights = special.roots_hermitenorm(7)
    scores = np.reshape(np.meshgrid(nodes, nodes), (2, -1))
    weights = np.outer(node_weights, node_weights).ravel() / node_weights.sum() ** 2
    variances, axes = np.linalg.eigh(covariance)
    log_l2, skew_error = axes * np.sqrt(variances.clip(0)) @ scores
    members = fit(family, [0.0, np.exp(log_l2), np.clip(l_skew + skew_error, -0.8, 0.8)])

    quantiles = members.ppf(F[:, None])
    low = quantiles.min(axis=1)
    high = quantiles.max(axis=1)
    for _ in range(26):
        middle = (low + high) / 2
        is_above = members.cdf(middle[:, None]) @ weights > F
        low = np.where(is_above, low, middle)
        high = np.where(is_above, middle, high)
    return np.asarray((low + high) / 2)


def fit_expected_probability(
    family: str, l_skew: float, variances: Array, correlation: float
) -> ExpectedProbability:
    """Match the 5- to 100-year droughts, at a network's typical L-skewness and variances.

    The shifts are found for each error alone and for both, and the rates follow by division.
    """
    l_skew = float(np.clip(l_skew, -0.5, 0.6))
    of_l_cv, of_l_skew, product = _moments(np.maximum(variances, 1e-5))
    step = 1e-4
    plain, skewed = fit(family, [0.0, 1.0, np.array([[l_skew], [l_skew + step]])]).ppf(_MATCHED)
    # With l1 = 0, a quantile's slope in log l2 is the quantile itself.
    slopes = np.column_stack([plain, (skewed - plain) / step])

    def shifts(covariance: list[list[float]]) -> Array:
        """Those that best give the averaged quantiles, by least squares."""
        averaged = averaged_quantiles(family, l_skew, np.array(covariance), _MATCHED)
        return np.asarray(np.linalg.lstsq(slopes, averaged - plain, rcond=None)[0])

    by_l_cv = shifts([[of_l_cv, 0], [0, 0]])
    by_l_skew = shifts([[0, 0], [0, of_l_skew]])
    by_both = shifts([[of_l_cv, correlation * product], [correlation * product, of_l_skew]])
    interaction = by_both - by_l_cv - by_l_skew
    rates = [by_l_cv / of_l_cv, by_l_skew / of_l_skew, interaction / product]
    return ExpectedProbability(rates=np.column_stack(rates))
