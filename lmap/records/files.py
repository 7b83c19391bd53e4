"""The files inside folders, zips and gzips, and the limits on their size."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from lmap.core.paths import archived, member_of
from lmap.errors import LmapError

MOST_FILE_BYTES = 2**30
MOST_UNPACKED_BYTES = 2**33
_MOST_DEPTH = 3
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)
# Never station series, so they are not even unpacked.
_OTHER_KINDS = (
    ".cpg .dbf .doc .docx .geojson .gif .gpkg .htm .html .ipynb .jpeg .jpg .json .kml .kmz .md "
    ".pdf .png .prj .py .qgz .r .shp .shx .tif .tiff .toml .xml"
)


class Unreadable(LmapError):
    """Not a kind of file or table that holds records. Among others in a folder, it is skipped."""


class Unclear(LmapError):
    """A table that may well hold records, in a layout that lmap cannot make out."""


@dataclass(frozen=True)
class File:
    """`name` is for messages. `data` is None for a kind of file that never holds records."""

    name: str
    data: bytes | None
    packed: bool = False

    @property
    def stem(self) -> str:
        name = self.name.replace("\\", "/")
        return PurePosixPath(name[:-3] if name.lower().endswith(".gz") else name).stem


def existing(source: Any, what: str) -> Path:
    path = Path(source)
    if not (os.path.exists(path) or archived(path)):  # noqa: PTH110 (never raises)
        raise LmapError(f"{path}: there is no such file. Check the path of the {what}.")
    return path


def _check_size(size: int, name: str, most: int, verb: str) -> None:
    if size > most:
        raise LmapError(
            f"{name} {verb} more than {most / 2**30:g} GiB, which is lmap's limit. Split it into "
            "several files, or keep only the stations and columns that you need."
        )


def _is_clutter(name: str) -> bool:
    """What operating systems and Excel leave beside files."""
    parts = PurePosixPath(name).parts
    hidden = any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in parts)
    return hidden or parts[-1].lower() in ("thumbs.db", "desktop.ini")


def _is_other_kind(name: str) -> bool:
    return PurePosixPath(name).suffix.lower() in _OTHER_KINDS.split()


class _Unpacker:
    """Unpacks one file on disk, counting bytes over all the archives nested in it."""

    def __init__(self, name: str) -> None:
        self.name, self.unpacked = name, 0

    def _drain(self, stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
        found = io.BytesIO()
        while chunk := stream.read(2**24):
            self.unpacked += found.write(chunk)
            _check_size(found.tell(), name, MOST_FILE_BYTES, "unpacks to")
            _check_size(self.unpacked, self.name, MOST_UNPACKED_BYTES, "unpacks to")
        return found.getvalue()

    def _gunzip(self, data: bytes, name: str) -> bytes:
        # The trailer gives the size, but is noise in a file that was cut short. Deflate packs
        # no tighter than 1032 to 1.
        stated = int.from_bytes(data[-4:], "little")
        if stated < 1032 * len(data):
            _check_size(stated, name, MOST_FILE_BYTES, "is cut short, or unpacks to")
        return self._drain(gzip.GzipFile(fileobj=io.BytesIO(data)), name)

    def _unzip(self, file: File, depth: int) -> Iterator[File]:
        assert file.data is not None
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            members = sorted(archive.infolist(), key=lambda member: member.filename)
            sizes = [member.file_size for member in members]
            _check_size(self.unpacked + sum(sizes), self.name, MOST_UNPACKED_BYTES, "unpacks to")
            _check_size(max(sizes, default=0), file.name, MOST_FILE_BYTES, "holds a file of")
            if "xl/workbook.xml" in archive.namelist():
                yield file
                return
            if {"mimetype", "[Content_Types].xml"} & set(archive.namelist()):
                yield file  # another office document, which the reader of cells names
                return
            for member in members:
                name = f"{file.name}/{member.filename}"
                if member.is_dir() or _is_clutter(member.filename):
                    continue
                if _is_other_kind(name):
                    yield File(name, None, True)
                    continue
                if member.flag_bits & 1:
                    raise LmapError(f"{file.name} needs a password. Unpack it first.")
                with archive.open(member) as stream:
                    data = self._drain(stream, name)
                yield from self.files(File(name, data, True), depth + 1)

    def files(self, file: File, depth: int = 0) -> Iterator[File]:
        data = file.data or b""
        if not data.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
            yield file
            return
        if depth > _MOST_DEPTH:
            raise LmapError(f"{self.name} nests archives too deeply. Unpack it first.")
        try:
            if data.startswith(b"PK"):
                yield from self._unzip(file, depth)
            else:
                inner = File(file.name, self._gunzip(data, file.name), file.packed)
                yield from self.files(inner, depth + 1)
        except _DAMAGE as error:
            raise LmapError(
                f"{file.name} cannot be unpacked ({error}). Download or save it again."
            ) from None


def _on_disk(path: Path, packed: bool) -> Iterator[File]:
    try:
        _check_size(path.stat().st_size, str(path), MOST_FILE_BYTES, "holds")
        with path.open("rb") as stream:
            data = stream.read() if path.is_file() else stream.read(MOST_FILE_BYTES + 1)
    except OSError as error:
        raise LmapError(f"{path} cannot be read: {error.strerror}.") from None
    _check_size(len(data), str(path), MOST_FILE_BYTES, "holds")
    yield from _Unpacker(str(path)).files(File(str(path), data, packed))


def _in_archive(path: Path, member: str | None) -> Iterator[File]:
    """What a /vsizip/ or /vsigzip/ path names. A member that is named must hold records."""
    if member is None:
        yield from _on_disk(path, False)
        return
    names, unpacker = member_of(path, member), _Unpacker(str(path))
    try:
        with zipfile.ZipFile(path) as archive:
            for name in names:
                with archive.open(name) as stream:
                    data = unpacker._drain(stream, f"{path}/{name}")
                yield from unpacker.files(File(f"{path}/{name}", data, len(names) > 1), 1)
    except _DAMAGE as error:
        raise LmapError(f"{path} cannot be unpacked ({error}). Download it again.") from None


def files_in(path: Path) -> Iterator[File]:
    """Each file at or under `path`, unpacked, in order of name. One is in memory at a time."""
    if inside := archived(path):
        yield from _in_archive(*inside)
        return
    if not path.is_dir():
        yield from _on_disk(path, False)
        return
    seen = set()
    for root, folders, names in os.walk(path, followlinks=True):
        here = Path(root)
        folders[:] = sorted(name for name in folders if not _is_clutter(name))
        if here.resolve() in seen:
            folders.clear()
        elif here != path and "run.json" in names:  # an earlier run's tables are not records
            folders.clear()
            yield File(root, None, True)
        else:
            seen.add(here.resolve())
            for name in sorted(name for name in names if not _is_clutter(name)):
                if _is_other_kind(name) or not (here / name).is_file():
                    yield File(str(here / name), None, True)
                else:
                    yield from _on_disk(here / name, True)
