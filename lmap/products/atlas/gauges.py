"""The stages that turn station records into a study, each over all of its windows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from lmap.core.feedback import some, warn
from lmap.core.second_process import second_process
from lmap.core.threads import one_blas_thread
from lmap.errors import LmapError
from lmap.model.fitting.means import GaugeMeans, gauge_means
from lmap.model.fitting.procedure import fit_model
from lmap.model.fitting.sampling_errors import correlated_km
from lmap.model.storage.gauges_file import gauge_table
from lmap.output.run import Run
from lmap.preparation.gauges import prepare_records
from lmap.products.atlas.regional_tables import assignment_tables, regional_tables
from lmap.products.atlas.study import Basis, Study, WindowResults, windows_of
from lmap.rasters.domain import Domain, open_domain
from lmap.regionalisation.analysis import Analysis, TooDry, analyse, report_analysis
from lmap.regionalisation.assignment import Assignment, assign_regions
from lmap.regionalisation.dry_runs import dry_run_tables
from lmap.regionalisation.stations import Stations
from lmap.results.windows import for_each
from lmap.settings.base import refuse
from lmap.settings.commands import AtlasSettings, RegionsSettings
from lmap.settings.cubes import CubeOptions

_WINDOWS_TO_SHARE = 24  # before a second process is worth its start


def form_regions(records: xr.Dataset, settings: RegionsSettings) -> tuple[Stations, Assignment]:
    """Regions come from calendar-year totals, once for all windows."""
    stations = Stations.of(records)
    return stations, assign_regions(stations, settings)


def _analysed(
    results: WindowResults,
    stations: Stations,
    assignment: Assignment,
    settings: RegionsSettings,
    finish: Callable[[WindowResults, Analysis], WindowResults] | None = None,
) -> WindowResults | None:
    """None for one of several windows that is too dry."""
    try:
        analysis = analyse(stations, assignment, settings)
    except TooDry:
        if not results.folder:
            raise
        return None
    if finish:
        return finish(results, analysis)
    report_analysis(analysis)
    return replace(results, analysis=analysis, tables=regional_tables(analysis, settings))


def analyse_windows(
    run: Run,
    records: xr.Dataset,
    annual: Stations,
    assignment: Assignment,
    settings: RegionsSettings,
    finish: Callable[[WindowResults, Analysis], WindowResults] | None = None,
) -> Study:
    """Test each window's regions, and `finish` it: by default with its tables alone."""
    planned = windows_of(settings)
    label = "Fitting models" if finish else "Testing regions"

    def work(results: WindowResults) -> Callable[[], WindowResults | None]:
        stations = annual.over(records, results.window)
        return partial(_analysed, results, stations, assignment, settings, finish)

    # The tests alone are many small steps, which threads do not speed up.
    is_shared = not finish and settings.threads > 1 and len(planned) >= _WINDOWS_TO_SHARE
    with one_blas_thread(), second_process(is_shared, [__name__]) as pool:
        if is_shared:
            tasks = {results.window: pool.submit(work(results)) for results in planned}
            windows = for_each(planned, label, lambda results: tasks[results.window].result())
        else:
            windows = for_each(planned, label, lambda results: work(results)(), settings.threads)
    skipped = {results.folder for results in planned} - {results.folder for results in windows}
    if not windows:
        raise LmapError("In none of these windows do enough stations have complete, rainy totals.")
    if skipped:
        names = some(sorted(skipped), 99)
        warn(f"Too few stations have complete, rainy totals for {names}: left out.")
    return Study(run, Basis.GAUGES, windows, assignment_tables(annual, assignment), records)


def _means(used: Stations, domain: Domain, settings: AtlasSettings) -> GaugeMeans:
    if domain.mean is None:
        refuse(settings, ["adjust_mean"], "is for the raster of --mean, which was not given")
    as_named = settings.adjust_mean == "auto" and settings.method != "auto"
    adjust = "no" if as_named else settings.adjust_mean
    with one_blas_thread():
        return gauge_means(
            used,
            domain,
            settings,
            adjust=adjust,
            named=not settings.shares_years,
            terrain=settings.method == "auto" and not settings.declines_terrain,
        )


def _with_model(
    means: GaugeMeans,
    correlated: float,
    settings: AtlasSettings,
    results: WindowResults,
    analysis: Analysis,
) -> WindowResults:
    report_analysis(analysis, by_z=not settings.by_dry_tail)
    fit = fit_model(analysis, means, settings, correlated)
    tables = regional_tables(fit.analysis, settings, fit.model.other_families) | fit.tables
    return replace(
        results, analysis=fit.analysis, model=fit.model, candidates=fit.candidates, tables=tables
    )


def gauge_study(run: Run, source: Any, settings: AtlasSettings) -> Study:
    refuse(settings, CubeOptions.model_fields, "is for gridded records")
    prepared = prepare_records(source, settings, need_places=True)
    records = prepared.records
    stations, assignment = form_regions(records, settings)
    used = stations.take(assignment.region >= 0)
    with one_blas_thread():
        correlated = correlated_km(used)
    domain = open_domain(
        settings,
        dem=settings.dem,
        resolution=settings.resolution,
        reach=settings.reach,
        stations=(used.lon, used.lat),
        ids=used.id,
        correlated_km=correlated,
    )
    finish = partial(_with_model, _means(used, domain, settings), correlated, settings)
    study = analyse_windows(run, records, stations, assignment, settings, finish)
    windows = [
        replace(results, domain=domain, gauges=gauge_table(results.tables["stations"], records))
        for results in study.windows
    ]
    tables = prepared.tables | dry_run_tables(stations, assignment)
    return replace(study, windows=windows).with_tables(tables)
