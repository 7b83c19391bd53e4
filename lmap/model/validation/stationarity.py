"""A test of stationarity: whether the latest years fit the climate of the earlier ones.

Gauges share their years, so a hundred of them in one dry decade are not a hundred witnesses. Each
year is therefore reduced to one score for the whole network, and the years are what is counted.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, special, stats

from lmap.core.feedback import caveat, warn
from lmap.types import Array

LEVEL = 0.05
BORDERLINE = 0.1
LARGE_CHANGE = 15  # percent: stated whatever its p-value, as the test is weak
_LATEST = (10, 15, 20)
_LEAST_EARLIER = 20
_LEAST_AT_A_PLACE = 10
_THIN = 0.1  # of the places of the fullest year
_DRAWS = 10_000
_ROUNDS = 50
COLUMNS = [
    *("first_year", "last_year", "earlier_from", "places"),
    *("change", "t", "persistence", "p_value", "fits", "change_lower", "change_upper"),
]


def normal_scores(totals: Array) -> Array:
    """Blom's score of each total among those of its place, on the last axis; NaN where unknown."""
    ranks = stats.rankdata(totals, axis=-1, nan_policy="omit")
    years = np.isfinite(totals).sum(axis=-1, keepdims=True)
    return np.asarray(special.ndtri((ranks - 0.375) / (years + 0.25)))


def _year_scores(totals: Array) -> Array:
    """Each year's term in: normal score = year's term + place's term, by alternating means.

    The place's term takes up what its own years happened to be like. `totals` is (places, years).
    """
    known = np.isfinite(totals)
    scores = np.nan_to_num(normal_scores(totals))
    by_place = np.zeros(len(totals))
    for _ in range(_ROUNDS):
        by_year = ((scores - by_place[:, None]) * known).sum(axis=0) / known.sum(axis=0)
        by_place = ((scores - by_year) * known).sum(axis=1) / known.sum(axis=1)
    return np.asarray(by_year)


def ratios_to_normal(totals: Array) -> tuple[Array, Array]:
    """Each place's normal and each year's ratio to it, fitted together to (places, years).

    The fit is total = normal * ratio, with ratios that average 1. A gauge that saw only dry years
    thus gets the normal of all years, not its own low mean.
    """
    known = np.isfinite(totals)
    rain = np.nan_to_num(totals)
    seen = known.any(axis=0)
    by_year = np.ones(totals.shape[1])
    for _ in range(_ROUNDS):
        normal = rain.sum(axis=1) / np.maximum(known @ by_year, 1e-12)
        by_year = rain.sum(axis=0) / np.maximum(normal @ known, 1e-12)
        by_year /= max(by_year[seen].mean(), 1e-12)
    return normal, np.where(seen, by_year, np.nan)


def _standard_error(early: Array, late: Array) -> Array:
    """Of the difference of two means on the last axis, from their pooled variance."""
    n_early = early.shape[-1]
    n_late = late.shape[-1]
    pooled = (early.var(axis=-1) * n_early + late.var(axis=-1) * n_late) / (n_early + n_late - 2)
    return np.asarray(np.sqrt(pooled * (1 / n_late + 1 / n_early)))


def _t(scores: Array, latest: int) -> Array:
    """Student's t of the `latest` values on the last axis against the others."""
    early = scores[..., :-latest]
    late = scores[..., -latest:]
    difference = late.mean(axis=-1) - early.mean(axis=-1)
    return np.asarray(difference / np.maximum(_standard_error(early, late), 1e-12))


def _persistence(scores: Array, years: Array, latest: int) -> float:
    """The lag-one autocorrelation r about the two periods' own means, plus (2 + 4 r) / n.

    That term undoes the estimate's bias. The result is held between 0 and 0.9.
    """
    periods = (scores[:-latest], scores[-latest:])
    residuals = np.concatenate([period - period.mean() for period in periods])
    successive = np.diff(years) == 1
    if not (successive.any() and residuals.any()):
        return 0.0
    r = (residuals[1:] * residuals[:-1])[successive].mean() / residuals.var()
    return float(np.clip(r + (2 + 4 * r) / len(residuals), 0, 0.9))


def _largest_t_by_chance(years: Array, lengths: list[int], persistence: float, seed: int) -> Array:
    """(draws,) the largest |t| over the `lengths`, in simulated stationary AR(1) climates."""
    correlations = persistence ** np.abs(years[:, None] - years)
    independent = np.random.default_rng(seed).standard_normal((_DRAWS, len(years)))
    scores = independent @ linalg.cholesky(correlations)
    return np.asarray(np.max([np.abs(_t(scores, length)) for length in lengths], axis=0))


