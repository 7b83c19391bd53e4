"""From the values of time steps, in a file's unit, to millimetres or degrees Celsius."""

import re
from dataclasses import dataclass

import numpy as np

from lmap.core.units import DAY, MONTH, Units, parse_units
from lmap.core.variables import TemperatureUnit, Variable, parse_temperature_unit
from lmap.errors import LmapError
from lmap.rasters.cubes.selection import Selection
from lmap.rasters.cubes.stack import Stack
from lmap.rasters.cubes.steps import DEKADAL, MONTHLY, PENTADAL, Step
from lmap.rasters.reader.variables import refuse_bare_metres
from lmap.types import Array

_PER_OWN_STEP = {DEKADAL: r"de[ck]ade?", PENTADAL: r"pentad"}


@dataclass(frozen=True, eq=False)
class Conversion:
    """A step's value in lmap's unit is `factor` x its written value + `offset`; both (steps,)."""

    factor: Array
    offset: Array


def _examples(variable: Variable, option: str) -> str:
    if variable.is_summed:
        return f"such as {option} mm (in each time step), mm/day or 'kg m-2 s-1'"
    return f"such as {option} C, F, K or 0.1C"


def _unknown_units(stack: Stack, selection: Selection, variable: Variable) -> LmapError:
    option = selection.units_name
    examples = _examples(variable, option)
    kind = f"depth or rate of {variable.title}" if variable.is_summed else "unit of temperature"
    if selection.units:
        return LmapError(f"{option} cannot be {selection.units}: give a {kind}, {examples}.")
    if not stack.units.text:
        return LmapError(f"{stack.name} does not state its units. Give them, {examples}.")
    return LmapError(
        f"{stack.name} is in {stack.units.text!r}, which is no {kind} that lmap knows. Choose "
        f"another --variable, or give the units, {examples}."
    )


def temperature_unit(stack: Stack, selection: Selection, variable: Variable) -> TemperatureUnit:
    unit = parse_temperature_unit(selection.units or stack.units.text)
    if unit is None:
        raise _unknown_units(stack, selection, variable)
    return unit


def _water_units(stack: Stack, selection: Selection, variable: Variable, step: Step) -> Units:
    text = selection.units or stack.units.text
    if step in _PER_OWN_STEP:  # mm/pentad is each step's total, whatever its length
        own_step = _PER_OWN_STEP[step]
        text = re.sub(rf"(?i)( ?/ ?| per ){own_step}$| {own_step}-1$", "", text)
    units = parse_units(text)
    if units is None:
        raise _unknown_units(stack, selection, variable)
    option = selection.units_name
    if step.per_day > 1 and units.per is None:
        raise LmapError(
            f"{stack.name} is {step.adjective} and in {text!r}, which does not say how long each "
            f"amount took to fall. Give it as a rate, such as {option} mm/hour, or m/hour for ERA5."
        )
    if not selection.units:
        refuse_bare_metres(units, text, stack.name, is_daily=step != MONTHLY, option=option)
    return units


def conversion_of(
    stack: Stack,
    selection: Selection,
    variable: Variable,
    step: Step,
    days: Array,
    month_lengths: Array,
) -> Conversion:
    """For steps of `days` each, in months of `month_lengths` days. A rate becomes a total."""
    ones = np.ones(len(days))
    if not variable.is_summed:
        unit = temperature_unit(stack, selection, variable)
        return Conversion(unit.scale * ones, unit.offset * ones)
    units = _water_units(stack, selection, variable, step)
    if units.per is None:
        periods = ones
    elif units.per == MONTH:
        periods = days * (1 / month_lengths)
    else:
        periods = days * (DAY / float(units.per))
    return Conversion(units.millimetres * periods, 0 * ones)
