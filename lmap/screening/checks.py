"""All the checks, run in the order that keeps one fault from raising the next alarm."""

from dataclasses import dataclass

import numpy as np

from lmap.lmoments.special import Array
from lmap.screening import breaks, outliers
from lmap.screening.neighbours import annual_reference
from lmap.screening.network import Network
from lmap.screening.trends import TESTS, Outcome

LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Checks:
    """`network` is `given` without its impossible values. `suspect` marks those of its values
    that are outlying or lie in a doubtful year of zeros."""

    given: Network
    impossible: Array
    network: Network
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


def run_checks(given: Network) -> Checks:
    impossible = outliers.impossible(given)
    network = given.without(impossible)
    months = outliers.check_months(network)
    zero_years, expected = outliers.zero_years(network, months.expected)
    suspect = (months.outlying | zero_years[..., None]) & np.isfinite(network.values)

    totals = np.where(zero_years, np.nan, network.totals)
    enough = np.isfinite(totals).sum(axis=1, keepdims=True) >= outliers.LEAST_YEARS
    # Outlying months in year after year are a break, such as a change of unit, and must stay.
    spoilt = months.outlying.any(axis=2) & (months.outlying.sum(axis=2) <= 2)
    sound = np.where(spoilt, np.nan, totals)
    paired = breaks.paired(sound, annual_reference(network, sound))
    series = np.where(enough, totals, np.nan)
    return Checks(
        given,
        impossible,
        network,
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
