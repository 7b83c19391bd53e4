"""How often each mapped drought came at unseen stations in unseen years, against its promise."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from lmap.core.feedback import warn
from lmap.model.curves.growth import Growth
from lmap.model.validation.cross_validation import HeldOut
from lmap.types import Array

PERIODS = (2, 5, 10, 20, 50, 100, 1000)
_SIMULATED_YEARS, _SIMULATED_RECORDS = 3000, 400
_TOO_OFTEN = 1.6


class _Chance:
    """Records of a true model, at places whose normal scores have these `correlations`."""

    def __init__(self, correlations: Array, years: int, span: int, seed: int) -> None:
        rng = np.random.default_rng(seed)
        shape = (len(correlations), _SIMULATED_YEARS)
        factor = np.linalg.cholesky(correlations).astype("f4")
        self._scores = factor @ rng.standard_normal(shape, dtype="f4")
        # Totals that overlap are taken as one, which errs toward a wide range.
        draws = rng.integers(_SIMULATED_YEARS, size=(_SIMULATED_RECORDS, years))
        self._years = draws[:, np.arange(years) // span]

    def range(self, counted: Array, period: float) -> Array:
        """The middle 90% of the share of `counted` (places, years) totals below the drought."""
        by_year = counted.T.astype("f4") @ (self._scores < special.ndtri(1 / period)).astype("f4")
        below = by_year[np.arange(len(by_year)), self._years].sum(axis=1)
        return np.asarray(np.quantile(below, [0.05, 0.95]) / counted.sum())


def observed_correlations(held: HeldOut) -> Array:
    """Of the places' totals, where no law of their distance has been fitted."""
    scores = np.nan_to_num(held.ratios - 1)
    products = scores @ scores.T
    products += np.diag(0.01 * np.diag(products) + 1e-9)
    return np.asarray(products / np.sqrt(np.outer(*[np.diag(products)] * 2)))


def reliability_table(
    held: HeldOut, growth: Growth, correlations: Array, periods: Sequence[float], seed: int
) -> pd.DataFrame:
    """A row for each return period. `correlations` are those of the places' totals."""
    chance = _Chance(correlations, held.ratios.shape[1], held.window.span, seed)
    rows = []
    for period in sorted({*map(float, PERIODS), *periods}):
        below = held.below(growth, period)
        if totals := int(np.isfinite(below).sum()):
            low, high = period * chance.range(np.isfinite(below), period)
            found = int(np.nansum(below))
            rows.append((period, totals, found, period * found / totals, low, high))
    columns = [
        "return_period",
        "totals",
        "below",
        "frequency_ratio",
        "chance_lower",
        "chance_upper",
    ]
    return pd.DataFrame(rows, columns=columns)


def rarest_judged(table: pd.DataFrame) -> pd.Series | None:
    """The row of the 100-year drought, or else of the rarest that is above 0 mm."""
    rows = table[table["return_period"] <= 100]
    return rows.iloc[-1] if len(rows) else None


def too_often(row: pd.Series) -> bool:
    return bool(row.frequency_ratio > max(row.chance_upper, _TOO_OFTEN))


def report_reliability(table: pd.DataFrame, distribution: str) -> None:
    if (row := rarest_judged(table)) is None:
        return
    found = (
        f"In these records, in years held out, the {row.return_period:g}-year "
        f"drought came {row.frequency_ratio:.1f} times as often as mapped"
    )
    if distribution == "gaucho":
        warn(
            f"{found}. Gaucho's dry tail is thin: on the networks tried, its 100-year drought came "
            "about three times too often. Compare with --distribution auto."
        )
    elif too_often(row):
        warn(
            f"{found}, more than chance allows. Look for false dry years in findings.csv, and take "
            "the upper ends of the deficits' bands."
        )
