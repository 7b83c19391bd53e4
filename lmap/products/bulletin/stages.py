"""The stages of `lmap bulletin`: find the month, fix the calibration, assess, and publish."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import note
from lmap.core.language import Words
from lmap.core.threads import one_blas_thread
from lmap.core.windows import month_name
from lmap.errors import LmapError, TooFewGauges
from lmap.mapping.area_sums import Parts
from lmap.mapping.background import Background
from lmap.mapping.finished_atlas import FinishedAtlas
from lmap.mapping.population import open_population
from lmap.mapping.zones import with_provinces
from lmap.output.run import Run, start_run, user_storage_errors
from lmap.preparation.cubes import prepare_cube
from lmap.preparation.gauges import matched_to_atlas, screened_for_atlas
from lmap.preparation.months_to_come import without_months_to_come
from lmap.products.bulletin import reporting
from lmap.products.bulletin.archive import Archive, Issue
from lmap.products.bulletin.document import BulletinDocument
from lmap.products.bulletin.situation import Assessment, Situation
from lmap.products.bulletin.sources import CubeIndex, GaugeIndex, IndexSource
from lmap.products.bulletin.wording import headline
from lmap.products.indices import weather
from lmap.products.indices.maps import index_name
from lmap.products.indices.method import IndexMethod
from lmap.products.indices.series import record_months
from lmap.publish.publishing import publish
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.detect import is_cube
from lmap.rasters.cubes.sources import variables_in
from lmap.results import Result
from lmap.settings.bulletin import BulletinSettings
from lmap.settings.indices import SpiSettings
from lmap.settings.zones import PROVINCES
from lmap.types import Tables

_OUTLYING_INDEX = 2.0  # the least by which a suspect gauge differs from its neighbours
_REVISED_ISSUES = 3  # the latest, whose values are compared with today's


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BulletinResult(Result):
    """A result with a `summary`: its month, headline, calibration and gauges, as bulletin.json."""

    summary: dict[str, Any]


@dataclass(frozen=True, eq=False)
class _Records:
    """As they stood at the end of `month`. Only gauges have `reported` and screening `tables`."""

    values: xr.Dataset | Cube
    month: int
    months: range
    reported: reporting.Reporting | None = None
    tables: Tables = field(default_factory=dict)


def _gauges(source: Any, atlas: FinishedAtlas, settings: BulletinSettings) -> _Records:
    if settings.duplicates == "refuse" and not settings.is_given("duplicates"):
        settings = settings.model_copy(update={"duplicates": "last"})
    records = matched_to_atlas(source, settings, atlas, weather.weather_in_records(settings))
    records = weather.add_weather(records, settings)
    month = reporting.asked_month(settings)
    if month is None:
        month = reporting.last_month_in(without_months_to_come(records, settings, atlas), settings)
    prepared = screened_for_atlas(records, settings, atlas, month)
    reported = reporting.Reporting.of(prepared.records, month)
    reporting.require_enough(reported, settings)
    return _Records(
        prepared.records, month, record_months(prepared.records), reported, prepared.tables
    )


def _cube(source: Any, atlas: FinishedAtlas, settings: BulletinSettings) -> _Records:
    cube = prepare_cube(source, settings, atlas, "reach", "background", "min_reporting")
    month = reporting.asked_month(settings) or cube.months[-1]
    if month not in cube.months:
        error = TooFewGauges if month > cube.months[-1] else LmapError
        first, last = (month_name(cube.months[end]) for end in (0, -1))
        raise error(f"{cube.name} runs from {first} to {last}, so it lacks {month_name(month)}.")
    return _Records(cube, month, range(cube.months[0], month + 1))


def _calibration(records: _Records, atlas: FinishedAtlas, issues: list[Issue]) -> tuple[int, int]:
    """That of the nearest bulletin in the folder, or else the atlas's years before this one.

    So no new month enters the fit, and an earlier month's scores never move for want of a reason.
    """
    first_year = records.months[0] // 12
    last_year = records.month // 12 - 1
    for issue in sorted(issues, key=lambda issue: abs(issue.number - records.month)):
        if first_year <= issue.calibration[0] and issue.calibration[1] <= last_year:
            return issue.calibration
    first, last = atlas.period
    gauges = atlas.first.gauges
    if gauges is not None and gauges["last_year"].notna().any():
        last = int(gauges["last_year"].max())
    return max(first, first_year), min(last, last_year)


def _method(
    records: _Records, calibration: tuple[int, int], settings: BulletinSettings
) -> IndexMethod:
    first, last = calibration
    if last - first + 1 < settings.min_years and settings.calibration is None:
        raise LmapError(
            f"Before {records.month // 12}, the records have {max(last - first + 1, 0)} of the "
            f"atlas's years, and the index needs {settings.min_years}. Give the archive that the "
            "atlas was built from, and then the files of new months."
        )
    chosen = {name: getattr(settings, name) for name in ("distribution", "zeros", "min_years")}
    chosen |= {"scales": settings.durations, "calibration": calibration}
    return IndexMethod.of(SpiSettings.parse(chosen), records.months, None)


def _spei(spi: IndexSource, source: Any, settings: BulletinSettings) -> IndexSource | None:
    """The same source as SPEI, if there are temperatures."""
    if isinstance(spi, GaugeIndex):
        pet = weather.pet_for_gauges(spi.records, settings)
        if pet is None:
            return None
        return replace(spi, method=spi.method.as_spei(pet), background=None, fields={})
    assert isinstance(spi, CubeIndex)
    asked = weather.asked_method(settings)
    files = weather.weather_source(settings)
    if files is None and not weather.choose_pet(variables_in(source), asked):
        return None
    where = weather.around(spi.cube.grid.lon_lat_bounds(), spi.cube.months, "The cube of rain")
    pet, cubes = weather.read_weather_cubes(
        source if files is None else files, settings, asked, where
    )
    return replace(spi, method=spi.method.as_spei(pet), weather=cubes)


def _gauges_table(records: _Records, spi: GaugeIndex, situation: Situation) -> pd.DataFrame:
    """A gauge is suspect if screening doubts its month, or its index or its year is an outlier."""
    assert records.reported is not None
    month = records.month
    findings = records.tables["findings"]
    is_now = (findings["year"] == month // 12) & (findings["month"] == month % 12 + 1)
    doubted = findings.loc[is_now.fillna(False) & (findings["severity"] == "suspect"), "station"]
    stations = spi.records["station"].values
    is_suspect = np.isin(stations, doubted)
    if situation.year and situation.year.shown[0].last_month == month:
        of_the_year = situation.year.tables["stations"]
        is_suspect |= np.isin(stations, of_the_year.loc[of_the_year["outlier"], "station"])
    shortest = spi.fields[situation.durations[0], month]
    is_suspect[shortest.used] |= shortest.field.spatial_outliers(_OUTLYING_INDEX)
    table = reporting.gauges_table(spi.records, records.reported, is_suspect)
    for months in situation.durations:
        index = spi.at_gauges((months, month)).values
        table[index_name((months, month))] = index[table.index].astype(float)
    return table.reset_index(drop=True)


def _with_zones(atlas: FinishedAtlas, settings: BulletinSettings) -> BulletinSettings:
    """The bundled provinces, unless the user has chosen zones, or borders of their own."""
    if settings.zones is not None or settings.is_given("zones") or settings.borders is not None:
        return settings
    zoned = settings.model_copy(update={"zones": PROVINCES})
    domain = atlas.first.outlined()
    try:
        with_provinces(zoned, domain.grid, domain.boundary, atlas.first.model.gauges)
    except LmapError:  # none is on this map
        return settings
    return zoned


def _issue(
    run: Run,
    atlas: FinishedAtlas,
    source: Any,
    records: _Records,
    archive: Archive,
    settings: BulletinSettings,
) -> BulletinDocument:
    month = records.month
    domain = atlas.first.domain
    issues = archive.issues()
    calibration = settings.calibration or _calibration(records, atlas, issues)
    method = _method(records, calibration, settings)
    note(f"Bulletin of {month_name(month)}. SPI: {method.describe()}.")
    parts = Parts.of_atlas(atlas.first, settings)
    if settings.population is not None:
        parts = parts.with_people(open_population(settings.population, settings.crs), domain.grid)
    background = None
    if settings.background is not None:
        background = Background.read(settings.background, domain.grid, month)
    spi: IndexSource
    if isinstance(records.values, Cube):
        spi = CubeIndex(method, records.values, {}, domain, month)
    else:
        spi = GaugeIndex(method, records.values, domain, settings.reach, background)
    spei = _spei(spi, source, settings)
    folder = run.subfolder("maps")
    assessment = Assessment(
        atlas, records.values, month, spi, spei, background, parts, folder, settings
    )
    with one_blas_thread():
        situation = assessment.situation()

    record = situation.record.rename(index=month_name).rename_axis("month").reset_index()
    record.insert(1, "duration", situation.durations[-1])
    tables = {"status": situation.status, "area_in_drought": record}
    if year := situation.year:
        own = {"years": "year", "zones": "year_zones"} | {n: n for n in ("stations", "reliability")}
        tables |= {name: year.tables[key] for key, name in own.items() if key in year.tables}
    if isinstance(spi, GaugeIndex):
        tables["gauges"] = _gauges_table(records, spi, situation)
        scores = [index.scores(month) for index in (spi, spei) if isinstance(index, GaugeIndex)]
        tables["validation"] = pd.concat([one for one in scores if len(one)], ignore_index=True)
        recent = [issue for issue in issues if records.months[0] <= issue.number <= month]
        rain = {issue.number: archive.rain(issue) for issue in recent[:_REVISED_ISSUES]}
        issued = {number: values for number, values in rain.items() if values is not None}
        tables["revisions"] = reporting.revisions(spi.records, issued)
        tables["findings"] = records.tables["findings"]
    return BulletinDocument(
        run, settings, atlas.first, situation, tables, spi, spei, records.reported
    )


def issue_bulletin(
    reading: Run, atlas: FinishedAtlas, source: Any, settings: BulletinSettings
) -> Result:
    """`reading` is a run that writes nothing, since the month's folder is not yet known."""
    archive = Archive(settings.out)
    archive.check()
    atlas.warn_of_scenario("the bulletin is against")
    records = (_cube if is_cube(source) else _gauges)(source, atlas, settings)
    out = settings.out and settings.out / month_name(records.month)
    settings = _with_zones(atlas, settings).model_copy(update={"out": out, "overwrite": True})
    say = Words(settings.language)
    earlier_warnings = list(reading.warnings)
    with start_run("bulletin", settings, source, atlas.origin) as run:
        run.warnings[:0] = earlier_warnings
        document = _issue(run, atlas, source, records, archive, settings)
        reported = records.reported
        issue = Issue(
            month_name(records.month),
            document.title,
            headline(document.situation, say),
            document.spi.method.calibration,
            bool(reported and reported.is_provisional),
            reported.gauges if reported else None,
            reported.expected if reported else None,
        )
        run.write_tables(document.tables)
        if run.folder:
            issue.save(run.folder)
        publish([document])
    if archive.folder:
        with user_storage_errors():
            archive.write_page(say)
    maps = document.rendered
    result = BulletinResult(
        document.tables, tuple(run.warnings), run.out, _maps=maps, summary=asdict(issue)
    )
    return result._settled()
