"""Gridded records that are set against a finished atlas."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from lmap.core.feedback import note, some
from lmap.errors import LmapError
from lmap.mapping.finished_atlas import FinishedAtlas
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.read import read_cube
from lmap.rasters.cubes.selection import Selection
from lmap.settings.base import flag, refuse
from lmap.settings.cubes import STATION_READING
from lmap.settings.screening import ScreeningOptions

_SCREENING = [name for name in ScreeningOptions.model_fields if name != "min_years"]


def refuse_station_options(settings: Any, *others: str) -> None:
    refuse(settings, [*STATION_READING, *_SCREENING, *others], "is for station records")


def prepare_cube(source: Any, settings: Any, atlas: FinishedAtlas, *for_gauges: str) -> Cube:
    """Within --bbox or else the atlas. `for_gauges` are further options that it refuses.

    An atlas from a cube lends its unit, variable and CRS, unless the cube cannot be read so.
    """
    refuse_station_options(settings, *for_gauges)
    box = settings.bbox or atlas.first.domain.grid.lon_lat_bounds()
    selection = Selection(
        box,
        settings.crs,
        settings.units,
        settings.variable,
        period=settings.period,
        box_name="--bbox" if settings.is_given("bbox") else "The atlas",
    )
    form = {}
    if atlas.first.gauges is None and "units" in atlas.record.record_options:
        form = {name: atlas.record.record_options[name] for name in ("units", "variable")}
        form["crs"] = atlas.record.settings.get("crs")
    form = {n: value for n, value in form.items() if value and getattr(settings, n) is None}
    if form:
        with suppress(LmapError):
            cube = read_cube(source, replace(selection, **form))
            note(f"Read {cube.name} with the atlas's {some(map(flag, form))}.")
            return cube
    return read_cube(source, selection)
