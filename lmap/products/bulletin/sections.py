"""The bulletin's tables and figures, in the order in which they are read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from lmap.core.language import NO_VALUE, Words, capital, phrase
from lmap.products.bulletin import charts, wording
from lmap.products.bulletin.layers import change_layer
from lmap.products.bulletin.situation import (
    AREA_COLUMNS,
    DRIER,
    DRY_SEASON,
    UNCHANGED,
    WETTER,
    Situation,
)
from lmap.products.indices.categories import CATEGORIES
from lmap.products.indices.index import SPEI, SPI, Index
from lmap.products.indices.maps import index_name
from lmap.products.observed.document import CLIMATOLOGY
from lmap.products.observed.layers import CHANCE, NEEDED, PERCENT, RARITY
from lmap.publish.report.blocks import Cell, Chart, Paragraph, Passage, Section, TextTable
from lmap.rasters.kinds import rgb_of

if TYPE_CHECKING:
    from lmap.products.bulletin.document import BulletinDocument

_MOST_ZONES = 36  # in print; the page and status.csv have them all
_MAPS_IN_A_ROW = 3
_COLOURS = dict(CATEGORIES.values())
_WORDS = {
    DRY_SEASON: phrase("dry season"),
    DRIER: phrase("drier"),
    WETTER: phrase("wetter"),
    UNCHANGED: phrase("steady"),
}


def _category(name: str, say: Words) -> Cell:
    """On a tint of its colour on the map."""
    if name not in _COLOURS:
        return Cell(say(_WORDS[name]) if name else NO_VALUE)
    tint = bytes(255 - (255 - part) * 3 // 5 for part in rgb_of(_COLOURS[name]))
    return Cell(say(name), shade=f"#{tint.hex()}")


def _percent(row: pd.Series, say: Words) -> str:
    return NO_VALUE if row["category"] == DRY_SEASON else say.number(row["percent_of_normal"])


def _zone_row(row: pd.Series, say: Words) -> list[str | Cell]:
    cells: list[str | Cell] = [
        _category(row["category"], say),
        say(_WORDS[row["direction"]]) if row["direction"] else NO_VALUE,
        _percent(row, say),
        NO_VALUE if pd.isna(row["rank"]) else f"{row['rank']}/{row['years']}",
        *(say.number(row[column]) for column in AREA_COLUMNS),
    ]
    if "people" in row:
        cells.append(wording.rounded(row["people_moderate"], say))
    return cells


def _zone_table(situation: Situation, duration: int, say: Words) -> TextTable:
    """The whole map, and then the zones from the driest at the leading duration."""
    heads = say(
        "Zone|Category|Since last month|% of normal|Rank from the driest|% of area: moderate or "
        "worse|Severe or worse|Extreme"
    ).split("|")
    if "people" in situation.status:
        heads.append(say("People in drought"))
    leading = situation.rows(situation.leading_duration).reset_index(drop=True)
    order = leading["spi"].iloc[1:].dropna().sort_values(kind="stable").index
    rows = situation.rows(duration)
    cells = [[Cell(say("Whole map"), strong=True), *_zone_row(rows.iloc[0], say)]]
    for _, row in rows.iloc[order].iterrows():
        cells.append([Cell(wording.zone_name(row, say)), *_zone_row(row, say)])
    period = wording.period(situation, duration, say)
    caption = say("{label}: {text}", label=say.months(duration), text=period)
    return TextTable(caption, heads, cells, 3)


def _zone_tables(situation: Situation, say: Words) -> Iterator[TextTable]:
    """Many zones get one table in print, with a second duration's category. The page has all."""
    durations = sorted(situation.durations, key=lambda months: months != situation.leading_duration)
    tables = [_zone_table(situation, months, say) for months in durations]
    if sum(len(table.rows) for table in tables) <= _MOST_ZONES // 2:
        yield from tables
        return
    leading, *others = tables
    printed = replace(leading, rows=leading.rows[: 1 + _MOST_ZONES])
    if others:
        head = say("Category over {months}", months=say.months(durations[1]))
        pairs = zip(printed.rows, others[0].rows, strict=False)
        rows = [[*row, other[1]] for row, other in pairs]
        printed = replace(printed, heads=[*printed.heads, head], rows=rows)
    zones = len(leading.rows) - 1
    if zones > _MOST_ZONES:
        driest = say("The {n} driest of {all} zones", n=_MOST_ZONES, all=zones)
        printed = replace(printed, caption=f"{printed.caption}. {driest}")
        others = tables
    yield printed
    yield from (replace(table, folded=True) for table in others)


