"""What doubt about the ratios does to how often a drought comes.

Where L-CV may be higher or lower than estimated, the higher cases add more rare droughts than the
lower ones take away. A curve from the best estimates alone therefore promises too few.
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
    first, second = np.minimum(variances.T, _MOST_VARIANCE).T
    return np.array([first, second, np.sqrt(first * second)])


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
        return np.asarray(np.tensordot(self.rates, _moments(variances), 1))


def shifted(values: Mapping[str, Array], shifts: Array) -> dict[str, Array]:
    l_cv = values["l_cv"]
    # The shift never takes a possible L-CV beyond 1.
    raised = np.minimum(l_cv * np.exp(shifts[0]), (1 + l_cv) / 2)
    return {**values, "l_cv": raised, "l_skew": values["l_skew"] + shifts[1]}


def averaged_quantiles(family: str, l_skew: float, covariance: Array, F: Array) -> Array:
    """Of a family with l1 = 0 and l2 = 1, averaged over normal errors in log l2 and L-skewness."""
    nodes, weights = special.roots_hermitenorm(7)
    sizes, axes = np.linalg.eigh(covariance)
    errors = axes * np.sqrt(sizes.clip(0)) @ np.reshape(np.meshgrid(nodes, nodes), (2, -1))
    members = fit(family, [0.0, np.exp(errors[0]), np.clip(l_skew + errors[1], -0.8, 0.8)])
    weights = np.outer(weights, weights).ravel() / weights.sum() ** 2
    each = members.ppf(F[:, None])
    low, high = each.min(axis=1), each.max(axis=1)
    for _ in range(26):
        middle = (low + high) / 2
        above = members.cdf(middle[:, None]) @ weights > F
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.asarray((low + high) / 2)


def fit_expected_probability(
    family: str, l_skew: float, variances: Array, correlation: float
) -> ExpectedProbability:
    """Match the 5- to 100-year droughts, at a network's typical L-skewness and variances."""
    l_skew, step = float(np.clip(l_skew, -0.5, 0.6)), 1e-4
    first, second, both = _moments(np.maximum(variances, 1e-5))
    plain, bent = fit(family, [0.0, 1.0, np.array([[l_skew], [l_skew + step]])]).ppf(_MATCHED)
    slopes = np.column_stack([plain, (bent - plain) / step])

    def shift(covariance: list[list[float]]) -> Array:
        averaged = averaged_quantiles(family, l_skew, np.array(covariance), _MATCHED)
        return np.asarray(np.linalg.lstsq(slopes, averaged - plain, rcond=None)[0])

    by_first, by_second = shift([[first, 0], [0, 0]]), shift([[0, 0], [0, second]])
    whole = shift([[first, correlation * both], [correlation * both, second]])
    rest = whole - by_first - by_second
    return ExpectedProbability(
        rates=np.column_stack([by_first / first, by_second / second, rest / both])
    )
