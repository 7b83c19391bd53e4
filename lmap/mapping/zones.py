"""The zones that a user gives or names: their names, their areas and their place on a grid."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.affinity import affine_transform

from lmap.core.feedback import detail, some
from lmap.core.geodesy import LON_LAT, eastward
from lmap.errors import LmapError
from lmap.geography.countries import holds
from lmap.geography.naming import home_country
from lmap.geography.provinces import Province, provinces_in, provinces_of
from lmap.mapping.areas import area_km2, densified, polygons_of
from lmap.mapping.shown_area import Gauges, placed_on
from lmap.rasters.grid import Grid
from lmap.rasters.vectors import read_polygons, shapes_on
from lmap.settings.zones import PROVINCES, ZoneOptions, means_provinces

_NAMELIKE = re.compile("name|nom|label", re.IGNORECASE)
_PROVINCE_FIELDS = ["name", "region", "country"]
_SLIVER = 0.15  # of a province and of a boundary: less overlap is their outlines' disagreement

Options = TypeVar("Options", bound=ZoneOptions)


@dataclass(frozen=True)
class Zone:
    """`shape` is its part on the grid, in columns and rows, and `on_grid_km2` the area of that."""

    name: str
    area_km2: float
    shape: Any
    on_grid_km2: float


def _text(value: Any) -> str:
    if pd.isna(value):
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _named_field(fields: list[Any], asked: str) -> Any:
    if asked in fields:
        return asked
    for field in fields:
        if str(field).lower() == asked.lower():
            return field
    raise LmapError(
        f"--zone-field cannot be {asked}: the zones' fields are {some(fields, 30) or 'none'}."
    )


def _names(polygons: gpd.GeoDataFrame, asked: str | None) -> list[str]:
    """Only a field that was asked for joins polygons: two districts may well share a name."""
    table = pd.DataFrame(polygons.drop(columns=polygons.geometry.name))
    if asked is not None:
        field = _named_field(list(table), asked)
    elif table.columns.empty:
        return [str(row + 1) for row in range(len(table))]
    else:
        texts = list(table.select_dtypes(exclude=["number", "bool", "datetime"])) or list(table)
        named = [name for name in texts if _NAMELIKE.search(str(name))] or texts
        field = max(named, key=lambda name: table[name].astype(str).nunique())
        detail(f"Zones are named by their field {field}; --zone-field chooses another.")
    names = pd.Series([_text(value) for value in table[field]])
    apart = (names == "") | (names.duplicated(keep=False) & (asked is None))
    return [f"{n} #{row + 1}".strip() if apart[row] else n for row, n in enumerate(names)]


def _valid(shape: Any) -> Any:
    return shapely.union_all(polygons_of(shapely.make_valid(shape)))


def _unbroken(polygon: Any) -> Any:
    """Unprojected across longitude 180, a polygon would seem to circle the Earth."""
    if polygon.bounds[2] - polygon.bounds[0] <= 180:
        return polygon
    return shapely.transform(polygon, lambda at: np.column_stack([at[:, 0] % 360, at[:, 1]]))


def _on_grid(shapes: gpd.GeoSeries, grid: Grid) -> list[Any]:
    """The shapes in the grid's CRS, without far parts that it may be unable to show."""
    if shapes.crs != grid.crs_text:
        projected = shapes.crs.is_projected
        moved = list(gpd.GeoSeries(map(densified, shapes), crs=shapes.crs).to_crs(LON_LAT))
        if projected:
            moved = [shapely.MultiPolygon([*map(_unbroken, polygons_of(s))]) for s in moved]
        moved = [_valid(shape) for shape in moved]
        if grid.crs.is_projected:
            west, south, east, north = eastward(grid.lon_lat_bounds())
            boxes = (shapely.box(west + n, south, east + n, north) for n in (-360, 0, 360))
            near = shapely.union_all([box.buffer(1, join_style="mitre") for box in boxes])
            moved = [_valid(shapely.intersection(shape, near)) for shape in moved]
        shapes = gpd.GeoSeries(moved, crs=LON_LAT)
    return list(shapes) if shapes.is_empty.all() else shapes_on(shapes, grid)


