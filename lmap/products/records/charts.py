"""Where the gauges are, when their rain falls, and what their records lack."""

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from lmap.core.language import Words
from lmap.products.records.stations import MonthState
from lmap.publish.drawing.basemap import draw_frame, draw_scale, draw_scenery
from lmap.publish.drawing.frame import Frame
from lmap.publish.drawing.style import (
    BLUE,
    CHART_WIDTH,
    INK,
    ORANGE,
    RED,
    finish,
    key,
    new_figure,
    place,
)
from lmap.publish.scenery import Scenery
from lmap.types import Array

_MOST_NAMED = 40
_MOST_ROWS = 600
_STATE_COLOURS = ("#ffffff", "#9cc3df", "#5b6672", ORANGE, "#882255", RED, "#000000")


def _label(station: str) -> str:
    return station if len(station) <= 18 else f"{station[:17]}…"


def _surroundings(lon: Array, lat: Array) -> Frame:
    """With enough around the places to recognise them, even if there is only one."""
    frame = Frame.around(lon, lat)
    west, south, east, north = frame.bounds
    if east - west > 150:
        return frame
    margin = max(0.08 * max(east - west, north - south), 0.75)
    latitudes = np.clip([south - margin, north + margin], -89, 89)
    return frame.holding(np.array([west - margin, east + margin]), latitudes)


def gauge_map(stations: pd.DataFrame, say: Words) -> Figure:
    """Of stations that all have a place, coloured by their means."""
    lon = stations["lon"].to_numpy()
    lat = stations["lat"].to_numpy()
    frame = _surroundings(lon, lat)
    width, height = frame.fit(CHART_WIDTH - 1.8, 5.5)
    figure = new_figure(CHART_WIDTH, height + 0.7)
    left = (CHART_WIDTH - width) / 2 - 0.2
    ax = place(figure, left, 0.55, width, height)
    draw_frame(ax, frame, say)
    ax.set_autoscale_on(False)
    draw_scenery(ax, frame, Scenery(frame, np.zeros((1, 1), bool)))
    draw_scale(ax, frame, say)
    x, y = frame.locate(lon, lat)
    mean = stations["mean"].to_numpy().clip(1)
    size = float(np.clip(4000 / len(stations), 4, 36))
    has_mean = np.isfinite(mean)
    ax.scatter(x[~has_mean], y[~has_mean], size, "white", lw=0.4, edgecolors=INK, zorder=3)
    if has_mean.any():
        low, high = np.nanpercentile(mean, [5, 99] if len(mean) > _MOST_NAMED else [0, 100])
        scale = LogNorm(0.9 * low, 1.1 * high)
        dots = ax.scatter(x, y, size, mean, cmap="YlGnBu", norm=scale, lw=0.3, ec=INK, zorder=3)
        bar_height = min(height, 2.5)
        bar = figure.colorbar(dots, place(figure, left + width + 0.15, 0.55, 0.12, bar_height))
        ticks = np.unique([float(f"{mm:.2g}") for mm in np.geomspace(low, high, 5)])
        bar.set_ticks(list(ticks), labels=[say.number(mm) for mm in ticks])
        bar.minorticks_off()
        bar.set_label(say("Mean annual total, mm"))
    wet = stations["at_sea"].to_numpy()
    ax.scatter(x[wet], y[wet], 4 * size + 30, "none", lw=1.2, edgecolors=RED, zorder=4)
    is_named = wet if len(stations) > _MOST_NAMED else np.ones(len(stations), dtype=bool)
    for at in np.flatnonzero(is_named)[:_MOST_NAMED]:
        label = _label(stations["station"].iloc[at])
        ax.annotate(label, (x[at], y[at]), (4, 3), textcoords="offset points", size=6, zorder=5)
    return figure


def seasons(means: Array, say: Words) -> Figure:
    """`means` is (station, 12), in mm."""
    figure = new_figure(CHART_WIDTH, 2.8)
    ax = place(figure, 0.7, 0.4, CHART_WIDTH - 0.9, 2.25)
    months = np.arange(1, 13)
    shown = means[:: len(means) // _MOST_ROWS + 1]
    opacity = float(np.clip(3 / len(shown) ** 0.7, 0.06, 0.9))
    ax.plot(
        months, shown.T, color=BLUE, lw=0.8, alpha=opacity, marker="." if len(shown) < 9 else ""
    )
    if len(means) > 2:
        (line,) = ax.plot(months, pd.DataFrame(means).median(), color=ORANGE, lw=2)
        key(ax, [line], [say("Median of the stations")], loc="best")
    ax.set_xticks(months, [say.month(month)[:3] for month in range(1, 13)])
    ax.set(xlim=(0.8, 12.2), ylim=(0, None))
    finish(ax, say, y=say("Mean monthly total, mm"))
    return figure


def gaps(
    states: Array, stations: pd.DataFrame, first_year: int, names: list[str], say: Words
) -> Figure:
    """`states` is (station, month), and `names` says what each `MonthState` means."""
    step = len(states) // _MOST_ROWS + 1
    order = np.arange(len(states))
    if len(states) > _MOST_NAMED:
        order = np.argsort((states > 0).argmax(axis=1), kind="stable")[::step]
    height = float(np.clip(0.14 * len(order), 0.4, 5))
    figure = new_figure(CHART_WIDTH, height + 0.95)
    ax = place(figure, 1.2, 0.3, CHART_WIDTH - 1.4, height)
    extent = (first_year, first_year + states.shape[1] / 12, len(order) - 0.5, -0.5)
    colours = ListedColormap(_STATE_COLOURS)
    top = len(MonthState) - 0.5
    ax.imshow(
        states[order],
        colours,
        vmin=-0.5,
        vmax=top,
        extent=extent,
        aspect="auto",
        interpolation="none",
    )
    named = order if len(states) <= _MOST_NAMED else order[:0]
    ax.set_yticks(named, [_label(stations["station"].iloc[at]) for at in named], size=6.5)
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.ticklabel_format(axis="x", useOffset=False)
    if not len(named):
        ax.set_ylabel(say("Stations"))
    present = [state for state in np.unique(states) if state != MonthState.OUTSIDE]
    patches = [Patch(fc=_STATE_COLOURS[state]) for state in present]
    labels = [names[state] for state in present]
    key(ax, patches, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
    return figure
