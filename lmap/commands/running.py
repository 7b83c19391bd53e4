"""How every product's command starts: its early checks, any atlas, and the run."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

from lmap.core.feedback import collect_warnings
from lmap.core.paths import close_files
from lmap.mapping.finished_atlas import FinishedAtlas
from lmap.output.run import Origin, Run, start_run
from lmap.publish.publishing import check_print
from lmap.settings.publish import PrintOptions
from lmap.settings.query import OpeningOptions
from lmap.settings.request import Request
from lmap.settings.run import RunOptions
from lmap.settings.zones import ZoneOptions

S = TypeVar("S", bound=RunOptions)


@dataclass(frozen=True, eq=False)
class RunOnAtlas(Generic[S]):
    """`settings` hold what the atlas hands down."""

    run: Run
    atlas: FinishedAtlas
    settings: S


@contextmanager
def _checked_run(request: Request[S], settings: S, origin: Origin | None = None) -> Iterator[Run]:
    """Zones, logo and borders are used last, so a slip in them would cost the whole run."""
    if isinstance(settings, ZoneOptions) and settings.zones is not None:
        from lmap.mapping.zones import check_zone_file  # pandas is slow to import

        check_zone_file(settings)
    if isinstance(settings, PrintOptions):
        check_print(settings)
    sources = () if request.records is None else request.records
    with start_run(request.command, settings, sources, origin) as run:
        yield run


@contextmanager
def run_alone(request: Request[S]) -> Iterator[Run]:
    with _checked_run(request, request.settings) as run:
        yield run


@contextmanager
def run_on_atlas(request: Request[S], also: Collection[str] = ()) -> Iterator[RunOnAtlas[S]]:
    """`also` names options that this command inherits, beyond those that all do."""
    given = request.settings
    asked = given if isinstance(given, OpeningOptions) else OpeningOptions()
    try:
        with collect_warnings() as warnings:
            atlas = FinishedAtlas.open(request.atlas, asked)
            settings = atlas.hand_down(given, also)
        with _checked_run(request, settings, atlas.origin) as run:
            run.warnings[:0] = warnings
            yield RunOnAtlas(run, atlas, settings)
    finally:
        close_files()
