"""The stages of `lmap basins`: a finished atlas and records give each zone's own droughts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from lmap.core.feedback import collect_warnings, count, note, warn
from lmap.core.threads import one_blas_thread
from lmap.core.windows import Window
from lmap.errors import LmapError
from lmap.mapping.finished_atlas import AtlasWindow
from lmap.mapping.zonal_statistics import computed, zonal_statistics
from lmap.mapping.zones import read_zones
from lmap.output.run import Run
from lmap.output.windows import for_each
from lmap.preparation.cubes import cube_over
from lmap.products.atlas.gauges import located
from lmap.products.atlas.study import Study, WindowResults
from lmap.products.basins.series import patches_of
from lmap.products.basins.tables import Basins, report_basins
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.detect import is_cube
from lmap.records.read import load_records
from lmap.regionalisation.stations import Stations
from lmap.screening.procedure import screen_records
from lmap.settings.base import refuse
from lmap.settings.basins import BasinsSettings

Records = Callable[[Window], Stations | Cube]


def _gauges(source: Any, settings: BasinsSettings) -> Records:
    refuse(settings, ["crs"], "is for a cube; that of gauges is --stations-crs")
    given = located(load_records(source, settings))
    records = screen_records(given, settings, drop_false_zeros=True)[0]
    long_enough = Stations.of(records).years >= settings.min_years
    if not long_enough.any():
        raise LmapError(
            f"No station has {settings.min_years} complete years. Give the records that the atlas "
            "was built from, or lower --min-years."
        )
    return lambda window: Stations.of(records.isel(station=long_enough), window)


def _cube(source: Any, atlas: AtlasWindow, settings: BasinsSettings) -> Records:
    cube = cube_over(source, atlas, settings)
    return lambda _: cube


def basins_study(
    run: Run, atlases: Sequence[AtlasWindow], source: Any, settings: BasinsSettings
) -> Study:
    first, grid = atlases[0], atlases[0].domain.grid
    sources = [computed(atlas.domain, atlas.model, atlas.options) for atlas in atlases]
    averages = zonal_statistics(settings, grid, sources, first.options.return_periods)
    records = _cube(source, first, settings) if is_cube(source) else _gauges(source, settings)
    with collect_warnings(hold=True):  # the table of zones has told of these
        zones = read_zones(settings, grid)
    windows = [atlas.model.window for atlas in atlases]

    def stage(results: WindowResults) -> WindowResults:
        at = windows.index(results.window)
        atlas, options = atlases[at], atlases[at].options.model_copy(update=own)
        basins = Basins(atlas.domain, atlas.model, records(results.window), options, least)
        tables = basins.tables(zones, patches_of(zones, grid, sources[at]), averages[at])
        report_basins(tables["basins"])
        fitted = int(tables["basins"]["years"].notna().sum())
        note(f"Fitted {fitted:,} of {count(len(zones), 'zone')}; see tables/basin_droughts.csv.")
        return replace(results, tables=tables | {"zones": averages[at]})

    own = {name: getattr(settings, name) for name in ("seed", "zones", "zone_field")}
    least, several = settings.min_years, len(windows) > 1
    with one_blas_thread():
        empty = [WindowResults(window, window.name * several, {}) for window in windows]
        done = for_each(empty, "Fitting zones by window", stage)
    for results in done:
        for text in results.warnings:
            warn(f"{results.folder}: {text}")
    return Study(run, done)
