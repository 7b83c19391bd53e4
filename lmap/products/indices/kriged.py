"""Stations' index for a month, kriged to a map."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rasterio.windows import Window as Block

from lmap.core.feedback import caveat, count, note, some, warn
from lmap.core.flags import MASK_CLASSES, Mask
from lmap.core.threads import one_blas_thread
from lmap.core.windows import month_name
from lmap.errors import LmapError
from lmap.mapping.cells import Cells
from lmap.mapping.field import Coverage, KrigedField
from lmap.products.indices.fitting import QualityFlag
from lmap.products.indices.maps import FLAGS, IndexMap, empty_maps, map_index
from lmap.rasters.blocks import Rendered
from lmap.rasters.domain import Domain, open_domain
from lmap.rasters.grid import Grid
from lmap.settings.indices import SpiSettings
from lmap.surfaces.base import Points
from lmap.types import Array

LEAST_STATIONS = 5
_CHUNK = 1 << 15


@dataclass(frozen=True, eq=False)
class StationIndex:
    """Each station's index, flags and number of fitted totals, for one scale and month."""

    spi: Array
    flags: Array
    totals: Array


@dataclass(frozen=True, eq=False)
class _Surface:
    """`flags` are those of the field's gauges."""

    field: KrigedField
    coverage: Coverage
    flags: Array

    def at(self, points: Points, bound: float) -> tuple[Array, Array]:
        """The index and its flags. A place takes the flags of its nearest gauge."""
        nearest = self.coverage.gauges.tree.query(np.nan_to_num(points.positions))[1]
        covered = self.coverage.flags(points, far=QualityFlag.FAR_FROM_GAUGES)
        is_missed = covered == Mask.BEYOND_REACH
        index = np.clip(self.field.estimate(points), -bound, bound)
        flags = np.where(is_missed, covered, covered | self.flags[nearest])
        return np.where(is_missed, np.nan, index), flags


def _surface(
    key: IndexMap, readings: StationIndex, lon: Array, lat: Array, grid: Grid, reach: Any
) -> _Surface:
    used = np.isfinite(readings.spi + lon + lat)
    if used.sum() < LEAST_STATIONS:
        raise LmapError(
            f"In {month_name(key[1])} the index at scale {key[0]} is known at "
            f"{count(int(used.sum()), 'station')} with coordinates, and a map needs "
            f"{LEAST_STATIONS}. Choose other --dates or --durations."
        )
    gauges = Points.at(lon[used], lat[used])
    field = KrigedField.fit(gauges, readings.spi[used].astype(float), readings.totals[used])
    return _Surface(field, field.coverage(grid, reach), readings.flags[used])


def _values(
    domain: Domain, surfaces: Mapping[IndexMap, _Surface], bound: float, block: Block
) -> dict[IndexMap, tuple[Array, Array]]:
    cells = Cells(domain, block)
    blank = np.array(
        [np.full(len(cells.masks), np.nan), np.where(cells.masks, cells.masks, np.nan)]
    )
    found = {key: blank.copy() for key in surfaces}
    for where, points in cells.chunks(_CHUNK):
        for key, surface in surfaces.items():
            found[key][:, where] = surface.at(points, bound)
    return {key: (spi, flags) for key, (spi, flags) in found.items()}


def _summary(key: IndexMap, field: KrigedField) -> dict[str, object]:
    scores = field.scores(90)
    return {
        "year": key[1] // 12,
        "month": key[1] % 12 + 1,
        "scale": key[0],
        "stations": len(field.values),
        "variogram": field.kriging.variogram.family if field.has_pattern else "none",
        "standard_deviation": scores["standard_deviation"],
        "left_out_rmse": scores["rmse"],
    }


def _report(rendered: Rendered, domain: Domain, table: pd.DataFrame) -> None:
    counts = [
        {c: n for c, n in rendered.statistics[layer.name].counts.items() if c not in MASK_CLASSES}
        for layer in rendered.layers
        if layer.kind == FLAGS
    ]
    cells = max(sum(one.values()) for one in counts)
    if far := max(
        sum(n for c, n in one.items() if c & QualityFlag.FAR_FROM_GAUGES) for one in counts
    ):
        caveat(
            f"Up to {far:,} of {count(cells, 'cell')} are far from any gauge, and "
            f"extrapolated (flag {QualityFlag.FAR_FROM_GAUGES.value})."
        )
    note(f"Made {count(len(table), 'map')} of up to {domain.describe(cells)}.")


def krige(
    folder: Path | None,
    readings: Mapping[IndexMap, StationIndex],
    ids: Array,
    lon: Array,
    lat: Array,
    settings: SpiSettings,
) -> tuple[pd.DataFrame, Rendered]:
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
    # Each month has gauges of its own, which may be far fewer than all.
    reach = settings.reach if domain.reach else "all"
    domain = replace(domain, reach=None)
    with one_blas_thread():
        surfaces = {
            key: _surface(key, reading, lon, lat, domain.grid, reach)
            for key, reading in readings.items()
        }
        table = pd.DataFrame([_summary(key, surface.field) for key, surface in surfaces.items()])
    values = partial(_values, domain, surfaces, settings.bound)
    rendered = map_index(folder, domain.grid, list(surfaces), values, settings)
    if empty_maps(rendered, list(surfaces)):
        raise LmapError("No cell of the grid lies inside --boundary and has a value in --mean.")
    flat = [key for key, surface in surfaces.items() if not surface.field.has_pattern]
    if flat:
        names = some(f"{month_name(month)} at scale {scale}" for scale, month in flat)
        caveat(f"The stations show no spatial pattern in {names}; such a map is their mean.")
    _report(rendered, domain, table)
    return table, rendered
