"""The atlas.toml that `lmap init` writes, made from the options' own declarations."""

import json
import textwrap
from collections.abc import Iterator

from lmap.settings.commands import AtlasSettings
from lmap.settings.config import FORMAT_VERSION

_START = f"""\
# Settings of a drought atlas. Build it with: lmap atlas --config atlas.toml
# To set an option, remove the # before it. Paths are relative to this file.
# Other commands take this file too. Put their own options at the end, under a line such as [spi].
format_version = {FORMAT_VERSION}

# Files or folders of station records, or a cube, such as ["monthly.csv"].
records = []

# Folder to write.
out = "atlas"
"""
# For options with no default. Any other shows what kind of value it takes.
_EXAMPLES = {
    "bbox": [-72.0, -37.0, -70.0, -29.0],
    "boundary": "boundary.gpkg",
    "crs": "EPSG:32719",
    "dem": "elevation.tif",
    "mean": "mean_precipitation.tif",
    "period": [1961, 2020],
    "resolution": 0.05,
    "stations": "stations.csv",
    "stations_crs": "EPSG:32719",
    "workers": 4,
    "zones": "districts.gpkg",
}


def _entry(name: str) -> Iterator[str]:
    field = AtlasSettings.model_fields[name]
    value, text = field.default, field.description or ""
    if value is None:
        value = _EXAMPLES.get(name, AtlasSettings.declared(name)["metavar"])
        text += " Not set by default."
    yield ""
    yield from textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")
    yield f"#{name} = {json.dumps(value)}"


def template() -> str:
    first = AtlasSettings.main_options()
    rest = {
        str(group): [name for name in names if name not in first]
        for group, names in AtlasSettings.grouped().items()
    }
    lines = [_START]
    for heading, names in {"Start with these": first, **rest}.items():
        lines += [f"\n# ---- {heading} ----"] * bool(names)
        lines += [line for name in names if name != "out" for line in _entry(name)]
    return "\n".join(lines) + "\n"
