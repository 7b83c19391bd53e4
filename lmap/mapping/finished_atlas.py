"""A finished atlas, in memory or opened from a folder. Every later command starts from it."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from lmap.core.feedback import detail, some, warn
from lmap.core.windows import Window
from lmap.errors import LmapError
from lmap.mapping.mapped_mean import mapped_mean
from lmap.mapping.run_record import RunRecord
from lmap.model.schema import Model
from lmap.model.storage.gauges_file import load_gauges
from lmap.model.storage.model_file import KEPT, load_model
from lmap.model.storage.scenario_file import load_scenario
from lmap.output.folder import restore
from lmap.output.manifest import RUN_FILE, Earlier
from lmap.output.run import Origin
from lmap.rasters.domain import Domain
from lmap.rasters.raster import open_raster
from lmap.rasters.scenario import Scenario
from lmap.rasters.vectors import read_polygons, shapes_on
from lmap.results import Result
from lmap.settings.base import Settings, flag
from lmap.settings.commands import MappingOptions
from lmap.settings.publish import PrintOptions
from lmap.settings.query import DROUGHT_OPTIONS, OpeningOptions
from lmap.settings.screening import ScreeningOptions

if TYPE_CHECKING:
    import pandas as pd

S = TypeVar("S", bound=Settings)

_WINDOW_NAME = re.compile(r"(\d\d)m_from_(\d\d)")
_LOOK = [name for name in PrintOptions.model_fields if name not in ("no_report", "breaks")]
_HANDED_DOWN = ("seed", "zones", "zone_field", *_LOOK)
# How a file is written (its units, its columns) is tried first when new records are read.
_HANDED_DOWN_FOR_RECORDS = ("missing_days", "duplicates", *ScreeningOptions.model_fields)


@dataclass(frozen=True, eq=False)
class AtlasWindow:
    """One window of an atlas in today's climate, with the droughts that are asked of it."""

    model: Model
    domain: Domain
    options: MappingOptions
    source: Path | Result

    @property
    def window(self) -> Window:
        return self.model.window

    @cached_property
    def gauges(self) -> "pd.DataFrame | None":
        """Each gauge's id, place, mean and monthly normals, if the atlas was made from gauges."""
        if isinstance(self.source, Path):
            return load_gauges(self.source)
        return self.source._output.gauges if self.source._output else None

    @cached_property
    def scenario(self) -> Scenario | None:
        """The changed climate that its maps are of, if any."""
        if isinstance(self.source, Path):
            return load_scenario(self.source)
        output = self.source._output
        return output.domain.scenario if output and output.domain else None

    def outlined(self) -> Domain:
        """Its domain with the boundary that its maps show. The same cells are mapped."""
        import shapely  # slow to import

        boundary = None
        if isinstance(self.source, Result):
            output = self.source._output
            boundary = output.domain.boundary if output and output.domain else None
        elif (path := self.source / "boundary.gpkg").exists():
            boundary = shapes_on(read_polygons(path, "atlas's boundary"), self.domain.grid)
        if boundary is None:
            return self.domain
        return replace(
            self.domain, boundary=boundary, widened=[shapely.box(*self.domain.grid.bounds)]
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


def _chosen(windows: list[Window], settings: OpeningOptions) -> list[Window]:
    asked = settings.asked_windows()
    fields = {"durations": "duration", "start_months": "start_month"}
    chosen = [w for w in windows if all(getattr(w, fields[o]) in asked[o] for o in asked)]
    for option, values in asked.items():
        if not set(values) <= {getattr(window, fields[option]) for window in chosen}:
            wanted = " ".join(f"{flag(name)} {','.join(map(str, asked[name]))}" for name in asked)
            raise LmapError(
                "The atlas lacks a duration or start month that was asked for. It has "
                f"{some((window.name for window in windows), 12)}. To make that window, run: "
                f"lmap atlas RECORDS {wanted} --out DIR"
            )
    return chosen


def _run_record(source: Path | Result) -> RunRecord:
    if isinstance(source, Result):
        run = next(iter(source.windows.values()), source)._run
        return RunRecord.of(run) if run else RunRecord()
    folder = source.resolve()
    if _WINDOW_NAME.fullmatch(folder.name) and not (folder / RUN_FILE).exists():
        folder = folder.parent
    return RunRecord.read(folder)


def _layers(source: Path | Result, *, with_kept: bool) -> dict[str, Any]:
    """A window's rasters by name, as paths or arrays."""
    if isinstance(source, Result):
        kept = source._kept_layers() if with_kept else {}
        return kept | {str(name): layer for name, layer in source.maps.items()}
    layers = {path.stem: path for path in sorted((source / "maps").glob("*.tif"))}
    if not layers:
        raise LmapError(f"{source / 'maps'} holds no rasters. Restore them, or use lmap map.")
    paths = (source / KEPT / f"{name}.tif" for name in ("mean", "annual_mean", "flags"))
    return {path.stem: path for path in paths if path.exists()} | layers


@dataclass(frozen=True, eq=False)
class FinishedAtlas:
    """Its settings, and the windows that a command asks for with their models, means and gauges.

    Iterating opens one window after another, so that few files are open at once.
    """

    record: RunRecord
    sources: Mapping[Window, Path | Result]
    asked: OpeningOptions

    @classmethod
    def open(cls, atlas: Any, asked: OpeningOptions) -> "FinishedAtlas":
        """From the folder or the result of `lmap atlas` or `lmap map`."""
        source = _location(atlas)
        windows = _windows(source)
        if not windows:
            earlier = Earlier.find(source) if isinstance(source, Path) else None
            name = source if isinstance(source, Path) else "This result"
            holds = f"the output of lmap {earlier.command}, with " if earlier else ""
            raise LmapError(
                f"{name} holds {holds}no model.json. Give the output of lmap atlas or map."
            )
        chosen = {window: windows[window] for window in _chosen(list(windows), asked)}
        return cls(_run_record(source), chosen, asked)

    @property
    def windows(self) -> list[Window]:
        return list(self.sources)

    def __len__(self) -> int:
        return len(self.sources)

    def __iter__(self) -> Iterator[AtlasWindow]:
        return (self[window] for window in self.sources)

    def __getitem__(self, window: Window) -> AtlasWindow:
        return self.first if window == self.windows[0] else self._opened(window)

    @cached_property
    def first(self) -> AtlasWindow:
        """It stands for all in what they share: grid, the annual mean and the gauges' places."""
        return self._opened(self.windows[0])

    def _opened(self, window: Window) -> AtlasWindow:
        source = self.sources[window]
        model = load_model(source.model if isinstance(source, Result) else source)
        layers = _layers(source, with_kept=self.asked.mean is None)
        mean = mapped_mean(model, layers, self.record, self.asked.mean)
        flags = open_raster(layers["flags"], "flags layer") if "flags" in layers else None
        droughts = _named(layers)
        for options in (self.record.settings, dict(self.asked)):
            droughts |= {n: options[n] for n in DROUGHT_OPTIONS if options.get(n) is not None}
        domain = Domain(mean.grid, mean, flags=flags)
        return AtlasWindow(model, domain, MappingOptions.parse(droughts), source)

    @property
    def period(self) -> tuple[int, int]:
        """The years that its records were limited to."""
        first, last = self.record.record_options.get("period") or (0, 9999)
        return first, last

    @property
    def origin(self) -> Origin:
        models = [path / "model.json" for path in self.sources.values() if isinstance(path, Path)]
        return Origin(self.record.folder, models, self.record.record_options)

    def hand_down(self, settings: S, also: Collection[str] = ()) -> S:
        """`settings` with the atlas's own for whatever was not given. `also` adds options."""
        record = self.record
        values = {name: record.settings.get(name) for name in (*_HANDED_DOWN, *also)}
        for name in record.record_options.keys() & {*_HANDED_DOWN_FOR_RECORDS, *also}:
            values[name] = record.record_options[name]
        given = settings.model_fields_set
        values = {
            name: value
            for name, value in values.items()
            if value is not None and name in type(settings).model_fields and name not in given
        }
        for name in values:
            if settings.declared(name)["path"]:
                values[name] = record.file(name, values[name])
        if values.get("zones") is None:
            values.pop("zone_field", None)
        settings = settings.with_defaults(values)
        if inherited := sorted(settings.model_fields_set - given):
            detail(f"As in the atlas: {some(map(flag, inherited), 99)}.")
        return settings

    def warn_of_scenario(self, what: str) -> None:
        """For a product that sets records against the atlas, which takes today's climate."""
        if self.first.scenario:
            warn(f"These maps are of a changed climate, but {what} today's.")
