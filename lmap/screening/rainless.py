"""Rainless years that the neighbours contradict: gaps that were written as zeros."""

import numpy as np

from lmap.screening.checks import Checks
from lmap.screening.neighbours import CHECK_DISTANCE_KM, nearby
from lmap.screening.outliers import RAINY_YEAR_MM
from lmap.types import Array

_WITNESSES, _LEAST_WITNESSES = 7, 2
_ORDINARY = 0.2  # of the usual total: below this, the year was a drought that a zero may be part of


def contradicted(checks: Checks) -> Array:
    """(station, year): those doubtful years of zeros in which the neighbours had ordinary rain.

    The nearest stations that reported are asked, each by the share of its usual total that it
    had. Their own doubtful zeros are no evidence, as agencies write many gaps in the same way.
    """
    found = np.zeros_like(checks.zero_years)
    totals = np.where(checks.zero_years, np.nan, checks.arrays.totals)
    ordered, years = np.sort(totals, axis=1), np.isfinite(totals).sum(axis=1)
    usual = ordered[np.arange(len(totals)), years // 2 % totals.shape[1]]
    doubted, informed = checks.zero_years.sum(axis=1) > 0, (years >= 3) & (usual > 0)
    for station, near in nearby(checks.arrays, doubted, informed, CHECK_DISTANCE_KM):
        for year in np.flatnonzero(checks.zero_years[station]):
            shares = totals[near, year] / usual[near]
            if len(shares := shares[np.isfinite(shares)][:_WITNESSES]) >= _LEAST_WITNESSES:
                share = np.median(shares)
                found[station, year] = (
                    share >= _ORDINARY and share * usual[station] >= RAINY_YEAR_MM
                )
    return found
