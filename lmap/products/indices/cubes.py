"""The index of a cube, a block of cells at a time."""

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from rasterio.windows import Window as Block

from lmap.core.feedback import some, warn
from lmap.errors import LmapError
from lmap.mapping.area_sums import Parts
from lmap.mapping.field import Predictive
from lmap.output.run import Run
from lmap.output.written import KEPT_BYTES
from lmap.preparation.cubes import refuse_station_options
from lmap.products.indices import netcdf
from lmap.products.indices.document import IndexDocument
from lmap.products.indices.fitting import (
    FIT_FIELDS,
    IndexFit,
    doubts,
    map_flags,
    running_totals,
    score,
)
from lmap.products.indices.maps import IndexMap, IndexValues, empty_maps, map_index
from lmap.products.indices.method import IndexMethod, chosen_months, report, tally, variable_name
from lmap.products.indices.result import SpiResult
from lmap.products.indices.saved import (
    FIT_FILE,
    FIT_VARIABLES,
    MONTHS,
    SavedFit,
    fit_frame,
    method_attrs,
    open_fit,
)
from lmap.publish.publishing import publish
from lmap.rasters.cubes.cube import Cube, Piece
from lmap.rasters.cubes.read import read_cube
from lmap.rasters.cubes.scratch import Scratch
from lmap.rasters.reader.stores import damage_reported
from lmap.rasters.scheduling import run_tasks
from lmap.settings.base import refuse, report_unused
from lmap.settings.indices import LAST, SpiSettings
from lmap.types import Array

_MAPS_IN_MEMORY = 128 << 20


@dataclass(frozen=True, eq=False)
class _Task:
    """A piece, and how to get its saved fits. Sent to a cluster, it takes them along."""

    piece: Piece
    saved: Callable[[], list[IndexFit]]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Task, (self.piece, partial(list, self.saved()))


@dataclass(frozen=True, eq=False)
class _Scored:
    """A block's variables for each file, and (index or flags, sheet, row, column) for the maps."""

    index: dict[str, Array] = field(default_factory=dict)
    fit: dict[str, Array] = field(default_factory=dict)
    keys: Array | float = np.nan
    counts: Counter[Any] = field(default_factory=Counter)


def _flags_name(scale: int) -> str:
    return f"flags_{scale:02d}m"


def _score(
    method: IndexMethod, months: range, dates: list[int], bound: float, task: _Task
) -> _Scored:
    inside = task.piece.inside()
    if not inside.any():
        return _Scored()
    monthly = task.piece.monthly().reshape(-1, inside.size)
    cells = np.flatnonzero(inside.ravel() & np.isfinite(np.fmax.reduce(monthly, axis=0)))
    if not len(cells):
        return _Scored()
    whole = len(cells) == inside.size
    monthly = (monthly if whole else monthly.take(cells, axis=1)).astype(float)

    def spread(values: Array) -> Array:
        if not whole:
            fill = np.nan if values.dtype.kind == "f" else 0
            full = np.full((*values.shape[:-1], inside.size), fill, values.dtype)
            full[..., cells] = values
            values = full
        return values.reshape(*values.shape[:-1], *inside.shape)

    saved, first_year = task.saved(), months.start // 12
    index: dict[str, Array] = {}
    fits, keys, counts = [], [], Counter[Any]()
    for at, scale in enumerate(method.scales):
        totals = running_totals(monthly, scale)
        if saved:
            fit = IndexFit(*(getattr(saved[at], name)[:, cells] for name in FIT_FIELDS))
        else:
            fits.append(fit := method.fit(totals, first_year, scale))
        spi = score(totals, fit, bound)
        record = spi.reshape(-1, len(cells))[months.start % 12 :][: len(months)]
        index |= {variable_name(scale): spread(record), _flags_name(scale): spread(fit.flags)}
        for year, month in (divmod(date - 12 * first_year, 12) for date in dates):
            keys.append(
                [spi[year, month], map_flags(totals[year], doubts(totals[year], fit))[month]]
            )
        counts += tally(totals, fit, scale)
    fitted = {
        name: spread(np.array([getattr(fit, name) for fit in fits], dtype))
        for name, (dtype, _) in (FIT_VARIABLES.items() if fits else ())
    }
    return _Scored(index, fitted, spread(np.array(keys, "f4").swapaxes(0, 1)), counts)


