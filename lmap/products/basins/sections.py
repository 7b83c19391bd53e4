"""The report's part on each zone as a whole."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lmap.core.language import Words
from lmap.core.quantities import period_label, typical_period
from lmap.products.basins.reasons import WORDS
from lmap.products.basins.rows import fraction_label
from lmap.publish.drawing.style import BLUE, GREY, ORANGE, SERIES, finish, key, panels
from lmap.publish.report.blocks import Bullets, Chart, Paragraph, Passage, Section, TextTable
from lmap.settings.analysis import DroughtOptions
from lmap.types import Tables

_MOST_CHARTS = 4
_LONGEST_TITLE = 45
_ENDS = ("", "_lower", "_upper")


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

    def of_zone(self, name: str, zone: str) -> pd.DataFrame:
        table = self.tables[name]
        return table[table["zone"] == zone]

    def amount(self, row: Mapping[Any, Any], column: str) -> str:
        """With its band."""
        values = [row[column + end] for end in _ENDS]
        decimals = 1 if max(map(abs, values)) < 10 else 0
        estimate, low, high = (self.say.number(value, decimals) for value in values)
        return f"{estimate} ({self.say('{low} to {high}', low=low, high=high)})"

    def return_period(self, row: Mapping[Any, Any]) -> str:
        """With its band."""
        estimate, low, high = (row["return_period" + end] for end in _ENDS)
        return self.say.return_period_band(estimate, low, high, self.options.max_return_period)


def _drought_tables(report: BasinsReport) -> Iterator[TextTable]:
    """The typical period comes first, and the others are folded."""
    say = report.say
    heads = say("Zone|Deficit (%)|Total (mm)|Volume (hm³)|Shortfall (hm³)").split("|")
    columns = ("deficit", "precipitation", "volume_hm3", "deficit_hm3")
    droughts = report.tables["basin_droughts"]
    for period in dict.fromkeys([report.period, *sorted(report.options.return_periods)]):
        rows = [
            [str(row["zone"]), *(report.amount(row, column) for column in columns)]
            for row in droughts[droughts["return_period"] == period].to_dict("records")
        ]
        caption = say("The {n}-year drought of each zone as a whole", n=say.number(period, None))
        yield TextTable(caption, heads, rows, folded=period != report.period)


def _return_period_table(report: BasinsReport) -> TextTable:
    say = report.say
    rows = [
        [str(zone), *map(report.return_period, of_zone.to_dict("records"))]
        for zone, of_zone in report.tables["basin_return_periods"].groupby("zone", sort=False)
    ]
    heads = [say("{n}% of normal", n=say.exact(percent)) for percent in report.options.fractions]
    caption = say("Return period of each zone's total, in years")
    return TextTable(caption, [say("Zone"), *heads], rows)


def _driest_year_table(report: BasinsReport) -> TextTable:
    say = report.say
    years = report.tables["basin_years"]
    driest = years.loc[years.groupby("zone", sort=False)["percent_of_normal"].idxmin()]
    rows = [
        [
            str(row["zone"]),
            str(row["year"]),
            say.percent(row["percent_of_normal"]),
            report.return_period(row),
        ]
        for row in driest.to_dict("records")
    ]
    heads = say("Zone|Year|Of normal|Return period (years)").split("|")
    return TextTable(say("Each zone's driest total on record"), heads, rows)


def _draw_totals(axes: Axes, report: BasinsReport, zone: str) -> None:
    say = report.say
    years = report.of_zone("basin_years", zone)
    droughts = report.of_zone("basin_droughts", zone).set_index("return_period")
    drought = droughts["precipitation"][report.period]
    mean = report.of_zone("basins", zone)["mean"].iloc[0]
    totals = years["precipitation"]
    axes.bar(years["year"], totals, color=np.where(totals <= drought, ORANGE, BLUE), lw=0)
    lines = [axes.axhline(mean, color=GREY), axes.axhline(drought, color=ORANGE, lw=1)]
    axes.set_ylim(0, 1.2 * totals.max())
    labels = [say("Mean"), say("{n}-year drought", n=say.exact(report.period))]
    key(axes, lines, labels, loc="upper left", ncols=2)
    title = zone[:_LONGEST_TITLE] + ("\N{HORIZONTAL ELLIPSIS}" if zone[_LONGEST_TITLE:] else "")
    finish(axes, say, "", say("Total (mm)"), title)


def _draw_areas(axes: Axes, report: BasinsReport, zone: str) -> None:
    """A line for each percent of normal or, if the model gives none, for each return period."""
    say = report.say
    areas = report.of_zone("basin_areas", zone).sort_values("return_period")
    periods = sorted(report.options.return_periods)
    labels = {
        fraction_label(percent): say("{n}% of normal", n=say.exact(percent))
        for percent in report.options.fractions
    }
    if not areas["drought"].isin(labels).any():
        labels = {
            period_label(period): say("its own {n}-year drought", n=say.exact(period))
            for period in periods
        }
    lines = []
    for drought, colour in zip(labels, SERIES, strict=False):
        rows = areas[areas["drought"] == drought]
        lines += axes.semilogx(rows["return_period"], rows["area_percent"], "o-", ms=3, c=colour)
    axes.set_xticks(periods, [say.exact(period) for period in periods])
    axes.minorticks_off()
    axes.set_ylim(-2, 102)
    key(axes, lines, list(labels.values())[: len(lines)])
    finish(axes, say, say("Return period (years)"), say("Area at or below (%)"))


def _chart(report: BasinsReport, zone: str, number: int) -> Chart:
    figure, (left, right) = panels(2)
    _draw_totals(left, report, zone)
    _draw_areas(right, report, zone)
    caption = report.say(
        "{zone}: its totals by year, and the share of its area that is in drought at once.",
        zone=zone,
    )
    return Chart.of(f"basin_{number}", caption, figure)


def basin_sections(report: BasinsReport, *, charts: bool) -> Iterator[Section]:
    say = report.say
    table = report.tables.get("basins")
    if table is None:
        return
    text = say(
        "A zone's total varies less than that of any place in it, so its droughts are usually "
        "milder than the average of theirs. These come from each zone's own series of totals. "
        "Volumes are of rain, not of runoff. In brackets: the {level}% confidence band.",
        level=say.exact(report.options.confidence),
    )
    blocks: list[Passage] = [Paragraph(text)]
    fitted = table[table["years"].notna()]
    if len(fitted):
        blocks += _drought_tables(report)
        blocks += [_return_period_table(report), _driest_year_table(report)]
    if charts:
        for row in fitted.nlargest(_MOST_CHARTS, "mapped_km2").index:
            blocks.append(_chart(report, str(fitted["zone"][row]), row + 1))
    refusals = [
        say("No figures ({reason}): {zones}.", reason=say(words), zones=", ".join(zones))
        for reason, words in WORDS.items()
        if len(zones := table.loc[table["reason"] == reason.value, "zone"])
    ]
    if refusals:
        blocks.append(Bullets(refusals, small=True))
    yield Section("basins", say("Each zone as a whole"), blocks)
