"""The sheets of several maps, and which maps the PDF holds."""

from collections.abc import Iterator, Sequence

from lmap.core.language import phrase
from lmap.model.evaluation.layers import DEFICIT
from lmap.products.atlas.report.overview import key_layer
from lmap.products.atlas.report.window import WindowReport
from lmap.publish.drawing.maps import MapPage
from lmap.publish.pictures import printer_of
from lmap.rasters.layer import Layer

_ON_A_SHEET = 6
_SHEETS = {
    "deficit": phrase("Precipitation deficit by return period"),
    "precipitation": phrase("Drought precipitation by return period"),
    "degree": phrase("Drought degree by return period"),
}


def _sheets(
    report: WindowReport,
    name: str,
    panels: Sequence[tuple[str, WindowReport, Layer]],
    title: str,
    subtitle: str,
) -> list[MapPage]:
    """All on one scale, however many sheets they take."""
    if not panels:
        return []
    shown = [(text, own.map_set, layer) for text, own, layer in panels]
    samples = [maps.classes.sample(layer) for _, maps, layer in shown]
    legend, printer = shown[0][1].classes.of(shown[0][2], samples), printer_of(report.map_set)
    return [
        printer.sheet(
            name + f"_{n + 1}" * bool(n), shown[at : at + _ON_A_SHEET], legend, title, subtitle
        )
        for n, at in enumerate(range(0, len(shown), _ON_A_SHEET))
    ]


def sheets_of(report: WindowReport, kind: str) -> list[MapPage]:
    """Six return periods on a page, as the Rio Grande study shows its deficits."""
    say = report.say
    panels = [(say.years(layer.value), report, layer) for layer in report.of_kind(kind)]
    title = " · ".join(filter(None, (say(_SHEETS[kind]), report.scenario)))
    return _sheets(report, f"{kind}_sheet", panels, title, report.subtitle)


def _band_sheet(report: WindowReport) -> list[MapPage]:
    say, by_name = report.say, {layer.name: layer for layer in report.layers}
    name = key_layer(report).name
    names = [f"{name}_lower", name, f"{name}_upper"]
    if not set(names) <= set(by_name):
        return []
    labels = say("Lower end|Estimate|Upper end").split("|")
    title = say(
        "{title}, with its {level} band",
        title=report.legends[name].title,
        level=say.percent(report.options.confidence, None),
    )
    panels = [(label, report, by_name[one]) for label, one in zip(labels, names, strict=True)]
    return _sheets(report, "band_sheet", panels, title, report.subtitle)


def key_page(report: WindowReport) -> MapPage:
    return printer_of(report.map_set).page(key_layer(report))


def map_pages(report: WindowReport, deficits: Sequence[MapPage]) -> Iterator[MapPage]:
    def pages(*kinds: str) -> Iterator[MapPage]:
        layers = (layer for kind in kinds for layer in report.of_kind(kind))
        return map(printer_of(report.map_set).page, layers)

    yield from deficits
    yield from pages("return-period", "more-often", "change", "agreement", "deficit")
    yield from _band_sheet(report)
    yield from sheets_of(report, "precipitation")
    yield from sheets_of(report, "degree")
    yield from pages("mean", "ratio", "flags")


def duration_sheets(reports: Sequence[WindowReport]) -> list[MapPage]:
    """The typical deficit of each duration, from its first start month."""
    first, say = reports[0], reports[0].say
    firsts = {s.results.window.duration: s for s in reversed(reports)}
    chosen = [firsts[duration] for duration in sorted(firsts)] if len(firsts) > 1 else reports
    panels = [
        (say.window(s.results.window), s, key_layer(s))
        for s in chosen
        if key_layer(s).kind == DEFICIT
    ]
    return _sheets(first, "duration_sheet", panels, key_layer(first).title(say), first.basis)
