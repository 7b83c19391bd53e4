"""The evidence for one window's model: its regions, curves, surfaces and checks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from matplotlib.axes import Axes

from lmap.core.language import Words, capital, phrase
from lmap.core.quantities import period_label, period_of
from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.evaluation.estimate import kriged_surfaces
from lmap.products.atlas.charts import fits, network
from lmap.products.atlas.report.window import WindowReport
from lmap.products.atlas.study import WindowResults
from lmap.publish.drawing.style import CHART_WIDTH, new_figure, panels, place
from lmap.publish.report.blocks import Cell, Chart, Paragraph, Passage, Section, TextTable
from lmap.regionalisation.statistics import Z_LIMIT

GOOD, DOUBTFUL, BAD = "#dcecf7", "#fdeec8", "#f8d3c8"
VERDICT_SHADES = {"possibly heterogeneous": DOUBTFUL, "heterogeneous": BAD}
_TALLEST = 1.6
_CURVES_AT_ONCE = 9
_MOST_CURVES = 45


def starburst(report: WindowReport) -> Chart:
    say = report.say
    frame, scenery = report.network()
    if frame.tallness > _TALLEST:  # the regions' labels need room beside them
        west, south, east, north = frame.bounds
        more = (east - west) * (frame.tallness / _TALLEST - 1) / 2
        frame = replace(frame, box=(west - more, south, east + more, north))
        scenery = replace(scenery, frame=frame)
    width, height = frame.fit(CHART_WIDTH - 0.75, 7.2)
    figure = new_figure(CHART_WIDTH, height + 0.85)
    ax = place(figure, (CHART_WIDTH - width + 0.5) / 2, 0.5, width, height)
    network.starburst(ax, report.results, frame, scenery, report.period, say)
    if len(report.results.tables["regions"]) > network.MOST_LABELS:
        return Chart.of(
            "starburst", say("Lines join each region's centre to its stations."), figure
        )
    title = say(
        "{window}: the {n}-year drought as a percentage of the mean",
        window=say.window(report.results.window),
        n=say.number(report.period, None),
    )
    figure.text(0.5, 1 - 0.22 / (height + 0.85), title, ha="center", size=9)
    caption = say(
        "Lines join each region's centre to its stations. Parentheses mark a heterogeneous region."
    )
    return Chart.of("starburst", caption, figure)


def _regions_table(report: WindowReport) -> TextTable:
    say, rows = report.say, []
    for row in report.results.tables["regions"].to_dict("records"):
        z = [
            Cell(
                say.number(row[f"z_{family}"], 2),
                family == row["distribution"],
                GOOD if abs(row[f"z_{family}"]) <= Z_LIMIT else "",
            )
            for family in THREE_PARAMETER
        ]
        rows.append(
            [
                row["region"],
                str(row["stations"]),
                say.number(row["mean"]),
                *(say.number(row[name], 3) for name in ("l_cv", "l_skew")),
                Cell(say.number(row["h1"], 1), shade=VERDICT_SHADES.get(row["homogeneity"], "")),
                *(say.number(row[name], 1) for name in ("h2", "h3")),
                *z,
            ]
        )
    heads = say("Region|Stations|Mean (mm)|L-CV|L-skew.|H1|H2|H3").split("|")
    heads += [f"Z {say.name(family)}" for family in THREE_PARAMETER]
    return TextTable(say("Regions and their tests"), heads, rows, folded=report.has_many_regions)


def _percent_table(report: WindowReport) -> TextTable:
    say, periods, rows = report.say, sorted(report.options.return_periods), []
    for row in report.results.tables["regions"].to_dict("records"):
        form = "({})" if row["homogeneity"] == "heterogeneous" else "{}"
        percent = (100 - row[f"deficit_{period_label(period)}"] for period in periods)
        numbers = (form.format(say.number(value)) for value in percent)
        rows.append([row["region"], say.name(row["distribution"]), *numbers])
    heads = [say("Region"), say("Distribution"), *map(say.years, periods)]
    caption = say("Droughts as a percentage of the mean; heterogeneous regions in parentheses")
    return TextTable(caption, heads, rows, 2, folded=report.has_many_regions)


def _regions(report: WindowReport, rays: Chart, charts: bool) -> Iterator[Passage]:
    say, results = report.say, report.results
    low, high = report.options.h_limits
    yield Paragraph(
        say(
            "Stations whose totals vary alike, once divided by their means, form a region. It is "
            "homogeneous if H1 is below {low}, and heterogeneous (red) above {high}. A "
            "distribution fits (blue) if |Z| is at most {z}; the one in use is bold.",
            low=say.number(low),
            high=say.number(high),
            z=say.number(Z_LIMIT, 2),
        )
    )
    if report.has_many_regions:
        text = say("The tables of so many regions are not printed. The web page has them.")
        yield Paragraph(text, "note")
    yield _regions_table(report)
    yield rays
    yield _percent_table(report)
    if not charts:
        return
    figure, (left, right) = panels(2, height=3.1)
    fits.spread_diagram(left, results, say)
    fits.ratio_diagram(right, results, say)
    caption = say(
        "L-moment ratio diagrams. A distribution suits the regions that lie near its curve."
    )
    yield Chart.of("ratio_diagrams", caption, figure)
    yield from _growth_curves(report)


def _growth_curves(report: WindowReport) -> Iterator[Passage]:
    say, results = report.say, report.results
    names = list(results.tables["regions"]["region"])
    yield Paragraph(say("Growth curves"), "heading")
    text = say(
        "Each region's curve with its {level} band, over the drier half of each station's totals. "
        "The band is for the curve, so single years scatter beyond it.",
        level=say.percent(report.options.confidence, None),
    )
    yield Paragraph(f"{text} {report.bands}")
    starts = range(0, min(len(names), _MOST_CURVES), _CURVES_AT_ONCE)
    pages = [names[start : start + _CURVES_AT_ONCE] for start in starts]
    pictures = fits.growth_curves(results, pages, say)
    for page, (start, shown, image) in enumerate(zip(starts, pages, pictures, strict=True), 1):
        text = phrase("Regions {first} to {last} of {total}; tables/growth_curves.csv has all.")
        if len(shown) == 1:
            text = phrase("Region {first} of {total}; tables/growth_curves.csv has all.")
        caption = say(text, first=start + 1, last=start + len(shown), total=len(names))
        yield Chart(f"growth_curves_{page}", caption, image, image.width / CHART_WIDTH)


def _side_by_side(
    report: WindowReport,
    draw: Callable[[Axes, WindowResults, str, Words], Axes],
    names: Sequence[str],
    text: str,
) -> Chart:
    figure, axes = panels(len(names))
    for ax, name in zip(axes, names, strict=True):
        draw(ax, report.results, name, report.say)
    return Chart.of(draw.__name__, text, figure)


def _surfaces(report: WindowReport) -> Iterator[Passage]:
    say, results = report.say, report.results
    method = results.model.method if results.model else ""
    unused = say(" For comparison: the maps do not use it.")
    yield Paragraph(say("The ratios between the stations"), "heading")
    if names := list(fits.regressions(results)):
        text = say("The regression of the ratios on the mean, fitted to groups of stations.")
        text += unused * ("regression" not in method)
        yield _side_by_side(report, fits.regression, names, text)
    if names := list(fits.krigings(results)):
        text = say(
            "The variogram: how much stations differ as they lie further apart. The dots are only "
            "a guide, as far pairs weigh little in kriging.",
        )
        mapped = results.model and kriged_surfaces(results.model)
        yield _side_by_side(report, fits.variogram, names, text + unused * (not mapped))


def _choices(report: WindowReport) -> Iterator[Passage]:
    say, table = report.say, report.results.tables["choices"]
    for kind, head in (("method", say("Method")), ("distribution", say("Distribution"))):
        rows: list[list[str | Cell]] = [
            [
                Cell(capital(say.name(row["name"])), row["chosen"]),
                Cell(say.number(row["loss"], 1), row["chosen"], "" if row["fits"] else DOUBTFUL),
                say.number(row["standard_error"], 1) if row["standard_error"] else "",
            ]
            for row in table[table["choice"] == kind].to_dict("records")
        ]
        if rows:
            caption = say("Loss on held-out dry totals; lower is better")
            if kind == "distribution":
                caption = say("The same by distribution; yellow ones do not fit the records")
            heads = [head, say("Loss"), say("Standard error of its difference from the default")]
            yield TextTable(caption, heads, rows)


def _unseen(report: WindowReport, charts: bool) -> Iterator[Passage]:
    say, table = report.say, report.results.tables["reliability"]
    yield Paragraph(say("Do the droughts come as often as mapped?"), "heading")
    text = say(
        "The model is fitted again without each quarter of the stations and of the years in turn, "
        "and judged on what it did not see."
    )
    if report.is_cube:
        text = say("The model is fitted again without each quarter of the years in turn.")
    reading = say(
        "At 1, a drought came as often as mapped; at 2, twice as often. One dry year counts at "
        "many places at once, so even a true model strays within the range of chance."
    )
    in_mm = [column for column in fits.IN_MM if column in table]
    if in_mm:
        reading += " " + say(
            "In mm, the error of the mean makes droughts come more often. The dependable amounts "
            "allow for it."
        )
    yield Paragraph(f"{text} {reading}")
    if charts:
        figure, (ax,) = panels(1, 1, 2.8)
        fits.reliability(ax, table, say)
        caption = say("How often each mapped drought came in years that the model had not seen.")
        yield Chart.of("reliability", caption, figure)
    rows: list[list[str | Cell]] = [
        [
            say.years(row.return_period),
            Cell(
                say.number(row.frequency_ratio, 2),
                shade=BAD if row.frequency_ratio > row.chance_upper else "",
            ),
            "\N{EN DASH}".join(say.number(end, 2) for end in (row.chance_lower, row.chance_upper)),
            *(say.number(getattr(row, column), 2) for column in in_mm),
            *map(say.number, (row.below, row.totals)),
        ]
        for row in table.itertuples()
    ]
    heads = [say("Drought"), say("Observed / expected"), say("Range of chance (90%)")]
    heads += [say(fits.IN_MM[column]) for column in in_mm]
    caption = say("Held-out totals below each mapped drought")
    yield TextTable(caption, [*heads, say("Below"), say("Totals")], rows)
    if "choices" in report.results.tables:
        yield from _choices(report)


def _validation(report: WindowReport, charts: bool) -> Iterator[Passage]:
    say, table = report.say, report.results.tables["validation"]
    label, n = period_label(report.period), say.number(report.period, None)
    yield Paragraph(say("Cross-validation"), "heading")
    text = say(
        "Each station is left out in turn and predicted from the others. The errors include the "
        "chance in that station's own record. The maps use the method in bold.",
    )
    flattered = say("Neighbouring gauges share their years, which flatters kriging in this table.")
    yield Paragraph(f"{text} {flattered}")
    wanted = ["l_cv", "l_skew", f"deficit_{label}", f"precipitation_{label}", "mean"]
    rows = []
    for method, own in table.groupby("method", sort=False):
        scores = own.set_index("quantity").reindex(wanted)
        texts = [
            capital(say.name(method)),
            *map(say.number, scores["rmse"].iloc[:3], (3, 3, 2)),
            say.number(scores["bias"].iloc[2], 2),
            *(say.percent(100 * value, 1) for value in scores["relative_rmse"].iloc[3:]),
        ]
        rows.append([Cell(text, bool(own["chosen"].any())) for text in texts])
    heads = say(
        "Method|L-CV|L-skewness|{n}-year deficit (points)|Its bias (points)|"
        "{n}-year total (relative)|Mean (relative)",
        n=n,
    )
    caption = say("Root mean square error (RMSE)")
    yield TextTable(caption, heads.split("|"), rows)
    if charts:
        figure, (ax,) = panels(1, 1, 2.6)
        fits.cross_validation(ax, table, say)
        caption = say(
            "The error of each method, in percentage points of the mean. Lower is better."
        )
        yield Chart.of("cross_validation", caption, figure)


def _tail(report: WindowReport, charts: bool) -> Iterator[Passage]:
    say, table = report.say, report.results.tables["tail_check"]
    yield Paragraph(say("The dry tail, in the years that were fitted"), "heading")
    rows = [
        [
            say.years(period_of(row.threshold))
            if row.expected_share
            else say("Lowest possible total"),
            *(say.percent(100 * share, 2) for share in (row.expected_share, row.observed_share)),
            *map(say.number, (row.below, row.totals)),
        ]
        for row in table.itertuples()
    ]
    caption = say("Observed totals below each mapped drought")
    heads = say("Drought|Expected|Observed|Below|Totals")
    yield TextTable(caption, heads.split("|"), rows)
    if charts:
        figure, (ax,) = panels(1, 1, 2.2)
        fits.tail_check(ax, table, say)
        caption = say(
            "Above 1, droughts of that size came more often than the model says. One dry year "
            "counts at many places at once, so the rarest bars are uncertain.",
        )
        yield Chart.of("tail_check", caption, figure)


def _cube(report: WindowReport) -> Iterator[Passage]:
    say, tables = report.say, report.results.tables
    yield Paragraph(say("The test of fit"), "heading")
    yield Paragraph(
        say(
            "Each cell's ratios are pooled over {n} by {n} cells. Neighbouring cells are strongly "
            "correlated, so the Z test counts them as only {worth} independent records (median).",
            n=report.options.neighbourhood,
            worth=say.number(tables["sample_cells"]["effective_cells"].median(), 1),
        )
    )
    rows: list[list[str | Cell]] = [
        [
            Cell(say.name(row.distribution), row.chosen),
            say.number(row.cells),
            say.percent(100 * row.accepted_share),
            *(say.number(z, 2) for z in (row.mean_z, row.mean_abs_z)),
        ]
        for row in tables["distributions"].itertuples()
    ]
    caption = say("The Z test on a sample of cells")
    heads = say("Distribution|Cells|Accepted|Mean Z|Mean abs. Z")
    yield TextTable(caption, heads.split("|"), rows)


def model_sections(report: WindowReport, rays: Chart | None, *, charts: bool) -> Iterator[Section]:
    """`rays` is the starburst map of a window that has regions."""
    say, results = report.say, report.results
    if rays:
        yield Section("regions", say("Regions"), list(_regions(report, rays, charts)))
    blocks: list[Passage] = [Paragraph(report.method)]
    blocks += _unseen(report, charts) if len(results.tables.get("reliability", ())) else ()
    blocks += _cube(report) if report.is_cube else ()
    blocks += (
        _surfaces(report)
        if charts and (fits.regressions(results) or fits.krigings(results))
        else ()
    )
    blocks += _validation(report, charts) if "validation" in results.tables else ()
    blocks += _tail(report, charts) if "tail_check" in results.tables else ()
    yield Section("model", say("The model and its checks"), blocks)
