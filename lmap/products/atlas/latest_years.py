"""The stages of an atlas that go back to its years: the zones' own droughts, and steadiness."""

from dataclasses import replace

import numpy as np

from lmap.core.feedback import collect_warnings
from lmap.core.threads import one_blas_thread
from lmap.core.windows import YEAR
from lmap.mapping.zones import read_zones
from lmap.model.validation.stationarity import latest_years, report_latest_years
from lmap.output.windows import for_each
from lmap.products.atlas.maps import zone_source
from lmap.products.atlas.study import Study, WindowResults
from lmap.products.basins.series import cell_totals, patches_of
from lmap.products.basins.tables import Basins, report_basins
from lmap.regionalisation.stations import Stations
from lmap.settings.commands import AtlasSettings
from lmap.types import Array

_CELLS_ALONG = 30


def _with_basins(study: Study, settings: AtlasSettings) -> Study:
    domain, cube = study.domain, study.cube
    assert domain is not None
    with collect_warnings(hold=True):  # the table of zones has told of these
        zones = read_zones(settings, domain.grid)

    def stage(results: WindowResults) -> WindowResults:
        records = results.analysis.stations if results.analysis else cube
        assert results.model is not None and records is not None
        patches = patches_of(zones, domain.grid, zone_source(study, settings, results))
        basins = Basins(domain, results.model, records, settings, settings.min_years)
        tables = basins.tables(zones, patches, results.tables["zones"])
        report_basins(tables["basins"])
        return replace(results, tables=results.tables | tables)

    return replace(study, windows=for_each(study.windows, "Fitting zones by window", stage))


def _tested_totals(study: Study, min_years: int) -> tuple[Array, int]:
    """Those of the atlas's one window, unless they overlap; or else of calendar years."""
    first = study.windows[0]
    window = first.window if len(study.windows) == first.window.span == 1 else YEAR
    if (cube := study.cube) is None:
        assert first.analysis is not None and study.records is not None
        stations = first.analysis.stations
        if window != first.window:
            stations = Stations.of(study.records.sel(station=stations.id), window)
        return stations.totals, stations.first_year
    step, found = -(-max(cube.grid.height, cube.grid.width) // _CELLS_ALONG), []
    for block in list(cube.grid.blocks(1, cube.grid.width))[::step]:
        totals = cell_totals(cube, block, window, min_years)
        found.append(totals[cube.inside(block).ravel()][::step])
    return np.vstack(found), cube.months[0] // 12


def with_years(study: Study, settings: AtlasSettings) -> Study:
    """The study with those tables, and without its cube, which no result should keep."""
    with one_blas_thread():
        if settings.zones is not None:
            study = _with_basins(study, settings)
        table = latest_years(*_tested_totals(study, settings.min_years), settings.seed)
    report_latest_years(table)
    return replace(study, cube=None).with_tables({"latest_years": table})
