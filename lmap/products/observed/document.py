"""What `lmap observed` has to say of one window's years, and of several windows together."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from lmap.core.language import Words, phrase
from lmap.mapping.finished_atlas import FinishedAtlas
from lmap.output.run import Run
from lmap.products.observed.areas import drought_column
from lmap.products.observed.calendar import Year
from lmap.products.observed.layers import CHANCE, PROBABILITY, RARITY
from lmap.products.observed.rating import Rating
from lmap.products.observed.stages import RatedWindow
from lmap.publish.document import Document
from lmap.publish.map_set import GaugeValues, MapSet
from lmap.publish.publishing import publish
from lmap.publish.report.blocks import Section
from lmap.rasters.layer import Layer
from lmap.results.windows import MOST_IN_FULL
from lmap.settings.observed import ObservedSettings

if TYPE_CHECKING:
    from lmap.publish.drawing.maps import MapPage

CLIMATOLOGY = phrase(
    "These chances are climatology, not a forecast: they take the remaining months to be like "
    "those of past years that began alike."
)
_REMARKS = {
    CHANCE: CLIMATOLOGY,
    PROBABILITY: phrase("Between the gauges the rain is an estimate, so this is a chance."),
    RARITY: phrase("On average, one year in so many is as dry or drier at that place."),
}
_WHOLE = 99  # percent of the atlas


def year_in_words(rating: Rating, year: Year, say: Words) -> str:
    table = rating.tables["years"].set_index("year")
    row = table.loc[year.year]
    percent = say.percent(row["percent_of_normal"])
    if pd.isna(row["percent_of_normal"]):
        month = say.date(year.last_month)
        return say(
            "{year} is under way, with records up to {month}.", year=year.words(say), month=month
        )
    if year.is_under_way:
        parts = [say("{percent} of normal to date", percent=percent)]
    else:
        area = say(
            "{share} of the area in a {period}-year drought or worse",
            share=say.percent(row[drought_column(rating.key_period)]),
            period=say.exact(rating.key_period),
        )
        parts = [say("{percent} of normal", percent=percent), area]
    if pd.notna(row.get("rank")):
        parts.append(
            say("rank {rank} of {n} from the driest", rank=row["rank"], n=table["rank"].count())
        )
    if row["percent_mapped"] < _WHOLE:
        parts.append(
            say("{share} of the atlas is mapped", share=say.percent(row["percent_mapped"]))
        )
    return say("{label}: {text}", label=year.words(say), text=say("; ").join(parts)) + "."


def remark_on(layer: Layer, say: Words) -> str:
    return say(_REMARKS.get(layer.kind, ""))


def own_values(stations: pd.DataFrame, layers: Iterable[Layer]) -> dict[str, GaugeValues]:
    """The gauges' own values of one year, for those of its layers that a gauge has too."""
    used = stations[stations["used"]]
    lon = used["lon"].to_numpy()
    lat = used["lat"].to_numpy()
    return {
        layer.name: GaugeValues(lon, lat, used[layer.quantity].to_numpy(float))
        for layer in layers
        if layer.quantity in used and not layer.bound
    }


def trust_in_words(rating: Rating, say: Words) -> str:
    """Of the year that left-out gauges fare worst in. A cube has no such test."""
    if (scores := rating.tables.get("validation")) is None:
        return ""
    shown = scores[scores["year"].isin([year.year for year in rating.shown])]
    shown = shown.dropna(subset="mae")
    if shown.empty:
        return ""
    worst = shown.loc[shown["mae"].idxmax()]
    text = say(
        "Trust: a left-out gauge's percent of normal is missed by {points} points on average in "
        "{year} ({n} gauges).",
        points=say.number(worst["mae"]),
        year=int(worst["year"]),
        n=say.number(worst["gauges"]),
    )
    return f"{text} {say('That is the largest error of these years.')}" if len(shown) > 1 else text


