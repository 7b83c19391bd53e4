"""spi_fit.nc and spei_fit.nc: a fit as plain arrays by scale, calendar month and place."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
import xarray as xr

from lmap.core.feedback import some
from lmap.errors import LmapError
from lmap.products.indices.fitting import IndexFit, Stored
from lmap.products.indices.index import INDICES, Index
from lmap.products.indices.method import IndexMethod
from lmap.products.indices.netcdf import FileVariable, frame_variable
from lmap.products.indices.pet import PET_METHODS
from lmap.products.indices.pet_levels import LEVEL
from lmap.products.indices.series import Calibration
from lmap.products.indices.weather import asked_method
from lmap.rasters.reader.stores import damage_reported, open_dataset
from lmap.settings.base import flag
from lmap.settings.indices import IndexSettings, PetOptions, ZeroRule
from lmap.types import Array

FORMAT_VERSION = 1  # of both indices' files
MONTHS = frame_variable(
    ("month",), np.arange(1, 13, dtype="i4"), {"long_name": "Calendar month that ends a total"}
)
_FIT_AXES = ("scale", "month")
_PLACE_AXES = ("station", "lat", "lon", "y", "x")


def _format(index: Index) -> str:
    return f"lmap-{index.name}-fit"


def method_attrs(method: IndexMethod) -> dict[str, Any]:
    attrs: dict[str, Any] = {"distribution": method.distribution}
    if method.zeros:
        attrs["zeros"] = method.zeros
    if method.pet:
        attrs["pet"] = method.pet.name
    attrs["calibration"] = np.array(method.calibration, "i4")
    attrs["min_years"] = method.min_years
    return attrs


def fit_frame(method: IndexMethod, places: xr.Dataset) -> xr.Dataset:
    """The file's coordinates and attributes, without its variables."""
    scales = frame_variable(
        ("scale",), np.array(method.scales, "i4"), {"long_name": "Months summed"}
    )
    frame = places.assign_coords(scale=scales, month=MONTHS)
    return frame.assign_attrs(
        format=_format(method.index), format_version=FORMAT_VERSION, **method_attrs(method)
    )


def _of_pet(method: IndexMethod) -> dict[str, Stored]:
    return {**method.pet.STORED, **LEVEL} if method.pet else {}


def fit_variables(method: IndexMethod) -> dict[str, FileVariable]:
    of_fits = method.index.fit_type.STORED
    variables = {name: FileVariable(_FIT_AXES, stored) for name, stored in of_fits.items()}
    return variables | {name: FileVariable((), stored) for name, stored in _of_pet(method).items()}


def fit_arrays(method: IndexMethod, calibration: Calibration) -> dict[str, Array]:
    """The values of each of `fit_variables`, with the places along the last axis."""
    arrays = dict(calibration.pet_constants)
    for name in method.index.fit_type.STORED:
        arrays[name] = np.array([getattr(fit, name) for fit in calibration.fits.values()])
    return {
        name: arrays[name].astype(variable.stored.dtype)
        for name, variable in fit_variables(method).items()
    }


def stations_fit(ids: Array, method: IndexMethod, calibration: Calibration) -> xr.Dataset:
    fit = fit_frame(method, xr.Dataset(coords={"station": ids}))
    arrays = fit_arrays(method, calibration)
    for name, variable in fit_variables(method).items():
        fit[name] = ((*variable.leading, "station"), arrays[name], dict(variable.stored.attrs))
    return fit


def _damaged(name: str, problem: str) -> LmapError:
    return LmapError(f"{name} is damaged: {problem}. Restore it, or fit again without --fit.")


@dataclass(frozen=True, eq=False)
class SavedFit:
    """`data` holds only the scales of `method`."""

    name: str
    data: xr.Dataset
    method: IndexMethod

    @property
    def is_gridded(self) -> bool:
        return "station" not in self.data.dims

    def read(self, **places: Any) -> Calibration:
        """Of the places that are chosen along each of their dimensions, laid out in one row."""
        arrays = {}
        with damage_reported(self.name):
            part = self.data.isel(places)
            for name, variable in fit_variables(self.method).items():
                values = part[name].transpose(*variable.leading, *places).values
                arrays[name] = values.reshape(*values.shape[: len(variable.leading)], -1)
        fits = {scale: self._fit(arrays, at) for at, scale in enumerate(self.method.scales)}
        return Calibration(fits, {name: arrays[name] for name in _of_pet(self.method)})

    def _fit(self, arrays: dict[str, Array], scale_number: int) -> IndexFit:
        fit_type = self.method.index.fit_type
        values = {name: arrays[name][scale_number] for name in fit_type.STORED}
        flags = values.pop("flags", np.zeros(values["totals"].shape))
        if impossible := fit_type(flags=flags, **values).impossible_fields():
            raise _damaged(self.name, f"{impossible[0]} has impossible values")
        return fit_type(flags=np.nan_to_num(flags).astype("u1"), **values)


