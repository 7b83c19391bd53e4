"""The index of one block of a cube. All of this may run on another computer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from lmap.core.geodesy import LON_LAT, reproject
from lmap.core.variables import TMAX, TMIN
from lmap.mapping.areas import cell_areas_km2
from lmap.products.indices.fitting import map_flags
from lmap.products.indices.heat import SampledCells, rain_alone
from lmap.products.indices.method import FitCounts, IndexMethod
from lmap.products.indices.pet import Weather
from lmap.products.indices.saved import fit_arrays
from lmap.products.indices.series import Calibration, IndexSeries, ScaleIndex
from lmap.rasters.cubes.cube import Piece
from lmap.rasters.grid import Grid
from lmap.types import Array


def flags_name(scale: int) -> str:
    return f"flags_{scale:02d}m"


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True, eq=False)
class BlockTask:
    """A piece of rain, and how to get its weather and any saved fit.

    Sent to a cluster, it takes them along. The weather is (month, row, column) by name.
    """

    piece: Piece
    weather: Callable[[], Mapping[str, Array]]
    saved: Callable[[], Calibration | None]

    def __reduce__(self) -> tuple[Any, ...]:
        loaded = (partial(_same, read()) for read in (self.weather, self.saved))
        return BlockTask, (self.piece, *loaded)


@dataclass(eq=False)
class BlockSums:
    """What adds up over the blocks.

    By scale, `area` holds the km² with an index and the index times km², as (2, month), and
    `samples` hold the cells where SPEI is set beside SPI. Three fields count months of cells:
    those with rain, those of them with no PET, and those whose Tmin is above their Tmax.
    """

    fits: FitCounts = field(default_factory=FitCounts)
    area: dict[int, Array] = field(default_factory=dict)
    samples: list[SampledCells] = field(default_factory=list)
    with_rain: int = 0
    without_pet: int = 0
    inverted: int = 0
    most_pet: float = 0.0
    pet_levels: Array = field(default_factory=lambda: np.zeros((2, 2)))

    def add(self, other: "BlockSums") -> None:
        self.fits.add(other.fits)
        for scale, addend in other.area.items():
            self.area[scale] = self.area.get(scale, 0) + addend
        self.samples += other.samples
        self.with_rain += other.with_rain
        self.without_pet += other.without_pet
        self.inverted += other.inverted
        self.most_pet = max(self.most_pet, other.most_pet)
        self.pet_levels += other.pet_levels


@dataclass(frozen=True, eq=False)
class ScoredBlock:
    """The variables of the `index` file and of the `fit` file, which end in (row, column).

    `mapped` is (index or flags, map, row, column).
    """

    index: Mapping[str, Array] = field(default_factory=dict)
    fit: Mapping[str, Array] = field(default_factory=dict)
    mapped: Array | float = np.nan
    sums: BlockSums = field(default_factory=BlockSums)


@dataclass(frozen=True, eq=False)
class _Cells:
    """The cells of a block that have any rain, by their `numbers` along its rows."""

    grid: Grid
    numbers: Array

    @property
    def are_all(self) -> bool:
        return len(self.numbers) == self.grid.height * self.grid.width

    def gather(self, values: Array) -> Array:
        """(..., cell) from (..., row, column)."""
        flat = values.reshape(*values.shape[:-2], -1)
        return flat if self.are_all else flat.take(self.numbers, axis=-1)

    def spread(self, values: Array) -> Array:
        """The reverse, in the type of the `values`. The other cells are NaN, or else 0."""
        leading = values.shape[:-1]
        if not self.are_all:
            fill = np.nan if values.dtype.kind == "f" else 0
            block = np.full((*leading, self.grid.height * self.grid.width), fill, values.dtype)
            block[..., self.numbers] = values
            values = block
        return values.reshape(*leading, self.grid.height, self.grid.width)

    @property
    def latitude(self) -> Array:
        row, column = np.divmod(self.numbers, self.grid.width)
        x, y = self.grid.coordinates(row + 0.5, column + 0.5)
        return reproject(x, y, self.grid.crs_text, LON_LAT)[1]


def _area_sums(index: Array, km2: Array) -> Array:
    """`index` is (year, month, cell)."""
    by_month = index.reshape(-1, len(km2))
    weighted = np.einsum("mc,c->m", by_month, km2.astype(index.dtype))
    sums = np.array([np.full(len(by_month), km2.sum()), weighted])
    with_gaps = np.flatnonzero(np.isnan(sums[1]))
    is_known = np.isfinite(by_month[with_gaps])
    sums[0, with_gaps] = is_known @ km2
    sums[1, with_gaps] = np.where(is_known, by_month[with_gaps], 0) @ km2
    return sums


@dataclass(frozen=True, eq=False)
class BlockScorer:
    """`span` has the whole years of the blocks' values, and `months` are those to be written.

    `dates` are the months to map. SPEI is set beside SPI in every `stride`th row and column.
    """

    method: IndexMethod
    grid: Grid
    span: range
    months: range
    dates: list[int]
    bound: float
    stride: int

    def _record(self, values: Array) -> Array:
        """(month, cell) over `months`, from values over the `span`."""
        first = self.months.start - self.span.start
        return values.reshape(len(self.span), -1)[first : first + len(self.months)]

    def _weather(self, task: BlockTask, cells: _Cells, sums: BlockSums) -> Weather:
        series = {name: cells.gather(values) for name, values in task.weather().items()}
        if TMAX.name in series and TMIN.name in series:
            is_inverted = series[TMIN.name] > series[TMAX.name]
            sums.inverted = int(np.count_nonzero(is_inverted))
            series[TMIN.name] = np.where(is_inverted, np.nan, series[TMIN.name])
        return Weather(series, cells.latitude, self.span)

    def _mapped(self, scored: ScaleIndex) -> list[list[Array]]:
        """For each date, the cells' index and flags."""
        mapped = []
        for date in self.dates:
            year, month = divmod(date - self.span.start, 12)
            totals = scored.totals[year : year + 1]
            (flags,) = map_flags(totals, scored.fit.quality_flags(totals))
            mapped.append([scored.values[year, month], flags[month]])
        return mapped

    def _sample(self, task: BlockTask, cells: _Cells) -> Array:
        block = task.piece.block
        row, column = np.divmod(cells.numbers, block.width)
        in_row = (row + block.row_off) % self.stride == 0
        in_column = (column + block.col_off) % self.stride == 0
        return np.flatnonzero(in_row & in_column)

    def __call__(self, task: BlockTask) -> ScoredBlock:
        inside = task.piece.inside()
        if not inside.any():
            return ScoredBlock()
        rain = task.piece.monthly()
        has_rain = np.isfinite(np.fmax.reduce(rain, axis=0))
        cells = _Cells(self.grid.part(task.piece.block), np.flatnonzero(inside & has_rain))
        if not len(cells.numbers):
            return ScoredBlock()
        return self._score(task, cells, cells.gather(rain))

    def _score(self, task: BlockTask, cells: _Cells, rain: Array) -> ScoredBlock:
        sums = BlockSums()
        saved = task.saved()
        saved = saved.at(cells.numbers) if saved else None
        series = IndexSeries.of(rain, self._weather(task, cells, sums), self.method, saved)
        km2 = cells.gather(cell_areas_km2(cells.grid))
        variables = {}
        sample = self._sample(task, cells)
        if series.pet is not None:
            variables["pet"] = self._record(series.pet).astype("f4", copy=False)
            sums.most_pet = float(np.fmax.reduce(variables["pet"], axis=None, initial=0))
            sums.pet_levels = series.pet_levels()
            sums.with_rain = int(np.count_nonzero(rain == rain))
            sums.without_pet = sums.with_rain - int(np.count_nonzero(np.isfinite(series.monthly)))

        fits = {}
        mapped = []
        sampled = {}
        for scale in self.method.scales:  # one at a time, so that memory does not grow with them
            scored = series.at_scale(scale, self.bound)
            fits[scale] = scored.fit
            variables[self.method.index.variable_name(scale)] = self._record(scored.values)
            has_monthly_flags = "flags" in scored.fit.STORED
            flags = scored.fit.flags if has_monthly_flags else self._record(scored.flags)
            variables[flags_name(scale)] = flags
            mapped += self._mapped(scored)
            sums.fits.count(scored.totals, scored.fit, scale)
            sums.area[scale] = _area_sums(scored.values, km2)
            sampled[scale] = scored.values[..., sample]
        if self.method.pet and len(sample) and not saved:
            sums.samples.append(
                SampledCells(rain_alone(rain, series, sample), km2[sample], sampled)
            )

        fitted = {} if saved else fit_arrays(self.method, Calibration(fits, series.pet_constants))
        return ScoredBlock(
            index={name: cells.spread(values) for name, values in variables.items()},
            fit={name: cells.spread(values) for name, values in fitted.items()},
            mapped=cells.spread(np.array(mapped, "f4").swapaxes(0, 1)),
            sums=sums,
        )
