"""When in the year a station's rain falls, by circular statistics."""

import numpy as np

from lmap.lmoments.special import Array

_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MID_MONTH = np.exp(2j * np.pi * (np.cumsum(_DAYS) - _DAYS / 2) / 365)


def complete_years(monthly: Array) -> Array:
    """(stations, years, 12), with years that have a gap set to zero throughout."""
    by_year = monthly.reshape(len(monthly), -1, 12)
    return np.where(np.isnan(by_year).any(axis=2, keepdims=True), 0.0, by_year)


def seasonality(monthly: Array) -> tuple[Array, Array]:
    """The seasonality index (0 to 1) and mean day of (stations, months) records.

    They are the length and direction of the mean of each complete year's wettest month.
    Months that tie share their year, and a year with no rain is left out.
    """
    by_year = complete_years(monthly)
    peak = by_year.max(axis=2, keepdims=True)
    wettest = (by_year == peak) & (peak > 0)
    votes = (wettest / np.maximum(wettest.sum(axis=2, keepdims=True), 1)).sum(axis=1)
    with np.errstate(invalid="ignore"):
        vector = votes @ _MID_MONTH / votes.sum(axis=1)
    return np.abs(vector), np.angle(vector) % (2 * np.pi) * 365 / (2 * np.pi)
