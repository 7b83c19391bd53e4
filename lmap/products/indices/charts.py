"""A station's pictures: its index through time, P-P plots, and gamma against Pearson III."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, cast

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lmap.core.catalogues import translations
from lmap.core.feedback import progress
from lmap.core.language import Words
from lmap.products.indices.categories import CATEGORIES, LIMITS, category
from lmap.products.indices.diagnostics import Diagnostics
from lmap.products.indices.fitting import QualityFlag
from lmap.products.indices.index import GAMMA, GLO, PE3
from lmap.products.indices.series import PlacesIndex
from lmap.publish.drawing import style
from lmap.types import Array

_WIDTH = 10.0  # inches, as all lengths here are
_HEAD = 0.75
_DPI = 120
_COLOURS = {GAMMA.name: style.ORANGE, PE3.name: style.BLUE, GLO.name: style.BLUE}
_DRY = CATEGORIES[2][1]
_WET = CATEGORIES[7][1]
_UNKNOWN = "#f0f0f0"
_DOUBTFUL = "#aab1b9"
_DROUGHT_CODES = (1, 2, 3, 4)


@dataclass(frozen=True, eq=False)
class Plots:
    """What the pictures show. The plots of SPEI have the `spi` of the same months."""

    records: xr.Dataset
    index: PlacesIndex
    spi: PlacesIndex | None
    diagnostics: Diagnostics | None
    say: Words

    @property
    def top(self) -> float:
        """Of an axis of the index."""
        return next(iter(self.index.scales.values())).bound + 0.1

    def label(self, station: int) -> str:
        words = f"{self.records['station'].values[station]} {self.records['name'].values[station]}"
        return " ".join(words.split())

    def scale_label(self, scale: int) -> str:
        return f"{self.index.method.index.label}-{scale}"

    def save(self, stations: Sequence[int], folder: Path) -> list[tuple[str, str]]:
        """Returns each station's label, with the file of its series as seen from the page."""
        index_name = self.index.method.index.name
        kinds: dict[str, type[_Sheet]] = {index_name: _SeriesSheet}
        if self.diagnostics:
            kinds["pp"] = _ProbabilitySheet
        if self.diagnostics and self.diagnostics.rivals:
            kinds["comparison"] = _ComparisonSheet
        files = style.figure_names(list(self.records["station"].values))
        texts = [*map(self.label, stations), *translations(self.say.language).values()]
        with style.house_style(texts), progress("Plotting", len(stations)) as advance:
            sheets = {prefix: kind(self) for prefix, kind in kinds.items()}
            for station in stations:
                for prefix, sheet in sheets.items():
                    (folder / f"{prefix}_{files[station]}").write_bytes(sheet.png(station))
                advance()
        return [(self.label(at), f"{folder.name}/{index_name}_{files[at]}") for at in stations]


class _Sheet(ABC):
    """A kind of picture. Axes and labels take most of the time, so they are drawn only once."""

    row_height: ClassVar[float]

    def __init__(self, plots: Plots) -> None:
        self.plots = plots
        self.say = plots.say
        self.scales = list(plots.index.scales)
        self.height = self.row_height * len(self.scales) + 0.25 + _HEAD
        self.figure = style.new_figure(_WIDTH, self.height, _DPI)
        self.figure.text(0.06, 1 - 0.3 / self.height, self.lay_out(), size=10, va="top")
        self.canvas = cast(Any, self.figure.canvas)
        self.canvas.draw()
        self.blank = self.canvas.copy_from_bbox(self.figure.bbox)

    @abstractmethod
    def lay_out(self) -> str:
        """Add all that the stations share, and return the caption."""

    @abstractmethod
    def marks(self, station: int) -> Iterator[Artist]:
        """Add what is the station's own, in the order in which it is drawn."""

    def bottom(self, scale: int) -> float:
        """Of the row of a scale. The first scale is at the top."""
        return self.row_height * (len(self.scales) - 1 - self.scales.index(scale))

    def key(self, handles: Sequence[Artist]) -> None:
        self.figure.legend(handles=handles, loc="upper right", frameon=False, ncols=2)

    def png(self, station: int) -> bytes:
        self.canvas.restore_region(self.blank)
        name = self.plots.label(station)[:70]
        title = self.figure.text(0.06, 1 - 0.12 / self.height, name, size=10, va="top")
        for artist in (title, *self.marks(station)):
            self.figure.draw_artist(artist)
            artist.remove()
        return style.png(style.picture(self.figure, drawn=True), _DPI)


