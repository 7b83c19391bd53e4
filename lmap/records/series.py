"""Station series in xarray objects and NetCDF files, as the CF conventions lay them out."""

import tempfile
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import some
from lmap.core.units import MONTH, Units, parse_units
from lmap.core.variables import PRECIPITATION, Variable
from lmap.errors import LmapError
from lmap.rasters.cubes.departures import faulty_months
from lmap.rasters.reader.accumulations import read_steps
from lmap.rasters.reader.axes import axis_of, is_gridded, is_time
from lmap.rasters.reader.files import NETCDF_STARTS, GridFile
from lmap.rasters.reader.stores import damage_reported, open_dataset
from lmap.rasters.reader.times import dates_of
from lmap.rasters.reader.variables import (
    Clue,
    StoredVariable,
    is_something_else,
    rain_among,
    refuse_bare_metres,
)
from lmap.records import amounts, dates, numerals, vocabulary
from lmap.records.cells import distinct
from lmap.records.files import MOST_UNPACKED_BYTES, File, Unreadable
from lmap.records.places import describe
from lmap.records.readings import YEAR, Readings, check_stations, known_values, periods, step_of
from lmap.records.sheets import as_text, frame_sheet
from lmap.records.subjects import variable_of
from lmap.records.table import under
from lmap.records.weather import Wanted, converted
from lmap.settings.records import RecordOptions
from lmap.types import Array

_ROLES = {"longitude": "lon", "latitude": "lat", "altitude": "elevation", "platform_name": "name"}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")


def is_netcdf(file: File) -> bool:
    return (file.data or b"").startswith(NETCDF_STARTS)


def _labels(key: str, array: xr.DataArray) -> list[str]:
    return [key, *(str(array.attrs.get(a, "")) for a in ("standard_name", "long_name"))]


_CLUES: list[Clue] = [
    lambda key, _: vocabulary.names_rain(key),
    lambda key, _: vocabulary.may_name_rain(key),
    lambda key, array: any(map(vocabulary.names_rain, _labels(key, array))),
]


def _is_cell(array: xr.DataArray) -> bool:
    """Whether it is a grid of one cell, as a download for a point is."""
    return is_gridded(array) and all(
        size == 1
        for name, size in array.sizes.items()
        if axis_of(array, name) != "T" and name != "expver"
    )


def _cell_as_station(data: xr.Dataset, rain: xr.DataArray) -> tuple[xr.Dataset, xr.DataArray, str]:
    """Without the cell's dimensions, and with its place for a name, which other years share."""
    axes = {axis_of(rain, name): name for name in rain.dims}
    x, y = (float(rain[axes[axis]].values.item()) for axis in "XY")
    first = {name: 0 for axis, name in axes.items() if axis != "T"}
    return data.isel(first), rain.isel(first), f"{y:.6g}_{x:.6g}"


def _arrays(data: xr.Dataset) -> dict[str, xr.DataArray]:
    return {
        str(key): array
        for key, array in data.data_vars.items()
        if array.ndim and array.size and array.dtype.kind in "fiu" and not is_time(array)
    }


def _stored(data: xr.Dataset, key: str, name: str) -> StoredVariable:
    if is_gridded(data[key]) and not _is_cell(data[key]):
        raise Unreadable(f"{name} holds a grid, not station series. Give it to lmap atlas alone.")
    if data[key].size * 8 > MOST_UNPACKED_BYTES:
        raise LmapError(
            f"{name} unpacks to more than {MOST_UNPACKED_BYTES / 2**30:g} GiB. Split it."
        )
    return read_steps(data, key, name)


