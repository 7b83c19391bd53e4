"""A scenario from climate models: each one's future against its own baseline, as ratios."""

import os
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from rasterio.transform import Affine
from scipy import ndimage

from lmap.core.feedback import collect_warnings, count, note, progress, some, warn
from lmap.core.windows import Window, window_totals
from lmap.errors import LmapError
from lmap.rasters.cubes.cube import Cube
from lmap.rasters.cubes.detect import members
from lmap.rasters.cubes.read import read_cube
from lmap.rasters.cubes.selection import Selection
from lmap.rasters.grid import Box, Grid
from lmap.rasters.raster import ArrayCells, Raster
from lmap.rasters.reader.files import GridFile
from lmap.rasters.reader.stores import open_dataset
from lmap.rasters.scenario import Change, Scenario
from lmap.regionalisation.cell_pooling import rainy_ratios
from lmap.settings.commands import MapSettings
from lmap.types import Array

_MARGIN = 2  # one cell to interpolate from, and one more to pool its L-CV over
_ENOUGH_YEARS = 0.8
_SHORT_PERIOD = 20
_LEAST_MM = 1.0  # below this mean, a ratio is one of rounding errors
_FINER, _MOST_CELLS = 16, 1 << 20
# The global attributes of CMIP6, CMIP5, CORDEX and NEX-GDDP.
_MODEL = ("source_id", "model_id", "cmip6_source_id")
_DRIVER = ("driving_source_id", "driving_model_id")
_RUN = ("variant_label", "driving_variant_label", "driving_model_ensemble_member")
_EXPERIMENT = ("driving_experiment_id", "experiment_id", "scenario")
_CMIP_NAME = re.compile(
    r"pr_[A-Za-z]+_(?P<model>[^_]+)_(?P<experiment>[^_]+)_(?P<run>r\d+i\d+p\d+(?:f\d+)?)[_.]"
)


@dataclass(frozen=True)
class _Origin:
    model: str
    run: str
    experiment: str


def _origin(member: Any, otherwise: str) -> _Origin:
    """By the file's attributes, or else by a name such as CMIP gives."""
    attributes, named = getattr(member, "attrs", {}), {}
    if isinstance(member, GridFile):
        named = found.groupdict() if (found := _CMIP_NAME.search(member.name)) else {}
        if member.is_netcdf or member.is_zarr:
            with open_dataset(member) as dataset:
                attributes = dict(dataset.attrs)

    def first(names: tuple[str, ...]) -> str:
        return next((str(attributes[name]).strip() for name in names if name in attributes), "")

    model = "/".join(filter(None, (first(_DRIVER), first(_MODEL))))
    return _Origin(
        model or named.get("model") or otherwise,
        first(_RUN) or named.get("run", ""),
        first(_EXPERIMENT) or named.get("experiment", ""),
    )


def _runs(settings: MapSettings) -> tuple[dict[str, dict[str, list[Any]]], str]:
    """The files by model and run, and the experiment that they are of."""
    models: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    experiments, unnamed = set(), []
    for place, item in enumerate(settings.projections, 1):
        is_path = isinstance(item, str | os.PathLike)
        name = os.path.basename(os.path.normpath(item)) if is_path else f"model {place}"  # noqa: PTH119
        unnamed.append(name if name not in unnamed else f"{name} #{place}")
        for member in members(item):
            if isinstance(member, GridFile) and not os.path.exists(member.path):  # noqa: PTH110
                raise LmapError(f"{member}: there is no such file. Check --projection.")
            origin = _origin(member, unnamed[-1])
            models[origin.model][origin.run].append(member)
            experiments.add(origin.experiment.lower())
    futures = sorted(name for name in experiments if name and "hist" not in name)
    if futures[1:]:
        raise LmapError(
            f"--projection holds several experiments ({some(futures)}), whose median would mean "
            "nothing. Give the historical files with those of one."
        )
    return models, "".join(futures)


def _read(files: list[Any], selection: Selection, name: str, option: str) -> Cube:
    try:
        with collect_warnings(hold=True) as doubts:
            cube = read_cube(files, selection, _MARGIN)
    except LmapError as error:
        text = str(error).replace("--units", "--projection-units").replace("--bbox", "The map")
        hint = " Give each model's historical and future files." * text.startswith("--period")
        raise LmapError(f"{name}: {text.replace('--period', option)}{hint}") from None
    for doubt in doubts:
        warn(f"{name}: {doubt.replace('--units', '--projection-units')}")
    return cube


