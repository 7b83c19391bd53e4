"""The study of gridded records, in which each cell is a site."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lmap.core.feedback import caveat, count, detail, note, some, warn
from lmap.core.language import Words
from lmap.core.quantities import ZERO, ratios_for
from lmap.core.windows import YEAR
from lmap.errors import LmapError
from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.fitting.choice import choices_table, choose_family
from lmap.model.schema import AnySurface, Model
from lmap.model.validation.cross_validation import POOLING, HeldOut, hold_out_years
from lmap.model.validation.reliability import (
    observed_correlations,
    reliability_table,
    report_reliability,
)
from lmap.model.validation.scores import report_tail, tail_check
from lmap.output.run import Run
from lmap.preparation.cubes import refuse_station_options
from lmap.products.atlas.study import Basis, Study, WindowResults, windows_of
from lmap.products.atlas.summary import CELL_AVERAGES
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.read import read_cube
from lmap.rasters.domain import Domain, open_domain
from lmap.regionalisation import cell_sampling
from lmap.regionalisation.analysis import most_accepted
from lmap.regionalisation.cell_pooling import Pooled, pool
from lmap.results.windows import for_each
from lmap.settings.analysis import VariogramOptions
from lmap.settings.base import refuse, report_unused
from lmap.settings.commands import AtlasSettings
from lmap.surfaces.base import RasterSurface
from lmap.surfaces.mean import Share
from lmap.types import Array

_SHORT_RECORD = 30


def _check_options(settings: AtlasSettings) -> None:
    refuse_station_options(settings)
    for names, why in (
        (["regions", "homogeneity"], "is for gauges: a cube's cells are pooled by --neighbourhood"),
        (["method", *VariogramOptions.model_fields], "interpolates gauges, and a cube has none"),
        (["adjust_mean"], "corrects a raster with gauges, and a cube has none"),
        (["confidence"], "sets the level of bands, and a cube gives none"),
        (["dem", "resolution", "reach"], "is for gauges: a cube has its own grid and means"),
    ):
        refuse(settings, names, why)
    if settings.distribution == "by-region":
        raise LmapError("A cube has no regions. Give --distribution auto, or one family.")
    if "bands" in settings.layers:
        raise LmapError("A cube gives no confidence bands. Leave bands out of --layers.")


def _check_length(annual: Pooled, min_years: int) -> None:
    years, cells = annual.most_years, annual.counts
    if not cells["with_mean"]:
        inside = " inside the boundary" if annual.cube.boundary is not None else ""
        raise LmapError(
            f"No cell of {annual.cube.name}{inside} has more than {count(years, 'complete year')}, "
            f"and --min-years asks for {min_years}. Use a longer record"
            + (", or lower --min-years." if years >= 5 else ".")
        )
    if cells["short"]:
        warn(
            f"{count(cells['short'], 'cell')} with fewer than {min_years} complete years are not "
            "analysed, and are nodata."
        )
    if years < _SHORT_RECORD:
        caveat(
            f"The cube has {years} complete years. Neighbouring cells share those years, so "
            "pooling adds little, and return periods far beyond them are extrapolations."
        )


def _model(pooled: Pooled, family: Any, side: int) -> Model:
    def surface(field: str) -> RasterSurface:
        return RasterSurface(file=f"model/{field}.tif", raster=pooled.raster(field))

    window, has_zeros = pooled.window, bool(pooled.counts["with_zeros"])
    names = [*ratios_for([family]), *[ZERO] * has_zeros]
    surfaces: dict[str, AnySurface] = {name: surface(name) for name in names}
    return Model(
        method="given",
        reason=f"Ratios of gridded records, pooled over {side} by {side} cells.",
        duration=window.duration,
        start_month=window.start_month,
        families=[family],
        wet_only=has_zeros,
        cell_averages=True,
        surfaces=surfaces,
        share=Share(
            whole_years=window.duration // 12, raster=None if window == YEAR else surface("share")
        ),
    )


def _report(model: Model, cells: pd.DataFrame, families: pd.DataFrame, *, by_z: bool) -> None:
    detail(
        f"{model.reason} Being correlated, they are typically worth "
        f"{cells['effective_cells'].median():.1f} independent records."
    )
    if not by_z:
        return
    text = f"Distribution: {model.distribution}"
    for row in families[families["chosen"]].itertuples():
        text += f", accepted by Z at {row.accepted_share:.0%} of {count(row.cells, 'sampled cell')}"
        if row.accepted_share < 0.5:
            caveat(f"{text} only. Its tail is doubtful; see distributions.csv.")
    detail(f"{text}.")


def _held_out(pooled: Pooled, cells: tuple[Array, Array], settings: AtlasSettings) -> HeldOut:
    totals = [
        cell_sampling.neighbourhood(pooled, row, column, settings.min_years)
        for row, column in zip(*cells, strict=True)
    ]
    shape = len(totals), settings.neighbourhood**2, -1
    return hold_out_years(np.reshape(totals, shape), pooled.window)


def _fit(results: WindowResults, pooled: Pooled, settings: AtlasSettings) -> WindowResults | None:
    """None if no cell has ratios that a distribution can take."""
    if not pooled.counts["fitted"]:
        return None
    rows, columns = cell_sampling.lattice(pooled)
    sample = cell_sampling.drawn(rows, columns, settings)
    cells = cell_sampling.sample_tests(pooled, *sample, settings)
    z = cells[cell_sampling.Z_COLUMNS].dropna().to_numpy()
    if not len(z):
        return None
    held, tables = _held_out(pooled, sample, settings), {}
    family = most_accepted(z) if settings.distribution == "z-test" else str(settings.distribution)
    if family == "auto":
        found = choose_family(z, held, {f: held.growth(POOLING, [f]) for f in THREE_PARAMETER})
        family, tables["choices"] = found.family, choices_table({}, "", found)
    unseen, periods = held.growth(POOLING, [family]), settings.return_periods
    correlations = observed_correlations(held)
    model = _model(pooled, family, settings.neighbourhood)
    points, totals = cell_sampling.observed(pooled, rows, columns, settings.min_years)
    tables |= {
        "reliability": reliability_table(held, unseen, correlations, periods, settings.seed),
        "distributions": cell_sampling.family_table(z, family),
        "sample_cells": cells,
        "tail_check": tail_check(model, points, totals, settings.return_periods),
    }
    _report(model, cells, tables["distributions"], by_z="choices" not in tables)
    report_reliability(tables["reliability"], family, chosen="choices" in tables, gauges=False)
    report_tail(tables["tail_check"])
    return replace(results, model=model, tables=tables)


def _domain(cube: Cube, annual: Pooled, settings: AtlasSettings) -> Domain:
    if settings.mean is None:
        report_unused(settings, ["mean_units"], "the unit of a cube is given by --units")
        return Domain(cube.grid, annual.raster("annual_mean"), boundary=cube.boundary)
    note("The maps take their grid and mean from --mean, and their ratios from the cube.")
    return open_domain(settings)


def cube_study(run: Run, source: Any, settings: AtlasSettings) -> Study:
    """A study with its domain and each window's model, ready to be mapped."""
    _check_options(settings)
    caveat(Words()(CELL_AVERAGES))
    cube = read_cube(source, settings, margin=settings.neighbourhood // 2)
    annual = pool(cube, YEAR, settings.min_years, settings)
    _check_length(annual, settings.min_years)
    domain, skipped = _domain(cube, annual, settings), []

    def stage(results: WindowResults) -> WindowResults | None:
        window = results.window
        pooled = annual if window == YEAR else pool(cube, window, settings.min_years, settings)
        if (fitted := _fit(results, pooled, settings)) is None:
            skipped.append(window.name)
        return fitted

    windows = for_each(windows_of(settings), "Fitting windows", stage)
    too_few = f"No cell has enough complete, rainy totals that vary for {some(skipped, 99)}"
    if not windows:
        raise LmapError(f"{too_few}. Try longer --durations or another season.")
    if skipped:
        warn(f"{too_few}: left out.")
    windows = [replace(results, domain=domain) for results in windows]
    return Study(run, Basis.CUBE, windows, cube=cube)