def _check_format(data: xr.Dataset, name: str, index: Index) -> None:
    written = str(data.attrs.get("format"))
    if written != _format(index):
        owners = [f", but of lmap {other.name}" for other in INDICES if written == _format(other)]
        raise LmapError(
            f"{name} is not a fit of lmap {index.name}{''.join(owners)}. Give the "
            f"{index.fit_file} of an earlier run."
        )
    version = data.attrs.get("format_version")
    if not isinstance(version, int | np.integer) or version < 1:
        raise _damaged(name, f"its format_version is {version!r}")
    if version > FORMAT_VERSION:
        raise LmapError(
            f"{name} has format version {version}, from a newer lmap; this one reads up to "
            f"version {FORMAT_VERSION}. Upgrade lmap."
        )


def _check_variables(data: xr.Dataset, name: str, method: IndexMethod) -> None:
    variables = fit_variables(method)
    if missing := [key for key in (*variables, "month") if key not in data.variables]:
        raise _damaged(name, f"it lacks {missing[0]}")
    places = set(data["totals"].dims) - set(_FIT_AXES)
    has_places = places in ({"station"}, {"lat", "lon"}, {"y", "x"})
    has_axes = all(
        set(data[key].dims) == {*places, *variable.leading} for key, variable in variables.items()
    )
    if not (has_places and has_axes and data["month"].values.tolist() == list(range(1, 13))):
        raise _damaged(name, "its variables do not run over scale, twelve months and place")


def _method(data: xr.Dataset, name: str, index: Index) -> IndexMethod:
    def choice(key: str, choices: Any) -> str:
        if str(data.attrs.get(key)) not in choices:
            raise _damaged(name, f"its {key} is {data.attrs.get(key)!r}")
        return str(data.attrs[key])

    distribution = choice("distribution", [family.name for family in index.families])
    pet = PET_METHODS[choice("pet", PET_METHODS)] if index.subtracts_pet else None
    zeros = None if index.subtracts_pet else choice("zeros", get_args(ZeroRule))
    if "scale" not in data.variables:
        raise _damaged(name, "it lacks scale")
    try:
        first, last = map(int, data.attrs["calibration"])
        scales = tuple(map(int, data["scale"].values))
        if min(scales) < 1:
            raise ValueError
        min_years = int(data.attrs["min_years"])
    except (KeyError, TypeError, ValueError):
        raise _damaged(name, "its scales, calibration or min_years are not whole numbers") from None
    return IndexMethod(scales, distribution, zeros, (first, last), min_years, index, pet)


def _refuse_changes(method: IndexMethod, name: str, settings: IndexSettings) -> None:
    for key in ("distribution", "zeros", "calibration", "min_years"):
        fitted = getattr(method, key)
        if key in settings.model_fields_set and getattr(settings, key) != fitted:
            shown = " ".join(map(str, fitted)) if isinstance(fitted, tuple) else fitted
            raise LmapError(
                f"{name} was fitted with {flag(key)} {shown}, which applying it cannot change. "
                f"Leave {flag(key)} out, or fit again without --fit."
            )
    asked = asked_method(settings) if isinstance(settings, PetOptions) else None
    if asked and method.pet and asked != method.pet:
        raise LmapError(
            f"{name} was fitted with {method.pet.title}, and cannot score {asked.title}: the two "
            "differ by more than a drought does. Use the same PET, or fit again without --fit."
        )


def _with_level(data: xr.Dataset) -> xr.Dataset:
    """The level of the PET is optional in the file. Without it, no place is compared."""
    if set(LEVEL) <= set(data.variables):
        return data
    places = {axis: data.sizes[axis] for axis in _PLACE_AXES if axis in data.sizes}
    none = xr.DataArray(np.zeros(tuple(places.values()), "i2"), dims=tuple(places))
    return data.assign(annual_pet=none * np.nan, pet_months=none)


def _checked(data: xr.Dataset, name: str, index: Index, settings: IndexSettings) -> SavedFit:
    _check_format(data, name, index)
    method = _method(data, name, index)
    if method.pet:
        data = _with_level(data)
    _check_variables(data, name, method)
    _refuse_changes(method, name, settings)
    scales = method.scales
    if "scales" in settings.model_fields_set:
        scales = tuple(sorted(settings.scales))
    if missing := [scale for scale in scales if scale not in method.scales]:
        raise LmapError(f"{name} has no scale {missing[0]}; it has {some(method.scales, 99)}.")
    chosen = data.isel(scale=[method.scales.index(scale) for scale in scales])
    return SavedFit(name, chosen, replace(method, scales=scales))


@contextmanager
def open_fit(index: Index, settings: IndexSettings, *, gridded: bool) -> Iterator[SavedFit | None]:
    """The fit that `settings` name, if any, checked against their other options."""
    source = settings.fit
    if source is None:
        yield None
        return
    if isinstance(source, xr.Dataset):
        name = "The fit"
        data = source.copy()
    elif not isinstance(source, str | os.PathLike):
        raise LmapError(f"The fit must be a file or a result's fit, not {type(source).__name__}.")
    elif not Path(source).is_file():
        raise LmapError(
            f"--fit {source} is not a file. Give the {index.fit_file} of an earlier run."
        )
    else:
        name = os.fspath(source)
        data = open_dataset(Path(source))
    with data:
        saved = _checked(data, name, index, settings)
        if saved.is_gridded and not gridded:
            raise LmapError(f"{name} is of a cube, and cannot score stations.")
        if gridded and not saved.is_gridded:
            raise LmapError(f"{name} is of stations, and cannot score a cube.")
        yield saved
