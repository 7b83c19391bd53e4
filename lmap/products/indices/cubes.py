"""The index of a cube, a block of cells at a time."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from math import ceil, sqrt
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from rasterio.windows import Window as Block

from lmap.core.feedback import count, some, warn
from lmap.core.windows import month_name
from lmap.errors import LmapError
from lmap.mapping.area_sums import Parts
from lmap.mapping.field import Predictive
from lmap.output.run import Run
from lmap.output.written import KEPT_BYTES
from lmap.preparation.cubes import refuse_station_options
from lmap.products.indices import netcdf
from lmap.products.indices.cube_blocks import (
    BlockScorer,
    BlockSums,
    BlockTask,
    ScoredBlock,
    flags_name,
)
from lmap.products.indices.document import IndexDocument
from lmap.products.indices.droughts import drought_table
from lmap.products.indices.fitting import QualityFlag, Stored
from lmap.products.indices.heat import HeatReport, paired_in_cells, paired_table
from lmap.products.indices.index import Index
from lmap.products.indices.maps import IndexMap, IndexValues, empty_maps, map_index
from lmap.products.indices.method import IndexMethod, chosen_months
from lmap.products.indices.netcdf import FileVariable, frame_variable
from lmap.products.indices.pet import PetMethod
from lmap.products.indices.pet_levels import check_levels
from lmap.products.indices.result import IndexOutput
from lmap.products.indices.saved import (
    MONTHS,
    SavedFit,
    fit_frame,
    fit_variables,
    method_attrs,
    open_fit,
)
from lmap.products.indices.series import Calibration
from lmap.products.indices.tables import pet_attrs
from lmap.products.indices.weather import around, asked_method, read_weather_cubes, weather_source
from lmap.publish.publishing import publish
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.detect import is_cube
from lmap.rasters.cubes.read import read_cube
from lmap.rasters.cubes.scratch import Scratch
from lmap.rasters.grid import Grid
from lmap.rasters.reader.stores import damage_reported
from lmap.rasters.scheduling import run_tasks
from lmap.settings.base import refuse, report_unused
from lmap.settings.indices import LAST, IndexSettings, PetOptions
from lmap.types import Array, Tables

_MAPS_IN_MEMORY = 128 << 20
_PAIRED_CELLS = 1000  # about as many cells of a grid also get SPI, to set beside SPEI
_TIME_ATTRS = {
    "standard_name": "time",
    "axis": "T",
    "long_name": "Month that ends the total",
    "units": "days since 1970-01-01",
    "calendar": "proleptic_gregorian",
}
_OUTSIDE_ATTRS = {
    "long_name": "Reasons for doubt, summed",
    "flag_masks": np.array([QualityFlag.OUTSIDE_FIT], "u1"),
    "flag_meanings": "outside_the_fitted_range",
}


@dataclass(frozen=True, eq=False)
class _Inputs:
    """`months` are those that the `rain` shares with all cubes of the `weather`."""

    rain: Cube
    months: range
    pet: PetMethod | None = None
    weather: Mapping[str, Cube] = field(default_factory=dict)

    def weather_on(self, block: Block) -> dict[str, Array]:
        """In the precision of the rain."""
        grid = self.rain.grid.part(block)
        return {
            name: np.asarray(_on(cube, grid, self.rain.span), self.rain.values.dtype)
            for name, cube in self.weather.items()
        }


def _on(cube: Cube, grid: Grid, months: range) -> Array:
    """As `Cube.on`, with no interpolation where the cells and months are the cube's own."""
    block = cube.grid.block_of(grid)
    if block is None or cube.span != months:
        return cube.on(grid, months)
    return cube.read(block, with_margin=False)


def _read_inputs(source: Any, settings: IndexSettings, saved: SavedFit | None) -> _Inputs:
    rain = read_cube(source, settings)
    if not isinstance(settings, PetOptions):
        return _Inputs(rain, rain.months)
    apart = weather_source(settings)
    if apart is not None and not is_cube(apart):
        raise LmapError(
            f"{rain.name} is a cube, so its temperature or PET must be a cube too. Give NetCDF "
            "files or dated GeoTIFFs, on any grid."
        )
    crs = settings.crs if apart is None else None
    where = around(rain.grid.lon_lat_bounds(), rain.months, "The cube of rain", crs)
    asked = asked_method(settings) or (saved.method.pet if saved else None)
    pet, weather = read_weather_cubes(source if apart is None else apart, settings, asked, where)
    records = [cube.months for cube in (rain, *weather.values())]
    months = range(max(record.start for record in records), min(record.stop for record in records))
    if not months:
        raise LmapError(
            f"The rain, which runs from {month_name(rain.months[0])} to "
            f"{month_name(rain.months[-1])}, shares no month with the {pet.needs}."
        )
    return _Inputs(rain, months, pet, weather)


