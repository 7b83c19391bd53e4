"""The index of station records: its tables, fit, plots and maps."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.copies import netcdf_to_write
from lmap.core.feedback import caveat, count, detail, some
from lmap.core.language import Words
from lmap.core.second_process import Pool, second_process
from lmap.errors import LmapError
from lmap.output.run import Run
from lmap.products.indices import lilliefors
from lmap.products.indices.diagnostics import diagnose
from lmap.products.indices.document import IndexDocument
from lmap.products.indices.droughts import drought_table
from lmap.products.indices.fitting import QualityFlag
from lmap.products.indices.heat import HeatReport, paired_sums, paired_table, rain_alone
from lmap.products.indices.index import Index
from lmap.products.indices.kriged import StationIndex, krige
from lmap.products.indices.maps import IndexMap, index_name
from lmap.products.indices.method import FitCounts, chosen_months
from lmap.products.indices.pet_levels import check_levels
from lmap.products.indices.result import IndexOutput
from lmap.products.indices.saved import open_fit, stations_fit
from lmap.products.indices.series import PlacesIndex, index_at_gauges, monthly_values
from lmap.products.indices.stations import Stations, read_stations
from lmap.products.indices.tables import fit_table, index_dataset, index_table, pet_table
from lmap.publish.publishing import publish
from lmap.settings.base import refuse
from lmap.settings.indices import IndexSettings
from lmap.settings.publish import FOR_MAPS
from lmap.types import Array, Tables

_PLOTTED = 10
_MANY_STATIONS = 30  # with so many, a second process repays its start
_FOR_THE_GRID = ("mean", "mean_units", "boundary", "crs", "resolution", "reach")


def _refuse_idle_options(settings: IndexSettings) -> None:
    if settings.dates is None:
        for_maps = [*_FOR_THE_GRID, "zones", "background", *FOR_MAPS]
        refuse(settings, for_maps, "is for maps, which need --dates")
    if settings.no_diagnostics:
        refuse(settings, ["simulations"], "is for the diagnostics, which --no-diagnostics skips")
    if settings.no_report:
        refuse(settings, ["plots"], "asks for pictures, which --no-report skips")


def _report_fits(index: PlacesIndex, bound: float) -> None:
    counts = FitCounts()
    for scale, scored in index.scales.items():
        counts.count(scored.totals, scored.fit, scale)
    counts.report(index.method, "station", is_saved=index.series.saved is not None)
    if index.method.pet and index.series.pet is not None:
        index.method.pet.check(float(np.nanmax(index.series.pet)))
        check_levels(index.series.pet_levels(), index.method.pet)
        outside = sum(np.count_nonzero(scored.flags) for scored in index.scales.values())
        if outside:
            caveat(
                f"{count(int(outside), 'total')} lay beyond an end of the fitted distribution; the "
                f"index is held at -{bound:g} or {bound:g} there (flag "
                f"{QualityFlag.OUTSIDE_FIT.value}, outside the fitted range)."
            )


def _plotted(ids: Array, index: PlacesIndex, asked: tuple[str, ...] | None) -> list[int]:
    """The positions of the stations to plot, the longest records first."""
    lengths = sum(np.isfinite(scored.values).sum(axis=(0, 1)) for scored in index.scales.values())
    lengths = np.asarray(lengths)
    positions = {ids[at]: int(at) for at in np.argsort(-lengths, kind="stable") if lengths[at]}
    if asked is None:
        if len(positions) > _PLOTTED:
            detail(f"Plotting the {_PLOTTED} longest records; choose others with --plots.")
        return list(positions.values())[:_PLOTTED]
    if asked == ("all",):
        return list(positions.values())
    if unknown := [name for name in asked if name not in positions]:
        raise LmapError(
            f"--plots cannot be {unknown[0]}: those with an index are {some(positions)}."
        )
    return [positions[name] for name in asked]


def _mapped_stations(
    records: xr.Dataset, readings: dict[IndexMap, StationIndex], index: Index
) -> pd.DataFrame:
    """With their index on each map."""
    table = pd.DataFrame({key: records[key].values for key in ("station", "name", "lon", "lat")})
    values = pd.DataFrame(
        {index_name(key, index): gauges.values for key, gauges in readings.items()}
    )
    is_used = values.notna().any(axis=1) & table[["lon", "lat"]].notna().all(axis=1)
    return table.assign(used=is_used).join(values)


def _with_maps(
    document: IndexDocument, stations: Stations, index: PlacesIndex, dates: list[int]
) -> IndexDocument:
    keys = [(scale, date) for scale in index.scales for date in dates]
    readings = {key: StationIndex.of(index, key) for key in keys}
    scores, mapped = krige(
        document.run.subfolder("maps"),
        readings,
        stations.ids,
        stations.records["lon"].values,
        stations.records["lat"].values,
        document.settings,
        index.method,
    )
    gauges = _mapped_stations(stations.records, readings, index.method.index)
    return replace(document, keys=keys, mapped=mapped, stations=gauges, scores=scores)


def _tables(
    stations: Stations, index: PlacesIndex, spi: PlacesIndex | None, threshold: float
) -> Tables:
    name = index.method.index.name
    ids = stations.ids
    series = {
        scale: scored.values.reshape(-1, len(ids)).T for scale, scored in index.scales.items()
    }
    tables = {
        name: index_table(ids, index, spi),
        f"{name}_fits": fit_table(ids, index),
        f"{name}_droughts": drought_table(series, 12 * index.first_year, threshold, "station", ids),
    }
    if index.method.pet:
        tables["pet"] = pet_table(ids, monthly_values(stations.records), index)
    if spi:
        sums = {
            scale: paired_sums(scored.values, spi.scales[scale].values, np.ones(len(ids)))
            for scale, scored in index.scales.items()
        }
        tables["spei_and_spi"] = paired_table(sums, index.first_year)
    return tables | stations.tables


def _outputs(run: Run, stations: Stations, settings: IndexSettings, pool: Pool) -> IndexOutput:
    records = stations.records
    method = stations.method
    name = method.index.name
    is_fitted_here = stations.saved is None
    dates = chosen_months(settings.dates or (), stations.months)
    index = index_at_gauges(records, method, settings.bound, stations.saved)
    _report_fits(index, settings.bound)
    plotted = []
    if run.folder and not settings.no_report:
        plotted = _plotted(stations.ids, index, settings.plots)
    diagnostics = None
    if is_fitted_here and not settings.no_diagnostics:
        diagnostics = diagnose(stations.ids, index, settings, pool)

    spi = None
    if method.pet and is_fitted_here:
        spi = PlacesIndex.of(rain_alone(monthly_values(records), index.series), settings.bound)
    tables = _tables(stations, index, spi, settings.drought_threshold)
    heat = HeatReport.of(tables.get("spei_and_spi"), method.annual_scale)
    document = IndexDocument(run, settings, method, droughts=tables[f"{name}_droughts"], heat=heat)
    if dates:
        document = _with_maps(document, stations, index, dates)
        tables |= document.map_tables()

    run.write_tables(tables)
    fit = stations_fit(stations.ids, method, index.calibration)
    if run.folder and is_fitted_here:
        with netcdf_to_write(run.folder / method.index.fit_file) as path:
            fit.to_netcdf(path, engine="netcdf4")
    if plotted and (folder := run.subfolder("figures")):
        from lmap.products.indices.charts import Plots  # matplotlib is slow to import

        plots = Plots(records, index, spi, diagnostics, Words(settings.language))
        document = replace(document, plots=plots.save(plotted, folder))
    if diagnostics:  # last, as their simulations have run meanwhile
        tests = diagnostics.finish(name)
        run.write_tables(tests)
        tables |= tests
    publish([document])
    dataset = index_dataset(records, index, stations.months, settings.bound)
    return IndexOutput(tables, document.rendered, dataset, fit)


def gauges_index(run: Run, source: Any, declared: Index, settings: IndexSettings) -> IndexOutput:
    _refuse_idle_options(settings)
    with open_fit(declared, settings, gridded=False) as saved:
        stations = read_stations(source, settings, saved)
    will_simulate = not (saved or settings.no_diagnostics)
    is_wanted = will_simulate and settings.threads > 1 and len(stations.ids) >= _MANY_STATIONS
    with second_process(is_wanted, [lilliefors.__name__]) as pool:
        return _outputs(run, stations, settings, pool)