class _SeriesSheet(_Sheet):
    """Across, each panel runs from 0 to 1 over the station's own years."""

    row_height = 1.4

    def lay_out(self) -> str:
        self.axes = {}
        for scale in self.scales:
            ax = style.place(self.figure, 0.6, 0.35 + self.bottom(scale), _WIDTH - 0.8, 1.25)
            ax.set(xlim=(0, 1), ylim=(-self.plots.top, self.plots.top), xticks=[])
            ax.set_yticks([-2, -1, 0, 1, 2])
            ax.set_ylabel(self.plots.scale_label(scale))
            self.axes[scale] = ax
        handles: list[Artist] = []
        if self.plots.spi:
            label = self.say("SPI, from rain alone")
            handles.append(Line2D([], [], color=style.INK, lw=0.6, label=label))
        fits = [scored.fit for scored in self.plots.index.scales.values()]
        if any((fit.flags & QualityFlag.MOSTLY_DRY.value).any() for fit in fits):
            label = self.say("mostly dry month: cannot show drought")
            handles.append(Patch(color=_DOUBTFUL, label=label))
        if handles:
            self.key(handles)
        return self.plots.index.method.caption(self.say)

    def _bars(self, ax: Axes, edges: Array, values: Array, is_doubtful: Array) -> Iterator[Artist]:
        across = np.repeat(edges, 2)[1:-1]
        gaps = np.where(np.isnan(values), self.plots.top, 0).repeat(2)
        if gaps.any():
            yield ax.fill_between(across, -gaps, gaps, color=_UNKNOWN, lw=0)
        for colour, is_shown in (
            (_DRY, ~is_doubtful & (values <= 0)),
            (_WET, ~is_doubtful & (values > 0)),
            (_DOUBTFUL, is_doubtful & np.isfinite(values)),
        ):
            if is_shown.any():
                heights = np.where(is_shown, values, 0).repeat(2)
                yield ax.fill_between(across, 0, heights, color=colour, lw=0)

    def marks(self, station: int) -> Iterator[Artist]:
        index = self.plots.index
        series = {scale: index.scales[scale].values[..., station].ravel() for scale in self.scales}
        known = np.flatnonzero(np.isfinite(list(series.values())).any(axis=0))
        months = np.arange(known[0], known[-1] + 1)
        edges = np.linspace(0, 1, len(months) + 1)
        start = index.first_year + months[0] / 12
        span = len(months) / 12
        ticks = MaxNLocator(10, steps=[1, 2, 5, 10], integer=True).tick_values(start, start + span)
        years = [year for year in ticks if year % 1 == 0 and start <= year <= start + span]
        year_places = (np.array(years) - start) / span
        for scale, ax in self.axes.items():
            flags = index.scales[scale].fit.flags[months % 12, station]
            is_doubtful = flags & QualityFlag.MOSTLY_DRY.value > 0
            yield from self._bars(ax, edges, series[scale][months], is_doubtful)
            yield ax.vlines(year_places, -self.plots.top, self.plots.top, style.FAINT, lw=0.5)
            yield ax.hlines(LIMITS[:3], 0, 1, style.GREY, ":", lw=0.5)
            yield ax.axhline(0, color=style.GREY, lw=0.5)
            if self.plots.spi:
                spi = self.plots.spi.scales[scale].values[..., station].ravel()[months]
                yield from ax.plot((edges[:-1] + edges[1:]) / 2, spi, color=style.INK, lw=0.4)
        lowest = self.axes[self.scales[-1]]
        for year, place in zip(years, year_places, strict=True):
            below = -self.plots.top * 1.08
            yield lowest.text(place, below, f"{year:.0f}", ha="center", va="top", color=style.GREY)


