"""A finished atlas, opened again to be asked questions."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.feedback import some
from lmap.core.windows import Window
from lmap.errors import LmapError
from lmap.model.evaluation.mean_matching import ADJUSTED, is_adjusted
from lmap.model.schema import Model
from lmap.model.storage.model_file import KEPT, load_model
from lmap.output.folder import restore
from lmap.output.manifest import RUN_FILE, Earlier, checksum
from lmap.rasters.domain import Domain, open_mean
from lmap.rasters.raster import Raster, open_raster
from lmap.results import Result
from lmap.settings.commands import MappingOptions
from lmap.settings.grids import GridOptions
from lmap.settings.query import DROUGHT_OPTIONS, OpeningOptions
from lmap.types import Array

_WINDOW_NAME = re.compile(r"(\d\d)m_from_(\d\d)")
_DROUGHT_NAME = re.compile(r"(?:return_period|deficit|precipitation|degree)_\w+")


@dataclass(frozen=True, eq=False)
class _Means(Raster):
    """A mapped annual mean, which knows the mapped mean of one window."""

    of_window: Raster | None = None

    def over(self, window: Window) -> Raster:
        assert self.of_window is not None
        return self.of_window


@dataclass(frozen=True, eq=False)
class _Cropped(Raster):
    """`whole` on the cells where a mapped layer, whose fields the others are, has a value."""

    whole: Raster | None = None

    def over(self, window: Window) -> Raster:
        assert self.whole is not None
        return replace(self, whole=self.whole.over(window))

    def read(self, block: Block) -> Array:
        assert self.whole is not None
        mapped = np.isfinite(super().read(block))
        return np.where(mapped, self.whole.read_on(self.grid.part(block)), np.nan)


@dataclass(frozen=True, eq=False)
class AtlasWindow:
    """One window of an atlas, with the options of the question that is put to it.

    `source` is its folder or result, and `built_with` the settings of the run that made it.
    """

    model: Model
    domain: Domain
    flags: Raster | None
    options: MappingOptions
    source: Path | Result
    built_with: Mapping[str, Any]


@dataclass(frozen=True)
class _Record:
    """What run.json says. A window's folder that was copied out of its atlas has none."""

    folder: Path = Path()
    settings: Mapping[str, Any] = field(default_factory=dict)
    checksums: Mapping[Path, str] = field(default_factory=dict)

    @classmethod
    def find(cls, folder: Path) -> "_Record":
        folder = folder.resolve()
        if _WINDOW_NAME.fullmatch(folder.name) and not (folder / RUN_FILE).exists():
            folder = folder.parent
        path = folder / RUN_FILE
        if not path.exists():
            return cls()
        try:
            data = json.loads(path.read_bytes())
            checksums = {Path(one["path"]): one["sha256"] for one in data["inputs"]}
            settings = dict(data["settings"])
            MappingOptions.parse({name: settings.get(name) for name in DROUGHT_OPTIONS})
        except (ValueError, KeyError, TypeError):
            raise LmapError(f"{path} is damaged. Restore it, or build the atlas again.") from None
        return cls(folder, settings, checksums)

    @classmethod
    def of(cls, result: Result) -> "_Record":
        """What run.json would say of a result in memory."""
        source = next(iter(result.windows.values()), result)._source
        return cls(settings=source[0].run.settings.plain() if source else {})

    def mean_file(self, given: Any) -> Any:
        """The raster that the maps were made from, which must be unchanged."""
        path = Path(str(self.settings.get("mean")))
        known = self.checksums.get(path)
        if given is not None:
            is_file = isinstance(given, str | os.PathLike) and Path(given).is_file()
            if known and is_file and checksum(Path(given)) != known:
                raise LmapError(f"--mean {given} is not the {path.name} that was mapped.")
            return given
        for place in (path, *(base / path for base in self.folder.parents)):
            if known and place.is_file() and checksum(place) == known:
                return place
        gone = f", and {path} has moved or changed since" if known else ""
        raise LmapError(
            f"The maps were made without the mean layer{gone}. Give the raster that they were "
            "made from with --mean RASTER, or map again with mean among --layers."
        )


def _named(layers: Mapping[str, Any]) -> dict[str, Any]:
    """The fractions and return periods in the layers' names."""
    patterns = {"fractions": r"return_period_([\dp]+)pct", "return_periods": r"\w+_T([\dp]+)$"}
    found = {}
    for option, pattern in patterns.items():
        matches = filter(None, (re.match(pattern, name) for name in layers))
        values = {float(match[1].replace("p", ".")) for match in matches}
        found[option] = sorted(values, reverse=option == "fractions") or None
    return found


