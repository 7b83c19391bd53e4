"""An area's own series of totals from gauges that come and go, and the share of it in drought."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from lmap.model.validation.stationarity import normal_scores, ratios_to_normal
from lmap.surfaces.shared_years import SharedErrors, fit_errors
from lmap.types import Array

LEAST_EXPLAINED = 0.7
LEAST_IN_A_YEAR = 2
_SIMULATED_YEARS = (2000, 20_000)


@dataclass(frozen=True, eq=False)
class Sites:
    """Geocentric `positions`, with a measure of how much totals vary there, such as L-CV."""

    positions: Array
    spread: Array


@dataclass(frozen=True, eq=False)
class ArealSeries:
    """By year: the area's total over its mean, which is NaN where the gauges do not suffice.

    `explained` is the share of the total's variance that the year's `gauges` account for.
    """

    ratio: Array
    gauges: Array
    explained: Array


def _law(positions: Array, values: Array) -> SharedErrors:
    """How the correlation of (gauges, years) values falls with distance."""
    seen = np.isfinite(values)
    scaled = np.nan_to_num(values)
    scaled /= np.sqrt(np.maximum(np.square(scaled).sum(axis=1) / seen.sum(axis=1), 1e-12))[:, None]
    return fit_errors(positions, scaled, seen, np.ones(len(values)), ())


def gauge_ratios(totals: Array) -> Array:
    """(gauges, years) totals over each gauge's normal for all the years."""
    own = totals / np.nanmean(totals, axis=1, keepdims=True)
    return np.asarray(own / ratios_to_normal(own)[0][:, None])


def areal_series(
    area: Sites, rain: Array, gauges: Sites, ratios: Array, near: Array
) -> ArealSeries:
    """Block kriging of the gauges' `ratios` to normal, with new weights for each year's gauges.

    `rain` is the normal volume that falls around each of the area's sites. An average of few
    gauges varies more than the area's total does, so each year's anomaly is scaled to the variance
    that the area has by the same correlations. A year needs some of the gauges that are `near`.
    """
    anomalies = (ratios - 1) / gauges.spread[:, None]
    law, target = _law(gauges.positions, anomalies), area.spread * rain / rain.sum()
    size, target = target.sum(), target / target.sum()
    # What two gauges at one spot do not share averages out over any area.
    variance = target @ law.between(cdist(area.positions, area.positions)) @ target
    with_area = law.between(cdist(gauges.positions, area.positions)) @ target
    between, seen = law.correlations(gauges.positions), np.isfinite(ratios)
    ratio, explained = np.full(seen.shape[1], np.nan), np.zeros(seen.shape[1])
    networks, network_of = np.unique(seen.T, axis=0, return_inverse=True)
    for index, has in enumerate(networks):
        if not has.any() or variance <= 0:
            continue
        own, years = between[np.ix_(has, has)], network_of.ravel() == index
        weights = np.linalg.solve(own, with_area[has])
        if (estimated := weights @ with_area[has]) <= 0:
            continue
        explained[years] = min(estimated / variance, 1)
        if estimated >= LEAST_EXPLAINED * variance and (has & near).sum() >= LEAST_IN_A_YEAR:
            anomaly = weights @ anomalies[np.ix_(has, years)] * np.sqrt(variance / estimated)
            ratio[years] = np.maximum(1 + size * anomaly, 0)
    # The weights need not sum to one, so they would leave a trace of rain where none fell.
    ratio[np.isfinite(ratio) & (np.nansum(ratios[near], axis=0) == 0)] = 0
    if np.nansum(ratio) > 0:
        ratio /= np.nanmean(ratio)
    return ArealSeries(ratio, seen[near].sum(axis=0), explained)


@dataclass(frozen=True, eq=False)
class Field:
    """The normal scores of a year's totals at an area's sites.

    They are `patterns` (sites, patterns) times independent standard scores, the largest first,
    plus noise that makes up their variance and that no two spots share.
    """

    patterns: Array

    @classmethod
    def _of(cls, correlations: Array) -> "Field":
        sizes, axes = np.linalg.eigh(correlations)
        kept = np.flatnonzero(sizes >= 1e-4 * sizes[-1])[::-1]
        return cls(axes[:, kept] * np.sqrt(sizes[kept]))

    @classmethod
    def of_gauges(cls, sites: Array, positions: Array, totals: Array) -> "Field":
        return cls._of(_law(positions, normal_scores(totals)).between(cdist(sites, sites)))

    @classmethod
    def of_cells(cls, totals: Array) -> "Field":
        """From (sites, years) totals at the sites themselves."""
        scores = np.nan_to_num(normal_scores(totals))
        scores /= np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-12)
        return cls._of(scores @ scores.T)

    def shares(self, areas: Array, chances: Array, periods: Sequence[float], seed: int) -> Array:
        """(droughts, periods): the share of the area in drought that is reached once in a period.

        `chances` (droughts, sites) are those of each drought at each site.
        """
        years = int(np.clip(20 * max(periods), *_SIMULATED_YEARS))
        draws = np.random.default_rng(seed).standard_normal((years, self.patterns.shape[1]))
        # The largest pattern decides most, so it is spread evenly and not left to chance.
        draws[:, 0] = special.ndtri((np.arange(years) + 0.5) / years)
        scores = (draws @ self.patterns.T).astype("f4")
        noise = np.sqrt(np.maximum(1 - np.square(self.patterns).sum(axis=1), 1e-6)).astype("f4")
        levels, weights = 1 - 1 / np.array(periods), areas / areas.sum()
        return np.array(
            [
                np.quantile(special.ndtr((limit - scores) / noise) @ weights, levels)
                for limit in special.ndtri(np.clip(chances, 0, 1)).astype("f4")
            ]
        )