class _ProbabilitySheet(_Sheet):
    """A panel for each scale and calendar month, all within one set of axes."""

    row_height = (_WIDTH - 0.8) / 12
    _PITCH = 1.1  # of the panels, whose side is 1

    def lay_out(self) -> str:
        rows = len(self.scales)
        self.ax = style.place(self.figure, 0.6, 0.1, 12 * self.row_height, rows * self.row_height)
        self.lefts = self._PITCH * np.arange(12)
        self.bottoms = self._PITCH * np.arange(rows)[::-1]
        square_and_diagonal = np.array([[0, 1, 1, 0, 0, 1, np.nan], [0, 0, 1, 1, 0, 1, np.nan]])
        corners = np.array(np.meshgrid(self.lefts, self.bottoms)).reshape(2, -1, 1)
        frames = (corners + square_and_diagonal[:, None]).reshape(2, -1)
        self.ax.plot(*frames, color=style.GREY, lw=0.4)
        self.ax.set_xlim(-0.05, 12 * self._PITCH - 0.05)
        self.ax.set_ylim(-0.05, rows * self._PITCH - 0.05)
        self.ax.set_frame_on(False)
        months = self.say("Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec").split("|")
        self.ax.set_xticks(self.lefts + 0.5, months)
        self.ax.set_yticks(self.bottoms + 0.5, list(map(self.plots.scale_label, self.scales)))
        self.ax.tick_params(length=0, labelbottom=False, labeltop=True)
        self.key(_family_key(self.plots))
        return self.say(
            "P-P plots: fitted (across) against empirical probability (up), each from 0 to 1"
        )

    def marks(self, station: int) -> Iterator[Artist]:
        assert self.plots.diagnostics is not None
        stations = self.plots.records.sizes["station"]
        for family in self.plots.index.method.index.families:
            across = []
            up = []
            for bottom, scale in zip(self.bottoms, self.scales, strict=True):
                sample = self.plots.diagnostics.samples[scale][family.name]
                fitted = sample.probabilities[:, station::stations]
                rank = np.arange(1, len(fitted) + 1)[:, None]
                empirical = rank / (np.isfinite(fitted).sum(axis=0) + 1)
                across.append((self.lefts + fitted).ravel())
                up.append((bottom + empirical).ravel())
            colour = _COLOURS[family.name]
            yield from self.ax.plot(
                np.concatenate(across), np.concatenate(up), ".", ms=2.5, mew=0, color=colour
            )


def _family_key(plots: Plots) -> list[Artist]:
    families = plots.index.method.index.families
    return [
        Patch(color=_COLOURS[family.name], label=plots.say(family.label)) for family in families
    ]


class _ComparisonSheet(_Sheet):
    """For each scale, one family's index against the other's, and their months of drought."""

    row_height = 2.3

    def lay_out(self) -> str:
        top = self.plots.top
        self.scatters = {}
        self.bars = {}
        for scale in self.scales:
            label = self.plots.scale_label(scale)
            ax = style.place(self.figure, 0.6, 0.5 + self.bottom(scale), 2.6, 1.7)
            ax.plot([-top, top], [-top, top], color=style.GREY, lw=0.5)
            ax.set(xlim=(-top, top), ylim=(-top, top), xticks=[-2, 0, 2], yticks=[-2, 0, 2])
            ax.set_xlabel(f"{label}, {self.say(GAMMA.label)}")
            ax.set_ylabel(f"{label}, {self.say(PE3.label)}")
            self.scatters[scale] = ax

            ax = style.place(self.figure, 4.1, 0.5 + self.bottom(scale), _WIDTH - 4.4, 1.7)
            ax.set_xticks(_DROUGHT_CODES, [self.say(CATEGORIES[c][0]) for c in _DROUGHT_CODES])
            ax.set(xlim=(0.4, 4.6), ylim=(0, 1.15), yticks=[], ylabel=self.say("months"))
            self.bars[scale] = ax
        self.key(_family_key(self.plots))
        return self.say("Gamma against Pearson III")

    def _months_of_drought(self, ax: Axes, rivals: dict[str, Array]) -> Iterator[Artist]:
        """Each bar is labelled with its months, and the tallest is 1 high."""
        months = {
            name: (category(values)[:, None] == _DROUGHT_CODES).sum(axis=0)
            for name, values in rivals.items()
        }
        most = max(np.max(list(months.values())), 1)
        for left, (name, counts) in zip((-0.4, 0.0), months.items(), strict=True):
            lefts = np.array(_DROUGHT_CODES) + left
            across = (lefts[:, None] + [0, 0, 0.4, 0.4]).ravel()
            up = (counts[:, None] / most * [0, 1, 1, 0]).ravel()
            yield from ax.fill(across, up, color=_COLOURS[name], lw=0)
            for place, number in zip(lefts + 0.2, counts, strict=True):
                yield ax.text(place, number / most + 0.02, str(number), ha="center", size=7)

    def marks(self, station: int) -> Iterator[Artist]:
        diagnostics = self.plots.diagnostics
        assert diagnostics is not None
        table = diagnostics.tables["comparison"]
        lines = table[table["station"] == self.plots.records["station"].values[station]]
        for scale, by_family in diagnostics.rivals.items():
            rivals = {name: values[..., station].ravel() for name, values in by_family.items()}
            ax = self.scatters[scale]
            yield from ax.plot(rivals[GAMMA.name], rivals[PE3.name], ".", ms=2, color=style.INK)
            for line in lines[lines["scale"] == scale].to_dict("records"):
                text = self.say(
                    "slope {slope:.3f}, intercept {intercept:z.3f}, R² {r_squared:.3f}", **line
                )
                yield ax.text(0, 1.04, self.say.decimals(text), size=7.5, transform=ax.transAxes)
            yield from self._months_of_drought(self.bars[scale], rivals)
