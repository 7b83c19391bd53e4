"""The stages of `lmap events`."""

from functools import partial
from math import ceil
from typing import Any

import numpy as np
import xarray as xr

from lmap.core.feedback import count, note, progress, warn
from lmap.core.second_process import Pool, Task, second_process
from lmap.errors import LmapError
from lmap.model.fitting.means import gauge_means
from lmap.model.fitting.methods import correlated_km
from lmap.output.run import Run
from lmap.preparation.gauges import PreparedRecords, prepare_records
from lmap.products.events.document import EventsDocument
from lmap.products.events.maps import (
    LEAST_STATIONS,
    FittedMaps,
    Ground,
    fit_maps,
    mappable,
    render_maps,
)
from lmap.products.events.station import StationModel, model_stations
from lmap.products.events.tables import event_tables, report
from lmap.publish.publishing import publish
from lmap.rasters.blocks import Rendered
from lmap.rasters.domain import open_domain
from lmap.regionalisation.assignment import Assignment, assign_regions
from lmap.regionalisation.dry_runs import dry_run_tables
from lmap.regionalisation.grouping import LEAST_IN_REGION
from lmap.regionalisation.stations import Stations
from lmap.settings.analysis import VariogramOptions
from lmap.settings.base import flag, refuse, report_unused
from lmap.settings.commands import RegionsSettings
from lmap.settings.events import EventOptions, EventsSettings
from lmap.settings.publish import FOR_MAPS
from lmap.types import Tables

_MAP_OPTIONS = ("mean", "dem", "boundary", "crs", "resolution", "reach")
_LEAST_TO_SHARE = 60  # stations, before a second process is worth its start
_STATIONS_IN_A_TASK = 8
_SHEETS = "figures/stations"


def _has_automatic_regions(settings: EventsSettings) -> bool:
    return isinstance(settings.regions, str) and settings.regions == "auto"


def _regions(stations: Stations, settings: EventsSettings) -> Assignment | None:
    """Those of an atlas with the same options; None if the stations are too few to form one."""
    is_usable = (stations.years >= settings.min_years) & stations.has_ratios
    if _has_automatic_regions(settings) and is_usable.sum() < LEAST_IN_REGION:
        return None
    shared = RegionsSettings.model_fields.keys() & EventsSettings.model_fields.keys()
    grouping = RegionsSettings.parse({name: getattr(settings, name) for name in shared})
    return assign_regions(stations, grouping)


def _ground(
    stations: Stations, regions: Assignment | None, settings: EventsSettings
) -> Ground | None:
    """The grid and the mean precipitation, as an atlas has them by default.

    They come before the stations' models, so that a bad raster is refused at once.
    """
    if settings.no_maps:
        why = "is for the maps, which --no-maps skips"
        refuse(settings, [*_MAP_OPTIONS, *FOR_MAPS, "method"], why)
    is_located = np.isfinite(stations.lon + stations.lat) & (stations.years >= settings.min_years)
    is_gauge = is_located & (stations.annual_mean > 0)
    if settings.no_maps or is_gauge.sum() < LEAST_STATIONS:
        why = f"maps need {LEAST_STATIONS} stations with coordinates, and no --no-maps"
        report_unused(settings, [*_MAP_OPTIONS, "mean_units", *FOR_MAPS, "method"], why)
        return None
    if regions and _has_automatic_regions(settings):
        is_gauge &= regions.region >= 0  # an atlas sets discordant stations aside
    gauges = stations.take(is_gauge)
    correlated = correlated_km(gauges)
    domain = open_domain(
        settings,
        dem=settings.dem,
        resolution=settings.resolution,
        reach=settings.reach,
        stations=(stations.lon[is_located], stations.lat[is_located]),
        ids=stations.id[is_located],
        correlated_km=correlated,
    )
    means = gauge_means(
        gauges,
        domain,
        VariogramOptions(),
        adjust=settings.adjust_mean,
        named=False,
        terrain=not settings.declines_terrain,
    )
    return Ground(domain, means, correlated)


