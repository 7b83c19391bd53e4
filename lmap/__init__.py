"""Drought atlases from rain gauges, by regional frequency analysis with L-moments."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from lmap.errors import LmapError, LmapWarning

__version__ = "0.1.0"

# Loaded on first use, so that `lmap --help` does not wait for numpy and GDAL.
_FUNCTIONS = {
    "atlas": "lmap.atlas",
    "demo": "lmap.api.demo",
    "events": "lmap.api.events",
    "init": "lmap.api.init",
    "map_layers": "lmap.api.map_layers",
    "query": "lmap.api.query",
    "read_records": "lmap.api.read_records",
    "regions": "lmap.api.regions",
    "screen": "lmap.api.screen",
    "spi": "lmap.api.spi",
}

__all__ = ["LmapError", "LmapWarning", "figures", "lmoments"]
__all__ += _FUNCTIONS

if TYPE_CHECKING:
    from lmap import figures, lmoments
    from lmap.api.demo import demo as demo
    from lmap.api.events import events as events
    from lmap.api.init import init as init
    from lmap.api.map_layers import map_layers as map_layers
    from lmap.api.query import query as query
    from lmap.api.read_records import read_records as read_records
    from lmap.api.regions import regions as regions
    from lmap.api.screen import screen as screen
    from lmap.api.spi import spi as spi
    from lmap.atlas import atlas as atlas


class _Package(ModuleType):
    """Keeps `lmap.atlas` and its like functions, though modules share their names."""

    def __getattr__(self, name: str) -> Any:
        if name in _FUNCTIONS:
            return getattr(import_module(_FUNCTIONS[name]), name)
        if name in __all__:
            return import_module(f"lmap.{name}")
        raise AttributeError(f"module 'lmap' has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if not (name in _FUNCTIONS and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted(__all__)


sys.modules[__name__].__class__ = _Package
