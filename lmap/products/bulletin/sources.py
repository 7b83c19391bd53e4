"""An index over the atlas's cells, in this month and in all before it: from gauges or a cube."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Protocol

import numpy as np
import pandas as pd
import xarray as xr
from rasterio.windows import Window as Block
from scipy.spatial import KDTree

from lmap.core.feedback import collect_warnings
from lmap.core.geodesy import LON_LAT, reproject
from lmap.mapping.background import Background
from lmap.mapping.cells import Cells
from lmap.mapping.field import Predictive
from lmap.products.indices.kriged import LEAST_STATIONS, IndexField, StationIndex, block_values
from lmap.products.indices.maps import IndexMap, IndexValues, Values
from lmap.products.indices.method import IndexMethod
from lmap.products.indices.pet import Weather
from lmap.products.indices.series import IndexSeries, PlacesIndex, index_at_gauges
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.read import IN_MEMORY_BYTES
from lmap.rasters.cubes.scratch import Scratch
from lmap.rasters.domain import Domain
from lmap.rasters.raster import ArrayCells, Raster
from lmap.settings.indices import BOUND
from lmap.surfaces.base import Points
from lmap.types import Array

_FEW_GAUGES = 0.2  # of the most that any month had: such a month is not replayed
_WORK = 4e9  # months times the cube of their gauges, which bounds the gauges of a replay
_FEWEST_REPLAYED = 60


class IndexSource(Protocol):
    @property
    def method(self) -> IndexMethod: ...

    def can_map(self, key: IndexMap) -> bool: ...

    def values(self, keys: Sequence[IndexMap]) -> Values:
        """What gives the index of each block of the atlas's grid."""

    def replay(
        self, key: IndexMap, months: Sequence[int], points: Points
    ) -> dict[int, IndexValues]:
        """The index of other `months` at the scale of the map `key`, where the records allow."""


@dataclass(frozen=True, eq=False)
class GaugeIndex:
    """Its `fields` are those of the maps that have been asked for."""

    method: IndexMethod
    records: xr.Dataset
    domain: Domain
    reach: float | str | None
    background: Background | None
    fields: dict[IndexMap, IndexField] = field(default_factory=dict)

    @cached_property
    def index(self) -> PlacesIndex:
        return index_at_gauges(self.records, self.method)

    @cached_property
    def places(self) -> Points:
        return Points.at(self.records["lon"].values, self.records["lat"].values)

    def at_gauges(self, key: IndexMap) -> StationIndex:
        return StationIndex.of(self.index, key)

    def can_map(self, key: IndexMap) -> bool:
        return bool(np.isfinite(self.at_gauges(key).values).sum() >= LEAST_STATIONS)

    def values(self, keys: Sequence[IndexMap]) -> Values:
        latest = max(month for _, month in keys)
        for key in keys:
            with collect_warnings(hold=key[1] < latest):  # one word on the background will do
                self.fields[key] = IndexField.fit(
                    key,
                    self.at_gauges(key),
                    self.places,
                    self.domain.grid,
                    self.reach,
                    self.background,
                )
        return partial(block_values, self.domain, {key: self.fields[key] for key in keys})

    def replay(
        self, key: IndexMap, months: Sequence[int], points: Points
    ) -> dict[int, IndexValues]:
        """A long record of a large network is replayed from an even share of its gauges."""
        scale, this_month = key
        lon, lat = self.places.locate()
        counts = np.isfinite(self.index.scales[scale].values).sum(axis=2)
        least = max(LEAST_STATIONS, _FEW_GAUGES * counts.max())
        most = max(int((_WORK / len(months)) ** (1 / 3)), _FEWEST_REPLAYED)
        replayed = {}
        for month in months:
            stations = self.at_gauges((scale, month))
            have = np.flatnonzero(np.isfinite(stations.values))
            if len(have) < least and month != this_month:
                continue
            have = have[np.unique(np.linspace(0, len(have) - 1, most).round().astype(int))]
            gauges = Points.at(lon[have], lat[have])
            kriged = self.fields[key].field.of_another_time(
                gauges, stations.values[have].astype(float), stations.totals[have]
            )
            nearest = KDTree(gauges.positions).query(points.positions)[1]
            replayed[month] = IndexValues(kriged.at(points), stations.flags[have][nearest])
        return replayed

    def scores(self, month: int) -> pd.DataFrame:
        """Of leaving each gauge out of that month's maps."""
        rows = [field.scores(key) for key, field in self.fields.items() if key[1] == month]
        return pd.DataFrame(rows).assign(index=self.method.index.name)


