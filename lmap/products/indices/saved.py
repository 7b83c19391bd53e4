"""spi_fit.nc: a fit as plain arrays by scale, calendar month and place."""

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
from lmap.products.indices.fitting import FIT_FIELDS, IndexFit
from lmap.products.indices.method import IndexMethod
from lmap.rasters.reader.stores import damage_reported, open_dataset
from lmap.settings.base import flag
from lmap.settings.indices import SpiFamily, SpiSettings, ZeroRule
from lmap.types import Array

FIT_FILE = "spi_fit.nc"
FORMAT, FORMAT_VERSION = "lmap-spi-fit", 1
FLAG_ATTRS = {"flag_masks": np.array([1, 2], "u1"), "flag_meanings": "mostly_dry few_rainy_totals"}
FIT_VARIABLES: dict[str, tuple[str, dict[str, Any]]] = {
    "totals": ("i2", {"long_name": "Totals fitted"}),
    "zero_share": ("f8", {"long_name": "Share of rainless totals"}),
    "zeros_apart": ("u1", {"long_name": "1 if the parameters are of the rainy totals only"}),
    "no_rain": ("f8", {"long_name": "Probability at which a total of zero is scored"}),
    "floor": ("f8", {"long_name": "Probability of the zeros set apart and totals below the bound"}),
    "mu": ("f8", {"long_name": "Mean", "units": "mm"}),
    "sigma": ("f8", {"long_name": "Standard deviation", "units": "mm"}),
    "gamma": ("f8", {"long_name": "Skewness"}),
    "flags": ("u1", {"long_name": "Reasons for doubt, summed", **FLAG_ATTRS}),
}
MONTHS = ("month", np.arange(1, 13, dtype="i4"), {"long_name": "Calendar month that ends a total"})


def method_attrs(method: IndexMethod) -> dict[str, Any]:
    return {
        "distribution": method.distribution,
        "zeros": method.zeros,
        "calibration": np.array(method.calibration, "i4"),
        "min_years": method.min_years,
    }


def fit_frame(method: IndexMethod, places: xr.Dataset) -> xr.Dataset:
    """The file's coordinates and attributes, without its variables."""
    scales = ("scale", np.array(method.scales, "i4"), {"long_name": "Months summed"})
    frame = places.assign_coords(scale=scales, month=MONTHS)
    return frame.assign_attrs(format=FORMAT, format_version=FORMAT_VERSION, **method_attrs(method))


@dataclass(frozen=True, eq=False)
class SavedFit:
    """`data` holds only the scales of `method`."""

    name: str
    data: xr.Dataset
    method: IndexMethod

    @property
    def is_gridded(self) -> bool:
        return "station" not in self.data.dims

    def read(self, **places: Any) -> list[IndexFit]:
        """A fit of (month, places) for each scale."""
        with damage_reported(self.name):
            part = self.data.isel(places).transpose("scale", "month", *places)
            values = {
                name: part[name].values.reshape(len(self.method.scales), 12, -1)
                for name in FIT_FIELDS
            }
        self._check(values)
        values["flags"] = np.nan_to_num(values["flags"]).astype("u1")
        return [IndexFit(*arrays) for arrays in zip(*values.values(), strict=True)]

    def _check(self, values: dict[str, Array]) -> None:
        fitted = np.isfinite(values["no_rain"])
        shaped = fitted & (values["floor"] != 1)
        sound = {
            **{
                n: (abs(values[n] - 0.5) <= 0.5)[fitted] for n in ("no_rain", "floor", "zero_share")
            },
            **{n: np.isfinite(values[n][shaped]) for n in ("mu", "gamma")},
            "sigma": (values["sigma"] > 0)[shaped],
            "flags": np.isin(values["flags"][fitted], range(4)),
        }
        if wrong := [name for name, good in sound.items() if not good.all()]:
            raise _damaged(self.name, f"{wrong[0]} has impossible values")


