"""What the commands return in Python."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from lmap.model.schema import Model
    from lmap.study import Part, Study


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`tables` holds each CSV table by name, and `folder` is where it all went, if anywhere.

    `model` can be passed to `map_layers`. With several durations or start months, `windows`
    holds a result for each, by a name such as "03m_from_05".
    """

    tables: Mapping[str, "pd.DataFrame"]
    warnings: Sequence[str]
    folder: Path | None = None
    model: "Model | None" = None
    windows: Mapping[str, "Result"] = field(default_factory=dict)
    _load_maps: Callable[[], "xr.Dataset"] | None = None
    _source: "tuple[Study, Part] | None" = None  # what lmap.figures draws from

    def _lacks(self, what: str) -> AttributeError:
        hint = f" Each of its windows has: .windows[{min(self.windows)!r}]." if self.windows else ""
        return AttributeError(f"This result has no {what}.{hint}")

    @cached_property
    def maps(self) -> "xr.Dataset":
        """The layers, with CRS and units. They load lazily if they were written."""
        if self._load_maps is None:
            raise self._lacks("maps")
        return self._load_maps()

    @cached_property
    def stations(self) -> Any:
        """The table of stations as a GeoDataFrame."""
        import geopandas as gpd

        if "stations" not in self.tables:
            raise self._lacks("stations")
        table = self.tables["stations"]
        places = gpd.points_from_xy(table["lon"], table["lat"], crs="EPSG:4326")
        places[table["lon"].isna().to_numpy()] = None
        return gpd.GeoDataFrame(table, geometry=places)

    @property
    def regions(self) -> "pd.DataFrame":
        if "regions" not in self.tables:
            raise self._lacks("regions")
        return self.tables["regions"]

    def __repr__(self) -> str:
        parts = [f"tables {', '.join(self.tables) or 'none'}", f"{len(self.warnings)} warnings"]
        if self._load_maps:
            parts.append("maps")
        if self.windows:
            parts.append(f"{len(self.windows)} windows")
        return f"<lmap result{f' in {self.folder}' if self.folder else ''}: {'; '.join(parts)}>"
