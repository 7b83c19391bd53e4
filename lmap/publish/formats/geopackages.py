"""The stations and the boundary as GeoPackages. It imports geopandas, which is slow to load."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from lmap.core.geodesy import near_longitude
from lmap.mapping.areas import polygons_of
from lmap.rasters.grid import Grid
from lmap.results import Result

# Tables with a row per station, and the prefix that their columns get.
_JOINED = {"screening": "screening_", "dry_run_summary": "dry_"}


def write_layer(frame: gpd.GeoDataFrame, path: Path) -> None:
    """By way of memory, so that a full disk gives the system's own error and not SQLite's."""
    content = io.BytesIO()
    # GDAL's default is a version about which older QGIS warns.
    frame.to_file(content, layer=path.stem, driver="GPKG", dataset_options={"VERSION": "1.2"})
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.getvalue())


def write_stations(path: Path, tables: Mapping[str, pd.DataFrame], grid: Grid) -> None:
    """Every statistic of the stations, with longitudes numbered as the grid numbers them."""
    stations = Result(tables, ()).stations
    for name, prefix in _JOINED.items():
        if name in tables:
            rows = tables[name].drop_duplicates("station", keep="last").set_index("station")
            own = rows.columns.difference([*stations.columns, "scope"], sort=False)
            stations = stations.join(rows[own].add_prefix(prefix), on="station")
    if grid.crs.is_geographic:
        centre = (grid.bounds[0] + grid.bounds[2]) / 2

        def renumbered(points: Any) -> Any:
            points[:, 0] = near_longitude(points[:, 0], centre)
            return points

        stations = stations.set_geometry(stations.geometry.transform(renumbered))
    write_layer(stations, path)


def write_boundary(path: Path, shapes: list[Any], grid: Grid) -> None:
    """The polygons that touch the grid."""
    parts, frame = polygons_of(shapes), shapely.box(*grid.bounds)
    parts = parts[shapely.intersects(shapely.envelope(parts), frame)]
    write_layer(gpd.GeoDataFrame(geometry=parts, crs=grid.crs_text), path)
