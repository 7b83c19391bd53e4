"""Saving and loading model.json."""

import json
import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from lmap.core.feedback import some
from lmap.errors import LmapError
from lmap.model.schema import FORMAT_VERSION, Model
from lmap.rasters.blocks import copy_raster
from lmap.rasters.raster import open_raster
from lmap.settings.run import RunOptions
from lmap.surfaces.base import RasterSurface

KEPT = "model"


def _lines(value: Any, indent: str = "") -> str:
    """JSON with a line for each key, and each list of numbers on one line."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value, separators=(",", ":"), allow_nan=False)
    inner = indent + " "
    entries = (f"{inner}{json.dumps(key)}: {_lines(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"


def save_model(model: Model, folder: Path, options: RunOptions) -> None:
    """Write model.json, and a copy of any raster that the model reads."""
    text = _lines(model.model_dump(exclude_none=True, by_alias=True))
    (folder / "model.json").write_text(text + "\n", encoding="utf-8")
    for surface in _raster_surfaces(model):
        copy = folder / surface.file
        copy_raster(surface.raster, copy.stem, copy.parent, options)


def _raster_surfaces(model: Model) -> list[RasterSurface]:
    surfaces = [*model.surfaces.values(), model.share.raster]
    return [surface for surface in surfaces if isinstance(surface, RasterSurface)]


def _read(path: Path) -> dict[str, Any]:
    if not path.is_file():
        if windows := sorted(path.parent.glob("*m_from_*/model.json")):
            raise LmapError(
                f"{path.parent} has a model for each window. Give one: {some(windows, 3)}."
            )
        raise LmapError(f"{path}: there is no such file. lmap atlas writes one into its folder.")
    try:
        data = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise LmapError(
            f"{path} is damaged or is not JSON ({error}). Restore it, or run lmap atlas again."
        ) from None
    if not isinstance(data, dict) or data.get("format") != "lmap-model":
        raise LmapError(f"{path} is not an lmap model. Give the model.json of an atlas.")
    version = data.get("format_version")
    if not isinstance(version, int) or version < 1:
        raise LmapError(f"{path} is damaged: its format_version is {version!r}.")
    if version > FORMAT_VERSION:
        raise LmapError(
            f"{path} has format version {version}, from a newer lmap; this one reads up to "
            f"version {FORMAT_VERSION}. Upgrade lmap."
        )
    if version < 3 and str(data.get("reason")).startswith("Ratios of gridded records"):
        data["cell_averages"] = True
    # Each version only added fields, whose defaults give what the earlier ones gave.
    return data | {"format_version": FORMAT_VERSION}


def load_model(source: Any) -> Model:
    """A model from model.json or its folder. A model in memory passes through."""
    if isinstance(source, Model):
        return source
    if not isinstance(source, str | os.PathLike):
        raise LmapError(f"The model must be a model.json, not {type(source).__name__}.")
    path = Path(source) / "model.json" if Path(source).is_dir() else Path(source)
    try:
        model = Model.model_validate(_read(path))
    except ValidationError as error:
        problem = error.errors()[0]
        where = ".".join(map(str, problem["loc"])) or "the model"
        raise LmapError(
            f"{path} is damaged at {where}: {problem['msg'].removeprefix('Value error, ')}. "
            "Restore it, or run lmap atlas again."
        ) from None
    for surface in _raster_surfaces(model):
        surface.attach(open_raster(path.parent / surface.file, "model's raster"))
    return model
