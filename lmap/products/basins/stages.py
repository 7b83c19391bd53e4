"""From an atlas and its records to the tables of each zone's own droughts."""

from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from lmap.core.feedback import collect_warnings, count, note, some, warn
from lmap.core.threads import one_blas_thread
from lmap.errors import LmapError
from lmap.mapping.finished_atlas import AtlasWindow, FinishedAtlas
from lmap.mapping.zonal_statistics import Source, computed, zonal_statistics
from lmap.mapping.zones import read_zones, with_provinces
from lmap.preparation.cubes import prepare_cube
from lmap.preparation.gauges import prepare_for_atlas
from lmap.preparation.levels import gauge_rows
from lmap.products.basins.patches import patches_of
from lmap.products.basins.reasons import ADVICE
from lmap.products.basins.tables import Basins
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.detect import is_cube
from lmap.regionalisation.stations import Stations
from lmap.results.windows import WindowOutput, empty_outputs, for_each, relay_warnings
from lmap.settings.basins import BasinsSettings
from lmap.types import Tables


def _report(table: pd.DataFrame) -> None:
    for reason, advice in ADVICE.items():
        if len(zones := table.loc[table["reason"] == reason.value, "zone"]):
            warn(
                f"{len(zones):,} of {count(len(table), 'zone')} got no droughts of their own: "
                f"{some(zones)}. {advice} See the note in basins.csv."
            )
    is_doubted = table["years"].notna() & (table["note"] != "")
    if is_doubted.any():
        warn(
            f"The driest totals of {some(table['zone'][is_doubted])} came more often than the "
            "zone's own curve allows. For rare droughts, take the upper ends of the deficit bands."
        )


def basin_tables(basins: Basins, source: Source, zones_table: pd.DataFrame) -> Tables:
    """`source` gives the mapped mean and deficits, whose zonal statistics are `zones_table`."""
    grid = basins.domain.grid
    with collect_warnings(hold=True):  # the zonal statistics have told of these
        zones = read_zones(basins.options, grid)
    with one_blas_thread():
        tables = basins.tables(zones, patches_of(zones, grid, source), zones_table)
    _report(tables["basins"])
    return tables


def _gauges(records: xr.Dataset, atlas: AtlasWindow, min_years: int) -> Stations:
    """Those that the atlas used, and those that have grown long enough since or are new to it."""
    rows = gauge_rows(records, atlas)
    was_set_aside = ~rows["used"] & (rows["years"] >= min_years)
    is_long = Stations.of(records).years >= min_years
    if not is_long.any():
        raise LmapError(
            f"No station has {min_years} complete years. Give the records that the atlas was "
            "built from, or lower --min-years."
        )
    stations = Stations.of(records.isel(station=is_long & ~was_set_aside.to_numpy()), atlas.window)
    return replace(stations, wet_only=atlas.model.wet_only)


def study_basins(atlas: FinishedAtlas, source: Any, settings: BasinsSettings) -> list[WindowOutput]:
    if atlas.first.scenario:
        warn(
            "The atlas is of a changed climate, but all these tables are of today's, zones.csv "
            "too. For the zones in the changed climate, give --zones to lmap map."
        )
    windows = list(atlas)
    first = windows[0]
    settings = with_provinces(
        settings, first.domain.grid, first.domain.boundary, first.model.gauges
    )
    sources = [computed(window.domain, window.model, window.options) for window in windows]
    averages = zonal_statistics(settings, first.domain.grid, sources, first.options.return_periods)
    records: Cube | xr.Dataset
    if is_cube(source):
        records = prepare_cube(source, settings, atlas)
    else:
        records = prepare_for_atlas(source, settings, atlas).records
    zone_options = {name: getattr(settings, name) for name in ("seed", "zones", "zone_field")}

    def stage(output: WindowOutput) -> WindowOutput:
        index = atlas.windows.index(output.window)
        window = windows[index]
        totals: Cube | Stations
        if isinstance(records, Cube):
            totals = records
        else:
            totals = _gauges(records, window, settings.min_years)
        options = window.options.model_copy(update=zone_options)
        basins = Basins(window.domain, window.model, totals, options, settings.min_years)
        tables = basin_tables(basins, sources[index], averages[index])
        fitted = int(tables["basins"]["years"].notna().sum())
        zones = count(len(tables["basins"]), "zone")
        note(f"Fitted {fitted:,} of {zones}; see tables/basin_droughts.csv.")
        return replace(output, tables=tables | {"zones": averages[index]})

    outputs = for_each(empty_outputs(WindowOutput, atlas.windows), "Fitting zones by window", stage)
    relay_warnings(outputs)
    return outputs
