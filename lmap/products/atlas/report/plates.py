"""The sheets of several maps, and which maps the PDF holds."""

from collections.abc import Iterator, Sequence

from lmap.core.language import capital, phrase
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
    "dependable": phrase("Dependable precipitation by return period"),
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
    _, first, first_layer = shown[0]
    legend = first.classes.of(first_layer, samples)
    if report.options.classes == "shared" and all(maps is first for _, maps, _ in shown):
        legend = first.legends[first_layer.name]
    printer = printer_of(report.map_set)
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


def beside_today(report: WindowReport) -> list[MapPage]:
    """A scenario's typical deficit and its return periods, each beside today's."""
    maps, say = report.map_set, report.say
    if maps.today is None:
        return []
    pages = []
    todays = {layer.name: layer for layer in maps.today.rendered.layers}
    for layer in dict.fromkeys([key_layer(report), *report.of_kind("return-period")]):
        if today := todays.get(layer.name):
            shown = [(say("Today"), maps.today, today), (capital(report.scenario), maps, layer)]
            heading = today.title(say)
            title = say("{title}: today and in the scenario", title=heading)
            name = f"{layer.name}_beside_today"
            legend = maps.legends[layer.name]
            pages.append(
                printer_of(maps).sheet(name, shown, legend, title, report.subtitle, heading)
            )
    return pages


def key_page(report: WindowReport) -> MapPage:
    return printer_of(report.map_set).page(key_layer(report))


def map_pages(report: WindowReport, leading: Sequence[MapPage]) -> Iterator[MapPage]:
    """The `leading` sheets are drawn already, since they are also written as pictures."""

    def pages(*kinds: str) -> Iterator[MapPage]:
        layers = (layer for kind in kinds for layer in report.of_kind(kind))
        return map(printer_of(report.map_set).page, layers)

    yield from leading
    yield from pages("return-period", "more-often", "change", "agreement", "deficit")
    yield from _band_sheet(report)
    yield from sheets_of(report, "precipitation")
    yield from sheets_of(report, "dependable")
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
