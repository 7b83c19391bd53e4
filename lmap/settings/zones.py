"""Options for tables by district."""

import os
from typing import Any, Self

from pydantic import model_validator

from lmap.settings.base import Group, OrNone, Settings, existing_paths, option

PROVINCES = "provinces"


def means_provinces(zones: Any) -> bool:
    """Whether --zones is the word, and not the user's own shapes of that name."""
    if not (isinstance(zones, str) and zones.strip().lower() == PROVINCES):
        return False
    from lmap.geography.boundary import is_name  # numpy is slow to import

    return is_name(zones)


class ZoneOptions(Settings):
    group = Group.ZONES

    zones: OrNone[Any] = option(
        None,
        f"VECTOR|{PROVINCES}",
        "Districts whose figures are wanted: your polygons, or lmap's own states or provinces.",
        path=True,
        main=(6, "Districts"),
    )
    zone_field: str | None = option(
        None, "NAME", "The field that names them; polygons that share a value are joined."
    )

    @model_validator(mode="after")
    def _zones_are_there(self) -> Self:
        """They are read last, so a slip would otherwise cost the whole run."""
        if self.zones is None and self.zone_field is not None:
            raise ValueError("--zone-field names a field of --zones VECTOR, which is not given.")
        is_path = isinstance(self.zones, str | os.PathLike) and not means_provinces(self.zones)
        if is_path and not existing_paths([self.zones]):
            raise ValueError(
                f"{self.zones}: there is no such file. Check the path of the zones, or give the "
                f"word {PROVINCES}."
            )
        return self
