"""Blain's checks of the distributions, for each station, scale and calendar month."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np
import pandas as pd
from scipy import special, stats

from lmap.core.feedback import count, note
from lmap.products.indices.categories import CATEGORIES, CATEGORY_WORDS, category
from lmap.products.indices.fitting import LEAST_TOTALS, IndexFit
from lmap.products.indices.index import FAMILIES, GAMMA, PE3, Family
from lmap.products.indices.series import PlacesIndex
from lmap.screening.trends import mann_kendall, runs_test
from lmap.settings.indices import IndexSettings
from lmap.types import Array, Tables

_SKEW_STEP = 0.1  # of asinh(skewness); fits this close share their simulations
_DRAWS_AT_ONCE = 1 << 18


def ks_distance(probabilities: Array) -> Array:
    """The Kolmogorov-Smirnov distance, max |F(x_i) - (i - 1/2) / n| + 1 / (2 n).

    `probabilities` are (total, series), ascending, with NaN last.
    """
    n = np.isfinite(probabilities).sum(axis=0)
    n = np.where(n, n, np.nan)
    rank = np.arange(1, len(probabilities) + 1)[:, None]
    gaps = np.abs(probabilities - (rank - 0.5) / n)
    return np.asarray(np.fmax.reduce(gaps, axis=0) + 0.5 / n)


def _null_distances(family: Family, n: int, skew_class: int, settings: IndexSettings) -> Array:
    """Of samples from the family, each against its own fit. Place and scale do not matter."""
    skewness = max(np.sinh(skew_class * _SKEW_STEP), _SKEW_STEP / 4)
    rng = np.random.default_rng([settings.seed, n, skew_class])
    step = max(_DRAWS_AT_ONCE // n, 1)
    batches = []
    for start in range(0, settings.simulations, step):
        samples = min(step, settings.simulations - start)
        probabilities = family.simulate(rng, skewness, (n, samples))
        batches.append(ks_distance(np.sort(probabilities, axis=0)))
    distances = np.concatenate(batches)
    return np.sort(distances[np.isfinite(distances)])


def lilliefors_p(
    family: Family, distance: Array, n: Array, skewness: Array, settings: IndexSettings
) -> Array:
    """How often a sample as long, from a member as skewed, lies as far from its own fit."""
    tested = np.flatnonzero(np.isfinite(distance))
    skew_classes = np.round(np.arcsinh(np.abs(skewness[tested])) / _SKEW_STEP).astype(int)
    groups = pd.DataFrame({"n": n[tested], "skew": skew_classes}).groupby(["n", "skew"]).indices
    p_values = np.full(len(distance), np.nan)
    pool = ThreadPoolExecutor(settings.threads)
    try:
        nulls = pool.map(lambda key: _null_distances(family, key[0], key[1], settings), groups)
        for members, null in zip(groups.values(), nulls, strict=True):
            as_far = len(null) - np.searchsorted(null, distance[tested[members]])
            p_values[tested[members]] = (as_far + 1) / (len(null) + 1)
    finally:
        pool.shutdown(cancel_futures=True)
    return p_values


def chi_squared(probabilities: Array, parameters: int) -> dict[str, Array]:
    """The statistic (k / n) sum(count^2) - n over k equally likely classes, its freedom and p.

    There are about 2 n^0.4 classes, but never fewer than five totals expected in each.
    """
    n = np.isfinite(probabilities).sum(axis=0)
    classes = np.minimum(n // 5, np.round(2 * n**0.4))
    freedom = np.where(classes > parameters + 1, classes - parameters - 1, np.nan)
    class_of_total = np.minimum(np.floor(probabilities * classes), classes - 1)
    squares = np.zeros(n.shape)
    for number in range(int(classes.max(initial=0))):
        squares += (class_of_total == number).sum(axis=0) ** 2
    statistic = np.where(np.isnan(freedom), np.nan, squares * classes / np.maximum(n, 1) - n)
    return {
        "chi_squared": statistic,
        "chi_squared_df": freedom,
        "chi_squared_p": stats.chi2.sf(statistic, freedom),
    }


def wu_normality(index: Array) -> dict[str, Array]:
    """Not normal when Shapiro-Wilk's W < 0.96, its p < 0.10 and |median| > 0.05 hold together."""
    ordered = np.sort(index.astype(float), axis=0)
    varies = np.fmax.reduce(ordered, axis=0) > ordered[0]
    lengths = np.where(varies, np.isfinite(ordered).sum(axis=0), 0)
    w = np.full(len(lengths), np.nan)
    p = np.full(len(lengths), np.nan)
    median = np.full(len(lengths), np.nan)
    for length in np.unique(lengths[lengths >= LEAST_TOTALS]):
        series = lengths == length
        w[series], p[series] = stats.shapiro(ordered[:length, series], axis=0)
        median[series] = np.median(ordered[:length, series], axis=0)
    is_not_normal = (w < 0.96) & (p < 0.1) & (np.abs(median) > 0.05)
    normal = (~is_not_normal).astype(object)
    normal[np.isnan(w)] = None
    return {"shapiro_w": w, "shapiro_p": p, "median": median, "normal": normal}


