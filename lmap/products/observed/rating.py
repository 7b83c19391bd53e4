"""The years that were asked for, rated against one window of an atlas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from pathlib import Path

import numpy as np
import pandas as pd

from lmap.core.feedback import caveat, note, progress, some, warn
from lmap.core.quantities import typical_period
from lmap.core.threads import one_blas_thread
from lmap.errors import LmapError
from lmap.mapping.zones import read_zones
from lmap.products.observed import layers as kinds
from lmap.products.observed.areas import Areas, ranks
from lmap.products.observed.calendar import Year, choose, spans
from lmap.products.observed.cubes import CubeYears
from lmap.products.observed.gauges import GaugeYears
from lmap.products.observed.maps import ReferenceAtlas, map_years
from lmap.products.observed.outlook import contradicted
from lmap.products.observed.stations import report_odd, station_year
from lmap.rasters.blocks import Rendered
from lmap.rasters.kinds import Kind
from lmap.rasters.layer import Layer
from lmap.settings.observed import ALL, LAST
from lmap.types import Array, Tables

Source = GaugeYears | CubeYears
_DRIEST_SHOWN = 3
_ENOUGH_MAPPED = 90  # percent of the atlas
_MANY_YEARS = 10
_TOLERATED_BIAS = 10  # points of percent of normal
_AT_ONCE = 8  # years, each of which holds its kriging equations in memory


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
        """The return period by which the area in drought is told."""
        return typical_period(self.atlas.options.return_periods, near=10)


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
        caveat("A cube does not say how sure it is, so the bands hold the atlas's doubt alone.")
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
            "the gauges' average. Do not sum it over an area."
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


def _map_some(
    source: Source, years: Sequence[Year], banded: Sequence[Kind], folder: Path | None
) -> tuple[Rendered, dict[Year, list[Layer]], list[tuple[str, pd.DataFrame]]]:
    """Their maps, their layers, and their rows of each table by its name."""
    planned, rows = [], []
    for year in years:
        reading, odds = source.read(year)
        planned.append((reading, kinds.year_layers(reading, source.atlas.options, banded)))
        if year.is_under_way:
            _report_outlook(year, odds, source.settings.min_years)
            rows += [] if odds is None else [("reliability", odds)]
        if isinstance(source, GaugeYears):
            stations, scores = station_year(source, reading)
            rows += [("stations", stations), ("validation", pd.DataFrame([scores]))]
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    maps = map_years(source.atlas, planned, folder, source.settings)
    return maps, {reading.year: layers for reading, layers in planned}, rows


def rate(source: Source, folder: Path | None, *, strict: bool) -> Rating:
    """Map into `folder`. Unless `strict`, a year that the records lack only gets a warning."""
    atlas, settings, banded, parts = source.atlas, source.settings, _banded(source), []
    with one_blas_thread():
        years = _chosen(source, strict)
        _check_scale(source.ratios)
        with progress("Rating years", len(starts := range(0, len(years), _AT_ONCE))) as advance:
            for start in starts:
                parts.append(_map_some(source, years[start : start + _AT_ONCE], banded, folder))
                advance()
    maps = reduce(or_, (part[0] for part in parts))
    if not any(maps.statistics[one.name].cells for one in maps.layers if one.kind != kinds.FLAGS):
        raise LmapError("The records reach no cell of the atlas. Check that both are of one area.")
    layers = {year: own for part in parts for year, own in part[1].items()}
    areas = Areas(maps, folder or Path(), layers, atlas.options.return_periods)
    tables = {"years": (table := areas.whole())}
    table["percent_mapped"] = np.minimum(100 * table["mapped_km2"] / atlas.area_km2(), 100)
    if ALL in settings.years:
        table.insert(1, "rank", ranks(table))
    if settings.zones is not None:
        tables["zones"] = areas.zones(read_zones(settings, maps.grid))
    rows = [row for part in parts for row in part[2]]
    for name in dict(rows):
        tables[name] = pd.concat([own for key, own in rows if key == name], ignore_index=True)
    if (stations := tables.get("stations")) is not None:
        tables["stations"] = stations[[*stations.columns.drop(["used", "note"]), "used", "note"]]
        table.insert(table.columns.get_loc("mapped_km2"), "gauges", tables["validation"]["gauges"])
        report_odd(stations)
        _report_patchy(tables["validation"])
    shown = _shown(years, settings.years, table)
    _report_coverage(table[table["year"].isin([year.year for year in shown])])
    return Rating(atlas, layers, shown, maps, tables)
