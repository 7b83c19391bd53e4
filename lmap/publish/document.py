"""What a product has to say. The summary, the page, the PDF and the QGIS project follow from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from lmap.core.language import Words
from lmap.output.run import Run
from lmap.publish.map_set import MapSet
from lmap.publish.report.blocks import Bullets, Contents, Section
from lmap.rasters.layer import Layer

if TYPE_CHECKING:
    from lmap.publish.drawing.maps import MapPage

_MOST_LINES = 8  # on the terminal


@dataclass(frozen=True, eq=False)
class Document(ABC):
    """A product gives its `findings`, and usually its `maps` and its `sections`.

    Nothing is worded or drawn until it is asked for, so a run without a report pays for none.
    `name` is that of the PDF.
    """

    run: Run

    name: ClassVar[str]

    @abstractmethod
    def findings(self, say: Words) -> list[str]:
        """What was found, and last how far to trust it, in a few sentences."""

    def summary(self) -> list[str]:
        """The last lines on the terminal, which speaks English."""
        return self.findings(Words())[-_MOST_LINES:]

    @property
    def maps(self) -> MapSet | None:
        """The layers that get styles and a QGIS project."""
        return None

    def sections(self, *, in_full: bool) -> Iterable[Section]:
        """The tables and charts. Among very many windows none is `in_full`, with all its charts."""
        return ()

    @property
    def subfolder(self) -> str:
        """Its place in the output, if it is one window's among several."""
        return ""

    @property
    def folder(self) -> Path:
        assert self.run.folder is not None
        return self.run.folder / self.subfolder

    @property
    def say(self) -> Words:
        return Words(getattr(self.run.settings, "language", "en"))

    @property
    def title(self) -> str:
        assert self.maps is not None
        return self.maps.title

    @property
    def subtitle(self) -> str:
        return self.maps.subtitle if self.maps else ""

    @property
    def warnings(self) -> Sequence[str]:
        return self.run.warnings

    @property
    def idle_options(self) -> Sequence[str]:
        """Those that had no effect, and are left out of the list of settings."""
        return ()

    @property
    def names(self) -> Iterable[str]:
        """Users' text in its charts, which may need other fonts."""
        return ()

    def opening(self) -> Iterable[Section]:
        """What stands before the maps."""
        yield Section("findings", self.say("Findings"), [Bullets(self.findings(self.say))])

    def pictured(self) -> Sequence[MapSet]:
        """The layers that get pictures and a place on the page. Each set has its own gauges."""
        return [self.maps] if self.maps else []

    def map_pages(self) -> Sequence["MapPage"]:
        """The maps of the PDF, which every document that has `maps` gets."""
        from lmap.publish.pictures import printer_of  # matplotlib is slow to import

        def is_printed(layer: Layer) -> bool:
            return layer.kind.drawn and not layer.bound

        return [
            printer_of(maps).page(layer)
            for maps in self.pictured()
            for layer in filter(is_printed, maps.rendered.layers)
        ]

    def cover(self) -> "MapPage":
        return self.map_pages()[0]

    def write_pdf(self, path: Path, contents: Contents, charts: Mapping[str, bytes]) -> None:
        """A book with a cover. `charts` are the PNG files of those in `contents`, by name."""
        from lmap.publish.report.book import write_book

        assert self.maps is not None
        write_book(path, contents, self.maps, self.map_pages(), self.cover(), charts)

    def viewer(self, *, pictures: bool) -> dict[str, Any]:
        """The data of the page's map. `pictures` says whether the layers have theirs."""
        from lmap.publish.report.raster_viewer import Listed, viewer_data

        listed = [Listed(maps, layer) for maps in self.pictured() for layer in maps.rendered.layers]
        return viewer_data(listed, pictures=pictures) if listed else {}

    def detached(self) -> "Document | None":
        """A copy that has drawn nothing yet and can be pickled, for a second process to work on."""
        return None

    def write_files(self) -> None:  # noqa: B027 (most products have none)
        """Whatever else follows from it, with or without a report."""

    def write_figures(self) -> None:  # noqa: B027
        """Pictures beyond those of its layers and its sections."""
