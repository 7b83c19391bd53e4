"""The table of zones, summed block by block."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import ceil, floor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
import shapely
from rasterio.windows import Window as Block
from shapely.affinity import translate

from lmap.core.feedback import count, progress, some, warn
from lmap.core.quantities import BY_DEGREE, DEGREES, degree, period_label
from lmap.errors import LmapError
from lmap.mapping.areas import cell_areas_km2, coverage
from lmap.mapping.maps import ModelJob
from lmap.mapping.zones import Zone, read_zones
from lmap.model.evaluation.layers import plan_layers
from lmap.model.schema import Model
from lmap.rasters.blocks import BLOCK, Rendered
from lmap.rasters.domain import Domain
from lmap.rasters.grid import Grid
from lmap.rasters.layer import Layer
from lmap.settings.commands import MappingOptions
from lmap.settings.zones import ZoneOptions
from lmap.types import Array

# A block's `mean` and deficits, flat and by layer name, with NaN for no value.
Source = Callable[[Block], Mapping[str, Array]]
_AVERAGED = ("mean", "deficit", "precipitation")
_ENOUGH_MAPPED = 0.9


def cell_weights(shape: Any, block: Block, areas: Array) -> tuple[Array, Array]:
    """The block's cells that the shape reaches, as flat indices, and its area in each."""
    local = translate(shape, -block.col_off, -block.row_off)
    local = shapely.intersection(local, shapely.box(0, 0, block.width, block.height))
    if not local.area:
        return np.zeros(0, dtype=int), np.zeros(0)
    left, top = (floor(edge) for edge in local.bounds[:2])
    right, bottom = (ceil(edge) for edge in local.bounds[2:])
    shares = coverage(translate(local, -left, -top), bottom - top, right - left)
    rows, columns = np.nonzero(shares)
    cells = (rows + top) * block.width + columns + left
    return cells, shares[rows, columns] * areas.ravel()[cells]


def overlaps(
    zones: Sequence[Zone], grid: Grid, size: tuple[int, int] = BLOCK
) -> Iterator[tuple[Block, dict[int, tuple[Array, Array]]]]:
    """Each block that zones reach, with the cells of each and its km² in them."""
    tree, blocks = shapely.STRtree([one.shape for one in zones]), list(grid.blocks(*size))
    with progress("Summing zones", len(blocks)) as advance:
        for block in blocks:
            (top, bottom), (left, right) = block.toranges()
            here = tree.query(shapely.box(left, top, right, bottom), predicate="intersects")
            if here.size:
                areas = cell_areas_km2(grid.part(block))
                yield block, {at: cell_weights(zones[at].shape, block, areas) for at in here}
            advance()


def _sums(mean: Array, deficit: Array, weight: Array) -> Array:
    """The area with a value; that times each of `_AVERAGED`; and the area in each degree."""
    known = np.isfinite(deficit)
    mean, deficit, weight = (part[known].astype(float) for part in (mean, deficit, weight))
    averaged = np.array([mean, deficit, mean * (1 - deficit / 100)]) @ weight
    by_degree = np.bincount(degree(deficit).astype(int) - 1, weight, len(DEGREES))
    return np.array([weight.sum(), *averaged, *by_degree])


def _table(zones: Sequence[Zone], periods: Sequence[float], sums: Array) -> pd.DataFrame:
    mapped, *others = sums.reshape(-1, sums.shape[-1]).T
    divisor = np.where(mapped > 0, mapped, np.nan)
    columns = {
        "zone": np.repeat([one.name for one in zones], len(periods)),
        "return_period": np.tile(np.array(periods, dtype=float), len(zones)),
        "area_km2": np.repeat([one.area_km2 for one in zones], len(periods)),
        "mapped_km2": mapped,
    }
    for name, values in zip(_AVERAGED + BY_DEGREE, others, strict=True):
        columns[name] = values / divisor if name in _AVERAGED else values
    return pd.DataFrame(columns)


def report_coverage(zones: Sequence[Zone], mapped: Array, grid: Grid) -> None:
    if not mapped.any():
        bounds = " ".join(f"{edge:.2f}" for edge in grid.lon_lat_bounds())
        raise LmapError(
            f"No zone lies on the mapped cells, which are within {bounds} (W S E N). Check the "
            "zones' coordinate reference system."
        )
    pairs = list(zip(zones, mapped, strict=True))
    if off := [one.name for one, km2 in pairs if not km2]:
        warn(f"{count(len(off), 'zone')} off the map got no values: {some(off)}.")
    if partly := [one.name for one, km2 in pairs if 0 < km2 < _ENOUGH_MAPPED * one.area_km2]:
        warn(
            f"The map covers under {_ENOUGH_MAPPED:.0%} of {count(len(partly), 'zone')}: "
            f"{some(partly)}. Their figures are for the mapped part (mapped_km2). To map "
            "them whole, give a --boundary or --mean that holds them."
        )


def zonal_statistics(
    options: ZoneOptions, grid: Grid, sources: Sequence[Source], periods: Sequence[float]
) -> list[pd.DataFrame]:
    """A table for each source, with a row for each zone and return period."""
    zones = read_zones(options, grid)
    names = [f"deficit_{period_label(period)}" for period in periods]
    sums = np.zeros((len(sources), len(zones), len(names), 1 + len(_AVERAGED + BY_DEGREE)))
    whole = np.zeros(len(zones))
    for block, weights in overlaps(zones, grid):
        for at, (_, weight) in weights.items():
            whole[at] += weight.sum()
        for own, source in zip(sums, sources, strict=True):
            values = source(block)
            for at, (cells, weight) in weights.items() if values else ():
                mean = values["mean"][cells]
                own[at] += [_sums(mean, values[name][cells], weight) for name in names]
    # Ground area is not quite even within a cell; this makes the parts add up to the true whole.
    true = np.array([one.on_grid_km2 for one in zones])
    sums *= (true / np.where(whole > 0, whole, 1))[:, None, None]
    report_coverage(zones, sums[..., 0].max(axis=(0, 2)), grid)
    return [_table(zones, periods, own) for own in sums]


def needed_layers(model: Model, options: MappingOptions) -> list[Layer]:
    layers = plan_layers(model, ("mean", "deficit"), options)
    return [layer for layer in layers if layer.name != "annual_mean"]


def computed(
    domain: Domain, model: Model, options: MappingOptions
) -> Callable[[Block], dict[str, Array]]:
    """What gives a block's mean and deficits from the model."""
    job = ModelJob(domain, model, needed_layers(model, options), options)
    return lambda block: job.compute(block).values


def read_block(maps: Rendered, folder: Path, layers: list[Layer], block: Block) -> dict[str, Array]:
    found = {}
    for layer in layers:
        if maps.arrays is not None:
            values = maps.arrays[layer.name][block.toslices()]
        else:
            with rasterio.open(folder / f"{layer.name}.tif") as raster:
                values = raster.read(1, window=block)
        found[layer.name] = np.where(values == layer.nodata, np.nan, values).ravel()
    return found
