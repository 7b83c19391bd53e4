"""The area that is mapped: its grid, its rasters, its boundary and its masks."""

from dataclasses import dataclass, field, replace
from math import ceil, floor, hypot, log10
from typing import TYPE_CHECKING, Any

import numpy as np
from rasterio.transform import Affine

from lmap.core.feedback import count, detail, warn
from lmap.core.flags import Mask
from lmap.core.geodesy import (
    EARTH_RADIUS_KM,
    LON_LAT,
    along_ground,
    geocentric,
    unbroken_longitudes,
)
from lmap.errors import LmapError
from lmap.geography.boundary import is_name
from lmap.geography.network import Network
from lmap.geography.strays import report_strays
from lmap.rasters.cubes.normals import is_series, monthly_normals
from lmap.rasters.grid import Box, Grid, box_in, parse_crs
from lmap.rasters.identity import require_content
from lmap.rasters.raster import Raster, open_raster
from lmap.rasters.raster_units import in_metres, in_millimetres
from lmap.rasters.scenario import Scenario
from lmap.rasters.vectors import outlines, read_boundary, shapes_on
from lmap.settings.grids import GridOptions, is_no_dem
from lmap.types import Array

if TYPE_CHECKING:
    from lmap.rasters.masks import Reach, Sea

_CELLS_ALONG = 300
_LONG_REACH_KM = (1000, 3000)  # the longest for a small network, and for any
_MOST_CELLS = 2e11  # Africa at 30 m has 7e10


@dataclass(frozen=True, eq=False)
class Domain:
    """`boundary` holds shapely geometries in the grid's CRS. Without `mean`, it is estimated.

    Cells are mapped whose centre is in `widened` if there is that, or else in `boundary`. Their
    droughts are those of the `scenario`, if there is one. The domain of a finished atlas has the
    `flags` that it mapped, which tell its masks.
    """

    grid: Grid
    mean: Raster | None = None
    dem: Raster | None = None
    boundary: list[Any] | None = field(default=None, repr=False)
    widened: list[Any] | None = field(default=None, repr=False)
    sea: "Sea | None" = field(default=None, repr=False)
    reach: "Reach | None" = field(default=None, repr=False)
    scenario: Scenario | None = None
    flags: Raster | None = field(default=None, repr=False)

    def masks(self, lon: Array, lat: Array) -> Array:
        """The `Mask` of the cells with these centres, or 0 for those that have none."""
        codes, open_ = np.zeros(len(lon), np.uint8), np.isfinite(lon + lat)
        if self.sea:
            codes[open_] = np.where(self.sea.covers(lon[open_], lat[open_]), Mask.SEA, 0)
            open_ &= codes == 0
        if self.reach:
            missed = self.reach.misses(geocentric(lon[open_], lat[open_]))
            codes[open_] = np.where(missed, Mask.BEYOND_REACH, 0)
        return codes

    def describe(self, cells: int) -> str:
        """So many cells, with their size and where they lie."""
        t, crs = self.grid.transform, self.grid.crs
        unit = "degrees" if crs.is_geographic else crs.linear_units.replace("metre", "m")
        text = f"{count(cells, 'cell')} of {hypot(t.a, t.d):.4g} {unit}"
        if self.reach is None:
            return text
        gaps = "" if self.reach.interior.is_empty else " or between them"
        return f"{text}, on land within {self.reach.km:g} km of the gauges (--reach){gaps}"


def _cropped(raster: Raster, box: Box | None, what: str) -> Grid:
    if box is None:
        return raster.grid
    if (grid := raster.grid.crop(box)) is None:
        bounds = " ".join(f"{edge:.2f}" for edge in raster.grid.lon_lat_bounds())
        raise LmapError(f"{what} misses {raster.name}, which covers {bounds} (W S E N).")
    return grid


def _around(lon: Array, lat: Array, margin: float) -> Box:
    lon = unbroken_longitudes(lon)
    pad = margin * max(np.ptp(lon), np.ptp(lat), 1.0)
    return lon.min() - pad, max(lat.min() - pad, -90), lon.max() + pad, min(lat.max() + pad, 90)


def _both(one: Box, other: Box) -> Box:
    return (
        min(one[0], other[0]),
        min(one[1], other[1]),
        max(one[2], other[2]),
        max(one[3], other[3]),
    )


