"""The report's part on each zone as a whole."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lmap.core.language import Words
from lmap.core.quantities import period_of, typical_period
from lmap.publish.drawing.style import BLUE, GREY, ORANGE, SERIES, finish, key, panels
from lmap.publish.report.blocks import Bullets, Chart, Paragraph, Passage, Section, TextTable
from lmap.settings.analysis import DroughtOptions
from lmap.types import Tables

if TYPE_CHECKING:
    import pandas as pd

_MOST_CHARTS = 4
_LONGEST_TITLE = 45


@dataclass(frozen=True, eq=False)
class BasinsReport:
    """One window's `tables` of basins, with the droughts that they are for."""

    tables: Tables
    options: DroughtOptions
    say: Words

    @property
    def period(self) -> float:
        """The return period that stands for all where only one is shown."""
        return typical_period(self.options.return_periods)


def _banded(row: Mapping[Any, Any], name: str, say: Words, cap: float = 0) -> str:
    """With `cap`, of a return period."""
    values = [row[name + end] for end in ("", "_lower", "_upper")]
    small = int(max(map(abs, values)) < 10)
    value, low, high = (say.return_period(v, cap) if cap else say.number(v, small) for v in values)
    return f"{value} ({say('{low} to {high}', low=low, high=high)})"


def _drought_tables(report: BasinsReport) -> Iterator[TextTable]:
    say, tables = report.say, report.tables
    heads = say("Zone|Deficit (%)|Total (mm)|Volume (hm³)|Shortfall (hm³)").split("|")
    columns = ("deficit", "precipitation", "volume_hm3", "deficit_hm3")
    droughts = tables["basin_droughts"]
    for period in sorted(set(droughts["return_period"]), key=lambda p: (p != report.period, p)):
        rows = [
            [str(row["zone"]), *(_banded(row, name, say) for name in columns)]
            for row in droughts[droughts["return_period"] == period].to_dict("records")
        ]
        caption = say("The {n}-year drought of each zone as a whole", n=say.number(period, None))
        yield TextTable(caption, heads, rows, folded=period != report.period)
    cap = report.options.max_return_period
    rows = [
        [str(zone), *(_banded(row, "return_period", say, cap) for row in own.to_dict("records"))]
        for zone, own in tables["basin_return_periods"].groupby("zone", sort=False)
    ]
    heads = [say("{n}% of normal", n=say.exact(value)) for value in report.options.fractions]
    yield TextTable(
        say("Return period of each zone's total, in years"), [say("Zone"), *heads], rows
    )


def _drought_words(name: str, say: Words) -> str:
    if name.startswith("T"):
        return say("its own {n}-year drought", n=say.exact(period_of(name)))
    return say("{n}% of normal", n=say.exact(float(name.split("pct")[0].replace("p", "."))))


def _chart(report: BasinsReport, zone: "pd.Series", place: int) -> Chart:
    say, name = report.say, str(zone["zone"])
    years, areas, droughts = (
        (table := report.tables[f"basin_{part}"])[table["zone"] == name]
        for part in ("years", "areas", "droughts")
    )
    figure, (left, right) = panels(2)
    limit = float(droughts.loc[droughts["return_period"] == report.period, "precipitation"].iloc[0])
    totals = years["precipitation"]
    left.bar(years["year"], totals, color=np.where(totals <= limit, ORANGE, BLUE), lw=0)
    lines = [left.axhline(zone["mean"], color=GREY), left.axhline(limit, color=ORANGE, lw=1)]
    left.set_ylim(0, 1.2 * totals.max())
    labels = [say("Mean"), say("{n}-year drought", n=say.exact(report.period))]
    key(left, lines, labels, loc="upper left", ncols=2)
    title = (
        name if len(name) <= _LONGEST_TITLE else f"{name[:_LONGEST_TITLE]}\N{HORIZONTAL ELLIPSIS}"
    )
    finish(left, say, "", say("Total (mm)"), title)
    names = list(dict.fromkeys(areas["drought"]))
    names = [one for one in names if not one.startswith("T")] or names
    lines = []
    for drought, colour in zip(names, SERIES, strict=False):
        own = areas[areas["drought"] == drought].sort_values("return_period")
        lines += right.semilogx(own["return_period"], own["area_percent"], "o-", ms=3, color=colour)
    periods = sorted(report.options.return_periods)
    right.set_xticks(periods, [say.exact(period) for period in periods])
    right.minorticks_off()
    right.set_ylim(-2, 102)
    key(right, lines, [_drought_words(one, say) for one in names[: len(lines)]])
    finish(right, say, say("Return period (years)"), say("Area at or below (%)"))
    caption = say(
        "{zone}: its totals by year, and the share of its area that is in drought at once.",
        zone=name,
    )
    return Chart.of(f"basin_{place + 1}", caption, figure)


def _reason(note: str, report: BasinsReport) -> str:
    if note == "off the map":
        return report.say("off the map")
    if note.startswith("too few gauges"):
        return report.say("too few gauges")
    return report.say("too few complete, rainy totals to fit")


def basin_sections(report: BasinsReport, *, charts: bool) -> Iterator[Section]:
    say, table = report.say, report.tables.get("basins")
    if table is None:
        return
    text = say(
        "A zone's total varies less than that of any place in it, so its droughts are usually "
        "milder than the average of theirs. These come from each zone's own series of totals. "
        "Volumes are of rain, not of runoff. In brackets: the {level}% confidence band.",
        level=say.exact(report.options.confidence),
    )
    blocks: list[Passage] = [Paragraph(text)]
    fitted, lost = table[table["years"].notna()], table[table["years"].isna()]
    if len(fitted):
        blocks += _drought_tables(report)
    for place in fitted.nlargest(_MOST_CHARTS * charts, "mapped_km2").index:
        blocks.append(_chart(report, fitted.loc[place], place))
    reasons = lost["zone"].groupby(lost["note"].map(lambda note: _reason(note, report)))
    items = [
        say("No figures ({reason}): {zones}.", reason=reason, zones=", ".join(zones))
        for reason, zones in reasons
    ]
    blocks += [Bullets(items, small=True)] if items else []
    yield Section("basins", say("Each zone as a whole"), blocks)
