"""Scores of leave-one-out cross-validation, and the check of the dry tail."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmap.core.feedback import caveat
from lmap.core.quantities import ZERO, period_label
from lmap.model.curves.growth import Growth
from lmap.model.evaluation.estimate import evaluate
from lmap.model.fitting.methods import Candidate, Methods
from lmap.model.schema import Model
from lmap.model.validation.cross_validation import HeldOut
from lmap.surfaces.base import Points
from lmap.types import Array


def _bias_and_rmse(errors: Array, prefix: str = "") -> dict[str, float]:
    if not errors.size:
        return {f"{prefix}bias": np.nan, f"{prefix}rmse": np.nan}
    return {f"{prefix}bias": errors.mean(), f"{prefix}rmse": np.sqrt(np.mean(errors**2))}


def scores(
    predicted: Array, observed: Array, *, relative: bool = True, years: Array | None = None
) -> dict[str, float]:
    """Bias and RMSE of predicted less observed, and of that over observed where it is positive.

    With `years`, also the RMSE in which a station counts by the length of its record.
    """
    error = predicted - observed
    known = np.isfinite(error)
    positive = known & (observed > 0) & relative
    result = _bias_and_rmse(error[known])
    result |= _bias_and_rmse(error[positive] / observed[positive], "relative_")
    if years is not None and known.any():
        result["weighted_rmse"] = np.sqrt(np.average(error[known] ** 2, weights=years[known]))
    return result | {"stations": int(known.sum())}


def _unseen_scores(held: HeldOut, growth: Growth | None, period: float) -> dict[str, float]:
    if growth is None or not np.isfinite(held.ratios).any():
        return {}
    below = held.below(growth, period)
    often = period * np.nanmean(below) if np.isfinite(below).any() else np.nan
    return {"unseen_loss": float(np.nanmean(held.loss(growth, period))), "frequency_ratio": often}


def validation_table(
    methods: Methods,
    candidates: Mapping[str, Candidate],
    chosen: str,
    periods: Sequence[float],
    mapped_mean: Array,
    held: HeldOut,
    unseen: Mapping[str, Growth],
) -> pd.DataFrame:
    """`mapped_mean` is the map's mean at each station without it, NaN where there is no map.

    `unseen` has each method's curves for the totals that were `held` out.
    """
    stations = methods.stations
    points = methods.points()
    points.region = methods.analysis.station_region
    regional = evaluate(candidates["regional"].model, points)
    score = partial(scores, years=stations.years)
    rows = []
    for name, candidate in candidates.items():
        by_quantity = {
            quantity: score(values, stations.values[quantity], relative=quantity == "l_cv")
            for quantity, values in candidate.left_out.items()
        }
        by_quantity["mean"] = score(mapped_mean, stations.mean)
        for period in periods:
            label = period_label(period)
            growth = candidate.left_out_quantile(period)
            # An amount is set against the station's regional curve, a deficit against its own.
            regional_amount = regional.quantile(period) * stations.mean
            by_quantity[f"precipitation_{label}"] = score(growth * mapped_mean, regional_amount)
            at_site = methods.at_site_growth.quantile(1 / period)
            by_quantity[f"deficit_{label}"] = score(100 * (1 - growth), 100 * (1 - at_site))
            by_quantity[f"deficit_{label}"] |= _unseen_scores(held, unseen.get(name), period)
        for quantity, values in by_quantity.items():
            rows.append({"method": name, "quantity": quantity, **values, "chosen": name == chosen})
    columns = ["method", "quantity", "bias", "rmse", "relative_bias", "relative_rmse", "chosen"]
    columns += ["weighted_rmse", "stations", "unseen_loss", "frequency_ratio"]
    return pd.DataFrame(rows).reindex(columns=columns)


class _Threshold(NamedTuple):
    """Each site's growth factor, and the share of totals that should fall below it."""

    name: str
    expected_share: float
    growth: Array


def tail_check(
    model: Model, stations: Points, totals: Array, periods: Sequence[float]
) -> pd.DataFrame:
    """How many observed totals fall below the fitted lower bound and each fitted quantile.

    `totals` is (sites, years), and `stations.mean` is each site's own. Sites whose quantile is
    0 mm are left out of its row, since nothing can fall below it.
    """
    estimate = evaluate(model, stations, return_periods=periods)
    thresholds = []
    if not model.station_quantiles:
        thresholds.append(_Threshold("lower_bound", 0.0, estimate.growth.lower_bound()))
    for period in periods:
        thresholds.append(_Threshold(period_label(period), 1 / period, estimate.quantile(period)))
    rows = []
    for name, expected, growth in thresholds:
        is_bound = expected == 0
        counted = np.isfinite(growth) if is_bound else growth > 0
        observed = totals[counted]
        below = observed < (growth * stations.mean)[counted, None]
        if is_bound and ZERO in model.surfaces:  # the bound is that of the rainy totals
            below &= observed > 0
        known = int(np.isfinite(observed).sum())
        share = below.sum() / known if known else np.nan
        rows.append((model.method, name, expected, share, int(below.sum()), known))
    columns = ["method", "threshold", "expected_share", "observed_share", "below", "totals"]
    return pd.DataFrame(rows, columns=columns)


def tail_failures(tail: pd.DataFrame) -> pd.DataFrame:
    """The lower bound's row and the rarest quantile's, where the records are drier than allowed."""
    share = tail["observed_share"]
    expected = tail["expected_share"]
    # Where the rarest drought is 0 mm everywhere, nothing can be worse than the map says.
    mapped_above_zero = tail[expected > 0].nsmallest(1, "expected_share")["totals"].any()
    impossible = tail[(expected == 0) & (share >= 0.001) & mapped_above_zero]
    too_many = tail[(expected > 0) & (tail["below"] >= 10) & (share > 1.5 * expected)]
    return pd.concat([impossible, too_many.nsmallest(1, "expected_share")])


def report_tail(tail: pd.DataFrame) -> None:
    for row in tail_failures(tail).itertuples():
        if row.expected_share == 0:
            caveat(
                f"{row.below} of {row.totals:,} observed totals ({row.observed_share:.1%}) lie "
                "below the fitted lower bound, which the model calls impossible. The rarest "
                "droughts are worse than mapped; see tail_check.csv."
            )
        else:
            caveat(
                f"{row.observed_share:.1%} of observed totals lie below the {row.threshold} "
                f"quantile, where {row.expected_share:.1%} are expected; see tail_check.csv."
            )
