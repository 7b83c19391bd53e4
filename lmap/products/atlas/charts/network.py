"""Figures of the stations: when they report, when their rain falls, and how they are grouped."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch

from lmap.core.language import Words
from lmap.core.quantities import period_label
from lmap.products.atlas.study import WindowResults
from lmap.publish.drawing.basemap import draw_frame, draw_scale, draw_scenery
from lmap.publish.drawing.frame import Frame
from lmap.publish.drawing.style import BLUE, FAINT, GREY, SERIES, finish, key
from lmap.publish.scenery import Scenery
from lmap.types import Array

if TYPE_CHECKING:
    import pandas as pd

    from lmap.regionalisation.analysis import Analysis

MOST_LABELS = 60  # of regions, in one chart
_MID_MONTH = (np.arange(12) + 0.5) * 365 / 12


def region_colours(analysis: "Analysis") -> Array:
    return np.resize(np.array(SERIES), len(analysis.names))


def availability(ax: Axes, analysis: "Analysis", say: Words) -> Axes:
    """Stations with a complete total in each year."""
    stations = analysis.all_stations
    known = np.isfinite(stations.totals)
    seen = np.flatnonzero(known.any(axis=0))
    known = known[:, seen[0] : seen[-1] + 1]
    edges = stations.first_year + seen[0] - 0.5 + np.arange(known.shape[1] + 1)
    ax.stairs(known.sum(axis=0), edges, fill=True, color=FAINT)
    ax.stairs(known[analysis.region >= 0].sum(axis=0), edges, fill=True, color=BLUE)
    ax.set(xlim=edges[[0, -1]], ylim=(0, 1.22 * known.sum(axis=0).max()))
    labels = [say.within("stations", "Used"), say.within("stations", "Not used")]
    key(ax, [Patch(fc=BLUE), Patch(fc=FAINT)], labels, loc="upper left", ncols=2)
    title = say("Stations with a complete total")
    return finish(ax, say, say("Year"), say("Stations"), title)


def record_lengths(ax: Axes, analysis: "Analysis", say: Words) -> Axes:
    years = analysis.stations.years
    ax.hist(years, range(0, years.max() + 10, 5), color=BLUE, ec="white", lw=0.4)
    x, y = say("Complete totals"), say("Stations")
    return finish(ax, say, x, y, say("Length of the records used"))


def seasonality(ax: Axes, analysis: "Analysis", say: Words) -> Axes:
    stations, colours = analysis.stations, region_colours(analysis)[analysis.station_region]
    ax.scatter(stations.mean_day, stations.seasonality, 10, colours, lw=0, alpha=0.85)
    ax.set_xticks(_MID_MONTH, [say.month(month)[:3] for month in range(1, 13)])
    ax.set(xlim=(0, 365), ylim=(0, 1.02))
    x = say("Mean date of the year's wettest month")
    return finish(ax, say, x, say("Seasonality index"))


def _apart(centres: Array, size: Array, within: Array) -> Array:
    """Move labels of this (width, height) as little as needed for none to cover another.

    `within` holds the lower left and the upper right corner of the map.
    """
    steps = (
        np.array(np.meshgrid(np.arange(-16, 17), np.arange(-24, 25))).reshape(2, -1).T * size / 4
    )
    steps = steps[np.argsort(np.hypot(*(steps * [0.5, 1]).T), kind="stable")]
    placed = np.empty((0, 2))
    for centre in centres:
        tries = centre + steps
        free = (np.abs(tries[:, None] - placed) >= size).any(axis=2).all(axis=1)
        free &= ((tries - size / 2 >= within[0]) & (tries + size / 2 <= within[1])).all(axis=1)
        placed = np.vstack([placed, tries[free.argmax()]])
    return placed


def starburst(
    ax: Axes, results: WindowResults, frame: Frame, scenery: Scenery, period: float, say: Words
) -> Axes:
    """Lines from each region's centre to its stations, and its drought in percent of the mean.

    As in the Selangor study, the figure of a heterogeneous region stands in parentheses.
    """
    analysis = results.analysis
    assert analysis is not None
    percent = 100 - results.tables["regions"][f"deficit_{period_label(period)}"].to_numpy()
    draw_frame(ax, frame, say)
    for patch in ax.patches:
        patch.set_alpha(0.25)
    ax.set_autoscale_on(False)
    draw_scenery(ax, frame, scenery)
    draw_scale(ax, frame, say)
    stations, region, colours = analysis.stations, analysis.station_region, region_colours(analysis)
    points = np.column_stack(frame.locate(stations.lon, stations.lat))
    located = ((points >= frame.bounds[:2]) & (points <= frame.bounds[2:])).all(axis=1)
    points, region = points[located], region[located]
    shown, region = np.unique(region, return_inverse=True)
    centres = np.array([points[region == at].mean(axis=0) for at in range(len(shown))])
    rays: Any = np.stack([centres[region], points], axis=1)
    ax.add_collection(
        LineCollection(rays, colors=colours[shown][region], lw=0.6, zorder=2.5), autolim=False
    )
    ax.scatter(points[:, 0], points[:, 1], 7, colours[shown][region], lw=0, zorder=3)
    if len(analysis.names) > MOST_LABELS:
        return ax
    labels = []
    for at in shown:
        value = say.percent(percent[at])
        value = f"({value})" if analysis.verdicts[at] == "heterogeneous" else value
        labels.append(f"{analysis.names[at][:16]}: {value}")
    size = 7 if len(shown) <= 15 else 5.5
    figure = ax.get_figure()
    assert figure is not None
    ax.apply_aspect()
    room = np.array([0.62 * max(map(len, labels)), 1.75]) * size * figure.dpi / 72
    spots = ax.transData.inverted().transform(
        _apart(ax.transData.transform(centres), room, ax.bbox.get_points())
    )
    for at, label, centre, (x, y) in zip(shown, labels, centres, spots, strict=True):
        ax.plot([centre[0], x], [centre[1], y], color=colours[at], lw=1, scalex=False, scaley=False)
        box = {"boxstyle": "round,pad=0.22", "fc": "#ffffffe8", "ec": colours[at], "lw": 0.9}
        ax.text(
            x, y, label, size=size, ha="center", va="center", bbox=box, zorder=5, parse_math=False
        )
    return ax


def infilling(ax: Axes, ratios: Array, say: Words) -> Axes:
    """`ratios` holds each station's L-CV before and after."""
    before, after = ratios.T
    ax.axline((np.nanmin(after),) * 2, slope=1, color=GREY, lw=0.7)
    ax.scatter(before, after, 12, BLUE, lw=0, alpha=0.8)
    x = say("L-CV of the observed years")
    return finish(ax, say, x, say("L-CV after infilling"))