@dataclass(frozen=True, eq=False)
class IndexSample:
    """Totals (year, month x station) that share no month, and one family's fit to them."""

    totals: Array
    fit: IndexFit

    @cached_property
    def probabilities(self) -> Array:
        """Ascending, with NaN last."""
        return np.sort(self.fit.probabilities(self.totals), axis=0)


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """By scale and by the name of each family of the index.

    `samples` are what is tested. `rivals` hold the whole index (year, month, station) where it has
    a category, and are empty if the index has one family only.
    """

    samples: Mapping[int, Mapping[str, IndexSample]]
    rivals: Mapping[int, Mapping[str, Array]]
    tables: Tables


def _samples(index: PlacesIndex, scale: int) -> dict[str, IndexSample]:
    """From the calibration years' totals. Beyond 12 months they overlap, so years are skipped."""
    method = index.method
    totals = index.scales[scale].totals[method.calibration_years(index.first_year)]
    span = ceil(scale / 12)
    apart = totals[(len(totals) - 1) % span :: span].reshape(-1, totals[0].size)
    least = max(method.least(scale) // span, LEAST_TOTALS)
    return {
        family.name: IndexSample(apart, family.fit(apart, least, method.zeros))
        for family in method.index.families
    }


def _rivals(index: PlacesIndex, scale: int) -> dict[str, Array]:
    scored = index.scales[scale]
    rivals = {}
    for family in index.method.index.families:
        values = scored.values
        if family != index.method.family:
            method = replace(index.method, distribution=family.name)
            fit = method.fit(scored.totals, index.first_year, scale)
            values = fit.score(scored.totals, scored.bound)
        rivals[family.name] = np.where(scored.has_no_category, np.nan, values)
    return rivals


def _keys(ids: Array, scale: int) -> dict[str, object]:
    return {"station": np.tile(ids, 12), "scale": scale, "month": np.arange(1, 13).repeat(len(ids))}


def _fit_rows(
    ids: Array, scale: int, family: Family, sample: IndexSample, bound: float
) -> pd.DataFrame:
    columns = {
        "distribution": family.name,
        "tested": np.isfinite(sample.probabilities).sum(axis=0),
        "ks": ks_distance(sample.probabilities),
        "ks_p": np.nan,
        **chi_squared(sample.probabilities, family.parameters),
        **wu_normality(sample.fit.score(sample.totals, bound)),
        "skewness": sample.fit.skewness,
    }
    return pd.DataFrame(_keys(ids, scale) | columns)[sample.fit.exists]


def _goodness_of_fit(
    ids: Array, samples: Mapping[int, Mapping[str, IndexSample]], settings: IndexSettings
) -> pd.DataFrame:
    parts = [
        _fit_rows(ids, scale, FAMILIES[name], sample, settings.bound)
        for scale, by_family in samples.items()
        for name, sample in by_family.items()
    ]
    table = pd.concat(parts, ignore_index=True)
    for name, rows in table.groupby("distribution"):
        table.loc[rows.index, "ks_p"] = lilliefors_p(
            FAMILIES[str(name)],
            rows["ks"].to_numpy(),
            rows["tested"].to_numpy(),
            rows["skewness"].to_numpy(),
            settings,
        )
    return table.drop(columns="skewness")


def _trend_rows(ids: Array, scale: int, sample: IndexSample) -> pd.DataFrame:
    columns = {"totals": sample.fit.totals}
    for name, test in (("mann_kendall", mann_kendall), ("runs", runs_test)):
        columns[f"{name}_z"], columns[f"{name}_p"] = test(sample.totals.T)
    return pd.DataFrame(_keys(ids, scale) | columns)[sample.fit.exists]


def _regression(x: Array, y: Array) -> dict[str, Array]:
    """Least squares of y on x, both (month, station) and NaN in the same months.

    p is that of the F test, from t = r sqrt((n - 2) / (1 - r^2)).
    """
    months = np.isfinite(x).sum(axis=0)
    mean_x = np.nanmean(x, axis=0)
    mean_y = np.nanmean(y, axis=0)
    sum_xx = np.nansum((x - mean_x) ** 2, axis=0)
    sum_yy = np.nansum((y - mean_y) ** 2, axis=0)
    sum_xy = np.nansum((x - mean_x) * (y - mean_y), axis=0)
    slope = sum_xy / sum_xx
    with np.errstate(divide="ignore", invalid="ignore"):
        r_squared = np.minimum(sum_xy**2 / (sum_xx * sum_yy), 1)
        t = np.sqrt(r_squared * (months - 2) / (1 - r_squared))
    return {
        "months": months,
        "slope": slope,
        "intercept": mean_y - slope * mean_x,
        "r_squared": r_squared,
        "p": 2 * special.stdtr(months - 2, -t),
    }


def _comparison(ids: Array, scale: int, rivals: Mapping[str, Array]) -> Tables:
    """Pearson III's index regressed on gamma's, and the months that each puts in each category."""
    gamma = rivals[GAMMA.name].reshape(-1, len(ids)).astype(float)
    pe3 = rivals[PE3.name].reshape(-1, len(ids)).astype(float)
    is_known = np.isfinite(gamma + pe3)
    gamma[~is_known] = np.nan
    pe3[~is_known] = np.nan
    is_compared = (is_known.sum(axis=0) > 2) & (np.fmax.reduce(gamma) > np.fmin.reduce(gamma))
    ids = ids[is_compared]
    gamma = gamma[:, is_compared]
    pe3 = pe3[:, is_compared]

    codes = {GAMMA.name: category(gamma), PE3.name: category(pe3)}
    lines = {
        "station": ids,
        "scale": scale,
        **_regression(gamma, pe3),
        "largest_gap": np.fmax.reduce(np.abs(gamma - pe3)),
        "other_category": (np.abs(codes[GAMMA.name] - codes[PE3.name]) > 0).sum(axis=0),
    }
    months = {
        "station": ids.repeat(len(CATEGORIES)),
        "scale": scale,
        "category": np.tile(CATEGORY_WORDS[1:], len(ids)),
    }
    for name, by_month in codes.items():
        by_category = [(by_month == code).sum(axis=0) for code in CATEGORIES]
        months[name] = np.transpose(by_category).ravel()
    return {"comparison": pd.DataFrame(lines), "categories": pd.DataFrame(months)}


def _report(tests: pd.DataFrame) -> None:
    for family, rows in tests.dropna(subset="ks_p").groupby("distribution"):
        note(
            f"{family}: the Lilliefors test rejects {(rows['ks_p'] < 0.05).mean():.0%} of "
            f"{count(len(rows), 'fit')} at the 5% level; the index of "
            f"{rows['normal'].eq(False).mean():.0%} is not normal by Wu's rule."
        )


def diagnose(ids: Array, index: PlacesIndex, settings: IndexSettings) -> Diagnostics:
    """Test every family of the index, whichever the run uses. The tables are named after it."""
    families = index.method.index.families
    samples = {scale: _samples(index, scale) for scale in index.scales}
    trends = [_trend_rows(ids, scale, samples[scale][families[-1].name]) for scale in samples]
    tables = {"diagnostics": _goodness_of_fit(ids, samples, settings), "trends": pd.concat(trends)}
    rivals = {}
    if len(families) > 1:
        rivals = {scale: _rivals(index, scale) for scale in index.scales}
        compared = [_comparison(ids, scale, rivals[scale]) for scale in rivals]
        for name in compared[0]:
            tables[name] = pd.concat([of_scale[name] for of_scale in compared])
    _report(tables["diagnostics"])

    named = {}
    for name, table in tables.items():
        keys = [key for key in ("station", "scale", "month") if key in table]
        ordered = table.sort_values(keys, kind="stable", ignore_index=True)
        named[f"{index.method.index.name}_{name}"] = ordered
    return Diagnostics(samples, rivals, named)
