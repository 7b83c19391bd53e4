"""A grid of cells on the Earth."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor
from typing import Any

import numpy as np
from rasterio.crs import CRS
from rasterio.errors import CRSError
from rasterio.transform import Affine
from rasterio.warp import transform_bounds
from rasterio.windows import Window as Block

from lmap.core.geodesy import LON_LAT, eastward, geocentric, near_longitude, reproject
from lmap.errors import LmapError
from lmap.types import Array

Box = tuple[float, float, float, float]
_SNAP = 1e-6  # of a cell: less than this is rounding, not a shift


def parse_crs(text: Any, name: str = "--crs") -> CRS:
    import rasterio

    try:
        with rasterio.Env():  # keeps PROJ's own complaint off the terminal
            crs = CRS.from_user_input(int(text) if str(text).isdigit() else text)
    except (CRSError, ValueError):
        crs = None
    if not is_earthly(crs):
        raise LmapError(f"{name} cannot be {text}: give a known CRS, such as EPSG:4326.")
    return crs


def is_earthly(crs: CRS | None) -> bool:
    """False for no CRS, and for the local one that GDAL gives an unreferenced IDRISI file."""
    return crs is not None and bool(crs.is_geographic or crs.is_projected)


@dataclass(frozen=True)
class Grid:
    crs: CRS
    transform: Affine
    width: int
    height: int

    @cached_property
    def crs_text(self) -> str:
        return LON_LAT if self.crs == CRS.from_epsg(4326) else str(self.crs.to_wkt())

    def coordinates(self, row: Any, column: Any) -> tuple[Array, Array]:
        """x and y at fractional rows and columns; a cell's centre is at +0.5."""
        t = self.transform
        return t.a * column + t.b * row + t.c, t.d * column + t.e * row + t.f

    @property
    def is_rotated(self) -> bool:
        return bool(self.transform.b or self.transform.d)

    def centres(self) -> tuple[Array, Array]:
        """y of each row and x of each column, if the grid is not rotated."""
        y = self.coordinates(np.arange(self.height) + 0.5, 0.5)[1]
        return y, self.coordinates(0.5, np.arange(self.width) + 0.5)[0]

    @property
    def bounds(self) -> Box:
        x, y = self.coordinates(
            np.array([0, 0, 1, 1]) * self.height, np.array([0, 1] * 2) * self.width
        )
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    def lon_lat_bounds(self) -> Box:
        return tuple(transform_bounds(self.crs, LON_LAT, *self.bounds))

    def position(self, x: Array, y: Array, crs: str) -> tuple[Array, Array]:
        """Fractional row and column of places, whichever way their longitudes are numbered."""
        x, y = reproject(x, y, crs, self.crs_text)
        if self.crs.is_geographic:
            x = near_longitude(x, (self.bounds[0] + self.bounds[2]) / 2)
        t = ~self.transform
        return t.d * x + t.e * y + t.f, t.a * x + t.b * y + t.c

    def part(self, block: Block) -> "Grid":
        t = self.transform
        x, y = self.coordinates(block.row_off, block.col_off)
        return Grid(self.crs, Affine(t.a, t.b, x, t.d, t.e, y), block.width, block.height)

    def block_of(self, other: "Grid") -> Block | None:
        """Where `other` lies in this grid, if its cells are some of these very cells."""
        if other.crs != self.crs:
            return None
        rows, columns = np.array([0, other.height, 0]), np.array([0, 0, other.width])
        x, y = other.coordinates(rows, columns)
        t = ~self.transform
        shift = np.array([t.d * x + t.e * y + t.f - rows, t.a * x + t.b * y + t.c - columns])
        row, column = np.round(shift[:, 0]).astype(int).tolist()
        aligned = np.abs(shift - [[row], [column]]).max() < 1e-3
        inside = 0 <= row <= self.height - other.height and 0 <= column <= self.width - other.width
        return Block(column, row, other.width, other.height) if aligned and inside else None

    def crop(self, box: Box) -> "Grid | None":
        """The cells that touch a box in degrees, or None if there are none."""
        west, south, east, north = box_in(self.crs, box)
        low, high = 0, self.width
        if self.crs.is_geographic:
            own_west, _, own_east, _ = self.bounds
            middle = np.asarray((west + east) / 2)
            turn = float(near_longitude(middle, (own_west + own_east) / 2) - middle)
            west, east = west + turn, east + turn
            if own_east - own_west > 359.99 and east - west < 359:
                low, high = -self.width, 2 * self.width  # the box may run over the seam
        t = ~self.transform
        x, y = np.array([west, west, east, east]), np.array([south, north] * 2)
        rows, columns = t.d * x + t.e * y + t.f, t.a * x + t.b * y + t.c
        if not np.isfinite([rows, columns]).all():
            return None
        top, bottom = max(floor(rows.min() + _SNAP), 0), min(ceil(rows.max() - _SNAP), self.height)
        left, right = max(floor(columns.min() + _SNAP), low), min(ceil(columns.max() - _SNAP), high)
        if bottom <= top or right <= left:
            return None
        return self.part(Block(left, top, right - left, bottom - top))

    def blocks(self, rows: int, columns: int) -> Iterator[Block]:
        for top in range(0, self.height, rows):
            for left in range(0, self.width, columns):
                yield Block(
                    left, top, min(columns, self.width - left), min(rows, self.height - top)
                )


def cell_radius_km(grid: Grid) -> float:
    """From the centre of the grid's largest cell to its corners."""
    row, column = np.meshgrid(*(np.linspace(0, n - 1, 9) for n in (grid.height, grid.width)))
    centre, *corners = (
        geocentric(
            *reproject(*grid.coordinates(row + down, column + right), grid.crs_text, LON_LAT)
        )
        for down, right in ((0.5, 0.5), (0, 0), (0, 1), (1, 0), (1, 1))
    )
    return float(np.nan_to_num(np.linalg.norm(np.array(corners) - centre, axis=-1)).max())


def box_in(crs: CRS, box: Box) -> Box:
    """The bounds in `crs` of a box in degrees."""
    if crs.is_geographic:
        return eastward(box)
    west, south, east, north = eastward(box)
    lon, lat = np.meshgrid(np.linspace(west, east, 101), np.linspace(south, north, 101))
    x, y = reproject(lon, lat, LON_LAT, crs.to_wkt())
    if np.isnan(x).all():
        raise LmapError(f"The area {box} lies outside what the grid's CRS can show.")
    return float(np.nanmin(x)), float(np.nanmin(y)), float(np.nanmax(x)), float(np.nanmax(y))
