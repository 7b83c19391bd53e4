"""What makes the rasters open ready to use in a GIS: styles, a project and the vector layers."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from rasterio.crs import CRS

from lmap.core.geodesy import LON_LAT
from lmap.publish.classes import classes_in_effect
from lmap.publish.formats import arcgis, qgis_styles, sidecars
from lmap.publish.formats.qgis_layout import print_layout
from lmap.publish.formats.qgis_project import NAME_TIP, MapLayer, reference_system, write_qgz
from lmap.publish.map_set import MapSet
from lmap.publish.scenery import (
    BORDER,
    COAST,
    HATCH,
    HATCH_GAP,
    LAND,
    PROVINCE,
    SEA,
    ZONE,
    station_size,
)
from lmap.rasters.grid import Grid
from lmap.rasters.layer import Layer

_BOUNDARY, _STATIONS, _LOGO = "boundary.gpkg", "stations.gpkg", "geography/logo.png"
_SELF_EVIDENT = ("coast", "lakes", "sea", "not_shown", "boundary")  # left out of the legend


def write_styles(maps: MapSet) -> None:
    """Beside each raster, the files from which QGIS, ArcGIS and GDAL take its look."""
    rendered = maps.rendered
    cells = rendered.grid.width * rendered.grid.height
    for layer in rendered.layers:
        legend, statistics = maps.legends[layer.name], rendered.statistics[layer.name]
        files = {
            ".qml": qgis_styles.style_file(legend, statistics),
            ".lyrx": arcgis.layer_file(f"{Path(layer.name).name}.tif", legend, statistics),
            ".tif.aux.xml": sidecars.aux_xml(layer, statistics, cells),
        }
        if not legend.is_continuous:
            files[".tif.vat.dbf"] = sidecars.attribute_table(legend, statistics)
            files[".tif.vat.cpg"] = b"UTF-8"
        for ending, content in files.items():
            maps.path(f"maps/{layer.name}{ending}").write_bytes(content)


def _most_telling(maps: MapSet) -> Layer:
    """The set's own `opening` layer, or else the leading map that shows the most."""
    for layer in maps.rendered.layers:
        if layer.name == maps.opening:
            return layer

    def classes(layer: Layer) -> float:
        values = maps.classes.sample(layer)
        return classes_in_effect(values, maps.legends[layer.name].breaks) if values.size else 0

    layers = sorted(maps.rendered.layers, key=lambda layer: layer.group)
    return max((layer for layer in layers if layer.group.leads), key=classes, default=layers[0])


def _vectors(
    maps: MapSet,
    file: str,
    name: str,
    shapes: Sequence[Any],
    style: Element,
    names: Sequence[str] = (),
    grid: Grid | None = None,
) -> Iterator[MapLayer]:
    """A layer in geography/, if there is anything in it. GeoJSON spares importing geopandas."""
    if not len(shapes):
        return
    grid = grid or maps.rendered.grid
    features = ",\n".join(
        f'{{"type":"Feature","properties":{json.dumps({"name": text})},"geometry":{shape}}}'
        for shape, text in zip(shapely.to_geojson(shapes), names or [""] * len(shapes), strict=True)
    )
    crs = {"type": "name", "properties": {"name": grid.crs_text}}
    stated = f'"crs":{json.dumps(crs)},' * (grid.crs_text != LON_LAT)
    path = maps.path(f"geography/{file}.geojson")
    path.parent.mkdir(exist_ok=True)
    path.write_text(f'{{"type":"FeatureCollection",{stated}"features":[\n{features}]}}\n')
    geometry = ("Point", "Line", "Polygon")[shapely.get_dimensions(shapes[0])]
    layer = MapLayer(f"geography/{path.name}", name, reference_system(grid.crs), style, geometry)
    size = (7 if geometry == "Point" else 6.5) * maps.ground.layout.paper.zoom
    labels = qgis_styles.labels(size, beside=geometry == "Point") if names else None
    yield replace(layer, labels=labels)


def _stations(maps: MapSet) -> Iterator[MapLayer]:
    if "stations" not in maps.tables:
        return
    from lmap.publish.formats.geopackages import write_stations

    say, panel, table = maps.say, maps.ground.panels[0], maps.tables["stations"]
    write_stations(maps.path(_STATIONS), maps.tables, maps.rendered.grid)
    places = panel.frame.locate(*(table[axis].to_numpy(float) for axis in ("lon", "lat")))
    size = station_size(*places, panel.frame, panel.rect.width) * maps.ground.layout.paper.zoom
    dots = qgis_styles.station_renderer(say("Used"), say("Not used"), size)
    crs = reference_system(CRS.from_epsg(4326))
    yield MapLayer(_STATIONS, say("Stations"), crs, dots, "Point", NAME_TIP)


