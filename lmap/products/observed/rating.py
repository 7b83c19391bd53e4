"""The years that were asked for, rated against one window of an atlas."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from pathlib import Path

import numpy as np
import pandas as pd

from lmap.core.feedback import caveat, note, progress, some, warn
from lmap.core.language import Words
from lmap.core.threads import one_blas_thread
from lmap.errors import LmapError
from lmap.mapping.area_sums import Parts
from lmap.mapping.zonal_statistics import report_coverage
from lmap.products.observed import layers as kinds
from lmap.products.observed.areas import area_rows, ranks
from lmap.products.observed.calendar import Year, choose, spans
from lmap.products.observed.cubes import CubeYears
from lmap.products.observed.gauges import GaugeYears
from lmap.products.observed.maps import PlannedYear, ReferenceAtlas, map_years
from lmap.products.observed.outlook import contradicted
from lmap.products.observed.stations import report_outliers, station_year
from lmap.rasters.blocks import Rendered
from lmap.rasters.grid import Grid
from lmap.rasters.kinds import Kind
from lmap.rasters.layer import Layer
from lmap.settings.observed import ALL, LAST, ObservedSettings
from lmap.types import Array, Tables

Source = GaugeYears | CubeYears
_DRIEST_SHOWN = 3
_ENOUGH_MAPPED = 90  # percent of the atlas
_MANY_YEARS = 10
_TOLERATED_BIAS = 10  # points of percent of normal
_AT_ONCE = 6  # years, each of which holds its kriging equations in memory and its files open


class NothingToRate(LmapError):
    """The records hold none of the years that were asked for."""


@dataclass(frozen=True, eq=False)
class Rating:
    """`years` has each year's layers. Those `shown` get pictures and a place on the page."""

    atlas: ReferenceAtlas
    years: dict[Year, list[Layer]]
    shown: list[Year]
    maps: Rendered
    tables: Tables

    def maps_of(self, years: Sequence[Year]) -> Rendered:
        return replace(self.maps, layers=[layer for year in years for layer in self.years[year]])

    @property
    def key_period(self) -> float:
        return kinds.key_period(self.atlas.options)


def _chosen(source: Source, strict: bool) -> list[Year]:
    calendar = source.calendar
    held = calendar.years()
    years, lacking = choose(held, source.settings.years)
    if lacking or not years:
        why = calendar.lack(
            lacking[0] if lacking else calendar.first_year + len(calendar.counts) - 1
        )
        what = f"{spans(lacking)} cannot" if lacking else "No year can"
        others = f"Choose --years among {spans(list(held))}." if held else "Give more records."
        if strict or not years:
            raise NothingToRate(f"{what} be rated: {why}. {others}")
        warn(f"{what} be rated: {why}.")
    for year in years:
        if thinning := calendar.thinning(year):
            warn(thinning)
    return years


def _check_scale(ratios: Array) -> None:
    """Records in another unit would pass for the drought, or the flood, of all time."""
    known = np.isfinite(ratios)
    if not known.any():
        return
    low, high = (0.5, 2) if known.any(axis=0).sum() >= _MANY_YEARS else (0.1, 5)
    if not low < (mean := ratios[known].mean()) < high:
        warn(
            f"Over all their years, these records average {mean:.0%} of the atlas's normal. If "
            "they are not in mm, give --units."
        )


def _banded(source: Source) -> list[Kind]:
    if not source.settings.bands:
        return []
    if isinstance(source, CubeYears):
        if not source.atlas.model.bands:
            raise LmapError("Neither a cube nor this atlas says how sure it is. Leave --bands out.")
        caveat(
            "A cube does not say how sure it is, so the bands show only the atlas's uncertainty."
        )
        return [kinds.RARITY]
    if not source.atlas.model.bands:
        caveat("The atlas has no bands, so these hold the doubt between the gauges alone.")
    return [kinds.PERCENT, kinds.RARITY, kinds.SO_FAR, kinds.NEEDED, kinds.CHANCE]


def _report_outlook(year: Year, table: pd.DataFrame | None, least: int) -> None:
    start = f"{year.label} is under way, with records up to {year.month(year.months)}"
    if table is None:
        warn(
            f"{start}. The rain still needed is mapped, but its chance needs records of {least} "
            "complete years: give the earlier records too."
        )
        return
    note(f"{start}. Its chances are climatology, not a forecast.")
    for row in contradicted(table).head(1).itertuples():
        warn(
            f"Past years contradict some odds for {year.label}: where the chance of reaching "
            f"{row.percent_of_normal:g}% of normal was given as {row.chance:.0f}%, it came in "
            f"{row.came:.0f}% of cases. Read the chances beside reliability.csv."
        )


def _report_patchy(scores: pd.DataFrame) -> None:
    if len(patchy := scores[scores["bias"] < -_TOLERATED_BIAS]):
        warn(
            f"The rain of {spans(list(patchy['year']))} was so patchy that the map, which gives "
            f"each place's median, is up to {-patchy['bias'].min():.0f} points of percent below "
            "the gauges' average. Do not sum it over an area: the tables have the right averages."
        )


