"""Smooth functions of position over a block of cells, from their values at few of the cells.

A lattice is halved until it reaches the cells. A new node takes the cubic through its neighbours,
unless it lies near a gauge, where a kriged surface has a point, or the cubic missed nearby at the
last halving; there it takes the exact value. Nodes are numbered from the corner of the whole grid,
and each depends only on those around it, so no value depends on the block.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.geodesy import LON_LAT, geocentric, reproject
from lmap.rasters.grid import Grid
from lmap.types import Array

_COARSEST = 64
_MARGIN = 4  # nodes beyond the block, enough for the cubics at its edge
_NEAR = 3  # nodes: as far as the cubics carry the value of one
_SQUARE = 8  # cells
# On coarser grids the lattice would evaluate most cells, and its margins besides.
_LEAST_CELLS, _CELLS_PER_GAUGE = 1 << 17, 500


def pays_off(grid: Grid, gauges: int) -> bool:
    return grid.width * grid.height >= max(_LEAST_CELLS, _CELLS_PER_GAUGE * gauges)


def cell_positions(grid: Grid, rows: Array, columns: Array) -> Array:
    return geocentric(
        *reproject(*grid.coordinates(rows + 0.5, columns + 0.5), grid.crs_text, LON_LAT)
    )


def _halved(values: Array, axis: int, first: int, count: int) -> Array:
    """Along an axis: `count` nodes of the finer lattice, from its node `first`."""
    shape = list(values.shape)
    shape[axis] = count
    found = np.empty(shape)
    coarse, fine = values.swapaxes(0, axis), found.swapaxes(0, axis)
    old, new = fine[first % 2 :: 2], fine[1 - first % 2 :: 2]
    old[...] = coarse[(first + 1) // 2 :][: len(old)]
    a, b, c, d = (coarse[first // 2 + n :][: len(new)] for n in (-1, 0, 1, 2))
    between = b + c
    between *= 9
    between -= a
    between -= d
    np.multiply(between, 1 / 16, out=new)
    return found


def _marked(rows: Array, columns: Array, shape: tuple[int, int]) -> Array:
    """The nodes within `_NEAR` of these, which may lie off the lattice."""
    near = np.zeros((shape[0] + 4 * _NEAR, shape[1] + 4 * _NEAR), dtype=bool)
    on = (
        (np.minimum(rows, columns) >= -_NEAR)
        & (rows < shape[0] + _NEAR)
        & (columns < shape[1] + _NEAR)
    )
    steps, width = np.arange(_NEAR, 3 * _NEAR + 1), near.shape[1]
    corners = rows[on].astype(int) * width + columns[on].astype(int)
    near.ravel()[corners[:, None] + (steps[:, None] * width + steps).ravel()] = True
    return near[2 * _NEAR : -2 * _NEAR, 2 * _NEAR : -2 * _NEAR]


def _nodes(start: int, size: int, step: int) -> range:
    """The numbers of the nodes along one axis, in steps from the grid's edge."""
    margin = _MARGIN * (step > 1)
    return range(start // step - margin, -(-(start + size - 1) // step) + margin + 1)


def interpolate(
    function: Callable[[Array], Array],
    grid: Grid,
    block: Block,
    gauges: tuple[Array, Array],
    tolerance: float,
) -> Array:
    """(..., rows, columns) values of a function that gives (..., places) at geocentric positions.

    It may have points at the longitudes and latitudes `gauges`.
    """
    peaks = np.array(grid.position(*gauges, LON_LAT)) - 0.5
    peaks = peaks[:, np.isfinite(peaks).all(axis=0)]

    def lattice(step: int) -> tuple[range, range]:
        return _nodes(block.row_off, block.height, step), _nodes(block.col_off, block.width, step)

    def exact(at: tuple[Array, ...], nodes: tuple[range, range], step: int) -> Array:
        positions = cell_positions(
            grid, (nodes[0].start + at[0]) * step, (nodes[1].start + at[1]) * step
        )
        lost = np.isnan(positions[:, 0])  # beyond what the projection shows
        return np.where(lost, np.nan, function(np.nan_to_num(positions)))

    step, coarse = _COARSEST, lattice(_COARSEST)
    missed = np.nonzero(np.ones((len(coarse[0]), len(coarse[1]))))
    values = exact(missed, coarse, step)
    values = values.reshape(*values.shape[:-1], len(coarse[0]), len(coarse[1]))
    while step > 1:
        step //= 2
        fine = lattice(step)
        top, left = (new.start - 2 * old.start for new, old in zip(fine, coarse, strict=True))
        shape = len(fine[0]), len(fine[1])
        values = _halved(_halved(values, -1, left, shape[1]), -2, top, shape[0])
        rows = np.append(2 * missed[0] - top, np.round(peaks[0] / step) - fine[0].start)
        columns = np.append(2 * missed[1] - left, np.round(peaks[1] / step) - fine[1].start)
        wanted = _marked(rows, columns, shape) | np.isnan(values[(0,) * (values.ndim - 2)])
        at = np.divmod(np.flatnonzero(wanted), shape[1])
        found = exact(at, fine, step)
        error = (
            np.abs(found - values[..., at[0], at[1]])
            .reshape(-1, len(at[0]) or 1)
            .max(axis=0, initial=0)
        )
        values[..., at[0], at[1]] = found
        missed = tuple(index[~(error[: len(index)] <= tolerance)] for index in at)
        coarse = fine
    return values


def beyond(tree: Any, km: float, grid: Grid, block: Block) -> Array:
    """(rows, columns): which cells are over `km` from every place in a KDTree. This is exact.

    A square of cells is settled at once if its corner is nearer, or farther, by its whole size.
    """
    nodes = np.ogrid[0 : block.height + _SQUARE : _SQUARE, 0 : block.width + _SQUARE : _SQUARE]
    corners = cell_positions(
        grid, *np.broadcast_arrays(nodes[0] + block.row_off, nodes[1] + block.col_off)
    )
    first = corners[:-1, :-1]
    size = sum(
        np.linalg.norm(other - first, axis=-1) for other in (corners[1:, :-1], corners[:-1, 1:])
    )
    spare = tree.query(np.nan_to_num(first))[0] - km
    squares = np.where(np.abs(spare) > 1.1 * size, np.sign(spare), 0).astype(np.int8)
    signs = squares.repeat(_SQUARE, 0).repeat(_SQUARE, 1)[: block.height, : block.width]
    far, (rows, columns) = signs > 0, np.nonzero(signs == 0)
    positions = cell_positions(grid, rows + block.row_off, columns + block.col_off)
    far[rows, columns] = np.isinf(tree.query(np.nan_to_num(positions), distance_upper_bound=km)[0])
    return np.asarray(far)
