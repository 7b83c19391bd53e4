"""The SHA-256 of files. Those of a run's inputs are taken while it works."""

import hashlib
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_BYTES_AT_ONCE = 1 << 22


def checksum(path: Path, cancelled: threading.Event | None = None) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while part := file.read(_BYTES_AT_ONCE):
            if cancelled and cancelled.is_set():
                raise InterruptedError
            digest.update(part)
    return digest.hexdigest()


def _state(path: Path) -> tuple[Path, int, int]:
    status = path.stat()
    return path, status.st_size, status.st_mtime_ns


@contextmanager
def checksums_ahead(paths: Iterable[Path]) -> Iterator[Callable[[Path], str]]:
    """Gives a `checksum` for which the `paths` are read on another thread, from now on.

    A gigabyte takes about a second. A file that has changed since, or that the thread could not
    read, is read when it is asked for.
    """
    known: dict[tuple[Path, int, int], str] = {}
    cancelled = threading.Event()

    def read_all() -> None:
        with suppress(OSError):
            for path in paths:
                state = _state(path)
                known[state] = checksum(path, cancelled)

    def checksum_of(path: Path) -> str:
        reader.join()
        return known.get(_state(path)) or checksum(path)

    reader = threading.Thread(target=read_all, daemon=True)
    reader.start()
    try:
        yield checksum_of
    finally:
        cancelled.set()
        reader.join()