def _report_coverage(years: pd.DataFrame) -> None:
    partial = years[years["percent_mapped"] < _ENOUGH_MAPPED]
    if len(partial):
        shares = (f"{row.percent_mapped:.0f}% in {row.year}" for row in partial.itertuples())
        warn(
            f"The records cover only part of the atlas's area: {some(shares)}. The averages and "
            "the areas in drought are of that part alone. Give the other gauges too, if they exist."
        )


def _shown(years: Sequence[Year], asked: Sequence[int | str], table: pd.DataFrame) -> list[Year]:
    if ALL not in asked:
        return list(years)
    named = [*(one for one in asked if one != ALL), LAST]
    last = choose({year.year: year for year in years}, named)[0]
    driest = set(table.dropna(subset="rank").nsmallest(_DRIEST_SHOWN, "rank")["year"])
    return [year for year in years if year in last or year.year in driest]


@dataclass(frozen=True, eq=False)
class _Batch:
    """Some years' maps and layers, and their rows of each table by its name."""

    maps: Rendered
    layers: dict[Year, list[Layer]]
    rows: dict[str, list[pd.DataFrame]]


def _map_batch(
    source: Source, years: Sequence[Year], banded: Sequence[Kind], parts: Parts, folder: Path | None
) -> _Batch:
    options = source.atlas.options
    say = Words(source.settings.language)
    planned = []
    rows = defaultdict(list)
    for year in years:
        reading, reliability = source.read(year)
        planned.append(PlannedYear(reading, kinds.year_layers(reading, options, banded, say)))
        if year.is_under_way:
            _report_outlook(year, reliability, source.settings.min_years)
        if reliability is not None:
            rows["reliability"].append(reliability)
        if isinstance(source, GaugeYears):
            stations, scores = station_year(source, reading)
            rows["stations"].append(stations)
            rows["validation"].append(pd.DataFrame([scores]))
    maps, sums = map_years(source.atlas, planned, parts, folder, source.settings)
    rows["areas"] = [area_rows(year, sums, options) for year in years]
    return _Batch(maps, {plan.year: list(plan.layers) for plan in planned}, rows)


def _zones_table(areas: pd.DataFrame, parts: Parts, grid: Grid) -> pd.DataFrame:
    """`areas` is indexed by part, of which the first is the whole map."""
    table = areas.drop(index=0).sort_index(kind="stable")
    report_coverage(parts.zones, table["mapped_km2"].groupby(level=0).max().to_numpy(), grid)
    zones = [parts.zones[part - 1] for part in table.index]
    table.insert(0, "zone", [zone.name for zone in zones])
    table.insert(5, "area_km2", [zone.area_km2 for zone in zones])
    return table.reset_index(drop=True)


def _tables(batches: Sequence[_Batch], parts: Parts, settings: ObservedSettings) -> Tables:
    rows: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for batch in batches:
        for name, frames in batch.rows.items():
            rows[name] += frames
    areas = pd.concat(rows.pop("areas"))
    years = areas.loc[[0]].reset_index(drop=True)
    if ALL in settings.years:
        years.insert(1, "rank", ranks(years))
    tables = {"years": years}
    if parts.zones:
        tables["zones"] = _zones_table(areas, parts, batches[0].maps.grid)
    tables |= {name: pd.concat(frames, ignore_index=True) for name, frames in rows.items()}
    if (stations := tables.get("stations")) is not None:
        last = ["outlier", "used", "note"]
        tables["stations"] = stations[[*stations.columns.drop(last), *last]]
        years.insert(years.columns.get_loc("mapped_km2"), "gauges", tables["validation"]["gauges"])
        report_outliers(stations)
        _report_patchy(tables["validation"])
    return tables


def rate(source: Source, parts: Parts, folder: Path | None, *, strict: bool) -> Rating:
    """Map into `folder`. Unless `strict`, a year that the records lack only gets a warning."""
    banded = _banded(source)
    batches = []
    with one_blas_thread():
        years = _chosen(source, strict)
        _check_scale(source.ratios)
        starts = range(0, len(years), _AT_ONCE)
        with progress("Rating years", len(starts)) as advance:
            for start in starts:
                some_years = years[start : start + _AT_ONCE]
                batches.append(_map_batch(source, some_years, banded, parts, folder))
                advance()
    maps = reduce(or_, (batch.maps for batch in batches))
    if not any(maps.statistics[one.name].cells for one in maps.layers if one.kind != kinds.FLAGS):
        raise LmapError("The records reach no cell of the atlas. Check that both are of one area.")
    layers = reduce(or_, (batch.layers for batch in batches))
    tables = _tables(batches, parts, source.settings)
    shown = _shown(years, source.settings.years, tables["years"])
    _report_coverage(tables["years"][tables["years"]["year"].isin([year.year for year in shown])])
    return Rating(source.atlas, layers, shown, maps, tables)
