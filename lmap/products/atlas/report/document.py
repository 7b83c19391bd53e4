"""From a study to its pages, PDFs and pictures."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from lmap.core.feedback import progress
from lmap.core.language import Words
from lmap.products.atlas.report import evidence, findings, overview, plates, records, trust
from lmap.products.atlas.report import viewer as atlas_viewer
from lmap.products.atlas.report.window import WindowReport
from lmap.products.basins.sections import basins
from lmap.publish.drawing.style import png
from lmap.publish.map_set import MOST_IN_FULL
from lmap.publish.pictures import style_of, write_pages
from lmap.publish.report.blocks import Chart, Document, Gallery, Paragraph, Passage, Section
from lmap.publish.report.book import write_book
from lmap.publish.report.colophon import colophon, methods
from lmap.publish.report.page import write_page

_PRINTED_PER_DURATION = 4


def save_charts(sections: Iterable[Section], folder: Path) -> dict[str, bytes]:
    charts = [b for s in sections for b in s.blocks if isinstance(b, Chart) and b.name]
    pictures = {chart.name: png(chart.image, chart.dpi) for chart in charts}
    for name, data in pictures.items():
        (folder / "figures").mkdir(exist_ok=True)
        (folder / "figures" / f"{name}.png").write_bytes(data)
    return pictures


def _document(
    report: WindowReport,
    subtitle: str,
    sections: list[Section],
    folder: Path,
    links: dict[str, str],
) -> Document:
    say = report.say
    beside = {"atlas.qgz": say("QGIS project"), "atlas.nc": "NetCDF"}
    links |= {label: name for name, label in beside.items() if (folder / name).exists()}
    title = report.map_set.title
    return Document(title, subtitle, say.language, sections, list(links.items()))


def _stations(say: Words) -> Section:
    text = say(
        "Each station's totals, and as a line the distribution that the atlas gives its place, "
        "scaled by the station's own mean.",
    )
    return Section("stations", say("Stations"), [Paragraph(text)])


def _write_window(report: WindowReport, folder: Path, *, in_full: bool) -> Chart | None:
    """Returns the window's starburst map, if it has one."""
    say, results = report.say, report.results
    starburst = evidence.starburst(report) if results.analysis else None
    sections = [
        *trust.limits_first(
            findings.findings(report), trust.limits(report, trust.of_the_window(report))
        ),
        Section("maps", say("Maps"), []),
        *basins(report, charts=in_full),
        *findings.zones(report),
        *(() if results.folder else records.record_sections(report)),
        *evidence.model_sections(report, starburst, charts=in_full),
        *([_stations(say)] if results.analysis else []),
        methods(report),
        colophon(
            report, [*report.study.run.warnings, *(results.warnings if results.folder else ())]
        ),
    ]
    links = {say("All windows"): "../index.html"} if results.folder else {}
    links |= {"PDF": "atlas.pdf"} if in_full else {}
    document = _document(report, report.subtitle, sections, folder, links)
    data = atlas_viewer.window_data(report, pictures=in_full)
    charts = save_charts(sections, folder)
    write_page(folder / "index.html", document, data, charts)
    if in_full:
        sheets = plates.sheets_of(report, "deficit")
        write_pages(report.map_set, sheets)
        pages, cover = list(plates.map_pages(report, sheets)), plates.key_page(report)
        write_book(folder / "atlas.pdf", document, report.map_set, pages, cover, charts)
    return starburst


def _printed(reports: Sequence[WindowReport]) -> list[WindowReport]:
    """Those whose starburst maps go into the PDF: a few start months of each duration."""
    durations = dict.fromkeys(report.results.window.duration for report in reports)
    groups = ([s for s in reports if s.results.window.duration == d] for d in durations)
    return [s for group in groups for s in group[:: -(-len(group) // _PRINTED_PER_DURATION)]]


def _write_overview(reports: Sequence[WindowReport], starbursts: list[Chart], root: Path) -> None:
    say = reports[0].say
    annual = min(reports, key=lambda report: abs(report.results.window.duration - 12))
    sections = [
        *trust.limits_first(overview.findings(reports), overview.limits(reports, annual)),
        Section("maps", say("Maps"), []),
    ]
    if starbursts:
        files = [
            (say.window(s.results.window), f"{s.results.folder}/figures/starburst.png")
            for s in reports
        ]
        blocks: list[Passage] = [Gallery(starbursts[0].caption, files, reports.index(annual))]
        blocks += [replace(chart, name="") for chart in starbursts]
        sections.append(overview.regions(reports, blocks))
    sections += records.record_sections(annual)
    sections += [methods(annual), colophon(annual, annual.study.run.warnings)]
    subtitle = say("{n} windows · {basis}", n=len(reports), basis=annual.basis)
    document = _document(annual, subtitle, sections, root, {"PDF": "atlas.pdf"})
    data = atlas_viewer.overview_data(reports, annual)
    charts = save_charts(sections, root)
    write_page(root / "index.html", document, data, charts)
    pages, cover = plates.duration_sheets(reports), plates.key_page(annual)
    write_book(root / "atlas.pdf", document, annual.map_set, pages, cover, charts)


def write_report(reports: Sequence[WindowReport], root: Path) -> None:
    """Write index.html, atlas.pdf and the charts into `root`, which holds the windows' maps."""
    several, printed, starbursts = bool(reports[0].results.folder), _printed(reports), []
    regions = [name for s in reports if s.results.analysis for name in s.results.analysis.names]
    with (
        style_of(reports[0].map_set, *regions),
        progress("Writing the report", len(reports) + several) as advance,
    ):
        for report in reports:
            folder = root / report.results.folder
            starburst = _write_window(report, folder, in_full=len(reports) <= MOST_IN_FULL)
            starbursts += [starburst] if starburst and report in printed else []
            advance()
        if several:
            _write_overview(reports, starbursts, root)
            advance()
