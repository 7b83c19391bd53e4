"""Small concepts that every package shares, a module each."""

from lmap.core.environment import drop_foreign_proj

__version__ = "0.3.0"

drop_foreign_proj()  # before anything imports GDAL
