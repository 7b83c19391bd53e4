"""Each zone's series of areal totals, from gauges or from a cube."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np
import shapely
from rasterio.windows import Window as Block
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from lmap.core.feedback import count
from lmap.core.geodesy import LON_LAT, geocentric, reproject
from lmap.core.windows import Window
from lmap.mapping.areas import densified
from lmap.mapping.zonal_statistics import Source, overlaps
from lmap.mapping.zones import Zone
from lmap.products.basins.block_kriging import ArealSeries, Field, Sites, areal_series, gauge_ratios
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.domain import Domain
from lmap.rasters.grid import Grid
from lmap.regionalisation.cell_pooling import cell_totals
from lmap.regionalisation.stations import Stations
from lmap.types import Array

NEAR_KM = 20
LEAST_GAUGES = 3
_SITES = 150
_FEWEST_USED, _MOST_USED = 30, 300
_ENOUGH_CELLS = 0.9


class NoSeries(Exception):
    """Why a zone gets no numbers of its own."""


@dataclass(frozen=True, eq=False)
class Patches:
    """A zone's mapped part in squares of cells. Each has the centre of its most central cell.

    `rain` is the normal volume that falls on each, in km² times mm.
    """

    lon: Array
    lat: Array
    km2: Array
    rain: Array

    @property
    def positions(self) -> Array:
        return geocentric(self.lon, self.lat)


@dataclass(frozen=True, eq=False)
class ZoneSeries:
    """`ratios` (patches, years) are each patch's totals over its normal, as far as is known."""

    first_year: int
    series: ArealSeries
    field: Field
    ratios: Array
    gauges: float = np.nan


def _merged(pieces: Array) -> Array:
    """Rows are square, distance from its middle, row, column, km² and rain; one column a square."""
    pieces = pieces[:, np.lexsort(pieces[1::-1])]
    starts = np.flatnonzero(np.diff(pieces[0], prepend=-1))
    return np.vstack([pieces[:4, starts], np.add.reduceat(pieces[4:], starts, axis=1)])


def patches_of(zones: Sequence[Zone], grid: Grid, source: Source) -> dict[int, Patches]:
    """By their place in `zones`, for those that have mapped cells."""
    found = defaultdict(list)
    for block, weights in overlaps(zones, grid):
        values = source(block)
        name = next((name for name in values if name.startswith("deficit")), None)
        for at, (cells, km2) in weights.items() if name else ():
            if not (known := np.isfinite(values[str(name)][cells])).any():
                continue
            cells, km2, side = cells[known], km2[known], ceil(sqrt(zones[at].shape.area / _SITES))
            row, column = np.divmod(cells, block.width) + np.array(
                [[block.row_off], [block.col_off]]
            )
            square = row // side * grid.width + column // side
            off = np.hypot(row % side - (side - 1) / 2, column % side - (side - 1) / 2)
            rain = km2 * values["mean"][cells]
            found[at].append(_merged(np.array([square, off, row, column, km2, rain])))
    patches = {}
    for at, pieces in found.items():
        _, _, row, column, km2, rain = _merged(np.hstack(pieces))
        lon, lat = reproject(*grid.coordinates(row + 0.5, column + 0.5), grid.crs_text, LON_LAT)
        patches[at] = Patches(lon, lat, km2, rain)
    return patches


def _km_from(zone: Zone, grid: Grid, stations: Stations) -> Array:
    column, row = shapely.get_coordinates(densified(zone.shape)).T
    edge = geocentric(*reproject(*grid.coordinates(row, column), grid.crs_text, LON_LAT))
    row, column = grid.position(stations.lon, stations.lat, LON_LAT)
    inside = shapely.contains_xy(zone.shape, column, row)
    return np.where(inside, 0, KDTree(edge).query(stations.positions)[0])


