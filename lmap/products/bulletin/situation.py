"""How things stand in one month. Every figure is one that `spi`, `spei` or `observed` gives."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import caveat, collect_warnings, progress, some, warn
from lmap.core.language import Words
from lmap.core.windows import Window, month_name
from lmap.errors import LmapError, TooFewGauges
from lmap.mapping.area_sums import Parts, SummingJob
from lmap.mapping.background import Background
from lmap.mapping.cells import CellJob, Cells
from lmap.mapping.finished_atlas import FinishedAtlas
from lmap.mapping.zonal_statistics import read_block
from lmap.products.bulletin import history
from lmap.products.bulletin.layers import (
    IN_THE_ATLAS,
    STEADY,
    ChangeJob,
    PercentsOfNormal,
    change_layer,
    expected,
    percent_layer,
)
from lmap.products.bulletin.sources import IndexSource
from lmap.products.indices.areas import CHANCES, OR_WORSE
from lmap.products.indices.categories import CATEGORIES, category
from lmap.products.indices.maps import IndexMaps, index_name, map_index
from lmap.products.indices.series import first_month
from lmap.products.observed.calendar import Year
from lmap.products.observed.rating import NothingToRate, Rating, rate
from lmap.products.observed.stages import other_years_source, years_source
from lmap.rasters.blocks import Rendered, render
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.domain import Domain
from lmap.settings.bulletin import BulletinSettings
from lmap.settings.indices import SpiSettings
from lmap.settings.observed import ObservedSettings
from lmap.types import Array

DRY_SEASON = "dry season"  # the category of a zone in which no rain is usual
DRIER, WETTER, UNCHANGED = "drier", "wetter", "steady"
AREA_COLUMNS = [f"percent_area_{name}" for name in OR_WORSE]
_SHARED = ("language", "min_years", "seed", "workers", "scheduler", "reach")


@dataclass(frozen=True, eq=False)
class Situation:
    """`status` has a row for each duration and part of the map, the whole map first.

    `record` has the area in drought of each month, at the longest duration. `year` is the atlas's
    year under way, or else its last complete one.
    """

    month: int
    durations: list[int]
    status: pd.DataFrame
    record: pd.DataFrame
    maps: Rendered
    year: Rating | None

    def rows(self, duration: int) -> pd.DataFrame:
        return self.status[self.status["duration"] == duration]

    def whole(self, duration: int) -> pd.Series:
        return self.rows(duration).iloc[0]

    @property
    def leading_duration(self) -> int:
        """The one that shows the most drought, by the sum of its three areas; or the longest."""
        return max(
            self.durations,
            key=lambda months: (round(self.whole(months)[AREA_COLUMNS].sum()), months),
        )


def current_year(atlas: FinishedAtlas, month: int) -> Year:
    """The atlas's year or season that holds the month, or else the one that ended last.

    Of several, the one nearest to a year long is taken, and then the one that has run longest.
    """

    def latest(window: Window) -> Year:
        year, passed = divmod(month - window.start_month + 1, 12)
        earlier = max(window.duration - 1 - passed, 0) // 12  # long windows overlap
        return Year(window, year - earlier, min(passed + 1 + 12 * earlier, window.duration))

    def preference(year: Year) -> tuple[int, ...]:
        is_calendar_year = year.window.start_month == 1
        return (
            month - year.last_month,
            abs(year.window.duration - 12),
            not is_calendar_year,
            -year.months,
        )

    return min(map(latest, atlas.windows), key=preference)


@dataclass(frozen=True, eq=False)
class Assessment:
    """All that a month is assessed from. Its maps go into `folder`."""

    atlas: FinishedAtlas
    records: xr.Dataset | Cube
    month: int
    spi: IndexSource
    spei: IndexSource | None
    background: Background | None
    parts: Parts
    folder: Path | None
    settings: BulletinSettings

    @property
    def _domain(self) -> Domain:
        return self.atlas.first.domain

    def _observed_settings(self, year: Year) -> ObservedSettings:
        shared = {name: getattr(self.settings, name) for name in _SHARED}
        return ObservedSettings.parse(
            shared | {"years": year.year, "through": month_name(self.month)}
        )

    def _durations(self) -> list[int]:
        asked = sorted(self.settings.durations)
        durations = [months for months in asked if self.spi.can_map((months, self.month))]
        why = (
            f"too few gauges have every one of those months up to {month_name(self.month)} and "
            f"{self.settings.min_years} years in the calibration period"
        )
        if not durations:
            raise TooFewGauges(f"No map can be made: {why}.")
        if lost := [months for months in asked if months not in durations]:
            warn(f"There is no map of {some(lost)} months: {why}.")
        return durations

    def _index_maps(self, source: IndexSource, keys: list[tuple[int, int]]) -> IndexMaps:
        keys = [key for key in keys if source.can_map(key)]
        settings = SpiSettings.parse({name: getattr(self.settings, name) for name in _SHARED})
        values = source.values(keys)
        given = self.folder, self._domain.grid, keys, values, self.parts, settings, source.method
        return map_index(*given, with_categories=source is self.spi)

    def _spei(self, durations: list[int]) -> IndexMaps | None:
        if self.spei is None:
            return None
        keys = [(months, self.month) for months in durations]
        if not any(map(self.spei.can_map, keys)):
            warn(f"There is no SPEI: too few temperatures reach {month_name(self.month)}.")
            return None
        return self._index_maps(self.spei, keys)

    def _percents(self, durations: list[int]) -> tuple[Rendered, dict[int, Array], Array]:
        """The layers, each part's percent of normal by duration, and its km² in the atlas."""
        say = Words(self.settings.language)
        readings = {}
        for months in durations:
            start, first = divmod(self.month - months + 1, 12)
            year = Year(Window(months, first + 1), start, months)
            given = self.records, self._observed_settings(year), self.background
            with collect_warnings(hold=True):  # the index has told of the background
                if (
                    year.window in self.atlas.windows
                    and not self.atlas.first.model.station_quantiles
                ):
                    source = years_source(self.atlas, year.window, *given)
                else:
                    source = other_years_source(
                        self.atlas, year.window, self.spi.method.calibration, *given
                    )
                if source.has_field(year):
                    readings[percent_layer(months, self.month, say)] = (
                        source.atlas,
                        source.read(year)[0],
                    )
        layers = list(readings)
        names = [IN_THE_ATLAS, *map(expected, layers)]
        job = SummingJob(
            CellJob(self._domain, layers, PercentsOfNormal(readings)), names, self.parts
        )
        rendered = render(job, self.folder, self.settings)
        sums = job.sums(rendered)
        percents = {int(layer.value): sums.mean(expected(layer)) for layer in layers}
        return rendered, percents, sums.known_km2(IN_THE_ATLAS)

    def _year(self) -> Rating | None:
        year = current_year(self.atlas, self.month)
        if self.atlas[year.window].model.station_quantiles:
            caveat(
                "An atlas by quantile kriging cannot rate the year, so the bulletin leaves it out."
            )
            return None
        settings = self._observed_settings(year)
        source = years_source(self.atlas, year.window, self.records, settings, self.background)
        try:
            return rate(source, self.parts, self.folder, strict=True)
        except NothingToRate as refusal:
            warn(f"The bulletin leaves out the year. {refusal}")
            return None

    def _sample(self, maps: Rendered, duration: int) -> history.AreaSample:
        """Of the cells that this month's map has."""
        name = index_name((duration, self.month))
        layers = [layer for layer in maps.layers if layer.name == name]

        def is_mapped(cells: Cells) -> Array:
            return np.isfinite(read_block(maps, self.folder or Path(), layers, cells.block)[name])

        if not maps.statistics[name].cells:
            raise LmapError(
                "The records reach no cell of the atlas. Check that both are of one area."
            )
        return history.AreaSample.of(self._domain, self.parts, is_mapped)

    def _first_month(self) -> int:
        if isinstance(self.records, Cube):
            return self.records.months[0]
        return first_month(self.records)

    def situation(self) -> Situation:
        month = self.month
        durations = self._durations()
        spi = self._index_maps(self.spi, [(n, month - back) for back in (0, 1) for n in durations])
        spei = self._spei(durations)
        percent_maps, percents, in_the_atlas = self._percents(durations)
        sample = self._sample(spi.rendered, durations[0])
        tables = []
        with progress("Replaying the record", len(durations) + 1) as advance:
            for months in durations:
                replay = partial(self.spi.replay, (months, month))
                ranks = history.ranks(replay, sample, month, self._first_month())
                tables.append(_status(months, month, spi, spei, percents.get(months), ranks))
                advance()
            record = history.area_in_drought(replay, sample, range(self._first_month(), month + 1))
            for mapped in (month - 1, month):  # their own maps are more exact than the replay
                if len(areas := _areas_of(spi, durations[-1], mapped)):
                    record.loc[mapped] = areas.loc[0, AREA_COLUMNS].astype(float)
            advance()

        say = Words(self.settings.language)
        changed = [months for months in durations if self.spi.can_map((months, month - 1))]
        changes = [change_layer(months, month, say) for months in changed]
        maps = spi.rendered | percent_maps
        maps |= render(
            ChangeJob(changes, spi.rendered, self.folder, month), self.folder, self.settings
        )
        if spei:
            maps |= spei.rendered
        status = pd.concat(tables, ignore_index=True)
        in_the_atlas = np.tile(np.where(in_the_atlas > 0, in_the_atlas, np.nan), len(durations))
        status["percent_mapped"] = np.minimum(100 * status["mapped_km2"] / in_the_atlas, 100)
        own_areas = [np.nan, *(zone.area_km2 for zone in self.parts.zones)]
        status["area_km2"] = np.tile(own_areas, len(durations))
        return Situation(month, durations, status, record.sort_index(), maps, self._year())


