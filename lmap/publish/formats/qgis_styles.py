"""How QGIS draws a layer, as the XML that both .qml files and projects hold."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, indent, tostring

from lmap.publish.legends import Legend
from lmap.rasters.layer import Statistics

VERSION = "3.22.0"


def element(tag: str, *content: Element | str, **attributes: object) -> Element:
    """XML built as a tree, so that any text in it stays text.

    An underscore in an attribute's name stands for a hyphen.

    >>> serialised(element("a", element("b", "<i>"), c_d=1)).split()
    [b'<a', b'c-d="1">', b'<b>&lt;i&gt;</b>', b'</a>']
    """
    node = Element(tag, {key.replace("_", "-"): str(value) for key, value in attributes.items()})
    for item in content:
        if isinstance(item, str):
            node.text = item
        else:
            node.append(item)
    return node


def serialised(root: Element) -> bytes:
    indent(root, " ")
    return tostring(root, encoding="unicode").encode() + b"\n"


def properties(**values: object) -> Element:
    options = (element("Option", name=k, type="QString", value=v) for k, v in values.items())
    return element("Option", *options, type="Map")


def _ramp(legend: Legend) -> Element:
    """Without one, QGIS swaps the colours for its own when the style is edited."""
    first, *between, last = (",".join(map(str, (*rgb, 255))) for rgb in legend.rgb)
    stops = ":".join(f"{n / (len(between) + 1):.4f};{c}" for n, c in enumerate(between, 1))
    gradient = properties(color1=first, color2=last, stops=stops, discrete=0, rampType="gradient")
    return element("colorramp", gradient, name="[source]", type="gradient")


def _entries(tag: str, values: tuple[float, ...], legend: Legend) -> list[Element]:
    return [
        element(tag, value=value, color=colour, label=label, alpha=255)
        for value, colour, label in zip(values, legend.colours, legend.labels, strict=True)
    ]


def raster_pipe(legend: Legend, statistics: Statistics) -> Element:
    shared = {"band": 1, "opacity": 1, "alphaBand": -1}
    if not legend.is_continuous:
        palette = element("colorPalette", *_entries("paletteEntry", legend.codes, legend))
        return element("pipe", element("rasterrenderer", palette, type="paletted", **shared))
    lowest, highest = legend.limits(statistics)
    shader = element(
        "colorrampshader",
        _ramp(legend),
        *_entries("item", (*legend.breaks, float("inf")), legend),
        colorRampType="DISCRETE",
        classificationMode=2,
        clip=0,
        minimumValue=lowest,
        maximumValue=highest,
    )
    renderer = element(
        "rasterrenderer",
        element("minMaxOrigin", element("limits", "None")),
        element("rastershader", shader),
        type="singlebandpseudocolor",
        classificationMin=lowest,
        classificationMax=highest,
        **shared,
    )
    return element("pipe", renderer)


def style_file(legend: Legend, statistics: Statistics) -> bytes:
    """NAME.qml, which QGIS applies when it opens NAME.tif."""
    return document(element("qgis", raster_pipe(legend, statistics), styleCategories="Symbology"))


def document(root: Element) -> bytes:
    root.set("version", VERSION)
    return b"<!DOCTYPE qgis>\n" + serialised(root)


def _symbol(name: object, kind: str, drawing: str, **looks: object) -> Element:
    layer = element("layer", properties(**looks), enabled=1, **{"class": drawing})
    return element("symbol", layer, name=name, type=kind, alpha=1, clip_to_extent=1)


def _single(symbol: Element) -> Element:
    return element("renderer-v2", element("symbols", symbol), type="singleSymbol")


def _mm(points: float) -> str:
    return f"{points * 25.4 / 72:.3f}"


def fill_symbol(colour: str = "", outline: str = "", weight: float = 0.3) -> Element:
    looks = {"color": colour or "#fff", "style": "solid" if colour else "no"}
    edge = {"outline_color": outline or "#fff", "outline_style": "solid" if outline else "no"}
    return _symbol(0, "fill", "SimpleFill", outline_width=_mm(weight), **looks, **edge)


def fill_renderer(colour: str = "", outline: str = "", weight: float = 0.3) -> Element:
    """Weights of lines are points, as in the pictures."""
    return _single(fill_symbol(colour, outline, weight))


def line_symbol(colour: str, weight: float, name: object = 0, style: str = "solid") -> Element:
    """`colour` is "#rrggbb" or "#rrggbbaa"."""
    rgba = ",".join(map(str, bytes.fromhex(f"{colour[1:]}ff")[:4]))
    looks = {"line_color": rgba, "line_width": _mm(weight), "line_style": style}
    return _symbol(name, "line", "SimpleLine", joinstyle="round", **looks)


def line_renderer(colour: str, weight: float, style: str = "solid") -> Element:
    return _single(line_symbol(colour, weight, style=style))


def hatch_renderer(lines: Sequence[tuple[str, float]], gap: float) -> Element:
    """Of these colours and weights, one over the other, `gap` inches apart."""
    symbol = element("symbol", name=0, type="fill", alpha=1, clip_to_extent=1)
    for n, (colour, weight) in enumerate(lines):
        looks = properties(angle=45, distance=_mm(72 * gap), distance_unit="MM")
        line = line_symbol(colour, weight, f"@0@{n}")
        symbol.append(element("layer", looks, line, enabled=1, **{"class": "LinePatternFill"}))
    return _single(symbol)


def town_renderer() -> Element:
    looks = {"color": "#fff", "outline_color": "#1c2530", "outline_width": 0.25, "size": 1.4}
    symbol = _symbol(0, "marker", "SimpleMarker", **looks)
    symbol.findall("layer/Option")[0].append(
        element("Option", name="name", type="QString", value="square")
    )
    return _single(symbol)


def text_style(size: float, colour: str = "28,37,48,255", **more: object) -> Element:
    """It names no font, so that QGIS takes the computer's own and has none to miss."""
    looks = {"fontSize": size, "fontSizeUnit": "Point", "textColor": colour}
    return element("text-style", textOpacity=1, **{"fontWeight": 50, **looks, **more})


def labels(size: float, *, beside: bool) -> Element:
    """Each feature's name with a halo: `beside` a point, or within a polygon."""
    style = text_style(size, fieldName="name", isExpression=0, fontItalic=int(not beside))
    halo = {"bufferColor": "255,255,255,255", "bufferOpacity": 0.9, "bufferSizeUnits": "MM"}
    style.append(element("text-buffer", bufferDraw=1, bufferSize=0.6, **halo))
    placement = element(
        "placement", placement=0 if beside else 4, dist=1.1, distUnits="MM", priority=5
    )
    rendering = element("rendering", drawLabels=1, obstacle=int(beside))
    return element("labeling", element("settings", style, placement, rendering), type="simple")


def station_renderer(used: str, not_used: str, size: float) -> Element:
    """Dots for the stations that were used and rings for the others, with these labels."""
    looks = [
        ("true", used, {"color": "#111", "outline_color": "#fff"}),
        ("false", not_used, {"color": "#fff", "outline_color": "#555"}),
    ]
    categories, symbols = element("categories"), element("symbols")
    for name, (value, label, colours) in enumerate(looks):
        categories.append(element("category", value=value, label=label, symbol=name, render="true"))
        symbols.append(
            _symbol(
                name,
                "marker",
                "SimpleMarker",
                size=_mm(size),
                outline_width=_mm(size / 7),
                **colours,
            )
        )
    rule = "if(\"used\", 'true', 'false')"
    return element("renderer-v2", categories, symbols, type="categorizedSymbol", attr=rule)
