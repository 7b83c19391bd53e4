"""The pictures and pages of observed years."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from lmap.core.feedback import progress
from lmap.core.language import Words
from lmap.core.quantities import DEGREES
from lmap.output.run import Run
from lmap.products.atlas.report.document import save_charts
from lmap.products.observed import charts
from lmap.products.observed.areas import DEGREE_AREAS, drought_column
from lmap.products.observed.calendar import Year
from lmap.products.observed.document import CLIMATOLOGY, YearSets
from lmap.products.observed.outlook import contradicted
from lmap.publish.map_set import MOST_IN_FULL
from lmap.publish.pictures import style_of, write_pictures
from lmap.publish.report.blocks import (
    Bullets,
    Chart,
    Document,
    Paragraph,
    Passage,
    Section,
    TextTable,
)
from lmap.publish.report.colophon import run_colophon
from lmap.publish.report.page import write_page
from lmap.publish.report.raster_viewer import year_data

_RANKS_IN_VIEW = 10
_ROWS_IN_VIEW = 25


def _rows(table: pd.DataFrame, say: Words, words: Sequence[str], numbers: Sequence[str]) -> list:
    """Of the columns `words`, as they are, and then `numbers`, rounded."""
    texts = table[list(words)].astype(str).to_numpy().tolist()
    values = table.reindex(columns=numbers).astype(float).to_numpy()
    return [[*text, *map(say.number, row)] for text, row in zip(texts, values, strict=True)]


def _labelled(sets: YearSets, name: str, years: Sequence[Year]) -> pd.DataFrame:
    """A table's rows of those years, with the `label` of each."""
    table, labels = sets.rating.tables[name], {year.year: year.label for year in years}
    return table.assign(label=table["year"].map(labels)).dropna(subset="label")


def _findings(sets: YearSets) -> Iterator[str]:
    say, rating = sets.say, sets.rating
    table, period = rating.tables["years"].set_index("year"), rating.key_period
    for year in rating.shown[::-1]:
        row = table.loc[year.year]
        about = {"year": year.label, "month": year.month(year.months)}
        percent = say.percent(row["percent_of_normal"])
        if year.is_under_way:
            text = say("{year} is under way, with records up to {month}.", **about)
            if pd.notna(row["percent_of_normal"]):
                text += say(" The map has had {percent} of its normal to date.", percent=percent)
        else:
            text = say(
                "In {year} the map had {percent} of normal on average, and {share} of its area "
                "was in a {period}-year drought or worse.",
                year=year.label,
                percent=percent,
                share=say.percent(row[drought_column(period)]),
                period=say.exact(period),
            )
        if pd.notna(row.get("rank")):
            place = {"rank": row["rank"], "n": table["rank"].count()}
            text += say(" From the driest, it ranks {rank} of {n}.", **place)
        if (rows := rating.tables.get("stations")) is not None:
            used = rows.loc[rows["year"] == year.year, "used"]
            counts = {"used": say.number(used.sum()), "n": say.number(len(used))}
            text += say(" The map rests on {used} of the {n} gauges that reported.", **counts)
        yield text


