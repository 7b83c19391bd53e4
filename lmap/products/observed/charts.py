"""Charts of observed years: the area in drought over time, and the reliability of the odds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lmap.core.language import Words
from lmap.products.observed.areas import drought_column
from lmap.publish.drawing.style import BLUE, GREY, ORANGE, SERIES, finish, key, panels
from lmap.publish.legends import stepped
from lmap.rasters.kinds import FREQUENCY

_NAMED = 3  # of the driest years


def area_in_drought(table: pd.DataFrame, periods: Sequence[float], say: Words) -> Figure:
    """`table` has the ranked years."""
    figure, (above, below) = panels(2, columns=1, height=2.6)
    periods, years = sorted(periods), table["year"].to_numpy()
    colours = stepped("", "", [*periods, np.inf], FREQUENCY[::-1]).colours[1:-1]
    bars = [
        above.bar(years, table[drought_column(period)], 0.85, color=colour, lw=0)
        for period, colour in zip(periods, colours, strict=True)
    ]
    labels = [f"≥ {say.years(period)}" for period in periods]
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    key(above, bars, labels, ncols=len(labels), handlelength=1, columnspacing=0.8, **place)
    above.set_ylim(0, 100)
    departure = table["percent_of_normal"].to_numpy() - 100
    below.bar(years, departure, 0.85, 100, color=np.where(departure < 0, ORANGE, BLUE), lw=0)
    below.axhline(100, color=GREY, lw=0.6)
    below.set_ylim(bottom=0)
    for row in table.nsmallest(_NAMED, "rank").itertuples():
        below.text(row.year, 104, str(row.year), ha="center", va="bottom", size=6.5, rotation=90)
    for ax in (above, below):
        ax.set_xlim(years.min() - 1, years.max() + 1)
        ax.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10], integer=True))
    finish(above, say, y=say("Area in drought (%)"))
    finish(below, say, y=say("% of normal"), title=say("Precipitation, averaged over the map"))
    return figure


def reliability(table: pd.DataFrame, say: Words) -> Figure:
    """Of one year under way. Sound odds lie on the diagonal."""
    targets = table.groupby("percent_of_normal", sort=False)
    figure, axes = panels(targets.ngroups, columns=min(targets.ngroups, 2), height=2.5)
    for ax, (target, rows) in zip(axes, targets, strict=True):
        ax.plot([0, 100], [0, 100], color=GREY, lw=0.6)
        ax.vlines(rows["chance"], rows["came_lower"], rows["came_upper"], color=SERIES[0], lw=1)
        ax.plot(rows["chance"], rows["came"], "o", color=SERIES[0], ms=4, clip_on=False)
        ax.set(xlim=(0, 100), ylim=(0, 100))
        title = say("Reaching {value}% of normal", value=say.exact(target))
        finish(ax, say, say("Chance given (%)"), say("How often it came (%)"), title)
    return figure
