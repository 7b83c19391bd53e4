"""Stations' index for a month, kriged to a map."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio.windows import Window as Block
from scipy.spatial import KDTree

from lmap.core.feedback import caveat, count, note, some, warn
from lmap.core.flags import MASK_CLASSES, Mask
from lmap.core.threads import one_blas_thread
from lmap.core.windows import month_name
from lmap.errors import LmapError
from lmap.geography.network import Network
from lmap.mapping.cells import Cells
from lmap.products.indices.fitting import QualityFlag
from lmap.products.indices.maps import FLAGS, IndexMap, empty_maps, map_index
from lmap.rasters.blocks import Rendered
from lmap.rasters.domain import Domain, open_domain
from lmap.rasters.masks import Reach
from lmap.settings.analysis import VariogramOptions
from lmap.settings.indices import SpiSettings
from lmap.surfaces.base import Points
from lmap.surfaces.kriging import Kriging, fit_kriging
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
    kriging: Kriging
    tree: KDTree
    gauges: Network
    flags: Array
    reach: Reach | None = None

    def at(self, points: Points, bound: float) -> tuple[Array, Array]:
        """A place takes the flags of its nearest station."""
        distance, nearest = self.tree.query(np.nan_to_num(points.positions))
        far = (distance > self.gauges.far_km) * QualityFlag.FAR_FROM_GAUGES.value
        spi, flags = np.clip(self.kriging.predict(points), -bound, bound), self.flags[nearest] | far
        missed = self.reach.misses(np.nan_to_num(points.positions)) if self.reach else False
        return np.where(missed, np.nan, spi), np.where(missed, Mask.BEYOND_REACH, flags)


def _surface(key: IndexMap, readings: StationIndex, lon: Array, lat: Array) -> _Surface:
    used = np.isfinite(readings.spi + lon + lat)
    if used.sum() < LEAST_STATIONS:
        raise LmapError(
            f"In {month_name(key[1])} the index at scale {key[0]} is known at "
            f"{count(int(used.sum()), 'station')} with coordinates, and a map needs "
            f"{LEAST_STATIONS}. Choose other --dates or --durations."
        )
    points, values = Points.at(lon[used], lat[used]), readings.spi[used].astype(float)
    years = readings.totals[used].astype(float)
    kriging = fit_kriging("spi", points, values, years, VariogramOptions())
    gauges = Network(lon[used], lat[used])
    return _Surface(kriging, KDTree(points.positions), gauges, readings.flags[used])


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


def _summary(key: IndexMap, kriging: Kriging) -> dict[str, object]:
    misses = kriging.system.left_out_residuals(kriging.values)
    return {
        "year": key[1] // 12,
        "month": key[1] % 12 + 1,
        "scale": key[0],
        "stations": len(misses),
        "variogram": kriging.variogram.family if kriging.variogram.sill else "none",
        "standard_deviation": kriging.values.std(),
        "left_out_rmse": np.sqrt(np.mean(misses**2)),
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
    note(
        f"Made {count(len(table), 'map')} of up to {domain.describe(cells)}. Trust: a left-out "
        f"gauge's index is missed by {table['left_out_rmse'].max():.2f} (RMSE) in the worst."
    )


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
    with one_blas_thread():
        surfaces = {key: _surface(key, one, lon, lat) for key, one in readings.items()}
        table = pd.DataFrame([_summary(key, s.kriging) for key, s in surfaces.items()])
    domain = open_domain(
        settings,
        resolution=settings.resolution,
        reach=settings.reach,
        stations=(lon[located], lat[located]),
        ids=ids[located],
    )
    if domain.reach and not isinstance(km := settings.reach, str):
        # Each month has gauges of its own, which may be far fewer than all.
        domain = replace(domain, reach=None)
        for key, surface in surfaces.items():
            surfaces[key] = replace(surface, reach=Reach.on(domain.grid, surface.gauges, km))
    values = partial(_values, domain, surfaces, settings.bound)
    rendered = map_index(folder, domain.grid, list(surfaces), values, settings)
    if empty_maps(rendered, list(surfaces)):
        raise LmapError("No cell of the grid lies inside --boundary and has a value in --mean.")
    flat = [key for key, surface in surfaces.items() if not surface.kriging.variogram.sill]
    if flat:
        names = some(f"{month_name(month)} at scale {scale}" for scale, month in flat)
        caveat(f"The stations show no spatial pattern in {names}; such a map is their mean.")
    _report(rendered, domain, table)
    return table, rendered
