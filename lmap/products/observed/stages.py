"""The stages of `lmap observed`: prepare the records, and rate the years of each window."""

from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from lmap.core.feedback import warn
from lmap.core.windows import Window
from lmap.errors import LmapError
from lmap.mapping.area_sums import Parts
from lmap.mapping.background import Background
from lmap.mapping.finished_atlas import FinishedAtlas
from lmap.output.run import Run
from lmap.preparation.cubes import prepare_cube
from lmap.preparation.gauges import prepare_for_atlas
from lmap.preparation.levels import gauge_rows
from lmap.products.observed.cubes import CubeYears
from lmap.products.observed.gauges import GaugeYears
from lmap.products.observed.maps import ReferenceAtlas
from lmap.products.observed.rating import NothingToRate, Rating, Source, rate
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.detect import is_cube
from lmap.results.windows import MOST_IN_FULL, WindowOutput, empty_outputs, for_each, relay_warnings
from lmap.settings.observed import ObservedSettings
from lmap.types import Tables


@dataclass(frozen=True, eq=False)
class RatedWindow(WindowOutput):
    rating: Rating | None = None


def years_source(
    atlas: FinishedAtlas,
    window: Window,
    records: xr.Dataset | Cube,
    settings: ObservedSettings,
    background: Background | None,
) -> Source:
    """The years that prepared `records` hold, against one window of the atlas."""
    opened = atlas[window]
    if opened.model.station_quantiles:
        raise LmapError(
            "This atlas was made by quantile kriging, which gives no distribution from which "
            "to tell how rare a year is. Build it with another --method."
        )
    reference = ReferenceAtlas(opened.model, opened.domain, opened.options)
    if isinstance(records, Cube):
        return CubeYears(reference, records, atlas.period, settings)
    return GaugeYears(
        reference, records, gauge_rows(records, opened), atlas.period, settings, background
    )


def other_years_source(
    atlas: FinishedAtlas,
    window: Window,
    period: tuple[int, int],
    records: xr.Dataset | Cube,
    settings: ObservedSettings,
    background: Background | None,
) -> Source:
    """For a window that the atlas lacks. Its normals are the means of the records in `period`."""
    first = atlas.first
    reference = ReferenceAtlas(first.model, first.domain, first.options, window)
    if isinstance(records, Cube):
        return CubeYears(reference, records, period, settings)
    unknown = gauge_rows(records, first).assign(used=False)
    return GaugeYears(reference, records, unknown, period, settings, background)


def observe(
    run: Run, atlas: FinishedAtlas, source: Any, settings: ObservedSettings
) -> tuple[list[RatedWindow], Tables]:
    """The windows that have a year to rate, and the tables of the screening."""
    atlas.warn_of_scenario("the years are rated against")
    tables: Tables = {}
    if is_cube(source):
        records: xr.Dataset | Cube = prepare_cube(source, settings, atlas, "reach", "background")
    else:
        prepared = prepare_for_atlas(source, settings, atlas, settings.last_month)
        records = prepared.records
        tables = {
            name: prepared.tables[name]
            for name in ("findings", "changes")
            if name in prepared.tables
        }
    grid = atlas.first.domain.grid
    parts = Parts.of_atlas(atlas.first, settings)
    background = None
    if settings.background is not None:
        background = Background.read(settings.background, grid, settings.last_month)
    refusals = []

    def stage(output: RatedWindow) -> RatedWindow:
        years = years_source(atlas, output.window, records, settings, background)
        folder = run.folder and run.folder / output.folder / "maps"
        try:
            rating = rate(years, parts, folder, strict=not output.folder)
        except NothingToRate as refusal:
            refusals.append(refusal)
            if len(refusals) == len(atlas):
                raise refusals[0] from None
            warn(str(refusal))
            return output
        return replace(output, tables=rating.tables, maps=rating.maps, rating=rating)

    outputs = for_each(empty_outputs(RatedWindow, atlas.windows), "Rating windows", stage)
    relay_warnings(outputs, as_caveats=len(outputs) > MOST_IN_FULL)
    rated = [output for output in outputs if output.rating]
    run.write_tables(tables)
    for output in rated:
        run.write_tables(output.tables, output.folder)
    return rated, tables
