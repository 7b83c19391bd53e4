"""An output folder that changes from one whole run to the next, or not at all.

Files are written under a hidden folder and moved in at the end. The moves are journalled first,
so that they can be undone on the spot or, after a kill, by the next run.
"""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from lmap.errors import LmapError
from lmap.output.manifest import RUN_FILE, Swap, is_inside

WORK = ".lmap-work"
_LOCK = ".lmap-lock"
_JOURNAL = f"{WORK}/journal.json"
STAGED = f"{WORK}/new"


def _move(folder: Path, source: str, target: str) -> None:
    (folder / target).parent.mkdir(parents=True, exist_ok=True)
    (folder / source).rename(folder / target)


def _prune(folder: Path, names: list[str]) -> None:
    """Remove the folders that these files left empty."""
    parents = {parent for name in names for parent in Path(name).parents[:-1]}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


def _clear(folder: Path) -> None:
    """Undo an unfinished swap, and delete the work folder."""
    journal = folder / _JOURNAL
    if journal.exists():
        moves = json.loads(journal.read_bytes())
        for source, target in reversed(moves):
            safe = is_inside(source, folder) and is_inside(target, folder)
            if safe and (folder / target).exists() and not (folder / source).exists():
                _move(folder, target, source)
        journal.unlink()
        _prune(folder, [target for _, target in moves])
    if (folder / WORK).exists():
        shutil.rmtree(folder / WORK)


def commit(folder: Path, swap: Swap) -> None:
    """run.json leaves first and arrives last, so a folder that has one is whole."""
    leaving = [RUN_FILE] * (folder / RUN_FILE).exists() + swap.remove
    moves = [
        *((name, f"{WORK}/old/{name}") for name in leaving),
        *swap.rename.items(),
        *((f"{STAGED}/{name}", name) for name in [*swap.add, RUN_FILE]),
    ]
    draft = folder / f"{_JOURNAL}.part"
    draft.write_text(json.dumps(moves), encoding="utf-8")
    draft.rename(folder / _JOURNAL)
    for source, target in moves:
        _move(folder, source, target)
    (folder / _JOURNAL).unlink()
    _prune(folder, swap.remove)


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """Hold `folder` against other runs, with an empty staging folder. Leaves nothing behind."""
    if folder.exists() and not folder.is_dir():
        raise LmapError(f"--out {folder} is a file. It must name a folder.")
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise LmapError(
            f"Another run of lmap is writing to {folder}. Wait for it, or choose another --out."
        ) from None
    try:
        _clear(folder)
        (folder / STAGED).mkdir(parents=True)
        yield
    finally:
        try:
            _clear(folder)
        finally:
            with suppress(OSError):  # Windows deletes it on release instead
                (folder / _LOCK).unlink()
            lock.release()
            for path in created:
                with suppress(OSError):
                    path.rmdir()
