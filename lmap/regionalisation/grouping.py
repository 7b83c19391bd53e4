"""First groups of stations, from site characteristics alone."""

import numpy as np

from lmap.regionalisation.stations import Stations
from lmap.types import Array

LEAST_IN_REGION = 5
_AIM = 20
_SEASONALITY_LIMITS = (0.2, 0.6)
_WIDEST_SEASON = 92  # days between the earliest and latest mean day of one group


def by_mean(stations: Stations, members: Array, groups: int) -> list[Array]:
    """Groups of equal count, driest first."""
    ordered = members[np.argsort(stations.annual_mean[members], kind="stable")]
    return np.split(ordered, np.arange(1, groups) * len(ordered) // groups)


def _by_seasonality(stations: Stations, members: Array) -> list[Array]:
    """The three classes. The stations of one too small to stand join the closest other."""
    index = np.nan_to_num(stations.seasonality[members])
    kind = (index >= _SEASONALITY_LIMITS[0]).astype(int) + (index > _SEASONALITY_LIMITS[1])
    standing = np.flatnonzero(np.bincount(kind) >= LEAST_IN_REGION)
    if not standing.size:
        return [members]
    centres = np.array([np.median(index[kind == k]) for k in standing])
    closest = standing[np.abs(index[:, None] - centres).argmin(axis=1)]
    kind = np.where(np.isin(kind, standing), kind, closest)
    return [members[kind == k] for k in standing]


def unbroken_days(days: Array) -> Array:
    """Days counted on from the end of the longest stretch of the year that has none."""
    ordered = np.sort(days)
    start = ordered[np.argmax((ordered - np.roll(ordered, 1)) % 365)]
    return np.asarray(start + (days - start) % 365)


def _by_mean_day(stations: Stations, members: Array) -> list[Array]:
    """Cut where the two sides are tightest, until each group's rains come in one season."""
    if len(members) < 2 * LEAST_IN_REGION or not (
        np.median(stations.seasonality[members]) >= _SEASONALITY_LIMITS[0]
    ):
        return [members]  # without a wet season the mean day is noise
    days = unbroken_days(stations.mean_day[members])
    order = np.argsort(days, kind="stable")
    days = days[order]
    if days[-LEAST_IN_REGION] - days[LEAST_IN_REGION - 1] <= _WIDEST_SEASON:
        return [members]
    cuts = range(LEAST_IN_REGION, len(days) - LEAST_IN_REGION + 1)
    cut = min(cuts, key=lambda c: c * days[:c].var() + (len(days) - c) * days[c:].var())
    return _by_mean_day(stations, members[order[:cut]]) + _by_mean_day(
        stations, members[order[cut:]]
    )


def first_groups(stations: Stations, members: Array) -> list[list[Array]]:
    """For each rainfall regime, its groups of about twenty stations from dry to wet."""
    regimes = [
        r for kind in _by_seasonality(stations, members) for r in _by_mean_day(stations, kind)
    ]
    return [by_mean(stations, regime, max(1, round(len(regime) / _AIM))) for regime in regimes]
