"""A QGIS print layout like the printed maps. Its title and legend follow the ticked raster."""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import cos, radians
from xml.etree.ElementTree import Element

from rasterio.crs import CRS

from lmap.publish.drawing.frame import Frame
from lmap.publish.formats.qgis_project import MapLayer, reference_system, tree_entry
from lmap.publish.formats.qgis_styles import element, fill_symbol, line_symbol, text_style
from lmap.publish.layout import FOOT, LOGO, MARGIN, Panel, Rect
from lmap.publish.map_set import MapSet
from lmap.publish.scenery import LAND, LOCATED, SEA
from lmap.rasters.grid import Box
from lmap.rasters.kinds import rgb_of

# QGIS's numbers for the kinds of item.
_PAGE, _MAP, _PICTURE, _LABEL, _LEGEND, _SCALE_BAR = 65638, 65639, 65640, 65641, 65642, 65646
_INK, _GREY, _BLUE = "#1c2530", "#5b6672", "#0b5c97"
_CLASSES_IN_A_COLUMN = 8
_FONT = "Arial"  # where it is lacking, Qt takes its like without a word
_SIGNS_WIDTH = 1.9
_ROW = 0.175  # of a legend that stands beside the map
_METRES_PER_DEGREE = radians(6378137)
_RASTER_NAME = (
    "[% layer_property(array_last(array_filter(map_get(item_variables('map 1'), 'map_layer_ids'), "
    "@element like 'lmap_layer_maps%')), 'name') %]"
)


def _uuid(name: str) -> str:
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, name)}}}"


def _colour(tag: str, colour: str) -> Element:
    red, green, blue = rgb_of(colour)
    return element(tag, red=red, green=green, blue=blue, alpha=255)


def _literal(text: str) -> str:
    """A label would run whatever stands between [% and %]."""
    return text.replace("[%", "[% '[' || '%' %]")


def _true_to_shape(frame: Frame) -> tuple[Element, Box, float]:
    """The CRS in which QGIS draws a frame as the pictures do, its box there, and a km's length."""
    (west, south, east, north), crs = frame.bounds, frame.grid.crs
    if not crs.is_geographic:
        return reference_system(crs), frame.bounds, 1 / frame.km_per_unit
    lon, lat = (west + east) / 2, max(min((south + north) / 2, 84), -84)
    text = f"+proj=eqc +lat_ts={lat:.6f} +lon_0={lon:.6f} +datum=WGS84 +units=m +over"
    shrink, system = cos(radians(lat)), reference_system(CRS.from_proj4(text))
    system.append(element("proj4", text))
    half = (east - west) / 2 * shrink * _METRES_PER_DEGREE
    box = -half, south * _METRES_PER_DEGREE, half, north * _METRES_PER_DEGREE
    return system, box, shrink * _METRES_PER_DEGREE / frame.km_per_unit


