"""The tables about stations, changed values and double-mass curves."""

from typing import Any

import numpy as np
import pandas as pd

from lmap.lmoments import sample
from lmap.screening import trends
from lmap.screening.arrays import ANNUAL, RecordArrays
from lmap.screening.checks import LEVEL, Checks
from lmap.screening.mending import Mended
from lmap.settings.screening import ScreeningOptions
from lmap.types import Array


def summary_table(checks: Checks, mended: Mended, options: ScreeningOptions) -> pd.DataFrame:
    """Years are counted after any infilling, and completeness before it."""
    arrays = mended.before_infill
    start, end = arrays.span
    empty = ~arrays.known.any(axis=1)
    years = np.isfinite(mended.arrays.totals).sum(axis=1)

    def year_of(month: Array) -> Any:
        return pd.Series(arrays.years[month // 12], dtype="Int64").mask(empty)

    def significant(tests: tuple[trends.Test, ...]) -> Any:
        p = np.array([checks.tests[test.__name__].p_value for test in tests])
        return pd.Series((p < LEVEL).sum(axis=0), dtype="Int64").mask(np.isnan(p).all(axis=0))

    breaks = np.bincount([found.station for found in checks.breaks], minlength=len(arrays))
    return pd.DataFrame(
        {
            **arrays.about,
            "first_year": year_of(start),
            "last_year": year_of(end - 1),
            "years": years,
            "percent_complete": arrays.percent_complete,
            "enough": (years >= options.min_years)
            & (arrays.percent_complete >= options.min_complete),
            "neighbours": checks.months.neighbours,
            "impossible": checks.impossible.sum(axis=(1, 2)),
            "outlying_months": checks.outlying_months.sum(axis=(1, 2)),
            "zero_years": checks.zero_years.sum(axis=1),
            "outlying_years": np.isfinite(checks.outlying_years).sum(axis=1),
            "breaks": pd.Series(breaks, dtype="Int64").mask(np.isnan(checks.p_snht)),
            "trend_tests": significant(trends.TREND_TESTS),
            "change_tests": significant(trends.CHANGE_TESTS),
            "randomness_tests": significant(trends.RANDOMNESS_TESTS),
            "changed": mended.changed.sum(axis=(1, 2)),
            "p_snht": checks.p_snht,
            "p_double_mass": checks.double_mass[2],
            **{f"p_{name}": outcome.p_value for name, outcome in checks.tests.items()},
        }
    )


def _dated(arrays: RecordArrays, which: Array, about: tuple[str, ...]) -> pd.DataFrame:
    """A row for each marked value. An annual total has no month."""
    station, year, slot = np.nonzero(which)
    month = pd.Series(slot + 1, dtype="Int64").mask(slot == ANNUAL)
    columns = {name: arrays.about[name][station] for name in about}
    return pd.DataFrame({**columns, "year": arrays.years[year], "month": month})


def changes_table(given: RecordArrays, mended: Mended) -> pd.DataFrame:
    changed = mended.changed
    marks = np.array([marked[changed] for marked in mended.reasons.values()]).T
    names = np.array(list(mended.reasons))
    kinds, kind = np.unique(marks, axis=0, return_inverse=True)
    reasons = np.array([", ".join(names[row]) for row in kinds], dtype=object)
    return _dated(given, changed, ("station",)).assign(
        original=given.values[changed],
        value=mended.arrays.values[changed],
        reason=reasons[kind.ravel()],
    )


def records_table(arrays: RecordArrays) -> pd.DataFrame:
    known = np.isfinite(arrays.values)
    about = tuple(name for name, values in arrays.about.items() if pd.notna(values).any())
    table = _dated(arrays, known, about).assign(precipitation=arrays.values[known])
    if table["month"].isna().any():
        table["month"] = table["month"].astype(object).where(table["month"].notna(), "all")
    return table


def infill_effect_table(mended: Mended) -> pd.DataFrame:
    """For the stations that had a month filled."""
    filled = mended.reasons["infilled"].sum(axis=(1, 2))
    totals = np.array([mended.before_infill.totals, mended.arrays.totals])
    mean, l2 = sample(totals, 2)
    measures = {
        "years": np.isfinite(totals).sum(axis=2),
        "mean": mean,
        "l_cv": l2 / np.where(mean > 0, mean, np.nan),
    }
    columns = {"station": mended.arrays.about["station"], "months_filled": filled}
    for name, (before, after) in measures.items():
        columns |= {f"{name}_before": before, f"{name}_after": after}
    return pd.DataFrame(columns)[filled > 0].reset_index(drop=True)


def double_mass_table(checks: Checks) -> pd.DataFrame:
    totals, reference = checks.paired
    station, year = np.nonzero(np.isfinite(totals))
    return pd.DataFrame(
        {
            "station": checks.arrays.about["station"][station],
            "year": checks.arrays.years[year],
            "total": totals[station, year],
            "reference": reference[station, year],
            "cumulative_total": np.nancumsum(totals, axis=1)[station, year],
            "cumulative_reference": np.nancumsum(reference, axis=1)[station, year],
        }
    )