def _saved_reader(saved: SavedFit | None, cube: Cube) -> Callable[[Block], list[IndexFit]]:
    if saved is None:
        return lambda _: []
    with damage_reported(saved.name):
        grid = netcdf.grid_of(saved.data)
    if (part := grid.block_of(cube.grid)) is None:
        bounds = " ".join(f"{edge:.2f}" for edge in grid.lon_lat_bounds())
        raise LmapError(
            f"The cells of {cube.name} are not all among those of {saved.name}, which has "
            f"{grid.width} by {grid.height} covering {bounds} (W S E N). Use the same grid, and "
            "the same --bbox or --boundary."
        )

    def read(block: Block) -> list[IndexFit]:
        left, top = block.col_off + part.col_off, block.row_off + part.row_off
        slices = Block(left, top, block.width, block.height).toslices()
        with netcdf.LOCK:
            return saved.read(**dict(zip(netcdf.axes_of(grid), slices, strict=True)))

    return read


def _index_sink(
    run: Run, cube: Cube, method: IndexMethod, frame: xr.Dataset, bound: float
) -> netcdf.Sink:
    days = (np.array(cube.months) - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")
    about = {"standard_name": "time", "axis": "T", "long_name": "Month that ends the total"}
    about |= {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
    frame = frame.assign_coords(time=("time", days.astype("i4"), about), month=MONTHS)
    variables: dict[str, Any] = {}
    for scale in method.scales:
        text = f"Standardized Precipitation Index over {scale} months"
        variables[variable_name(scale)] = (("time",), "f4", {"long_name": text, "units": "1"})
        variables[_flags_name(scale)] = (("month",), *FIT_VARIABLES["flags"])
    frame = frame.assign_attrs(**method_attrs(method), bound=bound)
    return netcdf.Sink(frame, cube.grid, variables, run.folder and run.folder / "spi.nc", cube.side)


def _map_values(keys: list[IndexMap], kept: Scratch, block: Block) -> dict[IndexMap, Any]:
    index, flags = kept[..., *block.toslices()].reshape(2, len(keys), -1)
    return {key: IndexValues(Predictive.known(index[at]), flags[at]) for at, key in enumerate(keys)}


def _given(saved: SavedFit | None) -> xr.Dataset:
    """The fit as it is now, unless it is too large to hold: its file may be replaced later."""
    assert saved is not None
    return saved.data.compute() if saved.data.nbytes <= KEPT_BYTES else saved.data


def cube_spi(run: Run, source: Any, settings: SpiSettings) -> SpiResult:
    refuse_station_options(settings, "plots", "simulations", "background")
    refuse(
        settings,
        ["mean", "resolution", "reach"],
        "sets the grid for stations, and a cube has its own",
    )
    report_unused(settings, ["mean_units"], "the unit of a cube is given by --units")
    with ExitStack() as stack:
        saved = stack.enter_context(open_fit(settings, gridded=True))
        cube = read_cube(source, settings)
        method = saved.method if saved else IndexMethod.of(settings, cube.months)
        dates = chosen_months(settings.dates or (LAST,), cube.months)
        read_saved, grid = _saved_reader(saved, cube), cube.grid
        keys = [(scale, date) for scale in method.scales for date in dates]
        kept = Scratch((2, len(keys), grid.height, grid.width), "f4", _MAPS_IN_MEMORY)
        frame = netcdf.grid_frame(grid)
        index = stack.enter_context(closing(_index_sink(run, cube, method, frame, settings.bound)))
        fit = None
        if saved is None:
            variables = {name: (("scale", "month"), *rest) for name, rest in FIT_VARIABLES.items()}
            path = run.folder and run.folder / FIT_FILE
            fit = netcdf.Sink(fit_frame(method, frame), grid, variables, path, cube.side)
            stack.callback(fit.close)
        counts: list[Counter[Any]] = []

        def store(task: _Task, scored: _Scored) -> None:
            block = task.piece.block
            index.write(block, scored.index)
            if fit:
                fit.write(block, scored.fit)
            kept[..., *block.toslices()] = scored.keys
            counts.append(scored.counts)

        tasks = [_Task(piece, partial(read_saved, piece.block)) for piece in cube.pieces()]
        compute = partial(_score, method, cube.months, dates, settings.bound)
        run_tasks(compute, tasks, store, settings, "Scoring")
        fitted = fit.finished() if fit else _given(saved)
    report(sum(counts, Counter()), method, "cell", saved is not None)
    values = partial(_map_values, keys, kept)
    mapped = map_index(
        run.subfolder("maps"), grid, keys, values, Parts.on(grid, settings), settings
    )
    rendered = mapped.rendered
    tables = {"spi_areas": mapped.areas.rename(columns={"index": "spi"})}
    run.write_tables(tables)
    if empty := empty_maps(rendered, keys):
        warn(f"No cell has a complete total for {some(empty)}, which therefore hold no value.")
    publish([IndexDocument(run, settings, method, keys, mapped)])
    return SpiResult(
        tables, run.warnings, run.out, _maps=rendered, _spi=index.finished(), _fit=fitted
    )
