"""The page of `lmap basins`, which has tables and charts but no maps."""

from dataclasses import replace
from pathlib import Path

from lmap.core.catalogues import translations
from lmap.core.language import Words
from lmap.products.atlas.report.document import save_charts
from lmap.products.atlas.report.window import WindowReport
from lmap.products.atlas.study import Study
from lmap.products.basins.sections import basins
from lmap.publish.drawing.style import house_style
from lmap.publish.map_set import MOST_IN_FULL
from lmap.publish.report.blocks import Chart, Document, Section
from lmap.publish.report.colophon import run_colophon
from lmap.publish.report.page import write_page


def _section(report: WindowReport) -> Section:
    """Among several windows, each chart's name starts with its window's."""
    window, folder = report.results.window, report.results.folder
    (section,) = basins(report, charts=len(report.study.windows) <= MOST_IN_FULL)
    blocks = [
        replace(one, name=f"{folder}_{one.name}") if folder and isinstance(one, Chart) else one
        for one in section.blocks
    ]
    return Section(f"basins-{window.name}", report.say.window(window), blocks)


def write_basins_page(study: Study, root: Path, language: str) -> None:
    say = Words(language)
    with house_style(
        [*study.windows[0].tables["basins"]["zone"], *translations(language).values()]
    ):
        reports = (WindowReport(study, results, say, root) for results in study.windows)
        sections = [_section(report) for report in reports]
    sections.append(run_colophon(study.run, say, study.run.warnings, ()))
    document = Document(say("Drought atlas"), say("Each zone as a whole"), language, sections)
    write_page(root / "index.html", document, {}, save_charts(sections, root))
