"""The raster files that are open, since Windows cannot move or replace one that is."""

import threading
from typing import Any
from weakref import WeakSet

_readers: WeakSet[Any] = WeakSet()
_lock = threading.Lock()


def register(reader: Any) -> None:
    """`reader` has a close(), after which it opens its file again when it needs it."""
    with _lock:
        _readers.add(reader)


def close_files() -> None:
    with _lock:
        readers = list(_readers)
    for reader in readers:
        reader.close()