@dataclass(frozen=True, eq=False)
class _SavedBlocks:
    """A saved fit, and the `part` of its `grid` that the cube covers."""

    saved: SavedFit
    grid: Grid
    part: Block

    @classmethod
    def of(cls, saved: SavedFit, cube: Cube) -> "_SavedBlocks":
        with damage_reported(saved.name):
            grid = netcdf.grid_of(saved.data)
        part = grid.block_of(cube.grid)
        if part is None:
            bounds = " ".join(f"{edge:.2f}" for edge in grid.lon_lat_bounds())
            raise LmapError(
                f"The cells of {cube.name} are not all among those of {saved.name}, which has "
                f"{grid.width} by {grid.height} covering {bounds} (W S E N). Use the same grid, "
                "and the same --bbox or --boundary."
            )
        return cls(saved, grid, part)

    def read(self, block: Block) -> Calibration:
        left = block.col_off + self.part.col_off
        top = block.row_off + self.part.row_off
        slices = Block(left, top, block.width, block.height).toslices()
        with netcdf.LOCK:
            return self.saved.read(**dict(zip(netcdf.axes_of(self.grid), slices, strict=True)))


def _tasks(inputs: _Inputs, saved: SavedFit | None) -> list[BlockTask]:
    saved_blocks = _SavedBlocks.of(saved, inputs.rain) if saved else None

    def read_saved(block: Block) -> Calibration | None:
        return saved_blocks.read(block) if saved_blocks else None

    return [
        BlockTask(piece, partial(inputs.weather_on, piece.block), partial(read_saved, piece.block))
        for piece in inputs.rain.pieces()
    ]


