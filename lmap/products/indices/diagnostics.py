"""Blain's checks of the two distributions, for each station, scale and calendar month."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
import pandas as pd
from scipy import special, stats

from lmap.products.indices.categories import CATEGORIES, category
from lmap.products.indices.fitting import (
    LEAST_RAINY,
    IndexFit,
    QualityFlag,
    fit_totals,
    gamma_by_likelihood,
    pe3_by_lmoments,
    score,
)
from lmap.products.indices.method import IndexMethod
from lmap.products.indices.scores import NormalScores
from lmap.screening.trends import mann_kendall, runs_test
from lmap.settings.indices import SpiSettings
from lmap.types import Array

FAMILIES = {"gamma": (gamma_by_likelihood, 2), "pe3": (pe3_by_lmoments, 3)}
_SKEW_STEP = 0.1  # of asinh(skewness); fits this close share their simulations
_DRAWS_AT_ONCE = 1 << 18


def _probabilities(totals: Array, params: Array) -> Array:
    """Ascending along the first axis, with NaN last."""
    return np.sort(special.ndtr(NormalScores(*params)(totals), dtype=float), axis=0)


def ks_distance(probabilities: Array) -> Array:
    n = np.isfinite(probabilities).sum(axis=0)
    n = np.where(n, n, np.nan)
    rank = np.arange(1, len(probabilities) + 1)[:, None]
    return np.asarray(np.fmax.reduce(np.abs(probabilities - (rank - 0.5) / n), axis=0) + 0.5 / n)


def _null_distances(family: str, n: int, skew_class: int, settings: SpiSettings) -> Array:
    """Of samples from the family, each against its own fit. Place and scale do not matter."""
    skew = max(np.sinh(skew_class * _SKEW_STEP), _SKEW_STEP / 4)
    rng = np.random.default_rng([settings.seed, n, skew_class])
    found, step = [], max(_DRAWS_AT_ONCE // n, 1)
    for start in range(0, settings.simulations, step):
        draws = rng.gamma(4 / skew**2, size=(n, min(step, settings.simulations - start)))
        found.append(ks_distance(_probabilities(draws, FAMILIES[family][0](draws))))
    distances = np.concatenate(found)
    return np.sort(distances[np.isfinite(distances)])


def lilliefors_p(
    family: str, distance: Array, n: Array, skew: Array, settings: SpiSettings
) -> Array:
    """How often a sample as long, from a member as skewed, lies as far from its own fit."""
    tested = np.flatnonzero(np.isfinite(distance))
    classes = np.round(np.arcsinh(np.abs(skew[tested])) / _SKEW_STEP).astype(int)
    groups = pd.DataFrame({"n": n[tested], "skew": classes}).groupby(["n", "skew"]).indices
    result = np.full(len(distance), np.nan)
    pool = ThreadPoolExecutor(settings.threads)
    try:
        nulls = pool.map(lambda key: _null_distances(family, key[0], key[1], settings), groups)
        for members, null in zip(groups.values(), nulls, strict=True):
            beyond = len(null) - np.searchsorted(null, distance[tested[members]])
            result[tested[members]] = (beyond + 1) / (len(null) + 1)
    finally:
        pool.shutdown(cancel_futures=True)
    return result


def chi_squared(probabilities: Array, parameters: int) -> tuple[Array, Array, Array]:
    """The statistic, its degrees of freedom and p, over equally likely classes.

    There are about 2 n**0.4 classes, but never fewer than five totals expected in each.
    """
    n = np.isfinite(probabilities).sum(axis=0)
    classes = np.minimum(n // 5, np.round(2 * n**0.4))
    freedom = np.where(classes > parameters + 1, classes - parameters - 1, np.nan)
    which = np.minimum(np.floor(probabilities * classes), classes - 1)
    squares = sum((which == at).sum(axis=0) ** 2 for at in range(int(classes.max(initial=0))))
    statistic = squares * classes / np.maximum(n, 1) - n + 0 * freedom
    return statistic, freedom, stats.chi2.sf(statistic, freedom)


def wu_normality(spi: Array) -> dict[str, Array]:
    """Not normal when W < 0.96, p < 0.10 and |median| > 0.05 hold together."""
    ordered = np.sort(spi.astype(float), axis=0)
    n = np.isfinite(ordered).sum(axis=0)
    n = n * (np.fmax.reduce(ordered, axis=0) > ordered[0])
    w, p, median = np.full((3, len(n)), np.nan)
    for length in np.unique(n[n >= LEAST_RAINY]):
        same = ordered[:length, n == length]
        w[n == length], p[n == length] = stats.shapiro(same, axis=0)
        median[n == length] = np.median(same, axis=0)
    normal = (~((w < 0.96) & (p < 0.1) & (np.abs(median) > 0.05))).astype(object)
    normal[np.isnan(w)] = None
    return {"shapiro_w": w, "shapiro_p": p, "median": median, "normal": normal}


@dataclass(frozen=True, eq=False)
class IndexSample:
    """Totals (year, month x station) that share no month, and one family's fit to them."""

    totals: Array
    fit: IndexFit

    @cached_property
    def probabilities(self) -> Array:
        """Of the totals that the continuous part was fitted to, if it has a fitted shape."""
        fit = self.fit
        used = ((self.totals > 0) | ~fit.zeros_apart) & (
            fit.flags & QualityFlag.FEW_RAINY.value == 0
        )
        params = np.stack([fit.mu, fit.sigma, fit.gamma])
        return _probabilities(np.where(used, self.totals, np.nan), params)


