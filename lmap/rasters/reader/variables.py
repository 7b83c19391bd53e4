"""Choosing a dataset's variable, decoding its values and reading its units."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lmap.core import variables as declared
from lmap.core.units import Units, parse_units
from lmap.errors import LmapError
from lmap.rasters.reader.axes import axis_of, is_gridded, is_time
from lmap.rasters.reader.names import RAIN, temperature_or_pet, words
from lmap.rasters.reader.products import (
    Product,
    StatedUnits,
    attribute_lines,
    cell_line,
    recognise,
)
from lmap.rasters.reader.stores import DECODING, damage_reported
from lmap.rasters.reader.times import dates_of

Arrays = dict[str, xr.DataArray]
Clue = Callable[[str, xr.DataArray], object]

_ABOUT_RAIN = re.compile(
    r"\b(err|errors?|uncertainty|spread|std|stdev|quality|qc|flags?|probability|cnt|count|num\w*|"
    r"anom\w*|weight\w*|convective|stratiform|large scale|fraction|days|precipitable)\b"
)
_OTHER_WATER = re.compile(
    r"\b(pet|aet|eto?|pev|e|s?s?ro|sf|sd|swe|(potential)?evap\w*|runoff|snow\w*|soil|deficit)\b"
)
_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
_DESCRIPTIONS = ("standard_name", "long_name", "description", "cell_methods")
_PIECE = 128


@dataclass(frozen=True, eq=False)
class StoredVariable:
    """`array` is lazy and unpacked, with NaN for no value. `stored_as` is its type in the file.

    `dataset` has the same time steps as the array. If it `ends_early`, the last of them is a day
    that lacks its last hour.
    """

    array: xr.DataArray
    dataset: xr.Dataset
    units: StatedUnits
    stored_as: Any
    product: Product | None
    ends_early: bool = False


def grids_in(dataset: xr.Dataset) -> Arrays:
    return {str(key): array for key, array in dataset.data_vars.items() if is_gridded(array)}


def _declared(array: xr.DataArray) -> str:
    return str(array.attrs.get("units", "")).strip() or str(array.attrs.get("Units", "")).strip()


def _named_like_rain(key: str, array: xr.DataArray) -> bool:
    return any(RAIN.search(str(text)) for text in (key, array.attrs.get("standard_name", "")))


def _described_as_rain(key: str, array: xr.DataArray) -> bool:
    text = str(array.attrs.get("long_name", ""))
    return bool(RAIN.search(text)) and not _ABOUT_RAIN.search(words(text))


def _is_depth(key: str, array: xr.DataArray) -> bool:
    return parse_units(_declared(array)) is not None


def is_something_else(key: str, array: xr.DataArray) -> bool:
    """Whether it is a part, an error or a count of precipitation, or other water in mm."""
    name = words(key, array.attrs.get("standard_name", ""))
    if _ABOUT_RAIN.search(name):
        return True
    is_rain = _named_like_rain(key, array) or _described_as_rain(key, array)
    return not is_rain and bool(_OTHER_WATER.search(words(name, array.attrs.get("long_name", ""))))


def _cell_width(array: xr.DataArray) -> float | None:
    for dimension in array.dims:
        x = array[dimension]
        if axis_of(array, dimension) == "X" and x.size > 1 and x.dtype.kind in "iuf":
            return float(x.values[1]) - float(x.values[0])
    width = array.attrs.get("GRIB_iDirectionIncrementInDegrees", "")
    return float(width) if _is_number(width) else None


def _description(dataset: xr.Dataset, arrays: Iterable[xr.DataArray]) -> list[str]:
    """The lines that products.toml searches."""
    lines = attribute_lines(dataset.attrs)
    for array in arrays:
        lines += [f"variable: {array.name}", *(f"dimension: {name}" for name in array.dims)]
        if "scale_factor" in array.encoding | array.attrs:
            lines.append("packed")
        if width := _cell_width(array):
            lines.append(cell_line(width))
        for owner in (array, *array.coords.values()):
            lines += attribute_lines(owner.attrs)
    return lines


def _file_name(dataset: xr.Dataset) -> str:
    return re.split(r"[/\\]", str(dataset.encoding.get("source", "")))[-1]


def rain_among(dataset: xr.Dataset, arrays: Arrays, clues: Iterable[Clue] = ()) -> list[str]:
    """Those of `arrays` that may be the precipitation, by the best clue that any of them meets.

    A known product's own variable comes first, then the caller's `clues`, then CF's names.
    """
    product = recognise(_file_name(dataset), _description(dataset, arrays.values()))
    if known := [key for key in (product.variables if product else ()) if key in arrays]:
        return known[:1]
    arrays = {key: array for key, array in arrays.items() if not is_something_else(key, array)}
    for clue in (*clues, _named_like_rain, _described_as_rain):
        if keys := [key for key, array in arrays.items() if clue(key, array)]:
            in_depths = [key for key in keys if _is_depth(key, arrays[key])]
            unstated = [key for key in keys if not _declared(arrays[key])]
            return keys if unstated or not in_depths else in_depths
    return [key for key, array in arrays.items() if key.lower() == "p" and _is_depth(key, array)]


def keys_of(variable: declared.Variable, dataset: xr.Dataset, arrays: Arrays) -> list[str]:
    """Those of `arrays` that may be the variable. One with a usual name goes before the rest."""
    if variable == declared.PRECIPITATION:
        return rain_among(dataset, arrays)
    keys = []
    for key, array in arrays.items():
        description = " ".join(str(array.attrs.get(field, "")) for field in _DESCRIPTIONS)
        if temperature_or_pet(key, description, _file_name(dataset)) == variable:
            keys.append(key)
    return [key for key in keys if key.lower() in variable.aliases] or keys


def _is_monthly(array: xr.DataArray, dataset: xr.Dataset) -> bool:
    """False if a step is not on the first of a month of its own."""
    for time in (c for c in array.coords.values() if c.ndim == 1 and is_time(c)):
        try:
            dates = dates_of(time, dataset, "", by_start=True).distinct
        except LmapError:  # whoever needs the dates says so
            return False
        if (dates[:, 2] != 1).any() or len(np.unique(dates, axis=0)) < len(dates):
            return False
    return True


def _one_version(array: xr.DataArray) -> xr.DataArray:
    """ERA5 has its final values under expver 1, and its latest months under expver 5 only."""
    if array.sizes.get("expver", 0) < 2:
        return array
    lazy = array.chunk({name: 1 if name == "expver" else _PIECE for name in array.dims})
    order = np.argsort(array["expver"].values)
    merged, *later = (lazy.isel(expver=at, drop=True) for at in order)
    for version in later:
        merged = merged.copy(data=merged.variable.fillna(version.variable).data)
    return merged


def _is_number(value: Any) -> bool:
    number = np.asarray(value)
    return number.dtype.kind in "iuf" and number.size == 1 and abs(number.item()) < 1e30


def read_variable(dataset: xr.Dataset, key: str, name: str) -> StoredVariable:
    array = dataset[key]
    stored_as = array.encoding.get("dtype", array.dtype)
    about = array.encoding | array.attrs
    for packing in ("scale_factor", "add_offset"):
        if not _is_number(about.get(packing, 1)):
            raise LmapError(f"{name}: the {packing} of {key} is {about[packing]!r}, not a number.")
    if _PACKING & set(array.attrs):
        with damage_reported(name, DECODING):
            array = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)[key]
    file_name = _file_name(dataset)
    lines = _description(dataset, [array])
    product = recognise(file_name, lines)
    if product and product.unless and not _is_monthly(array, dataset):
        product = recognise(file_name, [*lines, "steps: not monthly"])
    units = StatedUnits.of(_declared(array), product)
    return StoredVariable(_one_version(array), dataset, units, stored_as, product)


def refuse_bare_metres(
    units: Units | None, text: str, name: str, *, is_daily: bool, option: str = "--units"
) -> None:
    if units == Units(1000.0):
        choices = "m/day or m/hour" if is_daily else "m/month or m/day"
        raise LmapError(
            f"{name} is in {text!r}, which reanalyses write both for a step's total and for "
            f"its mean rate (ERA5's monthly means are in m/day). Say which: {option} {choices}."
        )
