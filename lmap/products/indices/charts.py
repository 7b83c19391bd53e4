"""A station's pictures: its index through time, P-P plots, and gamma against Pearson III."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lmap.core.catalogues import translations
from lmap.core.feedback import progress
from lmap.core.language import Words, phrase
from lmap.products.indices.categories import CATEGORIES, LIMITS, category
from lmap.products.indices.diagnostics import FAMILIES, IndexSample
from lmap.products.indices.fitting import QualityFlag
from lmap.products.indices.method import variable_name
from lmap.publish.drawing import style
from lmap.publish.drawing.style import figure_names
from lmap.types import Array

_WIDTH, _DPI, _HEAD = 10.0, 120, 0.75
_COLOURS = {"gamma": style.ORANGE, "pe3": style.BLUE}
_DRY, _WET = CATEGORIES[2][1], CATEGORIES[7][1]
_FAMILIES = {"gamma": phrase("gamma"), "pe3": phrase("Pearson III")}


@dataclass(frozen=True, eq=False)
class Plots:
    """By scale: the fits' `flags`, and each family's tested `samples` and whole index (`both`)."""

    index: xr.Dataset
    flags: Mapping[int, Array]
    samples: Mapping[int, Mapping[str, IndexSample]]
    both: Mapping[int, Mapping[str, Array]]
    tables: Mapping[str, pd.DataFrame]
    language: str

    @property
    def say(self) -> Words:
        return Words(self.language)

    def _figure(self, at: int, height: float, report: str) -> Figure:
        figure = style.new_figure(_WIDTH, height + _HEAD, _DPI)
        name = f"{self.index['station'].values[at]} {self.index['name'].values[at]}"
        title = f"{' '.join(name.split())[:70]}\n{report}"
        figure.text(0.06, 1 - 0.12 / (height + _HEAD), title, size=10, va="top")
        return figure

    def _key(self, figure: Figure, ax: Axes) -> None:
        figure.legend(*ax.get_legend_handles_labels(), loc="upper right", frameon=False, ncols=2)

    def _series(self, at: int) -> Figure:
        attrs, time = self.index.attrs, self.index["time"].dt
        years = "-".join(map(str, attrs["calibration"]))
        family = self.say(_FAMILIES[attrs["distribution"]])
        report = self.say("SPI by {family}, fitted to {years}", family=family, years=years)
        figure = self._figure(at, 1.45 * len(self.flags) + 0.1, report)
        month = time.month.values - 1
        edges = time.year.values[0] + (month[0] + np.arange(len(month) + 1)) / 12
        series = {scale: self.index[variable_name(scale)].values[at] for scale in self.flags}
        known = np.flatnonzero(np.isfinite(list(series.values())).any(axis=0))
        top, dry = attrs["bound"] + 0.1, self.say("mostly dry month: cannot show drought")
        for row, (scale, spi) in enumerate(reversed(series.items())):
            ax = style.place(figure, 0.6, 0.35 + 1.45 * row, _WIDTH - 0.8, 1.15)
            doubtful = self.flags[scale][month, at] & QualityFlag.MOSTLY_DRY.value > 0
            for where, colour, label in (
                (np.isnan(spi), "#f0f0f0", None),
                (~doubtful & (spi <= 0), _DRY, None),
                (~doubtful & (spi > 0), _WET, None),
                (doubtful & np.isfinite(spi), "#aab1b9", dry),
            ):
                if where.any():
                    high = np.where(where, np.nan_to_num(spi, nan=top), 0)
                    low = np.where(where & np.isnan(spi), -top, 0)
                    ends = np.repeat(edges, 2)[1:-1]
                    ax.fill_between(
                        ends, low.repeat(2), high.repeat(2), color=colour, lw=0, label=label
                    )
            ax.hlines(LIMITS[:3], edges[0], edges[-1], style.GREY, ":", lw=0.5)
            ax.axhline(0, color=style.GREY, lw=0.5)
            ax.set(xlim=edges[[known[0], known[-1] + 1]], ylim=(-top, top), ylabel=f"SPI-{scale}")
            ax.set_yticks([-2, -1, 0, 1, 2])
            ax.locator_params(axis="x", integer=True)
            ax.ticklabel_format(axis="x", useOffset=False)
            if ax.get_legend_handles_labels()[0] and not figure.legends:
                self._key(figure, ax)
        return figure

    def _pp(self, at: int) -> Figure:
        """The panels share one set of axes, which is drawn in a fraction of the time."""
        rows, pitch, stations = len(self.samples), 1.1, self.index.sizes["station"]
        size = (_WIDTH - 0.8) / 12
        about = self.say(
            "P-P plots: fitted (across) against empirical probability (up), each from 0 to 1"
        )
        figure = self._figure(at, rows * size + 0.3, about)
        ax = style.place(figure, 0.6, 0.1, 12 * size, rows * size)
        left, bottom = pitch * np.arange(12), pitch * np.arange(rows)[::-1]
        frame = np.array([[0, 1, 1, 0, 0, 1, np.nan], [0, 0, 1, 1, 0, 1, np.nan]])
        corners = np.array(np.meshgrid(left, bottom)).reshape(2, -1, 1)
        ax.plot(*(corners + frame[:, None]).reshape(2, -1), color=style.GREY, lw=0.4)
        for family in FAMILIES:
            x, y = [], []
            for low, both in zip(bottom, self.samples.values(), strict=True):
                fitted = both[family].probabilities[:, at::stations]
                rank = np.arange(1, len(fitted) + 1)[:, None]
                x.append((left + fitted).ravel())
                y.append((low + rank / (np.isfinite(fitted).sum(axis=0) + 1)).ravel())
            points = np.concatenate(x), np.concatenate(y)
            ax.plot(
                *points,
                ".",
                ms=2.5,
                mew=0,
                color=_COLOURS[family],
                label=self.say(_FAMILIES[family]),
            )
        ax.set(xlim=(-0.05, 12 * pitch - 0.05), ylim=(-0.05, rows * pitch - 0.05), frame_on=False)
        ax.set_xticks(
            left + 0.5, self.say("Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec").split("|")
        )
        ax.set_yticks(bottom + 0.5, [f"SPI-{scale}" for scale in self.samples])
        ax.tick_params(length=0, labelbottom=False, labeltop=True)
        figure.legend(loc="upper right", frameon=False, ncols=2, markerscale=4)
        return figure

    def _comparison(self, at: int) -> Figure:
        figure = self._figure(at, 2.3 * len(self.both), self.say("Gamma against Pearson III"))
        table, top = self.tables["spi_comparison"], self.index.attrs["bound"] + 0.1
        lines = table[table["station"] == self.index["station"].values[at]]
        for row, (scale, both) in enumerate(reversed(list(self.both.items()))):
            spi = {family: both[family][..., at].ravel() for family in FAMILIES}
            ax = style.place(figure, 0.6, 0.45 + 2.3 * row, 2.6, 1.7)
            ax.plot([-top, top], [-top, top], color=style.GREY, lw=0.5)
            ax.plot(*spi.values(), ".", ms=2, color=style.INK)
            ax.set(xlim=(-top, top), ylim=(-top, top), xlabel=f"SPI-{scale}, gamma")
            ax.set_ylabel(f"SPI-{scale}, Pearson III")
            for line in lines[lines["scale"] == scale].to_dict("records"):
                text = self.say(
                    "slope {slope:.3f}, intercept {intercept:z.3f}, R² {r_squared:.3f}", **line
                )
                ax.set_title(self.say.decimals(text), size=7.5)
            ax = style.place(figure, 4.1, 0.45 + 2.3 * row, _WIDTH - 4.4, 1.7)
            for shift, (family, values) in zip((-0.2, 0.2), spi.items(), strict=True):
                months = [np.count_nonzero(category(values) == code) for code in range(1, 5)]
                bars = ax.bar(np.arange(4) + shift, months, 0.4, color=_COLOURS[family])
                bars.set_label(self.say(_FAMILIES[family]))
                ax.bar_label(bars, size=7)
            ax.set_xticks(range(4), [self.say(CATEGORIES[c][0]) for c in range(1, 5)])
            ax.set_ylabel(self.say("months"))
            ax.margins(y=0.15)
        self._key(figure, ax)
        return figure

    def save(self, stations: Sequence[int], folder: Path) -> list[tuple[str, str]]:
        """Returns each station's label, with the file of its series as seen from the page."""
        kinds = {"spi": self._series}
        if self.samples:
            kinds |= {"pp": self._pp, "comparison": self._comparison}
        names = figure_names(list(self.index["station"].values))
        texts = [str(self.index[key].values[at]) for at in stations for key in ("station", "name")]
        texts += translations(self.language).values()
        with style.house_style(texts), progress("Plotting", len(stations)) as advance:
            for at in stations:
                for kind, draw in kinds.items():
                    picture = style.png(style.picture(draw(at)), _DPI)
                    (folder / f"{kind}_{names[at]}").write_bytes(picture)
                advance()
        labels = (
            f"{a} {b}".strip()
            for a, b in zip(self.index["station"].values, self.index["name"].values, strict=True)
        )
        files = [
            (label, f"{folder.name}/spi_{name}") for label, name in zip(labels, names, strict=True)
        ]
        return [files[at] for at in stations]
