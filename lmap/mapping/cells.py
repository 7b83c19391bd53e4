"""The cells of one block, as the places at which surfaces are evaluated."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.flags import Flag, Mask
from lmap.core.geodesy import LON_LAT, reproject
from lmap.mapping import lattice
from lmap.rasters.blocks import BlockValues
from lmap.rasters.domain import Domain
from lmap.rasters.grid import Grid
from lmap.rasters.layer import Layer
from lmap.rasters.raster import Raster
from lmap.rasters.vectors import covered
from lmap.surfaces.base import Points
from lmap.types import Array


@dataclass(frozen=True, eq=False)
class _Chunk:
    """Some cells of a block, which share with its other cells what is `known` over all of it."""

    grid: Grid
    block: Block
    where: Any
    known: dict[Hashable, Array]

    def smooth(
        self,
        key: Hashable,
        function: Callable[[Array], Array],
        gauges: tuple[Array, Array],
        tolerance: float,
    ) -> Array | None:
        if not lattice.pays_off(self.grid, len(gauges[0])):
            return None
        if key not in self.known:
            found = lattice.interpolate(function, self.grid, self.block, gauges, tolerance)
            self.known[key] = found.reshape(*found.shape[:-2], -1)
        return self.known[key][..., self.where]

    def beyond(self, tree: Any, km: float) -> Array | None:
        if not lattice.pays_off(self.grid, tree.n):
            return None
        if (key := (id(tree), km)) not in self.known:
            self.known[key] = lattice.beyond(tree, km, self.grid, self.block).ravel()
        return np.asarray(self.known[key][self.where])


class Cells:
    """`index` lists the block's cells that are in the boundary, unmasked, and have their inputs."""

    def __init__(self, domain: Domain, block: Block) -> None:
        self.domain, self.block = domain, block
        self.grid = grid = domain.grid.part(block)
        # Through `self` it would be a cycle, and each block's arrays would await the collector.
        self._read = cache(lambda raster: raster.read_on(grid).ravel())
        inside = np.ones(block.height * block.width, dtype=bool)
        self.masks = np.zeros(inside.size, np.uint8)
        if domain.boundary is not None:
            inside = covered(domain.widened or domain.boundary, self.grid).ravel()
        elif domain.sea or domain.reach:
            self.masks = domain.masks(*self._centres(np.arange(inside.size)))
            inside = self.masks == 0
        if domain.flags:
            stored = self._read(domain.flags)
            is_masked = inside & np.isin(stored, [*Mask, Flag.NO_MEAN])
            self.masks = np.where(is_masked, stored, 0).astype(np.uint8)
            inside = inside & ~is_masked
        if (source := domain.mean or domain.dem) and inside.any():
            inside &= np.isfinite(self._read(source))
        self.index = np.flatnonzero(inside)
        self._known: dict[Hashable, Array] = {}

    def blank(self, layers: Iterable[Layer]) -> dict[str, Array]:
        """Flat arrays with no values, except that flags give the reasons for the masks.

        If no cell is to be mapped, the layers that would stay empty are left out.
        """
        values, masked = {}, self.masks > 0
        for layer in layers:
            if layer.kind.name == "flags" and masked.any():
                values[layer.name] = np.where(masked, self.masks, np.nan).astype("f4")
            elif self.index.size:
                values[layer.name] = np.full(masked.size, np.nan, "f4")
        return values

    def _centres(self, index: Array) -> tuple[Array, Array]:
        grid, (row, column) = self.domain.grid, np.divmod(index, self.block.width)
        x, y = grid.coordinates(
            row + (self.block.row_off + 0.5), column + (self.block.col_off + 0.5)
        )
        return reproject(x, y, grid.crs_text, LON_LAT)

    def _points(self, index: Array, where: Any) -> Points:
        domain, locate = self.domain, cache(lambda: self._centres(index))

        def read(raster: Raster) -> Array:
            return np.asarray(self._read(raster)[where])

        mean = read(domain.mean) if domain.mean else np.full(len(index), np.nan)
        heights = read(domain.dem) if domain.dem else None
        chunk = _Chunk(domain.grid, self.block, where, self._known)
        return Points(locate, read, mean, mean, heights, lattice=chunk)

    def chunks(self, size: int) -> Iterator[tuple[Any, Points]]:
        """Up to `size` cells at a time: where they are in the flat block, and their places."""
        for start in range(0, len(self.index), size):
            index = self.index[start : start + size]
            unbroken = index[-1] - index[0] == len(index) - 1
            where = slice(index[0], index[-1] + 1) if unbroken else index
            yield where, self._points(index, where)


@dataclass(frozen=True, eq=False)
class CellJob:
    """Layers over a domain, from what `evaluate` gives of them, by name, at any places."""

    domain: Domain
    layers: Sequence[Layer]
    evaluate: Callable[[Points], Mapping[str, Array]]
    chunk: int = 1 << 15  # cells at a time

    @property
    def grid(self) -> Grid:
        return self.domain.grid

    def compute(self, block: Block) -> BlockValues:
        cells = Cells(self.domain, block)
        arrays = cells.blank(self.layers)
        for where, points in cells.chunks(self.chunk):
            values = self.evaluate(points)
            for name in values.keys() - arrays.keys():  # no layers, but they may be summed
                arrays[name] = np.full(len(cells.masks), np.nan)
            for name, array in arrays.items():
                array[where] = values[name]
        return BlockValues(arrays)
