"""From a job that computes blocks to whole layers, on disk or in memory."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import rasterio
from rasterio.windows import Window as Block

from lmap.core.feedback import note, progress
from lmap.rasters.cost import beyond_memory, check_cost
from lmap.rasters.geotiff import TILE, GeoTiffWriter
from lmap.rasters.grid import Grid
from lmap.rasters.kinds import NEUTRAL, Group, Kind, Steps
from lmap.rasters.layer import Layer, Statistics
from lmap.rasters.parts import Found, part_side, write_parts
from lmap.rasters.raster import Raster
from lmap.rasters.scheduling import run_tasks, workers_share
from lmap.settings.run import RunOptions
from lmap.types import Array

BLOCK = (TILE, TILE)
# GDAL's default cache is a twentieth of the machine's memory, which it would fill.
_GDAL_CACHE_BYTES = 96 << 20


@dataclass(frozen=True)
class BlockValues:
    """A block's arrays by layer name, NaN for no value, and anything that the job counts or sums.

    A layer that is left out has no value in the block.
    """

    values: dict[str, Array] = field(default_factory=dict)
    counts: Counter[Any] = field(default_factory=Counter)


class Job(Protocol):
    """Layers on a grid. `compute` is called from several threads, or pickled to a cluster."""

    @property
    def grid(self) -> Grid: ...

    @property
    def layers(self) -> Sequence[Layer]: ...

    def compute(self, block: Block) -> BlockValues: ...


def _added(counters: Iterable[Counter[Any]]) -> Counter[Any]:
    """Unlike `+`, this also adds up arrays."""
    total: Counter[Any] = Counter()
    for counter in counters:
        for key, amount in counter.items():
            total[key] = total[key] + amount
    return total


@dataclass(frozen=True, eq=False)
class Rendered:
    """A job's layers. `arrays` holds them, with their nodata codes, if no folder did."""

    grid: Grid
    layers: list[Layer]
    statistics: dict[str, Statistics]
    counts: Counter[Any]
    arrays: dict[str, Array] | None = None

    def __or__(self, other: "Rendered") -> "Rendered":
        return Rendered(
            self.grid,
            self.layers + other.layers,
            self.statistics | other.statistics,
            _added([self.counts, other.counts]),
            None if self.arrays is None else self.arrays | (other.arrays or {}),
        )


_Encoded = tuple[dict[str, Array], dict[str, Statistics], Counter[Any]]


def _encode(job: Job, block: Block) -> _Encoded:
    computed = job.compute(block)
    arrays, statistics = {}, {}
    for layer in job.layers:
        if (values := computed.values.pop(layer.name, None)) is not None:
            known = np.isfinite(values)
            whole = known.all()
            values = values if whole else np.where(known, values, layer.nodata)
            values = values.astype(layer.dtype, copy=False).reshape(block.height, block.width)
            flat = values.ravel()
            arrays[layer.name] = values
            statistics[layer.name] = Statistics.of(flat if whole else flat[known.ravel()])
    return arrays, statistics, computed.counts


def _evaluate(
    job: Job, write: Callable[[str, Block, Array], None], options: RunOptions, label: str
) -> tuple[dict[str, Statistics], Counter[Any]]:
    blocks = list(job.grid.blocks(*BLOCK))
    found: Found = {}

    def store(block: Block, encoded: _Encoded) -> None:
        for name, values in encoded[0].items():
            write(name, block, values)
        found[block] = encoded[1:]

    run_tasks(partial(_encode, job), blocks, store, options, label)
    return _total(job, found)


def _total(job: Job, found: Found) -> tuple[dict[str, Statistics], Counter[Any]]:
    # Summed in the blocks' order, so that the last digit does not depend on which came first.
    blocks = sorted(found, key=lambda block: (block.row_off, block.col_off))
    statistics = {
        layer.name: sum((found[b][0].get(layer.name, Statistics()) for b in blocks), Statistics())
        for layer in job.layers
    }
    return statistics, _added(found[block][1] for block in blocks)


def _to_memory(job: Job, options: RunOptions, label: str) -> Rendered:
    shape = (job.grid.height, job.grid.width)
    try:
        arrays = {layer.name: np.full(shape, layer.nodata, layer.dtype) for layer in job.layers}
    except MemoryError:
        raise beyond_memory(job.grid, sum(map(_bytes, job.layers))) from None

    def write(name: str, block: Block, values: Array) -> None:
        arrays[name][block.toslices()] = values

    return Rendered(job.grid, list(job.layers), *_evaluate(job, write, options, label), arrays)


def _to_folder(job: Job, folder: Path, options: RunOptions, label: str) -> Rendered:
    with ExitStack() as stack:
        writers = {}
        for layer in job.layers:
            writers[layer.name] = GeoTiffWriter(layer, job.grid, folder / f"{layer.name}.tif")
            stack.callback(writers[layer.name].close)
        statistics, counts = _evaluate(
            job, lambda name, block, values: writers[name].write(block, values), options, label
        )
        # Layers are compressed side by side; those left over share the threads among them.
        names, threads = list(writers), options.threads
        whole = len(names) - len(names) % threads
        shares = [1] * whole + [threads // max(len(names) - whole, 1)] * (len(names) - whole)
        pool = ThreadPoolExecutor(threads)
        stack.callback(pool.shutdown, cancel_futures=True)
        with progress("Compressing", len(names)) as advance:
            for _ in pool.map(
                lambda n, share: writers[n].finish(statistics[n], share), names, shares
            ):
                advance()
    return Rendered(job.grid, list(job.layers), statistics, counts)


def _on_shared_storage(job: Job, folder: Path, options: RunOptions) -> bool:
    if not options.scheduler or max(job.grid.width, job.grid.height) <= part_side():
        return False
    if not (shared := workers_share(folder, options.scheduler)):
        note("Not every worker can write to --out, so this machine compresses all that they map.")
    return shared


def _bytes_filled(job: Job, block: Block) -> int:
    """For each cell, by the layers that have a value in the block."""
    statistics = _encode(job, block)[1]
    return sum(
        _bytes(layer) for layer in job.layers if statistics.get(layer.name, Statistics()).cells
    )


def _bytes(layer: Layer) -> int:
    return np.dtype(layer.dtype).itemsize


def render(job: Job, folder: Path | None, options: RunOptions, label: str = "Mapping") -> Rendered:
    """Write each layer to `folder` as a COG, in memory that does not grow with the grid.

    With no folder the layers are kept whole, at four bytes a cell each.
    """
    with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES):
        most = sum(map(_bytes, job.layers))
        check_cost(job.grid, most, partial(_bytes_filled, job), folder, options.threads)
        if folder is None:
            return _to_memory(job, options, label)
        if _on_shared_storage(job, folder, options):
            encode, total = partial(_encode, job), partial(_total, job)
            found = write_parts(encode, job.grid, job.layers, folder, total, options, label)
            return Rendered(job.grid, list(job.layers), *found)
        return _to_folder(job, folder, options, label)


@dataclass(frozen=True)
class _Copy:
    raster: Raster
    grid: Grid
    layers: list[Layer]

    def compute(self, block: Block) -> BlockValues:
        return BlockValues({self.layers[0].name: self.raster.read(block).astype(np.float32)})


def copy_raster(raster: Raster, name: str, folder: Path, options: RunOptions) -> None:
    layer = Layer(name, Kind("copy", name, "1", Steps(NEUTRAL), Group(0, name)), name)
    render(_Copy(raster, raster.grid, [layer]), folder, options, "Saving")
