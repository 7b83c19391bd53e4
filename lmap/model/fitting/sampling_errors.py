"""The sampling errors of the stations' statistics, from each year's jackknife influence."""

from collections.abc import Mapping

import numpy as np

from lmap.core.quantities import RATIOS
from lmap.regionalisation.stations import Stations
from lmap.surfaces.shared_years import SharedErrors, fit_errors
from lmap.types import Array


def years_behind(stations: Stations, quantity: str) -> Array:
    """(stations, years): the totals that `quantity` comes from."""
    rainy_only = stations.wet_only and quantity in RATIOS
    return stations.totals > 0 if rainy_only else np.isfinite(stations.totals)


def _influence(stations: Stations, quantity: str) -> Array:
    """(stations, years): on the logarithm of the mean or of L-CV, or on a higher ratio."""
    influence = stations.influence[quantity] * years_behind(stations, quantity)
    if quantity in ("mean", "l_cv"):
        level = stations.values[quantity]
        influence = influence / np.where(level > 0, level, 1)[:, None]
    return np.asarray(influence)


def shared_errors(stations: Stations, quantity: str) -> SharedErrors:
    """Of the stations that have the quantity."""
    has_it = stations.weight(quantity) > 0
    # The influences of overlapping totals correlate as the totals do, to the moment's order.
    order = ("mean", *RATIOS).index(quantity) + 1
    return fit_errors(
        stations.positions[has_it],
        _influence(stations, quantity)[has_it],
        years_behind(stations, quantity)[has_it],
        stations.mean[has_it],
        tuple(rho**order for rho in stations.window.autocorrelation),
    )


def ratio_correlations(stations: Stations, errors: Mapping[str, SharedErrors]) -> Array:
    """(ratios, ratios) correlations of the ratios' sampling errors at one station.

    They are pooled over all stations and years. `errors` has each ratio's own.
    """
    scores = []
    for name, shared in errors.items():
        influence = _influence(stations, name)[stations.has_ratios]
        scores.append((influence.T / np.sqrt(shared.variance)).ravel())
    products = np.inner(scores, scores) + 1e-9 * np.eye(len(scores))
    squares = np.diag(products)
    return np.asarray(products / np.sqrt(np.outer(squares, squares)))


def correlated_km(stations: Stations) -> float:
    """How far the sampling errors of the stations' L-CV stay correlated; infinite if unknown."""
    if not stations.has_ratios.any():
        return np.inf
    return shared_errors(stations, "l_cv").half_distance
