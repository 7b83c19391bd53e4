"""Rows of text as `Cells`: with numpy for ordinary delimited files, and row by row for the rest."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lmap.core.encodings import encoding_of
from lmap.errors import LmapError
from lmap.records.cells import Cells, code_type
from lmap.records.files import Unreadable
from lmap.types import Array

MOST_CELLS = 400_000_000
PADDING = " \t\r\n\0\x1a\ufeff\u200b\xa0\u202f\u3000"
# Bytes that are not UTF-8 arrive as surrogates, and are taken as Windows-1252.
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_BLOCK_BYTES = 2**21
_BATCH_CELLS = 200_000
_LONGEST_FIELD = 2000
_QUOTED = re.compile(rb' *"((?:[^"]|"")*)"\s*')
# What is left of 8 bytes when only the first 0 to 8 of them count.
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(9)], dtype=np.uint64)

Row = tuple[int, list[str]]


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that are not blank. `widths` counts each row's cells before it was padded."""

    cells: Cells
    lines: Array
    widths: Array


def trim(text: str) -> str:
    """Without the padding around it, and with a stray tab as a space."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_WINDOWS))
    return text.strip(PADDING).replace("\0", "").replace("\t", " ")


class _Builder:
    """Gathers batches of rows, and gives each text its code."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.codes = {"": 0}
        self.blocks: list[Array] = []
        self.lines: list[Array] = []
        self.widths: list[Array] = []
        self.height = 0
        self.width = 0

    def codes_of(self, texts: list[str]) -> list[int]:
        whole = "".join(texts)
        if not (whole.isascii() and whole.isprintable()) or " " in whole:
            texts = list(map(trim, texts))
        codes = self.codes
        return [codes.setdefault(text, len(codes)) for text in texts]

    def add(self, codes: Array, lines: Array, widths: Array) -> None:
        """`codes` are the cells of the rows, one row after another."""
        width = int(widths.max(initial=0))
        self.height += len(widths)
        self.width = max(self.width, width)
        if self.height * self.width > MOST_CELLS:
            raise LmapError(f"{self.name} has over {MOST_CELLS:,} cells, lmap's limit. Split it.")
        block = np.zeros((len(widths), width), code_type(len(self.codes)))
        block[np.arange(width) < widths[:, None]] = codes
        used = block.any(axis=1)
        self.blocks.append(block[used])
        self.lines.append(lines[used].astype(np.int32))
        self.widths.append(widths[used].astype(np.int32))

    def grid(self) -> Grid:
        height = sum(map(len, self.blocks))
        if not height:
            raise Unreadable(f"{self.name} is empty.")
        codes = np.zeros((height, self.width), code_type(len(self.codes)))
        while self.blocks:  # each is freed as soon as it is copied
            block = self.blocks.pop()
            codes[height - len(block) : height, : block.shape[1]] = block
            height -= len(block)
        cells = Cells(codes, np.array(list(self.codes), dtype=object))
        return Grid(cells, np.concatenate(self.lines), np.concatenate(self.widths))


def _batches(rows: Iterable[Row]) -> Iterator[tuple[list[int], list[int], list[str]]]:
    lines: list[int] = []
    widths: list[int] = []
    flat: list[str] = []
    for line, row in rows:
        lines.append(line)
        widths.append(len(row))
        flat += row
        if len(flat) > _BATCH_CELLS:
            yield lines, widths, flat
            lines = []
            widths = []
            flat = []
    yield lines, widths, flat


def grid_of(rows: Iterable[Row], name: str) -> Grid:
    builder = _Builder(name)
    for lines, widths, flat in _batches(rows):
        texts = list(dict.fromkeys(flat))
        numbers = dict(zip(texts, builder.codes_of(texts), strict=True))
        codes = np.fromiter(map(numbers.__getitem__, flat), np.int32, len(flat))
        builder.add(codes, np.array(lines, int), np.array(widths, int))
    return builder.grid()


