"""The stages of `lmap events`."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import count, note, progress, warn
from lmap.errors import LmapError
from lmap.output.run import Run
from lmap.preparation.gauges import prepare_records
from lmap.products.events.document import EventsDocument
from lmap.products.events.maps import LEAST_STATIONS, map_events, mappable
from lmap.products.events.station import StationModel, model_station
from lmap.products.events.tables import event_tables, report
from lmap.publish.publishing import publish
from lmap.rasters.blocks import Rendered
from lmap.rasters.domain import Domain, open_domain
from lmap.regionalisation.assignment import assign_regions
from lmap.regionalisation.dry_runs import dry_run_tables
from lmap.regionalisation.grouping import LEAST_IN_REGION
from lmap.regionalisation.stations import Stations
from lmap.settings.base import flag, refuse, report_unused
from lmap.settings.commands import RegionsSettings
from lmap.settings.events import EventsSettings
from lmap.settings.publish import FOR_MAPS

_MAP_OPTIONS = ("mean", "dem", "boundary", "crs", "resolution", "reach")


def _dry_runs(stations: Stations, settings: EventsSettings) -> dict[str, pd.DataFrame]:
    long_enough = stations.years >= settings.min_years
    automatic = isinstance(settings.regions, str) and settings.regions == "auto"
    if automatic and (long_enough & stations.has_ratios).sum() < LEAST_IN_REGION:
        return dry_run_tables(stations, None, settings.min_years)
    shared = RegionsSettings.model_fields.keys() & EventsSettings.model_fields.keys()
    grouping = RegionsSettings.parse({name: getattr(settings, name) for name in shared})
    return dry_run_tables(stations, assign_regions(stations, grouping), settings.min_years)


def _model_stations(
    records: xr.Dataset, stations: Stations, settings: EventsSettings
) -> list[StationModel]:
    models = []
    with progress("Modelling stations", len(stations)) as advance:
        for monthly in records["precipitation"].transpose("station", "time").values:
            models.append(model_station(monthly, stations.first_year, settings))
            advance()
    report(stations, models)
    return models


def _domain(stations: Stations, settings: EventsSettings) -> Domain | None:
    """Opened before the stations are modelled, so that a bad raster is refused at once."""
    if settings.no_maps:
        refuse(
            settings, [*_MAP_OPTIONS, *FOR_MAPS, "method"], "is for the maps, which --no-maps skips"
        )
    located = np.isfinite(stations.lon + stations.lat) & (stations.years >= settings.min_years)
    if settings.no_maps or located.sum() < LEAST_STATIONS:
        why = f"maps need {LEAST_STATIONS} stations with coordinates, and no --no-maps"
        report_unused(settings, [*_MAP_OPTIONS, "mean_units", *FOR_MAPS, "method"], why)
        return None
    places = stations.lon[located], stations.lat[located]
    return open_domain(
        settings,
        dem=settings.dem,
        resolution=settings.resolution,
        reach=settings.reach,
        stations=places,
        ids=stations.id[located],
    )


def _maps(
    run: Run,
    stations: Stations,
    models: list[StationModel],
    domain: Domain | None,
    settings: EventsSettings,
) -> tuple[Rendered | None, dict[str, pd.DataFrame]]:
    if settings.no_maps:
        return None, {}
    if domain is None or not (used := mappable(stations, models)).any():
        given = [flag(name) for name in _MAP_OPTIONS if getattr(settings, name) is not None]
        unused = f" {', '.join(given)} had no effect." if given else ""
        (warn if given or len(stations) >= LEAST_STATIONS else note)(
            f"No maps: they need {LEAST_STATIONS} stations at different coordinates, each with a "
            f"complete drought.{unused}"
        )
        return None, {}
    stations, models = (
        stations.take(used),
        [m for m, keep in zip(models, used, strict=True) if keep],
    )
    return map_events(stations, models, domain, run.subfolder("maps"), settings)


def study_events(
    run: Run, records: Any, settings: EventsSettings
) -> tuple[dict[str, pd.DataFrame], Rendered | None]:
    """The tables, and the maps if there are any."""
    prepared = prepare_records(records, settings)
    monthly = prepared.records
    stations = Stations.of(monthly)
    if (longest := int(stations.years.max())) < settings.min_years:
        raise LmapError(
            f"The longest record has {count(longest, 'complete year')}, and "
            f"{settings.min_years} are needed. Widen --period or lower --min-years."
        )
    domain = _domain(stations, settings)
    dry_runs = _dry_runs(stations, settings)
    models = _model_stations(monthly, stations, settings)
    rendered, map_tables = _maps(run, stations, models, domain, settings)
    tables = (
        event_tables(stations, models, settings.confidence)
        | dry_runs
        | map_tables
        | prepared.tables
    )
    tables["stations"]["figure"] = ""
    if not settings.no_report and (folder := run.subfolder("figures/stations")):
        from lmap.products.events.charts import draw_stations

        names = draw_stations(stations, models, folder, settings)
        tables["stations"]["figure"] = [name and f"figures/stations/{name}" for name in names]
    run.write_tables(tables)
    publish([EventsDocument(run, tables, settings, rendered, domain)])
    return tables, rendered