def _weather_key(data: xr.Dataset, variable: Variable, name: str, *, is_only: bool) -> str:
    """If it `is_only` variable that is wanted, a dataset's only series need not be named so."""
    arrays = _arrays(data)
    keys = [key for key in arrays if variable_of(key) == variable]
    for key, array in arrays.items():
        titled = variable_of(str(array.attrs.get("long_name", ""))) == variable
        if titled and not keys and not variable_of(key):
            keys.append(key)
    if not keys and is_only and len(arrays) == 1:
        keys = [key for key in arrays if not (variable_of(key) or vocabulary.names_rain(key))]
    if not keys:
        raise Unreadable(f"{name} holds {some(arrays, 12)}, and no {variable.title}.")
    return variable.name if variable.name in keys else keys[0]


def _rain_key(data: xr.Dataset, name: str, options: RecordOptions) -> str:
    arrays = _arrays(data)
    found = (
        [key for key in arrays if key == options.variable]
        if options.variable
        else rain_among(data, arrays, _CLUES)
    )
    series = [key for key, array in arrays.items() if array.ndim == 2]
    if not (found or options.variable) and len(series) == 1:
        other = any(map(vocabulary.names_other_variable, _labels(series[0], arrays[series[0]])))
        found = [] if other or is_something_else(series[0], arrays[series[0]]) else series
    if len(found) != 1:
        raise (LmapError if found else Unreadable)(
            f"{name} holds {some(arrays, 12)}. Say which is the rain with --variable NAME."
        )
    return found[0]


def _when(
    data: xr.Dataset, time: xr.DataArray, name: str
) -> tuple[dates.When, Array, float | None]:
    """Dates in the shape of `time`, which of them are known, and a step's length in days."""
    found = dates_of(time, data, name, by_start=True, gaps=True)
    parts, calendar = found.distinct, found.calendar
    if parts[:, 0].min() < dates.FIRST_YEAR or parts[:, 0].max() > dates.LAST_YEAR:
        raise LmapError(f"{name} needs dates from {dates.FIRST_YEAR} to {dates.LAST_YEAR}.")
    repeats = 2 * len(np.unique(parts, axis=0)) <= len(parts) and time.dims == (time.name,)
    if repeats or (time.size == 1 and 0 < (found.days or 1) < 0.9):
        raise LmapError(f"{name} has several times a day. Sum them to days or months first.")
    if calendar not in _REAL_CALENDARS and len(np.unique(parts[:, :2], axis=0)) < len(parts):
        raise LmapError(f"{name} has days of a {calendar} calendar. Sum them to months first.")
    return dates.When(*(part[found.index] for part in parts.T)), found.index >= 0, found.days


def _station_dimension(
    data: xr.Dataset, rain: xr.DataArray, along: Hashable
) -> tuple[Hashable | None, Array]:
    """The stations' dimension, and each value's index along it."""
    if rain.ndim == 2:
        return rain.dims[0], np.arange(rain.shape[0])[:, None]
    for array in data.variables.values():
        if array.attrs.get("sample_dimension") == along:
            return array.dims[0], np.repeat(np.arange(array.size), array.values.astype(int))[None]
        if "instance_dimension" in array.attrs:
            return array.attrs["instance_dimension"], array.values.astype(int)[None]
    return None, np.zeros((1, 1), dtype=int)


def _stations(
    data: xr.Dataset, dimension: Hashable | None, name: str, label: str, options: RecordOptions
) -> tuple[Array, pd.DataFrame]:
    size = data.sizes[dimension] if dimension else 1
    check_stations(size, name)
    columns: dict[str, Any] = {}
    for key, array in data.variables.items():
        if array.dims == (dimension,) or (size == 1 and array.size == 1):
            values = array.values.reshape(-1)
            role = _ROLES.get(array.attrs.get("standard_name", ""))
            if array.attrs.get("cf_role") == "timeseries_id":
                role = "station id"
            elif key == dimension and not vocabulary.role_of(str(key)):
                role = "id"
            texts = [v.decode("utf-8", "replace") if isinstance(v, bytes) else v for v in values]
            columns[role or str(key)] = [as_text(text) for text in texts]
    columns["row"] = range(size)
    table = under(frame_sheet(pd.DataFrame(columns), name), 0)
    at = next(iter(table.having("station") + table.having("name")), None)
    numbered = [label] if size == 1 else [str(number + 1) for number in range(size)]
    ids = np.array(numbered, dtype=object) if at is None else table.texts(at)
    if not ids.all():
        raise LmapError(f"{name} has a station with no id.")
    return ids, describe(table, options.stations_crs).set_axis(ids)


