"""Rain that accumulates through each day, as ERA5-Land's hours do.

Such a value is the total since 00 UTC, and that of 00 UTC is the whole of the day before (ECMWF,
"Conversion table for accumulated variables"). Summed as they are, the hours give about twelve
times the rain.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from lmap.core.units import Units, parse_units
from lmap.rasters.reader.axes import is_time
from lmap.rasters.reader.products import StatedUnits
from lmap.rasters.reader.times import dates_of
from lmap.rasters.reader.variables import StoredVariable, read_variable
from lmap.types import Array

_HOUR = np.timedelta64(60, "m")
_DAY = 24 * _HOUR
_STEPS_AT_ONCE = 96
_PLACES_ACROSS = 16
_ENOUGH_RISES = 500
_ROUNDING = 0.02  # of the rises: packed running totals fall a little now and then
_REAL_CALENDARS = ("standard", "proleptic_gregorian")


def _times(time: xr.DataArray, dataset: xr.Dataset, name: str) -> Array | None:
    """To the minute, if they are in order and of the real calendar."""
    when = dates_of(time, dataset, name, gaps=True)
    if when.calendar not in _REAL_CALENDARS or when.days is not None or when.index.min() < 0:
        return None
    year, month, day = when.distinct[when.index].T
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    times = months.astype("datetime64[m]") + (day - 1) * _DAY + when.minutes[when.index]
    return np.asarray(times) if (np.diff(times) > np.timedelta64(0, "s")).all() else None


def _is_running_total(array: xr.DataArray, days: Array) -> bool | None:
    """Whether the values, with time first, never fall within `days`. None if they never change.

    A sparse lattice of places is read until it has seen enough rain.
    """
    lattice = [slice(None, None, size // _PLACES_ACROSS + 1) for size in array.shape[1:]]
    rises = 0
    risen = fallen = 0.0
    for start in range(0, len(days), _STEPS_AT_ONCE):
        steps = slice(start, start + _STEPS_AT_ONCE)
        within_day = days[steps][1:] == days[steps][:-1]
        values = array.variable[steps, *lattice].values.astype(float)
        values[~(np.abs(values) < 999)] = np.nan  # codes for no value
        changes = np.diff(values, axis=0)[within_day]
        rises += int(np.count_nonzero(changes > 0))
        risen += changes[changes > 0].sum()
        fallen -= changes[changes < 0].sum()
        if rises >= _ENOUGH_RISES and fallen <= _ROUNDING * risen:
            break
        if rises >= 20 * _ENOUGH_RISES:  # so many that the falls are not the noise of a dry spell
            break
    return bool(fallen <= _ROUNDING * risen) if risen or fallen else None


def read_steps(dataset: xr.Dataset, key: str, name: str) -> StoredVariable:
    """As `read_variable`, but running totals become the totals of days, each under its own date.

    A download of whole months stops at 23 UTC. That value then stands for the last day.
    """
    stored = read_variable(dataset, key, name)
    array = stored.array
    units = parse_units(stored.units.text)
    along = [array[dimension] for dimension in array.dims if is_time(array[dimension])]
    if units is None or units.per is not None or len(along) != 1 or not array.size:
        return stored
    dimension = along[0].name
    times = _times(along[0], dataset, name)
    if times is None or len(times) < 2:
        return stored

    days = (times - np.timedelta64(1, "m")).astype("datetime64[D]")
    ends_day = times == days + _DAY
    is_known = bool(stored.product and stored.product.accumulates)
    if (days[1:] == days[:-1]).any():
        evidence = _is_running_total(array.transpose(dimension, ...), days)
        accumulates = is_known if evidence is None else evidence
    else:
        accumulates = is_known and ends_day.all() and np.median(np.diff(times)) == _DAY
    if not accumulates or not ends_day.any():
        return stored

    ends_early = bool(times[-1] == days[-1] + _DAY - _HOUR)
    gaps = np.diff(days[ends_day])
    if len(gaps) and gaps.min() > _DAY:  # monthly means by hour of day, all dated on the first
        return stored
    ends_day[-1] |= ends_early
    chosen = {dimension: np.flatnonzero(ends_day)}
    dated = {dimension: days[ends_day].astype("datetime64[s]")}
    text = "m/day" if units == Units(1000.0) else stored.units.text
    source = stored.product.name if stored.product and is_known else "a running total"
    return replace(
        stored,
        array=array.isel(chosen).assign_coords(dated),
        dataset=dataset.isel(chosen).assign_coords(dated),
        units=StatedUnits(text, f"{source} (00 UTC holds the total of the day before)"),
        ends_early=ends_early,
    )
