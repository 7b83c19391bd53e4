"""Each zone's series of areal totals, from gauges or from a cube."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from rasterio.windows import Window as Block
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from lmap.core.feedback import count
from lmap.core.geodesy import LON_LAT, geocentric, reproject
from lmap.core.windows import Window
from lmap.mapping.areas import densified
from lmap.mapping.zonal_statistics import overlaps
from lmap.mapping.zones import Zone
from lmap.products.basins.block_kriging import ArealSeries, Sites, areal_series, gauge_ratios
from lmap.products.basins.drought_area import Copula
from lmap.products.basins.patches import Patches
from lmap.products.basins.reasons import NoSeries, Reason
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.domain import Domain
from lmap.rasters.grid import Grid
from lmap.regionalisation.cell_pooling import cell_totals
from lmap.regionalisation.stations import Stations
from lmap.surfaces.base import Points
from lmap.types import Array

NEAR_KM = 20
LEAST_GAUGES = 3
_FEWEST_USED = 30
_MOST_USED = 300
_ENOUGH_RAIN = 0.9  # of a zone's normal, in the cells of a cube that have a total


@dataclass(frozen=True, eq=False)
class ZoneSeries:
    """`local_ratios` (patches, years) are each patch's totals over its normal, as far as is known.

    `gauges` counts those in the zone or near it.
    """

    first_year: int
    areal: ArealSeries
    copula: Copula
    local_ratios: Array
    gauges: float = np.nan


def _km_from(zone: Zone, grid: Grid, stations: Stations) -> Array:
    if not len(stations):
        return np.zeros(0)
    column, row = shapely.get_coordinates(densified(zone.shape)).T
    x, y = grid.coordinates(row, column)
    edge = geocentric(*reproject(x, y, grid.crs_text, LON_LAT))
    to_edge, _ = KDTree(edge).query(stations.positions)
    row, column = grid.position(stations.lon, stations.lat, LON_LAT)
    return np.where(shapely.contains_xy(zone.shape, column, row), 0, to_edge)


def _at_nearest_gauge(ratios: Array, distances: Array) -> Array:
    """(patches, years), from (gauges, years) ratios and (patches, gauges) distances."""
    years = []
    for of_year in ratios.T:
        nearest = np.where(np.isfinite(of_year), distances, np.inf).argmin(axis=1)
        years.append(of_year[nearest])
    return np.column_stack(years)


def from_gauges(
    zone: Zone,
    grid: Grid,
    patches: Patches,
    points: Points,
    stations: Stations,
    spread: Callable[[Points], Array],
) -> ZoneSeries:
    """`points` are the patches with their means. `spread` gives how much totals vary at places."""
    km = _km_from(zone, grid, stations)
    near = int((km <= NEAR_KM).sum())
    if near < LEAST_GAUGES:
        raise NoSeries(
            Reason.FEW_GAUGES,
            f"too few gauges: {count(near, 'gauge')} in it or within {NEAR_KM} km, of the "
            f"{LEAST_GAUGES} needed",
        )
    # Those around it help at its edges, and to tell how correlation falls with distance.
    nearest_first = np.lexsort((-stations.years, km))
    chosen = nearest_first[: int(np.clip(near, _FEWEST_USED, _MOST_USED))]
    used = stations.take(chosen)
    at_gauges = Points.at(used.lon, used.lat, used.mean, annual_mean=used.annual_mean)
    gauges = Sites(used.positions, spread(at_gauges))
    area = Sites(patches.positions, spread(points))
    ratios = gauge_ratios(used.totals)
    return ZoneSeries(
        stations.first_year,
        areal_series(area, patches.rain, gauges, ratios, km[chosen] <= NEAR_KM),
        Copula.of_gauges(area.positions, gauges.positions, ratios),
        _at_nearest_gauge(ratios, cdist(area.positions, gauges.positions)),
        gauges=near,
    )


def _normals(totals: Array) -> Array:
    """Of (cells, years) totals; 0 for a cell that has none."""
    years = np.isfinite(totals).sum(axis=1)
    return np.asarray(np.nansum(totals, axis=1) / np.maximum(years, 1))


def cube_ratios(
    zones: Sequence[Zone], cube: Cube, domain: Domain, window: Window, min_years: int
) -> Array:
    """(zones, years) totals over normal, from every cell by its exact area in the zone.

    A year counts if the cells that have it get nine tenths of the zone's normal rain.
    """
    shape = len(zones), cube.values.shape[0] // 12
    fallen = np.zeros(shape)
    normal_where_known = np.zeros(shape)
    whole_normal = np.zeros((len(zones), 1))
    for block, weights in overlaps(zones, cube.grid, (cube.side, cube.side)):
        totals = cell_totals(cube, block, window, min_years)
        normals = _normals(totals)
        is_mapped = cube.inside(block).ravel()
        part = cube.grid.part(block)
        if domain.mean and domain.grid.block_of(part):
            is_mapped &= np.isfinite(domain.mean.read_on(part)).ravel()
        for index, (cells, km2) in weights.items():
            mapped_km2 = km2 * is_mapped[cells]
            fallen[index] += mapped_km2 @ np.nan_to_num(totals[cells])
            normal_where_known[index] += (mapped_km2 * normals[cells]) @ np.isfinite(totals[cells])
            whole_normal[index] += mapped_km2 @ normals[cells]
    counts = normal_where_known > _ENOUGH_RAIN * whole_normal
    return np.asarray(fallen / np.where(counts, normal_where_known, np.nan))


def from_cube(
    ratio: Array, patches: Patches, cube: Cube, window: Window, min_years: int
) -> ZoneSeries:
    """`ratio` is the zone's row of `cube_ratios`."""
    grid = cube.grid
    rows, columns = np.floor(grid.position(patches.lon, patches.lat, LON_LAT)).astype(int)
    is_on_grid = (rows >= 0) & (rows < grid.height) & (columns >= 0) & (columns < grid.width)
    cells = zip(rows.clip(0, grid.height - 1), columns.clip(0, grid.width - 1), strict=True)
    blocks = [Block(column, row, 1, 1) for row, column in cells]
    totals = np.vstack([cell_totals(cube, block, window, min_years) for block in blocks])
    if is_on_grid.all() and not np.nansum(ratio) > 0:
        raise NoSeries(Reason.NO_FIT, "its cells have no complete, rainy totals")
    is_covered = is_on_grid & np.isfinite(totals).any(axis=1)
    covered = patches.rain @ is_covered / patches.rain.sum()
    if covered < _ENOUGH_RAIN or not np.nansum(ratio) > 0:
        note = f"the cube covers only {covered:.0%} of its normal rain"
        raise NoSeries(Reason.BEYOND_THE_CUBE, note)
    years = len(ratio)
    areal = ArealSeries(ratio / np.nanmean(ratio), np.full(years, np.nan), np.ones(years))
    normals = _normals(totals)[:, None]
    local_ratios = totals / np.where(normals > 0, normals, np.nan)
    return ZoneSeries(cube.months[0] // 12, areal, Copula.of_cells(totals), local_ratios)
