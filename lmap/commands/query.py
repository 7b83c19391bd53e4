"""`lmap query`. One place is asked about often, so what it does not need is imported late."""

import os
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Unpack

import pandas as pd

from lmap.commands.keywords import QueryKeywords
from lmap.core.feedback import note
from lmap.core.geodesy import LON_LAT
from lmap.core.language import Words
from lmap.core.paths import close_files
from lmap.core.threads import one_blas_thread
from lmap.errors import LmapError
from lmap.geography.towns import nearest_town
from lmap.mapping.finished_atlas import AtlasWindow, FinishedAtlas
from lmap.mapping.queries.absences import refuse_unanswered, report_unanswered
from lmap.mapping.queries.places import answer_places
from lmap.products.scenarios.change import given_scenario
from lmap.settings.base import takes
from lmap.settings.commands import MappingOptions
from lmap.settings.query import DROUGHT_OPTIONS, QuerySettings
from lmap.settings.request import Config, Request, read_request

Answers = tuple[pd.DataFrame, MappingOptions]


def _totals(listed: pd.DataFrame, heading: str, source: Any) -> Any:
    from lmap.records.text import numbers
    from lmap.records.vocabulary import key

    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "The places"
    if key(heading) not in ("total", "totalmm"):
        raise LmapError(f"{name} has a column {heading}. Give totals in mm, in a column total.")
    totals = numbers(listed[heading], name)
    for place, total in totals[totals < 0].items():
        raise LmapError(
            f"{name}, place {place}: {heading} is {total:g}, but a total cannot be negative. "
            "Leave it empty if it is not known."
        )
    return totals.to_numpy()


def _places(settings: QuerySettings) -> pd.DataFrame:
    if settings.at:
        places = pd.DataFrame([settings.at], columns=["lon", "lat"])
    else:
        from lmap.records.places import read_places
        from lmap.records.text import column

        listed = read_places(settings.points, settings.stations_crs)
        places = listed[["name", "lon", "lat"]].reset_index()
        if heading := column(listed, "total", "totalmm"):
            if settings.total is not None:
                raise LmapError(f"The places have a column {heading}. Leave --total out.")
            places["total"] = _totals(listed, heading, settings.points)
    return places if settings.total is None else places.assign(total=settings.total)


def _changed(atlas: FinishedAtlas, settings: QuerySettings) -> Iterator[AtlasWindow]:
    """Its windows under the change that is asked for, or else under that of their own maps."""
    asked = None
    if settings.change is not None:
        asked = given_scenario(settings.change, atlas.first.domain)
    for window in atlas:
        if asked and window.scenario:
            words = window.scenario.words(Words())
            note(f"--change is from today's mean, in place of the maps' own: {words}.")
        yield replace(window, domain=replace(window.domain, scenario=asked or window.scenario))


def _with_scenario(answers: pd.DataFrame, atlas: AtlasWindow) -> pd.DataFrame:
    scenario = atlas.domain.scenario
    return answers.assign(scenario=scenario.words(Words())) if scenario else answers


def _ask_places(windows: Iterator[AtlasWindow], number: int, settings: QuerySettings) -> Answers:
    places, tables = _places(settings), []
    if "total" in places and number > 1:
        raise LmapError(
            f"A total belongs to one window, but {number} were asked about. Choose one with "
            "--durations and --start-months."
        )
    for atlas in windows:
        with one_blas_thread() if settings.at else nullcontext():
            tables.append(answer_places(atlas, places))
    widest_first = sorted(tables, key=lambda table: -table.shape[1])
    order = dict.fromkeys(name for table in widest_first for name in table)
    answers = pd.concat(tables)[list(order)].sort_index(kind="stable")
    if settings.at:
        refuse_unanswered(atlas, *settings.at, answers["note"])
        town, km = nearest_town(*settings.at)
        answers = answers.assign(town=town.name, town_km=round(km, 1))
    else:
        report_unanswered(places, answers["note"])
    return _with_scenario(answers.reset_index(drop=True), atlas), atlas.options


def _ask_zones(windows: Iterator[AtlasWindow], settings: QuerySettings) -> Answers:
    from lmap.mapping.zonal_statistics import computed, zonal_statistics
    from lmap.mapping.zones import with_provinces

    atlases = list(windows)
    sources = [computed(atlas.domain, atlas.model, atlas.options) for atlas in atlases]
    first = atlases[0]
    domain = first.outlined()
    settings = with_provinces(settings, domain.grid, domain.boundary, first.model.gauges)
    tables = zonal_statistics(settings, domain.grid, sources, first.options.return_periods)
    for atlas, table in zip(atlases, tables, strict=True):
        table.insert(1, "duration", atlas.model.duration)
        table.insert(2, "start_month", atlas.model.start_month)
    return _with_scenario(pd.concat(tables, ignore_index=True), first), first.options


def answer(request: Request[QuerySettings]) -> pd.DataFrame:
    """Without geometry, which the terminal does not need and would wait for."""
    settings = request.settings
    if settings.out:
        from lmap.records.write import check_target, write_whole

        check_target(settings.out, settings.input_files(), overwrite=settings.overwrite)
    try:
        finished = FinishedAtlas.open(request.atlas, settings)
        windows = _changed(finished, settings)
        if settings.zones is None:
            answers, used = _ask_places(windows, len(finished), settings)
        else:
            answers, used = _ask_zones(windows, settings)
    finally:
        close_files()
    if settings.out:
        write_whole(answers, settings.out)
    answers.attrs = {name: getattr(used, name) for name in DROUGHT_OPTIONS}
    inherited = finished.record.settings.get("language") or settings.language
    answers.attrs["language"] = settings.language if settings.is_given("language") else inherited
    return answers


@takes(QuerySettings)
def query(
    atlas: Any = None, *, config: Config = None, **options: Unpack[QueryKeywords]
) -> pd.DataFrame:
    """Ask a finished atlas about the place `at`, a list of `points`, or `zones`.

    `atlas` is the folder or the result of `atlas` or `map_layers`. Places give a GeoDataFrame
    with a row for each place and window, whose columns are named as the layers are. Zones give
    a DataFrame with a row for each zone, window and return period. With `change`, or for maps
    that were made with one, the droughts are those of the changed climate, against today's normal.

    Half of all years are below the mean of a symmetric distribution:

    >>> import lmap
    >>> result = lmap.map_layers(
    ...     mean="data/us_mean_precipitation.tif", l_cv=0.1, l_skew=0, distribution="pe3"
    ... )
    >>> answers = lmap.query(result, at=(-97.74, 30.27), fractions=[100])
    >>> round(float(answers["return_period_100pct_of_normal"][0]), 1)
    2.0
    """
    request = read_request(QuerySettings, options, config, atlas=atlas)
    answers = answer(request)
    if request.settings.zones is not None:
        return answers
    import geopandas as gpd

    points = gpd.points_from_xy(answers["lon"], answers["lat"], crs=LON_LAT)
    points[answers["lon"].isna().to_numpy()] = None
    located = gpd.GeoDataFrame(answers, geometry=points)
    located.attrs = answers.attrs
    return located
