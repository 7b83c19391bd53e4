"""The last stage of every product: its documents become files, and a summary on the terminal."""

from collections.abc import Sequence

from lmap.core.feedback import note, progress, some, warn
from lmap.core.second_process import Pool
from lmap.publish.document import Document
from lmap.publish.gis import write_project, write_styles
from lmap.publish.logo import read_logo
from lmap.publish.map_set import MapSet
from lmap.publish.report.ahead import Ahead
from lmap.rasters.kinds import Steps
from lmap.rasters.layer import Layer
from lmap.rasters.vectors import read_borders
from lmap.settings.publish import PrintOptions, breaks_key


def check_print(options: PrintOptions) -> None:
    """Refuse a bad logo or bad borders before the maps are computed, not after."""
    read_borders(options.borders)
    if options.logo:
        read_logo(options.logo)


def _check_breaks(layers: Sequence[Layer], options: PrintOptions) -> None:
    stepped = [layer for layer in layers if isinstance(layer.kind.legend, Steps)]
    kinds = dict.fromkeys(layer.kind.name for layer in stepped)
    known = {*kinds, *(breaks_key(layer.name) for layer in stepped)}
    if idle := [name for name, _ in options.breaks or () if name not in known]:
        warn(
            f"--breaks for {some(idle)} had no effect, as no such layer has class limits. Name a "
            f"layer as its file is named, or one of {some(kinds, 20) or 'another run'}."
        )


def publish_for_gis(sets: Sequence[MapSet]) -> None:
    """Style the layers of one run, and list each set in a QGIS project."""
    _check_breaks([layer for maps in sets for layer in maps.rendered.layers], sets[0].options)
    with progress("Publishing the maps", len(sets)) as advance:
        for maps in sets:
            write_styles(maps)
            write_project(maps)
            advance()


def publish(
    documents: Sequence[Document], overview: Document | None = None, pool: Pool | None = None
) -> None:
    """A run's one document, or one for each window and an `overview` of them all.

    The `pool` of `report_process` takes a share of a lone document's report.
    """
    run = documents[0].run
    if run.folder:
        has_report = not getattr(run.settings, "no_report", False)
        ahead = None
        if pool and has_report and len(documents) == 1 and overview is None:
            ahead = Ahead.start(documents[0], pool)
        if pool and ahead is None:
            pool.close()
        if sets := [document.maps for document in documents if document.maps]:
            publish_for_gis(sets)
        for document in documents:
            document.write_files()
        if has_report:
            from lmap.publish.report.writing import write_reports  # matplotlib is slow to import

            write_reports(documents, overview, ahead)
    for line in (overview or documents[0]).summary():
        note(line)
