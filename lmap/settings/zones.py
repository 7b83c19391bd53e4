"""Options for tables by district."""

import os
from typing import Any, Self

from pydantic import model_validator

from lmap.settings.base import Group, OrNone, Settings, existing_paths, option


class ZoneOptions(Settings):
    group = Group.ZONES

    zones: OrNone[Any] = option(
        None,
        "VECTOR",
        "Districts whose mean deficit and area by degree are wanted.",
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
        if isinstance(self.zones, str | os.PathLike) and not existing_paths([self.zones]):
            raise ValueError(f"{self.zones}: there is no such file. Check the path of the zones.")
        return self
