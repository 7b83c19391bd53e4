"""The fit of SPEI: the generalized logistic distribution, which its authors call log-logistic.

After Beguería and others, "Standardized precipitation evapotranspiration index (SPEI) revisited"
(2014), with unbiased L-moments.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lmap import lmoments
from lmap.core.threads import cached_property
from lmap.lmoments.samples import counted_sample, precision_of
from lmap.products.indices.fitting import MOST_L_SKEW, STORED_TOTALS, IndexFit, Stored
from lmap.types import Array

# Totals whose L-scale is less than this differ only by rounding, as in a frozen, dry month.
_LEAST_L_SCALE_MM = 1e-4
# Or than this share of their mean, where single precision could move the index by 0.01.
_LEAST_L_CV = 1e-5
# The skewness of a nearly symmetric member is about this many times its L-skewness, which is -k.
SKEWNESS_PER_L_SKEW = 8.7
_MOST_REDUCED_VARIATE = 16.0  # whose normal score, 5.2, is beyond any bound of the index
# c, and each (b, a), of `logistic_to_normal`. They are fitted to the exact scores by least squares.
_CONSTANT = 0.16368688
_LEVELS = (
    (123.670209, 644.068177),
    (-55834.6376, 191.894539),
    (-2167.90052, 55.1095233),
    (-104.556201, 18.7377599),
)
# A shape nearer to zero would underflow in single precision, and gives the same scores.
_LEAST_SHAPE = 1e-12


def logistic_to_normal(reduced: Array) -> Array:
    """z = ndtri(1 / (1 + exp(-y))) within 1e-5, in single precision and a fraction of the time.

    It is the continued fraction z = y (c + b_1 / (y^2 + a_1 + b_2 / (y^2 + a_2 + ...))).
    """
    reduced = np.clip(reduced, -_MOST_REDUCED_VARIATE, _MOST_REDUCED_VARIATE, dtype="f4")
    square = np.square(reduced)
    *outer, (b, a) = _LEVELS
    fraction = square + a
    np.divide(b, fraction, out=fraction)
    for b, a in reversed(outer):
        fraction += square
        fraction += a
        np.divide(b, fraction, out=fraction)
    fraction += _CONSTANT
    fraction *= reduced
    return np.asarray(fraction)


@dataclass(frozen=True, eq=False)
class _Terms:
    """What scoring needs of a fit, in the precision of the totals.

    The range of the fit runs from `lowest` to `highest`, of which one is infinite.
    """

    xi: Array
    k_per_alpha: Array
    minus_one_per_k: Array
    lowest: Array
    highest: Array

    @classmethod
    def of(cls, fit: "LogisticFit", dtype: np.dtype) -> "_Terms":
        xi, alpha, k = (np.asarray(values, dtype) for values in (fit.xi, fit.alpha, fit.k))
        k = np.where(abs(k) < _LEAST_SHAPE, _LEAST_SHAPE, k)
        end = xi + alpha / k
        open_end = np.copysign(np.inf, -k)
        lowest = np.minimum(end, open_end)
        highest = np.maximum(end, open_end)
        return cls(xi, k / alpha, -1 / k, lowest, highest)

    def reduced_variate(self, totals: Array) -> Array:
        """y, which is infinite beyond the end of the range."""
        bent = self.xi - totals
        bent *= self.k_per_alpha
        np.clip(bent, -1, np.inf, out=bent)
        with np.errstate(divide="ignore"):
            reduced = np.log1p(bent, out=bent)
        reduced *= self.minus_one_per_k
        return np.asarray(reduced)


@dataclass(frozen=True, eq=False)
class LogisticFit(IndexFit):
    """F(x) = 1 / (1 + exp(-y)), with y = -log(1 - k (x - xi) / alpha) / k, in Hosking's signs.

    The range ends at xi + alpha / k: below if k is negative, and else above.
    """

    xi: Array
    alpha: Array
    k: Array

    STORED: ClassVar[Mapping[str, Stored]] = {
        "totals": STORED_TOTALS,
        "xi": Stored("f8", {"long_name": "Location, which is the median", "units": "mm"}),
        "alpha": Stored("f8", {"long_name": "Scale", "units": "mm"}),
        "k": Stored("f8", {"long_name": "Shape, which is minus the L-skewness"}),
    }

    @property
    def exists(self) -> Array:
        return np.isfinite(self.xi)

    @property
    def skewness(self) -> Array:
        return -SKEWNESS_PER_L_SKEW * self.k

    @cached_property
    def _terms_by_type(self) -> dict[np.dtype, _Terms]:
        return {}

    def _terms(self, totals: Array) -> _Terms:
        dtype = precision_of(totals)
        if dtype not in self._terms_by_type:
            self._terms_by_type[dtype] = _Terms.of(self, dtype)
        return self._terms_by_type[dtype]

    def normal_scores(self, totals: Array) -> Array:
        return logistic_to_normal(self._terms(totals).reduced_variate(totals))

    def is_outside(self, totals: Array) -> Array:
        terms = self._terms(totals)
        return np.asarray((totals <= terms.lowest) | (totals >= terms.highest))

    def probabilities(self, totals: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(1 / (1 + np.exp(-self._terms(totals).reduced_variate(totals))))

    def impossible_fields(self) -> list[str]:
        alpha = self.alpha[self.exists]
        is_sound = {"alpha": np.isfinite(alpha) & (alpha > 0), "k": abs(self.k[self.exists]) < 1}
        return [name for name, sound in is_sound.items() if not sound.all()]


def fit_glo(totals: Array, least: int, zeros: str | None = None) -> LogisticFit:
    """Fit each series of totals (year, ...) that has `least` known ones and varies.

    A water balance of zero is like any other, so there is no rule for `zeros`.
    """
    known, (l1, l2, t3) = counted_sample(np.moveaxis(totals, 0, -1), 3)
    varies = (l2 > _LEAST_L_SCALE_MM) & (l2 > _LEAST_L_CV * abs(l1))
    can_be_fitted = (known >= least) & varies & (abs(t3) < MOST_L_SKEW)
    moments = [np.where(can_be_fitted, moment, np.nan) for moment in (l1, l2, t3)]
    xi, alpha, k = lmoments.fit("glo", moments).params
    return LogisticFit(totals=known, flags=np.zeros(known.shape, "u1"), xi=xi, alpha=alpha, k=k)