class _Items:
    """Places are those of `Layout`, and sizes of type are points before the paper's zoom."""

    def __init__(self, maps: MapSet) -> None:
        self.maps, self.layout = maps, maps.ground.layout
        self.zoom = self.layout.paper.zoom

    def item(self, kind: int, name: str, rect: Rect, *content: Element, **more: object) -> Element:
        mm = 25.4 * self.zoom
        position = f"{rect.left * mm:.3f},{rect.top * mm:.3f},mm"
        return element(
            "LayoutItem",
            *content,
            **{"type": kind, "id": name, "uuid": _uuid(name), "visibility": 1, "referencePoint": 0},
            **{"position": position, "positionOnPage": position, "opacity": 1},
            size=f"{rect.width * mm:.3f},{rect.height * mm:.3f},mm",
            **{"background": "false", "frame": "false", "zValue": 1, **more},
        )

    def font(self, tag: str, size: float, bold: bool = False) -> Element:
        return element(
            tag, description=f"{_FONT},{size * self.zoom:g},-1,5,{75 if bold else 50},0,0,0,0,0"
        )

    def label(
        self, name: str, text: str, rect: Rect, size: float, colour: str, bold: bool = False
    ) -> Element:
        looks = self.font("LabelFont", size, bold), _colour("FontColor", colour)
        place = {"halign": 1, "valign": 128 if bold else 32, "marginX": 0, "marginY": 0}
        return self.item(_LABEL, name, rect, *looks, labelText=text, htmlState=0, **place)

    def words(self) -> Iterator[Element]:
        maps, paper = self.maps, self.layout.paper
        whole = paper.width - 2 * MARGIN
        width, foot = whole - (LOGO[0] + 0.15) * bool(maps.options.logo), paper.height - FOOT
        size = min(9.5, max(105 * width / max(len(maps.title), 1), 5))
        yield self.label(
            "title", _literal(maps.title), Rect(MARGIN, 0.42, width, 0.2), size, _BLUE, True
        )
        yield self.label("layer", _RASTER_NAME, Rect(MARGIN, 0.62, width, 0.42), 11.5, _INK, True)
        yield self.label(
            "subtitle", _literal(maps.subtitle), Rect(MARGIN, 1.05, width, 0.3), 8, _GREY
        )
        yield self.label("legend's heading", _RASTER_NAME, self._heading, 7, _INK, True)
        if author := maps.options.author:
            yield self.label(
                "author", _literal(author), Rect(MARGIN, foot + 0.03, whole, 0.14), 7, _INK, True
            )
        credit = Rect(MARGIN, foot + 0.17, whole, 0.4)
        yield self.label("credit", _literal(maps.small_print()), credit, 6, _GREY)

    def _graticule(self, panel: Panel) -> Element:
        rules = panel.frame.graticule(panel.rect.width)
        steps = {}
        for axis, is_meridian in (("X", True), ("Y", False)):
            degrees = [rule.degrees for rule in rules if rule.is_meridian == is_meridian]
            steps[axis] = round(degrees[1] - degrees[0], 6) if degrees[1:] else 360
            steps[f"offset{axis}"] = round(degrees[0] % steps[axis], 6) if degrees else 0
        say = self.maps.say
        point, sides_of_the_earth = (
            text.replace("'", "") for text in (say.decimals("."), say("EW"))
        )
        degrees_text = (
            "with_variable('d', "
            "if(@grid_axis = 'x', (@grid_number + 540) % 360 - 180, @grid_number), "
            f"replace(to_string(round(abs(@d), 4)), '.', '{point}') || '°' || "
            "if(round(@d, 6) % 180 = 0, '', "
            f"substr(if(@grid_axis = 'x', '{sides_of_the_earth}', 'NS'), if(@d < 0, 2, 1), 1)))"
        )
        # Latitudes stand on the left and longitudes below; 3 hides a side's labels.
        sides = {"left": 1, "bottom": 2, "right": 3, "top": 3}
        return element(
            "ComposerMapGrid",
            element("lineStyle", line_symbol("#5b667240", 0.3)),
            reference_system(CRS.from_epsg(4326)),
            text_style(6.5 * self.zoom, "91,102,114,255"),
            **{"name": "graticule", "uuid": _uuid(str(panel.rect)), "show": 1, "position": 3},
            **{"intervalX": steps["X"], "intervalY": steps["Y"], "gridStyle": 0},
            **{"offsetX": steps["offsetX"], "offsetY": steps["offsetY"], "gridFrameStyle": 0},
            **{"showAnnotation": 1, "annotationFormat": 8, "annotationExpression": degrees_text},
            **{f"{side}AnnotationDisplay": shown for side, shown in sides.items()},
            **{f"{side}AnnotationPosition": 1 for side in sides},
            **{f"{side}AnnotationDirection": 0 for side in sides},
            frameAnnotationDistance=0.8 * self.zoom,
        )

    def map(
        self, name: str, panel: Panel, ground: str, *content: Element, **more: object
    ) -> Element:
        crs, (west, south, east, north), _ = _true_to_shape(panel.frame)
        extent = element("Extent", xmin=west, ymin=south, xmax=east, ymax=north)
        looks = _colour("BackgroundColor", ground), _colour("FrameColor", _GREY)
        framed = {"background": "true", "frame": "true", "outlineWidthM": "0.2,mm"}
        return self.item(
            _MAP, name, panel.rect, extent, element("crs", crs), *looks, *content, **framed, **more
        )

    def panels(self) -> Iterator[Element]:
        for n, panel in enumerate(self.maps.ground.panels, 1):
            graticule = [] if panel.is_inset else [self._graticule(panel)]
            level = 2 if panel.is_inset else 1
            yield self.map(f"map {n}", panel, LAND, *graticule, keepLayerSet="false", zValue=level)

    def locator(self, layers: Sequence[MapLayer]) -> Element:
        shown = (element("Layer", layer.id, name=layer.name, provider="ogr") for layer in layers)
        overviews = (
            element(
                "ComposerMapOverview",
                fill_symbol(outline=LOCATED, weight=0.8),
                **{"name": f"map {n}", "frameMap": _uuid(f"map {n}"), "show": 1, "position": 3},
            )
            for n in range(1, len(self.maps.ground.panels) + 1)
        )
        panel = Panel(self.layout.locator, self.maps.ground.locator.frame)
        return self.map(
            "locator", panel, SEA, element("LayerSet", *shown), *overviews, keepLayerSet="true"
        )

    @property
    def _heading(self) -> Rect:
        """Of the legend."""
        key = self.layout.key
        return replace(key, height=0.2 if key.width > key.height else 0.62)

    def legends(self, rasters: Sequence[MapLayer], signs: Sequence[MapLayer]) -> Iterator[Element]:
        """The classes apart from the signs, so that QGIS cannot mix them in its columns."""
        key = self.layout.key
        rect = replace(key, top=self._heading.bottom, height=key.bottom - self._heading.bottom)
        longest = max(layer.classes for layer in rasters)
        if key.width > key.height:
            columns = 1 if longest <= _CLASSES_IN_A_COLUMN else 2
            rest = replace(rect, left=rect.right - _SIGNS_WIDTH, width=_SIGNS_WIDTH)
        else:
            columns = 1
            rest = replace(rect, top=min(rect.top + _ROW * (longest + 1), rect.bottom - 1))
        yield self._legend("legend", rect, rasters, columns)
        yield self._legend("signs", rest, signs, 1)

    def _legend(self, name: str, rect: Rect, layers: Sequence[MapLayer], columns: int) -> Element:
        zoom = self.zoom
        is_below = self.layout.key.width > self.layout.key.height
        gap, swatch = (0.5 * zoom, 2.6 * zoom) if is_below else (0.9 * zoom, 3.4 * zoom)
        styles = [
            element("style", self.font("styleFont", 7), name=part, alignment=1, **margins)
            for part, margins in (
                ("title", {}),
                ("group", {}),
                ("subgroup", {}),
                ("symbol", {"marginTop": gap}),
                ("symbolLabel", {"marginTop": gap, "marginLeft": 1.8 * zoom}),
            )
        ]
        legend = self.item(
            _LEGEND,
            name,
            rect,
            element("styles", *styles),
            element("layer-tree-group", *(tree_entry(layer, True) for layer in layers)),
            **{"legendFilterByMap": 1, "title": "", "boxSpace": 0},
            **{
                "columnCount": columns,
                "splitLayer": 1,
                "columnSpace": 3,
                "resizeToContents": 1,
            },
            **{"symbolWidth": 6 * zoom, "symbolHeight": swatch, "fontColor": _INK},
            **{"rasterBorder": 1, "rasterBorderColor": "91,102,114,255", "rasterBorderWidth": 0.1},
        )
        legend.set("map_uuid", _uuid("map 1"))  # `element` would write a hyphen
        return legend

    def scale_bars(self) -> Iterator[Element]:
        """One below the map, and one within each inset."""
        panels = self.maps.ground.panels
        yield from self._scale_bar(1, panels[0].rect.left, self.layout.area.bottom)
        for n, panel in enumerate(panels, 1):
            if panel.is_inset:
                yield from self._scale_bar(n, panel.rect.left + 0.04, panel.rect.bottom - 0.22)

    def _scale_bar(self, n: int, left: float, top: float) -> Iterator[Element]:
        """In map units, so that it is true across the middle of map `n`, as in the pictures."""
        panel = self.maps.ground.panels[n - 1]
        if (found := panel.frame.scale()) is None:
            return
        per_km, zoom = _true_to_shape(panel.frame)[2], self.zoom
        yield self.item(
            _SCALE_BAR,
            "scale" if n == 1 else f"scale {n}",
            Rect(left, top, 1.5, 0.25),
            text_style((5 if panel.is_inset else 7) * zoom),
            **{"mapUuid": _uuid(f"map {n}"), "style": "Single Box", "unitType": "<unknown>"},
            **{"numSegments": 2, "numSegmentsLeft": 0, "segmentSizeMode": 0, "unitLabel": "km"},
            **{"numUnitsPerSegment": found[0] * per_km / 2, "numMapUnitsPerScaleBarUnit": per_km},
            **{"height": 1.1 * zoom, "labelBarSpace": 0.8 * zoom, "boxContentSpace": 0},
            outlineWidth=0.15,
            zValue=3,
        )

    def logo(self, file: str) -> Element:
        rect = Rect(self.layout.paper.width - MARGIN - LOGO[0], 0.42, *LOGO)
        return self.item(
            _PICTURE, "logo", rect, file=f"./{file}", resizeMode=0, anchorPoint=2, mode=1
        )


def print_layout(
    maps: MapSet,
    rasters: Sequence[MapLayer],
    signs: Sequence[MapLayer],
    located: Sequence[MapLayer],
    logo: str,
) -> Element:
    """`signs` are the vector layers that the legend explains, and `located` those of the locator.

    `logo` is the path of any logo's file.
    """
    items, paper = _Items(maps), maps.ground.layout.paper
    sheet = items.item(
        _PAGE, "", Rect(0, 0, paper.width, paper.height), background="true", zValue=0
    )
    return element(
        "Layout",
        element("PageCollection", fill_symbol("#fff"), sheet),
        *items.panels(),
        items.locator(located),
        *items.legends(rasters, signs),
        *items.scale_bars(),
        *items.words(),
        *([items.logo(logo)] if logo else []),
        name=maps.title,
        units="mm",
        printResolution=300,
        worldFileMap=_uuid("map 1"),
    )
