"""The tables and charts of observed years."""

from collections.abc import Iterator, Sequence

import pandas as pd

from lmap.core.language import Words
from lmap.core.quantities import DEGREES
from lmap.products.observed import charts
from lmap.products.observed.areas import drought_column
from lmap.products.observed.calendar import Year
from lmap.products.observed.document import CLIMATOLOGY, YearsDocument
from lmap.products.observed.outlook import contradicted
from lmap.products.observed.values import DEGREE_AREAS
from lmap.publish.report.blocks import (
    Chart,
    Paragraph,
    Passage,
    Section,
    TextTable,
)

_RANKS_IN_VIEW = 10
_ROWS_IN_VIEW = 25


def _rows(table: pd.DataFrame, say: Words, words: Sequence[str], numbers: Sequence[str]) -> list:
    """Of the columns `words`, as they are, and then `numbers`, rounded."""
    texts = table[list(words)].astype(str).to_numpy().tolist()
    values = table.reindex(columns=numbers).astype(float).to_numpy()
    return [[*text, *map(say.number, row)] for text, row in zip(texts, values, strict=True)]


def _labelled(document: YearsDocument, name: str, years: Sequence[Year]) -> pd.DataFrame:
    """A table's rows of those years, with the `label` of each."""
    table, labels = (
        document.rating.tables[name],
        {year.year: year.words(document.say) for year in years},
    )
    return table.assign(label=table["year"].map(labels)).dropna(subset="label")


def _ranking(document: YearsDocument) -> Iterator[Section]:
    say, rating = document.say, document.rating
    table, periods = (
        _labelled(document, "years", list(rating.years)),
        rating.atlas.options.return_periods,
    )
    if "rank" not in table or (table := table.dropna(subset="rank")).empty:
        return
    caption = say(
        "The share of the mapped area in a drought of each return period or worse, and the mean "
        "percent of normal. Each cell counts by its chance of that drought."
    )
    chart = Chart.of("area_in_drought", caption, charts.area_in_drought(table, periods, say))
    heads = say("Rank|Year|% of normal|Mapped area (km²)").split("|")
    heads += [say("% of area ≥ {years}", years=say.years(period)) for period in periods]
    numbers = ["percent_of_normal", "mapped_km2", *map(drought_column, periods)]
    if "gauges" in table:
        heads, numbers = [*heads, say("Gauges")], [*numbers, "gauges"]
    rows = _rows(table.sort_values("rank"), say, ["rank", "label"], numbers)
    blocks: list[Passage] = [
        chart,
        TextTable(say("The driest years"), heads, rows[:_RANKS_IN_VIEW], 2),
    ]
    if len(rows) > _RANKS_IN_VIEW:
        blocks.append(TextTable(say("All years, from the driest"), heads, rows, 2, folded=True))
    yield Section("years", say("All years"), blocks)


def _zones(document: YearsDocument) -> Iterator[Section]:
    if "zones" not in document.rating.tables:
        return
    say, table = document.say, _labelled(document, "zones", document.rating.shown)
    heads = say("Zone|Year|% of normal").split("|")
    heads += [say("Not a drought"), *(say(name) for name, _ in DEGREES.values())]
    rows = _rows(table, say, ["zone", "label"], ["percent_of_normal", *DEGREE_AREAS])
    caption = say("Each zone's percent of normal, and its km² in each degree")
    yield Section(
        "zones", say("Zones"), [TextTable(caption, heads, rows, 2, len(rows) > _ROWS_IN_VIEW)]
    )


def _odds(document: YearsDocument, year: Year) -> Iterator[Passage]:
    say, table = document.say, _labelled(document, "reliability", [year])
    if table.empty:
        return
    for row in contradicted(table).head(1).itertuples():
        text = say(
            "Past years contradict some odds for {year}: where the chance of reaching {target} of "
            "normal was given as {chance}, it came in {came} of cases.",
            year=year.words(document.say),
            target=say.percent(row.percent_of_normal, None),
            chance=say.percent(row.chance),
            came=say.percent(row.came),
        )
        yield Paragraph(text, "notice")
    caption = say(
        "The odds that a map would have given at each left-out gauge in past years, at the same "
        "point as {year}, against how often the rain then came. Bars hold 90%, by resampling "
        "years.",
        year=year.words(document.say),
    )
    yield Chart.of(f"reliability_{year.year}", caption, charts.reliability(table, say))
    heads = say("To reach (% of normal)|Cases|Years|Chance given (%)|It came (%)|From|To")
    numbers = ["percent_of_normal", "cases", "years", "chance", "came", "came_lower", "came_upper"]
    title = say("Reliability of the odds for {year}", year=year.words(document.say))
    yield TextTable(title, heads.split("|"), _rows(table, say, [], numbers), 0, folded=True)


def _outlook(document: YearsDocument) -> Iterator[Section]:
    say, rating = document.say, document.rating
    if "reliability" in rating.tables:
        blocks = [block for year in rating.shown for block in _odds(document, year)]
        yield Section("outlook", say("A year under way"), [Paragraph(say(CLIMATOLOGY)), *blocks])


def _gauges(document: YearsDocument) -> Iterator[Section]:
    say, rating = document.say, document.rating
    if "validation" not in rating.tables:
        return
    text = say(
        "Each gauge's ratio to its normal is kriged between the gauges, and the atlas's own "
        "distribution for each cell tells how rare that is. The map is smoother than the rain: "
        "a single place may have been drier or wetter, and the bands, chances and areas allow for "
        "that. To test it, each gauge was left out in turn and predicted from the others."
    )
    heads = say(
        "Year|Gauges|Mean error (points of the mapped percent)|Within the band (%)|Same degree (%)|"
        "Return period within a factor of 2 (%)"
    )
    numbers = ["gauges", "mae", "in_band", "same_degree", "return_period_within_2"]
    rows = _rows(_labelled(document, "validation", rating.shown), say, ["label"], numbers)
    blocks: list[Passage] = [
        Paragraph(text),
        TextTable(say("Gauges left out"), heads.split("|"), rows),
    ]
    for year in rating.shown[::-1]:
        own = _labelled(document, "stations", [year]).query("used")
        heads = say("Station|Name|Total (mm)|Normal (mm)|% of normal|Return period (years)")
        numbers = ["total", "normal", "percent_of_normal", "return_period"]
        numbers = numbers[:2] if year.is_under_way else numbers
        rows = _rows(own, say, ["station", "name"], numbers)
        title = say("The gauges in {year}", year=year.words(document.say))
        blocks.append(TextTable(title, heads.split("|")[: 2 + len(numbers)], rows, 2, folded=True))
    yield Section("gauges", say("Gauges"), blocks)


def year_sections(document: YearsDocument) -> list[Section]:
    return [*_outlook(document), *_ranking(document), *_zones(document), *_gauges(document)]
