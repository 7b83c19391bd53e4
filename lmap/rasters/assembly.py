"""One Cloud Optimized GeoTIFF from the compressed tiles of many, without decoding any of them.

The layout is that of GDAL's COG driver: a BigTIFF with all its directories first, then the tiles
from the smallest overview to the full image, each between its length and its last four bytes.
"""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from lmap.types import Array

_WIDTH, _HEIGHT, _OFFSETS, _LENGTHS = 256, 257, 324, 325
_LONG, _LONG8 = 4, 16
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 11: 4, 12: 8, 16: 8}
_LAYOUT = (
    "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
Directory = dict[int, tuple[int, bytes]]  # each tag's type and value


def directories(path: Path) -> list[Directory]:
    """Of a little-endian TIFF or BigTIFF: the full image's, then each overview's."""
    found = []
    with path.open("rb") as file:
        head = file.read(16)
        size, count, word = (8, "<Q", "Q") if head[2] == 43 else (4, "<H", "I")
        (at,), entry = struct.unpack_from(f"<{word}", head, size), f"<HH{word}{size}s"
        while at:
            file.seek(at)
            (tags,) = struct.unpack(count, file.read(struct.calcsize(count)))
            entries = list(struct.iter_unpack(entry, file.read(tags * struct.calcsize(entry))))
            at, directory = int.from_bytes(file.read(size), "little"), {}
            for tag, kind, number, value in entries:
                if (length := number * _TYPE_BYTES[kind]) > size:
                    file.seek(int.from_bytes(value, "little"))
                    value = file.read(length)
                directory[tag] = kind, value[:length]
            found.append(directory)
    return found


def image_size(directory: Directory) -> tuple[int, int]:
    width, height = (int.from_bytes(directory[tag][1], "little") for tag in (_WIDTH, _HEIGHT))
    return width, height


def tile_spans(directory: Directory) -> Array:
    """(tiles, 2): where each tile starts in its file, and its length, row by row."""
    tags = (directory[_OFFSETS], directory[_LENGTHS])
    return np.array([np.frombuffer(data, f"<u{_TYPE_BYTES[kind]}") for kind, data in tags], "i8").T


@dataclass(frozen=True, eq=False)
class Level:
    """The full image or an overview. `tiles` is (rows, columns, 3): for each tile, the number of
    the file that holds it, its start there and its length."""

    width: int
    height: int
    tiles: Array


def _packed(directory: Directory, at: int, is_last: bool) -> bytes:
    """A BigTIFF directory that starts at `at`, followed by its values."""
    entries, values = struct.pack("<Q", len(directory)), b""
    first_value = at + 16 + 20 * len(directory)
    for tag, (kind, data) in sorted(directory.items()):
        inline = data if len(data) <= 8 else struct.pack("<Q", first_value + len(values))
        entries += struct.pack("<HHQ8s", tag, kind, len(data) // _TYPE_BYTES[kind], inline)
        values += (data + b"\0" * (len(data) % 2)) * (len(data) > 8)
    return entries + struct.pack("<Q", 0 if is_last else first_value + len(values)) + values


def _header(like: Sequence[Directory], levels: Sequence[Level], first_tile: int) -> bytes:
    ghost = f"GDAL_STRUCTURAL_METADATA_SIZE={len(_LAYOUT):06d} bytes\n{_LAYOUT}".encode()
    ghost += b"\0" * (len(ghost) % 2)
    header = b"II" + struct.pack("<HHHQ", 43, 8, 0, 16 + len(ghost)) + ghost
    for number, level in enumerate(levels):
        lengths = level.tiles[..., 2].ravel()
        before = sum(int((smaller.tiles[..., 2] + 8).sum()) for smaller in levels[number + 1 :])
        offsets = first_tile + before + np.cumsum(lengths + 8) - lengths - 4
        own = {
            _WIDTH: (_LONG, struct.pack("<I", level.width)),
            _HEIGHT: (_LONG, struct.pack("<I", level.height)),
            _OFFSETS: (_LONG8, offsets.astype("<u8").tobytes()),
            _LENGTHS: (_LONG, lengths.astype("<u4").tobytes()),
        }
        header += _packed(like[min(number, 1)] | own, len(header), level is levels[-1])
    return header


def _tiles(level: Level, files: Sequence[Path]) -> Iterator[bytes]:
    for number, spans in groupby(level.tiles.reshape(-1, 3).tolist(), key=lambda tile: tile[0]):
        with files[number].open("rb") as file:
            for _, start, length in spans:
                file.seek(start)
                yield file.read(length)


def assemble(
    path: Path, like: Sequence[Directory], levels: Sequence[Level], files: Sequence[Path]
) -> None:
    """`like` has the tags of the full image and of an overview, apart from their size and tiles."""
    with path.open("wb") as file:
        file.write(_header(like, levels, len(_header(like, levels, 0))))
        for level in reversed(levels):
            for tile in _tiles(level, files):
                file.writelines([struct.pack("<I", len(tile)), tile, tile[-4:]])