def _ranking(sets: YearSets) -> Iterator[Section]:
    say, rating = sets.say, sets.rating
    table, periods = (
        _labelled(sets, "years", list(rating.years)),
        rating.atlas.options.return_periods,
    )
    if "rank" not in table or (table := table.dropna(subset="rank")).empty:
        return
    caption = say(
        "The share of the mapped area in a drought of each return period or worse, and the mean "
        "percent of normal. Years with few gauges have smoother maps."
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


def _zones(sets: YearSets) -> Iterator[Section]:
    if "zones" not in sets.rating.tables:
        return
    say, table = sets.say, _labelled(sets, "zones", sets.rating.shown)
    heads = say("Zone|Year|% of normal").split("|")
    heads += [say("Not a drought"), *(say(name) for name, _ in DEGREES.values())]
    rows = _rows(table, say, ["zone", "label"], ["percent_of_normal", *DEGREE_AREAS])
    caption = say("Each zone's percent of normal, and its km² in each degree")
    yield Section(
        "zones", say("Zones"), [TextTable(caption, heads, rows, 2, len(rows) > _ROWS_IN_VIEW)]
    )


def _odds(sets: YearSets, year: Year) -> Iterator[Passage]:
    say, table = sets.say, _labelled(sets, "reliability", [year])
    if table.empty:
        return
    for row in contradicted(table).head(1).itertuples():
        text = say(
            "Past years contradict some odds for {year}: where the chance of reaching {target} of "
            "normal was given as {chance}, it came in {came} of cases.",
            year=year.label,
            target=say.percent(row.percent_of_normal, None),
            chance=say.percent(row.chance),
            came=say.percent(row.came),
        )
        yield Paragraph(text, "notice")
    caption = say(
        "The odds that each past year would have been given at the same point as {year}, without "
        "its own records, against how often the rain then came. Bars hold 90%, by resampling "
        "years.",
        year=year.label,
    )
    yield Chart.of(f"reliability_{year.year}", caption, charts.reliability(table, say))
    heads = say("To reach (% of normal)|Cases|Years|Chance given (%)|It came (%)|From|To")
    numbers = ["percent_of_normal", "cases", "years", "chance", "came", "came_lower", "came_upper"]
    title = say("Reliability of the odds for {year}", year=year.label)
    yield TextTable(title, heads.split("|"), _rows(table, say, [], numbers), 0, folded=True)


def _outlook(sets: YearSets) -> Iterator[Section]:
    say, rating = sets.say, sets.rating
    if "reliability" in rating.tables:
        blocks = [block for year in rating.shown for block in _odds(sets, year)]
        yield Section("outlook", say("A year under way"), [Paragraph(say(CLIMATOLOGY)), *blocks])


def _gauges(sets: YearSets) -> Iterator[Section]:
    say, rating = sets.say, sets.rating
    if "validation" not in rating.tables:
        return
    text = say(
        "Each gauge's ratio to its normal is kriged between the gauges, and the atlas's own "
        "distribution for each cell tells how rare that is. The map is smoother than the rain: "
        "a single place may have been drier or wetter. To test it, each gauge was left out in "
        "turn and foretold from the others."
    )
    heads = say(
        "Year|Gauges|Mean miss (points of % of normal)|Within the band (%)|Same degree (%)|"
        "Return period within a factor of 2 (%)"
    )
    numbers = ["gauges", "mae", "in_band", "same_degree", "return_period_within_2"]
    rows = _rows(_labelled(sets, "validation", rating.shown), say, ["label"], numbers)
    blocks: list[Passage] = [
        Paragraph(text),
        TextTable(say("Gauges left out"), heads.split("|"), rows),
    ]
    for year in rating.shown[::-1]:
        own = _labelled(sets, "stations", [year]).query("used")
        heads = say("Station|Name|Total (mm)|Normal (mm)|% of normal|Return period (years)")
        numbers = ["total", "normal", "percent_of_normal", "return_period"]
        numbers = numbers[:2] if year.is_under_way else numbers
        rows = _rows(own, say, ["station", "name"], numbers)
        title = say("The gauges in {year}", year=year.label)
        blocks.append(TextTable(title, heads.split("|")[: 2 + len(numbers)], rows, 2, folded=True))
    yield Section("gauges", say("Gauges"), blocks)


def _write(
    run: Run,
    folder: Path,
    windows: Sequence[YearSets],
    sections: Sequence[Section],
    links: Sequence[tuple[str, str]],
    pictures: bool,
) -> None:
    say, maps, overview = windows[0].say, windows[0].shown, folder != windows[0].folder
    found = Bullets([text for sets in windows for text in _findings(sets)])
    sections = [
        Section("findings", say("Findings"), [found]),
        *sections,
        run_colophon(run, say, run.warnings, ("duplicates", "min_complete")),
    ]
    subtitle = say("{n} windows", n=len(windows)) if overview else maps.subtitle
    document = Document(maps.title, subtitle, say.language, sections, links)
    data = year_data(windows, pictures=pictures, overview=overview)
    write_page(folder / "index.html", document, data, save_charts(sections, folder))


def write_year_pages(run: Run, root: Path, windows: Sequence[YearSets]) -> None:
    """Each window's pictures and page, and among several windows a page of them all."""
    say, several, pictures = windows[0].say, windows[0].folder != root, len(windows) <= MOST_IN_FULL
    links = [(say("All windows"), "../index.html")] * several
    links.append((say("QGIS project"), "observed.qgz"))
    with progress("Writing the report", len(windows)) as advance:
        for sets in windows:
            for year in sets.rating.shown if pictures else ():
                write_pictures(sets.of([year]))
            with style_of(sets.shown):
                sections = [*_outlook(sets), *_ranking(sets), *_zones(sets), *_gauges(sets)]
            _write(run, sets.folder, [sets], sections, links, pictures)
            advance()
    if several:
        _write(run, root, windows, [], [], pictures)
