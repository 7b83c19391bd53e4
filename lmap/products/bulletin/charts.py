"""The bulletin's figures: maps side by side, and the area in drought over the whole record."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lmap.core.language import Words, capital
from lmap.products.indices.areas import OR_WORSE
from lmap.products.indices.categories import CATEGORIES
from lmap.products.indices.index import SPEI, SPI
from lmap.products.indices.maps import kinds_of
from lmap.publish.drawing.maps import draw_map
from lmap.publish.drawing.style import GREY, INK, finish, key, new_figure, panels, place
from lmap.publish.legends import entries
from lmap.publish.map_set import MapSet
from lmap.rasters.layer import Layer

_WIDTH = 7.0  # inches, as all of a report's charts
_KEY_WIDTH = 1.45
_TITLE_HEIGHT = 0.38
_LEFT = 0.34  # for the latitudes
_BELOW = 0.24


def maps_in_a_row(
    maps: MapSet, shown: Sequence[tuple[str, Layer]], most_height: float, *, own_keys: bool = False
) -> Figure:
    """Titled maps with the key of the last, or each with its own."""
    keys = len(shown) if own_keys else 1
    width = (_WIDTH - keys * _KEY_WIDTH) / len(shown) - _LEFT
    frame = maps.ground.frame
    west, south, east, north = frame.bounds
    tallness = frame.aspect * (north - south) / (east - west)
    height = min(width * tallness, most_height)
    width = height / tallness
    rows = max(len(entries(maps.legends[layer.name])) for _, layer in shown)
    tall = max(height, 0.135 * (rows + 3))
    figure = new_figure(_WIDTH, tall + _TITLE_HEIGHT + _BELOW)
    slot = max(width + _LEFT, min(1.7, (_WIDTH - keys * _KEY_WIDTH) / len(shown)))
    left = (_WIDTH - len(shown) * slot - keys * _KEY_WIDTH) / 2
    for at, (title, layer) in enumerate(shown):
        ax = place(figure, left + (slot - width + _LEFT) / 2, _BELOW + tall - height, width, height)
        draw_map(ax, maps, layer, legend=False)
        ax.set_title("")
        ax.set_title(
            textwrap.fill(title, int(15 * slot)),
            loc="center",
            size=7.5,
            weight="bold",
            parse_math=False,
        )
        ax.tick_params(labelsize=5.5)
        left += slot
        if own_keys or at == len(shown) - 1:
            _key(figure, maps, layer, left + 0.08, tall + _BELOW)
            left += _KEY_WIDTH
    return figure


def _key(figure: Figure, maps: MapSet, layer: Layer, left: float, top: float) -> None:
    legend = maps.legends[layer.name]
    listed = entries(legend)
    handles = [Patch(fc=colour, ec=GREY, lw=0.3) for colour, _ in listed]
    labels = [label for _, label in listed]
    if layer.kind in (kinds_of(SPI).values, kinds_of(SPEI).values):  # the limits are in the text
        names = {colour: capital(maps.say(name)) for name, colour in CATEGORIES.values()}
        labels = [names.get(colour, label) for colour, label in listed]
    if not maps.doubtful(layer).is_empty:
        handles.append(Patch(fc="white", ec=GREY, lw=0.3, hatch="/////"))
        labels.append(maps.say("Doubtful"))
    figure.legend(
        handles,
        [textwrap.fill(label, 22) for label in labels],
        title=textwrap.fill(legend.unit, 22),
        title_fontproperties={"size": 6.5, "weight": "bold"},
        fontsize=6.2,
        alignment="left",
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(left, top),
        bbox_transform=figure.dpi_scale_trans,
        borderaxespad=0,
        borderpad=0,
        handlelength=1.4,
        handleheight=1.2,
        labelspacing=0.25,
    )


def area_in_drought(record: pd.DataFrame, say: Words) -> Figure:
    """`record` is indexed by month, counted from January of year 0. Its last month is marked."""
    figure, (ax,) = panels(1, columns=1, height=1.9)
    last = record.index[-1]
    record = record.reindex(range(record.index[0], last + 1))
    years = (np.asarray(record.index) + 0.5) / 12
    handles: list[Artist] = []
    labels = []
    for name, code in OR_WORSE.items():
        label, colour = CATEGORIES[code]
        area = record[f"percent_area_{name}"]
        handles.append(ax.fill_between(years, area, color=colour, lw=0, step="mid"))
        labels.append(capital(say(label)))
    now = record["percent_area_moderate"].iloc[-1]
    ax.axhline(now, color=INK, lw=0.5, ls=(0, (3, 3)))
    handles += ax.plot(years[-1], now, "o", color=INK, ms=5, mec="white", clip_on=False, zorder=5)
    labels.append(capital(say.date(last)))
    ax.set(xlim=(years[0], years[-1] + 0.01 * np.ptp(years)), ylim=(0, 100))
    ax.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10], integer=True))
    key(
        ax,
        handles,
        labels,
        ncols=len(labels),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
    )
    finish(ax, say, y=say("Area in drought (%)"))
    return figure
