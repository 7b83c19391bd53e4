"""A grid of text that keeps each distinct cell once, so that each is parsed once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lmap.types import Array


def distinct(texts: Array) -> tuple[Array, Array]:
    """Codes in the shape of `texts`, and the different texts that they index."""
    codes, different = pd.factorize(texts.ravel())
    return codes.reshape(texts.shape), different


def code_type(texts: int) -> type[np.integer]:
    return np.uint16 if texts <= 2**16 else np.int32


@dataclass(frozen=True, eq=False)
class Cells:
    """`codes` (rows, columns) index `texts`, of which the first is the blank cell.

    Indexing gives the texts, as it would in an array. The methods do the same for whole columns
    without making an object of each cell.

    >>> cells = Cells.of([["a", ""], ["b", "a"]])
    >>> cells[1].tolist(), cells.codes.tolist()
    (['b', 'a'], [[1, 0], [2, 1]])
    """

    codes: Array
    texts: Array

    @classmethod
    def of(cls, grid: Array | Sequence[Sequence[str]]) -> "Cells":
        array = np.asarray(grid, dtype=object)
        codes, texts = pd.factorize(np.append(np.array([""], dtype=object), array))
        return cls(codes[1:].reshape(array.shape).astype(code_type(len(texts))), texts)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.codes.shape

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, key: Any) -> Any:
        return self.texts[self.codes[key]]

    def part(self, key: Any) -> "Cells":
        """Some of the rows or columns."""
        return Cells(self.codes[key], self.texts)

    def filled(self, columns: int | slice | list[int]) -> Array:
        return np.asarray(self.codes[:, columns] != 0)

    def distinct(self, columns: int | slice | list[int]) -> tuple[Array, Array]:
        """Codes for the cells of some columns, and their texts in the order of first use."""
        codes = self.codes[:, columns]
        used = pd.unique(codes.ravel())
        renumbered = np.zeros(len(self.texts), np.int32 if codes.ndim == 1 else codes.dtype)
        renumbered[used] = np.arange(len(used))
        return renumbered[codes], self.texts[used]

    def row_kinds(self, columns: Sequence[int]) -> Array:
        """A number for each row, from 0, which rows share if they agree in these columns."""
        kinds = np.zeros(len(self), dtype=np.int64)
        for at in columns:
            kinds *= len(self.texts)
            kinds += self.codes[:, at]
            kinds = pd.factorize(kinds, size_hint=1024)[0]
        return kinds

    def with_column(self, at: int, column: Array, *, insert: bool = False) -> "Cells":
        """With these texts in place of a column, or as a new one before it."""
        codes, texts = distinct(column)
        numbers, merged = pd.factorize(np.append(self.texts, texts))
        grid = self.codes.astype(code_type(len(merged)))
        if insert:
            grid = np.insert(grid, at, 0, axis=1)
        grid[:, at] = numbers[len(self.texts) :][codes]
        return Cells(grid, merged)

    def widened(self, width: int) -> "Cells":
        """With blank columns added, if it has fewer."""
        if width <= self.shape[1]:
            return self
        return Cells(np.pad(self.codes, [(0, 0), (0, width - self.shape[1])]), self.texts)
