"""One run of a command: its staging folder, its warnings and its run.json."""

import errno
import json
import os
import platform
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lmap.core import __version__
from lmap.core.feedback import collect_warnings, note
from lmap.core.paths import close_files
from lmap.errors import LmapError
from lmap.output.checksums import checksums_ahead
from lmap.output.folder import STAGED, check_closed, commit, held, restore
from lmap.output.manifest import RUN_FILE, Earlier, files_under, fingerprint, plan_swap
from lmap.output.tables import write_table
from lmap.settings.base import existing_paths, plain
from lmap.settings.run import RunOptions

if TYPE_CHECKING:
    import pandas as pd

# An atlas holds all that these stages write, so it may take their folder.
_SUPERSEDES = {"atlas": ("screen", "regions", "map"), "regions": ("screen",)}
_FULL_BYTES = 1 << 20
_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "rasterio", "pyproj", "dask")


@dataclass(frozen=True, eq=False)
class Origin:
    """The atlas that a run starts from: its folder if it has one, and its `files` that are read.

    `record_options` are those by which the atlas read and screened its records.
    """

    folder: Path | None
    files: Sequence[Path]
    record_options: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Run:
    """Write into `folder`, which is None if nothing is to be written; it becomes `out`."""

    command: str
    settings: RunOptions
    sources: Sequence[Any]
    folder: Path | None
    warnings: list[str]
    origin: Origin | None = None

    @property
    def out(self) -> Path | None:
        return self.settings.out.absolute() if self.settings.out else None

    def subfolder(self, name: str) -> Path | None:
        if self.folder is None:
            return None
        (self.folder / name).mkdir(parents=True, exist_ok=True)
        return self.folder / name

    def write_tables(self, tables: Mapping[str, "pd.DataFrame"], within: str = "") -> None:
        if self.folder is None:
            return
        for name, table in tables.items():
            write_table(table, self.folder / within / "tables" / f"{name}.csv")

    def input_files(self) -> list[Path]:
        paths = [*existing_paths(self.sources), *self.settings.input_files()]
        paths += self.origin.files if self.origin else []
        found = [p / name for p in paths if p.is_dir() for name in files_under(p)]
        return [p for p in [*paths, *found] if p.is_file() and STAGED not in p.as_posix()]


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"lmap": __version__, "python": platform.python_version(), **libraries}


def _check_replaceable(earlier: Earlier, command: str, settings: RunOptions) -> None:
    holds = f"{settings.out} holds the output of lmap {earlier.command}"
    if earlier.command not in (command, *_SUPERSEDES.get(command, ())):
        raise LmapError(f"{holds}, which lmap {command} does not replace. Choose another --out.")
    if not settings.overwrite:
        raise LmapError(f"{holds}. Add --overwrite to replace it, or choose another --out.")


def _finish(run: Run, out: Path, earlier: Earlier | None, checksum: Callable[[Path], str]) -> None:
    staged, inputs = out / STAGED, run.input_files()
    swap = plan_swap(out, staged, earlier, inputs)
    old = earlier.files if earlier else {}
    record = {
        "program": "lmap",
        "command": run.command,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions(),
        "seed": run.settings.seed,
        "records": plain(list(run.sources)),
        "settings": run.settings.plain(),
        "inputs": [{"path": str(path), "sha256": checksum(path)} for path in inputs],
        "warnings": run.warnings,
        "files": {name: fingerprint(staged / name) for name in swap.add}
        | {name: old[name] for name in swap.keep if name in old},
    }
    if run.origin:
        options = plain(dict(run.origin.record_options))
        record["atlas"] = {"folder": plain(run.origin.folder), "record_options": options}
    (staged / RUN_FILE).write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
    commit(out, swap)


@contextmanager
def user_storage_errors() -> Iterator[None]:
    """A full disk or a refused path is for the user to mend, and needs no traceback."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        where = f"{error.filename}: ".replace(f"{STAGED}/", "") if error.filename else ""
        stop = "" if str(error.strerror).endswith("?") else "."
        raise LmapError(f"{where}{error.strerror}{stop} Earlier output is as it was.") from None


@contextmanager
def _full_disk_reported(folder: Path) -> Iterator[None]:
    """GDAL, SQLite and NetCDF each have their own error for a full disk, and none says so."""
    try:
        yield
    except (LmapError, OSError):
        raise
    except Exception:
        if shutil.disk_usage(folder).free < _FULL_BYTES:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)) from None
        raise


@contextmanager
def _closing_rasters() -> Iterator[None]:
    try:
        yield
    finally:
        close_files()


@contextmanager
def start_run(
    command: str, settings: RunOptions, sources: Any = (), origin: Origin | None = None
) -> Iterator[Run]:
    """If the body ends well, what it wrote replaces the earlier run in `settings.out`."""
    listed = list(sources) if isinstance(sources, list | tuple) else [sources]
    with collect_warnings() as warnings, user_storage_errors():
        options = [name for name in type(settings).model_fields if settings.declared(name)["path"]]
        for source in (*listed, *(getattr(settings, name) for name in options)):
            restore(source)
        if settings.out is None:
            with _closing_rasters():
                yield Run(command, settings, listed, None, warnings, origin)
            return
        out = settings.out.absolute()
        with held(out):
            run = Run(command, settings, listed, out / STAGED, warnings, origin)
            if earlier := Earlier.find(out):
                _check_replaceable(earlier, command, settings)
                close_files()
                inputs = {path.resolve() for path in run.input_files()}  # these stay in place
                check_closed(out, (n for n in earlier.files if (out / n).resolve() not in inputs))
            with checksums_ahead(run.input_files()) as checksum:
                with _closing_rasters(), _full_disk_reported(out):
                    yield run
                _finish(run, out, earlier, checksum)
    page = settings.out / "index.html"
    note(f"Wrote {settings.out}." + (f" Start with {page}." if page.is_file() else ""))
