"""`lmap events`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.errors import LmapError
from lmap.events.dry_runs import dry_run_tables
from lmap.events.maps import LEAST_STATIONS, map_events, mappable
from lmap.events.publish import publish_maps
from lmap.events.station import StationModel, model_station
from lmap.events.tables import event_tables, report
from lmap.feedback import count, note, progress, warn
from lmap.grids.blocks import Rendered
from lmap.grids.datasets import to_dataset
from lmap.grids.domain import Domain, open_domain
from lmap.output.run import Run, start_run
from lmap.records.read import load_records
from lmap.regions.assignment import assign_regions
from lmap.regions.grouping import LEAST_IN_REGION
from lmap.regions.sites import Sites
from lmap.results import Result
from lmap.screening.stage import screen_records
from lmap.settings.base import flag, refuse, takes
from lmap.settings.commands import RegionsSettings
from lmap.settings.events import EventsSettings
from lmap.stages import one_blas_thread

_MAP_OPTIONS = ("mean", "dem", "boundary", "crs", "resolution")


def _dry_runs(sites: Sites, settings: EventsSettings) -> dict[str, pd.DataFrame]:
    long_enough = sites.years >= settings.min_years
    automatic = isinstance(settings.regions, str) and settings.regions == "auto"
    if automatic and (long_enough & sites.has_ratios).sum() < LEAST_IN_REGION:
        return dry_run_tables(sites, None, settings.min_years)
    shared = RegionsSettings.model_fields.keys() & EventsSettings.model_fields.keys()
    grouping = RegionsSettings.parse({name: getattr(settings, name) for name in shared})
    return dry_run_tables(sites, assign_regions(sites, grouping), settings.min_years)


def _model_stations(
    records: xr.Dataset, sites: Sites, settings: EventsSettings
) -> list[StationModel]:
    models = []
    with progress("Modelling stations", len(sites)) as advance:
        for monthly in records["precipitation"].transpose("station", "time").values:
            models.append(model_station(monthly, sites.first_year, settings))
            advance()
    report(sites, models)
    return models


def _domain(sites: Sites, settings: EventsSettings) -> Domain | None:
    """Opened before the stations are modelled, so that a bad raster is refused at once."""
    if settings.no_maps:
        refuse(settings, [*_MAP_OPTIONS, "method"], "is for the maps, which --no-maps skips")
    located = np.isfinite(sites.lon + sites.lat) & (sites.years >= settings.min_years)
    if settings.no_maps or located.sum() < LEAST_STATIONS:
        return None
    places = sites.lon[located], sites.lat[located]
    return open_domain(settings, dem=settings.dem, resolution=settings.resolution, stations=places)


def _maps(
    run: Run,
    sites: Sites,
    models: list[StationModel],
    domain: Domain | None,
    settings: EventsSettings,
) -> tuple[Rendered | None, dict[str, pd.DataFrame]]:
    if settings.no_maps:
        return None, {}
    if domain is None or not (used := mappable(sites, models)).any():
        given = [flag(name) for name in _MAP_OPTIONS if getattr(settings, name) is not None]
        unused = f" {', '.join(given)} had no effect." if given else ""
        (warn if given or len(sites) >= LEAST_STATIONS else note)(
            f"No maps: they need {LEAST_STATIONS} stations at different coordinates, each with a "
            f"complete drought.{unused}"
        )
        return None, {}
    sites, models = sites.take(used), [m for m, keep in zip(models, used, strict=True) if keep]
    rendered, tables = map_events(sites, models, domain, run.subfolder("maps"), settings)
    if run.folder:
        publish_maps(rendered, tables["validation"], domain, sites, run.folder, settings)
    return rendered, tables


@takes(EventsSettings)
def events(records: Any, **options: Any) -> Result:
    """Find droughts, and say how long, how deep and how often they are.

    Gives the runs of dry years, the marked cluster Poisson model of each station, and for a
    network of ten stations or more, maps. Nothing is written or plotted without `out`.
    """
    settings = EventsSettings.parse(options)
    with start_run("events", settings, records) as run, one_blas_thread():
        monthly, findings = screen_records(load_records(records, settings), settings)
        sites = Sites.of(monthly)
        if (longest := int(sites.years.max())) < settings.min_years:
            raise LmapError(
                f"The longest record has {count(longest, 'complete year')}, and "
                f"{settings.min_years} are needed. Widen --period or lower --min-years."
            )
        domain = _domain(sites, settings)
        dry_runs = _dry_runs(sites, settings)
        models = _model_stations(monthly, sites, settings)
        rendered, map_tables = _maps(run, sites, models, domain, settings)
        tables = event_tables(sites, models, settings.confidence) | dry_runs | map_tables | findings
        tables["stations"]["figure"] = ""
        if not settings.no_report and (folder := run.subfolder("figures/stations")):
            from lmap.events.figures import draw_stations

            names = draw_stations(sites, models, folder, settings)
            tables["stations"]["figure"] = [name and f"figures/stations/{name}" for name in names]
        run.write_tables(tables)
    maps = partial(to_dataset, rendered, run.out and run.out / "maps") if rendered else None
    return Result(tables, tuple(run.warnings), run.out, _load_maps=maps)