def _mean(
    model: Model, layers: Mapping[str, Any], record: _Record, settings: OpeningOptions
) -> Raster:
    annual = "mean" if model.duration == 12 else "annual_mean"
    if {"mean", annual} <= set(layers):
        if settings.mean is not None:
            raise LmapError("This atlas holds its own mean. Leave --mean out, or use lmap map.")
        year, window = (open_raster(layers[name], "mean layer") for name in (annual, "mean"))
        # The layers hold any adjustment already.
        return _Means(
            year.name,
            year.grid,
            year.cells,
            is_monthly=True,
            description=ADJUSTED,
            of_window=window,
        )
    # Flags have a value wherever anything has; a family's parameters only in its regions.
    name = max(layers, key=lambda name: (name == "flags", bool(_DROUGHT_NAME.match(name))))
    mask = open_raster(layers[name], f"{name} layer")
    as_mapped = {name: record.settings.get(name) for name in ("mean_units", "variable")}
    source = {"mean": record.mean_file(settings.mean), "crs": mask.grid.crs}
    whole = open_mean(GridOptions.parse(as_mapped | source))
    cropped = _Cropped(whole.name, mask.grid, mask.cells, is_monthly=whole.is_monthly, whole=whole)
    return replace(cropped, description=ADJUSTED) if is_adjusted(model, whole) else cropped


def _finished(source: Path | Result, record: _Record, settings: OpeningOptions) -> AtlasWindow:
    layers: dict[str, Any]
    if isinstance(source, Result):
        model, layers = load_model(source.model), {str(k): v for k, v in source.maps.items()}
        if settings.mean is None:
            layers = source._kept_layers() | layers
    else:
        model = load_model(source)
        layers = {path.stem: path for path in sorted((source / "maps").glob("*.tif"))}
        if not layers:
            raise LmapError(f"{source / 'maps'} holds no rasters. Restore them, or use lmap map.")
        kept = (source / KEPT / f"{name}.tif" for name in ("mean", "annual_mean", "flags"))
        layers = {path.stem: path for path in kept if path.exists()} | layers
    mean = _mean(model, layers, record, settings)
    flags = open_raster(layers["flags"], "flags layer") if "flags" in layers else None
    chosen = _named(layers)
    for options in (record.settings, dict(settings)):
        chosen |= {name: options[name] for name in DROUGHT_OPTIONS if options.get(name) is not None}
    domain = Domain(mean.grid, mean)
    return AtlasWindow(model, domain, flags, MappingOptions.parse(chosen), source, record.settings)


def _windows(source: Path | Result) -> dict[Window, Path | Result]:
    named: Mapping[str, Path | Result]
    if isinstance(source, Result):
        if source.model:
            return {source.model.window: source}
        named = {name: result for name, result in source.windows.items() if result.model}
    elif (source / "model.json").exists():
        return {load_model(source).window: source}
    else:
        named = {path.parent.name: path.parent for path in source.glob("*/model.json")}
    matches = {name: _WINDOW_NAME.fullmatch(name) for name in sorted(named)}
    return {Window(int(m[1]), int(m[2])): named[name] for name, m in matches.items() if m}


def _chosen(windows: list[Window], settings: OpeningOptions) -> list[Window]:
    asked = settings.asked_windows()
    fields = {"durations": "duration", "start_months": "start_month"}
    chosen = [w for w in windows if all(getattr(w, fields[o]) in asked[o] for o in asked)]
    for option, values in asked.items():
        if not set(values) <= {getattr(window, fields[option]) for window in chosen}:
            raise LmapError(
                "The atlas lacks a duration or start month that was asked for. It has "
                f"{some((window.name for window in windows), 12)}."
            )
    return chosen


def _location(atlas: Any) -> Path | Result:
    if isinstance(atlas, Result):
        return atlas._written.path(atlas._window) if atlas._written else atlas
    if not isinstance(atlas, str | os.PathLike):
        raise LmapError(f"The atlas must be a folder or a result, not {type(atlas).__name__}.")
    restore(path := Path(atlas))
    if path.is_file() and path.name == "model.json":
        return path.parent
    if not path.is_dir():
        raise LmapError(f"{path}: there is no such folder. Give the --out of lmap atlas or map.")
    return path


def open_atlas(atlas: Any, settings: OpeningOptions) -> tuple[int, Iterator[AtlasWindow]]:
    """How many windows were asked for, and each in turn, so that few files are open at once."""
    source = _location(atlas)
    windows = _windows(source)
    if not windows:
        earlier = Earlier.find(source) if isinstance(source, Path) else None
        name = source if isinstance(source, Path) else "This result"
        holds = f"the output of lmap {earlier.command}, with " if earlier else ""
        raise LmapError(f"{name} holds {holds}no model.json. Give the output of lmap atlas or map.")
    record = _Record.find(source) if isinstance(source, Path) else _Record.of(source)
    chosen = _chosen(list(windows), settings)
    return len(chosen), (_finished(windows[window], record, settings) for window in chosen)
