"""A surface that is read from a raster."""

from typing import Any, Literal

from pydantic import Field

from lmap.lmoments.special import Array
from lmap.surfaces.base import Points, Surface


class RasterSurface(Surface):
    """`file` is the raster's copy beside model.json; `raster` is the opened Raster."""

    kind: Literal["raster"] = "raster"
    file: str = Field(pattern=r"^model/\w+\.tif$")
    raster: Any = Field(default=None, exclude=True)

    def attach(self, raster: Any) -> None:
        """Complete a surface that was just loaded."""
        object.__setattr__(self, "raster", raster)

    def predict(self, points: Points) -> Array:
        return points.read(self.raster)