def _areas_of(maps: IndexMaps, duration: int, month: int) -> pd.DataFrame:
    areas = maps.areas
    is_wanted = (areas["scale"] == duration) & (12 * areas["year"] + areas["month"] - 1 == month)
    return areas[is_wanted].reset_index(drop=True)


def _status(
    duration: int,
    month: int,
    spi: IndexMaps,
    spei: IndexMaps | None,
    percent: Array | None,
    ranks: pd.DataFrame,
) -> pd.DataFrame:
    """One duration's rows of status.csv."""
    now = _areas_of(spi, duration, month)
    before = _areas_of(spi, duration, month - 1).reindex(now.index)
    in_a_category = now[[f"{name}_km2" for name in CHANCES]].sum(axis=1)
    is_dry_season = in_a_category < now["mapped_km2"] / 2
    names = {code: name for code, (name, _) in CATEGORIES.items()}
    categories = pd.Series(category(now["index"].to_numpy())).map(names).fillna("")
    change = now["index"] - before["index"]
    table = pd.DataFrame(
        {
            "zone": now["zone"],
            "month": month_name(month),
            "duration": duration,
            "percent_of_normal": np.nan if percent is None else percent,
            "spi": now["index"],
            "category": categories.mask(is_dry_season, DRY_SEASON),
            **now[AREA_COLUMNS],
            **ranks,
            "change": change,
            "direction": np.select(
                [is_dry_season, change < -STEADY, change > STEADY, change.notna()],
                ["", DRIER, WETTER, UNCHANGED],
                "",
            ),
            "percent_area_moderate_last_month": before["percent_area_moderate"],
            "mapped_km2": now["mapped_km2"],
            **now.filter(like="people"),
        }
    )
    table["rank"] = table["rank"].mask(is_dry_season)
    if spei and len(with_heat := _areas_of(spei, duration, month)):
        table["spei"] = with_heat["index"]
        table = table.join(with_heat[AREA_COLUMNS].add_prefix("spei_"))
    return table
