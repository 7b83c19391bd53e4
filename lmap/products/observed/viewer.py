"""Observed years on the page: which layers it has, and what a click tells."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lmap.core.language import Words
from lmap.products.observed.calendar import Year
from lmap.products.observed.document import CLIMATOLOGY, YearsDocument
from lmap.products.observed.layers import (
    CHANCE,
    DEGREE,
    FLAGS,
    NEEDED,
    PERCENT,
    PROBABILITY,
    RARITY,
    SO_FAR,
    capped,
)
from lmap.publish.report.place_values import Entry, PlaceTable
from lmap.publish.report.raster_viewer import Listed, viewer_data
from lmap.rasters.kinds import Kind


def _of_kind(listed: Sequence[Listed], *kinds: Kind) -> list[Listed]:
    return [entry for entry in listed if entry.layer.kind in kinds and not entry.layer.bound]


def _outlook_table(year: Year, listed: Sequence[Listed], head: Entry, say: Words) -> PlaceTable:
    """A row for each percent of normal that the year may reach."""
    columns = [entries for kind in (NEEDED, CHANCE) if (entries := _of_kind(listed, kind))]
    rows = []
    for row in zip(*columns, strict=True):
        target = replace(head, text=say.percent(row[0].layer.value, None))
        rows.append([target, *(Entry(column=entry.name) for entry in row)])
    heads = say("{year}: to reach|Rain needed (mm)|Chance (%)", year=year.words(say)).split("|")
    return PlaceTable("|".join(heads[: 1 + len(columns)]), rows)


def year_data(
    windows: Sequence[YearsDocument], *, pictures: bool, overview: bool
) -> dict[str, Any]:
    """An `overview` has the main layers of each window, whose own page is in its folder."""
    say = windows[0].say
    every: list[Listed] = []
    complete_years = []
    tables = []
    for document in windows:
        within = f"{document.subfolder}/" if overview else ""
        for year, maps in document.sets.items():
            layers = maps.rendered.layers
            if overview:
                layers = [layer for layer in layers if not layer.bound and layer.kind != FLAGS]
            layers = [capped(layer, document.rating.atlas.options) for layer in layers]
            listed = [Listed(maps, layer, year.words(say), within) for layer in layers]
            every += listed
            head = Entry(year.words(say), link=within and f"{within}index.html")
            if year.is_under_way:
                tables.append(_outlook_table(year, listed, head, say))
            else:
                values = _of_kind(listed, PERCENT, RARITY, DEGREE)
                values += [one for one in _of_kind(listed, PROBABILITY) if one.layer.kind.drawn]
                complete_years.append([head, *(Entry(column=entry.name) for entry in values)])
    if complete_years:
        heads = say(
            "Year|% of normal|Return period (years)|Degree|Chance of a {n}-year drought (%)",
            n=say.exact(windows[0].rating.key_period),
        )
        tables.insert(0, PlaceTable(heads, complete_years))
    notes = [say(CLIMATOLOGY)] if _of_kind(every, CHANCE) else []
    facts = _of_kind(every, SO_FAR)
    return viewer_data(every, pictures=pictures, tables=tables, facts=facts, notes=notes)
