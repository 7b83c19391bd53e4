"""Changes to the records: dropping suspect values, correcting breaks and filling gaps."""

from dataclasses import dataclass

import numpy as np

from lmap.lmoments.special import Array
from lmap.screening.breaks import Break
from lmap.screening.checks import Checks
from lmap.screening.neighbours import monthly_opinions
from lmap.screening.network import Network
from lmap.settings.screening import ScreeningOptions


@dataclass(frozen=True, eq=False)
class Mended:
    """`reasons` marks, for each reason, the values that it changed."""

    before_infill: Network
    network: Network
    reasons: dict[str, Array]

    @property
    def changed(self) -> Array:
        return np.asarray(np.logical_or.reduce(list(self.reasons.values())))


def _homogenised(network: Network, breaks: list[Break]) -> tuple[Network, Array]:
    """The latest part stands, since it is the one that new measurements continue."""
    factors = np.ones((*network.values.shape[:2], 1))
    for found in breaks:
        if found.is_correctable:
            factors[found.site, : found.start] *= found.ratio
    changed = (factors != 1) & (network.values > 0)
    values = np.where(changed, (network.values * factors).round(2), network.values)
    return network.with_values(values), changed & (values != network.values)


def short_gaps(known: Array, longest: int) -> Array:
    """The unknown times in gaps of up to `longest` that have a known time on either side."""
    time = np.arange(known.shape[1], dtype=float)
    before = np.maximum.accumulate(np.where(known, time, -np.inf), axis=1)
    after = np.minimum.accumulate(np.where(known, time, np.inf)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(~known & (after - before - 1 <= longest))


def infill_estimates(network: Network, donors: Network, options: ScreeningOptions) -> Array:
    """Estimates for the short gaps of `network`, from measured values only; NaN elsewhere."""
    estimates = np.full(network.monthly.shape, np.nan)
    for opinions in monthly_opinions(donors, options.infill_distance, options.infill_elevation):
        estimates[opinions.site, opinions.span] = opinions.weighted_mean().round(2)
    estimates[~short_gaps(network.known, options.infill_gap)] = np.nan
    return network.by_year(estimates, np.nan)


def mend(checks: Checks, options: ScreeningOptions) -> Mended:
    network, reasons = checks.network, {"impossible": checks.impossible}
    if options.drop_suspect:
        network = network.without(checks.suspect)
        reasons["outlying_month"] = checks.outlying_months
        reasons["zero_year"] = checks.suspect & ~checks.outlying_months
    if options.homogenise:
        network, reasons["snht"] = _homogenised(network, checks.breaks)
    before = network
    if options.infill:
        estimates = infill_estimates(network, network.without(checks.suspect), options)
        filled = reasons["infilled"] = np.isfinite(estimates)
        network = network.with_values(np.where(filled, estimates, network.values))
    return Mended(before, network, reasons)
