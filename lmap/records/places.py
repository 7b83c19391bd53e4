"""Lists of places, from any table or vector file."""

import os
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lmap.core.feedback import some, warn
from lmap.core.geodesy import LON_LAT
from lmap.core.paths import archived, gdal_path, member_of, refuse_remote_sources
from lmap.errors import LmapError
from lmap.records.coordinates import axes, elevations, parse_crs, positions
from lmap.records.files import existing
from lmap.records.sheets import frame_sheet
from lmap.records.table import Table, under
from lmap.records.text import as_frame, open_table
from lmap.records.vocabulary import role_of, terms

FIELDS = ("name", "lon", "lat", "elevation")
_VECTORS = terms(".shp .gpkg .geojson .json .geojsonl .kml .kmz .gml .fgb .gpx .gdb .sqlite .mif")


def _is_vector(path: Path) -> bool:
    if inside := archived(path):
        name = (inside[1] or inside[0].name).partition("|")[0]
        if not name.lower().endswith(".zip"):
            return name.lower().removesuffix(".gz").endswith(_VECTORS)
        path = inside[0]
    if path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith(_VECTORS) for name in archive.namelist())
    if path.suffix.lower() == ".tab":  # MapInfo, or text with tabs
        with path.open("rb") as stream:
            return stream.read(6).lower() == b"!table"
    return path.suffix.lower() in _VECTORS


def _read_vector(path: Path) -> Any:
    import geopandas as gpd
    from pyogrio.errors import DataLayerError, DataSourceError

    where, layer = str(path), ""
    if inside := archived(path):
        member, _, layer = (inside[1] or "").partition("|")
        is_whole = not member and inside[0].suffix.lower() == ".zip"
        found = member_of(inside[0], member)[0] if member else None
        where = str(inside[0]) if is_whole else gdal_path(inside[0], found)
        refuse_remote_sources(where, str(path), "file of places")
    try:
        layers = gpd.list_layers(where).dropna()
        points = layers[layers["geometry_type"].str.contains("Point")]
        names = [layer] if layer else list((layers if points.empty else points)["name"])
        if len(names) > 1:
            warn(f"{path} has the layers {some(names)}; only {names[0]} was read.")
        return gpd.read_file(where, layer=names[0] if names else None)
    except (DataSourceError, DataLayerError):
        raise LmapError(f"{path}: GDAL cannot read it as a vector file.") from None


def has_geometry(source: Any) -> bool:
    return hasattr(source, "geom_type")


def without_geometry(source: Any, name: str, crs: Any = None) -> pd.DataFrame:
    """A GeoDataFrame's columns, with lon and lat for each point or a point inside each shape."""
    frame = source.to_frame("geometry") if isinstance(source, pd.Series) else source
    shapes = frame.geometry
    if crs is not None:
        system = parse_crs(crs)
        if shapes.crs is not None and not system.equals(shapes.crs, ignore_axis_order=True):
            warn(f"{name} says it is in {shapes.crs.name}, but was read as {system.name}.")
        shapes = shapes.set_crs(system, allow_override=True)
    points = shapes.representative_point()
    if points.crs is not None:
        parse_crs(points.crs)
        points = points.to_crs(LON_LAT)
    stale = [h for h in frame.columns if role_of(str(h)) in ("lon", "lat") or h == shapes.name]
    return pd.DataFrame(frame.drop(columns=stale)).assign(lon=points.x.values, lat=points.y.values)


def place_table(
    source: Any, what: str, crs: Any = None, columns: Mapping[str, str] | None = None
) -> tuple[Table, pd.DataFrame]:
    """The table of a list of places, and the `FIELDS` of each of its rows."""
    name = f"The {what}"
    if isinstance(source, str | os.PathLike) and _is_vector(path := existing(source, what)):
        source, name = _read_vector(path), str(path)
    if has_geometry(source):
        table, crs = under(frame_sheet(without_geometry(source, name, crs), name), 0), None
    else:
        table = open_table(source, what, ("lon", "lat", "x", "y"))
    table = table.choosing(columns or {}, by_number=False)
    if axes(table) is None:
        raise LmapError(
            f"{table.name} needs the columns lon and lat, or x and y; it has "
            f"{some(filter(None, table.headings), 12)}. Name others with --columns "
            "lon=HEADING,lat=HEADING, and give --stations-crs if they are not degrees."
        )
    if not len(table):
        raise LmapError(f"{table.name} lists no places.")
    return table, describe(table, crs)


def name_column(table: Table) -> int | None:
    """Beside a column of codes, one headed station holds the names."""
    others = [at for at in table.having("station")[1:] if len(table.headings[at]) > 3]
    return next(iter(table.having("name") + others), None)


def describe(table: Table, crs: Any = None) -> pd.DataFrame:
    """The `FIELDS` of each row."""
    lon, lat = positions(table, crs)
    at = name_column(table)
    names = np.full(len(table), "", dtype=object) if at is None else table.texts(at)
    return pd.DataFrame(dict(zip(FIELDS, (names, lon, lat, elevations(table)), strict=True)))


def read_places(source: Any, crs: Any = None) -> pd.DataFrame:
    """Places from a table, vector file, DataFrame or GeoDataFrame, in the order given.

    The index is their id as text, or 1, 2, ... if they have none. The columns are name, lon and
    lat (degrees in WGS 84) and elevation (m), empty or NaN where unknown, and then the source's
    other columns as text. `crs` is the system of the source's coordinates.
    """
    table, places = place_table(source, "file of places", crs)
    at = table.find("station")
    ids = np.arange(1, len(table) + 1).astype(str) if at is None else table.texts(at)
    taken = {at, name_column(table), *map(table.find, ("lon", "lat", "elevation"))}
    rest = [other for other in range(len(table.headings)) if other not in taken]
    headings = [table.headings[other] for other in rest]
    others = as_frame(replace(table, headings=headings, cells=table.cells.part(np.s_[:, rest])))
    others = others.drop(columns=list(FIELDS), errors="ignore").reset_index(drop=True)
    places = places.join(others).set_axis(pd.Index(ids, dtype=object, name="id"))
    places.attrs["decimal"] = table.decimal
    return places
