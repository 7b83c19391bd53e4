"""The rest of a year under way: the chance of enough rain, and how such odds fared in the past.

This is climatology. The remaining months are taken to be like those of any year on record,
whatever the year has been like so far.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lmap import lmoments
from lmap.products.observed.calendar import Year
from lmap.products.observed.normals import apart
from lmap.surfaces.base import Points
from lmap.types import Array

_EXPONENTIAL = 0.5  # the L-CV of rainy totals that are too few to have one
_BINS = np.array([0, 5, 15, 30, 50, 70, 85, 95, 100])
_RESAMPLES = 1000
_LEAST_YEARS = 10  # behind a row of the table, before it can contradict the odds
_TOLERATED = 10  # percentage points


def climatology(so_far: Array, rest: Array, least: int) -> Array:
    """(3, places) from (places, years) totals, or NaN with fewer than `least` complete years.

    The rows are the remaining months' share of the total, their chance of no rain at all, and
    the L-CV of their rainy totals.
    """
    known = np.isfinite(so_far + rest)
    so_far, rest = (np.where(known, part, np.nan) for part in (so_far, rest))
    with np.errstate(invalid="ignore", divide="ignore"):
        l1, l2 = lmoments.sample(np.where(rest > 0, rest, np.nan), 2)
        share = np.nansum(rest, axis=1) / np.nansum(so_far + rest, axis=1)
        found = share, (rest == 0).sum(axis=1) / known.sum(axis=1), l2 / l1
    rows = np.array([*found[:2], np.nan_to_num(found[2], nan=_EXPONENTIAL)])
    return np.where((known.sum(axis=1) >= least) & np.isfinite(share), rows, np.nan)


def chance(needed: Array, climate: Array) -> Array:
    """That the remaining months bring `needed` times the whole normal: no rain, or else a gamma.

    With an L-CV of a half the gamma is the exponential, which passes its mean with chance 1/e:

    >>> chance(np.array([0.3, 0]), np.array([[0.3], [0], [0.5]])).round(3).tolist()
    [0.368, 1.0]
    """
    share, zero, l_cv = np.broadcast_arrays(*climate, needed)[:3]
    share, rainy = np.clip(share, 1e-9, 1), 1 - np.clip(zero, 0, 0.999)
    gamma = lmoments.fit("gamma", [np.ones(l_cv.shape), np.clip(l_cv, 0.01, 0.95)])
    return np.where(needed <= 0, 1.0, rainy * (1 - gamma.cdf(needed * rainy / share)))


@dataclass(frozen=True, eq=False)
class Remainder:
    """`parts` give the rows of `climatology` at any places."""

    parts: Sequence[Callable[[Points], Array]]

    def at(self, points: Points) -> Array:
        return np.array([part(points) for part in self.parts])


def without_each_year(so_far: Array, rest: Array, year: Year) -> Array:
    """(3, places, years): the climatology that knows nothing of that year's months."""
    others = apart(rest.shape[1], year.window.span)
    return np.stack([climatology(so_far[:, kept], rest[:, kept], 2) for kept in others], axis=-1)


def reliability(
    year: Year, so_far: Array, rest: Array, climate: Array, targets: Iterable[float], seed: int
) -> pd.DataFrame:
    """The odds that past years would have been given after as many months, and what came of them.

    `so_far` and `rest` are (places, years) ratios to the whole normal. Places share their years,
    so the 90% range of how often it came is from resampling whole years, in runs where they
    overlap. A target that had been reached already is no test, and is left out.
    """
    years, span, rows = so_far.shape[1], year.window.span, []
    runs = -(-years // span)
    draws = np.random.default_rng(seed).multinomial(runs, np.full(runs, 1 / runs), _RESAMPLES)
    draws = draws[:, np.arange(years) // span]
    for target in targets:
        needed = target / 100 - so_far
        cases = np.isfinite(needed + rest + climate.sum(axis=0)) & (needed > 0)
        odds, came = 100 * chance(needed[cases], climate[:, cases]), (rest >= needed)[cases]
        when, bins = np.nonzero(cases)[1], np.digitize(odds, _BINS[1:-1])
        for at in np.unique(bins):
            own = bins == at
            tried, hits = (np.bincount(when[own], w, years) for w in (None, came[own]))
            drawn = draws[draws @ tried > 0]
            low, high = 100 * np.quantile(drawn @ hits / (drawn @ tried), [0.05, 0.95])
            rows.append(
                (year.year, year.months, target, *_BINS[at : at + 2], own.sum(), (tried > 0).sum(),
                 odds[own].mean(), 100 * came[own].mean(), low, high)
            )  # fmt: skip
    heads = "year months percent_of_normal chance_from chance_to cases years chance came"
    return pd.DataFrame(rows, columns=[*heads.split(), "came_lower", "came_upper"])


def contradicted(table: pd.DataFrame) -> pd.DataFrame:
    """The rows whose odds were clearly wrong, from the worst."""
    gap = (table["chance"] - table["came"]).abs()
    outside = ~table["chance"].between(table["came_lower"], table["came_upper"])
    wrong = outside & (gap > _TOLERATED) & (table["years"] >= _LEAST_YEARS)
    return table.loc[gap[wrong].sort_values(ascending=False).index]
