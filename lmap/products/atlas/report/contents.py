"""The sections of an atlas's report in their order, for one window and for the overview of all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lmap.products.atlas.report import evidence, findings, overview, records
from lmap.products.atlas.report.methods import statement
from lmap.products.atlas.report.window import WindowReport
from lmap.publish.report.blocks import Bullets, Chart, Gallery, Paragraph, Passage, Section

_PRINTED_PER_DURATION = 4


def _methods(report: WindowReport) -> Section:
    methods = statement(report)
    blocks: list[Passage] = [Paragraph(methods.text), Bullets(methods.references, small=True)]
    return Section("methods", report.say("How this atlas was made"), blocks)


def _stations(report: WindowReport) -> Section:
    say = report.say
    text = say(
        "Each station's totals, and as a line the distribution that the atlas gives its place, "
        "scaled by the station's own mean.",
    )
    return Section("stations", say("Stations"), [Paragraph(text)])


def _is_in_the_overview(report: WindowReport) -> bool:
    """Whether the overview's PDF has its starburst map: a few start months of each duration do."""
    window = report.results.window
    alike = [one.window for one in report.study.windows if one.window.duration == window.duration]
    step = -(-len(alike) // _PRINTED_PER_DURATION)
    return bool(report.results.folder) and window in alike[::step]


def window_sections(report: WindowReport, *, in_full: bool) -> Iterator[Section]:
    results = report.results
    starburst = evidence.starburst(report) if results.analysis else None
    if starburst and _is_in_the_overview(report):
        report.shared.setdefault("starbursts", []).append(starburst)
    yield from findings.zones(report)
    if not results.folder:
        yield from records.record_sections(report)
    yield from evidence.model_sections(report, starburst, charts=in_full)
    if results.analysis:
        yield _stations(report)
    yield _methods(report)


def overview_sections(reports: Sequence[WindowReport], annual: WindowReport) -> Iterator[Section]:
    """After those of each window. `annual` is the window that is nearest to a year long."""
    starbursts: list[Chart] = annual.shared.get("starbursts", [])
    if starbursts:
        files = [
            (
                annual.say.window(report.results.window),
                f"{report.results.folder}/figures/starburst.png",
            )
            for report in reports
        ]
        blocks: list[Passage] = [Gallery(starbursts[0].caption, files, reports.index(annual))]
        blocks += [replace(chart, name="") for chart in starbursts]
        yield overview.regions(reports, blocks)
    yield from records.record_sections(annual)
    yield _methods(annual)
