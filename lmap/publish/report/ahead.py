"""A report's charts and its viewer, made in a second process while this one draws the maps."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from typing import Any

from lmap.core.feedback import collect_warnings
from lmap.core.second_process import Pool, Task, second_process
from lmap.output.run import Run
from lmap.publish.document import Document
from lmap.publish.report.blocks import Section

_WORTH_A_PROCESS = 200_000  # bytes of input; a smaller run is over before a process has started


def report_process(run: Run, modules: Sequence[str]) -> AbstractContextManager[Pool | None]:
    """Open it as the run starts, so that the process imports a product's `modules` meanwhile."""
    settings = run.settings
    wanted = run.folder is not None and not getattr(settings, "no_report", False)
    wanted = wanted and settings.threads > 1
    wanted = wanted and sum(path.stat().st_size for path in run.input_files()) > _WORTH_A_PROCESS
    if not wanted:
        return nullcontext()
    return second_process(True, ["lmap.publish.report.writing", *modules])


def _sections(document: Document) -> list[Section]:
    from lmap.publish.report.writing import style_for  # matplotlib is slow to import

    with ExitStack() as stack:
        with collect_warnings(hold=True):  # the first process tells of missing letters
            stack.enter_context(style_for(document))
        return list(document.sections(in_full=True))


def _viewer(document: Document) -> dict[str, Any]:
    return document.viewer(pictures=True)


@dataclass(frozen=True)
class Ahead:
    """The parts of one document's full report that were handed to a pool."""

    sections: Task[list[Section]]
    viewer: Task[dict[str, Any]]

    @classmethod
    def start(cls, document: Document, pool: Pool) -> "Ahead | None":
        """None if the document cannot be handed over. Each task has a copy of its own."""
        for_sections = document.detached()
        for_viewer = document.detached()
        if for_sections is None or for_viewer is None:
            return None
        return cls(pool.submit(_sections, for_sections), pool.submit(_viewer, for_viewer))
