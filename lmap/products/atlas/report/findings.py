"""What the atlas found, in plain words."""

from collections.abc import Iterator
from dataclasses import replace

from lmap.core.language import Words
from lmap.core.quantities import BY_DEGREE, DEGREES
from lmap.model.evaluation.delta_change import MORE_OFTEN
from lmap.model.evaluation.layers import DEFICIT, MEAN, RETURN_PERIOD
from lmap.products.atlas.report.window import WindowReport
from lmap.publish.report.blocks import Bullets, Paragraph, Passage, Section, TextTable
from lmap.rasters.layer import Layer

_CAVEATS = 3


def _range(low: str, high: str, unit: str, say: Words) -> str:
    if low == high:
        return ""
    return say(
        " (range {low} to {high}{unit})",
        low=low,
        high=high,
        unit=unit,
    )


def _sentence(report: WindowReport, layer: Layer, spread: tuple[float, float, float]) -> str:
    say, cap = report.say, report.options.max_return_period
    value = say.number(layer.value, None)
    if layer.kind == RETURN_PERIOD:
        low, middle, high = (say.return_period(years, cap) for years in spread)
        figure, _, more = middle.partition(" ")
        return say(
            "A total of {value}% of normal or less, a {deficit}% deficit, typically comes once in "
            "{years}{range}.",
            value=value,
            deficit=say.number(100 - layer.value, None),
            years=f"{figure} {say('years')} {more}".strip(),
            range=say(" (from {low})", low=low)
            if low != middle and spread[1] >= cap
            else _range(low, high, "", say),
        )
    if layer.kind == MORE_OFTEN:
        low, middle, high = (say.number(times, int(times < 9.95)) for times in spread)
        return say(
            "A total of {value}% of today's normal or less typically comes {times} times as often "
            "as today{range}.",
            value=value,
            times=middle,
            range=_range(low, high, "", say),
        )
    if layer.kind == DEFICIT:
        low, middle, high = map(say.percent, spread)
        return say(
            "The {value}-year drought typically falls {deficit} short of the mean{range}.",
            value=value,
            deficit=middle,
            range=_range(low, high, "", say),
        )
    low, middle, high = (say.number(mm, int(spread[2] < 20)) for mm in spread)
    amount = f"{middle} mm{_range(low, high, ' mm', say)}"
    if layer.kind == MEAN:
        return say("The mean total is typically {x}.", x=amount)
    return say(
        "The {value}-year drought typically brings {amount}.",
        value=value,
        amount=amount,
    )


def _headlines(report: WindowReport) -> Iterator[str]:
    droughts = report.of_kind("deficit") or report.of_kind("precipitation")
    periods = {min(report.options.return_periods), max(report.options.return_periods)}
    shown = [layer for layer in report.of_kind("mean") if layer.name == "mean"]
    shown += report.of_kind("return-period")[:5] + report.of_kind(MORE_OFTEN.name)[:5]
    shown += [layer for layer in droughts if layer.value in {*periods, report.period}]
    for layer in shown:
        if spread := report.spread(layer):
            yield _sentence(report, layer, spread)


def _basis(report: WindowReport) -> str:
    say, analysis = report.say, report.results.analysis
    if analysis is None:
        return ""
    return say(
        "The maps rest on {totals} totals from {basis}. Regions: {regions}, of which {good} pass "
        "the test of homogeneity.",
        totals=say.number(analysis.stations.years.sum()),
        basis=report.basis,
        regions=len(analysis.names),
        good=analysis.verdicts.count("homogeneous"),
    )


def demo_notice(report: WindowReport) -> list[Passage]:
    text = report.say(
        "This is an example, not for planning. Its series are averages over climate divisions, "
        "not rain gauges, though the report calls them stations. An area's total varies less than "
        "a gauge's, so these maps understate drought at any one place. Data: NOAA nClimDiv.",
    )
    return [Paragraph(text, "notice")] if report.is_demo else []


def how_to_read(report: WindowReport) -> Paragraph:
    say, period = report.say, report.period
    text = say(
        "Normal is a place's mean. “Typically” is the median over the mapped area, and a range "
        "spans its middle nine tenths. A {n}-year "
        "drought does not come on schedule: each year has a chance of {one} of being that dry or "
        "drier, and if years are independent, any ten have a chance of {ten}.",
        n=say.number(period, None),
        one=say.share(1, period),
        ten=say.share(1 - (1 - 1 / period) ** 10, 1),
    )
    return Paragraph(text, "note")


def findings(report: WindowReport) -> Section:
    items = [*_headlines(report), *filter(None, [_basis(report)])]
    if not items:
        items = [report.say("No drought was mapped.")]
    blocks = [*demo_notice(report), Bullets(items), how_to_read(report)]
    return Section("findings", report.say("Main findings"), blocks)


def with_caveats(found: Section, limits: Section) -> list[Section]:
    """The two sections, with the weightiest limits moved up to follow what was found."""
    listed, *others = limits.blocks
    assert isinstance(listed, Bullets)
    caveats: list[Passage] = [Paragraph(text, "notice") for text in listed.items[:_CAVEATS]]
    if rest := listed.items[_CAVEATS:]:
        others.insert(0, Bullets(rest))
    sections = [replace(found, blocks=[*found.blocks, *caveats]), replace(limits, blocks=others)]
    return [section for section in sections if section.blocks]


def zones(report: WindowReport) -> Iterator[Section]:
    say, table = report.say, report.results.tables.get("zones")
    if table is None:
        return
    heads = [
        say("Zone"),
        say("Area (km²)"),
        say("Mapped (km²)"),
        say("Mean (mm)"),
        say("Deficit (%)"),
        *(f"{say(name)} (km²)" for name, _ in DEGREES.values()),
    ]
    columns = ["area_km2", "mapped_km2", "mean", "deficit", *BY_DEGREE]
    blocks: list[Passage] = []
    for period in sorted(set(table["return_period"]), key=lambda p: (p != report.period, p)):
        own = table[table["return_period"] == period]
        rows = [
            [str(zone), *map(say.number, numbers)]
            for zone, numbers in zip(own["zone"], own[columns].to_numpy(float), strict=True)
        ]
        caption = say(
            "The {n}-year drought: mean deficit, and the area in each degree",
            n=say.number(period, None),
        )
        blocks.append(TextTable(caption, heads, rows, folded=period != report.period))
    note = say(
        "Each place has its own drought of this return period. They do not all come in the same "
        "year, so these are not the areas of one event.",
    )
    yield Section("zones", say("By zone"), [Paragraph(note), *blocks])
