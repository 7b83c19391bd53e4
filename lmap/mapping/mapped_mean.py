"""The mean of a finished atlas, as a raster that later commands map on."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.windows import Window
from lmap.errors import LmapError
from lmap.mapping.run_record import RunRecord
from lmap.model.evaluation.mean_matching import ADJUSTED, is_adjusted
from lmap.model.schema import Model
from lmap.rasters.domain import open_mean
from lmap.rasters.raster import Raster, open_raster
from lmap.settings.grids import GridOptions
from lmap.types import Array

_DROUGHT_NAME = re.compile(r"(?:return_period|deficit|precipitation|dependable|degree)_\w+")


@dataclass(frozen=True, eq=False)
class _Means(Raster):
    """A mapped annual mean, which knows the mapped mean of one window."""

    of_window: Raster | None = None

    def over(self, window: Window) -> Raster:
        assert self.of_window is not None
        return self.of_window


@dataclass(frozen=True, eq=False)
class _Cropped(Raster):
    """`whole` on the cells where a mapped layer, whose fields the others are, has a value."""

    whole: Raster | None = None

    def over(self, window: Window) -> Raster:
        assert self.whole is not None
        return replace(self, whole=self.whole.over(window))

    def read(self, block: Block) -> Array:
        assert self.whole is not None
        mapped = np.isfinite(super().read(block))
        return np.where(mapped, self.whole.read_on(self.grid.part(block)), np.nan)


def mapped_mean(model: Model, layers: Mapping[str, Any], record: RunRecord, given: Any) -> Raster:
    """From the window's `layers`, or else from the raster that was mapped, which may be `given`."""
    annual = "mean" if model.duration == 12 else "annual_mean"
    if {"mean", annual} <= set(layers):
        if given is not None:
            raise LmapError("This atlas holds its own mean. Leave --mean out, or use lmap map.")
        year, window = (open_raster(layers[name], "mean layer") for name in (annual, "mean"))
        # The layers hold any adjustment already.
        return _Means(
            year.name,
            year.grid,
            year.cells,
            is_monthly=True,
            description=ADJUSTED,
            of_window=window,
        )
    # Flags have a value wherever anything has; a family's parameters only in its regions.
    name = max(layers, key=lambda name: (name == "flags", bool(_DROUGHT_NAME.match(name))))
    mask = open_raster(layers[name], f"{name} layer")
    as_mapped = {name: record.settings.get(name) for name in ("mean_units", "variable")}
    source = {"mean": record.mean_file(given), "crs": mask.grid.crs}
    whole = open_mean(GridOptions.parse(as_mapped | source))
    cropped = _Cropped(whole.name, mask.grid, mask.cells, is_monthly=whole.is_monthly, whole=whole)
    return replace(cropped, description=ADJUSTED) if is_adjusted(model, whole) else cropped