def from_gauges(
    zone: Zone,
    grid: Grid,
    patches: Patches,
    stations: Stations,
    spread: Callable[[Array, Array, Array, Array], Array],
    at_patches: Array,
) -> ZoneSeries:
    """`spread` gives how much totals vary from longitudes, latitudes, means and annual means."""
    km = _km_from(zone, grid, stations) if len(stations) else np.zeros(0)
    if (near := int((km <= NEAR_KM).sum())) < LEAST_GAUGES:
        raise NoSeries(
            f"too few gauges: {count(near, 'gauge')} in it or within {NEAR_KM} km, of the "
            f"{LEAST_GAUGES} needed"
        )
    # Those around it help at its edges, and to tell how correlation falls with distance.
    chosen = np.lexsort((-stations.years, km))[: int(np.clip(near, _FEWEST_USED, _MOST_USED))]
    used = stations.take(chosen)
    gauges = Sites(used.positions, spread(used.lon, used.lat, used.mean, used.annual_mean))
    ratios, area = gauge_ratios(used.totals), Sites(patches.positions, at_patches)
    series = areal_series(area, patches.rain, gauges, ratios, km[chosen] <= NEAR_KM)
    apart = cdist(area.positions, used.positions)
    nearest = [np.where(np.isfinite(year), apart, np.inf).argmin(axis=1) for year in ratios.T]
    local = np.take_along_axis(ratios, np.array(nearest).T, axis=0)
    field = Field.of_gauges(area.positions, used.positions, ratios)
    return ZoneSeries(stations.first_year, series, field, local, near)


def _normals(totals: Array) -> Array:
    return np.asarray(np.nansum(totals, axis=1) / np.maximum(np.isfinite(totals).sum(axis=1), 1))


def cube_ratios(
    zones: Sequence[Zone], cube: Cube, domain: Domain, window: Window, min_years: int
) -> Array:
    """(zones, years) totals over normal, from every cell by its exact area in the zone.

    A year counts if the cells that have it get nine tenths of the zone's normal rain.
    """
    fallen, normal = np.zeros((2, len(zones), cube.values.shape[0] // 12))
    whole = np.zeros((len(zones), 1))
    for block, weights in overlaps(zones, cube.grid, (cube.side, cube.side)):
        totals = cell_totals(cube, block, window, min_years)
        means, inside = _normals(totals), cube.inside(block).ravel()
        if domain.mean and domain.grid.block_of(part := cube.grid.part(block)):
            inside &= np.isfinite(domain.mean.read_on(part)).ravel()
        for at, (cells, km2) in weights.items():
            km2 = km2 * inside[cells]
            fallen[at] += km2 @ np.nan_to_num(totals[cells])
            normal[at] += (km2 * means[cells]) @ np.isfinite(totals[cells])
            whole[at] += km2 @ means[cells]
    return np.asarray(fallen / np.where(normal > _ENOUGH_CELLS * whole, normal, np.nan))


def from_cube(ratio: Array, patches: Patches, cube: Cube, window: Window, least: int) -> ZoneSeries:
    """`ratio` is the zone's row of `cube_ratios`."""
    if not np.nansum(ratio) > 0:
        raise NoSeries("its cells have no complete, rainy totals")
    rows, columns = np.floor(cube.grid.position(patches.lon, patches.lat, LON_LAT)).astype(int)
    is_on_grid = (
        (rows >= 0) & (rows < cube.grid.height) & (columns >= 0) & (columns < cube.grid.width)
    )
    cells = zip(
        rows.clip(0, cube.grid.height - 1), columns.clip(0, cube.grid.width - 1), strict=True
    )
    totals = np.vstack([cell_totals(cube, Block(c, r, 1, 1), window, least) for r, c in cells])
    normals = _normals(totals)[:, None]
    covered = patches.rain @ (is_on_grid & np.isfinite(totals).any(axis=1)) / patches.rain.sum()
    if covered < _ENOUGH_CELLS:
        raise NoSeries(f"the cube covers only {covered:.0%} of its normal rain")
    series = ArealSeries(
        ratio / np.nanmean(ratio), np.full(len(ratio), np.nan), np.ones(len(ratio))
    )
    local = totals / np.where(normals > 0, normals, np.nan)
    return ZoneSeries(cube.months[0] // 12, series, Field.of_cells(totals), local)
