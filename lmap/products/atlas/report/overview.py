"""One view across all durations and start months."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from lmap.core.flags import Flag
from lmap.core.language import NO_VALUE, capital
from lmap.core.quantities import period_label
from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.evaluation.layers import DEFICIT
from lmap.products.atlas.report import trust
from lmap.products.atlas.report.evidence import BAD, DOUBTFUL, GOOD, VERDICT_SHADES
from lmap.products.atlas.report.findings import demo_notice, how_to_read
from lmap.products.atlas.report.window import WindowReport
from lmap.products.atlas.study import Basis
from lmap.publish.report.blocks import Cell, Paragraph, Passage, Section, TextTable
from lmap.rasters.layer import Layer

Entry = tuple[str, str]  # text and shade


def key_layer(report: WindowReport) -> Layer:
    """The layer that stands for a window: the typical deficit, if that was mapped."""
    name = report.typical_deficit
    return next((layer for layer in report.layers if layer.name == name), report.layers[0])


def _matrix(
    reports: Sequence[WindowReport], caption: str, entry: Callable[[WindowReport], Entry]
) -> TextTable:
    """Durations down and start months across, each cell leading to its window's page."""
    say, cells = reports[0].say, {}
    for report in reports:
        (text, shade), window = entry(report), report.results.window
        link = f"{report.results.folder}/index.html"
        cells[window.duration, window.start_month] = Cell(text, shade=shade, link=link)
    durations, months = (sorted(set(values)) for values in zip(*cells, strict=True))
    rows: list[list[str | Cell]] = [
        [say.months(duration), *(cells.get((duration, month), NO_VALUE) for month in months)]
        for duration in durations
    ]
    heads = [say("Duration"), *(capital(say.month(month)[:3]) for month in months)]
    return TextTable(caption, heads, rows)


def _deficit(report: WindowReport) -> Entry:
    layer = key_layer(report)
    if not (spread := report.spread(layer)):
        return NO_VALUE, ""
    legend = report.map_set.classes.fixed(layer)
    rgb = np.array(legend.rgb[int(legend.classify(np.array(spread[1])))])
    return report.say.number(spread[1]), "#" + bytes((255 - (255 - rgb) // 3).tolist()).hex()


def _tally(good: int, total: int) -> Entry:
    return f"{good}/{total}", GOOD if good == total else DOUBTFUL if 2 * good >= total else BAD


def _homogeneous(report: WindowReport) -> Entry:
    verdicts = report.results.tables["regions"]["homogeneity"]
    return _tally(int((verdicts == "homogeneous").sum()), len(verdicts))


def _family(report: WindowReport) -> Entry:
    model = report.results.model
    assert model is not None
    names = dict.fromkeys(map(report.say.name, model.families))
    return " ".join(names), ""


def _acceptance(report: WindowReport) -> Iterator[TextTable]:
    say, table = report.say, report.study.tables["acceptance"]
    accepted = table["accepted"].fillna("").str.split()
    rows = []
    for duration, own in accepted.groupby(table["duration"]):
        counts = [sum(family in names for names in own) for family in THREE_PARAMETER]
        cells = [Cell(str(n), n == max(counts), GOOD * (n == max(counts) > 0)) for n in counts]
        rows.append([Cell(say.months(duration)), Cell(str(len(own))), *cells])
    caption = say("How often the Z test accepts each distribution, over regions and start months")
    heads = [say("Duration"), say("Tests"), *map(say.name, THREE_PARAMETER)]
    yield TextTable(caption, heads, rows, 1)
    percent = report.study.tables["percent_of_mean"]
    periods = sorted(report.options.return_periods)
    numbers = percent[[f"percent_of_mean_{period_label(p)}" for p in periods]].to_numpy(float)
    every = [
        [
            say.months(row.duration),
            say.month(row.start_month),
            row.region,
            " ".join(map(say.name, names)) or NO_VALUE,
            Cell(say.number(row.h1, 1), shade=VERDICT_SHADES.get(row.homogeneity, "")),
            *map(say.number, values),
        ]
        for row, names, values in zip(table.itertuples(), accepted, numbers, strict=True)
    ]
    caption = say("Every region: its tests, and its droughts as a percentage of the mean")
    heads = say("Duration|From|Region|Accepted|H1").split("|")
    yield TextTable(caption, [*heads, *map(say.years, periods)], every, 4, folded=True)


def findings(reports: Sequence[WindowReport]) -> Section:
    first, say = reports[0], reports[0].say
    text = say(
        "The atlas covers {n} windows, each a duration and a start month. Each has a folder with "
        "its own maps and page, to which the cells of these tables lead.",
        n=len(reports),
    )
    blocks: list[Passage] = [*demo_notice(first), Paragraph(text)]
    if all(key_layer(report).kind == DEFICIT for report in reports):
        caption = say(
            "Typical deficit of the {n}-year drought (% below the mean), by start month",
            n=say.number(first.period, None),
        )
        blocks += [_matrix(reports, caption, _deficit), how_to_read(first)]
    blocks.append(_matrix(reports, say("Distribution in use"), _family))
    return Section("findings", say("Main findings"), blocks)


def limits(reports: Sequence[WindowReport], first: WindowReport) -> Section:
    """`first` is the window whose errors in the mean stand for all."""
    say = first.say
    mixed = sum(
        "heterogeneous" in s.results.analysis.verdicts for s in reports if s.results.analysis
    )
    crossed = sum(bool(s.maps.counts[Flag.BELOW_INNER_WINDOW]) for s in reports)
    asked = len(reports)
    if first.study.basis is not Basis.GIVEN:
        asked = len(first.options.durations) * len(first.options.start_months)
    counted = {
        say("Windows left out, for too few complete totals with rain"): asked - len(reports),
        say("Windows with a heterogeneous region"): mixed,
        say("Windows whose distribution fails the test of fit (Z) in some region"): sum(
            trust.misfits(s.results.analysis) > 0 for s in reports if s.results.analysis
        ),
        say("Windows in which rare droughts came more often than mapped"): sum(
            any([*trust.of_unseen_years(s), *trust.of_the_tail(s)]) for s in reports
        ),
        say(
            "Windows with cells drier than a shorter window inside them, which cannot be true"
        ): crossed,
    }
    items = [
        trust.Limit(say("{label}: {text}", label=text, text=f"{n}/{asked}."))
        for text, n in counted.items()
        if n
    ]
    own = {report.results.window: trust.of_the_window(report) for report in reports}
    common = [t for t in own[first.results.window] if all(t in texts for texts in own.values())]
    alarms = [
        alarm._replace(text=f"{say.window(first.results.window)}. {alarm.text}")
        for alarm in trust.of_the_mean(first)
        if alarm not in common
    ]
    section = trust.limits(first, [*alarms, *common, *items])
    rows = [[say.window(window), one.text] for window, caveats in own.items() for one in caveats]
    caption = say("The limits of each window")
    table = TextTable(caption, [say("Window"), say("Limit")], rows, 2, folded=True)
    return Section(section.name, section.title, [*section.blocks, table])


def regions(reports: Sequence[WindowReport], starbursts: Sequence[Passage]) -> Section:
    say = reports[0].say
    text = say(
        "The regions are formed once, from calendar years, and tested again for each window."
    )
    caption = say("Homogeneous regions, by start month")
    blocks: list[Passage] = [Paragraph(text), _matrix(reports, caption, _homogeneous)]
    blocks += _acceptance(reports[0])
    return Section("regions", say("Regions"), [*blocks, *starbursts])
