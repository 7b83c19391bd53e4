"""A scenario from `--change`, and the copy that a folder keeps for queries."""

import numbers
import os
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationError

from lmap.core.feedback import warn
from lmap.errors import LmapError
from lmap.model.storage.model_file import KEPT
from lmap.rasters.blocks import BLOCK, copy_raster
from lmap.rasters.layer import Statistics
from lmap.rasters.raster import Raster, open_raster
from lmap.rasters.scenario import Change, Scenario, Years
from lmap.settings.run import RunOptions
from lmap.surfaces.base import Stored

SCENARIO_FILE = "scenario.json"
_MOST_PERCENT = 1000
_RULE = f"a change is a percent above -100 and up to {_MOST_PERCENT}, such as -20 for a fifth less"
_LIKE_A_RATIO = 2


def _number(given: Any) -> float | None:
    if isinstance(given, str) and not os.path.exists(given):  # noqa: PTH110 (never raises)
        given = given.replace("\N{MINUS SIGN}", "-").replace(",", ".").strip().removesuffix("%")
    elif isinstance(given, bool) or not isinstance(given, numbers.Real):
        return None
    try:
        return float(given)
    except ValueError:
        return None


def _check(low: float, high: float, what: str) -> None:
    if not -100 < low <= high <= _MOST_PERCENT:
        raise LmapError(f"{what}, but {_RULE}.")
    if 0 < max(-low, high) < _LIKE_A_RATIO:
        warn(
            f"{what}, which is read in percent, so next to nothing changes. For a fifth less "
            "give -20, not -0.2 or 0.8."
        )


def _percents(given: Any, crs: Any) -> Raster:
    raster = open_raster(given, "raster of changes", crs=crs)
    blocks = map(raster.read, raster.grid.blocks(*BLOCK))
    found = sum((Statistics.of(values[np.isfinite(values)]) for values in blocks), Statistics())
    if not found.cells:
        raise LmapError(f"{raster.name} has no values. Give a raster of changes in percent.")
    what = f"{raster.name} runs from {found.minimum:.4g} to {found.maximum:.4g}"
    _check(found.minimum, found.maximum, what)
    if found.minimum > 0 and found.mean > 50:
        warn(
            f"{what}, which is read as that many percent more rain. If it holds percents of "
            "today's mean, subtract 100."
        )
    return raster


def given_scenario(given: Any, name: str | None = None, crs: Any = None) -> Scenario:
    """From a percent or a raster of them."""
    if (percent := _number(given)) is None:
        raster = _percents(given, crs)
        return Scenario((Change(Path(raster.name).name, raster),), name or "")
    _check(percent, percent, f"--change is {percent:g}")
    return Scenario((Change("", percent),), name or "")


class _SavedChange(Stored):
    """Without a `percent`, the changes are in rasters beside the model's own."""

    name: str
    percent: float | None = Field(default=None, gt=-100)


class _Saved(Stored):
    format_version: Literal[1] = 1
    name: str
    baseline: Years | None = None
    future: Years | None = None
    changes_l_cv: bool = False
    changes: list[_SavedChange] = Field(min_length=1)


def _stem(quantity: str, place: int) -> str:
    return f"change_{quantity}_{place + 1}"


def save_scenario(scenario: Scenario, folder: Path, options: RunOptions) -> None:
    changes = []
    for place, change in enumerate(scenario.changes):
        for quantity, source in (("mean", change.mean), ("l_cv", change.l_cv)):
            if isinstance(source, Raster):
                copy_raster(source, _stem(quantity, place), folder / KEPT, options)
        percent = None if isinstance(change.mean, Raster) else change.mean
        changes.append(_SavedChange(name=change.name, percent=percent))
    saved = _Saved(
        name=scenario.name,
        baseline=scenario.baseline,
        future=scenario.future,
        changes_l_cv=scenario.changes_l_cv,
        changes=changes,
    )
    text = saved.model_dump_json(indent=1, exclude_none=True)
    (folder / SCENARIO_FILE).write_text(text + "\n", encoding="utf-8")


def load_scenario(folder: Path) -> Scenario | None:
    """That of the folder's maps, if they have one."""
    if not (path := folder / SCENARIO_FILE).exists():
        return None
    try:
        saved = _Saved.model_validate_json(path.read_bytes())
    except ValidationError:
        raise LmapError(
            f"{path} is damaged, or from a later lmap. Restore it, upgrade, or run lmap map again."
        ) from None

    def raster(quantity: str, place: int) -> Raster:
        return open_raster(folder / KEPT / f"{_stem(quantity, place)}.tif", "scenario's raster")

    changes = tuple(
        Change(
            one.name,
            raster("mean", place) if one.percent is None else one.percent,
            raster("l_cv", place) if saved.changes_l_cv else None,
        )
        for place, one in enumerate(saved.changes)
    )
    return Scenario(changes, saved.name, saved.baseline, saved.future)
