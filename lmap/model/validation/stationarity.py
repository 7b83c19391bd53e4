"""Whether the latest years fit the climate of the earlier ones.

Gauges share their years, so a hundred of them in one dry decade are not a hundred witnesses. Each
year is therefore reduced to one score for the whole network, and the years are what is counted.
"""

import numpy as np
import pandas as pd
from scipy import linalg, special, stats

from lmap.core.feedback import caveat, warn
from lmap.types import Array

LEVEL = 0.05
BORDERLINE = 0.1
_LATEST = (10, 15, 20)
_LEAST_EARLIER = 20
_LEAST_AT_A_PLACE = 10
_THIN = 0.1  # of the places of the fullest year
_DRAWS = 10_000
_ROUNDS = 50
COLUMNS = [
    *("first_year", "last_year", "earlier_from", "places"),
    *("change", "t", "persistence", "p_value", "fits"),
]


def normal_scores(totals: Array) -> Array:
    """Of each total among those of its place, on the last axis; NaN where unknown."""
    ranks = stats.rankdata(totals, axis=-1, nan_policy="omit")
    years = np.isfinite(totals).sum(axis=-1, keepdims=True)
    return np.asarray(special.ndtri((ranks - 0.375) / (years + 0.25)))


def _year_scores(totals: Array) -> Array:
    """A term for each place takes up what its own years happened to be like."""
    scores, known = np.nan_to_num(normal_scores(totals)), np.isfinite(totals)
    by_place = np.zeros((len(totals), 1))
    for _ in range(_ROUNDS):
        by_year = ((scores - by_place) * known).sum(axis=0) / known.sum(axis=0)
        by_place = (((scores - by_year) * known).sum(axis=1) / known.sum(axis=1))[:, None]
    return np.asarray(by_year)


def ratios_to_normal(totals: Array) -> tuple[Array, Array]:
    """Each place's normal and each year's ratio to it, fitted together to (places, years).

    A gauge that saw only dry years thus gets the normal of all years, not its own low mean.
    """
    known, rain = np.isfinite(totals), np.nan_to_num(totals)
    seen, by_year = known.any(axis=0), np.ones(totals.shape[1])
    for _ in range(_ROUNDS):
        normal = rain.sum(axis=1) / np.maximum(known @ by_year, 1e-12)
        by_year = rain.sum(axis=0) / np.maximum(normal @ known, 1e-12)
        by_year /= max(by_year[seen].mean(), 1e-12)
    return normal, np.where(seen, by_year, np.nan)


def _t(scores: Array, latest: int) -> Array:
    """Student's, of the `latest` values on the last axis against the others."""
    early, late = scores[..., :-latest], scores[..., -latest:]
    years = scores.shape[-1]
    pooled = (early.var(axis=-1) * (years - latest) + late.var(axis=-1) * latest) / (years - 2)
    error = np.sqrt(pooled * (1 / latest + 1 / (years - latest)))
    return np.asarray((late.mean(axis=-1) - early.mean(axis=-1)) / np.maximum(error, 1e-12))


def _persistence(scores: Array, years: Array, latest: int) -> float:
    """The correlation of successive years, about the two periods' own means, less its bias."""
    left = np.concatenate([part - part.mean() for part in (scores[:-latest], scores[-latest:])])
    successive = np.diff(years) == 1
    if not (successive.any() and left.any()):
        return 0.0
    found = (left[1:] * left[:-1])[successive].mean() / left.var()
    return float(np.clip(found + (2 + 4 * found) / len(left), 0, 0.9))


def latest_years(totals: Array, first_year: int, seed: int) -> pd.DataFrame:
    """One row, for whichever of the latest 10, 15 and 20 years differ most; none if too short.

    `totals` are (places, years) and do not overlap. The p-value allows for that choice, for
    either sign, and for dry years that come in runs.
    """
    totals = totals[np.isfinite(totals).sum(axis=1) >= _LEAST_AT_A_PLACE]
    totals = totals[np.nansum(totals, axis=1) > 0]
    places = np.isfinite(totals).sum(axis=0)
    kept = places > _THIN * places.max(initial=0)
    years, totals = first_year + np.flatnonzero(kept), totals[:, kept]
    totals = totals[np.isfinite(totals).any(axis=1)]
    lengths = [n for n in _LATEST if len(years) - n >= max(_LEAST_EARLIER, n)]
    if not lengths:
        return pd.DataFrame(columns=COLUMNS)
    scores = _year_scores(totals)
    latest = max(lengths, key=lambda n: abs(_t(scores, n)))
    t, persistence = float(_t(scores, latest)), _persistence(scores, years, latest)
    factor = linalg.cholesky(persistence ** np.abs(years[:, None] - years))
    steady = np.random.default_rng(seed).standard_normal((_DRAWS, len(years))) @ factor
    by_chance = np.max([np.abs(_t(steady, n)) for n in lengths], axis=0)
    p_value = (1 + (by_chance >= abs(t)).sum()) / (1 + _DRAWS)
    # Each place counts alike, however wet it is.
    ratio = ratios_to_normal(totals / np.maximum(np.nanmean(totals, axis=1), 1e-9)[:, None])[1]
    change = 100 * ratio[-latest:].mean() / max(ratio[:-latest].mean(), 1e-12) - 100
    row = years[-latest], years[-1], years[0], len(totals), change, t, persistence, p_value
    return pd.DataFrame([(*row, p_value > LEVEL)], columns=COLUMNS)


def report_latest_years(table: pd.DataFrame) -> None:
    for row in table[table["p_value"] <= BORDERLINE].itertuples():
        verdict = "about as much as chance allows" if row.fits else "more than chance allows"
        (caveat if row.fits else warn)(
            f"The years {row.first_year}-{row.last_year} were {abs(row.change):.0f}% "
            f"{'drier' if row.change < 0 else 'wetter'} than those before, {verdict} "
            f"(p = {row.p_value:.2g}), and the maps mix the two. Compare with an atlas of --period "
            f"{row.earlier_from} {row.first_year - 1}, and with lmap map --change {row.change:.0f} "
            "on that atlas."
        )
