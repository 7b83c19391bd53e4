"""One sheet of plots for each station."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image
from scipy import special

from lmap.core.catalogues import translations
from lmap.core.feedback import progress
from lmap.core.language import Words, phrase
from lmap.products.events.checks import SIGNIFICANCE, recurrence_scores
from lmap.products.events.finding import MARKS, Droughts
from lmap.products.events.station import StationModel, sample_of
from lmap.publish.drawing.style import figure_names, house_style
from lmap.regionalisation.stations import Stations
from lmap.settings.events import EventsSettings
from lmap.types import Array

_INK, _DRY, _RECOVERY, _GREY, _BAND = "#222222", "#d55e00", "#0072b2", "#999999", "#dbe9f4"
_STYLE = {"font.size": 9, "axes.titlesize": 10, "axes.titley": 1.0, "text.parse_math": False}
_SCANS = ("mean_excess", "gpa_shape", "poisson_p_value")
_PANELS = {
    "cumulative": phrase("Cumulative droughts"),
    "recurrence": phrase("Q-Q recurrence times"),
    "times": phrase("Q-Q times of the peaks"),
    "mean_excess": phrase("Mean max. intensity (mm)"),
    "gpa_shape": phrase("Pareto shape of the intensity"),
    "duration": phrase("duration"),
    "deficit": phrase("deficit"),
    "max_intensity": phrase("intensity"),
    "bubbles": phrase("Marks by season (area: size)"),
    "poisson_p_value": phrase("p-value of the Poisson check"),
}
_ACROSS = {
    "cumulative": phrase("Observed years"),
    "bubbles": phrase("Month of the peak"),
    **dict.fromkeys(_SCANS, phrase("Threshold (percentile)")),
}


def beta_band(size: int, confidence: float) -> tuple[Array, Array, Array]:
    """The mean, lower and upper limit of each ordered value among `size` uniform ones."""
    rank, tail = np.arange(1, size + 1), (1 - confidence / 100) / 2
    lower, upper = (special.betaincinv(rank, size + 1 - rank, p) for p in (tail, 1 - tail))
    return rank / (size + 1), lower, upper


class StationFigure:
    """Axes and labels cost more to draw than data, so all stations share a ready-drawn blank.

    What differs between stations is `animated`, which leaves it out of the blank.
    """

    def __init__(self, settings: EventsSettings) -> None:
        self.settings, self.say = settings, Words(settings.language)
        self.figure = Figure(figsize=(14, 8.5), dpi=100)
        self.canvas = FigureCanvasAgg(self.figure)
        grid = self.figure.add_gridspec(
            3, 5, left=0.06, right=0.985, top=0.91, bottom=0.065, hspace=0.45, wspace=0.3
        )
        self.heading = self.figure.text(0.06, 0.96, "", size=14)
        self.key = self.figure.text(0.06, 0.927, "")
        self.apology = self.figure.text(
            0.06, 0.61, self.say("Too few droughts to fit the model."), size=12
        )
        self.signal = self.figure.add_subplot(grid[0, :])
        self.signal.set_ylabel(self.say("{scale}-month total (mm)", scale=settings.scale))
        self.signal.yaxis.set_label_coords(-0.045, 0.5)
        self.signal.xaxis.set_major_locator(MaxNLocator(12, integer=True, steps=[1, 2, 5, 10]))
        self.panels = {n: self.figure.add_subplot(grid[5 + at]) for at, n in enumerate(_PANELS)}
        for name, axes in self.panels.items():
            self._lay_out(name, axes)
        counts, excess = self.panels["cumulative"], self.panels["mean_excess"]
        scales = [self.signal.xaxis, self.signal.yaxis, counts.xaxis, counts.yaxis, excess.yaxis]
        self.changing: list[Artist] = [self.heading, self.key, *scales]
        for artist in self.changing:
            artist.set_animated(True)
        self.blanks: dict[tuple[bool, ...], Any] = {}

    def _lay_out(self, name: str, axes: Axes) -> None:
        axes.set_xlabel(self.say(_ACROSS.get(name, phrase("Expected probability"))))
        axes.set_title(self.say(_PANELS[name]))
        axes.xaxis.set_label_coords(0.5, -0.16)
        axes.yaxis.set_label_coords(0, 0)
        if name == "bubbles":
            axes.set(xlim=(0.3, 12.7), ylim=(2.6, -0.6), xticks=[1, 4, 7, 10])
            marks = [self.say(_PANELS[mark]) for mark in MARKS]
            axes.set_yticks(range(3), marks, rotation=90, va="center", size=8)
        elif name in (*_SCANS, "cumulative"):
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
            axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            axes.set_ylim(-1.1 if name == "gpa_shape" else 0, 1.05)
        else:
            axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])

    def _signal(self, droughts: Droughts) -> None:
        axes, signal = self.signal, droughts.signal
        year = signal.first_year + (np.arange(len(signal.values)) + 0.5) / 12
        top = 1.05 * np.nanmax(signal.values) or 1
        axes.broken_barh(
            list(zip(year[droughts.start] - 1 / 24, droughts.marks["duration"] / 12, strict=True)),
            (0, top),
            color=["#bbbbbb" if cut else "#f6bd8f" for cut in droughts.censored] or None,
            linewidth=0.6,
        )
        axes.plot(year, droughts.recovery_level, color=_RECOVERY, linewidth=0.8)
        axes.plot(year, droughts.dry_level, color=_DRY, linewidth=0.8)
        axes.plot(year, signal.values, color=_INK, linewidth=0.7)
        axes.set(xlim=year[signal.known][[0, -1]] + [-0.5, 0.5], ylim=(0, top))

    def _quantiles(self, name: str, uniform: Array) -> None:
        axes = self.panels[name]
        expected, lower, upper = beta_band(len(uniform), self.settings.confidence)
        axes.fill_between(expected, lower, upper, color=_BAND, linewidth=0)
        axes.plot([0, 1], [0, 1], color=_GREY, linewidth=0.8)
        axes.plot(expected, np.sort(uniform), ".", color=_INK, clip_on=False)

    def _occurrence(self, droughts: Droughts) -> None:
        axes, span, total = self.panels["cumulative"], droughts.signal.months, droughts.count
        years = np.array([0, *droughts.times, span]) / 12
        axes.plot([0, span / 12], [0, total], color=_GREY, linewidth=0.8)
        axes.step(years, [*range(total + 1), total], where="post", color=_INK, linewidth=1)
        axes.set(xlim=(0, span / 12), ylim=(0, 1.05 * total))
        waits = recurrence_scores(droughts.recurrences)
        self._quantiles("recurrence", waits)
        self._quantiles("times", droughts.times / span)

    def _marks(self, model: StationModel, droughts: Droughts) -> None:
        month = droughts.peak % 12 + 1
        height = np.linspace(-0.25, 0.25, len(month))  # earlier droughts above later ones
        for row, mark in enumerate(MARKS):
            area = 200 * droughts.marks[mark] / droughts.marks[mark].max()
            self.panels["bubbles"].scatter(month, row + height, area, _RECOVERY, alpha=0.35)
            if fit := model.fits.get(mark):
                self._quantiles(mark, sample_of(droughts, mark).uniform(fit))

    def _thresholds(self, model: StationModel, droughts: Droughts) -> None:
        percentiles = [trial.percentile for trial in model.trials]
        for name in _SCANS:
            axes, values = self.panels[name], [getattr(trial, name) for trial in model.trials]
            axes.axvline(droughts.percentile, color=_DRY, linewidth=0.8)
            axes.plot(percentiles, values, ".-", color=_INK, linewidth=0.8)
            if name == "mean_excess":
                axes.set_ylim(0, 1.1 * np.nanmax(values))
        self.panels["poisson_p_value"].axhline(SIGNIFICANCE, color=_GREY, linewidth=0.8)

    def _start(self, model: StationModel) -> None:
        layout = tuple(axes.get_visible() for axes in self.figure.axes)
        if layout not in self.blanks:
            for mark, fit in model.fits.items():
                self.panels[mark].set_title(f"Q-Q {self.say(_PANELS[mark])}: {fit.family.name}")
            for name in _SCANS:
                self.panels[name].set_xlim(0, model.trials[-1].percentile + 1)
            self.canvas.draw()
            self.blanks[layout] = self.canvas.copy_from_bbox(self.figure.bbox)
        self.canvas.restore_region(self.blanks[layout])

    def draw(self, model: StationModel, title: str) -> Image.Image:
        droughts, settings, fitted = model.droughts, self.settings, bool(model.checks)
        assert droughts is not None
        for name, axes in self.panels.items():
            axes.set_visible(name in model.fits if name in MARKS else fitted)
        self.apology.set_visible(not fitted)
        self._start(model)
        key = self.say(
            "Red line: percentile {dry}. Blue line: percentile {recovery}. Shaded: {count} "
            "droughts, in grey if they may reach into unknown months. Bands hold "
            "{confidence}% of the points.",
            dry=f"{droughts.percentile:g}",
            recovery=f"{settings.recovery_threshold:g}",
            count=len(droughts),
            confidence=f"{settings.confidence:g}",
        )
        if droughts is not model.asked:
            key += self.say(
                " Percentile {asked} failed the Poisson check.", asked=f"{settings.threshold:g}"
            )
        self.key.set_text(key)
        self.heading.set_text("".join(c if c.isprintable() else " " for c in title[:110]))
        self._signal(droughts)
        if fitted:
            self._occurrence(droughts)
            self._marks(model, droughts)
            self._thresholds(model, droughts)
        for axes in self.figure.axes:
            for artist in [*axes.collections, *axes.lines]:
                self.figure.draw_artist(artist)
                artist.remove()
        for changing in self.changing:
            if changing.axes is None or changing.axes.get_visible():
                self.figure.draw_artist(changing)
        pixels = np.asarray(self.canvas.buffer_rgba())
        return Image.fromarray(pixels if fitted else pixels[: len(pixels) * 5 // 12]).convert("RGB")


def draw_stations(
    stations: Stations, models: Sequence[StationModel], folder: Path, settings: EventsSettings
) -> list[str]:
    """Write the sheets, and return each station's file name: empty if it has no signal."""
    names = figure_names(list(stations.id))
    drawn = [at for at, model in enumerate(models) if model.droughts is not None]
    texts = [*stations.id[drawn], *stations.name[drawn], *translations(settings.language).values()]
    with house_style(texts, _STYLE), progress("Plotting stations", len(drawn)) as advance:
        sheet = StationFigure(settings)
        for at in drawn:
            title = "  ".join(dict.fromkeys([stations.id[at], stations.name[at]]))
            sheet.draw(models[at], title).save(folder / names[at], compress_level=2)
            advance()
    return [name if m.droughts is not None else "" for name, m in zip(names, models, strict=True)]
