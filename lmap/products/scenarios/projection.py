"""Delta change from climate models: each one's future over its own baseline.

A model's bias is taken to be the same factor in both periods, so it cancels in the ratio.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np
from rasterio.crs import CRS
from rasterio.transform import Affine, from_bounds
from scipy import ndimage

from lmap.core.feedback import collect_warnings, count, note, progress, some, warn
from lmap.core.geodesy import LON_LAT, eastward
from lmap.core.windows import Window, window_totals
from lmap.errors import LmapError
from lmap.products.scenarios.ensemble import Simulation, read_ensemble
from lmap.rasters.cubes.read import read_cube
from lmap.rasters.cubes.selection import Selection
from lmap.rasters.cubes.timeline import NothingToRead
from lmap.rasters.grid import Box, Grid
from lmap.rasters.raster import ArrayCells, Raster
from lmap.rasters.reader.coordinates import has_rotated_pole
from lmap.rasters.scenario import Change, Scenario
from lmap.regionalisation.cell_pooling import rainy_ratios
from lmap.settings.commands import MapSettings
from lmap.types import Array

_MARGIN = 2  # one cell to interpolate from, and one more to pool its L-CV over
_ENOUGH_YEARS = 0.8
_SHORT_PERIOD = 20
_LEAST_MM = 1.0  # below this mean, a ratio is one of rounding errors
_FINER = 16
_MOST_CELLS = 1 << 20


class _Unpaired(LmapError):
    """A model that lacks the baseline or the future."""


@dataclass(frozen=True, eq=False)
class _Climate:
    """The mean and the pooled L-CV of a period's totals: (row, column), with the margin."""

    grid: Grid
    mean: Array
    l_cv: Array
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class _Period:
    """The baseline or the future, and how a window's totals are read for it."""

    selection: Selection
    first: int
    last: int
    window: Window

    @property
    def years(self) -> int:
        return self.last - self.first + 1

    def __str__(self) -> str:
        return f"{self.selection.period_name} {self.first} {self.last}"


@dataclass(frozen=True)
class _Shortfall:
    """A member has only so many complete `totals` in a period."""

    totals: int


def _ignoring_gaps(values: Array, average: Callable[[Array], Array]) -> Array:
    """A weighted average over the known values alone: average(values) / average(known)."""
    weight = average(np.isfinite(values).astype(float))
    return np.asarray(average(np.nan_to_num(values)) / np.where(weight > 1e-6, weight, np.nan))