@dataclass(frozen=True, eq=False)
class _Series:
    """A network's years, each with its score and its ratio to normal."""

    years: Array
    scores: Array
    ratios: Array
    places: int

    @property
    def lengths(self) -> list[int]:
        """The numbers of latest years that leave enough earlier ones."""
        return [n for n in _LATEST if len(self.years) - n >= max(_LEAST_EARLIER, n)]

    def change(self, latest: int) -> float:
        """In percent of the earlier years' mean."""
        earlier = max(self.ratios[:-latest].mean(), 1e-12)
        return float(100 * self.ratios[-latest:].mean() / earlier - 100)

    def test(self, latest: int, seed: int) -> dict[str, float]:
        """The table's row for so many latest years.

        The change's 90% range is its ratio times exp(-+ c * standard error of its logarithm),
        where c is the test's own critical |t|. So it too allows for persistence and for choice.
        """
        t = float(_t(self.scores, latest))
        persistence = _persistence(self.scores, self.years, latest)
        by_chance = _largest_t_by_chance(self.years, self.lengths, persistence, seed)
        p_value = (1 + (by_chance >= abs(t)).sum()) / (1 + _DRAWS)

        periods = (self.ratios[:-latest], self.ratios[-latest:])
        early, late = (period / max(period.mean(), 1e-12) for period in periods)
        factor = np.exp(np.quantile(by_chance, 1 - BORDERLINE) * _standard_error(early, late))
        change = self.change(latest)
        return {
            "first_year": self.years[-latest],
            "last_year": self.years[-1],
            "earlier_from": self.years[0],
            "places": self.places,
            "change": change,
            "t": t,
            "persistence": persistence,
            "p_value": p_value,
            "fits": p_value > LEVEL,
            "change_lower": (100 + change) / factor - 100,
            "change_upper": (100 + change) * factor - 100,
        }


def _network_series(totals: Array, first_year: int) -> _Series | None:
    """Without short or rainless records, and years that few places saw. None if few are left."""
    totals = totals[np.isfinite(totals).sum(axis=1) >= _LEAST_AT_A_PLACE]
    totals = totals[np.nansum(totals, axis=1) > 0]
    places = np.isfinite(totals).sum(axis=0)
    well_seen = places > _THIN * places.max(initial=0)
    if well_seen.sum() < _LEAST_EARLIER + min(_LATEST):
        return None
    totals = totals[:, well_seen]
    totals = totals[np.isfinite(totals).any(axis=1)]
    # Each place counts alike, however wet it is.
    _, ratios = ratios_to_normal(totals / np.maximum(np.nanmean(totals, axis=1), 1e-9)[:, None])
    years = first_year + np.flatnonzero(well_seen)
    return _Series(years, _year_scores(totals), ratios, len(totals))


def latest_years(totals: Array, first_year: int, seed: int) -> pd.DataFrame:
    """One row, for whichever of the latest 10, 15 and 20 years differ most; none if too short.

    `totals` are (places, years) and do not overlap. The p-value allows for that choice, for
    either sign, and for dry years that come in runs. The years with the largest |t| are taken,
    unless they give nothing to state and others have a large change.
    """
    series = _network_series(totals, first_year)
    if series is None:
        return pd.DataFrame(columns=COLUMNS)
    clearest = max(series.lengths, key=lambda n: abs(_t(series.scores, n)))
    table = pd.DataFrame([series.test(clearest, seed)], columns=COLUMNS)
    largest = max(series.lengths, key=lambda n: abs(series.change(n)))
    if stated_shifts(table).empty and abs(series.change(largest)) > LARGE_CHANGE:
        return pd.DataFrame([series.test(largest, seed)], columns=COLUMNS)
    return table


def stated_shifts(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that a reader must be told of: unlikely by chance, or large."""
    return table[(table["p_value"] <= BORDERLINE) | (table["change"].abs() > LARGE_CHANGE)]


def report_latest_years(table: pd.DataFrame) -> None:
    for row in stated_shifts(table).itertuples():
        if row.p_value > BORDERLINE:
            verdict = "which chance can explain"
        elif row.fits:
            verdict = "about as much as chance allows"
        else:
            verdict = "more than chance allows"
        tell = caveat if row.fits and abs(row.change) <= LARGE_CHANGE else warn
        tell(
            f"The years {row.first_year}-{row.last_year} were {abs(row.change):.0f}% "
            f"{'drier' if row.change < 0 else 'wetter'} than those before, {verdict} "
            f"(p = {row.p_value:.2g}), and the maps mix the two. The 90% range of the change is "
            f"{row.change_lower:+.0f}% to {row.change_upper:+.0f}%. Compare with an atlas of "
            f"--period {row.earlier_from} {row.first_year - 1}, and with lmap map --change "
            f"{row.change:.0f} on that atlas."
        )