def _index_sink(run: Run, inputs: _Inputs, method: IndexMethod, bound: float) -> netcdf.Sink:
    """SPI's flags are those of each calendar month's fit. SPEI has only each total's own."""
    index = method.index
    days = (np.array(inputs.months) - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")
    frame = netcdf.grid_frame(inputs.rain.grid)
    frame = frame.assign_coords(time=frame_variable(("time",), days.astype("i4"), _TIME_ATTRS))
    frame = frame.assign_attrs(**method_attrs(method), bound=bound)
    flags = FileVariable(("time",), Stored("u1", _OUTSIDE_ATTRS))
    if "flags" in index.fit_type.STORED:
        flags = FileVariable(("month",), index.fit_type.STORED["flags"])
        frame = frame.assign_coords(month=MONTHS)
    variables = {}
    for scale in method.scales:
        stored = Stored("f4", index.variable_attrs(scale))
        variables[index.variable_name(scale)] = FileVariable(("time",), stored)
        variables[flags_name(scale)] = flags
    if method.pet:
        variables["pet"] = FileVariable(("time",), Stored("f4", pet_attrs(method.pet)))
    path = run.folder and run.folder / f"{index.name}.nc"
    return netcdf.Sink(frame, inputs.rain.grid, variables, path, inputs.rain.block_shape)


def _fit_sink(run: Run, rain: Cube, method: IndexMethod) -> netcdf.Sink:
    frame = fit_frame(method, netcdf.grid_frame(rain.grid))
    path = run.folder and run.folder / method.index.fit_file
    return netcdf.Sink(frame, rain.grid, fit_variables(method), path, rain.block_shape)


@dataclass(frozen=True, eq=False)
class _Scored:
    """Each of `index` and `fit` is a dataset, or the name of its file.

    `mapped` is (index or flags, map, row, column), for the maps of `keys`.
    """

    index: xr.Dataset | str
    fit: xr.Dataset | str
    keys: list[IndexMap]
    mapped: Scratch
    sums: BlockSums

    def map_values(self, block: Block) -> dict[IndexMap, IndexValues]:
        index, flags = self.mapped[..., *block.toslices()].reshape(2, len(self.keys), -1)
        return {
            key: IndexValues(Predictive.known(index[at]), flags[at])
            for at, key in enumerate(self.keys)
        }


def _as_it_is_now(saved: SavedFit) -> xr.Dataset:
    """In memory, unless it is too large to hold: its file may be replaced later."""
    return saved.data.compute() if saved.data.nbytes <= KEPT_BYTES else saved.data


def _score_blocks(
    run: Run, inputs: _Inputs, method: IndexMethod, saved: SavedFit | None, settings: IndexSettings
) -> _Scored:
    grid = inputs.rain.grid
    dates = chosen_months(settings.dates or (LAST,), inputs.months)
    keys = [(scale, date) for scale in method.scales for date in dates]
    tasks = _tasks(inputs, saved)
    stride = ceil(sqrt(grid.height * grid.width / _PAIRED_CELLS))
    scorer = BlockScorer(
        method, grid, inputs.rain.span, inputs.months, dates, settings.bound, stride
    )
    mapped = Scratch((2, len(keys), grid.height, grid.width), "f4", _MAPS_IN_MEMORY)
    sums_of_task: dict[BlockTask, BlockSums] = {}
    with ExitStack() as files:
        index = files.enter_context(closing(_index_sink(run, inputs, method, settings.bound)))
        fit = saved or files.enter_context(closing(_fit_sink(run, inputs.rain, method)))

        def store(task: BlockTask, scored: ScoredBlock) -> None:
            block = task.piece.block
            index.write(block, scored.index)
            if isinstance(fit, netcdf.Sink):
                fit.write(block, scored.fit)
            mapped[..., *block.toslices()] = scored.mapped
            sums_of_task[task] = scored.sums

        run_tasks(scorer, tasks, store, settings, "Scoring")
    sums = BlockSums()
    for task in tasks:  # in one order, whichever finished first
        sums.add(sums_of_task[task])
    fitted = fit.finished() if isinstance(fit, netcdf.Sink) else _as_it_is_now(fit)
    return _Scored(index.finished(), fitted, keys, mapped, sums)


def _report_weather(sums: BlockSums, pet: PetMethod) -> None:
    of_all = f"of {count(sums.with_rain, 'monthly value')} of rain"
    if 2 * sums.inverted > sums.with_rain:
        raise LmapError(
            f"The minimum temperature is above the maximum at {sums.inverted:,} {of_all}. Are the "
            "two swapped? Correct the names of their variables or files."
        )
    if sums.with_rain and sums.without_pet == sums.with_rain:
        raise LmapError(f"No cell has both its rain and its {pet.needs} in any one month.")
    pet.check(sums.most_pet)
    check_levels(sums.pet_levels, pet)
    if sums.inverted:
        warn(f"The minimum temperature is above the maximum at {sums.inverted:,} {of_all}.")
    if sums.without_pet:
        warn(f"{sums.without_pet:,} {of_all} have no usable {pet.needs}, and so no index.")


def _tables(
    sums: BlockSums, method: IndexMethod, first_month: int, settings: IndexSettings
) -> Tables:
    """A cube's droughts are those of the mean index over its whole area."""
    means = {
        scale: (weighted / np.where(km2 > 0, km2, np.nan))[None].round(6)
        for scale, (km2, weighted) in sums.area.items()
    }
    name = method.index.name
    series = []
    for scale, (mean,) in means.items():
        year, month = np.divmod(first_month + np.arange(len(mean)), 12)
        series.append(pd.DataFrame({"year": year, "month": month + 1, "scale": scale, name: mean}))
    threshold = settings.drought_threshold
    whole_area = np.array(["all"], dtype=object)
    tables = {
        f"{name}_mean": pd.concat(series).dropna(ignore_index=True),
        f"{name}_droughts": drought_table(means, first_month, threshold, "zone", whole_area),
    }
    if sums.samples:
        paired = paired_in_cells(sums.samples, settings.bound)
        tables["spei_and_spi"] = paired_table(paired, first_month // 12)
    return tables


def cube_index(run: Run, source: Any, declared: Index, settings: IndexSettings) -> IndexOutput:
    refuse_station_options(settings, "plots", "simulations", "background")
    for_the_grid = ["mean", "resolution", "reach"]
    refuse(settings, for_the_grid, "sets the grid for stations, and a cube has its own")
    report_unused(settings, ["mean_units"], "the unit of a cube is given by --units")
    with open_fit(declared, settings, gridded=True) as saved:
        inputs = _read_inputs(source, settings, saved)
        method = saved.method if saved else IndexMethod.of(settings, inputs.months, inputs.pet)
        scored = _score_blocks(run, inputs, method, saved, settings)
    if method.pet:
        _report_weather(scored.sums, method.pet)
    scored.sums.fits.report(method, "cell", is_saved=saved is not None)

    grid = inputs.rain.grid
    parts = Parts.on(grid, settings)
    folder = run.subfolder("maps")
    mapped = map_index(folder, grid, scored.keys, scored.map_values, parts, settings, method)
    if empty := empty_maps(mapped.rendered, scored.keys, declared):
        warn(f"No cell has a complete total for {some(empty)}, which therefore hold no value.")
    tables = _tables(scored.sums, method, inputs.rain.span.start, settings)
    document = IndexDocument(
        run,
        settings,
        method,
        scored.keys,
        mapped,
        droughts=tables[f"{declared.name}_droughts"],
        heat=HeatReport.of(tables.get("spei_and_spi"), method.annual_scale),
    )
    tables |= document.map_tables()
    run.write_tables(tables)
    publish([document])
    return IndexOutput(tables, mapped.rendered, scored.index, scored.fit)
