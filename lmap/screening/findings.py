"""The table with a row for each finding."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lmap.core.feedback import count
from lmap.screening import breaks, trends
from lmap.screening.arrays import ANNUAL
from lmap.screening.checks import LEVEL, Checks
from lmap.screening.outliers import MOST_MM
from lmap.settings.screening import ScreeningOptions
from lmap.types import Array

Row = dict[str, Any]
_COLUMNS = {
    "station": object,
    "check": object,
    "severity": object,
    "year": "Int64",
    "month": "Int64",
    "value": float,
    "expected": float,
    "statistic": float,
    "p_value": float,
    "action": object,
    "message": object,
}
_SEVERITIES = ("error", "suspect", "note")


def _row(station: Any, check: str, severity: str, message: str, **more: Any) -> Row:
    row = {"station": station, "check": check, "severity": severity, "action": "kept"}
    return row | {"message": message} | more


def _impossible(checks: Checks) -> Iterator[Row]:
    for station, year, slot in np.argwhere(checks.impossible):
        value = checks.given.values[station, year, slot]
        why = "negative" if value < 0 else f"above the world record of {MOST_MM[slot]:g} mm"
        yield _row(
            station,
            "impossible",
            "error",
            f"The value, {value:.10g} mm, is {why}.",
            year=checks.given.years[year],
            month=None if slot == ANNUAL else slot + 1,
            value=value,
            action="removed",
        )


def _suspect(checks: Checks, action: str, dropped_years: Array) -> Iterator[Row]:
    arrays, months = checks.arrays, checks.months
    for station, year, slot in np.argwhere(checks.outlying_months):
        at = station, year, slot
        value, expected, z = arrays.values[at], months.expected[at], months.deviations[at]
        against = (
            f"where the neighbours suggest {expected:.0f} mm"
            if np.isfinite(z)
            else "far above the wettest months known there; no neighbours can confirm it"
        )
        yield _row(
            station,
            "outlying_month",
            "suspect",
            f"{value:g} mm, {against}.",
            year=arrays.years[year],
            month=slot + 1,
            value=value,
            expected=expected,
            statistic=z,
            action=action,
        )
    for station, year in np.argwhere(checks.zero_years):
        expected = checks.expected_totals[station, year]
        yield _row(
            station,
            "zero_year",
            "suspect",
            f"No rain all year, where about {expected:.0f} mm was to be expected: probably a gap.",
            year=arrays.years[year],
            value=0,
            expected=expected,
            action="removed" if dropped_years[station, year] else action,
        )


def _breaks(checks: Checks, homogenise: bool) -> Iterator[Row]:
    years = checks.arrays.years
    for found in checks.breaks:
        sized = np.isfinite(found.ratio)
        change = f"is {found.ratio:.2f} times what it was" if sized else "differs from"
        yield _row(
            found.station,
            "snht",
            "suspect",
            f"From {years[found.start]} the catch, relative to the neighbours, {change} before.",
            year=years[found.start],
            value=found.ratio,
            expected=1,
            statistic=found.statistic,
            p_value=found.p_value,
            action="corrected" if homogenise and found.is_correctable else "kept",
        )
    year, percent, p = checks.double_mass
    for station in np.flatnonzero(p < breaks.LEVEL):
        yield _row(
            station,
            "double_mass",
            "note",
            f"The double-mass curve bends: in {years[year[station]]} it is off the straight line "
            f"by {abs(percent[station]):.1f}% of the station's sum.",
            year=years[year[station]],
            statistic=percent[station],
            p_value=p[station],
        )


def _series(checks: Checks) -> Iterator[Row]:
    arrays = checks.arrays
    for station, year in np.argwhere(np.isfinite(checks.outlying_years)):
        value, median = arrays.totals[station, year], np.nanmedian(arrays.totals[station])
        yield _row(
            station,
            "outlying_year",
            "note",
            f"{value:g} mm is an outlier among the station's totals, whose median is {median:g}.",
            year=arrays.years[year],
            value=value,
            expected=median,
            statistic=checks.outlying_years[station, year],
        )
    for tests, fault in (
        (trends.TREND_TESTS, "show a trend"),
        (trends.CHANGE_TESTS, "show a step"),
        (trends.RANDOMNESS_TESTS, "depend on the years before"),
    ):
        for name in (test.__name__ for test in tests):
            statistic, p = checks.tests[name]
            for station in np.flatnonzero(p < LEVEL):
                message = f"The annual totals {fault} (p = {p[station]:.2g})."
                yield _row(
                    station, name, "note", message, statistic=statistic[station], p_value=p[station]
                )


def _completeness(summary: pd.DataFrame, options: ScreeningOptions) -> Iterator[Row]:
    years, percent = summary["years"].to_numpy(), summary["percent_complete"].to_numpy()
    for check, values, least, describe in (
        ("short_record", years, options.min_years, lambda n: count(n, "complete year")),
        ("incomplete", percent, options.min_complete, "{:.1f}% of the months".format),
    ):
        for station in np.flatnonzero(values < least):
            message = f"{describe(values[station])}; {least:g} needed."
            yield _row(
                station,
                check,
                "note",
                message,
                value=values[station],
                expected=least,
                action="left out",
            )


def findings_table(
    checks: Checks, summary: pd.DataFrame, options: ScreeningOptions, dropped_years: Array
) -> pd.DataFrame:
    """The gravest first, then by station."""
    rows = [
        *_impossible(checks),
        *_suspect(checks, "removed" if options.drop_suspect else "kept", dropped_years),
        *_breaks(checks, options.homogenise),
        *_completeness(summary, options),
        *_series(checks),
    ]
    rows.sort(key=lambda row: (_SEVERITIES.index(row["severity"]), row["station"]))
    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    table["station"] = checks.arrays.about["station"][table["station"].to_numpy(int)]
    return table.astype(_COLUMNS)
