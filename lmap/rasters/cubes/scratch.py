"""Arrays that may be too large for memory."""

import mmap
import shutil
import tempfile
import weakref
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from lmap.errors import LmapError
from lmap.types import Array

_LAYERS_AT_ONCE = 12


class Scratch:
    """An array, of zeros at first, that is read and written by index from any thread.

    Beyond `in_memory` bytes it lies in a temporary file. The system deletes that when the array
    is no longer used or the process ends, however it ends. Pickled, it becomes a numpy array.
    """

    def __init__(self, shape: tuple[int, ...], dtype: Any, in_memory: int) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        self._size = prod(shape) * self.dtype.itemsize
        self._array = np.zeros(shape, dtype) if self._size <= in_memory else None
        if self._array is None:
            folder = tempfile.gettempdir()
            if (free := shutil.disk_usage(folder).free) < self._size:
                raise LmapError(
                    f"The cube needs {self._size / 1e9:.1f} GB of scratch space, and {folder} has "
                    f"{free / 1e9:.1f} GB. Set TMPDIR to a larger disk, or narrow it with --bbox."
                )
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the array)
            weakref.finalize(self, self._file.close)
            self._file.truncate(self._size)

    def _view(self) -> Array:
        if self._array is not None:
            return self._array
        # Mapped anew each time, so that pages once touched do not stay in the process.
        return np.ndarray(self.shape, self.dtype, mmap.mmap(self._file.fileno(), self._size))

    def __getitem__(self, where: Any) -> Array:
        """A view, which is for reading and should not be kept."""
        return np.asarray(self._view()[where])

    def series(self, rows: Any, columns: Any = slice(None), layers: slice = slice(None)) -> Array:
        """A copy of [layers, rows, columns], for many layers of few cells.

        The system maps far more of a file than is touched, so it is read a few layers at a time.
        """
        if self._array is not None:
            return np.array(self._array[layers, rows, columns])
        start, stop, _ = layers.indices(self.shape[0])
        cuts = [*range(start, stop, _LAYERS_AT_ONCE), stop]
        parts = [np.array(self[top:end, rows, columns]) for top, end in pairwise(cuts)]
        return np.concatenate(parts)

    def __setitem__(self, where: Any, values: Any) -> None:
        self._view()[where] = values

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (np.array(self._view()),)
