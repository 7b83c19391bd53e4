"""Rendered layers as an xarray Dataset, with CRS and units attached."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lmap.grids.blocks import Rendered

if TYPE_CHECKING:
    import xarray as xr


def to_dataset(rendered: Rendered, folder: Path | None) -> "xr.Dataset":
    """Layers in `folder` load lazily. No value is NaN, or 255 in a layer of classes."""
    import rioxarray
    import xarray as xr

    grid = rendered.grid
    x, _ = grid.coordinates(0.5, np.arange(grid.width) + 0.5)
    _, y = grid.coordinates(np.arange(grid.height) + 0.5, 0.5)
    variables = {}
    for layer in rendered.layers:
        values: Any
        if rendered.arrays is not None:
            values = rendered.arrays[layer.name]
            if not layer.classes:
                values[values == layer.nodata] = np.nan
        else:
            assert folder is not None
            opened: Any = rioxarray.open_rasterio(
                folder / f"{layer.name}.tif", masked=not layer.classes, chunks=True, lock=False
            )
            values = opened.data[0]
        attrs = {"long_name": layer.description, "units": layer.unit or "1"}
        variable = xr.DataArray(values, {"y": y, "x": x}, ("y", "x"), attrs=attrs)
        variables[layer.name] = variable.rio.write_nodata(layer.nodata, encoded=not layer.classes)
    dataset = xr.Dataset(variables, {"y": y, "x": x}).rio.write_crs(grid.crs)
    return dataset.rio.write_transform(grid.transform).rio.write_coordinate_system()
