"""What a sample of cells says: which family fits, and how the fitted tail holds."""

from math import isqrt

import numpy as np
import pandas as pd
from rasterio.windows import Window as Block

from lmap.core.geodesy import LON_LAT, reproject
from lmap.core.quantities import RATIOS
from lmap.lmoments import regional_tests, sample
from lmap.lmoments.families import THREE_PARAMETER
from lmap.regionalisation.cell_pooling import CellRecords, Pooled, rainy_ratios
from lmap.regionalisation.statistics import Z_LIMIT
from lmap.settings.commands import AtlasSettings
from lmap.surfaces.base import Points
from lmap.types import Array

Z_COLUMNS = [f"z_{family}" for family in THREE_PARAMETER]
_LATTICE_CELLS = 5000
_STRIP_ROWS = 256


def lattice(pooled: Pooled) -> tuple[Array, Array]:
    """Rows and columns of evenly spread cells that have ratios: all, or some thousands."""
    grid = pooled.cube.grid
    step = max(isqrt(pooled.counts["fitted"] // _LATTICE_CELLS), 1)
    found = []
    for strip in grid.blocks(_STRIP_ROWS, grid.width):
        usable = np.isfinite(pooled.values[-1, *strip.toslices()]) & pooled.cube.inside(strip)
        rows, columns = np.nonzero(usable)
        # Every so many usable cells of every so many rows, so that a thin area is not missed.
        kept = np.flatnonzero(np.unique(rows, return_inverse=True)[1] % step == 0)[::step]
        found.append([rows[kept] + strip.row_off, columns[kept]])
    rows, columns = np.concatenate(found, axis=1)
    return rows, columns


def _lon_lat(pooled: Pooled, rows: Array, columns: Array) -> tuple[Array, Array]:
    grid = pooled.cube.grid
    return reproject(*grid.coordinates(rows + 0.5, columns + 0.5), grid.crs_text, LON_LAT)


def observed(pooled: Pooled, rows: Array, columns: Array, min_years: int) -> tuple[Points, Array]:
    """The cells as places with their own means, and their totals."""
    cube = pooled.cube
    monthly = cube.values.series(rows + cube.margin, columns + cube.margin)
    totals = CellRecords.of(monthly, pooled.window, min_years).totals
    return Points.at(*_lon_lat(pooled, rows, columns), np.nanmean(totals, axis=1)), totals


def effective_cells(totals: Array, weight: Array) -> float:
    """How many independent records would pin down L-kurtosis as well as these (cell, year) do.

    It is the jackknife variance of one cell's L-kurtosis over that of their weighted mean.
    Leaving out whole years keeps the correlation between the cells.
    """
    rainy = np.where(totals > 0, totals, np.nan)
    without = np.where(np.eye(totals.shape[1], dtype=bool), np.nan, rainy[:, None, :])
    change = np.nan_to_num(sample(without)[3] - sample(rainy)[3][:, None])
    share = weight / weight.sum()
    together = float(np.var(share @ change))
    return float(np.clip(share @ change.var(axis=1) / together, 1, len(totals))) if together else 1


def neighbourhood(pooled: Pooled, row: int, column: int, min_years: int) -> Array:
    """The (row, column, year) totals of a cell and of those that are pooled with it."""
    monthly = pooled.cube.read(Block(int(column), int(row), 1, 1))
    return CellRecords.of(monthly, pooled.window, min_years).totals


def _test(pooled: Pooled, row: int, column: int, settings: AtlasSettings) -> dict[str, float]:
    cube = pooled.cube
    window = pooled.window
    totals = neighbourhood(pooled, row, column, settings.min_years)
    own = totals[cube.margin, cube.margin]
    ratios, weight = rainy_ratios(totals)
    used = weight > 0
    regional = ratios[:3, used] @ weight[used] / weight.sum()
    effective = effective_cells(totals[used], weight[used])
    tests = regional_tests(
        [round(weight[used].mean())],
        *regional[:, None],
        simulations=settings.simulations,
        autocorrelation=window.autocorrelation,
        rng=np.random.default_rng([settings.seed, row, column]),
    )
    return {
        "years": int(np.isfinite(own).sum()),
        "mean": float(np.nanmean(own)),
        "pooled_cells": int(used.sum()),
        "effective_cells": effective,
        **dict(zip(RATIOS, regional, strict=False)),
        # One record's Z, with the standard error of a mean of `effective` records.
        **{f"z_{family}": z * np.sqrt(effective) for family, z in tests.z.items()},
    }


def drawn(rows: Array, columns: Array, settings: AtlasSettings) -> tuple[Array, Array]:
    """`sample_cells` of these cells, at random."""
    size = min(settings.sample_cells, len(rows))
    which = np.sort(np.random.default_rng(settings.seed).choice(len(rows), size, replace=False))
    return rows[which], columns[which]


def sample_tests(
    pooled: Pooled, rows: Array, columns: Array, settings: AtlasSettings
) -> pd.DataFrame:
    """The Z test on the neighbourhoods of these cells."""
    lon, lat = _lon_lat(pooled, rows, columns)
    tests = [_test(pooled, int(r), int(c), settings) for r, c in zip(rows, columns, strict=True)]
    return pd.DataFrame({"lon": lon, "lat": lat}).join(pd.DataFrame(tests))


def family_table(z: Array, chosen: str) -> pd.DataFrame:
    """From (cells, families) Z."""
    return pd.DataFrame(
        {
            "distribution": THREE_PARAMETER,
            "cells": len(z),
            "accepted_share": (np.abs(z) <= Z_LIMIT).mean(axis=0),
            "mean_z": z.mean(axis=0),
            "mean_abs_z": np.abs(z).mean(axis=0),
            "chosen": [family == chosen for family in THREE_PARAMETER],
        }
    )
