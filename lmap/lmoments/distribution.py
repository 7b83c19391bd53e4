"""What every fitted distribution can do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from lmap.lmoments.samples import check_order
from lmap.types import Array


@dataclass(frozen=True, eq=False)
class Distribution(ABC):
    """One family with an array of parameter sets, in Hosking's order and signs."""

    params: tuple[Array, ...]

    name: ClassVar[str]
    param_names: ClassVar[tuple[str, ...]]

    def cdf(self, x: ArrayLike) -> Array:
        """Probability of `x` or less: 0 below the support and 1 above it."""
        with np.errstate(all="ignore"):
            return self._cdf(np.asarray(x, dtype=float))[()]

    def ppf(self, F: ArrayLike) -> Array:
        """The quantile at non-exceedance probability `F`; NaN outside 0 to 1."""
        F = np.asarray(F, dtype=float)
        with np.errstate(all="ignore"):
            return self._ppf(np.where((F >= 0) & (F <= 1), F, np.nan))[()]

    def pdf(self, x: ArrayLike) -> Array:
        """Density: 0 outside the support."""
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            outside = (x < self.ppf(0.0)) | (x > self.ppf(1.0))
            density = self._pdf(x)
            # At the very ends the formulas meet 0 * inf.
            undefined = np.isnan(density) & ~np.isnan(self._cdf(x))
            return np.where(outside | undefined, 0.0, density)[()]

    def lmoments(self, n: int = 4) -> Array:
        """The first `n` of l1, l2, t3, t4, t5, on the result's first axis."""
        check_order(n)
        with np.errstate(all="ignore"):
            return np.stack(np.broadcast_arrays(*self._lmoments(max(n, 3))[:n]))

    @classmethod
    def _from_lmoments(cls, *moments: Array) -> Self:
        with np.errstate(all="ignore"):
            feasible = moments[1] > 0
            for ratio in moments[2:]:
                feasible = feasible & (np.abs(ratio) < 1)
            params = cls._solve(*moments)
            for param in params:
                feasible = feasible & np.isfinite(param)
        if not feasible.all():
            params = tuple(np.where(feasible, param, np.nan) for param in params)
        return cls(tuple(np.asarray(param)[()] for param in params))

    @classmethod
    @abstractmethod
    def _solve(cls, *moments: Array) -> tuple[Array, ...]: ...

    @abstractmethod
    def _cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _ppf(self, F: Array) -> Array: ...

    @abstractmethod
    def _pdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _lmoments(self, n: int) -> list[Array]: ...