def samples(totals: Array, scale: int, method: IndexMethod) -> dict[str, IndexSample]:
    """From the calibration years' totals. Beyond 12 months they overlap, so years are skipped."""
    span = ceil(scale / 12)
    apart = totals[(len(totals) - 1) % span :: span].reshape(-1, totals[0].size)
    least = max(method.least(scale) // span, LEAST_RAINY)
    return {
        name: IndexSample(apart, fit_totals(apart, name, method.zeros, least)) for name in FAMILIES
    }


def _keys(ids: Array, scale: int) -> dict[str, object]:
    return {"station": np.tile(ids, 12), "scale": scale, "month": np.arange(1, 13).repeat(len(ids))}


def _fit_rows(
    ids: Array, scale: int, family: str, sample: IndexSample, bound: float
) -> pd.DataFrame:
    probabilities = sample.probabilities
    chi = chi_squared(probabilities, FAMILIES[family][1])
    columns = {
        "distribution": family,
        "tested": np.isfinite(probabilities).sum(axis=0),
        "ks": ks_distance(probabilities),
        "ks_p": np.nan,
        **dict(zip(("chi_squared", "chi_squared_df", "chi_squared_p"), chi, strict=True)),
        **wu_normality(score(sample.totals, sample.fit, bound)),
        "skew": sample.fit.gamma,
    }
    return pd.DataFrame(_keys(ids, scale) | columns)[sample.fit.exists]


def _trend_rows(ids: Array, scale: int, sample: IndexSample) -> pd.DataFrame:
    columns = {"totals": sample.fit.totals}
    for name, test in (("mann_kendall", mann_kendall), ("runs", runs_test)):
        columns[f"{name}_z"], columns[f"{name}_p"] = test(sample.totals.T)
    return pd.DataFrame(_keys(ids, scale) | columns)[sample.fit.exists]


def fit_tests(
    ids: Array, found: Mapping[int, Mapping[str, IndexSample]], settings: SpiSettings
) -> dict[str, pd.DataFrame]:
    """`found` holds the samples of each scale and family."""
    fits = pd.concat(
        [
            _fit_rows(ids, scale, family, sample, settings.bound)
            for scale, both in found.items()
            for family, sample in both.items()
        ],
        ignore_index=True,
    )
    for family, rows in fits.groupby("distribution"):
        distance, n, skew = (rows[name].to_numpy() for name in ("ks", "tested", "skew"))
        fits.loc[rows.index, "ks_p"] = lilliefors_p(str(family), distance, n, skew, settings)
    trends = pd.concat([_trend_rows(ids, scale, both["pe3"]) for scale, both in found.items()])
    return {"spi_diagnostics": fits.drop(columns="skew"), "spi_trends": trends}


def _pairs(
    ids: Array, both: Mapping[int, Mapping[str, Array]]
) -> Iterator[tuple[dict[str, object], Array, Array]]:
    for scale, spi in both.items():
        for at, station in enumerate(ids):
            gamma, pe3 = (spi[name][..., at].ravel().astype(float) for name in FAMILIES)
            known = np.isfinite(gamma + pe3)
            if known.sum() > 2 and np.ptp(gamma[known]):
                yield {"station": station, "scale": scale}, gamma[known], pe3[known]


def comparison(ids: Array, both: Mapping[int, Mapping[str, Array]]) -> dict[str, pd.DataFrame]:
    """Pearson III's index regressed on gamma's, and the months that each puts in each category."""
    lines, counts = [], []
    for keys, gamma, pe3 in _pairs(ids, both):
        line, codes = stats.linregress(gamma, pe3), category(np.stack([gamma, pe3])).astype(int)
        fit = (len(gamma), line.slope, line.intercept, line.rvalue**2, line.pvalue)
        gaps = (np.abs(gamma - pe3).max(), int((codes[0] != codes[1]).sum()))
        lines.append((*keys.values(), *fit, *gaps))
        months = np.stack([np.bincount(row, minlength=max(CATEGORIES) + 1) for row in codes], 1)
        counts += [(*keys.values(), text, *months[c]) for c, (text, _) in CATEGORIES.items()]
    names = ["months", "slope", "intercept", "r_squared", "p", "largest_gap", "other_category"]
    return {
        "spi_comparison": pd.DataFrame(lines, columns=["station", "scale", *names]),
        "spi_categories": pd.DataFrame(counts, columns=["station", "scale", "category", *FAMILIES]),
    }