def _are_mapped(
    provinces: Sequence[Province], grid: Grid, boundary: Sequence[Any] | None, gauges: Gauges | None
) -> list[bool]:
    """Those in the boundary; without one, those that have a gauge or lie mostly on the grid."""
    mapped = shapely.box(*grid.bounds)
    if boundary is not None:
        mapped &= _valid(shapely.union_all(polygons_of(list(boundary))))
    verdicts = []
    for province in provinces:
        polygons = province.polygons()
        overlap = shapely.make_valid(placed_on(polygons, grid)) & mapped
        if overlap.area == 0:
            verdicts.append(False)
            continue
        share = area_km2(overlap, grid.crs_text) / area_km2(shapely.MultiPolygon(polygons), LON_LAT)
        if overlap.area > _SLIVER * mapped.area and (boundary is not None or gauges is None):
            verdicts.append(True)
        elif boundary is not None:
            verdicts.append(share > _SLIVER)
        else:
            is_gauged = gauges is not None and holds(polygons, gauges.lon, gauges.lat).any()
            verdicts.append(bool(is_gauged) or share > 0.6)
    return verdicts


def with_provinces(
    options: Options, grid: Grid, boundary: Sequence[Any] | None, gauges: Gauges | None
) -> Options:
    """With the polygons of the mapped provinces in place of the word, if --zones is that word.

    Where the gauges lie in one country, only its provinces count.
    """
    if not means_provinces(options.zones):
        return options
    country = None if gauges is None else home_country(gauges.lon, gauges.lat)
    if country is not None and boundary is None:
        candidates = provinces_of(country)
    else:
        candidates = provinces_in(grid.lon_lat_bounds())
    provinces = list(compress(candidates, _are_mapped(candidates, grid, boundary, gauges)))
    if not provinces:
        raise LmapError(
            f"--zones {PROVINCES}: lmap knows no state or province on this map. Give a vector file."
        )
    names = Counter(province.name for province in provinces)
    rows = [
        (p.full_name if names[p.name] > 1 else p.name, p.region or p.name, p.country.name())
        for p in provinces
    ]
    shapes = [shapely.MultiPolygon(province.polygons()) for province in provinces]
    polygons = gpd.GeoDataFrame(rows, columns=_PROVINCE_FIELDS, geometry=shapes, crs=LON_LAT)
    field = options.zone_field or "name"
    return options.model_copy(update={"zones": polygons, "zone_field": field})


def check_zone_file(options: ZoneOptions) -> None:
    if means_provinces(options.zones):
        _named_field(_PROVINCE_FIELDS, options.zone_field or "name")
        return
    polygons = read_polygons(options.zones, "zones")
    if options.zone_field is not None:
        _names(polygons, options.zone_field)


def read_zones(options: ZoneOptions, grid: Grid) -> list[Zone]:
    """A caller that knows the boundary or the gauges first calls `with_provinces`."""
    options = with_provinces(options, grid, None, None)
    polygons = read_polygons(options.zones, "zones")
    members: dict[str, list[Any]] = {}
    for name, shape in zip(_names(polygons, options.zone_field), polygons.geometry, strict=True):
        members.setdefault(name, []).extend(polygons_of(shape))
    shapes = gpd.GeoSeries(map(shapely.union_all, members.values()), crs=polygons.crs)
    crs, frame = polygons.crs.to_wkt(), shapely.box(0, 0, grid.width, grid.height)
    zones = []
    for name, whole, placed in zip(members, shapes, _on_grid(shapes, grid), strict=True):
        cells = _valid(affine_transform(placed, (~grid.transform).to_shapely()))
        cells = _valid(shapely.intersection(cells, frame))
        area = area_km2(whole, crs)
        part = area_km2(affine_transform(cells, grid.transform.to_shapely()), grid.crs_text)
        zones.append(Zone(name, area, cells, area if part > area * (1 - 1e-5) else part))
    return zones
