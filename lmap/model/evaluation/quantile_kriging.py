"""The Rio Grande method: each station's own quantiles, kriged."""

from collections.abc import Mapping
from functools import cached_property
from typing import Self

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
    def _solved(self) -> dict[float, tuple[Array, Array, float]]:
        return {}

    def _solution(self, period: float) -> tuple[Array, Array, float]:
        """Dual weights of the quantile and of its replicates, and its interpolation variance."""
        if period not in self._solved:
            system, names = self.kriging.system, list(self.replicates)
            own = self.growth.quantile(1 / period)
            slopes = gradients(self._solve, self.values, names, np.array([1 / period]))[0]
            slopes[own == 0] = 0
            moves = np.einsum("sa,asy->sy", slopes, np.array([self.replicates[n] for n in names]))
            scatter = fit_scatter(
                self.kriging.optimism * system.left_out_residuals(own)[:, None],
                system.left_out_residuals(moves)[:, None],
                self.kriging.years,
            )
            self._solved[period] = system.weights(own), system.weights(moves), scatter.item()
        return self._solved[period]

    def predict(self, periods: list[float], points: Points) -> Array:
        """(points, periods) growth factors, as kriged."""
        weights = np.column_stack([self._solution(period)[0] for period in periods])
        return self.kriging.evaluate(weights, points)

    def standard_error(self, periods: list[float], points: Points) -> Array:
        remoteness = self.kriging.remoteness(points)
        variances = [
            np.square(self.kriging.evaluate(moves, points)).sum(axis=1) + scatter * remoteness
            for _, moves, scatter in map(self._solution, periods)
        ]
        return np.sqrt(np.column_stack(variances))
