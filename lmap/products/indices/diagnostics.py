"""Blain's checks of the distributions, for each station, scale and calendar month."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np
import pandas as pd
from scipy import special, stats

from lmap.core.feedback import count, note
from lmap.core.second_process import Pool, Task
from lmap.products.indices.categories import CATEGORIES, CATEGORY_WORDS, category
from lmap.products.indices.fitting import LEAST_TOTALS, IndexFit
from lmap.products.indices.index import FAMILIES, GAMMA, PE3, Family
from lmap.products.indices.lilliefors import ks_distance, lilliefors_p
from lmap.products.indices.series import PlacesIndex
from lmap.screening.trends import mann_kendall, runs_test
from lmap.settings.indices import IndexSettings
from lmap.types import Array, Tables

_TASKS = 8  # for each family's Lilliefors test, so that two processes can share it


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


def _fit_rows(ids: Array, scale: int, family: Family, sample: IndexSample) -> pd.DataFrame:
    columns = {
        "distribution": family.name,
        "tested": np.isfinite(sample.probabilities).sum(axis=0),
        "ks": ks_distance(sample.probabilities),
        "ks_p": np.nan,
        **chi_squared(sample.probabilities, family.parameters),
        "skewness": sample.fit.skewness,
    }
    return pd.DataFrame(_keys(ids, scale) | columns)[sample.fit.exists]


@dataclass(frozen=True, eq=False)
class _Simulation:
    """The p-values of some `rows` of the table of fits, under way."""

    rows: pd.Index
    task: Task[Array]


def _start_simulations(
    fits: pd.DataFrame, settings: IndexSettings, pool: Pool
) -> list[_Simulation]:
    """Fits to as many totals may share their simulated samples, so they go in one task."""
    tested = fits.dropna(subset="ks")
    simulations = []
    for (name, _), rows in tested.groupby(["distribution", tested["tested"] % _TASKS]):
        task = pool.submit(
            lilliefors_p,
            FAMILIES[str(name)],
            rows["ks"].to_numpy(),
            rows["tested"].to_numpy(),
            rows["skewness"].to_numpy(),
            settings.simulations,
            settings.seed,
        )
        simulations.append(_Simulation(rows.index, task))
    return simulations


def _normality_rows(sample: IndexSample, bound: float) -> pd.DataFrame:
    return pd.DataFrame(wu_normality(sample.fit.score(sample.totals, bound)))[sample.fit.exists]


def _trend_rows(ids: Array, scale: int, sample: IndexSample, has_pet: bool) -> pd.DataFrame:
    # The last digit of a PET differs between systems, and must not decide a tie.
    totals = sample.totals.round(6) if has_pet else sample.totals
    columns = {"totals": sample.fit.totals}
    for name, test in (("mann_kendall", mann_kendall), ("runs", runs_test)):
        columns[f"{name}_z"], columns[f"{name}_p"] = test(totals.T)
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


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """`samples` and `rivals` are by scale, and by the name of each family of the index.

    `samples` are what is tested. `rivals` hold the whole index (year, month, station) where it has
    a category, and are empty if the index has one family only. The `tables` still lack the
    p-values of the `simulations`.
    """

    samples: Mapping[int, Mapping[str, IndexSample]]
    rivals: Mapping[int, Mapping[str, Array]]
    tables: Tables
    simulations: Sequence[_Simulation]

    def finish(self, index_name: str) -> Tables:
        """Wait for the simulations, and give the tables under the names of their files."""
        fits = self.tables["diagnostics"]
        for simulation in self.simulations:
            fits.loc[simulation.rows, "ks_p"] = simulation.task.result()
        _report(fits)
        named = {}
        for name, table in self.tables.items():
            keys = [key for key in ("station", "scale", "month") if key in table]
            named[f"{index_name}_{name}"] = table.sort_values(
                keys, kind="stable", ignore_index=True
            )
        return named


def diagnose(ids: Array, index: PlacesIndex, settings: IndexSettings, pool: Pool) -> Diagnostics:
    """Test every family of the index, whichever the run uses. The simulations go to the `pool`."""
    families = index.method.index.families
    samples = {scale: _samples(index, scale) for scale in index.scales}
    cases = [
        (scale, family, samples[scale][family.name]) for scale in samples for family in families
    ]
    fits = pd.concat([_fit_rows(ids, *case) for case in cases], ignore_index=True)
    simulations = _start_simulations(fits, settings, pool)

    normality = [_normality_rows(sample, settings.bound) for _, _, sample in cases]
    has_pet = index.method.pet is not None
    trends = [_trend_rows(ids, n, samples[n][families[-1].name], has_pet) for n in samples]
    tables = {
        "diagnostics": fits.drop(columns="skewness").join(pd.concat(normality, ignore_index=True)),
        "trends": pd.concat(trends),
    }
    rivals = {}
    if len(families) > 1:
        rivals = {scale: _rivals(index, scale) for scale in index.scales}
        compared = [_comparison(ids, scale, rivals[scale]) for scale in rivals]
        for name in compared[0]:
            tables[name] = pd.concat([of_scale[name] for of_scale in compared])
    return Diagnostics(samples, rivals, tables, simulations)
