"""The fit of SPEI: the generalized logistic distribution, which its authors call log-logistic.

After Beguería and others, "Standardized precipitation evapotranspiration index (SPEI) revisited"
(2014), with unbiased L-moments.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from lmap import lmoments
from lmap.lmoments.special import off_zero
from lmap.products.indices.fitting import MOST_L_SKEW, STORED_TOTALS, IndexFit, Stored
from lmap.types import Array

# Totals whose L-scale is less than this differ only by rounding, as in a frozen, dry month.
_LEAST_L_SCALE_MM = 1e-4
# The skewness of a nearly symmetric member is about this many times its L-skewness, which is -k.
SKEWNESS_PER_L_SKEW = 8.7
_MOST_REDUCED_VARIATE = 16.0  # whose normal score, 5.2, is beyond any bound of the index


@cache
def _score_coefficients() -> Array:
    """Of z / y as a polynomial in w = log(1 + (y / pi)^2), the highest power first."""
    reduced = np.geomspace(0.05, _MOST_REDUCED_VARIATE, 400)
    scores = -special.ndtri(special.expit(-reduced))
    w = np.log1p((reduced / np.pi) ** 2)
    return np.polyfit(w, scores / reduced, deg=8, w=reduced + 1).astype("f4")


def logistic_to_normal(reduced: Array) -> Array:
    """z = ndtri(1 / (1 + exp(-y))) within 1e-5, in single precision and a fraction of the time."""
    reduced = np.clip(reduced, -_MOST_REDUCED_VARIATE, _MOST_REDUCED_VARIATE, dtype="f4")
    w = np.log1p(np.square(reduced / np.pi))
    highest, *others = _score_coefficients()
    ratio = np.full_like(w, highest)
    for coefficient in others:  # Horner's rule
        ratio *= w
        ratio += coefficient
    return np.asarray(ratio * reduced)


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
    def _shape(self) -> Array:
        return off_zero(self.k)

    @cached_property
    def _shape_per_mm(self) -> Array:
        return np.asarray(self._shape / self.alpha)

    def _reduced_variate(self, totals: Array) -> Array:
        """y, which is infinite beyond the end of the range."""
        bent = (self.xi - totals) * self._shape_per_mm
        with np.errstate(divide="ignore"):
            return np.asarray(np.log1p(np.maximum(bent, -1, out=bent), out=bent) / -self._shape)

    def normal_scores(self, totals: Array) -> Array:
        return logistic_to_normal(self._reduced_variate(totals))

    def is_outside(self, totals: Array) -> Array:
        end = self.xi + 1 / self._shape_per_mm
        lowest = np.where(self._shape < 0, end, -np.inf)
        highest = np.where(self._shape > 0, end, np.inf)
        return np.asarray((totals <= lowest) | (totals >= highest))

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