def _reached(box: Box, lon: Array, lat: Array, km: float) -> Box:
    """The box, grown to hold all that is within `km` of the places."""
    lon, degrees = unbroken_longitudes(lon), np.degrees(km / EARTH_RADIUS_KM)
    south, north = max(lat.min() - degrees, -90), min(lat.max() + degrees, 90)
    wide = min(degrees / np.cos(np.radians(max(-south, north))), 180 - np.ptp(lon) / 2)
    return _both(box, (lon.min() - wide, south, lon.max() + wide, north))


def _with_land(box: Box, wider: Box) -> Box:
    from lmap.geography.outlines import land  # shapely is slow to import

    return box if (ground := land(wider)).is_empty else _both(box, ground.bounds)


def _round_size(size: float) -> float:
    unit = 10.0 ** floor(log10(size))
    return float(min((1, 2, 2.5, 5, 10), key=lambda step: abs(step * unit - size)) * unit)


def _new_grid(box: Box, core: Box, crs_name: Any, resolution: float | None) -> Grid:
    """A grid over `box`, in cells that suit `core`."""
    crs = parse_crs(crs_name)
    west, south, east, north = box_in(crs, core)
    longest = max(east - west, north - south)
    west, south, east, north = box_in(crs, box)
    size = resolution or _round_size(longest / _CELLS_ALONG)
    left, top = floor(west / size + 1e-9), ceil(north / size - 1e-9)
    width, height = ceil(east / size - 1e-9) - left, top - floor(south / size + 1e-9)
    unit = "degrees" if crs.is_geographic else crs.linear_units
    if size > longest / 2 or width * height > _MOST_CELLS:
        raise LmapError(
            f"--resolution {size:g} would give {width:,} by {height:,} cells. It is in the unit of "
            f"the CRS ({unit}); {_round_size(longest / _CELLS_ALONG):g} would suit this area."
        )
    detail(f"The grid has {width:,} by {height:,} cells of {size:g} {unit}.")
    return Grid(crs, Affine(size, 0, left * size, 0, -size, top * size), width, height)


def open_mean(options: GridOptions) -> Raster:
    if is_series(options):
        return monthly_normals(options)
    raster = open_raster(
        options.mean, "mean raster", crs=options.crs, monthly=True, variable=options.variable
    )
    require_content(raster, ("annual_mean", "mean"), "a mean annual precipitation")
    return in_millimetres(raster, options.mean_units)


def _on_the_mean(options: GridOptions, dem: Any, resolution: float | None) -> Domain:
    if resolution:
        raise LmapError("--mean sets the output grid, so --resolution cannot. Leave one out.")
    if dem is not None:
        warn("--dem serves only to estimate the mean, so with --mean it is not used.")
    mean = open_mean(options)
    if options.crs is not None and parse_crs(options.crs) != mean.grid.crs:
        warn(f"{mean.name} has its own CRS, which the maps keep; --crs does not reproject it.")
    return Domain(_cropped(mean, options.bbox, "--bbox"), mean)


def _laid_out(
    options: GridOptions, dem: Any, resolution: float | None, box: Box, core: Box, what: str
) -> Domain:
    if options.mean_units:
        raise LmapError("--mean-units describes the raster of --mean, which was not given.")
    heights = None
    if dem is not None:
        heights = open_raster(dem, "DEM", crs=options.crs, variable=options.variable)
        require_content(heights, (), "an elevation")
        heights = in_metres(heights)
    crs = options.crs if options.crs is not None else heights.grid.crs if heights else LON_LAT
    if heights and resolution is None and parse_crs(crs) == heights.grid.crs:
        return Domain(_cropped(heights, box, what), dem=heights)
    return Domain(_new_grid(box, core, crs, resolution), dem=heights)


def _check_reach(km: float, gauges: Network) -> None:
    """A reach in metres would lay a grid over the globe."""
    if km > np.clip(2 * gauges.length_km, *_LONG_REACH_KM):
        raise LmapError(
            f"--reach {km:g} goes far beyond the gauges, which span {gauges.length_km:,.0f} km. It "
            f"is in km: for {km:g} metres give {km / 1000:g}. To map a whole area, give its --bbox "
            "and --reach all."
        )


