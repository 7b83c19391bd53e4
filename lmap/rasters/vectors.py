"""Shapes that users give: boundaries, zones and borders."""

import os
import threading
from pathlib import Path
from typing import Any

import numpy as np

from lmap.core.feedback import count, note, some, warn
from lmap.core.geodesy import LON_LAT, eastward, near_longitude
from lmap.core.paths import contents, gdal_path, locate, named
from lmap.errors import LmapError
from lmap.geography.boundary import VECTOR_SUFFIXES, area_for, is_name, near_gauges
from lmap.geography.provinces import Province
from lmap.geography.storage import turned
from lmap.rasters.grid import Grid
from lmap.types import Array

_MARGIN_DEGREES = 20
# rasterio swaps the process's warning filters as it rasterizes, which threads must not interleave.
_RASTERIZING = threading.Lock()


def _layers(path: Path, part: str | None, lines: bool) -> dict[str, tuple[str, str]]:
    """Each layer that may hold polygons (or `lines`), by name: its file, and its name in that."""
    import pyogrio

    files = {path.name: gdal_path(path)}
    if path.suffix.lower() == ".zip" or path.is_dir():
        files = contents(path, VECTOR_SUFFIXES) or files
    member, _, inner = (part or "").partition("|")
    chosen = named(files, member) if part else {}
    found = {}
    for file, where in (chosen or files).items():
        layers = pyogrio.list_layers(where)
        for layer, kind in layers:
            if kind and "Point" not in kind and (lines or "LineString" not in kind):
                by_file = len(files) > 1 and len(layers) == 1 and not inner
                found[file if by_file else layer] = where, layer
    if part := inner if chosen else part:
        if part not in found:
            raise LmapError(f"{path} has no layer of polygons {part!r}, only {some(found, 20)}.")
        return {part: found[part]}
    return found


def _check_length(path: Path) -> None:
    """GDAL would read the lost end of a shapefile as features without shapes."""
    if path.suffix.lower() == ".shp" and path.is_file():
        with path.open("rb") as file:
            words = int.from_bytes(file.read(28)[24:], "big")
        if path.stat().st_size < 2 * words:
            raise LmapError(
                f"{path} is damaged: it is shorter than its header says. Copy it again."
            )


def _read_file(source: Any, what: str, lines: bool) -> Any:
    import geopandas as gpd
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import ShapelyError

    path, part = locate(source, what, VECTOR_SUFFIXES)
    try:
        layers = _layers(path, part, lines)
        if len(layers) > 1:
            raise LmapError(
                f"{path} holds the layers {some(layers, 20)}. Say which to use for the {what}, as "
                f"in {path}:{next(iter(layers))}."
            )
        if not layers:
            raise LmapError(f"{path} holds no {'lines or ' * lines}polygons.")
        ((where, layer),) = layers.values()
        _check_length(Path(where))
        return gpd.read_file(where, layer=layer, engine="pyogrio")
    except (DataSourceError, DataLayerError, ShapelyError, UnicodeDecodeError):
        raise LmapError(
            f"{path}: GDAL cannot read it as a vector file. Check that it is whole; a shapefile "
            "needs its .shx, .dbf and .prj beside it, and GeoJSON must be valid JSON in UTF-8."
        ) from None


def _areas(shape: Any) -> Any:
    """The polygons among a shape's parts, made valid and flat."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapely.force_2d(shape))))
    parts = parts[shapely.area(parts) > 0]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))


def _check_degrees(polygons: Any, name: str) -> None:
    import shapely

    west, south, east, north = polygons.total_bounds
    if max(-west, east) > 540 or max(-south, north) > 90.001:
        raise LmapError(
            f"{name} says that it is in degrees, but x runs from {west:.10g} to {east:.10g} and y "
            f"from {south:.10g} to {north:.10g}. Correct its CRS or its axis order in a GIS."
        )
    rings = shapely.get_rings(shapely.get_parts(polygons.geometry.values))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.abs(np.diff(corners[:, 0]))[np.diff(ring) == 0]
    if ((edges > 300) & (edges < 359.9)).any():
        warn(
            f"{name} has an edge that runs the long way round the Earth. If it should cross "
            "longitude 180, split the polygon there or number its longitudes from 0 to 360."
        )


def _lines(shape: Any) -> Any:
    """The lines among a shape's parts, and the edges of its polygons."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(shape)))
    lines = [*parts[shapely.get_dimensions(parts) == 1], *shapely.get_rings(parts)]
    return shapely.MultiLineString([line.coords for line in lines if line.length > 0])


def _read_shapes(source: Any, what: str, *, lines: bool) -> Any:
    import geopandas as gpd

    name, kinds = f"The {what}", "lines or polygons" if lines else "polygons"
    if isinstance(source, str | os.PathLike):
        name, source = os.fspath(source), _read_file(source, what, lines)
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    if not isinstance(source, gpd.GeoDataFrame) or source.active_geometry_name is None:
        raise LmapError(f"{name} must be a vector file or a GeoDataFrame of {kinds}.")
    shapes = gpd.GeoSeries(
        map(_lines if lines else _areas, source.geometry), source.index, source.crs
    )
    kept = source.set_geometry(shapes.values)[~shapes.is_empty.to_numpy()]
    if kept.empty:
        raise LmapError(f"{name} holds no {kinds}.")
    if lost := int(source.geometry.isna().sum()):
        warn(f"{name}: left out {count(lost, 'feature')} with a missing or unreadable shape.")
    if kept.crs is None or not (kept.crs.is_geographic or kept.crs.is_projected):
        raise LmapError(
            f"{name} has no coordinate reference system (CRS). Put its .prj beside it, or assign "
            "one in a GIS."
        )
    if kept.crs.is_geographic:
        _check_degrees(kept, name)
    return kept


