"""Growth curves: the distribution of a total divided by its mean, at many places at once."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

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

    The zeros shrink each weighted moment E[X (1-F)**r] by exactly (1 - zero)**(r + 1).
    """
    n = len(moments)
    to_lmoments = legendre(n) * (-1.0) ** np.arange(n)[:, None]
    l1, l2, *ratios = np.broadcast_arrays(*moments)
    weighted = np.linalg.inv(to_lmoments) @ np.stack([l1, l2, *(t * l2 for t in ratios)])
    l1, l2, *higher = to_lmoments @ (weighted / (1 - zero) ** np.arange(1, n + 1)[:, None])
    return [l1, l2, *(moment / l2 for moment in higher)]


def rainy_moments(
    values: Mapping[str, Array], families: Sequence[str], wet_only: bool
) -> tuple[Array | None, list[Any]]:
    """The probability of no rain, if there is one, and the L-moments of the other totals."""
    l_cv, *ratios = (values[name] for name in ratios_for(families))
    moments: list[Any] = [np.ones(len(l_cv)), np.where(l_cv < 1, l_cv, np.nan), *ratios]
    if ZERO not in values:
        return None, moments
    zero = np.clip(values[ZERO], 0, _MOST_ZEROS)
    if wet_only:
        return zero, [moments[0] / (1 - zero), moments[1] / (1 - zero), *ratios]
    with np.errstate(all="ignore"):
        return zero, _without_zeros(moments, zero)


class Growth:
    """No rain with some probability, and otherwise a member of each place's family.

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
        self.parts: list[tuple[Any, Distribution | Tabulated]] = []
        substitutes = {"wakeby": "gpa", **({"kappa": "glo"} if lenient else {})}
        solve = fit_tabulated if tabulated else fit
        for family in dict.fromkeys(families):
            where: Any = slice(None)
            if len(set(families)) > 1:
                where = np.flatnonzero((np.array(families) == family)[choice])
            self.parts.append((where, solve(family, [m[where] for m in moments])))
            if family in substitutes:
                failed = np.arange(self.size)[where][np.isnan(self.parts[-1][1].params[0])]
                self.parts.append((failed, fit(substitutes[family], [m[failed] for m in moments])))
                self.substituted[failed] = True
        self.feasible = np.isfinite(self._gather(lambda d, _: d.params[0]))

    def _gather(self, function: Callable[[Distribution | Tabulated, Any], Array]) -> Array:
        if len(self.parts) == 1:
            return function(self.parts[0][1], slice(None))
        result = np.empty(self.size)
        for where, distribution in self.parts:
            result[where] = function(distribution, where)
        return result

    def unbounded_quantile(self, F: float) -> Array:
        """The fitted quantile, which may be below zero."""
        if (zero := self.zero) is None:
            return self._gather(lambda d, _: d.ppf(F))
        among_rainy = np.maximum((F - zero) / (1 - zero), 0.0)
        found = self._gather(lambda d, where: d.ppf(among_rainy[where]))
        if not (rainless := zero >= F).any():
            return found
        return np.where(rainless & (zero > 0) & self.feasible, np.minimum(found, 0.0), found)

    def quantile(self, F: float) -> Array:
        return np.maximum(self.unbounded_quantile(F), 0.0)

    def lower_bound(self) -> Array:
        """The smallest rainy total that the distribution allows."""
        return np.maximum(self._gather(lambda d, _: d.ppf(0.0)), 0.0)

    def probability(self, fraction: Array | float) -> Array:
        """Of a total no greater than `fraction` times the mean."""
        x = np.broadcast_to(fraction, self.size)
        found = self._gather(lambda d, where: d.cdf(x[where]))
        return found if self.zero is None else self.zero + (1 - self.zero) * found

    def parameter(self, family: str, name: str) -> Array:
        """A parameter of the rainy totals' distribution; NaN at places of another family."""
        at = FAMILIES[family].param_names.index(name)
        return self._gather(
            lambda d, _: d.params[at] if d.name == family else np.full_like(d.params[0], np.nan)
        )
