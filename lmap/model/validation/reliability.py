"""How often each mapped drought came at unseen stations in unseen years, against its promise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from lmap.core.feedback import warn
from lmap.model.curves.growth import Growth
from lmap.model.evaluation.dependable import dependable_growth
from lmap.model.validation.cross_validation import GROUPS, HeldOut
from lmap.types import Array

PERIODS = (2, 5, 10, 20, 50, 100, 1000)
_SIMULATED_YEARS = 3000
_SIMULATED_RECORDS = 400
_TOO_OFTEN = 1.6
_COLUMNS = ["return_period", "totals", "below", "frequency_ratio", "chance_lower", "chance_upper"]
_IN_MM = ["precipitation_ratio", "dependable_ratio"]


class _Chance:
    """Records of a true model, at places whose normal scores have these `correlations`.

    A record is `years` draws from one pool of simulated years, and a window covers `span` years.
    """

    def __init__(self, correlations: Array, years: int, span: int, seed: int) -> None:
        rng = np.random.default_rng(seed)
        independent = rng.standard_normal((len(correlations), _SIMULATED_YEARS), dtype="f4")
        self._scores = np.linalg.cholesky(correlations).astype("f4") @ independent
        # Totals that overlap are taken as one, which errs toward a wide range.
        draws = rng.integers(_SIMULATED_YEARS, size=(_SIMULATED_RECORDS, years))
        self._records = draws[:, np.arange(years) // span]

    def range(self, counted: Array, period: float) -> Array:
        """The middle 90% of the share of `counted` (places, years) totals below the drought."""
        in_drought = self._scores < special.ndtri(1 / period)
        # (years, simulated years): how many of a year's places a simulated year has in drought.
        counts = counted.T.astype("f4") @ in_drought.astype("f4")
        by_record = counts[np.arange(len(counts)), self._records].sum(axis=1)
        return np.asarray(np.quantile(by_record, [0.05, 0.95]) / counted.sum())


def observed_correlations(held: HeldOut) -> Array:
    """Of the places' totals, where no law of their distance has been fitted."""
    anomalies = np.nan_to_num(held.ratios - 1)
    products = anomalies @ anomalies.T
    # With more places than years the matrix is singular, and this mends it.
    products += np.diag(0.01 * np.diag(products) + 1e-9)
    squares = np.diag(products)
    return np.asarray(products / np.sqrt(np.outer(squares, squares)))


@dataclass(frozen=True, eq=False)
class Amounts:
    """The held-out places' (places, years) `totals` in mm, and what the map says without each.

    `mean` is the mapped mean, NaN off the map, and `variance` is that of its logarithm.
    """

    totals: Array
    mean: Array
    variance: Array


def _ratios_in_mm(
    held: HeldOut, growth: Growth, amounts: Amounts, period: float
) -> dict[str, float]:
    """How many times too often the totals fell below the two mapped amounts of a return period."""
    quantile = growth.quantile(1 / period)
    variance = np.tile(np.nan_to_num(amounts.variance).clip(0), GROUPS)
    dependable = dependable_growth(
        growth.probability, quantile, growth.quantile(0.5), period, variance
    )
    ratios = {}
    for column, fraction in zip(_IN_MM, (quantile, dependable), strict=True):
        limit = amounts.mean[:, None] * held.by_total(fraction)
        counted = np.isfinite(held.ratios) & (limit > 0)
        below = amounts.totals[counted] < limit[counted]
        ratios[column] = period * float(below.mean()) if below.size else np.nan
    return ratios


def reliability_table(
    held: HeldOut,
    growth: Growth,
    correlations: Array,
    periods: Sequence[float],
    seed: int,
    amounts: Amounts | None = None,
) -> pd.DataFrame:
    """A row for each return period. `correlations` are those of the places' totals.

    `frequency_ratio` is T times the share of totals below the T-year drought in percent, so 1 is
    right. With `amounts`, the same is given for the mapped precipitation and dependable amounts.
    """
    chance = _Chance(correlations, held.ratios.shape[1], held.window.span, seed)
    rows = []
    for period in sorted({*map(float, PERIODS), *periods}):
        below = held.below(growth, period)
        counted = np.isfinite(below)
        totals = int(counted.sum())
        if not totals:
            continue
        droughts = int(np.nansum(below))
        chance_lower, chance_upper = period * chance.range(counted, period)
        row = {
            "return_period": period,
            "totals": totals,
            "below": droughts,
            "frequency_ratio": period * droughts / totals,
            "chance_lower": chance_lower,
            "chance_upper": chance_upper,
        }
        if amounts:
            row |= _ratios_in_mm(held, growth, amounts, period)
        rows.append(row)
    return pd.DataFrame(rows, columns=_COLUMNS + _IN_MM if amounts else _COLUMNS)


def rarest_judged(table: pd.DataFrame) -> pd.Series | None:
    """The row of the 100-year drought, or else of the rarest that is above 0 mm."""
    rows = table[table["return_period"] <= 100]
    return rows.iloc[-1] if len(rows) else None


def too_often(row: pd.Series) -> bool:
    return bool(row.frequency_ratio > max(row.chance_upper, _TOO_OFTEN))


def report_reliability(
    table: pd.DataFrame, distribution: str, *, chosen: bool = False, gauges: bool = True
) -> None:
    """`chosen` says that lmap chose the distribution, and `gauges` that the records are gauges'."""
    row = rarest_judged(table)
    if row is None:
        return
    finding = (
        f"In these records, in years held out, the {row.return_period:g}-year "
        f"drought came {row.frequency_ratio:.1f} times as often as mapped"
    )
    if distribution == "gaucho":
        remedy = "" if chosen else " Compare with --distribution auto."
        warn(
            f"{finding}. Gaucho's dry tail is thin: on the networks tried, its 100-year drought "
            f"came about three times too often.{remedy}"
        )
    elif too_often(row):
        remedy = "Look for false dry years in the product, and take rare droughts as understated."
        if gauges:
            remedy = (
                "Look for false dry years in findings.csv, and take the upper ends of the "
                "deficits' bands."
            )
        warn(f"{finding}, more than chance allows. {remedy}")