def read_polygons(source: Any, what: str) -> Any:
    """A GeoDataFrame of the valid polygons in a vector file, GeoDataFrame or GeoSeries."""
    return _read_shapes(source, what, lines=False)


def read_boundary(source: Any, *, whole: bool, gauges: tuple[Array, Array] | None = None) -> Any:
    """As `read_polygons`, or the country or province of that name.

    Unless `whole`, a country lacks those of its outlying territories that have no `gauges`.
    """
    import geopandas as gpd
    import shapely

    if not is_name(source):
        return read_polygons(source, "boundary")
    area = area_for(source, gauges)
    kept = every = area.polygons()
    if isinstance(area, Province):
        name = f"{area.name}, {area.country.name()}"
    else:
        name = area.name()
        if not whole:
            kept = near_gauges(area, *gauges) if gauges else area.mainland()
    if len(kept) < len(every):
        name += ", without outlying territories (--bbox takes in others)"
    note(f"The boundary is {name}. lmap's borders are for orientation only.")
    return gpd.GeoDataFrame(geometry=[shapely.MultiPolygon(list(kept))], crs=LON_LAT)


def read_borders(source: Any) -> Any:
    """The `lines` for `geography.outlines.borders` that --borders asks for: None for its own."""
    import shapely

    if source is None:
        return None
    if isinstance(source, str) and source.strip().lower() == "none":
        return np.empty(0, dtype=object)
    shapes = _read_shapes(source, "borders", lines=True)
    lines = shapely.get_parts(outlines(shapes).to_crs(LON_LAT).values)
    if shapes.crs.is_projected:
        lines = np.array([_unbroken(line) for line in lines])
    copies = np.concatenate([turned(lines, turn) for turn in (-360, 0, 360)])
    return shapely.get_parts(shapely.clip_by_rect(copies, -180, -90, 180, 90))


def outlines(polygons: Any) -> Any:
    """The shapes with short edges, since long straight ones bend in another projection."""
    west, south, east, north = polygons.total_bounds
    longest = max(east - west, north - south) / 500
    return polygons.geometry.segmentize(longest) if longest > 0 else polygons.geometry


def _near(shapes: Any, grid: Grid) -> Any:
    """Shapes in degrees without what lies far from the grid, which its projection may fold back."""
    import shapely

    west, south, east, north = eastward(grid.lon_lat_bounds())
    if not east - west < 360 - 2 * _MARGIN_DEGREES:
        return shapes
    boxes = [shapely.box(west + turn, south, east + turn, north) for turn in (-360, 0, 360)]
    area = shapely.MultiPolygon(boxes).buffer(_MARGIN_DEGREES, join_style="mitre")
    far = ~shapes.envelope.within(area).to_numpy()
    shapes = shapes.copy()
    shapes.loc[far] = [_areas(shape) for shape in shapes[far].intersection(area)]
    return shapes


def _unbroken(shape: Any) -> Any:
    """A shape that reprojection tore at longitude 180, whole again."""
    import shapely

    if not np.ptp(shape.bounds[::2]) > 180:
        return shape
    points = shapely.get_coordinates(shape)
    points[:, 0] = near_longitude(points[:, 0], 180)
    whole = shapely.set_coordinates(shape, points)
    return whole if np.ptp(points[:, 0]) < 180 else shape


def shapes_on(polygons: Any, grid: Grid) -> list[Any]:
    """One geometry for each row, in the grid's CRS and its numbering of longitudes."""
    import shapely
    from shapely.affinity import translate

    shapes = polygons.geometry
    was_projected = shapes.crs.is_projected
    if shapes.crs != grid.crs_text:
        if not was_projected and not grid.crs.is_geographic:
            shapes = _near(shapes, grid)
        shapes = outlines(shapes).to_crs(grid.crs_text)
    if not grid.crs.is_geographic:
        return list(shapes)
    shapes = [_unbroken(shape) for shape in shapes] if was_projected else list(shapes)
    west, _, east, _ = grid.bounds

    def copies(shape: Any) -> Any:
        left, _, right, _ = shape.bounds
        turns = [turn for turn in (-360, 360) if left + turn < east and right + turn > west]
        others = [translate(shape, turn) for turn in turns]
        return shapely.GeometryCollection([shape, *others]) if others else shape

    return [copies(shape) for shape in shapes]


def covered(shapes: list[Any], grid: Grid) -> Any:
    """Which cells of a grid that fits in memory have their centre in one of the shapes."""
    import shapely
    from rasterio.features import geometry_mask

    parts = shapely.get_parts(shapely.get_parts(shapes))
    parts = parts[shapely.intersects(shapely.envelope(parts), shapely.box(*grid.bounds))]
    parts = parts[shapely.area(parts) > 0]
    if not len(parts):
        return np.zeros((grid.height, grid.width), dtype=bool)
    with _RASTERIZING:
        return geometry_mask(parts, (grid.height, grid.width), grid.transform, invert=True)
