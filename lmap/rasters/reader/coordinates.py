"""The grid and CRS that an array's coordinates and attributes describe."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from rasterio.crs import CRS
from rasterio.errors import CRSError
from rasterio.transform import Affine

from lmap.core.feedback import warn
from lmap.errors import LmapError
from lmap.rasters.grid import Grid

_UNEVEN = 0.05  # of a cell; Gaussian latitudes stray less than this
_ANY_SIZE = 1 << 31
_RADIUS_M = 6371229.0
_METRES_A_DEGREE = _RADIUS_M * np.pi / 180


def _mapping(array: xr.DataArray, dataset: xr.Dataset) -> dict[str, Any]:
    name = str((array.encoding | array.attrs).get("grid_mapping", "spatial_ref"))
    return dataset[name].attrs if name in dataset.variables else {}


def _rotated_pole(mapping: dict[str, Any], x: xr.DataArray, name: str) -> CRS:
    """As a projection, whose metres are the rotated degrees times `_METRES_A_DEGREE`.

    So nothing takes them for longitudes and latitudes. It is centred on the grid, which may lie
    across the rotated antimeridian.
    """
    try:
        pole_lat = float(mapping["grid_north_pole_latitude"])
        pole_lon = float(mapping["grid_north_pole_longitude"])
    except (KeyError, ValueError, TypeError):
        raise LmapError(
            f"{name} is on a rotated-pole grid, but has no grid mapping that gives the pole. "
            "Download it again with its rotated_pole variable, or regrid it with cdo remapcon."
        ) from None
    centre = float(round(float(x[0] + x[-1]) / 2))
    turn = float(mapping.get("north_pole_grid_longitude", 0)) - centre
    return CRS.from_proj4(
        f"+proj=ob_tran +o_proj=eqc +o_lat_p={pole_lat} +o_lon_p={turn} +lon_0={pole_lon + 180} "
        f"+x_0={centre * _METRES_A_DEGREE} +R={_RADIUS_M} +units=m"
    )


def has_rotated_pole(crs: CRS | None) -> bool:
    return crs is not None and "ob_tran o_proj=eqc" in crs.to_wkt().replace("+", "")


def refuse_rotated_pole(crs: CRS | None, name: str) -> None:
    if has_rotated_pole(crs):
        raise LmapError(
            f"{name} is on a rotated-pole grid. Regrid it first, for instance with cdo remapcon."
        )


def crs_of(array: xr.DataArray, dataset: xr.Dataset, x: xr.DataArray, name: str) -> CRS | None:
    attrs = _mapping(array, dataset)
    label = f"{x.name} {x.attrs.get('standard_name', '')} {x.attrs.get('units', '')}".lower()
    is_true_longitude = re.search(r"\blongitude|degrees?_e", label)
    is_rotated = "rotated" in str(attrs.get("grid_mapping_name")) and not is_true_longitude
    if is_rotated or re.search(r"rlon|grid_lon", label):
        return _rotated_pole(attrs, x, name)
    in_degrees = re.search(r"lon|degree", label)
    if attrs:
        import pyproj

        try:
            crs = CRS.from_wkt(pyproj.CRS.from_cf(attrs).to_wkt())
            # With longitudes for x, a projection only says where the data came from.
            if not in_degrees or (crs.is_geographic and {"crs_wkt", "spatial_ref"} & set(attrs)):
                return crs
        except (pyproj.exceptions.CRSError, KeyError):
            pass
    if in_degrees:
        return CRS.from_epsg(4326)
    if isinstance(text := array.attrs.get("crs", dataset.attrs.get("crs")), str):
        with suppress(CRSError):
            return CRS.from_user_input(text)
    return None


def _shortest(value: float, tolerance: float) -> float:
    """The number with the fewest decimals that rounding could have turned into `value`."""
    rounded = (round(value, digits) for digits in range(12))
    return next((short for short in rounded if abs(short - value) <= tolerance), value)


def _spacing(axis: xr.DataArray, name: str, *, wraps: bool) -> tuple[float, float | None]:
    """The first cell's centre, and the step if there is a second."""
    values = axis.values.astype(float)
    if not (np.abs(values) < 1e10).all():
        raise LmapError(f"{name}: {axis.name} has a missing or absurd value. Correct it first.")
    precision = 1.2e-7 if (values == values.astype("f4")).all() else 1e-13
    values = np.unwrap(values, period=360) if wraps else values
    if str(axis.attrs.get("units", "")).lower().startswith(("km", "kilomet")):
        values = values * 1000
    noise = float(np.abs(values).max()) * precision
    if len(values) == 1:
        return _shortest(float(values[0]), noise), None
    step = float(values[-1] - values[0]) / (len(values) - 1)
    even = values[0] + step * np.arange(len(values))
    if not np.abs(values - even).max() < _UNEVEN * abs(step):
        raise LmapError(
            f"{name}: {axis.name} is not evenly spaced (steps of {np.diff(values).min():g} to "
            f"{np.diff(values).max():g}). Sort or regrid it first, as with cdo remapcon."
        )
    noise = min(noise, abs(step) / 1000)
    return _shortest(float(values[0]), noise), _shortest(step, 2 * noise / (len(values) - 1))


