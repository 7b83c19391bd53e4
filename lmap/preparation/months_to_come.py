"""Zeros that stand for months still to come, as a spreadsheet of the current year has them."""

from typing import Any

import numpy as np
import xarray as xr

from lmap.core.feedback import count, some, warn
from lmap.core.windows import month_name
from lmap.mapping.finished_atlas import FinishedAtlas
from lmap.preparation.levels import by_year, monthly_normals
from lmap.types import Array

_LEAST_YEARS = 10  # before a gauge's own record can say that its last months are never dry
_NETWORK_MM = 40  # the normal rain that most gauges must have missed
_GAUGE_MM = 150  # and that one gauge must have, if the others had rain
_LEAST_GAUGES = 3


def _trailing_zeros(year: Array) -> Array:
    """(station, 12): the zeros that run to the end of December."""
    return np.logical_and.accumulate(year[:, ::-1] == 0, axis=1)[:, ::-1]


def _missed_rain(zeros: Array, earlier: Array, normals: Array) -> Array:
    """Each gauge's normal rain in its `zeros`; or 0 if those months were rainless before too.

    `earlier` is (station, year, month). Its means serve where the atlas's `normals` are NaN.
    """
    counts = np.isfinite(earlier).sum(axis=1)
    means = np.nansum(earlier, axis=1) / np.where(counts >= _LEAST_YEARS, counts, np.nan)
    normal = np.where(zeros, np.where(np.isnan(normals), means, normals), 0).sum(axis=1)
    was_rainless = (np.where(zeros[:, None], earlier, 0).sum(axis=2) == 0).any(axis=1)
    return np.where(was_rainless, 0, np.nan_to_num(normal))


def without_months_to_come(
    records: xr.Dataset, settings: Any, atlas: FinishedAtlas | None = None
) -> xr.Dataset:
    """Warn of such zeros in the last year, and make them gaps if most gauges have them.

    One rainless December, or one rainless gauge, may be true: those are only reported.
    """
    rain = by_year(records)
    held = np.flatnonzero(np.isfinite(rain).any(axis=(0, 2)))
    if not held.size:
        return records
    last = held[-1]
    zeros = _trailing_zeros(rain[:, last])
    normals = monthly_normals(records, atlas) if atlas else np.full(zeros.shape, np.nan)
    missed = _missed_rain(zeros, rain[:, :last], normals)
    year = int(records["time"].dt.year[12 * last])

    reporting = np.isfinite(rain[:, last, -1]).sum()
    is_suspect = missed >= _NETWORK_MM
    is_general = is_suspect.sum() >= max(_LEAST_GAUGES, reporting / 2)
    if not is_general:
        is_suspect = (missed >= _GAUGE_MM) & (zeros.sum(axis=1) >= 3)
    if not is_suspect.any():
        return records

    months = int(zeros[is_suspect].sum(axis=1).min())
    if is_general:  # a gauge's last true month may have been dry too
        months = int(np.quantile(zeros[is_suspect].sum(axis=1), 0.25, method="lower"))
    first = 12 * year + 12 - months
    found = (
        f"{month_name(first)} to {year}-12 are 0 at {count(int(is_suspect.sum()), 'gauge')} that "
        f"normally get rain then ({some(records['station'].values[is_suspect], 3)}), so they may "
        "stand for months still to come."
    )
    takes_through = "through" in type(settings).model_fields
    remedy = f"--through {month_name(first - 1)}" if takes_through else "leaving them blank"
    if not (is_general and months > 1 and settings.drops_false_zeros):
        warn(f"{found} They are kept as given; {remedy} takes them out.")
        return records
    warn(f"{found} They are left out, as by {remedy}. If they are true, give --false-zeros keep.")
    kept = rain.copy()
    kept[:, last, -months:] = np.where(zeros[:, -months:], np.nan, rain[:, last, -months:])
    values = records["precipitation"].transpose("station", "time")
    return records.assign(precipitation=values.copy(data=kept.reshape(len(kept), -1)))
