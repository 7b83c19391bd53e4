"""Drought atlases from rain gauges, by regional frequency analysis with L-moments."""

from importlib import import_module
from typing import TYPE_CHECKING

from lmap.core import __version__ as __version__
from lmap.errors import LmapError, LmapWarning

__all__ = [
    "LmapError",
    "LmapWarning",
    "atlas",
    "basins",
    "bulletin",
    "demo",
    "events",
    "figures",
    "init",
    "lmoments",
    "map_layers",
    "observed",
    "plugin",
    "query",
    "read_records",
    "regions",
    "screen",
    "spei",
    "spi",
]

# Each function's module. It is loaded on first use, so that `lmap --help` does
# not wait for numpy and GDAL.
_MODULES = {
    "atlas": "commands.atlas",
    "basins": "commands.basins",
    "bulletin": "commands.bulletin",
    "demo": "commands.atlas",
    "events": "commands.events",
    "init": "commands.init",
    "map_layers": "commands.map",
    "observed": "commands.observed",
    "plugin": "plugins.packaging",
    "query": "commands.query",
    "read_records": "commands.records",
    "regions": "commands.stages",
    "screen": "commands.stages",
    "spei": "commands.indices",
    "spi": "commands.indices",
}

if TYPE_CHECKING:
    from lmap import figures, lmoments
    from lmap.commands.atlas import atlas, demo
    from lmap.commands.basins import basins
    from lmap.commands.bulletin import bulletin
    from lmap.commands.events import events
    from lmap.commands.indices import spei, spi
    from lmap.commands.init import init
    from lmap.commands.map import map_layers
    from lmap.commands.observed import observed
    from lmap.commands.query import query
    from lmap.commands.records import read_records
    from lmap.commands.stages import regions, screen
    from lmap.plugins.packaging import plugin
else:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return getattr(import_module(f"lmap.{_MODULES[name]}"), name)
        if name in __all__:
            return import_module(f"lmap.{name}")
        raise AttributeError(f"module 'lmap' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
