"""Runs of months in which a whole area steps far out of its climate.

Weather seldom does that, and a fault in a product or a file in another unit does. A run that the
publisher has reported as faulty is left out if the data confirm it. Any other is only named.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lmap.core.feedback import caveat, warn
from lmap.core.variables import Variable
from lmap.core.windows import month_name
from lmap.rasters.cubes.scratch import Scratch
from lmap.rasters.reader.products import Product
from lmap.types import Array

_LEAST_COVER = 0.9  # of the cells, or a month's mean is that of another area
_LENGTHS = range(6, 61)  # months
_LEAST_OTHER_YEARS = 12
_LEAST_SCORE = 5.5  # standard deviations
_LEAST_RATIO = 1.6
_LEAST_DEGREES = 3.0
_FAULT_RATIO = 0.8  # of normal; the faulty months have about half
_YEARS_TO_CONFIRM = 3


@dataclass(frozen=True)
class Departure:
    """A run of `months`, as positions in a series. Its mean is `level`, and usually `normal`."""

    months: range
    level: float
    normal: float


def count_and_sum(values: Array) -> tuple[int, float]:
    """Of those that are not NaN."""
    total = float(values.sum())
    if total == total:
        return values.size, total
    total = np.fmax(values, 0).sum() + np.fmin(values, 0).sum()
    return int(np.count_nonzero(values == values)), float(total)


def area_means(values: Scratch) -> Array:
    """The mean of each month of (month, row, column); NaN where much of the area has no value."""
    totals = np.zeros(values.shape[0])
    cells = np.zeros(values.shape[0])
    for month in range(values.shape[0]):
        cells[month], totals[month] = count_and_sum(values[month])
    usual_cells = np.median(cells[cells > 0]) if cells.any() else 1
    is_covered = np.abs(cells - usual_cells) <= (1 - _LEAST_COVER) * usual_cells
    return totals / np.where(is_covered, cells, np.nan)


def _anomalies(series: Array) -> Array:
    """Distances from each calendar month's median, in its mean distance from it; 0 if unknown."""
    by_month = np.ma.masked_invalid(series.reshape(-1, 12))
    distances = by_month - np.ma.median(by_month, axis=0)
    return np.asarray((distances / np.abs(distances).mean(axis=0)).filled(0)).ravel()


def _strongest_run(anomalies: Array) -> range:
    """The run with the largest |sum of its anomalies| / sqrt(its length)."""
    cumulative = np.concatenate([[0], np.cumsum(anomalies)])
    strongest = range(_LENGTHS[0])
    greatest = 0.0
    for length in _LENGTHS:
        strength = np.abs(cumulative[length:] - cumulative[:-length]) / np.sqrt(length)
        start = int(strength.argmax())
        if strength[start] > greatest:
            greatest = strength[start]
            strongest = range(start, start + length)
    return strongest


def _in_other_years(series: Array, run: range) -> Array:
    """The means over the same calendar months as `run`, in spans that do not overlap it."""
    rest = series.copy()
    rest[run] = np.nan
    means = sliding_window_view(rest, len(run))[run.start % 12 :: 12].mean(axis=-1)
    return np.asarray(means[np.isfinite(means)])


def _is_outlier(value: float, others: Array) -> bool:
    return bool(abs(value - others.mean()) > _LEAST_SCORE * others.std(ddof=1))


def departure_in(series: Array, variable: Variable) -> Departure | None:
    """The run that is farthest from the climate of a monthly series of whole years, if it is far.

    Its mean must lie 5.5 standard deviations from those of the same months in the other years,
    and differ from their median by a factor of 1.6, or by 3 °C. Amounts are skewed, so they
    must be that far both in their cube roots, which are the stricter for a dry run, and in their
    logarithms, which are for a wet one.
    """
    if len(series) <= 12 * _LEAST_OTHER_YEARS:
        return None
    run = _strongest_run(_anomalies(np.cbrt(series) if variable.is_summed else series))
    others = _in_other_years(series, run)
    if len(others) < _LEAST_OTHER_YEARS or np.isnan(series[run]).any():
        return None
    level = float(series[run].mean())
    normal = float(np.median(others))
    if not variable.is_summed:
        is_large = abs(level - normal) >= _LEAST_DEGREES
        is_rare = _is_outlier(level, others)
    elif min(level, others.min()) > 0:
        is_large = abs(np.log(level / normal)) >= np.log(_LEAST_RATIO)
        is_rare = all(_is_outlier(scale(level), scale(others)) for scale in (np.cbrt, np.log))
    else:  # months without any rain are judged with the false zeros
        return None
    return Departure(run, level, normal) if is_large and is_rare else None


def _span(months: range, first: int) -> str:
    return f"{month_name(first + months[0])} to {month_name(first + months[-1])}"


def warn_of_departure(series: Array, first: int, variable: Variable, name: str) -> None:
    """`series` runs over whole years, from the month `first`."""
    if (departure := departure_in(series, variable)) is None:
        return
    if variable.is_summed:
        size = f"has {departure.level / departure.normal:.0%} of its normal {variable.title}"
    else:
        size = f"is {departure.level - departure.normal:+.1f} °C from its normal {variable.title}"
    warn(
        f"From {_span(departure.months, first)}, the whole area of {name} {size}, far beyond any "
        "other year. That may be record weather or a fault of the product, so those months are "
        "kept. Check them against gauges, and set them to nodata if they are wrong."
    )


def faulty_months(series: Array, first: int, product: Product | None, name: str) -> range:
    """The positions to leave out of a product's monthly rain, with a warning.

    They are those that its publisher reports as too low, if together they have under 80% of what
    the same calendar months have in other years. `series` runs over whole years from `first`.
    """
    if product is None or not product.faulty:
        return range(0)
    month = first + np.arange(len(series))
    is_reported = np.isin(month, product.faulty_months)
    suspects = np.flatnonzero(is_reported & np.isfinite(series))
    if not len(suspects):
        return range(0)
    run = range(suspects[0], suspects[-1] + 1)
    report = f"{name} is {product.name}, whose publisher reports {_span(run, first)} as faulty."
    sound = np.ma.masked_invalid(np.where(is_reported, np.nan, series).reshape(-1, 12))
    if sound.count(axis=0)[suspects % 12].min() < _YEARS_TO_CONFIRM:
        warn(
            f"{report} Too few other years were read to check them, so they are kept, and may "
            f"show as a drought. {product.remedy}"
        )
        return range(0)
    normal = float(sound.mean(axis=0)[suspects % 12].sum())
    ratio = series[suspects].sum() / normal if normal else 1.0
    if ratio >= _FAULT_RATIO:
        caveat(f"{report} Here they have {ratio:.0%} of normal, so they are kept.")
        return range(0)
    warn(f"{report} They have {ratio:.0%} of normal here, and count as missing. {product.remedy}")
    return run
