"""The atlas as a document. What needs matplotlib, which is slow to import, is imported on use."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from lmap.core.language import Words
from lmap.core.second_process import Pool
from lmap.output.run import Run
from lmap.products.atlas.report.methods import write_methods
from lmap.products.atlas.report.window import WindowReport
from lmap.products.atlas.study import Study, WindowResults
from lmap.products.atlas.summary import headline, longest_window, note_the_area, trust_line
from lmap.publish.document import Document
from lmap.publish.map_set import MapSet
from lmap.publish.publishing import publish
from lmap.publish.report.ahead import report_process
from lmap.publish.report.blocks import Paragraph, Section
from lmap.settings.commands import MappingOptions
from lmap.settings.cubes import CubeOptions

if TYPE_CHECKING:
    from lmap.publish.drawing.maps import MapPage

# Another product's sections of a window's report, given whether that is to be in full.
Insert = Callable[[WindowResults, Words, bool], Iterable[Section]]

_MOST_GAUGES_HANDED_OVER = 1500
_FOR_GAUGES = (
    *("duplicates", "min_complete", "false_zeros", "regions", "homogeneity", "method"),
    *("variogram", "variogram_fit"),
)


@dataclass(frozen=True, eq=False)
class WindowDocument(Document):
    report: WindowReport
    insert: Insert | None = None

    name = "atlas"

    def findings(self, say: Words) -> list[str]:
        rendered = self.report.maps
        deficits = self.report.of_kind("deficit")
        shown = {layer.name: self.maps.shown_statistics(layer) for layer in deficits}
        statistics = {**rendered.statistics, **shown}
        rendered = replace(rendered, statistics=statistics, counts=self.report.shown_counts)
        results = replace(self.report.results, maps=rendered)
        lines = headline(rendered, say), trust_line(results, say)
        return [line for line in lines if line]

    @property
    def maps(self) -> MapSet:
        return self.report.map_set

    @property
    def subfolder(self) -> str:
        return self.report.results.folder

    @property
    def idle_options(self) -> Sequence[str]:
        return _FOR_GAUGES if self.report.is_cube else tuple(CubeOptions.model_fields)

    @property
    def warnings(self) -> Sequence[str]:
        return [*self.run.warnings, *self.report.results.warnings]

    @property
    def names(self) -> Iterable[str]:
        analysis = self.report.results.analysis
        return analysis.names if analysis else ()

    def opening(self) -> Iterable[Section]:
        from lmap.products.atlas.report import findings, trust

        section = findings.findings(self.report)
        lead = [Paragraph(line) for line in self.findings(self.say)]
        section = replace(section, blocks=[*lead, *section.blocks])
        limits = trust.limits(self.report, trust.of_the_window(self.report))
        return findings.with_caveats(section, limits)

    def sections(self, *, in_full: bool) -> Iterable[Section]:
        from lmap.products.atlas.report.contents import window_sections

        if self.insert:
            yield from self.insert(self.report.results, self.say, in_full)
        yield from window_sections(self.report, in_full=in_full)

    @cached_property
    def _sheets(self) -> Sequence["MapPage"]:
        from lmap.products.atlas.report import plates

        return [*plates.beside_today(self.report), *plates.sheets_of(self.report, "deficit")]

    def map_pages(self) -> Sequence["MapPage"]:
        from lmap.products.atlas.report import plates

        return list(plates.map_pages(self.report, self._sheets))

    def cover(self) -> "MapPage":
        from lmap.products.atlas.report import plates

        return plates.key_page(self.report)

    def viewer(self, *, pictures: bool) -> dict[str, Any]:
        from lmap.products.atlas.report.viewer import window_data

        return window_data(self.report, pictures=pictures)

    def detached(self) -> Document | None:
        """A large network's kriging would take as much memory again in a second process."""
        analysis = self.report.results.analysis
        if analysis is None or len(analysis.stations) > _MOST_GAUGES_HANDED_OVER:
            return None
        return replace(self, report=replace(self.report, shared={}))

    def write_files(self) -> None:
        write_methods(self.report, self.folder)
        if self.report.options.netcdf:
            from lmap.publish.formats.netcdf import write_netcdf

            window = self.report.results.window
            write_netcdf(self.folder / "atlas.nc", self.folder / "maps", self.report.maps, window)

    def write_figures(self) -> None:
        from lmap.publish.pictures import write_pages

        write_pages(self.maps, self._sheets)


@dataclass(frozen=True, eq=False, kw_only=True)
class Overview(WindowDocument):
    """Of several windows. Its own `report` is that of the one nearest to a year long."""

    reports: Sequence[WindowReport]

    def findings(self, say: Words) -> list[str]:
        results = longest_window(self.report.study)
        document = WindowDocument(self.run, replace(self.report, results=results))
        return [f"{results.folder}: {line}" for line in document.findings(say)]

    @property
    def subfolder(self) -> str:
        return ""

    @property
    def subtitle(self) -> str:
        return self.say("{n} windows · {basis}", n=len(self.reports), basis=self.report.basis)

    @property
    def warnings(self) -> Sequence[str]:
        return self.run.warnings

    def opening(self) -> Iterable[Section]:
        from lmap.products.atlas.report import findings, overview

        limits = overview.limits(self.reports, self.report)
        return findings.with_caveats(overview.findings(self.reports), limits)

    def sections(self, *, in_full: bool) -> Iterable[Section]:
        from lmap.products.atlas.report.contents import overview_sections

        return overview_sections(self.reports, self.report)

    def map_pages(self) -> Sequence["MapPage"]:
        from lmap.products.atlas.report import plates

        return plates.duration_sheets(self.reports)

    def viewer(self, *, pictures: bool) -> dict[str, Any]:
        from lmap.products.atlas.report.viewer import overview_data

        return overview_data(self.reports, self.report)


def atlas_process(run: Run) -> AbstractContextManager[Pool | None]:
    """The pool for `publish_atlas`, to be opened as the run starts."""
    modules = [f"lmap.products.atlas.report.{name}" for name in ("contents", "viewer")]
    return report_process(run, ["lmap.commands.atlas", *modules])


def publish_atlas(
    study: Study, options: MappingOptions, insert: Insert | None = None, pool: Pool | None = None
) -> None:
    run = study.run
    first = WindowReport(study, study.windows[0], Words(options.language), run.folder)
    reports = [replace(first, results=results) for results in study.windows]
    overview = None
    if first.results.folder:
        annual = min(reports, key=lambda report: abs(report.results.window.duration - 12))
        overview = Overview(run, annual, reports=reports)
    note_the_area(study)
    publish([WindowDocument(run, report, insert) for report in reports], overview, pool)