def _cell_values(
    domain: Domain, rasters: Mapping[IndexMap, Sequence[Raster]], block: Block
) -> dict[IndexMap, IndexValues]:
    cells = Cells(domain, block)
    is_mapped = np.zeros(len(cells.masks), bool)
    is_mapped[cells.index] = True
    masks = np.where(cells.masks, cells.masks, np.nan)
    values = {}
    for key, pair in rasters.items():
        index, flags = (raster.read_on(cells.grid).ravel() for raster in pair)
        distribution = Predictive.known(np.where(is_mapped, index, np.nan))
        values[key] = IndexValues(distribution, np.where(is_mapped, flags, masks))
    return values


@dataclass(frozen=True, eq=False)
class CubeIndex:
    """Each cell of the atlas takes the index of the cube's cell that holds it, up to `month`."""

    method: IndexMethod
    cube: Cube
    weather: Mapping[str, Cube]
    domain: Domain
    month: int

    def _index(self, rain: Array, rows: Array, columns: Array) -> PlacesIndex:
        """Of the cube's cells at these rows and columns, whose `rain` is (month, cell)."""
        grid = self.cube.grid
        span = self.cube.span
        x, y = grid.coordinates(rows + 0.5, columns + 0.5)
        rain = rain.astype(float)
        rain[self.month + 1 - span.start :] = np.nan
        series = {
            name: cube.at(x, y, span, crs=grid.crs_text) for name, cube in self.weather.items()
        }
        _, latitude = reproject(x, y, grid.crs_text, LON_LAT)
        return PlacesIndex.of(
            IndexSeries.of(rain, Weather(series, latitude, span), self.method), BOUND
        )

    def can_map(self, key: IndexMap) -> bool:
        return all(key[1] in cube.months for cube in (self.cube, *self.weather.values()))

    def values(self, keys: Sequence[IndexMap]) -> Values:
        grid = self.cube.grid
        maps = Scratch((2 * len(keys), grid.height, grid.width), "f4", IN_MEMORY_BYTES)
        for piece in self.cube.pieces():
            block = piece.block
            rows, columns = np.indices((block.height, block.width)).reshape(2, -1)
            rain = piece.monthly().reshape(-1, len(rows))
            index = self._index(rain, rows + block.row_off, columns + block.col_off)
            readings = (StationIndex.of(index, key) for key in keys)
            bands = np.concatenate([(cells.values, cells.flags) for cells in readings])
            maps[:, *block.toslices()] = bands.reshape(-1, block.height, block.width)
        rasters = {
            key: [
                Raster(self.cube.name, grid, ArrayCells(maps), (2 * at + band,)) for band in (0, 1)
            ]
            for at, key in enumerate(keys)
        }
        return partial(_cell_values, self.domain, rasters)

    def replay(
        self, key: IndexMap, months: Sequence[int], points: Points
    ) -> dict[int, IndexValues]:
        grid = self.cube.grid
        rows, columns = np.floor(grid.position(*points.locate(), LON_LAT)).astype(int)
        rows = rows.clip(0, grid.height - 1)
        columns = columns.clip(0, grid.width - 1)
        index = self._index(self.cube.values.series(rows, columns), rows, columns)
        replayed = {}
        for month in months:
            cells = StationIndex.of(index, (key[0], month))
            if np.isfinite(cells.values).any():
                distribution = Predictive.known(cells.values.astype(float))
                replayed[month] = IndexValues(distribution, cells.flags)
        return replayed
