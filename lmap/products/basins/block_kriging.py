"""An area's own series of totals, from gauges that come and go."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from lmap.model.validation.stationarity import ratios_to_normal
from lmap.surfaces.shared_years import SharedErrors, fit_errors
from lmap.types import Array

LEAST_EXPLAINED = 0.7
LEAST_IN_A_YEAR = 2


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

    @property
    def is_known(self) -> Array:
        return np.isfinite(self.ratio)


def fit_correlogram(positions: Array, anomalies: Array) -> SharedErrors:
    """How the correlation of (gauges, years) anomalies falls with distance."""
    is_seen = np.isfinite(anomalies)
    filled = np.nan_to_num(anomalies)
    variances = np.square(filled).sum(axis=1) / is_seen.sum(axis=1)
    standardised = filled / np.sqrt(np.maximum(variances, 1e-12))[:, None]
    return fit_errors(positions, standardised, is_seen, np.ones(len(anomalies)), ())


def gauge_ratios(totals: Array) -> Array:
    """(gauges, years) totals over each gauge's normal for all the years."""
    over_own_mean = totals / np.nanmean(totals, axis=1, keepdims=True)
    normals, _ = ratios_to_normal(over_own_mean)
    return np.asarray(over_own_mean / normals[:, None])


def areal_series(
    area: Sites, rain: Array, gauges: Sites, ratios: Array, is_near: Array
) -> ArealSeries:
    """Simple block kriging of the (gauges, years) `ratios` to normal, for each year's gauges.

    A place's anomaly is z = (ratio - 1) / spread. The area's ratio is 1 + s sum(a z) over its
    sites, where s a is a site's spread times its share of the normal `rain`, and a sums to 1.
    With the correlations R, and c = R(gauges, sites) a:

        variance of the area's anomaly    V = a' R(sites, sites) a
        kriging weights                   w = R(gauges, gauges)^-1 c
        variance of the estimate w' z     E = w' c

    Kriging smooths, so the estimate is multiplied by sqrt(V / E) to vary as the area does. A year
    needs a large enough E / V, and some of the gauges that are near.
    """
    anomalies = (ratios - 1) / gauges.spread[:, None]
    correlogram = fit_correlogram(gauges.positions, anomalies)
    contributions = area.spread * rain / rain.sum()
    areal_spread = contributions.sum()
    shares = contributions / areal_spread
    # What two gauges at one spot do not share averages out over any area.
    variance = shares @ correlogram.between(cdist(area.positions, area.positions)) @ shares
    with_area = correlogram.between(cdist(gauges.positions, area.positions)) @ shares
    among_gauges = correlogram.correlations(gauges.positions)

    is_seen = np.isfinite(ratios)
    ratio = np.full(ratios.shape[1], np.nan)
    explained = np.zeros(ratios.shape[1])
    networks, network_of_year = np.unique(is_seen.T, axis=0, return_inverse=True)
    for network, reports in enumerate(networks):
        if not reports.any() or variance <= 0:
            continue
        years = network_of_year.ravel() == network
        weights = np.linalg.solve(among_gauges[np.ix_(reports, reports)], with_area[reports])
        estimate_variance = weights @ with_area[reports]
        share = np.clip(estimate_variance / variance, 0, 1)
        explained[years] = share
        if share >= LEAST_EXPLAINED and (reports & is_near).sum() >= LEAST_IN_A_YEAR:
            kriged = weights @ anomalies[np.ix_(reports, years)]
            rescaled = kriged * np.sqrt(variance / estimate_variance)
            ratio[years] = np.maximum(1 + areal_spread * rescaled, 0)

    # The weights need not sum to one, so they would leave a trace of rain where none fell.
    is_rainless = np.nansum(ratios[is_near], axis=0) == 0
    ratio[np.isfinite(ratio) & is_rainless] = 0
    if np.nansum(ratio) > 0:
        ratio /= np.nanmean(ratio)
    return ArealSeries(ratio, is_seen[is_near].sum(axis=0), explained)
