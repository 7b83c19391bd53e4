"""A window's observed years, as sets of maps to publish."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from lmap.core.language import Words, phrase
from lmap.products.observed.calendar import Year
from lmap.products.observed.layers import CHANCE, RARITY
from lmap.products.observed.rating import Rating
from lmap.publish.map_set import MapSet
from lmap.rasters.layer import Layer
from lmap.settings.observed import ObservedSettings

CLIMATOLOGY = phrase(
    "These chances are climatology, not a forecast: they take the remaining months to be like "
    "those of any year on record."
)
_RARITY = phrase("On average, one year in so many is as dry or drier at that place.")


@dataclass(frozen=True, eq=False)
class YearSets:
    """Sets on one grid are given one `shared`, to do common work once."""

    rating: Rating
    folder: Path
    options: ObservedSettings
    shared: dict[Hashable, Any]

    @property
    def say(self) -> Words:
        return Words(self.options.language)

    def remark(self, layer: Layer) -> str:
        return self.say({CHANCE: CLIMATOLOGY, RARITY: _RARITY}.get(layer.kind, ""))

    def of(self, years: Sequence[Year]) -> MapSet:
        """With the gauges behind those years."""
        say, rating, stations, tables = self.say, self.rating, None, {}
        basis = say("from gridded records")
        if (rows := rating.tables.get("stations")) is not None:
            rows = tables["stations"] = rows[rows["year"].isin([year.year for year in years])]
            used = rows[rows["used"]].drop_duplicates("station")
            stations = used["lon"].to_numpy(), used["lat"].to_numpy()
            basis = say("from {n} gauges", n=say.number(len(used)))
        return MapSet(
            "observed",
            say("Observed precipitation"),
            rating.maps_of(years),
            self.folder,
            self.options,
            stations=stations,
            tables=tables,
            subtitle=f"{say.window(rating.atlas.model.window)} · {basis}",
            remark=self.remark,
            shared=self.shared,
        )

    @cached_property
    def shown(self) -> MapSet:
        return self.of(self.rating.shown)

    @property
    def unpictured(self) -> MapSet:
        """Every year, for the styles and the project. Pictures are drawn a year at a time."""
        options = self.options.model_copy(update={"no_report": True})
        return replace(self.shown, rendered=self.rating.maps, options=options)
