"""`lmap init`."""

import os
from pathlib import Path

from lmap.core.feedback import note
from lmap.errors import LmapError
from lmap.settings.template import template


def init(path: str | os.PathLike[str] = "atlas.toml", *, overwrite: bool = False) -> Path:
    """Write a commented atlas.toml with every option, and return its path.

    `path` is the file, ending in .toml, or the folder to put it in.

    >>> import lmap
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     "#min_years = 15" in lmap.init(folder).read_text(encoding="utf-8")
    True
    """
    file = Path(path) if Path(path).suffix.lower() == ".toml" else Path(path, "atlas.toml")
    try:
        if file.exists() and not overwrite:
            raise LmapError(f"{file} exists. Add --overwrite to replace it, or name another file.")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(template(), encoding="utf-8")
    except OSError as error:
        raise LmapError(f"{file} cannot be written: {error.strerror}.") from None
    note(f"Wrote {file}. Name your records in it, then run: lmap atlas --config {file}")
    return file
