"""All the checks, run in the order that keeps one fault from raising the next alarm."""

from dataclasses import dataclass

import numpy as np

from lmap.screening import breaks, outliers
from lmap.screening.arrays import RecordArrays
from lmap.screening.neighbours import annual_reference
from lmap.screening.trends import TESTS, Outcome
from lmap.types import Array

LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Checks:
    """`arrays` is `given` without its impossible values. `suspect` marks those of its values
    that are outlying or lie in a doubtful year of zeros."""

    given: RecordArrays
    impossible: Array
    arrays: RecordArrays
    months: outliers.MonthCheck
    zero_years: Array
    expected_totals: Array
    suspect: Array
    outlying_years: Array
    paired: tuple[Array, Array]
    breaks: list[breaks.Break]
    p_snht: Array
    double_mass: tuple[Array, Array, Array]
    tests: dict[str, Outcome]

    @property
    def outlying_months(self) -> Array:
        """Those that a year of zeros does not already account for."""
        return np.asarray(self.months.outlying & ~self.zero_years[..., None])


def run_checks(given: RecordArrays) -> Checks:
    impossible = outliers.impossible(given)
    arrays = given.without(impossible)
    months = outliers.check_months(arrays)
    zero_years, expected = outliers.zero_years(arrays, months.expected)
    suspect = (months.outlying | zero_years[..., None]) & np.isfinite(arrays.values)

    totals = np.where(zero_years, np.nan, arrays.totals)
    enough = np.isfinite(totals).sum(axis=1, keepdims=True) >= outliers.LEAST_YEARS
    # Outlying months in year after year are a break, such as a change of unit, and must stay.
    spoilt = months.outlying.any(axis=2) & (months.outlying.sum(axis=2) <= 2)
    sound = np.where(spoilt, np.nan, totals)
    paired = breaks.paired(sound, annual_reference(arrays, sound))
    series = np.where(enough, totals, np.nan)
    return Checks(
        given,
        impossible,
        arrays,
        months,
        zero_years,
        expected,
        suspect,
        outliers.outlying_years(totals, LEVEL),
        paired,
        *breaks.find_breaks(*paired),
        breaks.double_mass(*paired),
        {name: test(series) for name, test in TESTS.items()},
    )
