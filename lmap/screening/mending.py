"""Changes to the records: dropping suspect values, correcting breaks and filling gaps."""

from dataclasses import dataclass

import numpy as np

from lmap.screening.arrays import RecordArrays
from lmap.screening.breaks import Break
from lmap.screening.checks import Checks
from lmap.screening.neighbours import monthly_opinions
from lmap.screening.rainless import contradicted
from lmap.settings.screening import ScreeningOptions
from lmap.types import Array


@dataclass(frozen=True, eq=False)
class Mended:
    """`reasons` marks, for each reason, the values that it changed."""

    before_infill: RecordArrays
    arrays: RecordArrays
    reasons: dict[str, Array]

    @property
    def dropped_years(self) -> Array:
        """(station, year): the rainless years that became gaps."""
        dropped = self.reasons.get("zero_year", np.zeros(self.arrays.values.shape, dtype=bool))
        return np.asarray(dropped.any(axis=2))

    @property
    def changed(self) -> Array:
        return np.asarray(np.logical_or.reduce(list(self.reasons.values())))


def _homogenised(arrays: RecordArrays, breaks: list[Break]) -> tuple[RecordArrays, Array]:
    """The latest part stands, since it is the one that new measurements continue."""
    factors = np.ones((*arrays.values.shape[:2], 1))
    for found in breaks:
        if found.is_correctable:
            factors[found.station, : found.start] *= found.ratio
    changed = (factors != 1) & (arrays.values > 0)
    values = np.where(changed, (arrays.values * factors).round(2), arrays.values)
    return arrays.with_values(values), changed & (values != arrays.values)


def short_gaps(known: Array, longest: int) -> Array:
    """The unknown times in gaps of up to `longest` that have a known time on either side."""
    time = np.arange(known.shape[1], dtype=float)
    before = np.maximum.accumulate(np.where(known, time, -np.inf), axis=1)
    after = np.minimum.accumulate(np.where(known, time, np.inf)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(~known & (after - before - 1 <= longest))


def infill_estimates(
    arrays: RecordArrays, donors: RecordArrays, options: ScreeningOptions
) -> Array:
    """Estimates for the short gaps of `arrays`, from measured values only; NaN elsewhere."""
    estimates = np.full(arrays.monthly.shape, np.nan)
    for opinions in monthly_opinions(donors, options.infill_distance, options.infill_elevation):
        estimates[opinions.station, opinions.span] = opinions.weighted_mean().round(2)
    estimates[~short_gaps(arrays.known, options.infill_gap)] = np.nan
    return arrays.by_year(estimates, np.nan)


def mend(checks: Checks, options: ScreeningOptions) -> Mended:
    arrays, reasons = checks.arrays, {"impossible": checks.impossible}
    if options.drop_suspect:
        arrays = arrays.without(checks.suspect)
        reasons["outlying_month"] = checks.outlying_months
        reasons["zero_year"] = checks.suspect & ~checks.outlying_months
    elif options.drops_false_zeros and (gaps := contradicted(checks)).any():
        reasons["zero_year"] = checks.suspect & gaps[..., None]
        arrays = arrays.without(reasons["zero_year"])
    if options.homogenise:
        arrays, reasons["snht"] = _homogenised(arrays, checks.breaks)
    before = arrays
    if options.infill:
        estimates = infill_estimates(arrays, arrays.without(checks.suspect), options)
        filled = reasons["infilled"] = np.isfinite(estimates)
        arrays = arrays.with_values(np.where(filled, estimates, arrays.values))
    return Mended(before, arrays, reasons)