def _index_maps(document: "BulletinDocument", index: Index, height: float) -> Iterator[Chart]:
    say = document.say
    situation = document.situation
    layers = {layer.name: layer for layer in document.rendered.layers}
    shown = []
    for months in situation.durations:
        if layer := layers.get(index_name((months, situation.month), index)):
            label = f"{index.label}, {say.months(months)}"
            period = wording.period(situation, months, say)
            title = say("{label}: {text}", label=label, text=period)
            shown.append((title, layer))
    if not shown:
        return
    caption = say("The Standardized Precipitation Index (SPI) says how unusual the rain was.")
    if index is SPEI:
        caption = say("SPEI is the same index for the rain less what the heat can evaporate.")
    if document.reporting:
        caption += " " + say("Dots are the gauges, coloured by their own values.")
    if document.reporting and index is SPI:
        caption += " " + say(
            "The map shows each place's best estimate. The areas in the text also allow for its "
            "error, so they differ from the coloured areas."
        )
    figure = charts.maps_in_a_row(document.maps, shown[-_MAPS_IN_A_ROW:], height)
    yield Chart.of(f"{index.name}_maps", caption, figure)


def _change(document: "BulletinDocument") -> Iterator[Section]:
    say = document.say
    situation = document.situation
    shown = []
    for months in situation.durations:
        layer = change_layer(months, situation.month, say)
        if layer.name in document.rendered.statistics:
            shown.append((f"SPI, {say.months(months)}", layer))
    if shown:
        figure = charts.maps_in_a_row(document.maps, shown[-_MAPS_IN_A_ROW:], 2.8)
        chart = Chart.of("change_maps", wording.change_in_words(situation, say), figure)
        yield Section("change", say("Change since last month"), [chart])


def _year(document: "BulletinDocument") -> Iterator[Section]:
    say = document.say
    rating = document.situation.year
    if rating is None:
        return
    year = rating.shown[0]
    layers = rating.years[year]
    if year.is_under_way:
        chosen = [
            layer for layer in layers if layer.kind in (NEEDED, CHANCE) and layer.value == 100
        ]
        titles: Sequence[str] = say(
            "Rain still needed for a normal year|Chance of getting it"
        ).split("|")
        caption = say(CLIMATOLOGY)
    else:
        chosen = [layer for layer in layers if layer.kind in (PERCENT, RARITY)]
        titles = say("Percent of normal|Return period of the drought").split("|")
        caption = say("On average, one year in so many is as dry or drier at that place.")
    figure = charts.maps_in_a_row(
        document.maps, list(zip(titles, chosen, strict=False)), 2.3, own_keys=True
    )
    blocks: list[Passage] = [Chart.of("year_maps", caption, figure)]
    yield Section("year", wording.year_name(year, say), blocks)


def _record(document: "BulletinDocument") -> Section:
    say = document.say
    situation = document.situation
    caption = say(
        "The share of the area in drought in each month, by the SPI of {months}. The line is at "
        "this month's.",
        months=say.months(situation.durations[-1]),
    )
    chart = Chart.of("area_in_drought", caption, charts.area_in_drought(situation.record, say))
    return Section("record", say("The whole record"), [chart])


def _basis(document: "BulletinDocument") -> Section:
    say = document.say
    sentences = list(document.basis(say))
    blocks: list[Passage] = [Paragraph(" ".join(sentences))]
    if (gauges := document.tables.get("gauges")) is not None:
        blocks += [Paragraph(text, "note") for text in wording.absent_in_words(gauges, say)]
    methods = [
        capital(source.method.caption(say)) + "."
        for source in (document.spi, document.spei)
        if source
    ]
    how = say(
        "Drought means an index of -1 or less, severe -1.5 or less, and extreme -2 or less. In an "
        "ordinary month these cover 16%, 7% and 2% of the area."
    )
    mild = say("A mild drought is too common to be counted.")
    blocks.append(Paragraph(" ".join([how, mild, *methods]), "note"))
    return Section("trust", say("How far to trust this month"), blocks)


def bulletin_sections(document: "BulletinDocument") -> Iterator[Section]:
    say = document.say
    yield Section("index", "", list(_index_maps(document, SPI, 3.3 if document.spei else 5)))
    if with_heat := list(_index_maps(document, SPEI, 2.3)):
        yield Section("heat", say("With the heat counted"), with_heat)
    yield from _change(document)
    yield Section("zones", say("By zone"), list(_zone_tables(document.situation, say)))
    yield from _year(document)
    yield _record(document)
    yield _basis(document)
