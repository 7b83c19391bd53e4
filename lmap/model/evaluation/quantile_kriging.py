"""The Rio Grande method: each station's own quantiles, kriged."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from lmap.model.curves.growth import Growth
from lmap.model.evaluation.bands import fit_scatter, gradients
from lmap.settings.analysis import Family
from lmap.surfaces.base import Numbers, Points, Stored, same_length
from lmap.surfaces.kriging import Kriging
from lmap.types import Array

# Kriging weights can be negative, so quantiles may cross. Each is held to those of the shorter
# return periods here, besides any others that are asked for.
LADDER = (2.0, 5.0, 10.0, 15.0, 20.0, 50.0, 100.0)


class _Solution(NamedTuple):
    """The dual weights of a quantile and of its replicates, and its interpolation variance."""

    weights: Array
    replicate_weights: Array
    scatter: float


class StationQuantiles(Stored):
    """Stations' ratios and families, and the kriging that serves every return period.

    One variogram, that of the 20-year deficit, gives all quantiles the same weights.
    """

    kriging: Kriging
    families: list[Family]
    values: dict[str, Numbers]
    replicates: dict[str, Numbers]
    wet_only: bool

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for arrays in (self.values, self.replicates):
            same_length(stations=self.kriging.lon, families=self.families, **arrays)
        return self

    def _solve(self, values: Mapping[str, Array]) -> Growth:
        return Growth(values, self.families, np.arange(len(self.families)), wet_only=self.wet_only)

    @cached_property
    def growth(self) -> Growth:
        return self._solve(self.values)

    @cached_property
    def _solved(self) -> dict[float, _Solution]:
        return {}

    def _quantile_replicates(self, period: float, quantiles: Array) -> Array:
        """(stations, years): the ratios' jackknife deviations times the quantile's slopes."""
        names = list(self.replicates)
        slopes = gradients(self._solve, self.values, names, np.array([1 / period]))[0]
        slopes[quantiles == 0] = 0
        of_ratios = np.array([self.replicates[name] for name in names])
        return np.asarray(np.einsum("sa,asy->sy", slopes, of_ratios))

    def _solution(self, period: float) -> _Solution:
        if period not in self._solved:
            system = self.kriging.system
            quantiles = self.growth.quantile(1 / period)
            replicates = self._quantile_replicates(period, quantiles)
            scatter = fit_scatter(
                self.kriging.optimism * system.left_out_residuals(quantiles)[:, None],
                system.left_out_residuals(replicates)[:, None],
                self.kriging.years,
            )
            self._solved[period] = _Solution(
                system.weights(quantiles), system.weights(replicates), scatter.item()
            )
        return self._solved[period]

    def predict(self, periods: list[float], points: Points) -> Array:
        """(places, periods) growth factors, as kriged."""
        weights = np.column_stack([self._solution(period).weights for period in periods])
        return self.kriging.evaluate(weights, points)

    def standard_error(self, periods: list[float], points: Points) -> Array:
        """(places, periods), of sampling and interpolation together."""
        remoteness = self.kriging.remoteness(points)
        variances = []
        for solution in map(self._solution, periods):
            deviations = self.kriging.evaluate(solution.replicate_weights, points)
            variances.append(np.square(deviations).sum(axis=1) + solution.scatter * remoteness)
        return np.sqrt(np.column_stack(variances))
