"""What a finished atlas remembers of the run that made it, and hands down to later commands."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lmap.core.feedback import warn
from lmap.core.paths import split_part
from lmap.errors import LmapError
from lmap.model.storage.model_file import KEPT
from lmap.output.checksums import checksum
from lmap.output.manifest import RUN_FILE
from lmap.output.run import Run
from lmap.settings.base import flag
from lmap.settings.commands import MappingOptions
from lmap.settings.query import DROUGHT_OPTIONS
from lmap.settings.records import RecordOptions
from lmap.settings.screening import ScreeningOptions

ZONES_COPY = f"{KEPT}/zones.gpkg"
_COPIES = {
    "zones": ZONES_COPY,
    "logo": "geography/logo.png",
    "borders": "geography/borders.geojson",
}


def _record_options(command: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    if command != "atlas":
        return {"bbox": settings.get("bbox")}
    names = [*RecordOptions.model_fields, *ScreeningOptions.model_fields]
    options = {name: settings.get(name) for name in names if name != "stations"}
    if options["false_zeros"] in (None, "auto") and settings.get("method", "auto") != "auto":
        options["false_zeros"] = "keep"
    return options


@dataclass(frozen=True)
class RunRecord:
    """What run.json says. A window's folder that was copied out of its atlas has none.

    `record_options` read and screened the records, here or in the atlas that it mapped again.
    """

    folder: Path | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    record_options: Mapping[str, Any] = field(default_factory=dict)
    checksums: Mapping[Path, str] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> "RunRecord":
        path = folder / RUN_FILE
        if not path.exists():
            return cls()
        try:
            data = json.loads(path.read_bytes())
            checksums = {Path(entry["path"]): entry["sha256"] for entry in data["inputs"]}
            settings = dict(data["settings"])
            MappingOptions.parse({name: settings.get(name) for name in DROUGHT_OPTIONS})
            options = _record_options(data["command"], settings)
            if "atlas" in data:
                options = dict(data["atlas"]["record_options"])
        except (ValueError, KeyError, TypeError):
            raise LmapError(f"{path} is damaged. Restore it, or build the atlas again.") from None
        return cls(folder, settings, options, checksums)

    @classmethod
    def of(cls, run: Run) -> "RunRecord":
        """Of a run that wrote nothing. Its settings still hold the objects that it was given."""
        settings = dict(run.settings)
        if run.origin:
            return cls(None, settings, run.origin.record_options)
        return cls(None, settings, _record_options(run.command, settings))

    def _unchanged(self, path: Path) -> Path | None:
        """Where an input still is. Its path was relative to a folder that was not recorded."""
        bases = self.folder.parents if self.folder else ()
        for place in (path, *(base / path for base in bases)):
            if place.is_file() and checksum(place) == self.checksums.get(path):
                return place
        return None

    def _input_named(self, text: str) -> tuple[Path, str | None]:
        """An input's path, and any part of it that `text` names, as in file.nc:pr."""
        head, _, part = text.rpartition(":")
        return (Path(head), part) if Path(head) in self.checksums else split_part(text)

    def mean_file(self, given: Any) -> Any:
        """The raster that the maps were made from, which must be unchanged."""
        path, part = self._input_named(str(self.settings.get("mean")))
        known = self.checksums.get(path)
        if given is not None:
            is_file = isinstance(given, str | os.PathLike) and Path(given).is_file()
            if known and is_file and checksum(Path(given)) != known:
                raise LmapError(f"--mean {given} is not the {path.name} that was mapped.")
            return given
        if known and (place := self._unchanged(path)):
            return f"{place}:{part}" if part else place
        gone = f", and {path} has moved or changed since" if known else ""
        raise LmapError(
            f"The maps were made without the mean layer{gone}. Give the raster that they were "
            "made from with --mean RASTER, or map again with mean among --layers."
        )

    def file(self, name: str, value: Any) -> Any:
        """What the option `name` named, wherever that is now, or else the atlas's copy of it."""
        if self.folder is None or not isinstance(value, str):
            return value
        is_word = value.isalpha() and Path(value) not in self.checksums
        if is_word:
            return value
        if place := self._unchanged(Path(value)):
            return place
        if name in _COPIES:
            for copy in (*self.folder.glob(_COPIES[name]), *self.folder.glob(f"*/{_COPIES[name]}")):
                return copy
        warn(
            f"The atlas was made with {flag(name)} {value}, which has moved or changed since, so "
            f"it is not used. Give {flag(name)} again."
        )
        return None
