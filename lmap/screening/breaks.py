"""Breaks in a station's annual totals, relative to its neighbours'."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lmap.screening.outliers import LEAST_YEARS
from lmap.screening.trends import (
    cumulative_deviation,
    series_test,
    shuffled,
    standardised,
    step_scores,
)
from lmap.types import Array

LEVEL = 0.01
_SHORTEST_PART = 3
_LEAST_AFTER = 5


@dataclass(frozen=True)
class Break:
    """`start` indexes the first year after it, and `ratio` is the double-mass slope of the part
    after it over that of the part before."""

    station: int
    start: int
    statistic: float
    p_value: float
    ratio: float
    years_after: int

    @property
    def is_correctable(self) -> bool:
        """A few last years are too frail a standard for all the years before them."""
        return bool(np.isfinite(self.ratio)) and self.years_after >= _LEAST_AFTER


def _inner_scores(z: Array) -> Array:
    return step_scores(z)[_SHORTEST_PART - 1 : 1 - _SHORTEST_PART]


@series_test
def snht(values: Array, times: Array) -> tuple[Array, Array]:
    """Alexandersson's T0, over the steps that leave three values on either side."""
    if values.shape[1] < LEAST_YEARS:
        return np.full(len(values), np.nan), np.full(len(values), np.nan)
    return shuffled(standardised(values, ddof=1), lambda z: _inner_scores(z).max(axis=0))


def _likeliest_step(series: Array) -> int:
    times = np.flatnonzero(np.isfinite(series))
    return int(times[_inner_scores(series[times] - series[times].mean()).argmax() + _SHORTEST_PART])


def paired(totals: Array, reference: Array) -> tuple[Array, Array]:
    """Both series over the years that both have, at the stations with enough of those."""
    both = np.isfinite(totals + reference)
    both &= (both & (reference > 0) & (totals > 0)).sum(axis=1, keepdims=True) >= LEAST_YEARS
    return np.where(both, totals, np.nan), np.where(both, reference, np.nan)


def _slope(totals: Array, reference: Array) -> Array:
    sums = np.nansum(reference, axis=-1, keepdims=True)
    return np.asarray(np.nansum(totals, axis=-1, keepdims=True) / np.where(sums > 0, sums, np.nan))


def _departures(totals: Array, reference: Array) -> Array:
    """Differences of square roots vary alike in wet and dry years; ratios explode in dry ones."""
    expected = np.nan_to_num(_slope(totals, reference)) * reference
    return np.asarray(np.sqrt(totals) - np.sqrt(expected)).round(9)


def _settled(
    station: int, steps: list[tuple[int, float, float]], totals: Array, reference: Array
) -> list[Break]:
    """Date each step again between those beside it, which pulled on it, and measure it."""
    edges = [0, *(step[0] for step in steps), len(totals)]
    for at in range(1, len(edges) - 1):
        part = slice(edges[at - 1], edges[at + 1])
        edges[at] = part.start + _likeliest_step(_departures(totals[part], reference[part]))
    slopes = np.concatenate([_slope(totals[a:b], reference[a:b]) for a, b in pairwise(edges)])
    slopes[slopes == 0] = np.nan
    return [
        Break(station, start, statistic, p, ratio, int(np.isfinite(totals[start:]).sum()))
        for start, (_, statistic, p), ratio in zip(
            edges[1:-1], steps, slopes[1:] / slopes[:-1], strict=True
        )
    ]


def find_breaks(totals: Array, reference: Array) -> tuple[list[Break], Array]:
    """The breaks in paired series, and each station's p-value for having one.

    A series is split at a significant break and both parts are tested again.
    """
    time = np.arange(totals.shape[1])
    parts = [(station, 0, len(time)) for station in range(len(totals))]
    steps: dict[int, list[tuple[int, float, float]]] = {}
    overall = None
    while parts:
        stations, starts, ends = np.array(parts).T
        inside = (time >= starts[:, None]) & (time < ends[:, None])
        series = _departures(*(np.where(inside, x[stations], np.nan) for x in (totals, reference)))
        statistic, p = snht(series)
        overall = p if overall is None else overall
        parts = []
        for row in np.flatnonzero(p < LEVEL):
            step = _likeliest_step(series[row])
            steps.setdefault(int(stations[row]), []).append((step, statistic[row], p[row]))
            parts += [(stations[row], starts[row], step), (stations[row], step, ends[row])]
    breaks = [
        found
        for station in sorted(steps)
        for found in _settled(station, sorted(steps[station]), totals[station], reference[station])
    ]
    return breaks, np.asarray(overall)


def double_mass(totals: Array, reference: Array) -> tuple[Array, Array, Array]:
    """Where each curve lies farthest from the straight line between its ends: the year's index,
    the distance as a percentage of the station's sum, and its p-value."""
    residuals = (totals - _slope(totals, reference) * reference).round(6)
    away = np.nancumsum(residuals, axis=1)
    year = np.abs(away).argmax(axis=1)
    percent = 100 * away[np.arange(len(away)), year] / np.maximum(np.nansum(totals, axis=1), 1e-9)
    return year, percent, cumulative_deviation(residuals).p_value
