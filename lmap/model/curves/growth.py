"""Growth curves: the distribution of a total divided by its mean, at many places at once."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lmap.core.quantities import ZERO, ratios_for
from lmap.lmoments import Distribution, fit
from lmap.lmoments.families import FAMILIES
from lmap.lmoments.special import legendre
from lmap.model.curves.tabulated import Tabulated, fit_tabulated
from lmap.types import Array

_MOST_ZEROS = 0.999


def _without_zeros(moments: list[Any], zero: Array) -> list[Any]:
    """The L-moments of the rainy totals, from those of all totals and the share of zeros.

    The zeros shrink each probability-weighted moment E[X (1-F)^r] by exactly (1 - zero)^(r + 1).
    Both lists hold l1, l2 and then the ratios, as (places,) arrays.
    """
    n = len(moments)
    weighted_to_lmoments = legendre(n) * (-1.0) ** np.arange(n)[:, None]
    l1, l2, *ratios = np.broadcast_arrays(*moments)
    lmoments = np.stack([l1, l2, *(ratio * l2 for ratio in ratios)])
    weighted = np.linalg.inv(weighted_to_lmoments) @ lmoments
    shrinkage = (1 - zero) ** np.arange(1, n + 1)[:, None]
    l1, l2, *higher = weighted_to_lmoments @ (weighted / shrinkage)
    return [l1, l2, *(moment / l2 for moment in higher)]


class RainyMoments(NamedTuple):
    """The probability of no rain, if there is one, and l1, l2, t3, ... of the other totals."""

    zero: Array | None
    moments: list[Any]


def rainy_moments(
    values: Mapping[str, Array], families: Sequence[str], wet_only: bool
) -> RainyMoments:
    """In units of the mean of all totals, so that the rainy ones average 1 / (1 - zero)."""
    l_cv, *ratios = (values[name] for name in ratios_for(families))
    l1 = np.ones(len(l_cv))
    l2 = np.where(l_cv < 1, l_cv, np.nan)
    if ZERO not in values:
        return RainyMoments(None, [l1, l2, *ratios])
    zero = np.clip(values[ZERO], 0, _MOST_ZEROS)
    if wet_only:
        return RainyMoments(zero, [l1 / (1 - zero), l2 / (1 - zero), *ratios])
    with np.errstate(all="ignore"):
        return RainyMoments(zero, _without_zeros([l1, l2, *ratios], zero))


class _Part(NamedTuple):
    """Some of the places, as an index, and their distributions of one family."""

    places: Any
    distribution: Distribution | Tabulated


class Growth:
    """No rain with some probability, and otherwise a member of each place's family.

    With that probability p and the family's G, the distribution is F(x) = p + (1 - p) G(x).

    `values` holds flat arrays of the ratios and, if there are any zeros, their probability.
    The ratios are of rainy totals if `wet_only`, and else of all. `choice` indexes `families`.
    A Wakeby that does not exist gives way to the GPA, as Hosking prescribes (`substituted`).
    With `lenient` so does a kappa to the GLO, which suits the edge of a confidence band.
    `tabulated` trades exactness in the seventh digit for speed.
    """

    def __init__(
        self,
        values: Mapping[str, Array],
        families: Sequence[str],
        choice: Array | None = None,
        *,
        wet_only: bool = False,
        lenient: bool = False,
        tabulated: bool = False,
    ) -> None:
        self.zero, moments = rainy_moments(values, families, wet_only)
        self.size = len(moments[0])
        self.substituted = np.zeros(self.size, dtype=bool)
        self.parts: list[_Part] = []
        substitutes = {"wakeby": "gpa"}
        if lenient:
            substitutes["kappa"] = "glo"
        solve = fit_tabulated if tabulated else fit
        for family in dict.fromkeys(families):
            places: Any = slice(None)
            if len(set(families)) > 1:
                places = np.flatnonzero((np.array(families) == family)[choice])
            distribution = solve(family, [moment[places] for moment in moments])
            self.parts.append(_Part(places, distribution))
            if family in substitutes:
                failed = np.arange(self.size)[places][np.isnan(distribution.params[0])]
                substitute = fit(substitutes[family], [moment[failed] for moment in moments])
                self.parts.append(_Part(failed, substitute))
                self.substituted[failed] = True
        self.feasible = np.isfinite(self._gather(lambda part: part.distribution.params[0]))

    def _gather(self, function: Callable[[_Part], Array]) -> Array:
        """(places,) values from each part's own. A substitute overwrites what it stands in for."""
        if len(self.parts) == 1:
            return function(self.parts[0])
        values = np.empty(self.size)
        for part in self.parts:
            values[part.places] = function(part)
        return values

    def unbounded_quantile(self, F: float) -> Array:
        """G^-1((F - p) / (1 - p)), which may be below zero. It is at most zero where F <= p."""
        zero = self.zero
        if zero is None:
            return self._gather(lambda part: part.distribution.ppf(F))
        among_rainy = np.maximum((F - zero) / (1 - zero), 0.0)
        quantile = self._gather(lambda part: part.distribution.ppf(among_rainy[part.places]))
        rainless = zero >= F
        if not rainless.any():
            return quantile
        return np.where(rainless & (zero > 0) & self.feasible, np.minimum(quantile, 0.0), quantile)

    def quantile(self, F: float) -> Array:
        return np.maximum(self.unbounded_quantile(F), 0.0)

    def lower_bound(self) -> Array:
        """The smallest rainy total that the distribution allows."""
        return np.maximum(self._gather(lambda part: part.distribution.ppf(0.0)), 0.0)

    def probability(self, fraction: Array | float) -> Array:
        """Of a total no greater than `fraction` times the mean."""
        fractions = np.broadcast_to(fraction, self.size)
        among_rainy = self._gather(lambda part: part.distribution.cdf(fractions[part.places]))
        if self.zero is None:
            return among_rainy
        return self.zero + (1 - self.zero) * among_rainy

    def parameter(self, family: str, name: str) -> Array:
        """A parameter of the rainy totals' distribution; NaN at places of another family."""
        index = FAMILIES[family].param_names.index(name)

        def of(part: _Part) -> Array:
            if part.distribution.name == family:
                return part.distribution.params[index]
            return np.full_like(part.distribution.params[0], np.nan)

        return self._gather(of)