def _climate(
    files: list[Any], selection: Selection, window: Window, name: str, option: str
) -> tuple[Grid, Array]:
    """The mean and the pooled L-CV (2, row, column) of the period's totals, with the margin."""
    assert selection.period is not None
    first, last = selection.period
    beyond = (window.start_month + window.duration - 2) // 12
    cube = _read(files, replace(selection, period=(first, last + beyond)), name, option)
    wanted, most = last - first + 1, 0
    found = np.full((2, *cube.values.shape[1:]), np.nan)
    for row in range(found.shape[1]):
        totals = window_totals(cube.values[:, row].T, window)
        totals = totals[:, : last + 1 - cube.months[0] // 12]
        years = np.isfinite(totals).sum(axis=1)
        most, enough = max(most, int(years.max())), years >= _ENOUGH_YEARS * wanted
        found[0, row] = np.nansum(totals, axis=1) / np.where(enough, years, np.nan)
        if enough.any():
            ratios, behind = rainy_ratios(totals)
            found[1, row] = np.where(enough & (behind > 0), ratios[0], np.nan)
    if most < _ENOUGH_YEARS * wanted:
        raise LmapError(
            f"{name} has only {count(most, 'complete total')} of the {wanted} in {option} {first} "
            f"{last}. Give its other files too, or choose years that it covers."
        )
    found[1] = _ignoring_gaps(found[1], lambda values: ndimage.uniform_filter(values, 3))
    return cube.grid, found


def _ignoring_gaps(values: Array, average: Any) -> Array:
    weight = average(np.isfinite(values).astype(float))
    return np.asarray(average(np.nan_to_num(values)) / np.where(weight > 1e-6, weight, np.nan))


def _percents(ratios: Array, grid: Grid, name: str) -> Raster:
    """Interpolated between the cells' centres, so that the maps do not show the model's cells."""
    finer = int(np.clip(np.sqrt(_MOST_CELLS / (grid.width * grid.height)), 1, _FINER))
    at = (np.indices((grid.height * finer, grid.width * finer)) + 0.5) / finer - 0.5 + _MARGIN
    fine = _ignoring_gaps(ratios, lambda values: ndimage.map_coordinates(values, at, order=1))
    t = grid.transform
    transform = Affine(t.a / finer, t.b / finer, t.c, t.d / finer, t.e / finer, t.f)
    cells = ArrayCells((100 * fine[None] - 100).astype("f4"))
    return Raster(name, Grid(grid.crs, transform, grid.width * finer, grid.height * finer), cells)


def _change(
    name: str, runs: list[list[Any]], window: Window, box: Box, settings: MapSettings
) -> Change:
    """A model's runs are averaged, so that each model has one vote."""
    selection = Selection(box, settings.crs, settings.projection_units, settings.variable)
    grids, climates = [], []
    for option, period in (("--baseline", settings.baseline), ("--future", settings.future)):
        found = [
            _climate(files, replace(selection, period=period), window, name, option)
            for files in runs
        ]
        grids += [grid for grid, _ in found]
        if any(grid != grids[0] for grid in grids):
            raise LmapError(f"The runs of {name} are on different grids. Give those of one.")
        climates.append(np.mean([values for _, values in found], axis=0))
    before, after = climates
    usable = (before[0] >= _LEAST_MM) & (after[0] > 0)
    mean, l_cv = (_percents(r, grids[0], name) for r in after / np.where(usable, before, np.nan))
    return Change(name, mean, l_cv if settings.change_l_cv else None)


def projected_scenario(settings: MapSettings, window: Window, grid: Grid) -> Scenario:
    """The changes of the window's own totals, over the grid that is to be mapped."""
    assert settings.baseline and settings.future
    if min(b - a + 1 for a, b in (settings.baseline, settings.future)) < _SHORT_PERIOD:
        warn(
            f"Over fewer than {_SHORT_PERIOD} years, much of a model's change is chance. Give "
            "--baseline and --future 30 years each if you can."
        )
    models, experiment = _runs(settings)
    changes, box = [], grid.lon_lat_bounds()
    with progress("Reading climate models", len(models)) as advance:
        for name in sorted(models):
            changes.append(_change(name, list(models[name].values()), window, box, settings))
            advance()
    note(f"Read {count(len(models), 'climate model')}: {some(sorted(models), 12)}.")
    name = settings.scenario or experiment
    return Scenario(tuple(changes), name, settings.baseline, settings.future)