def _climate(simulations: Sequence[Simulation], period: _Period) -> _Climate | _Shortfall:
    """A cell has a climate if it has 80% of the period's totals."""
    window = period.window
    years_beyond = (window.start_month + window.duration - 2) // 12
    selection = replace(period.selection, period=(period.first, period.last + years_beyond))
    try:
        with collect_warnings(hold=True) as warnings:
            cube = read_cube([each.source for each in simulations], selection, _MARGIN)
    except NothingToRead:
        return _Shortfall(0)

    mean = np.full(cube.values.shape[1:], np.nan)
    l_cv = np.full_like(mean, np.nan)
    most_years = 0
    for row in range(len(mean)):
        totals = window_totals(cube.values.series(row).T, window)
        totals = totals[:, : period.last + 1 - cube.span.start // 12]
        years = np.isfinite(totals).sum(axis=1)
        most_years = max(most_years, int(years.max()))
        has_enough = years >= _ENOUGH_YEARS * period.years
        if has_enough.any():
            mean[row] = np.nansum(totals, axis=1) / np.where(has_enough, years, np.nan)
            ratios, rainy_years = rainy_ratios(totals)
            l_cv[row] = np.where(has_enough & (rainy_years > 0), ratios[0], np.nan)
    if most_years < _ENOUGH_YEARS * period.years:
        return _Shortfall(most_years)
    pooled_l_cv = _ignoring_gaps(l_cv, lambda values: ndimage.uniform_filter(values, 3))
    return _Climate(cube.grid, mean, pooled_l_cv, warnings)


def _covering(climates: dict[str, _Climate | _Shortfall], period: _Period) -> dict[str, _Climate]:
    """Those of a model's members that cover the period. There must be one."""
    covering = {member: each for member, each in climates.items() if isinstance(each, _Climate)}
    if not covering:
        most = max(each.totals for each in climates.values() if isinstance(each, _Shortfall))
        raise _Unpaired(f"only {count(most, 'complete total')} of the {period.years} in {period}")
    return covering


def _paired_climates(
    model: str, members: dict[str, list[Simulation]], baseline: _Period, future: _Period
) -> tuple[list[_Climate], list[_Climate]]:
    """The baselines and the futures of the members that have both, or else of all that have one.

    Members of a model differ only in their weather, so one's baseline can stand for another's.
    """
    futures = _covering({name: _climate(files, future) for name, files in members.items()}, future)
    baselines = {name: _climate(members[name], baseline) for name in futures}
    if any(isinstance(climate, _Climate) for climate in baselines.values()):
        paired = _covering(baselines, baseline)
        if spare := [name for name in members if name not in paired]:
            note(f"{model}: {some(spare)} not used, for lack of one of the two periods.")
        return list(paired.values()), [futures[name] for name in paired]

    # A baseline may run on past the historical experiment, into the scenario's first years.
    continuation = [each for each in members[next(iter(futures))] if each.scenario]
    for name, files in members.items():
        if name not in futures:
            is_historical = not any(each.scenario for each in files)
            baselines[name] = _climate(files + continuation if is_historical else files, baseline)
    unpaired = _covering(baselines, baseline)
    note(
        f"{model}: no member has both periods, so the future of {some(futures)} is set against "
        f"the baseline of {some(unpaired)}."
    )
    return list(unpaired.values()), list(futures.values())


def _finer_grid(grid: Grid) -> Grid:
    """Up to 16 times as fine. One with a rotated pole becomes one of longitude and latitude."""
    finer = int(np.clip(np.sqrt(_MOST_CELLS / (grid.width * grid.height)), 1, _FINER))
    width = grid.width * finer
    height = grid.height * finer
    if has_rotated_pole(grid.crs):
        transform = from_bounds(*eastward(grid.lon_lat_bounds()), width, height)
        return Grid(CRS.from_user_input(LON_LAT), transform, width, height)
    t = grid.transform
    return Grid(grid.crs, Affine(t.a / finer, 0, t.c, 0, t.e / finer, t.f), width, height)


def _percent_changes(ratios: Array, grid: Grid, name: str) -> Raster:
    """100 (ratio - 1), bilinear between the centres, so that maps do not show the model's cells.

    `ratios` is (row, column) on `grid`, with the margin.
    """
    fine = _finer_grid(grid)
    x, y = fine.coordinates(*(np.indices((fine.height, fine.width)) + 0.5))
    places = np.array(grid.position(x, y, fine.crs_text)) - 0.5 + _MARGIN
    interpolated = _ignoring_gaps(
        ratios, lambda values: ndimage.map_coordinates(values, places, order=1)
    )
    percents = 100 * interpolated - 100
    return Raster(name, fine, ArrayCells(percents[None].astype("f4")))


def _is_same_grid(grid: Grid, other: Grid) -> bool:
    return bool(grid.block_of(other) and other.block_of(grid))


def _delta_change(
    model: str, baselines: list[_Climate], futures: list[_Climate], *, with_l_cv: bool
) -> Change:
    """ratio = mean over members of the future / mean over members of the baseline.

    The members are averaged, so that each model has one vote.
    """
    grid = baselines[0].grid
    climates = [*baselines, *futures]
    if not all(_is_same_grid(grid, climate.grid) for climate in climates):
        raise LmapError("its runs are on different grids. Give those of one.")
    for text in dict.fromkeys(text for climate in climates for text in climate.warnings):
        warn(f"{model}: {text}")

    mean_before = np.mean([climate.mean for climate in baselines], axis=0)
    mean_after = np.mean([climate.mean for climate in futures], axis=0)
    is_usable = (mean_before >= _LEAST_MM) & (mean_after > 0)
    mean = _percent_changes(mean_after / np.where(is_usable, mean_before, np.nan), grid, model)
    if not with_l_cv:
        return Change(model, mean)
    l_cv_before = np.mean([climate.l_cv for climate in baselines], axis=0)
    l_cv_after = np.mean([climate.l_cv for climate in futures], axis=0)
    l_cv = _percent_changes(l_cv_after / np.where(is_usable, l_cv_before, np.nan), grid, model)
    return Change(model, mean, l_cv)


def _period(
    option: str, years: tuple[int, int], settings: MapSettings, window: Window, box: Box
) -> _Period:
    selection = Selection(
        bbox=box,
        crs=settings.crs,
        units=settings.projection_units,
        variable=settings.variable,
        box_name="The map",
        period_name=option,
        units_name="--projection-units",
        allows_rotated_pole=True,
    )
    return _Period(selection, *years, window)


def projected_scenario(settings: MapSettings, window: Window, grid: Grid) -> Scenario:
    """The changes of the window's own totals, over the grid that is to be mapped."""
    assert settings.baseline and settings.future
    box = grid.lon_lat_bounds()
    baseline = _period("--baseline", settings.baseline, settings, window, box)
    future = _period("--future", settings.future, settings, window, box)
    if min(baseline.years, future.years) < _SHORT_PERIOD:
        warn(
            f"Over fewer than {_SHORT_PERIOD} years, much of a model's change is chance. Give "
            "--baseline and --future 30 years each if you can."
        )

    changes = []
    unpaired = []
    with ExitStack() as opened:
        ensemble = read_ensemble(settings.projections, opened)
        with progress("Reading climate models", len(ensemble.models)) as advance:
            for model, members in ensemble.models.items():
                try:
                    baselines, futures = _paired_climates(model, members, baseline, future)
                    changes.append(
                        _delta_change(model, baselines, futures, with_l_cv=settings.change_l_cv)
                    )
                except _Unpaired as lack:
                    unpaired.append(f"{model} has {lack}")
                except LmapError as error:
                    raise LmapError(f"{model}: {error}") from None
                advance()
    remedy = "Give each model's historical and future files, or choose years that they cover."
    if not changes:
        raise LmapError(f"{some(unpaired, 3)}. {remedy}")
    for lack_of_years in unpaired:
        warn(f"{lack_of_years}, so it is left out. {remedy}")
    names = [change.name for change in changes]
    note(f"Read {count(len(changes), 'climate model')}: {some(names, 12)}.")
    name = settings.scenario or ensemble.scenario
    return Scenario(tuple(changes), name, settings.baseline, settings.future)