def _overlays(maps: MapSet, showing: Layer) -> Iterator[MapLayer]:
    """Write the vector layers, from the top one down."""
    say, grid, scenery, styles = maps.say, maps.rendered.grid, maps.ground.scenery, qgis_styles
    towns = dict.fromkeys(
        town
        for panel in maps.ground.panels
        if not panel.is_inset
        for town in scenery.towns(panel.frame, panel.rect.width)
    )
    points, names = [shapely.Point(t.x, t.y) for t in towns], [t.name for t in towns]
    yield from _vectors(maps, "towns", say("Town"), points, styles.town_renderer(), names)
    yield from _stations(maps)
    shapes, names = [shape for _, shape in maps.zones], [name for name, _ in maps.zones]
    outline = styles.fill_renderer(outline=ZONE, weight=0.8)
    yield from _vectors(maps, "zones", say("Zone"), shapes, outline, names)
    if maps.boundary is not None:
        from lmap.publish.formats.geopackages import write_boundary

        write_boundary(maps.path(_BOUNDARY), list(maps.boundary), grid)
        outline = styles.fill_renderer(outline="#333")
        yield MapLayer(_BOUNDARY, say("Boundary"), reference_system(grid.crs), outline, "Polygon")
    provinces = np.empty(0, object) if maps.zones else scenery.provinces
    for file, name, shape, style in (
        ("borders", say("Border"), scenery.borders, styles.line_renderer(BORDER, 0.6, "dash dot")),
        ("coast", say("Coast"), scenery.coast, styles.line_renderer(*scenery.coast_line)),
        ("lakes", say("Lake"), scenery.lakes, styles.fill_renderer(SEA, COAST, 0.25)),
        ("sea", say("Sea"), scenery.sea, styles.fill_renderer(SEA)),
        ("not_shown", say("Not shown"), scenery.beyond, styles.fill_renderer(LAND)),
        ("provinces", say("State or province"), provinces, styles.line_renderer(PROVINCE, 0.4)),
        (
            "doubtful",
            say("Doubtful"),
            maps.doubtful(showing),
            styles.hatch_renderer(HATCH, HATCH_GAP),
        ),
    ):
        yield from _vectors(
            maps, file, name, list(shapely.get_parts(np.array(shape, object))), style
        )


def write_project(maps: MapSet) -> None:
    """A QGIS project of the rasters in their groups, under the geography, with a print layout."""
    rendered, locator, showing = maps.rendered, maps.ground.locator, _most_telling(maps)
    crs, groups, rasters = reference_system(rendered.grid.crs), defaultdict(list), {}
    for layer in sorted(rendered.layers, key=lambda layer: layer.group):
        legend = maps.legends[layer.name]
        style = qgis_styles.raster_pipe(legend, rendered.statistics[layer.name])
        file = f"maps/{layer.name}.tif"
        rasters[layer] = MapLayer(file, legend.heading, crs, style, classes=len(legend.labels))
        groups[maps.say(layer.group.title)].append(rasters[layer])
    land = qgis_styles.fill_renderer("#fbfaf7", COAST, 0.25)
    located = list(
        _vectors(
            maps, "locator", "locator", list(locator.land.geoms), land, grid=locator.frame.grid
        )
    )
    view = shapely.box(*maps.ground.scenery.frame.bounds)
    overlays = list(_overlays(maps, showing))
    signs = [layer for layer in overlays if Path(layer.path).stem not in _SELF_EVIDENT]
    if maps.logo:
        maps.path(_LOGO).parent.mkdir(exist_ok=True)
        maps.logo.save(maps.path(_LOGO))
    write_qgz(
        maps.path(f"{maps.name}.qgz"),
        maps.title,
        crs,
        maps.ground.main.bounds,
        groups,
        rasters[showing],
        overlays,
        print_layout(maps, list(rasters.values()), signs, located, _LOGO if maps.logo else ""),
        located,
        list(
            _vectors(maps, "land", maps.say("Not mapped"), [view], qgis_styles.fill_renderer(LAND))
        ),
    )
