"""The share of an area that is in drought at once, by simulation of a Gaussian copula."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from lmap.model.validation.stationarity import normal_scores
from lmap.products.basins.block_kriging import fit_correlogram
from lmap.types import Array

_FEWEST_YEARS = 2000
_MOST_YEARS = 20_000
_LEAST_EIGENVALUE = 1e-4  # of the largest


@dataclass(frozen=True, eq=False)
class Copula:
    """The normal scores of a year's totals at an area's sites.

    They are `patterns` (sites, patterns) times independent standard scores, the largest first,
    plus noise that makes up their variance and that no two spots share.
    """

    patterns: Array

    @classmethod
    def _of(cls, correlations: Array) -> "Copula":
        eigenvalues, eigenvectors = np.linalg.eigh(correlations)
        kept = np.flatnonzero(eigenvalues >= _LEAST_EIGENVALUE * eigenvalues[-1])[::-1]
        return cls(eigenvectors[:, kept] * np.sqrt(eigenvalues[kept]))

    @classmethod
    def of_gauges(cls, sites: Array, gauges: Array, totals: Array) -> "Copula":
        """From the positions of both, and the (gauges, years) totals."""
        correlogram = fit_correlogram(gauges, normal_scores(totals))
        return cls._of(correlogram.between(cdist(sites, sites)))

    @classmethod
    def of_cells(cls, totals: Array) -> "Copula":
        """From (sites, years) totals at the sites themselves."""
        scores = np.nan_to_num(normal_scores(totals))
        scores /= np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-12)
        return cls._of(scores @ scores.T)

    def shares(self, areas: Array, chances: Array, periods: Sequence[float], seed: int) -> Array:
        """(droughts, periods): the share of the area in drought that is reached once in a period.

        `chances` (droughts, sites) are those of each drought at each site. In a year in which the
        patterns give a site the score s, the share Phi((Phi^-1(chance) - s) / noise) of the land
        around it is in drought.
        """
        years = int(np.clip(20 * max(periods), _FEWEST_YEARS, _MOST_YEARS))
        draws = np.random.default_rng(seed).standard_normal((years, self.patterns.shape[1]))
        # The largest pattern decides most, so it is spread evenly and not left to chance.
        draws[:, 0] = special.ndtri((np.arange(years) + 0.5) / years)
        scores = (draws @ self.patterns.T).astype("f4")
        noise_variance = np.maximum(1 - np.square(self.patterns).sum(axis=1), 1e-6)
        noise = np.sqrt(noise_variance).astype("f4")
        weights = areas / areas.sum()
        levels = 1 - 1 / np.array(periods)
        shares = []
        for threshold in special.ndtri(np.clip(chances, 0, 1)).astype("f4"):
            by_year = special.ndtr((threshold - scores) / noise) @ weights
            shares.append(np.quantile(by_year, levels))
        return np.array(shares)