def _check_near(polygons: Any, gauges: Network) -> None:
    """Refuse a boundary that is farther from every gauge than twice their reach."""
    import shapely  # these are slow to import
    from scipy.spatial import KDTree

    shape = shapely.union_all(shapely.make_valid(polygons.to_crs(LON_LAT).geometry.values))
    if any(shapely.intersects_xy(shape, gauges.lon + n, gauges.lat).any() for n in (-360, 0, 360)):
        return
    edge = geocentric(*shapely.get_coordinates(shapely.segmentize(shape, 0.1)).T)
    km = float(along_ground(KDTree(edge).query(geocentric(gauges.lon, gauges.lat))[0].min()))
    if km > 2 * gauges.reach_km:
        raise LmapError(
            f"No gauge is in or near --boundary: the nearest is {km:,.0f} km away. Check the "
            "boundary, which for a country's code may be another than you meant, and the gauges' "
            "coordinates."
        )


def _area(
    bbox: Box | None, polygons: Any, gauges: Network | None, reach: float | str | None
) -> tuple[Box, Box, str]:
    """The box to cover, the one that sets the cell size, and what they come from."""
    if bbox is not None:
        return bbox, bbox, "--bbox"
    if polygons is not None:
        corners = outlines(polygons).to_crs(LON_LAT).get_coordinates()
        box = _around(corners["x"].values, corners["y"].values, 0)
        return box, box, "The boundary"
    assert gauges is not None
    places = (gauges.lon, gauges.lat) if reach == "all" else gauges.main_gauges
    core = _around(*places, 0.05)
    box = core
    if reach is None:
        box = _with_land(core, _reached(core, *places, min(gauges.reach_km, gauges.length_km / 2)))
    elif not isinstance(reach, str):
        _check_reach(reach, gauges)
        box = _reached(core, *places, reach)
    return box, core, "The stations' area"


def _bounded(domain: Domain, polygons: Any, is_country: bool) -> Domain:
    boundary = shapes_on(polygons, domain.grid)
    if not is_country:
        return replace(domain, boundary=boundary)
    from lmap.rasters.masks import widened  # shapely and scipy.spatial are slow to import

    return replace(domain, boundary=boundary, widened=widened(boundary, domain.grid))


def narrowed(domain: Domain, options: GridOptions) -> Domain:
    """A finished atlas's domain, within any `bbox` and `boundary`."""
    assert domain.mean is not None
    domain = replace(domain, grid=_cropped(domain.mean, options.bbox, "--bbox"))
    if options.boundary is None:
        return domain
    polygons = read_boundary(options.boundary, whole=True)
    return _bounded(replace(domain, widened=None), polygons, is_name(options.boundary))


def open_domain(
    options: GridOptions,
    *,
    dem: Any = None,
    resolution: float | None = None,
    reach: float | str | None = None,
    stations: tuple[Array, Array] | None = None,
    ids: Array | None = None,
    correlated_km: float = np.inf,
) -> Domain:
    """The grid is the mean raster's, else the DEM's, else one laid out around the area.

    That area is `bbox`, else the boundary, else the main network of `stations` (longitudes and
    latitudes, named by `ids`). Without a mean raster or a boundary, the sea and what is beyond
    `reach` of the stations are masked. The default reach is limited by `correlated_km`.
    """
    if is_no_dem(dem):
        dem = None
    gauges = None if stations is None else Network(*stations, correlated_km)
    polygons = None
    if options.boundary is not None:
        has_extent = options.bbox is not None or options.mean is not None
        near = gauges.main_gauges if gauges else None
        polygons = read_boundary(options.boundary, whole=has_extent, gauges=near)
        if gauges:
            _check_near(polygons, gauges)
    if options.mean is not None:
        domain = _on_the_mean(options, dem, resolution)
    else:
        domain = _laid_out(options, dem, resolution, *_area(options.bbox, polygons, gauges, reach))
    if polygons is not None:
        domain = _bounded(domain, polygons, is_name(options.boundary))
    if gauges is None:
        return domain
    grid, own = domain.grid, options.mean is None and polygons is None
    if own and not isinstance(reach, str):
        from lmap.rasters.masks import Reach, Sea

        domain = replace(domain, sea=Sea.on(grid, gauges), reach=Reach.on(grid, gauges, reach))
    elif reach not in (None, "all"):
        ruling = "--mean" if polygons is None else "--boundary"
        warn(f"{ruling} decides which cells are mapped, so --reach is not used. Leave one out.")
    row, column = grid.position(gauges.lon, gauges.lat, LON_LAT)
    on_grid = (row >= 0) & (row <= grid.height) & (column >= 0) & (column <= grid.width)
    names = 1 + np.arange(len(row)) if ids is None else ids
    report_strays(gauges, names, on_grid, chose_extent=bool(domain.reach) and not options.bbox)
    return domain