@dataclass(frozen=True, eq=False)
class _Series:
    """An array's `values` (station, time), with what broadcasts over them.

    `codes` index `ids`, for each entry of the stations' `dimension`.
    """

    values: xr.DataArray
    is_dated: Array
    when: dates.When
    step: str
    station: Array
    ids: Array
    places: pd.DataFrame
    dimension: Hashable | None
    codes: Array


def _series(
    data: xr.Dataset, stored: StoredVariable, name: str, label: str, options: RecordOptions
) -> _Series:
    rain = stored.array
    text = stored.units.text
    if is_cell := _is_cell(rain):
        data, rain, label = _cell_as_station(data, rain)
    times = [data[k] for k, v in data.variables.items() if v.ndim and {*v.dims} <= {*rain.dims}]
    times = sorted((t for t in times if t.size and is_time(t)), key=lambda t: t.name != "time")
    if not times and "year" not in rain.coords:
        raise Unreadable(f"{name}: {rain.name} has no coordinate of dates.")
    time = times[0] if times else rain["year"]
    spare = [d for d in rain.dims if d not in time.dims and rain.sizes[d] == 1]
    rain = rain.squeeze(spare[: rain.ndim - 2]) if rain.ndim > 2 else rain
    if rain.ndim > 2:
        raise Unreadable(f"{name}: {rain.name} has more dimensions than station and time.")
    rain = rain.transpose(..., *time.dims)
    dimension, index = _station_dimension(data, rain, time.dims[-1])
    names, places = _stations(data, dimension, name, label, options)
    codes, ids = distinct(names)
    if times:
        when, known, length = _when(data, time, name)
    else:
        none = np.zeros(time.shape, dtype=int)
        when, known = dates.When(time.values.astype(int), none, none), none == 0
        length = None
    when = dates.When(*np.atleast_2d(when.year, when.month, when.day))
    step = step_of(codes[index], when)
    if time.size == 1 and length and length < 32:  # one of a file for each day or month
        step = "day" if length < 2 else "month" if length > 27 else step
    elif time.size == 1 and is_cell and parse_units(text) != Units(1.0, MONTH):
        raise LmapError(
            f"{name} has one time step, and does not say whether it is a day or a month. Merge "
            "the files first, for instance with cdo mergetime."
        )
    return _Series(rain, known, when, step, codes[index], ids, places, dimension, codes)


def _weather_readings(
    data: xr.Dataset, key: str, series: _Series, variable: Variable, name: str, given: str | None
) -> Readings:
    if series.step == "year":
        raise Unreadable(f"{name} has {variable.title} by the year, and lmap needs months.")
    steps, period, days = periods(series.when, series.step)
    written = np.where(series.is_dated, np.atleast_2d(series.values.values), np.nan).astype(float)
    stated = str(data[key].attrs.get("units", "")).strip()
    values, unit = converted(written, variable, series.step, days, name, (given, stated))
    known = known_values(values, step=steps, station=series.station, period=period, line=0)
    remarks = [f"{amounts.ADJECTIVES[series.step]} {variable.title} from {key}", f"in {unit}"]
    is_unnamed = series.dimension is None
    return Readings(
        name, series.ids, known, remarks, series.places, unnamed=is_unnamed, variable=variable
    )


