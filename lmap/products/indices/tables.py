"""The stations' index, PET and fits, as tables and as a dataset."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from lmap.products.indices.categories import CATEGORY_WORDS, FLAG_WORDS, category
from lmap.products.indices.index import GAMMA
from lmap.products.indices.pet import PetMethod
from lmap.products.indices.saved import method_attrs
from lmap.products.indices.series import PlacesIndex
from lmap.types import Array


def _by_station(arrays: Iterable[Array]) -> Array:
    """(station, scale, year, month), from an array (year, month, station) for each scale."""
    return np.stack(list(arrays)).transpose(3, 0, 1, 2)


def _rounded(values: Array) -> Array:
    """To the digits that single precision holds, and with no negative zero."""
    return np.asarray(values.astype(float).round(6) + 0.0)


def index_table(ids: Array, index: PlacesIndex, spi: PlacesIndex | None) -> pd.DataFrame:
    """A row for each month that has an index. SPEI's also names its PET, and has any `spi`."""
    scales = index.scales.values()
    every_value = _by_station(scale.values for scale in scales)
    known = np.isfinite(every_value)
    station, scale_number, year, month = np.nonzero(known)
    values = _rounded(every_value[known])
    has_no_category = _by_station(scale.has_no_category for scale in scales)[known]
    codes = np.where(has_no_category, 0, category(values)).astype(int)
    columns = {
        "station": ids[station],
        "year": index.first_year + year,
        "month": 1 + month,
        "scale": np.array(list(index.scales))[scale_number],
        index.method.index.name: values,
        "category": CATEGORY_WORDS[codes],
        "flag": FLAG_WORDS[_by_station(scale.flags for scale in scales)[known]],
    }
    if index.method.pet:
        columns["pet_method"] = index.method.pet.name
    if spi:
        columns["spi"] = _rounded(_by_station(scale.values for scale in spi.scales.values())[known])
    return pd.DataFrame(columns)


def pet_table(ids: Array, rain: Array, index: PlacesIndex) -> pd.DataFrame:
    """The monthly water balance in mm, for the months that have a PET."""
    series = index.series
    assert series.pet is not None and index.method.pet is not None
    station, month = np.nonzero(np.isfinite(series.pet.T))
    return pd.DataFrame(
        {
            "station": ids[station],
            "year": index.first_year + month // 12,
            "month": 1 + month % 12,
            "precipitation": rain[month, station],
            "pet": series.pet[month, station].round(4),
            "balance": series.monthly[month, station].round(4),
            "pet_method": index.method.pet.name,
        }
    )


def pet_attrs(method: PetMethod) -> dict[str, str]:
    return {"long_name": "Potential evapotranspiration", "units": "mm", "method": method.name}


def index_dataset(
    records: xr.Dataset, index: PlacesIndex, months: range, bound: float
) -> xr.Dataset:
    """By station and time, over the `months` of the record."""
    method = index.method
    coords = {name: values for name, values in records.coords.items() if "year" not in values.dims}
    dataset = xr.Dataset(coords=coords, attrs=method_attrs(method) | {"bound": bound})
    dims = ("station", "time")
    for scale, scored in index.scales.items():
        values = scored.values.reshape(dataset.sizes["time"], -1).T
        attrs = method.index.variable_attrs(scale)
        dataset[method.index.variable_name(scale)] = (dims, values, attrs)
    if method.pet and index.series.pet is not None:
        dataset["pet"] = (dims, index.series.pet.T, pet_attrs(method.pet))
    first = months.start - 12 * index.first_year
    return dataset.isel(time=slice(first, first + len(months)))


def fit_table(ids: Array, index: PlacesIndex) -> pd.DataFrame:
    """A row for each station, scale and calendar month."""
    method = index.method
    fits = [scale.fit for scale in index.scales.values()]

    def column(name: str) -> Array:
        by_scale = np.array([getattr(fit, name) for fit in fits])
        return by_scale.transpose(2, 0, 1).ravel()

    keys = [ids, np.array(method.scales, "i4"), np.arange(1, 13, dtype="i4")]
    rows = pd.MultiIndex.from_product(keys, names=["station", "scale", "month"])
    table = rows.to_frame(index=False)
    table["distribution"] = method.distribution
    for name, stored in method.index.fit_type.STORED.items():
        if name != "flags":
            table[name] = column(name).astype(bool if stored.dtype == "u1" else stored.dtype)
    if method.family == GAMMA:
        table["alpha"] = 4 / table["gamma"] ** 2
        table["beta"] = table["sigma"] ** 2 / table["mu"]
    table["flag"] = np.where(column("exists"), FLAG_WORDS[column("flags")], "no fit")
    if method.pet:
        table["pet_method"] = method.pet.name
    return table