def dry_runs(ax: Axes, runs: "pd.DataFrame", degrees: Mapping[int, Any], say: Words) -> Axes:
    """A row for each region, with its runs in the colours of `degrees` (label and colour)."""
    names = list(dict.fromkeys(runs["region"]))
    row = runs["region"].map(names.index).to_numpy()
    ends = np.column_stack([runs["start"] - 0.5, row, runs["end"] + 0.5, row]).reshape(-1, 2, 2)
    figure = ax.get_figure()
    assert figure is not None
    height = ax.get_position().transformed(figure.transSubfigure).height * 72 / figure.dpi
    thick = min(0.75 * height / len(names), 12)
    colours = [degrees[code][1] for code in runs["degree"]]
    bars: Any = ends
    ax.add_collection(LineCollection(bars, colors=colours, lw=thick, capstyle="butt"))
    step = -(-len(names) // MOST_LABELS)
    shown = [name[:20] for name in names[::step]]
    size = min(step * thick, 7)
    ax.set_yticks(range(0, len(names), step), shown, parse_math=False, size=size)
    # The margin has room for four letters, and a letter is about 0.7 of its size wide.
    room = max(max(map(len, shown)) - 4, 0) * 0.7 * size / 72 * figure.dpi / figure.bbox.width
    box = ax.get_position()
    ax.set_position((box.x0 + room, box.y0, box.width - room, box.height))
    ax.set(xlim=(ends[:, 0, 0].min() - 1, ends[:, 1, 0].max() + 1), ylim=(len(names) - 0.4, -0.6))
    ax.set_facecolor("#e9edf1")
    handles = [Patch(fc=colour, ec=GREY, lw=0.3) for _, colour in degrees.values()]
    labels = [label for label, _ in degrees.values()]
    where = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 5, "borderaxespad": 0}
    key(ax, handles, labels, **where)
    return finish(ax, say, say("Year"), say("Region"))