def _damaged(name: str, problem: str) -> LmapError:
    return LmapError(f"{name} is damaged: {problem}. Restore it, or run lmap spi again.")


def _method(data: xr.Dataset, name: str) -> IndexMethod:
    attrs = data.attrs
    if str(attrs.get("format")) != FORMAT:
        raise LmapError(f"{name} is not a fit of lmap spi. Give the {FIT_FILE} of an earlier run.")
    version = attrs.get("format_version")
    if not isinstance(version, int | np.integer) or version < 1:
        raise _damaged(name, f"its format_version is {version!r}")
    if version > FORMAT_VERSION:
        raise LmapError(
            f"{name} has format version {version}, from a newer lmap; this one reads up to "
            f"version {FORMAT_VERSION}. Upgrade lmap."
        )
    if missing := [key for key in (*FIT_FIELDS, "scale", "month") if key not in data.variables]:
        raise _damaged(name, f"it lacks {missing[0]}")
    places = set(data["mu"].dims) - {"scale", "month"}
    if (
        places not in ({"station"}, {"lat", "lon"}, {"y", "x"})
        or any(set(data[key].dims) != places | {"scale", "month"} for key in FIT_FIELDS)
        or data["month"].values.tolist() != list(range(1, 13))
    ):
        raise _damaged(name, "its variables do not run over scale, twelve months and place")
    for key, choices in (("distribution", SpiFamily), ("zeros", ZeroRule)):
        if str(attrs.get(key)) not in get_args(choices):
            raise _damaged(name, f"its {key} is {attrs.get(key)!r}")
    try:
        first, last = map(int, attrs["calibration"])
        scales = tuple(map(int, data["scale"].values))
        if min(scales) < 1:
            raise ValueError
        years = int(attrs["min_years"])
    except (KeyError, TypeError, ValueError):
        raise _damaged(name, "its scales, calibration or min_years are not whole numbers") from None
    return IndexMethod(scales, attrs["distribution"], attrs["zeros"], (first, last), years)


def _agreed(data: xr.Dataset, name: str, settings: SpiSettings) -> SavedFit:
    method, given = _method(data, name), settings.model_fields_set
    for key in ("distribution", "zeros", "calibration", "min_years"):
        if key in given and getattr(settings, key) != (own := getattr(method, key)):
            shown = " ".join(map(str, own)) if isinstance(own, tuple) else own
            raise LmapError(
                f"{name} was fitted with {flag(key)} {shown}, which applying it cannot change. "
                f"Leave {flag(key)} out, or fit again without --fit."
            )
    scales = tuple(sorted(settings.scales)) if "scales" in given else method.scales
    if missing := [scale for scale in scales if scale not in method.scales]:
        raise LmapError(f"{name} has no scale {missing[0]}; it has {some(method.scales, 99)}.")
    chosen = data.isel(scale=[method.scales.index(scale) for scale in scales])
    return SavedFit(name, chosen, replace(method, scales=scales))


@contextmanager
def open_fit(settings: SpiSettings, *, gridded: bool) -> Iterator[SavedFit | None]:
    """The fit that `settings` name, if any, checked against their other options."""
    source = settings.fit
    if source is None:
        yield None
        return
    if isinstance(source, xr.Dataset):
        name, data = "The fit", source.copy()
    elif not isinstance(source, str | os.PathLike):
        raise LmapError(f"The fit must be a file or a result's fit, not {type(source).__name__}.")
    elif not Path(source).is_file():
        raise LmapError(f"--fit {source} is not a file. Give the {FIT_FILE} of an earlier run.")
    else:
        name, data = os.fspath(source), open_dataset(Path(source))
    with data:
        saved = _agreed(data, name, settings)
        if saved.is_gridded != gridded:
            kinds = ("stations", "a cube")
            raise LmapError(
                f"{name} is of {kinds[not gridded]}, and cannot score {kinds[gridded]}."
            )
        yield saved
