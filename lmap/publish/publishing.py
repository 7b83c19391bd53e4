"""The last stage of every command that maps: styles, a project, pictures and any report."""

from collections.abc import Sequence
from dataclasses import replace

from lmap.core.feedback import progress, some, warn
from lmap.core.language import Words
from lmap.products.atlas.report.methods import write_methods
from lmap.products.atlas.report.window import WindowReport
from lmap.products.atlas.study import Study
from lmap.publish.gis import write_project, write_styles
from lmap.publish.logo import read_logo
from lmap.publish.map_set import MOST_IN_FULL, MapSet
from lmap.rasters.kinds import Steps
from lmap.rasters.layer import Layer
from lmap.rasters.vectors import read_borders
from lmap.settings.commands import MappingOptions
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


def publish_maps(*sets: MapSet) -> None:
    """Style, list and draw the layers of one run: a set for each window, or just one."""
    _check_breaks([layer for maps in sets for layer in maps.rendered.layers], sets[0].options)
    with progress("Publishing the maps", len(sets)) as advance:
        for maps in sets:
            write_styles(maps)
            write_project(maps)
            if not maps.options.no_report and len(sets) <= MOST_IN_FULL:
                from lmap.publish.pictures import write_pictures  # matplotlib is slow to import

                write_pictures(maps)
            advance()


def publish(study: Study, options: MappingOptions) -> None:
    """Write what stands beside an atlas's rasters and tables, if the run has a folder."""
    if (root := study.run.folder) is None:
        return
    first = WindowReport(study, study.windows[0], Words(options.language), root)
    reports = [replace(first, results=results) for results in study.windows]
    publish_maps(*(report.map_set for report in reports))
    for report in reports:
        write_methods(report, root / report.results.folder)
    for report in reports if options.netcdf else ():
        from lmap.publish.formats.netcdf import write_netcdf

        maps = report.map_set
        write_netcdf(maps.path("atlas.nc"), maps.path("maps"), maps.rendered, report.results.window)
    if not options.no_report:
        from lmap.products.atlas.report.document import write_report

        write_report(reports, root)