def _faulty(mm: Array, months: Array, stored: StoredVariable, name: str) -> Array:
    """Which months of one cell its publisher reports as faulty, if the values bear that out."""
    january = int(months.min()) // 12 * 12
    whole_years = np.full((int(months.max()) // 12 + 1) * 12 - january, np.nan)
    whole_years[months - january] = mm
    faulty = faulty_months(whole_years, 12 * 1970 + january, stored.product, name)
    return np.isin(months - january, faulty)


def _rain_readings(
    data: xr.Dataset, variable: StoredVariable, series: _Series, name: str, options: RecordOptions
) -> Readings:
    rain = series.values
    step = series.step
    text = variable.units.text
    steps, period, days = periods(series.when, step)
    stated = parse_units(text) or amounts.unit_in(text)
    if text and not stated and not options.units:
        raise LmapError(f"{name}: {rain.name} is in {text!r}, not a unit of rain. Give --units.")
    if not options.units:
        refuse_bare_metres(stated, text, f"{name} ({rain.name})", is_daily=step == "day")
    elif stated == Units(1000.0) or variable.units.product:
        stated = None  # --units settles what it means, and does not contradict it
    remarks = [f"{amounts.ADJECTIVES[step]}, station series", f"rain in {rain.name}"]
    if variable.units.product and not options.units:
        remarks.append(f"recognised as {variable.units.product}")
    (unit,) = amounts.choose_units([stated], name, remarks, options)
    if "rejected" in data and rain.name == "precipitation":
        rain = rain.fillna(data["rejected"])
    codes_of, seen = pd.factorize(np.atleast_2d(rain.values).ravel(), use_na_sentinel=False)
    seen = seen.astype(str).astype(float) if seen.dtype == np.float32 else seen.astype(float)
    seen[np.isin(seen, [numerals.number(code) for code in options.trace or ()])] = 0
    seen[amounts.coded(seen, np.bincount(codes_of), step, unit.millimetres, name, options)] = np.nan
    values = np.where(series.is_dated, seen[codes_of].reshape(-1, rain.shape[-1]), np.nan)
    if np.any((factor := amounts.factor(unit, step, days)) != 1):
        values = np.round(values * factor, 8)
    if step == "month" and len(values) == 1 and variable.product:
        values[0, _faulty(values[0], period[0], variable, name)] = np.nan
    found = [known_values(values, step=steps, station=series.station, period=period, line=0)]
    if "annual" in data and data["annual"].dims == (series.dimension, "year"):
        totals, years = data["annual"].values * unit.millimetres, data["year"].values - 1970
        station = series.codes[:, None]
        found.append(known_values(totals, step=YEAR, station=station, period=years, line=0))
    return Readings(name, series.ids, pd.concat(found), remarks, series.places)


def series_readings(
    data: Any, name: str, label: str, options: RecordOptions, variable: Variable, wanted: Wanted
) -> Readings:
    """One variable of a Dataset or DataArray. `label` is the id of a station that has none."""
    if isinstance(data, xr.DataArray) and wanted.has_rain:
        is_weather = variable_of(str(data.name)) in wanted.variables
        data = data.to_dataset(
            name=data.name if is_weather else options.variable or "precipitation"
        )
    elif isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "values")
    with damage_reported(name):
        if variable == PRECIPITATION:
            stored = _stored(data, _rain_key(data, name, options), name)
            series = _series(stored.dataset, stored, name, label, options)
            return _rain_readings(data, stored, series, name, options)
        key = _weather_key(data, variable, name, is_only=wanted.only == variable)
        series = _series(data, _stored(data, key, name), name, label, options)
        return _weather_readings(data, key, series, variable, name, wanted.units)


@contextmanager
def opened_netcdf(file: File) -> Iterator[xr.Dataset]:
    """Through a copy on disk, as the file may have come out of an archive."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "series.nc")
        path.write_bytes(file.data or b"")
        try:
            with open_dataset(path) as data:
                data.encoding["source"] = file.name.removesuffix(".gz")
                yield data
        except LmapError as error:
            raise type(error)(str(error).replace(str(path), file.name)) from None
        finally:
            GridFile(path).discard_copy()
