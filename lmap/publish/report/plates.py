"""The maps that are printed: a PNG for each layer, and the map pages of the PDF."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from lmap.grids.layer import Layer
from lmap.lmoments.special import Array
from lmap.publish.drawing.maps import DPI, MapPage, draw_sheet
from lmap.publish.drawing.preview import PRINT_CELLS
from lmap.publish.drawing.style import picture, png
from lmap.publish.language import Text
from lmap.publish.legends import Legend
from lmap.publish.report.overview import key_layer
from lmap.publish.report.subject import Subject
from lmap.publish.report.trust import BANDS

_ON_A_SHEET = 6
_SHEETS = {
    "deficit": Text(
        "Precipitation deficit by return period", "Déficit de precipitación por período de retorno"
    ),
    "precipitation": Text(
        "Drought precipitation by return period", "Precipitación en sequía por período de retorno"
    ),
    "degree": Text("Drought degree by return period", "Grado de sequía por período de retorno"),
}


def _credit(subject: Subject, *, bands: bool) -> str:
    return f"{BANDS.in_(subject.say.language)} " * bands + f"{subject.method} {subject.credit}"


def _content(subject: Subject, layer: Layer) -> tuple[Array, Legend, str]:
    footer = _credit(subject, bands=bool(layer.bound))
    return subject.values(layer, PRINT_CELLS), subject.legends[layer.name], footer


def _sheet(subject: Subject, panels: Sequence[tuple[str, Layer]], title: str) -> Figure:
    maps = [(name, subject.values(layer, PRINT_CELLS)) for name, layer in panels]
    footer = _credit(subject, bands=any(layer.bound for _, layer in panels))
    legend, captions = subject.legends[panels[0][1].name], (title, subject.subtitle, footer)
    return draw_sheet(subject.frame(), maps, legend, subject.say, captions)


def sheets_of(subject: Subject, kind: str) -> list[Figure]:
    """Six return periods on a page, as the Rio Grande study shows its deficits."""
    say = subject.say
    panels = [(say.years(layer.value), layer) for layer in subject.of_kind(kind)]
    title, starts = _SHEETS[kind].in_(say.language), range(0, len(panels), _ON_A_SHEET)
    return [_sheet(subject, panels[n : n + _ON_A_SHEET], title) for n in starts]


def _band_sheet(subject: Subject) -> Iterator[Figure]:
    say, by_name = subject.say, {layer.name: layer for layer in subject.layers}
    name = key_layer(subject).name
    names = [f"{name}_lower", name, f"{name}_upper"]
    if set(names) <= set(by_name):
        labels = say("Lower end|Estimate|Upper end", "Límite inferior|Estimación|Límite superior")
        title = say(
            "{title}, with its {level} band",
            "{title}, con su banda del {level}",
            title=subject.legends[name].title,
            level=say.percent(subject.options.confidence, None),
        )
        panels = list(zip(labels.split("|"), map(by_name.__getitem__, names), strict=True))
        yield _sheet(subject, panels, title)


def map_pages(subject: Subject, deficits: Sequence[Figure]) -> Iterator[Figure]:
    """Each figure is good only until the next is asked for."""
    page = MapPage(subject.frame(), subject.say, subject.subtitle, paper=True)

    def pages(*kinds: str) -> Iterator[Figure]:
        for layer in (layer for kind in kinds for layer in subject.of_kind(kind)):
            yield page.show(*_content(subject, layer))

    yield from deficits
    yield from pages("return-period", "deficit")
    yield from _band_sheet(subject)
    yield from sheets_of(subject, "precipitation")
    yield from sheets_of(subject, "degree")
    yield from pages("mean", "ratio", "flags")


def duration_sheets(subjects: Sequence[Subject]) -> Iterator[Figure]:
    """The typical deficit of each duration, from its first start month."""
    first, say = subjects[0], subjects[0].say
    firsts = {s.part.window.duration: s for s in reversed(subjects)}
    chosen = [firsts[duration] for duration in sorted(firsts)] if len(firsts) > 1 else subjects
    maps = [
        (say.window(s.part.window), s.values(key_layer(s), PRINT_CELLS))
        for s in chosen
        if key_layer(s).kind == "deficit"
    ]
    legend = first.legends[key_layer(first).name]
    captions = legend.title, first.basis, first.credit
    for n in range(0, len(maps), _ON_A_SHEET):
        yield draw_sheet(first.frame(), maps[n : n + _ON_A_SHEET], legend, say, captions)


def write_pictures(subject: Subject, sheets: Sequence[Figure], folder: Path) -> None:
    for n, sheet in enumerate(sheets):
        name = f"deficit_sheet{f'_{n + 1}' * bool(n)}.png"
        (folder / name).write_bytes(png(picture(sheet), DPI))
    page = MapPage(subject.frame(), subject.say, subject.subtitle)
    for layer in subject.layers:
        (folder / f"{layer.name}.png").write_bytes(page.png(*_content(subject, layer)))
