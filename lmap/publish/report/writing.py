"""From documents to their pictures, pages and PDFs."""

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from urllib.parse import quote

from lmap.core.catalogues import translations
from lmap.core.feedback import progress
from lmap.publish.document import Document
from lmap.publish.drawing.style import house_style, png
from lmap.publish.logo import read_logo
from lmap.publish.pictures import style_of, write_pictures
from lmap.publish.report.ahead import Ahead
from lmap.publish.report.blocks import Chart, Contents, Section
from lmap.publish.report.colophon import colophon
from lmap.publish.report.page import write_page
from lmap.results.windows import MOST_IN_FULL

_LOGO_PIXELS = 480, 120


def _save_charts(sections: Iterable[Section], folder: Path) -> dict[str, bytes]:
    blocks = (block for section in sections for block in section.blocks)
    charts = [block for block in blocks if isinstance(block, Chart) and block.name]
    pictures = {chart.name: png(chart.image, chart.dpi) for chart in charts}
    for name, data in pictures.items():
        (folder / "figures").mkdir(exist_ok=True)
        (folder / "figures" / f"{name}.png").write_bytes(data)
    return pictures


def _atlas_link(document: Document, name: str) -> tuple[str, str] | None:
    """To the file `name` of the atlas that the run started from: its window's, if any."""
    run = document.run
    if not (run.origin and run.origin.folder and run.out):
        return None
    for target in (run.origin.folder / document.subfolder / name, run.origin.folder / name):
        if target.is_file():
            try:
                path = os.path.relpath(target, (run.out / document.subfolder).resolve())
            except ValueError:  # on another drive
                return document.say("The atlas"), target.as_uri()
            return document.say("The atlas"), quote(Path(path).as_posix())
    return None


def _links(document: Document, *, has_pdf: bool) -> Iterator[tuple[str, str]]:
    say = document.say
    if link := _atlas_link(document, "index.html"):
        yield link
    if document.subfolder:
        yield say("All windows"), "../index.html"
    if has_pdf:
        yield "PDF", f"{document.name}.pdf"
    for ending, label in {"qgz": say("QGIS project"), "nc": "NetCDF"}.items():
        if (document.folder / f"{document.name}.{ending}").exists():
            yield label, f"{document.name}.{ending}"


def style_for(document: Document) -> AbstractContextManager[None]:
    if document.maps:
        return style_of(document.maps, *document.names)
    return house_style([*document.names, *translations(document.say.language).values()])


def _logo(document: Document) -> bytes:
    if (path := getattr(document.run.settings, "logo", None)) is None:
        return b""
    logo = read_logo(path)
    logo.thumbnail(_LOGO_PIXELS)
    file = io.BytesIO()
    logo.save(file, "PNG")
    return file.getvalue()


def _write(document: Document, ahead: Ahead | None, *, in_full: bool, pictures: bool) -> None:
    """The page; and `in_full`, the PDF. `pictures` says whether the layers have theirs."""
    say = document.say
    opening = list(document.opening())
    viewer = ahead.viewer.result() if ahead else document.viewer(pictures=pictures)
    sections = [
        *opening,
        Section("maps", say("Maps"), []),
        *(ahead.sections.result() if ahead else document.sections(in_full=in_full)),
        colophon(document.run, say, document.warnings, document.idle_options),
    ]
    has_pdf = in_full and document.maps is not None
    links = list(_links(document, has_pdf=has_pdf))
    atlas = _atlas_link(document, "atlas.pdf")
    author = getattr(document.run.settings, "author", None) or ""
    contents = Contents(
        document.title,
        document.subtitle,
        say.language,
        sections,
        links,
        atlas,
        author,
        _logo(document),
    )
    charts = _save_charts(sections, document.folder)
    write_page(document.folder / "index.html", contents, viewer, charts)
    if has_pdf:
        document.write_pdf(document.folder / f"{document.name}.pdf", contents, charts)


def write_reports(
    documents: Sequence[Document], overview: Document | None, ahead: Ahead | None = None
) -> None:
    """`ahead` has parts of the only document."""
    in_full = len(documents) <= MOST_IN_FULL
    with progress("Writing the report", len(documents) + bool(overview)) as advance:
        for document in documents:
            with style_for(document):
                if in_full:
                    for maps in document.pictured():
                        write_pictures(maps)
                    document.write_figures()
                _write(document, ahead, in_full=in_full, pictures=in_full)
            advance()
        if overview:
            with style_for(overview):
                _write(overview, None, in_full=True, pictures=in_full)
            advance()
