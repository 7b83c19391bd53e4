"""From a slab of time steps to monthly values, and what is wrong with those that were read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from lmap.core.feedback import count, warn
from lmap.core.plausible import NOISE_MM, check_yearly
from lmap.core.units import parse_units
from lmap.core.variables import PRECIPITATION, Variable, check_temperatures
from lmap.errors import LmapError
from lmap.rasters.cubes.conversion import temperature_unit
from lmap.rasters.cubes.departures import count_and_sum
from lmap.rasters.cubes.selection import Selection
from lmap.rasters.cubes.stack import Stack
from lmap.rasters.cubes.timeline import NothingToRead, Timeline
from lmap.types import Array

_WETTEST_YEAR_MM = 15000
_SUSPECT_YEAR_MM = 120
_LEAST_YEAR_OF_PET_MM = 30
_DEW_MM = -30.0  # a month's PET down to this is condensation, and counts as none
_LEAST_CODE = 999  # no temperature or deficit is written as -999 or less
_SAMPLE = 2000  # of each slab's temperatures
_THINNING = 16  # one row in so many is searched for them first
# Values are largely negative if this share of them is, and they come to this share of the rest.
_NEGATIVE_COUNT = 0.05
_NEGATIVE_SUM = 0.02


@dataclass
class Tally:
    """Running counts over the slabs of a cube.

    `known`, `positive` and `total` are of monthly values. `too_low` and `too_high` became missing.
    `deficits` are negative steps that are no code for a missing value, among `steps` with a value.
    `written` has a sample of temperatures as the files give them, by the number of their stack.
    """

    known: int = 0
    positive: int = 0
    total: float = 0.0
    too_low: int = 0
    too_high: int = 0
    steps: int = 0
    deficits: int = 0
    deficit_mm: float = 0.0
    written: dict[int, list[Array]] = field(default_factory=dict)

    @property
    def mean(self) -> float:
        return self.total / max(self.known, 1)


def _read(
    stacks: Sequence[Stack], steps: Timeline, which: slice, rows: slice, columns: slice
) -> Array:
    """The written values (step, row, column), with one read for each run of neighbouring steps."""
    stack = steps.stack[which]
    position = steps.position[which]
    breaks = np.flatnonzero((np.diff(stack) != 0) | (np.diff(position) != 1)) + 1
    parts = []
    for start, end in pairwise([0, *breaks, len(stack)]):
        run = slice(int(position[start]), int(position[end - 1]) + 1)
        parts.append(stacks[stack[start]].read(run, rows, columns))
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _count_deficits(written: Array, mm: Array, tally: Tally) -> None:
    """A code for no value is one number, the lowest. The deficits of a water balance vary."""
    tally.steps += int(np.count_nonzero(written == written))
    lowest = np.fmin.reduce(written, axis=None)
    if lowest < 0:
        is_deficit = (mm < NOISE_MM) & (written > max(lowest, -_LEAST_CODE))
        tally.deficits += int(np.count_nonzero(is_deficit))
        tally.deficit_mm -= float(mm[is_deficit].sum())


def _temperatures(written: Array) -> Array:
    """Codes for no value, and the zeros that often stand for the sea, say nothing of the unit."""
    return np.asarray(written[(written > -_LEAST_CODE) & (written < 9999) & (written != 0)])


def _sample_temperatures(written: Array, stack: Array, tally: Tally) -> None:
    for number in np.unique(stack).tolist():
        steps = np.flatnonzero(stack == number)
        values = _temperatures(written[steps, ::_THINNING])
        if len(values) < _SAMPLE:
            values = _temperatures(written[steps])
        stride = len(values) // _SAMPLE + 1
        tally.written.setdefault(number, []).append(values[::stride].astype(float))


def _within(values: Array, limits: tuple[float, float], noise: float, tally: Tally) -> Array:
    """NaN outside the limits. Values from `noise` up to the lower limit are raised to it."""
    lowest, highest = limits
    if np.fmin.reduce(values, axis=None) < lowest or np.fmax.reduce(values, axis=None) > highest:
        values = np.where((values < lowest) & (values >= noise), lowest, values)
        too_low = values < lowest
        too_high = values > highest
        tally.too_low += int(np.count_nonzero(too_low))
        tally.too_high += int(np.count_nonzero(too_high))
        return np.where(too_low | too_high, np.nan, values)
    return values


def _possible(values: Array, variable: Variable, tally: Tally, *, daily: bool) -> Array:
    limits = variable.daily_limits if daily else variable.limits
    if variable == PRECIPITATION:
        return _within(values, limits, NOISE_MM, tally)
    return _within(values, limits, _DEW_MM if variable.is_summed else limits[0], tally)


def monthly_values(
    stacks: Sequence[Stack],
    steps: Timeline,
    which: slice,
    rows: slice,
    columns: slice,
    variable: Variable,
    tally: Tally,
) -> Array:
    """(month, row, column) for the whole months that the steps `which` make up.

    A month is missing where any of its steps is.
    """
    values = written = _read(stacks, steps, which, rows, columns)
    factor = steps.factor[which, None, None]
    offset = steps.offset[which, None, None]
    weight = steps.weight[which, None, None]
    if values.dtype.kind != "f" or (factor != 1).any():
        values = values * factor
    if offset.any():
        values = values + offset
    if variable.is_summed:
        _count_deficits(written, values, tally)
    else:
        _sample_temperatures(written, steps.stack[which], tally)

    if steps.step.per_month != 1:
        values = _possible(values, variable, tally, daily=steps.step.per_day > 0)
        if (weight != 1).any():
            values = values * weight
        months = np.split(values, np.flatnonzero(np.diff(steps.month[which])) + 1)
        values = np.stack([month.sum(axis=0, dtype=float) for month in months])
    values = _possible(values, variable, tally, daily=False)

    known, total = count_and_sum(values)
    tally.known += known
    tally.positive += int(np.count_nonzero(values > 0))
    tally.total += total
    return values


def _refuse_negative(tally: Tally, variable: Variable, name: str) -> None:
    share = tally.deficits / max(tally.steps, 1)
    if variable == PRECIPITATION:
        if share > _NEGATIVE_COUNT and tally.deficit_mm > _NEGATIVE_SUM * tally.total:
            raise LmapError(
                f"{name} is negative in {share:.0%} of its values, so it is not precipitation. If "
                "it is rain minus evapotranspiration, give the rain to lmap spei, with "
                "--temperature or --pet. If it holds anomalies, give the totals."
            )
    elif share > 0.5 and tally.deficit_mm > tally.total:
        raise LmapError(
            f"{name} is negative in {share:.0%} of its values. ERA5 and other models count "
            "evaporation as negative. Change its sign, or give temperatures in its place."
        )


def refuse_impossible(
    tally: Tally, stacks: Sequence[Stack], selection: Selection, variable: Variable, name: str
) -> None:
    """Refuse a cube of which so much is impossible that its unit or its variable is wrong."""
    option = selection.units_name
    if variable.is_summed:
        _refuse_negative(tally, variable, name)
        if tally.too_high > tally.positive:
            units = selection.units or stacks[0].units.text
            excess = "is wetter" if variable == PRECIPITATION else f"has more {variable.title}"
            raise LmapError(
                f"Read as {units!r}, {name} {excess} than anywhere on Earth. Give its true "
                f"{option}, or declare the number that it uses for no value."
            )
    for number, samples in tally.written.items():
        unit = temperature_unit(stacks[number], selection, variable)
        check_temperatures(np.concatenate(samples), unit, variable, stacks[number].name, option)
    if not tally.known:
        raise NothingToRead(f"{name} has no value in this area and period.")


def warn_of_dropped(tally: Tally, variable: Variable, name: str) -> None:
    lowest, highest = variable.limits
    below = "negative" if variable.is_summed else f"colder than a month of {lowest:g} °C"
    above = f"over {highest:g} mm a month" if variable.is_summed else "hotter than anywhere"
    if variable == PRECIPITATION:
        above = "over the world record"
    for number, reason in ((tally.too_low, below), (tally.too_high, above)):
        if number:
            warn(f"In {name}, {count(number, 'value')} became missing for being {reason}.")


def check_level(
    annual: float, stack: Stack, selection: Selection, variable: Variable, name: str
) -> None:
    """Doubt or refuse the unit of a cube of water that averages `annual` mm a year."""
    units = selection.units or stack.units.text
    example = f"such as {selection.units_name} mm/day"
    remedy = f"If its values are in other units, give them, {example}."
    is_given = bool(selection.units)
    if variable != PRECIPITATION:
        if annual < _LEAST_YEAR_OF_PET_MM or (annual < _SUSPECT_YEAR_MM and not is_given):
            warn(
                f"Read as {units!r}, {name} averages {annual:.3g} mm a year, which only frozen "
                f"places have. {remedy}"
            )
        return
    if check_yearly(annual, name, repr(units), remedy, given=is_given, most=_WETTEST_YEAR_MM):
        return
    # A wet place's daily rates, labelled as totals, pass for a dry place's totals.
    parsed = parse_units(units)
    is_total = parsed is None or parsed.per is None
    if annual < _SUSPECT_YEAR_MM and (is_total or stack.units.product) and not is_given:
        warn(
            f"Read as {units!r}, {name} averages only {annual:.3g} mm a year. Unless this is a "
            f"desert, its values are in other units, {example}."
        )
