"""`lmap plugin`: the files that QGIS and ArcGIS Pro install."""

import io
import json
import os
import pprint
import re
import zipfile
from importlib import metadata
from pathlib import Path
from typing import Literal

from lmap.core import __version__
from lmap.core.feedback import note
from lmap.errors import LmapError
from lmap.plugins.description import describe
from lmap.plugins.runner import Description
from lmap.settings.run import PluginSettings

_HERE = Path(__file__).parent
_SHARED = ("words.py", "runner.py", "pythons.py", "engine.py")  # each imports from those before it
QGIS_PACKAGE = "lmap_qgis"  # not lmap, which QGIS's Python must never import
# The plugin repository needs these. Until pyproject.toml gives them, they lead nowhere.
_CONTACTS = {
    "email": "lmap@lmap.invalid",
    **{key: f"https://lmap.invalid/{key}" for key in ("homepage", "repository", "tracker")},
}


def _distribution() -> metadata.Distribution | None:
    """lmap's own, found by its command, so that pyproject.toml alone says what it is called."""
    commands = metadata.entry_points(group="console_scripts")
    return next((command.dist for command in commands if command.module == "lmap.cli"), None)


def _contacts() -> dict[str, str]:
    found = {}
    if distribution := _distribution():
        about = distribution.metadata
        links = (link.partition(", ") for link in about.get_all("Project-URL", []))
        found = {name.lower(): address for name, _, address in links}
        found["email"] = "".join(about.get_all("Author-email", []))
    return {key: found.get(key) or stand_in for key, stand_in in _CONTACTS.items()}


def _metadata(description: Description) -> str:
    needs = "On first use it installs lmap and its libraries in a folder of their own."
    if description["installation"]["python"]:
        needs = "Needs the Python package lmap, installed outside QGIS."
    entries = {
        "name": "lmap",
        "version": __version__,
        "description": "Drought atlases from rain gauges",
        "about": "Maps how often droughts come and how deep they go, by regional frequency "
        "analysis with L-moments. Adds Processing tools, and a map tool that tells the droughts "
        f"of a place. {needs}",
        "author": "The lmap authors",
        **_contacts(),
        "qgisMinimumVersion": "3.22",
        "qgisMaximumVersion": "4.99",
        "supportsQt6": "True",
        "hasProcessingProvider": "yes",
        "category": "Raster",
        "tags": "drought,precipitation,rainfall,hydrology,climate,return period,spi",
        "icon": "in_qgis/icon.svg",
        "experimental": "False",
        "deprecated": "False",
    }
    lines = (f"{key}={value.replace('%', '%%')}\n" for key, value in entries.items())
    return "[general]\n" + "".join(lines)


def licence() -> str:
    """Beside the package in a clone, and among its metadata once it is installed."""
    if (_HERE.parents[1] / "pyproject.toml").is_file():
        return (_HERE.parents[1] / "LICENSE").read_text(encoding="utf-8")
    distribution = _distribution()
    return (distribution and distribution.read_text("licenses/LICENSE")) or "MIT License\n"


def qgis_files(description: Description) -> dict[str, bytes]:
    sources = [*(_HERE / name for name in _SHARED), *sorted((_HERE / "in_qgis").glob("*.*"))]
    texts = {
        "__init__.py": "from .in_qgis import classFactory as classFactory\n",
        "metadata.txt": _metadata(description),
        "LICENSE": licence(),
        "description.json": json.dumps(description, indent=1),
        **{path.relative_to(_HERE).as_posix(): path.read_text("utf-8") for path in sources},
    }
    return {name: text.encode() for name, text in texts.items()}


def zipped(folder: str, files: dict[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(f"{folder}/{name}")
            entry.external_attr = 0o644 << 16
            method = zipfile.ZIP_STORED if name.endswith(".whl") else zipfile.ZIP_DEFLATED
            archive.writestr(entry, data, method)
    return content.getvalue()


def _qgis_zip(description: Description) -> bytes:
    return zipped(QGIS_PACKAGE, qgis_files(description))


def arcgis_toolbox(description: Description) -> bytes:
    """One file, in ASCII, which ArcGIS reads alike under every code page."""
    modules = [(_HERE / name).read_text("utf-8") for name in (*_SHARED, "in_arcgis.py")]
    source = re.sub(
        r"(?m)^from (__future__|\.\w+) import (\([^)]*\)|.*)\n", "", "\n\n".join(modules)
    )
    described = pprint.pformat(description | {"translations": {}}, width=100, sort_dicts=False)
    text = (
        f"from __future__ import annotations\n\n{source}\n\n"
        f"globals().update(toolbox_classes(\n{described}\n))\n"
    )
    return text.encode("ascii", "backslashreplace")


_KINDS = {
    "qgis": (".zip", _qgis_zip, "In QGIS: Plugins > Manage and Install Plugins > Install from ZIP"),
    "arcgis": (".pyt", arcgis_toolbox, "In ArcGIS Pro: Catalog > Toolboxes > Add Toolbox"),
}


def plugin(
    gis: Literal["qgis", "arcgis"],
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a QGIS plugin or an ArcGIS Pro toolbox that runs this installation of lmap.

    `out` is the file, which is lmap.zip or lmap.pyt if it is not given. Returns its path.

    >>> import lmap
    >>> import tempfile, zipfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     zipfile.is_zipfile(lmap.plugin("qgis", out=f"{folder}/lmap.zip"))
    True
    """
    settings = PluginSettings.parse({"out": out, "overwrite": overwrite})
    if str(gis).lower() not in _KINDS:
        raise LmapError(f"There is no plugin for {gis!r}. Choose {' or '.join(_KINDS)}.")
    suffix, build, next_step = _KINDS[gis.lower()]
    file = settings.out or Path(f"lmap{suffix}")
    content = build(describe())
    if file.suffix.lower() != suffix:
        raise LmapError(f"--out {file} must end in {suffix}, such as lmap{suffix}.")
    try:
        if file.exists() and not settings.overwrite:
            raise LmapError(f"{file} exists. Add --overwrite to replace it, or name another file.")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
    except OSError as error:
        raise LmapError(f"{file} cannot be written: {error.strerror}.") from None
    note(f"Wrote {file}. {next_step}.")
    return file
