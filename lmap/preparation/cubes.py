"""Gridded records that are set against a finished atlas."""

from typing import Any

from lmap.mapping.finished_atlas import AtlasWindow
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.normals import Selection
from lmap.rasters.cubes.read import read_cube
from lmap.settings.base import refuse
from lmap.settings.basins import BasinsSettings
from lmap.settings.cubes import STATION_READING
from lmap.settings.observed import ObservedSettings
from lmap.settings.screening import ScreeningOptions


def cube_over(
    source: Any, atlas: AtlasWindow, settings: BasinsSettings | ObservedSettings, *for_gauges: str
) -> Cube:
    """Within --bbox or else the atlas. `for_gauges` are further options that it refuses."""
    screening = [name for name in ScreeningOptions.model_fields if name != "min_years"]
    refuse(settings, [*STATION_READING, *screening, *for_gauges], "is for station records")
    chosen = {name: getattr(settings, name) for name in ("crs", "period", "units", "variable")}
    box = settings.bbox or atlas.domain.grid.lon_lat_bounds()
    return read_cube(source, Selection(box, **chosen))
