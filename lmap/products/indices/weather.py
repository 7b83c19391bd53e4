"""Finding the temperatures or the PET that SPEI needs, and choosing the method that suits them."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lmap.core.feedback import note
from lmap.core.variables import PET, TEMPERATURES, TMEAN, Variable
from lmap.errors import LmapError
from lmap.products.indices.pet import GIVEN, HARGREAVES, PET_METHODS, THORNTHWAITE, PetMethod
from lmap.products.indices.series import weather_of
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.detect import is_cube
from lmap.rasters.cubes.read import read_cube
from lmap.rasters.cubes.selection import Selection
from lmap.rasters.cubes.sources import variables_in
from lmap.rasters.grid import Box
from lmap.records.read import load_variables
from lmap.records.weather_months import checked, with_weather
from lmap.settings.indices import PetOptions
from lmap.settings.records import RecordOptions

_PADDING_DEGREES = 0.01  # so that the box round one station has an area


def lacking_weather(held: Collection[Variable]) -> LmapError:
    """The error for variables that allow no method."""
    titles = [variable.title for variable in TEMPERATURES if variable in held]
    found = f"only the {titles[0]}" if titles else "none of these under a name that it knows"
    return LmapError(
        "SPEI needs the maximum and minimum temperature, the mean temperature, or the potential "
        f"evapotranspiration (PET), and lmap found {found}. Give --temperature FILE or --pet FILE, "
        "or name a table's columns with --columns tmax=HEADING,tmin=HEADING. For rain alone, use "
        "lmap spi."
    )


def weather_held(records: xr.Dataset) -> list[Variable]:
    return [
        variable
        for variable in (*TEMPERATURES, PET)
        if variable.name in records and records[variable.name].notnull().any()
    ]


def asked_method(options: PetOptions) -> PetMethod | None:
    """The method that --pet names or, with a file, implies."""
    if options.pet_file is not None:
        return GIVEN
    return PET_METHODS[options.pet] if options.pet else None


def weather_in_records(options: PetOptions) -> tuple[Variable, ...]:
    """The variables to read with the rain. There are none if they have files of their own."""
    if options.temperature is not None or options.pet_file is not None:
        return ()
    return TEMPERATURES if options.pet else (*TEMPERATURES, PET)


def choose_pet(held: Collection[Variable], asked: PetMethod | None) -> PetMethod | None:
    """The method that was `asked` for, or the first that these variables allow, if any does."""

    def is_possible(method: PetMethod) -> bool:
        return any(set(inputs) <= set(held) for inputs in method.inputs)

    if asked is None:
        method = next(filter(is_possible, PET_METHODS.values()), None)
        if method and PET in held and PET not in method.variables:
            note("The records also hold a PET. To use that one, name its file with --pet.")
        return method
    if not is_possible(asked):
        titles = " and ".join(variable.title for variable in held)
        remedy = "--pet FILE" if PET in asked.variables else "--temperature FILE"
        raise LmapError(
            f"{asked.title} needs the {asked.needs}, and lmap found "
            f"{f'only the {titles}' if titles else 'none'}. Give {remedy}, or choose another --pet."
        )
    return asked


def pet_for_gauges(
    records: xr.Dataset, options: PetOptions, fitted: PetMethod | None = None
) -> PetMethod | None:
    """How to get the stations' PET, or None if the records do not allow SPEI.

    Unless --pet or a saved fit says otherwise, it is Hargreaves's. Thornthwaite's takes its place
    where the maximum and minimum are known in under half of the months that have a temperature.
    """
    asked = asked_method(options) or fitted
    held = weather_held(records)
    if asked is None and TMEAN in held:
        weather = weather_of(records, THORNTHWAITE)
        if 2 * HARGREAVES.has_inputs(weather).sum() < THORNTHWAITE.has_inputs(weather).sum():
            asked = THORNTHWAITE
    return choose_pet(held, asked)


def weather_source(options: PetOptions) -> Any:
    """The files that --temperature or --pet names, if either does."""
    return options.temperature if options.pet_file is None else options.pet_file


def read_weather_cubes(
    source: Any, options: PetOptions, asked: PetMethod | None, where: Selection
) -> tuple[PetMethod, dict[str, Cube]]:
    """The method, and its inputs by name. `where` gives their box and period."""
    held = variables_in(source)
    if options.pet_file is not None:
        held = [PET]  # whatever its name
    elif options.temperature is not None:
        held = [variable for variable in held if variable in TEMPERATURES] or [TMEAN]
    method = choose_pet([variable for variable in held if variable in (*TEMPERATURES, PET)], asked)
    if method is None:
        raise lacking_weather(held)
    cubes = {}
    for variable in next(inputs for inputs in method.inputs if set(inputs) <= set(held)):
        if variable == PET:
            selection = replace(where, units=options.pet_units, units_name="--pet-units")
        else:
            units = options.temperature_units
            selection = replace(where, units=units, units_name="--temperature-units")
        cubes[variable.name] = read_cube(source, selection, margin=1, variable=variable)
    return method, cubes


def around(box: Box, months: range, box_name: str, crs: Any = None) -> Selection:
    """What is read of a cube of weather, for rain that lies in this box and these months."""
    years = (months[0] // 12, months[-1] // 12)
    return Selection(
        box, crs, None, None, period=years, box_name=box_name, period_name="The record of rain"
    )


def _sampled(records: xr.Dataset, cubes: Mapping[str, Cube], months: range) -> xr.Dataset:
    lon = records["lon"].values
    lat = records["lat"].values
    series = {
        name: (("station", "time"), cube.at(lon, lat, months).T) for name, cube in cubes.items()
    }
    return checked(records.assign(series))


def _from_cubes(records: xr.Dataset, options: PetOptions, asked: PetMethod | None) -> xr.Dataset:
    lon = records["lon"].values
    lat = records["lat"].values
    if not np.isfinite(lon + lat).any():
        raise LmapError(
            "A cube of temperature or PET is read at the stations, which have no coordinates. "
            "Give them with --stations FILE."
        )
    box = (
        np.nanmin(lon) - _PADDING_DEGREES,
        max(np.nanmin(lat) - _PADDING_DEGREES, -90),
        np.nanmax(lon) + _PADDING_DEGREES,
        min(np.nanmax(lat) + _PADDING_DEGREES, 90),
    )
    months = weather_of(records, None).months
    where = around(box, months, "The network of stations")
    _, cubes = read_weather_cubes(weather_source(options), options, asked, where)
    sampled = _sampled(records, cubes, months)
    if not weather_held(sampled):
        name = next(iter(cubes.values())).name
        raise LmapError(f"{name} has no value at any station. Give a cube that covers them.")
    return sampled


def add_weather(
    records: xr.Dataset, options: PetOptions, fitted: PetMethod | None = None
) -> xr.Dataset:
    """The records with what --temperature or --pet FILE holds, from tables or from cubes.

    `options` are a command's settings, which also say how tables are read.
    """
    source = weather_source(options)
    if source is None:
        return records
    records = records.drop_vars([v.name for v in (*TEMPERATURES, PET)], errors="ignore")
    if is_cube(source):
        return _from_cubes(records, options, asked_method(options) or fitted)
    assert isinstance(options, RecordOptions)
    if options.pet_file is None:
        weather = load_variables(source, options, TEMPERATURES, options.temperature_units)
    else:
        weather = load_variables(source, options, [PET], options.pet_units)
    joined = with_weather(records, weather)
    if not weather_held(joined):
        years = weather["time"].dt.year.values
        raise LmapError(
            f"The {weather_held(weather)[0].title} runs {years[0]}-{years[-1]}, and has no month "
            "of any station's rain. Give records of the same years."
        )
    return joined
