"""The fit of SPEI: the generalized logistic distribution, which its authors call log-logistic.

After Beguería and others, "Standardized precipitation evapotranspiration index (SPEI) revisited"
(2014), with unbiased L-moments.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from lmap import lmoments
from lmap.lmoments.special import unbend
from lmap.products.indices.fitting import MOST_L_SKEW, STORED_TOTALS, IndexFit, Stored
from lmap.types import Array

# Totals whose L-scale is less than this differ only by rounding, as in a frozen, dry month.
_LEAST_L_SCALE_MM = 1e-4
# The skewness of a nearly symmetric member is about this many times its L-skewness, which is -k.
SKEWNESS_PER_L_SKEW = 8.7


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

    def _reduced_variate(self, totals: Array) -> Array:
        """y, which is infinite beyond the end of the range."""
        with np.errstate(divide="ignore"):
            return unbend((totals - self.xi) / self.alpha, self.k)

    def normal_scores(self, totals: Array) -> Array:
        return np.asarray(special.ndtri(self.probabilities(totals)))

    def is_outside(self, totals: Array) -> Array:
        return np.asarray(self.k * (totals - self.xi) >= self.alpha)

    def probabilities(self, totals: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(1 / (1 + np.exp(-self._reduced_variate(totals))))

    def impossible_fields(self) -> list[str]:
        alpha = self.alpha[self.exists]
        is_sound = {"alpha": np.isfinite(alpha) & (alpha > 0), "k": abs(self.k[self.exists]) < 1}
        return [name for name, sound in is_sound.items() if not sound.all()]


def fit_glo(totals: Array, least: int, zeros: str | None = None) -> LogisticFit:
    """Fit each series of totals (year, ...) that has `least` known ones and varies.

    A water balance of zero is like any other, so there is no rule for `zeros`.
    """
    known = np.count_nonzero(totals == totals, axis=0)
    l1, l2, t3 = lmoments.sample(totals, 3, axis=0)
    can_be_fitted = (known >= least) & (l2 > _LEAST_L_SCALE_MM) & (abs(t3) < MOST_L_SKEW)
    moments = [np.where(can_be_fitted, moment, np.nan) for moment in (l1, l2, t3)]
    xi, alpha, k = lmoments.fit("glo", moments).params
    return LogisticFit(totals=known, flags=np.zeros(known.shape, "u1"), xi=xi, alpha=alpha, k=k)