def _bounded_width(axis: xr.DataArray, dataset: xr.Dataset) -> float | None:
    """The width of the axis's widest cell, if it has bounds."""
    bounds = dataset.get(str((axis.encoding | axis.attrs).get("bounds", "")))
    if bounds is None or bounds.shape[-1:] != (2,) or bounds.dtype.kind not in "iuf":
        return None
    width = float(np.abs(np.diff(bounds.values.astype(float), axis=-1)).max())
    if str(axis.attrs.get("units", "")).lower().startswith(("km", "kilomet")):
        width *= 1000
    return width if 0 < width < np.inf else None


def _cell_size(axis: xr.DataArray, step: float | None, dataset: xr.Dataset, name: str) -> float:
    """From the step between centres or, for a single cell, from its bounds. 0 if it has none."""
    width = _bounded_width(axis, dataset)
    if step and width and abs(step) > 1.9 * width:
        warn(
            f"{name}: the cells along {axis.name} are {width:g} wide but {abs(step):g} apart, so "
            "each stands for much more than itself. Give the grid without thinning it."
        )
    return abs(step or width or 0)


def regular(
    array: xr.DataArray, crs: CRS | None, dataset: xr.Dataset, name: str
) -> tuple[Grid, xr.DataArray]:
    """The grid of a (time, y, x) array, and the array turned north up and west left."""
    _, y, x = array.dims
    in_degrees = bool(crs and crs.is_geographic)
    for dimension, sign in ((y, -1), (x, 1)):
        step = _spacing(array[dimension], name, wraps=in_degrees and dimension == x)[1]
        if step and step * sign < 0:
            array = array.isel({dimension: slice(None, None, -1)})
    west, x_step = _spacing(array[x], name, wraps=in_degrees)
    north, y_step = _spacing(array[y], name, wraps=False)
    if in_degrees and west > 180:
        west -= 360
    scale = _METRES_A_DEGREE if has_rotated_pole(crs) else 1
    wide = scale * _cell_size(array[x], x_step, dataset, name)
    high = scale * _cell_size(array[y], y_step, dataset, name)
    wide = wide or high or (0.01 if in_degrees else 1000)
    high = high or wide
    left = round(scale * west - wide / 2, 11)
    top = round(scale * north + high / 2, 11)
    return Grid(crs, Affine(wide, 0, left, 0, -high, top), array.sizes[x], array.sizes[y]), array


def placed(array: xr.DataArray, dataset: xr.Dataset, name: str) -> tuple[Grid, xr.DataArray]:
    """The grid is that of the coordinates. A stored transform serves where it agrees with them,
    being more exact, and where there are none."""
    stored = _mapping(array, dataset).get("GeoTransform")
    y, x = array.dims[-2:]
    crs = crs_of(array, dataset, array[x], name)
    refuse_rotated_pole(crs, name)
    t = Affine.from_gdal(*map(float, stored.split())) if stored else None
    if t and (t.b or t.d or x not in array.coords or y not in array.coords):
        return Grid(crs, t, array.sizes[x], array.sizes[y]), array
    if x not in array.coords or y not in array.coords:
        raise LmapError(f"{name} is not georeferenced: {x} and {y} have no coordinates.")
    # Only the coordinates are turned here, so that the values stay lazy.
    axes = xr.DataArray(
        np.broadcast_to(0, (1, *array.shape[-2:])),
        {y: array[y].variable, x: array[x].variable},
        ("", y, x),
    )
    grid, axes = regular(axes, crs, dataset, name)
    array = array.isel(
        {d: slice(None, None, -1) for d in (y, x) if axes[d][0].item() != array[d][0].item()}
    )
    of_axes = grid.transform
    west = of_axes.c + of_axes.a / 2
    north = of_axes.f + of_axes.e / 2
    if crs and crs.is_geographic:
        west += 360 * round((float(array[x][0]) - west) / 360)
    wide = abs(t.a) if t and grid.width == 1 else of_axes.a
    high = -abs(t.e) if t and grid.height == 1 else of_axes.e
    grid = replace(grid, transform=Affine(wide, 0, west - wide / 2, 0, high, north - high / 2))
    if t and (block := Grid(crs, t, _ANY_SIZE, _ANY_SIZE).block_of(grid)) is not None:
        grid = replace(grid, transform=t).part(block)
    return grid, array