@dataclass(frozen=True, eq=False)
class YearsDocument(Document):
    """The windows of one run are given one `shared`, to do common work once."""

    rating: Rating
    window_folder: str
    options: ObservedSettings
    shared: dict[Hashable, Any]
    boundary: Sequence[Any] | None

    name = "observed"

    def findings(self, say: Words) -> list[str]:
        lines = [year_in_words(self.rating, year, say) for year in self.rating.shown]
        return [line for line in (*lines, trust_in_words(self.rating, say)) if line]

    @property
    def subfolder(self) -> str:
        return self.window_folder

    @property
    def idle_options(self) -> Sequence[str]:
        return "duplicates", "min_complete"

    def _set_of(self, years: Sequence[Year]) -> MapSet:
        """With the gauges behind those years."""
        say = self.say
        places = None
        tables = {}
        gauge_values: dict[str, GaugeValues] = {}
        basis = say("from gridded records")
        if (rows := self.rating.tables.get("stations")) is not None:
            rows = rows[rows["year"].isin([year.year for year in years])]
            used = rows[rows["used"]].drop_duplicates("station")
            tables["stations"] = rows
            places = used["lon"].to_numpy(), used["lat"].to_numpy()
            for year in years:
                gauge_values |= own_values(rows[rows["year"] == year.year], self.rating.years[year])
            basis = say("from {n} gauges", n=say.number(len(used)))
        return MapSet(
            self.name,
            say("Observed precipitation"),
            self.rating.maps_of(years),
            self.folder,
            self.options,
            self.boundary,
            gauges=self.rating.atlas.model.gauges,
            stations=places,
            tables=tables,
            subtitle=f"{say.window(self.rating.atlas.model.window)} · {basis}",
            remark=lambda layer: remark_on(layer, say),
            shared=self.shared,
            gauge_values=gauge_values,
        )

    @cached_property
    def maps(self) -> MapSet:
        """Every year's layers, over the gauges of the years that are shown."""
        return replace(self._set_of(self.rating.shown), rendered=self.rating.maps)

    @cached_property
    def sets(self) -> dict[Year, MapSet]:
        """Of the years that are shown, the latest first."""
        return {year: self._set_of([year]) for year in reversed(self.rating.shown)}

    def pictured(self) -> Sequence[MapSet]:
        return list(self.sets.values())

    def sections(self, *, in_full: bool) -> Iterable[Section]:
        from lmap.products.observed.sections import year_sections  # matplotlib is slow to import

        return year_sections(self)

    def viewer(self, *, pictures: bool) -> dict[str, Any]:
        from lmap.products.observed.viewer import year_data

        return year_data([self], pictures=pictures, overview=False)


@dataclass(frozen=True, eq=False)
class Overview(Document):
    windows: Sequence[YearsDocument]

    name = "observed"

    def findings(self, say: Words) -> list[str]:
        return [line for window in self.windows for line in window.findings(say)]

    def summary(self) -> list[str]:
        if len(self.windows) > MOST_IN_FULL:
            return []
        return [line for window in self.windows for line in window.summary()]

    @property
    def maps(self) -> MapSet:
        return self.windows[0].maps

    @property
    def subtitle(self) -> str:
        return self.say("{n} windows", n=len(self.windows))

    def map_pages(self) -> Sequence["MapPage"]:
        """The leading map of each window's latest year."""
        from lmap.publish.pictures import printer_of  # matplotlib is slow to import

        latest = (window.pictured()[0] for window in self.windows)
        return [printer_of(maps).page(maps.rendered.layers[0]) for maps in latest]

    def viewer(self, *, pictures: bool) -> dict[str, Any]:
        from lmap.products.observed.viewer import year_data

        return year_data(self.windows, pictures=pictures, overview=True)


def publish_years(
    run: Run, atlas: FinishedAtlas, windows: Sequence[RatedWindow], settings: ObservedSettings
) -> None:
    boundary = atlas.first.outlined().boundary
    shared: dict[Hashable, Any] = {}
    documents = [
        YearsDocument(run, window.rating, window.folder, settings, shared, boundary)
        for window in windows
        if window.rating
    ]
    publish(documents, Overview(run, documents) if windows[0].folder else None)
