"""Each gauge's normal, which must stand for the atlas's years however short its own record is."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from lmap.core.feedback import warn
from lmap.regionalisation.stations import Stations
from lmap.types import Array

LEAST_GAUGES = 5
ATLAS, RECORD, NEIGHBOURS, MAP = "atlas", "record", "neighbours", "map"
_NEIGHBOURS = 30
_NEAREST_KM = 5.0  # closer neighbours count no more than this
_MAP_YEARS = 1.0  # the mean map misses a gauge by about as much as one year's comparison does
_FAR_OFF = 1.1


@dataclass(frozen=True, eq=False)
class Normals:
    """`mm` and the `years` of record that it is worth are (station, year); `source` is by station.

    A short record's normal differs a little by year, as the year that is rated is left out of it.
    """

    mm: Array
    years: Array
    source: Array


def own_means(totals: Array, calibrating: Array, least: int) -> tuple[Array, Array]:
    """The means of (..., years) totals that have `least` of the `calibrating` years; how many."""
    chosen = totals[..., calibrating]
    years = np.isfinite(chosen).sum(axis=-1)
    return np.nansum(chosen, axis=-1) / np.where(years >= least, years, np.nan), years


def check_own_means(own: Array, mapped: Array, whose: str) -> None:
    """Means that the atlas never saw may be of a dry or a wet run of years."""
    both = (own > 0) & (mapped > 0)
    ratio = float(np.median(own[both] / mapped[both])) if both.any() else 1.0
    if not 1 / _FAR_OFF < ratio < _FAR_OFF:
        warn(
            f"The {whose} own means, which serve as normal, are typically {ratio:.0%} of the "
            "atlas's. That is right if the two differ by their source. If it is because these "
            "years were drier or wetter than the atlas's, give --normal map."
        )


def _around(stations: Stations, ratios: Array, known: Array) -> Array:
    """(other stations, year): the `known` stations' ratio there, by inverse squared distance."""
    ranks = list(range(1, min(_NEIGHBOURS, known.sum()) + 1))
    km, nearest = KDTree(stations.positions[known]).query(stations.positions[~known], ranks)
    weights = np.maximum(km, _NEAREST_KM)[..., None] ** -2
    neighbours = ratios[known][nearest]
    total = (weights * np.isfinite(neighbours)).sum(axis=1)
    return np.asarray(np.nansum(weights * neighbours, axis=1) / np.where(total > 0, total, np.nan))


def apart(years: int, span: int) -> Array:
    """(years, years): whether two totals of a window of this `span` share no month."""
    return np.asarray(np.abs(np.subtract.outer(np.arange(years), np.arange(years))) >= span)


def gauge_normals(
    stations: Stations, mean: Array, years: Array, source: str, mapped: Array
) -> Normals:
    """From the `mean` of `years` where it is known, and the `mapped` mean at each gauge.

    Any other gauge is compared with those in the years that they share: its normal is the sum of
    its totals over the sum of their ratios. So a record that began in a drought is not taken for a
    dry place. The map counts as one more such year.
    """
    totals = stations.totals
    known = mean > 0
    new_totals = totals[~known]
    around = np.full(new_totals.shape, np.nan)
    if known.any() and not known.all():
        around = _around(stations, totals / np.where(known, mean, np.nan)[:, None], known)
    is_shared = np.isfinite(around + new_totals)

    other_years = apart(totals.shape[1], stations.window.span).astype(float)
    map_years = _MAP_YEARS * (mapped[~known, None] > 0)
    rain = np.where(is_shared, new_totals, 0) @ other_years
    rain += map_years * np.nan_to_num(mapped[~known, None])
    ratios = np.where(is_shared, around, 0) @ other_years + map_years

    mm = np.repeat(mean[:, None], totals.shape[1], axis=1).astype(float)
    mm[~known] = np.where(rain > 0, rain, np.nan) / np.where(ratios > 0, ratios, np.nan)
    worth = np.repeat(years[:, None], totals.shape[1], axis=1).astype(float)
    worth[~known] = is_shared @ other_years + map_years
    sources = np.full(len(stations), source, dtype=object)
    sources[~known] = np.where(is_shared.sum(axis=1) > 1, NEIGHBOURS, MAP)
    return Normals(mm, worth, sources)
