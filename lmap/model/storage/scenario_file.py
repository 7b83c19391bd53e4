"""scenario.json: the changed climate that a folder's maps are of."""

from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationError

from lmap.errors import LmapError
from lmap.model.storage.model_file import KEPT
from lmap.rasters.blocks import copy_raster
from lmap.rasters.raster import Raster, open_raster
from lmap.rasters.scenario import Change, Scenario, Years
from lmap.settings.run import RunOptions
from lmap.surfaces.base import Stored

SCENARIO_FILE = "scenario.json"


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
