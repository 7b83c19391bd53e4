"""Zeros that stand for months still to come, as a spreadsheet of the current year has them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lmap.core.feedback import count, some, warn
from lmap.core.windows import month_name
from lmap.mapping.finished_atlas import FinishedAtlas
from lmap.preparation.levels import monthly_normals
from lmap.types import Array

_LEAST_YEARS = 10  # before a gauge's own record can say that its last months are never dry
_NETWORK_MM = 40  # the normal rain that most gauges must have missed
_GAUGE_MM = 100  # and that some gauges must have, if the others had rain
_SOME_GAUGES = 0.04  # their least share of those that report: a large network always has a few
_ORDINARY = 0.5  # of normal, which the other gauges must have had meanwhile
_LONG_RUN = 3  # months
_UNTOLD_SHARE = 0.15  # of the normal year, where no earlier years tell how dry those months can be
_LEAST_GAUGES = 3


@dataclass(frozen=True, eq=False)
class _TrailingZeros:
    """By station: the run of zeros that ends the records, and the normal rain that it missed.

    Nothing counts as missed if the same months were rainless in an earlier year too. `last_year`
    and `normals` are (station, 12), and end with the records' last month.
    """

    months: Array
    missed_mm: Array
    last_year: Array
    normals: Array

    @classmethod
    def of(cls, rain: Array, normals: Array) -> "_TrailingZeros":
        """`rain` is (station, month) from a January, and `normals` (station, 12) may be NaN."""
        months = np.logical_and.accumulate(rain[:, ::-1] == 0, axis=1).sum(axis=1)

        # Years that end with the records' last month, as a water year's sheet does.
        lacking = -rain.shape[1] % 12
        padded = np.pad(rain, ((0, 0), (lacking, 0)), constant_values=np.nan)
        earlier = padded.reshape(len(rain), -1, 12)[:, :-1]
        normals = np.roll(normals, lacking, axis=1)
        counts = np.isfinite(earlier).sum(axis=1)
        means = np.nansum(earlier, axis=1) / np.where(counts >= _LEAST_YEARS, counts, np.nan)
        normals = np.nan_to_num(np.where(np.isnan(normals), means, normals))
        annual = normals.sum(axis=1)

        in_run = np.arange(12) >= 12 - months[:, None]
        missed = np.where(in_run, normals, 0).sum(axis=1)
        earlier_runs = np.where(in_run[:, None], earlier, 0).sum(axis=2)
        was_rainless = (earlier_runs == 0).any(axis=1)
        is_untold = np.isfinite(earlier_runs).sum(axis=1) < _LEAST_YEARS
        may_be_true = was_rainless | (is_untold & (missed < _UNTOLD_SHARE * annual))
        return cls(months, np.where(may_be_true, 0, missed), padded[:, -12:], normals)

    def typical_level(self, stations: Array, months: int) -> float:
        """The median of these stations' rain in the last `months`, over its normal."""
        rain = self.last_year[stations, -months:].sum(axis=1)
        normal = self.normals[stations, -months:].sum(axis=1)
        is_known = np.isfinite(rain) & (normal > 0)
        return float(np.median(rain[is_known] / normal[is_known])) if is_known.any() else np.nan


def without_months_to_come(
    records: xr.Dataset, settings: Any, atlas: FinishedAtlas | None = None
) -> xr.Dataset:
    """Warn of such zeros at the end of the records, and make them gaps if most gauges have them.

    One rainless December, or one rainless gauge, may be true: those are only reported.
    """
    values = records["precipitation"].transpose("station", "time")
    held = np.flatnonzero(np.isfinite(values.values).any(axis=0))
    if not held.size:
        return records
    end = int(held[-1]) + 1
    rain = values.values[:, :end]
    normals = monthly_normals(records, atlas) if atlas else np.full((len(rain), 12), np.nan)
    zeros = _TrailingZeros.of(rain, normals)

    reporting = np.isfinite(rain[:, -1]).sum()
    is_suspect = zeros.missed_mm >= _NETWORK_MM
    # Gauges with a dry season are never suspect, so a few suffice if no gauge had rain.
    has_rain = np.asarray((rain > 0).any(axis=0))
    rainless_months = int(np.logical_and.accumulate(~has_rain[::-1]).sum())
    is_rainless = rainless_months > 1
    is_general = is_suspect.sum() >= max(_LEAST_GAUGES, 0 if is_rainless else reporting / 2)
    if not is_general:
        is_suspect = (zeros.missed_mm >= _GAUGE_MM) & (zeros.months >= _LONG_RUN)
    ends_a_year = end % 12 == 0
    if not (is_general or (ends_a_year and is_suspect.sum() >= _SOME_GAUGES * reporting)):
        return records

    # A gauge's last true month may have been dry too, so the shorter runs tell the month.
    months = int(np.quantile(zeros.months[is_suspect], 0.25 if is_general else 0, method="lower"))
    if is_rainless:
        months = min(rainless_months, int(zeros.months.max()))
    if not ends_a_year and months <= _LONG_RUN:  # more likely a dry spell than a water year's end
        return records
    if not is_general and zeros.typical_level(~is_suspect, months) < _ORDINARY:
        return records
    after_last = 12 * int(records["time"].dt.year[0]) + end
    first = after_last - months
    finding = (
        f"{month_name(first)} to {month_name(after_last - 1)} are 0 at "
        f"{count(int(is_suspect.sum()), 'gauge')} with rain in those months of a normal year "
        f"({some(records['station'].values[is_suspect], 3)}), so they may stand for months still "
        "to come."
    )
    takes_through = "through" in type(settings).model_fields
    remedy = f"--through {month_name(first - 1)}" if takes_through else "leaving them blank"
    if not (is_general and months > 1 and settings.drops_false_zeros):
        warn(f"{finding} They are kept as given; {remedy} takes them out.")
        return records
    warn(f"{finding} They are left out, as by {remedy}. If they are true, give --false-zeros keep.")
    kept = values.values.copy()
    to_come = kept[:, end - months : end]
    to_come[to_come == 0] = np.nan
    return records.assign(precipitation=values.copy(data=kept))
