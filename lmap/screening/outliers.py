"""Single months and years that are impossible or doubtful."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lmap.core import plausible
from lmap.screening.arrays import ANNUAL, RecordArrays
from lmap.screening.neighbours import CANDIDATES, CHECK_DISTANCE_KM, monthly_opinions, nearby
from lmap.types import Array

MOST_MM = np.array([plausible.MOST_MM["month"]] * 12 + [plausible.MOST_MM["year"]])
LEAST_YEARS = 10
_DEVIATIONS = 6.0
_FACTOR = 3.0
_LEAST_MM = 30.0
_ALONE_FACTOR = 4.0
RAINY_YEAR_MM = 50.0
_NEVER_DRY_MM = 200.0
_MOST_OUTLIERS = 10


def impossible(arrays: RecordArrays) -> Array:
    return np.asarray((arrays.values < 0) | (arrays.values > MOST_MM))


@dataclass(frozen=True, eq=False)
class MonthCheck:
    """Shaped like the network's values, but for the number of each station's `neighbours`."""

    outlying: Array
    expected: Array
    deviations: Array
    neighbours: Array


def _deviations(own: Array, expected: Array) -> Array:
    """Differences of square roots, in robust standard deviations of the months with rain."""
    residuals = np.sqrt(own) - np.sqrt(expected)
    rainy = np.abs(residuals[own + expected > 2])
    if len(rainy) < 12:
        return np.full(len(own), np.nan)
    ninth_decile = np.partition(rainy, place := int(0.9 * len(rainy)))[place]
    return np.asarray(residuals / max(ninth_decile / special.ndtri(0.95), 0.1))


def _ceilings(arrays: RecordArrays) -> Array:
    """For each station, the total above which a month is outlying if no neighbour can judge it.

    A long record sets its own, from its wet years. A short one borrows the records around it.
    """
    monthly = arrays.monthly
    wettest = np.sort(np.fmax.reduce(arrays.values[..., :ANNUAL], axis=2), axis=1)
    years = np.isfinite(wettest).sum(axis=1)
    usual = wettest[np.arange(len(wettest)), (0.9 * years).astype(int) - 1]
    long = np.isfinite(monthly).sum(axis=1) >= 12 * LEAST_YEARS
    ceilings = np.where(long, _ALONE_FACTOR * np.maximum(usual, 2 * _LEAST_MM), np.inf)
    for station, near in nearby(arrays, ~long & (years > 0), long, CHECK_DISTANCE_KM):
        if len(near) >= 2:
            around = max(usual[near[:CANDIDATES]].max(), 2 * _LEAST_MM)
            ceilings[station] = _FACTOR * max(around, np.nanmedian(monthly[station]))
    return ceilings


def check_months(arrays: RecordArrays) -> MonthCheck:
    """A month is outlying if it is far from the median of its neighbours' estimates and well
    outside all of them. That takes two neighbours."""
    monthly = arrays.monthly
    outlying = monthly > _ceilings(arrays)[:, None]
    expected, deviations = np.full((2, *monthly.shape), np.nan)
    neighbours = np.zeros(len(arrays), dtype=int)
    for opinions in monthly_opinions(arrays):
        here = opinions.station, opinions.span
        n, lowest, median, highest = opinions.spread()
        own, judged = monthly[here], n >= 2
        expected[here] = np.where(judged, median, np.nan)
        z = deviations[here] = _deviations(own, expected[here])
        wet = (z > _DEVIATIONS) & (own > _FACTOR * highest) & (own > highest + _LEAST_MM)
        dry = (z < -_DEVIATIONS) & (own < lowest / _FACTOR) & (own < lowest - _LEAST_MM)
        outlying[here] = np.where(np.isfinite(z), wet | dry, outlying[here])
        neighbours[opinions.station] = np.isfinite(opinions.estimates).any(axis=1).sum()
    return MonthCheck(
        arrays.by_year(outlying, False),
        arrays.by_year(expected, np.nan),
        arrays.by_year(deviations, np.nan),
        neighbours,
    )


def zero_years(arrays: RecordArrays, expected_months: Array) -> tuple[Array, Array]:
    """(station, year): totals of zero where rain was to be expected, and how much.

    Neighbours decide if they can. Otherwise, or if the station is never near dry, the lower
    quartile of its rainy years does.
    """
    totals = arrays.totals
    rainy = np.sort(np.where(totals > 0, totals, np.nan), axis=1)
    years = np.isfinite(rainy).sum(axis=1, keepdims=True)
    own = np.where(years >= 3, np.take_along_axis(rainy, (years - 1) // 4, axis=1), np.nan)
    expected = expected_months[..., :ANNUAL].sum(axis=2)
    alone = np.isnan(expected) | ((expected < RAINY_YEAR_MM) & (own >= _NEVER_DRY_MM))
    expected = np.where(alone, own, expected)
    return (totals == 0) & (expected >= RAINY_YEAR_MM), expected


def generalized_esd(rows: Array, level: float) -> Array:
    """Rosner's test on each row: the statistic of each outlier, and NaN for the other values.

    It looks for up to one outlier in ten values, and ten at most.
    """
    rows = rows.copy()
    n = np.isfinite(rows).sum(axis=1)
    most = np.minimum(n // LEAST_YEARS, _MOST_OUTLIERS)
    statistic, step_of = np.full((2, *rows.shape), np.nan)
    outliers = np.zeros(len(rows))
    for step in range(most.max(initial=0)):
        active = np.flatnonzero(most > step)
        left, rest = n[active] - step, rows[active]
        distance = np.abs(rest - np.nanmean(rest, axis=1, keepdims=True))
        worst = np.nanargmax(distance, axis=1)
        r = np.nanmax(distance, axis=1) / np.maximum(np.nanstd(rest, axis=1, ddof=1), 1e-9)
        t = special.stdtrit(left - 2, 1 - level / (2 * left))
        outliers[active[r > (left - 1) * t / np.sqrt((left - 2 + t**2) * left)]] = step + 1
        statistic[active, worst], step_of[active, worst], rows[active, worst] = r, step, np.nan
    return np.where(step_of < outliers[:, None], statistic, np.nan)


def outlying_years(totals: Array, level: float) -> Array:
    """The outliers among both the totals and their cube roots.

    The test assumes normal data. Alone, the totals would give false alarms in the wet years of
    a dry climate, and their cube roots in the dry years of a wet one.
    """
    confirmed = np.isfinite(generalized_esd(np.cbrt(totals), level))
    return np.where(confirmed, generalized_esd(totals, level), np.nan)
