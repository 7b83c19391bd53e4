"""The gauges' index for a month, kriged to a map."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio.windows import Window as Block

from lmap.core.feedback import caveat, count, note, some, warn
from lmap.core.flags import MASK_CLASSES, Mask
from lmap.core.threads import one_blas_thread
from lmap.core.windows import Window, month_name
from lmap.errors import LmapError
from lmap.geography.network import Network
from lmap.mapping.area_sums import Parts
from lmap.mapping.background import Background, Gain
from lmap.mapping.cells import Cells
from lmap.mapping.field import Coverage, KrigedField, Predictive
from lmap.products.indices.fitting import QualityFlag, map_flags
from lmap.products.indices.index import Index
from lmap.products.indices.maps import (
    IndexMap,
    IndexMaps,
    IndexValues,
    empty_maps,
    kinds_of,
    map_index,
)
from lmap.products.indices.method import IndexMethod
from lmap.products.indices.series import PlacesIndex
from lmap.rasters.blocks import Rendered
from lmap.rasters.domain import Domain, open_domain
from lmap.rasters.grid import Grid
from lmap.settings.indices import IndexSettings
from lmap.surfaces.base import Points
from lmap.types import Array

LEAST_STATIONS = 5
_CONFIDENCE = 90  # of the band that left-out gauges are tested against
_CHUNK = 1 << 15


@dataclass(frozen=True, eq=False)
class StationIndex:
    """For one scale and month: each station's index, flags and number of fitted totals.

    `history` is (years, stations): the index in that calendar month, from `first_year` on.
    """

    values: Array
    flags: Array
    totals: Array
    history: Array
    first_year: int

    @classmethod
    def of(cls, index: PlacesIndex, key: IndexMap) -> "StationIndex":
        scale, date = key
        scored = index.scales[scale]
        year, month = index.position(date)
        return cls(
            scored.values[year, month],
            map_flags(scored.totals[year, month], scored.flags[year, month]),
            scored.fit.totals[month],
            scored.values[:, month],
            index.first_year,
        )


@dataclass(frozen=True, eq=False)
class IndexField:
    """`flags` are those of the field's gauges, which are the `used` ones of all."""

    field: KrigedField
    coverage: Coverage
    used: Array
    flags: Array
    gain: Gain | None = None

    @classmethod
    def fit(
        cls,
        key: IndexMap,
        stations: StationIndex,
        places: Points,
        grid: Grid,
        reach: float | str | None,
        background: Background | None = None,
    ) -> "IndexField":
        scale, month = key
        lon, lat = places.locate()
        used = np.isfinite(stations.values + lon + lat)
        if used.sum() < LEAST_STATIONS:
            raise LmapError(
                f"In {month_name(month)} the index at scale {scale} is known at "
                f"{count(int(used.sum()), 'station')} with coordinates, and a map needs "
                f"{LEAST_STATIONS}. Choose other --dates or --durations."
            )
        gauges = Points.at(lon[used], lat[used])
        field = KrigedField.fit(gauges, stations.values[used].astype(float), stations.totals[used])
        gain = None
        if background:
            year, start = divmod(month - scale + 1, 12)
            first_year = stations.first_year - (month // 12 - year)  # in which its total starts
            history = stations.history[:, used].astype(float)
            field, gain = background.fill(
                field, Window(scale, start + 1), year, history, first_year, standardized=True
            )
            gain.report(f"{count(scale, 'month')} to {month_name(month)}")
        return cls(field, field.coverage(grid, reach), used, stations.flags[used], gain)

    def at(self, points: Points) -> IndexValues:
        """A place takes the flags of its nearest gauge."""
        nearest = self.coverage.gauges.tree.query(np.nan_to_num(points.positions))[1]
        covered = self.coverage.flags(points, far=QualityFlag.FAR_FROM_GAUGES)
        is_missed = covered == Mask.BEYOND_REACH
        flags = np.where(is_missed, covered, covered | self.flags[nearest])
        return IndexValues(self.field.at(points).blanked(is_missed), flags)

    def scores(self, key: IndexMap) -> dict[str, object]:
        scale, month = key
        field = self.field
        left_out = field.scores(_CONFIDENCE)
        return {
            "year": month // 12,
            "month": month % 12 + 1,
            "scale": scale,
            "stations": len(field.values),
            "variogram": field.kriging.variogram.family if field.has_pattern else "none",
            "standard_deviation": left_out["standard_deviation"],
            "left_out_rmse": left_out["rmse"],
            "in_band": left_out["in_band"],
            **(self.gain.columns() if self.gain else {}),
        }


def block_values(
    domain: Domain, fields: Mapping[IndexMap, IndexField], block: Block
) -> dict[IndexMap, IndexValues]:
    cells = Cells(domain, block)
    values = {}
    for key in fields:
        unknown = Predictive.known(np.full(len(cells.masks), np.nan))
        values[key] = IndexValues(unknown, np.where(cells.masks, cells.masks, np.nan))
    for where, points in cells.chunks(_CHUNK):
        for key, field in fields.items():
            distribution, flags = field.at(points)
            values[key].distribution.centre[where] = distribution.centre
            values[key].distribution.deviation[where] = distribution.deviation
            values[key].flags[where] = flags
    return values


def _report(
    rendered: Rendered, domain: Domain, fields: Mapping[IndexMap, IndexField], index: Index
) -> None:
    far_bit = QualityFlag.FAR_FROM_GAUGES
    cells = 0
    far = 0
    for layer in rendered.layers:
        if layer.kind == kinds_of(index).flags:
            counts = rendered.statistics[layer.name].counts
            counts = {code: n for code, n in counts.items() if code not in MASK_CLASSES}
            cells = max(cells, sum(counts.values()))
            far = max(far, sum(n for code, n in counts.items() if code & far_bit))
    if flat := [key for key, mapped in fields.items() if not mapped.field.has_pattern]:
        names = some(f"{month_name(month)} at scale {scale}" for scale, month in flat)
        caveat(f"The stations show no spatial pattern in {names}; such a map is their mean.")
    if far:
        caveat(
            f"Up to {far:,} of {count(cells, 'cell')} are far from any gauge, and extrapolated "
            f"(flag {far_bit.value})."
        )
    note(f"Made {count(len(fields), 'map')} of up to {domain.describe(cells)}.")


def krige(
    folder: Path | None,
    readings: Mapping[IndexMap, StationIndex],
    ids: Array,
    lon: Array,
    lat: Array,
    settings: IndexSettings,
    method: IndexMethod,
) -> tuple[pd.DataFrame, IndexMaps]:
    """The table of how well each map predicts a station left out, and the maps."""
    located = np.isfinite(lon + lat)
    if not located.any():
        raise LmapError("--dates maps the stations, which have no coordinates. Give --stations.")
    if not located.all():
        warn(f"The maps leave out {count(int((~located).sum()), 'station')} with no coordinates.")
    domain = open_domain(
        settings,
        resolution=settings.resolution,
        reach=settings.reach,
        stations=(lon[located], lat[located]),
        ids=ids[located],
    )
    grid = domain.grid
    # Each month has gauges of its own, which may be far fewer than all.
    reach = settings.reach if domain.reach else "all"
    domain = replace(domain, reach=None)
    background = None if settings.background is None else Background.read(settings.background, grid)
    with one_blas_thread():
        fields = {
            key: IndexField.fit(key, stations, Points.at(lon, lat), grid, reach, background)
            for key, stations in readings.items()
        }
        scores = pd.DataFrame([field.scores(key) for key, field in fields.items()])
    values = partial(block_values, domain, fields)
    is_used = np.any([np.isfinite(stations.values) for stations in readings.values()], axis=0)
    network = Network(lon[is_used & located], lat[is_used & located])
    parts = Parts.on(grid, settings, domain.boundary, network)
    maps = map_index(folder, grid, list(fields), values, parts, settings, method)
    if empty_maps(maps.rendered, list(fields), method.index):
        raise LmapError("No cell of the grid lies inside --boundary and has a value in --mean.")
    _report(maps.rendered, domain, fields, method.index)
    return scores, replace(maps, boundary=domain.boundary)
