"""A grid in the terms of the CF conventions."""

from typing import Any

import pyproj

from lmap import __version__
from lmap.grids.grid import Grid
from lmap.lmoments.special import Array

ABOUT = {"Conventions": "CF-1.10", "source": f"lmap {__version__}"}


def cf_axes(grid: Grid) -> list[tuple[Array, dict[str, Any]]]:
    """The cell centres and attributes of y, then x, of a grid that is not rotated."""
    about = {axis.get("axis"): axis for axis in pyproj.CRS(grid.crs_text).cs_to_cf()}
    return [
        (values, about.get(axis, {})) for values, axis in zip(grid.centres(), "YX", strict=True)
    ]


def cf_mapping(grid: Grid) -> dict[str, Any]:
    """The attributes of a grid mapping variable."""
    return pyproj.CRS(grid.crs_text).to_cf()
