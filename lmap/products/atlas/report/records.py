"""The evidence of the records: availability, screening, seasonality and dry runs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from lmap.core.language import NO_VALUE, Words, phrase
from lmap.core.quantities import DEGREES
from lmap.products.atlas.charts import network
from lmap.products.atlas.report.window import WindowReport
from lmap.publish.drawing.style import panels
from lmap.publish.report.blocks import Chart, Paragraph, Passage, Section, TextTable

if TYPE_CHECKING:
    import pandas as pd

_MOST_LISTED = 300
_WORDS = {
    "impossible": phrase("Impossible value"),
    "outlying_month": phrase("Month out of line with neighbours"),
    "zero_year": phrase("Rainless year, probably a gap"),
    "snht": phrase("Break (SNHT)"),
    "short_record": phrase("Too few years"),
    "incomplete": phrase("Too many gaps"),
    "outlying_year": phrase("Outlying year"),
    "double_mass": phrase("Bend in the double-mass curve"),
    "trend": phrase("Trend tests"),
    "change": phrase("Step-change tests"),
    "randomness": phrase("Randomness tests"),
    "infilled": phrase("Filled from neighbours"),
    "error": phrase("error"),
    "suspect": phrase("suspect"),
    "note": phrase("note"),
    "kept": phrase("kept"),
    "removed": phrase("removed"),
    "corrected": phrase("corrected"),
    "left out": phrase("left out"),
}


def _word(key: str, say: Words) -> str:
    return say(_WORDS[key]) if key in _WORDS else key


def _number(value: Any, say: Words, decimals: int = 0) -> str:
    import pandas as pd

    return NO_VALUE if pd.isna(value) else say.number(float(value), decimals)


def _checks_table(found: "pd.DataFrame", say: Words) -> TextTable:
    from lmap.screening.trends import CHANGE_TESTS, RANDOMNESS_TESTS, TREND_TESTS

    kinds = {"trend": TREND_TESTS, "change": CHANGE_TESTS, "randomness": RANDOMNESS_TESTS}
    kind_of = {test.__name__: kind for kind, tests in kinds.items() for test in tests}
    checks = found["check"].map(lambda check: kind_of.get(check, check))
    rows = [
        [*(_word(key, say) for key in keys), say.number(len(own)), say.number(own.nunique())]
        for keys, own in found["station"].groupby(
            [checks, found["severity"], found["action"]], sort=False
        )
    ]
    heads = say("Check|Severity|Action|Findings|Stations")
    return TextTable(say("What screening found"), heads.split("|"), rows, 3)


def _graver_table(found: "pd.DataFrame", say: Words) -> TextTable:
    rows = []
    for row in found.head(_MOST_LISTED).itertuples():
        decimals = 2 if row.check == "snht" else 1
        rows.append(
            [
                row.station,
                _word(row.check, say),
                _word(row.action, say),
                *(_number(value, say) for value in (row.year, row.month)),
                *(_number(value, say, decimals) for value in (row.value, row.expected)),
            ]
        )
    caption = say(
        "Errors and suspects in mm, and breaks as ratios ({n} of {total})",
        n=len(rows),
        total=say.number(len(found)),
    )
    heads = say("Station|Check|Action|Year|Month|Value|Expected")
    return TextTable(caption, heads.split("|"), rows, 3, folded=True)


def _infilling(effect: "pd.DataFrame", say: Words) -> Iterator[Passage]:
    ratios = effect[["l_cv_before", "l_cv_after"]].dropna()
    if ratios.empty:
        return
    figure, (ax,) = panels(1, 1)
    network.infilling(ax, ratios.to_numpy(float), say)
    caption = say(
        "What infilling did to L-CV, the spread of the totals. Over the {n} filled stations in "
        "use, its mean went from {before} to {after}. A lower L-CV gives milder droughts.",
        n=len(ratios),
        before=say.number(ratios["l_cv_before"].mean(), 3),
        after=say.number(ratios["l_cv_after"].mean(), 3),
    )
    yield Chart.of("infilling", caption, figure)


def _screening(report: WindowReport) -> Iterator[Passage]:
    say, tables = report.say, report.study.tables
    if (found := tables.get("findings")) is None:
        return
    yield Paragraph(say("Screening"), "heading")
    yield Paragraph(
        say(
            "Stations screened: {n}. Findings: {found}, each a row of tables/findings.csv. Every "
            "statistical test also marks a few sound records by chance.",
            n=say.number(len(tables["screening"])),
            found=say.number(len(found)),
        )
    )
    if len(found):
        yield _checks_table(found, say)
    if len(graver := found[found["severity"] != "note"]):
        yield _graver_table(graver, say)
    if (changes := tables.get("changes")) is not None and len(changes):
        rows = [
            [_word(reason, say), say.number(len(own)), say.number(own.nunique())]
            for reason, own in changes.groupby("reason")["station"]
        ]
        caption = say("Changed values; tables/changes.csv has each with its original")
        heads = say("Reason|Values|Stations")
        yield TextTable(caption, heads.split("|"), rows)
    if (effect := tables.get("infill_effect")) is not None:
        assert report.results.analysis is not None
        yield from _infilling(
            effect[effect["station"].isin(report.results.analysis.stations.id)], say
        )


def _records(report: WindowReport) -> Iterator[Passage]:
    say, analysis = report.say, report.results.analysis
    assert analysis is not None
    figure, (left, right) = panels(2, height=2.5)
    network.availability(left, analysis, say)
    network.record_lengths(right, analysis, say)
    caption = say(
        "{used} of {total} stations are used. A total counts only if no month is missing.",
        used=say.number(len(analysis.stations)),
        total=say.number(len(analysis.all_stations)),
    )
    yield Chart.of("availability", caption, figure)
    yield from _screening(report)
    if np.isfinite(analysis.stations.seasonality).any():
        yield Paragraph(say("Seasonality"), "heading")
        figure, (ax,) = panels(1, 1, 2.5)
        network.seasonality(ax, analysis, say)
        caption = say(
            "Each station in the colour of its region. The index is 1 if the same month is the "
            "wettest every year, and near 0 if any month may be.",
        )
        yield Chart.of("seasonality", caption, figure)


def _run_rows(summary: "pd.DataFrame", label: str, say: Words) -> list[list[str]]:
    return [
        [
            getattr(row, label),
            str(row.runs),
            *(_number(value, say, 1) for value in (row.mean_duration, row.mean_periodicity)),
            _number(row.mean_deficit, say),
            f"{row.longest_start}\N{EN DASH}{row.longest_end}{'*' * row.longest_censored}"
            if row.runs
            else NO_VALUE,
            _number(row.largest_deficit, say),
            f"{row.driest_year} ({say.percent(row.driest_percent_of_mean)})",
        ]
        for row in summary.itertuples()
    ]


def _dry_runs(report: WindowReport) -> Iterator[Passage]:
    say, tables = report.say, report.study.tables
    runs, summary = tables["dry_runs"], tables["dry_run_summary"]
    yield Paragraph(
        say(
            "A dry run is a series of calendar years below the mean. Its degree comes from its "
            "summed deficit, as a share of the mean. A run marked * touches a gap or an end of the "
            "record, and may have been longer.",
        )
    )
    if len(regional := runs[runs["scope"] == "region"]):
        figure, (ax,) = panels(1, 1, min(1.3 + 0.13 * regional["region"].nunique(), 7))
        degrees = {code: (say(name), np.array(rgb) / 255) for code, (name, rgb) in DEGREES.items()}
        network.dry_runs(ax, regional, degrees, say)
        caption = say("The dry runs of each region. Grey years are wet or unknown.")
        yield Chart.of("dry_runs", caption, figure)
    heads = say(
        "Runs|Mean length (years)|One every (years)|Mean deficit (mm)|Longest run|"
        "Largest deficit (mm)|Driest year (of the mean)",
    ).split("|")
    for scope, head in (
        ("region", say("Region")),
        ("station", say("Station")),
    ):
        caption = say("Dry runs by {what}", what=head.lower())
        rows = _run_rows(summary[summary["scope"] == scope], scope, say)
        is_long = scope == "station" or report.has_many_regions
        yield TextTable(caption, [head, *heads], rows, folded=is_long)


def record_sections(report: WindowReport) -> Iterator[Section]:
    say = report.say
    if report.results.analysis:
        yield Section("records", say("Records"), list(_records(report)))
    if "dry_runs" in report.study.tables:
        yield Section("dry-runs", say("Dry runs"), list(_dry_runs(report)))