def _for_stations(settings: EventsSettings) -> EventsSettings:
    """Without the options that may hold rasters or tables, which no other process needs."""
    names = [*EventOptions.model_fields, "seed", "language"]
    return EventsSettings.model_construct(**{name: getattr(settings, name) for name in names})


def _model_stations(
    records: xr.Dataset, stations: Stations, settings: EventsSettings, pool: Pool
) -> list[StationModel]:
    monthly = records["precipitation"].transpose("station", "time").values
    batches = np.array_split(monthly, ceil(len(monthly) / _STATIONS_IN_A_TASK))
    work = partial(model_stations, first_year=stations.first_year, settings=_for_stations(settings))
    models = []
    with progress("Modelling stations", len(batches)) as advance:
        for batch in pool.map(work, batches):
            models += batch
            advance()
    report(stations, models)
    return models


def _fit_maps(
    stations: Stations,
    models: list[StationModel],
    ground: Ground | None,
    settings: EventsSettings,
    pool: Pool,
) -> FittedMaps | None:
    if settings.no_maps:
        return None
    if ground is None or not (is_used := mappable(stations, models)).any():
        given = [flag(name) for name in _MAP_OPTIONS if getattr(settings, name) is not None]
        unused = f" {', '.join(given)} had no effect." if given else ""
        tell = warn if given or len(stations) >= LEAST_STATIONS else note
        tell(
            f"No maps: they need {LEAST_STATIONS} stations at different coordinates, each with a "
            f"complete drought.{unused}"
        )
        return None
    used_models = [models[station] for station in np.flatnonzero(is_used)]
    return fit_maps(stations.take(is_used), used_models, ground, settings, pool)


def _study(
    run: Run, prepared: PreparedRecords, stations: Stations, settings: EventsSettings, pool: Pool
) -> tuple[Tables, Rendered | None]:
    regions = _regions(stations, settings)
    ground = _ground(stations, regions, settings)
    models = _model_stations(prepared.records, stations, settings, pool)
    fitted = _fit_maps(stations, models, ground, settings, pool)

    # The second process draws the stations' sheets while this one maps and publishes.
    names = [""] * len(stations)
    drawing: list[Task[None]] = []
    if not settings.no_report and (folder := run.subfolder(_SHEETS)):
        from lmap.products.events.sheets import submit_sheets  # matplotlib is slow to import

        names, drawing = submit_sheets(stations, models, folder, _for_stations(settings), pool)
    tables = event_tables(stations, models, settings.confidence)
    tables["stations"]["figure"] = [name and f"{_SHEETS}/{name}" for name in names]
    tables |= dry_run_tables(stations, regions, settings.min_years)
    rendered = None
    if fitted:
        rendered = render_maps(fitted, run.subfolder("maps"), settings)
        tables |= fitted.tables
    tables |= prepared.tables
    run.write_tables(tables)
    publish([EventsDocument(run, tables, models, fitted, rendered, settings)])
    if drawing:
        with progress("Plotting stations", len(drawing)) as advance:
            for task in drawing:
                task.result()
                advance()
    return tables, rendered


def study_events(
    run: Run, records: Any, settings: EventsSettings
) -> tuple[Tables, Rendered | None]:
    """The tables, and the maps if there are any."""
    prepared = prepare_records(records, settings)
    stations = Stations.of(prepared.records)
    if (longest := int(stations.years.max())) < settings.min_years:
        raise LmapError(
            f"The longest record has {count(longest, 'complete year')}, and "
            f"{settings.min_years} are needed. Widen --period or lower --min-years."
        )
    is_large = (stations.years >= settings.min_years).sum() >= _LEAST_TO_SHARE
    with second_process(is_large and settings.threads > 1, [model_stations.__module__]) as pool:
        return _study(run, prepared, stations, settings, pool)
