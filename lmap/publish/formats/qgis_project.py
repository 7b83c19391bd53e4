"""A QGIS project whose paths are all relative, so that its folder can be moved."""

import re
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from rasterio.crs import CRS

from lmap.publish.formats.qgis_styles import document, element, properties
from lmap.rasters.grid import Box

# QGIS shows a map tip as HTML, so a station's name is escaped on its way there.
NAME_TIP = (
    "[% replace(concat(\"station\", ' ', \"name\"), array('&', '<'), array('&amp;', '&lt;')) %]"
)


@dataclass(frozen=True)
class MapLayer:
    """`path` is relative to the project. Without a `geometry`, such as "Point", it is a raster,
    whose legend has so many `classes`.
    """

    path: str
    name: str
    crs: Element
    style: Element
    geometry: str = ""
    tip: str = ""
    classes: int = 0
    labels: Element | None = None

    @property
    def id(self) -> str:
        return "lmap_layer_" + re.sub(r"\W", lambda sign: f"_{ord(sign[0]):x}", self.path)

    @property
    def provider(self) -> str:
        return "ogr" if self.geometry else "gdal"


def reference_system(crs: CRS) -> Element:
    """Only a code that the CRS itself states is given: looking one up is slow, and a guess."""
    wkt = crs.to_wkt(version="WKT2_2019")
    code = re.search(r'ID\["(\w+)",(\d+)\]\]$', wkt)
    named = [element("authid", f"{code[1]}:{code[2]}")] if code else []
    return element("spatialrefsys", element("wkt", wkt), *named)


def _definition(layer: MapLayer) -> Element:
    kind = {"type": "vector", "geometry": layer.geometry} if layer.geometry else {"type": "raster"}
    return element(
        "maplayer",
        element("id", layer.id),
        element("datasource", f"./{layer.path}"),
        element("layername", layer.name),
        element("srs", layer.crs),
        element("provider", layer.provider),
        layer.style,
        *([] if layer.labels is None else [layer.labels]),
        *([element("mapTip", layer.tip)] if layer.tip else []),
        labelsEnabled=int(layer.labels is not None),
        **kind,
    )


def _state(showing: bool) -> dict[str, object]:
    return {"checked": "Qt::Checked" if showing else "Qt::Unchecked", "expanded": int(showing)}


def _untitled(**more: object) -> Element:
    """The print layout has the title above the map, so its legend leaves that out."""
    return element("customproperties", properties(**{"legend/title-style": "hidden"}, **more))


def tree_entry(layer: MapLayer, showing: bool) -> Element:
    where = {"source": f"./{layer.path}", "providerKey": layer.provider}
    entry = element("layer-tree-layer", id=layer.id, name=layer.name, **where, **_state(showing))
    if layer.classes:  # leaves out the legend's first line, which repeats the title in English
        lines = ",".join(str(line + 1) for line in range(layer.classes))
        entry.append(_untitled(**{"legend/node-order": lines}))
    return entry


def _one_at_a_time(name: str, entries: Sequence[Element], showing: bool) -> Element:
    ticked = [entry.get("checked") for entry in entries].index("Qt::Checked")
    only_one = {"mutually_exclusive": 1, "mutually_exclusive_child": ticked}
    return element(
        "layer-tree-group", _untitled(), *entries, name=name, **only_one, **_state(showing)
    )


def _tree(
    overlays: Sequence[MapLayer],
    groups: Mapping[str, Sequence[MapLayer]],
    title: str,
    showing: MapLayer,
) -> Element:
    """Ticking a raster or a group hides the others, which it would cover or be covered by."""
    branches = []
    for name, layers in groups.items():
        ticked = showing if showing in layers else layers[0]
        entries = [tree_entry(layer, layer is ticked) for layer in layers]
        branches.append(_one_at_a_time(name, entries, ticked is showing))
    rasters = branches if len(branches) < 2 else [_one_at_a_time(title, branches, True)]
    return element("layer-tree-group", *(tree_entry(layer, True) for layer in overlays), *rasters)


def _view(crs: Element, box: Box) -> list[Element]:
    edges = dict(zip(("xmin", "ymin", "xmax", "ymax"), box, strict=True))
    extent = element("extent", *(element(edge, str(value)) for edge, value in edges.items()))
    return [
        element("mapcanvas", extent, element("destinationsrs", crs), name="theMapCanvas"),
        element("ProjectViewSettings", element("DefaultViewExtent", crs, **edges)),
    ]


def write_qgz(
    path: Path,
    title: str,
    crs: Element,
    box: Box,
    groups: Mapping[str, Sequence[MapLayer]],
    showing: MapLayer,
    overlays: Sequence[MapLayer],
    layout: Element,
    unlisted: Sequence[MapLayer],
    underlays: Sequence[MapLayer],
) -> None:
    """The project opens on `box`, with `overlays` above the raster `showing`.

    Only the print `layout` uses the `unlisted` layers. `underlays` lie beneath all, on white,
    so that the edge of the geography cannot be taken for a coast.
    """
    canvas = [
        element(f"CanvasColor{name}Part", "255", type="int") for name in ("Red", "Green", "Blue")
    ]
    tree = _tree(overlays, groups, title, showing)
    tree.extend(tree_entry(layer, True) for layer in underlays)
    layers = [
        *overlays,
        *underlays,
        *unlisted,
        *(layer for group in groups.values() for layer in group),
    ]
    settings = element(
        "properties",
        element("Gui", *canvas),
        element("Paths", element("Absolute", "false", type="bool")),
        element("SpatialRefSys", element("ProjectionsEnabled", "1", type="int")),
        element("Measure", element("Ellipsoid", "EPSG:7030", type="QString")),
    )
    root = element(
        "qgis",
        element("title", title),
        element("projectCrs", crs),
        tree,
        *_view(crs, box),
        element("projectlayers", *map(_definition, layers)),
        settings,
        element("Layouts", layout),
        element("projectMetadata", element("title", title)),
        projectname=title,
    )
    entry = zipfile.ZipInfo(f"{path.stem}.qgs")  # with a fixed date: the same run, the same file
    entry.external_attr = 0o644 << 16
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(entry, document(root), zipfile.ZIP_DEFLATED)
