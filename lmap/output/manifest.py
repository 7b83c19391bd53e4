"""What an earlier run wrote, and what may therefore be replaced."""

import filecmp
import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from lmap.core.feedback import some, warn
from lmap.errors import LmapError
from lmap.output.checksums import checksum

RUN_FILE = "run.json"
EDITABLE = "tables/assignment.csv"

# GIS programs add and rewrite these beside a file; once it is replaced they would mislead.
_SIDECARS = {
    ".tif": (".aux.xml", ".ovr", ".msk", ".vat.dbf", ".vat.cpg"),
    ".nc": (".aux.xml",),
    ".gpkg": ("-wal", "-shm", "-journal"),
}
# Too large to read again at each run, so only their size is compared.
_UNHASHED = (".tif", ".nc")


def fingerprint(path: Path) -> dict[str, Any]:
    size = {"size": path.stat().st_size}
    return size if path.suffix in _UNHASHED else {**size, "sha256": checksum(path)}


def files_under(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def is_inside(name: str, folder: Path) -> bool:
    """Whether a listed name stays within the folder, links and all."""
    parts = PurePosixPath(name).parts
    inside = (folder / name).parent.resolve().is_relative_to(folder.resolve())
    return bool(parts) and ".." not in parts and inside


@dataclass(frozen=True)
class Earlier:
    """The run that a folder holds: its command and the fingerprints of its files."""

    command: str
    files: dict[str, Any]

    @classmethod
    def find(cls, folder: Path) -> "Earlier | None":
        path = folder / RUN_FILE
        if not path.exists():
            return None
        try:
            data = json.loads(path.read_bytes())
            if data["program"] != "lmap":
                raise ValueError
            files = {name: mark for name, mark in data["files"].items() if is_inside(name, folder)}
            return cls(str(data["command"]), files)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise LmapError(
                f"{path} is damaged or is not lmap's, so lmap cannot tell its own files there from "
                "yours. Choose another --out, or empty the folder yourself."
            ) from None


@dataclass
class Swap:
    """Names to `remove` from the folder, to `rename` in it, to `add` to it and to `keep`."""

    remove: list[str] = field(default_factory=list)
    rename: dict[str, str] = field(default_factory=dict)
    add: list[str] = field(default_factory=list)
    keep: list[str] = field(default_factory=list)


def _sidecars(names: Collection[str]) -> Iterator[str]:
    for name in names:
        yield from (name + ending for ending in _SIDECARS.get(PurePosixPath(name).suffix, ()))


def _free_name(name: str, folder: Path) -> str:
    path, number = PurePosixPath(name), 1
    while (folder / (free := path.with_suffix(f".edited{number}{path.suffix}"))).exists():
        number += 1
    return str(free)


def plan_swap(folder: Path, staged: Path, earlier: Earlier | None, inputs: list[Path]) -> Swap:
    """Work out how the staged files take the earlier run's place, or refuse."""
    new, old = files_under(staged), earlier.files if earlier else {}
    stale = set(_sidecars({*old, *new}))
    swap = Swap()
    foreign = []
    for name in sorted({*old, *new, *stale}):
        path = folder / name
        if any((folder / parent).is_file() for parent in PurePosixPath(name).parents):
            foreign += [name] if name in new else []
        elif not (path.exists() or path.is_symlink()):
            continue
        elif path.is_file() and any(map(path.samefile, inputs)):
            if name in new and name != EDITABLE and not filecmp.cmp(path, staged / name, False):
                raise LmapError(
                    f"{path} is an input, and this run would replace it. Copy it elsewhere."
                )
            swap.keep.append(name)
        elif not path.is_file() or (name not in old and name not in stale):
            foreign += [name] if name in new else []
        elif name not in stale and fingerprint(path) != old[name]:
            swap.rename[name] = _free_name(name, folder)
            warn(f"{name} was changed after lmap wrote it, so it is kept as {swap.rename[name]}.")
        else:
            swap.remove.append(name)
    if foreign:
        raise LmapError(
            f"{folder} holds files that lmap did not write, where its own must go: "
            f"{some(foreign)}. Move them, or choose another --out."
        )
    swap.add = [name for name in new if name not in swap.keep]
    return swap
