"""What a year comes to at any places, by column. All arrays are (places,).

The year's total over its normal is a distribution (`Predictive`). Percent of normal, return period
and degree are those of its median; chances, bands and areas come from the whole of it.
"""

import numpy as np
from scipy import special

from lmap.core.quantities import BY_DEGREE, DEGREE_LIMITS, degree
from lmap.mapping.field import Predictive
from lmap.model.evaluation.estimate import Estimate
from lmap.products.observed.layers import (
    CHANCE,
    ENDS,
    NEEDED,
    NO_DROUGHT,
    for_target,
    probability_column,
    targets,
)
from lmap.products.observed.outlook import Climatology, chance_of_reaching
from lmap.settings.analysis import DroughtOptions
from lmap.types import Array, Band

EXPECTED_PERCENT = "expected_percent"  # of normal, or of the normal to date
DEGREE_AREAS = ("no_drought_km2", *BY_DEGREE)


def return_period(estimate: Estimate, ratio: Array, cap: float) -> Array:
    """T = 1 / F(ratio), with F the atlas's distribution at the place; at most `cap` years."""
    periods = 1 / np.maximum(estimate.probability(np.nan_to_num(ratio)), 1 / cap)
    return np.where(np.isnan(ratio), np.nan, periods)


def return_period_band(estimate: Estimate, ratio: Array, band: Band, cap: float) -> Band:
    """The errors of the total and of the distribution, added in squares as normal scores of F."""

    def score(chances: Array) -> Array:
        return np.asarray(special.ndtri(np.clip(chances, 1 / cap, 1 - 1e-6)))

    known_ratio = np.nan_to_num(ratio)
    centre = score(estimate.probability(known_ratio))
    ends = [[score(estimate.probability(np.nan_to_num(end))) for end in band]]
    if estimate.model.bands:
        ends.append([score(end) for end in estimate.probability_band(known_ratio)])
    below, above = np.sqrt(np.square(np.array(ends) - centre).sum(axis=0))
    shortest = 1 / special.ndtr(centre + above)
    longest = 1 / np.maximum(special.ndtr(centre - below), 1 / cap)
    return np.where(np.isnan(ratio), np.nan, shortest), np.where(np.isnan(ratio), np.nan, longest)


def observed_degree(percent: Array, period: Array) -> Array:
    """The atlas's degrees, or 0 for no drought: in a dry season even no rain may be the usual.

    >>> observed_degree(np.array([100.0, 80, 25, 25]), np.array([2.1, 3, 50, 1.5])).tolist()
    [0.0, 1.0, 4.0, 0.0]
    """
    is_no_drought = (percent >= 100) | (period <= NO_DROUGHT)
    return np.asarray(degree(100 - percent) * ~is_no_drought)


def drought_thresholds(estimate: Estimate, options: DroughtOptions) -> dict[float, Array]:
    """By return period, the ratio to normal below which a year is that drought or worse.

    It is 0 where even a rainless year is more common than that, so that no year is.
    """
    return {period: estimate.quantile(period) for period in {NO_DROUGHT, *options.return_periods}}


def _chance_below(total: Predictive, threshold: Array) -> Array:
    return np.where(threshold > 0, total.chance_below(np.maximum(threshold, 0)), 0 * threshold)


def rated(estimate: Estimate, ratio: Array, cap: float) -> dict[str, Array]:
    """The percent of normal of a complete year, with its return period and degree."""
    percent = (100 * ratio).astype("f4")  # as its raster holds it, so that the degree agrees
    period = return_period(estimate, ratio, cap).astype("f4")
    return {
        "percent_of_normal": percent,
        "return_period": period,
        "degree": observed_degree(percent, period),
    }


def chances_of_drought(
    total: Predictive, thresholds: dict[float, Array], options: DroughtOptions
) -> dict[str, Array]:
    """In percent for each return period; and from 0 to 1 for each degree, named by its area."""
    values = {
        probability_column(period): 100 * _chance_below(total, thresholds[period])
        for period in options.return_periods
    }
    any_drought = np.minimum(thresholds[NO_DROUGHT], 1)
    limits = [np.minimum(any_drought, 1 - deficit / 100) for deficit in (0, *DEGREE_LIMITS)]
    or_worse = np.array([_chance_below(total, limit) for limit in limits])
    by_degree = -np.diff(or_worse, axis=0, prepend=1, append=0)
    return values | dict(zip(DEGREE_AREAS, by_degree, strict=True))


def complete_year(
    estimate: Estimate,
    total: Predictive,
    thresholds: dict[float, Array],
    options: DroughtOptions,
    *,
    banded: bool,
) -> dict[str, Array]:
    cap = options.max_return_period
    values = rated(estimate, total.median, cap) | chances_of_drought(total, thresholds, options)
    values[EXPECTED_PERCENT] = 100 * total.mean
    if banded:
        band = total.band(options.confidence)
        periods = return_period_band(estimate, total.median, band, cap)
        for end, ratio, years in zip(ENDS, band, periods, strict=True):
            values[f"percent_of_normal_{end}"] = 100 * ratio
            values[f"return_period_{end}"] = years
    return values


def year_under_way(
    normal: Array,
    so_far: Predictive,
    climatology: Climatology | None,
    options: DroughtOptions,
    *,
    banded: bool,
) -> dict[str, Array]:
    """`so_far` is the rain so far over the whole year's `normal`, which is in mm.

    The ends of a band take the rain so far as known, at the ends of its own band.
    """
    ratios = {"": so_far.median}
    if banded:
        ratios["_lower"], ratios["_upper"] = so_far.band(options.confidence)
    opposite = {"": "", "_lower": "_upper", "_upper": "_lower"}  # less rain so far needs more
    values = {}
    for target in targets(options):
        for end, ratio in ratios.items():
            needed = np.maximum(target / 100 - ratio, 0)
            values[for_target(NEEDED, target) + opposite[end]] = needed * normal
    if climatology is None:
        return values

    values[EXPECTED_PERCENT] = 100 * so_far.mean / climatology.share_so_far
    for end, ratio in ratios.items():
        values[f"percent_so_far{end}"] = 100 * ratio / climatology.share_so_far
    for target in targets(options):
        name = for_target(CHANCE, target)
        values[name] = 100 * chance_of_reaching(target / 100, so_far, climatology)
        if banded:
            lower, upper = (
                100 * climatology.chance_of(target / 100 - ratios[end])
                for end in ("_lower", "_upper")
            )
            values[f"{name}_lower"] = np.minimum(lower, values[name])
            values[f"{name}_upper"] = np.maximum(upper, values[name])
    return values
