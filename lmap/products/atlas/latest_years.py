"""The test of stationarity: whether an atlas's latest years fit the earlier ones."""

import numpy as np

from lmap.core.threads import one_blas_thread
from lmap.core.windows import YEAR
from lmap.model.validation.stationarity import latest_years, report_latest_years
from lmap.products.atlas.study import Study
from lmap.regionalisation.cell_pooling import cell_totals
from lmap.regionalisation.stations import Stations
from lmap.settings.commands import AtlasSettings
from lmap.types import Array

_CELLS_ALONG = 30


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


def with_latest_years(study: Study, settings: AtlasSettings) -> Study:
    with one_blas_thread():
        table = latest_years(*_tested_totals(study, settings.min_years), settings.seed)
    report_latest_years(table)
    return study.with_tables({"latest_years": table})