def _blocks(data: bytes) -> Iterator[bytes]:
    """Pieces of whole lines, each with its last line end."""
    start = len(codecs.BOM_UTF8) if data.startswith(codecs.BOM_UTF8) else 0
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        block = data[start:end]
        yield block if block.endswith(b"\n") else block + b"\n"
        start = end


def _field_ends(block: bytes, separator: str) -> Array | None:
    """Where each field ends. None if a line ends inside quotes, or with a bare carriage return."""
    if b"\r" in block and block.count(b"\r") != block.count(b"\r\n"):
        return None
    octets = np.frombuffer(block, np.uint8)
    is_line_end = octets == ord("\n")
    is_end = is_line_end | (octets == ord(separator))
    if b'"' in block:
        is_quoted = np.logical_xor.accumulate(octets == ord('"'))
        if (is_quoted & is_line_end).any():
            return None
        is_end &= ~is_quoted
    return np.flatnonzero(is_end)


def _field_kinds(block: bytes, starts: Array, lengths: Array) -> Array:
    """A number for each field, which fields share if they have the same bytes.

    Eight bytes are compared at a time, as one integer. No field holds a zero byte, so zeros can
    stand for the bytes beyond its end.
    """
    words: Array = np.ndarray(len(block), "<u8", block + bytes(8), strides=(1,))

    def numbered(keys: Array) -> Array:
        return np.asarray(pd.factorize(keys, size_hint=4096)[0])

    kinds = numbered(words[starts] & _MASKS[np.minimum(lengths, 8)])
    longer = np.flatnonzero(lengths > 8)
    unused = kinds.max() + 1
    done = 8
    while len(longer):
        left = lengths[longer] - done
        ending = numbered(words[starts[longer] + done] & _MASKS[np.minimum(left, 8)])
        finer = numbered(kinds[longer] * len(longer) + ending)
        kinds[longer] = unused + finer
        unused += finer.max() + 1
        longer = longer[left > 8]
        done += 8
    return kinds


def _unquoted(fields: list[bytes]) -> list[bytes] | None:
    """None if a quotation mark stands anywhere but around a whole field."""
    bare = []
    for field in fields:
        if b'"' not in field:
            bare.append(field)
        elif quoted := _QUOTED.fullmatch(field):
            bare.append(quoted[1].replace(b'""', b'"'))
        else:
            return None
    return bare


def delimited_grid(data: bytes, separator: str, name: str) -> Grid | None:
    """None unless the file is so regular that the csv module would give just the same cells."""
    if separator == " " or not separator.isascii():
        return None
    if encoding_of(data) != "utf-8-sig" or b"\0" in data:
        return None
    builder = _Builder(name)
    for block in _blocks(data):
        ends = _field_ends(block, separator)
        if ends is None:
            return None
        starts = np.append(0, ends[:-1] + 1)
        lengths = ends - starts
        if lengths.max() > _LONGEST_FIELD:
            return None
        kinds = _field_kinds(block, starts, lengths)
        example = np.full(kinds.max() + 1, -1)
        example[kinds] = np.arange(len(kinds))
        used = np.flatnonzero(example >= 0)
        spans = zip(starts[example[used]].tolist(), ends[example[used]].tolist(), strict=True)
        fields = [block[start:end] for start, end in spans]
        if b'"' in block:
            if (unquoted := _unquoted(fields)) is None:
                return None
            fields = unquoted
        texts = b"\n".join(fields).decode("utf-8", "surrogateescape").split("\n")
        codes = np.zeros(len(example), np.int32)
        codes[used] = builder.codes_of(texts)
        last_fields = np.flatnonzero(np.frombuffer(block, np.uint8)[ends] == ord("\n"))
        lines = builder.height + 1 + np.arange(len(last_fields))
        builder.add(codes[kinds], lines, np.diff(last_fields, prepend=-1))
    return builder.grid()
