"""One sheet of plots for each station."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image
from scipy import special

from lmap.core.catalogues import translations
from lmap.core.language import Words, phrase
from lmap.core.second_process import Pool, Task
from lmap.products.events.checks import SIGNIFICANCE, recurrence_scores
from lmap.products.events.finding import MARKS, Droughts
from lmap.products.events.plotting import Lettering, Plot
from lmap.products.events.station import StationModel
from lmap.products.events.tables import station_title
from lmap.publish.drawing.fonts import fallbacks
from lmap.publish.drawing.style import figure_names, house_style, picture, png
from lmap.regionalisation.stations import Stations
from lmap.settings.events import EventsSettings
from lmap.types import Array

_DPI = 100
_STYLE = {"font.size": 9, "axes.titlesize": 10, "axes.titley": 1.0, "text.parse_math": False}
_INK = "#222222"
_DRY = "#d55e00"
_RECOVERY = "#0072b2"
_GREY = "#999999"
_BAND = "#dbe9f4"
_COMPLETE = "#f6bd8f"
_CENSORED = "#bbbbbb"
_SHEETS_IN_A_TASK = 12
_LEFT = 0.06
_LONGEST_TITLE = 110
_TITLES = {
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
_SCANS = ("mean_excess", "gpa_shape", "poisson_p_value")


def beta_band(size: int, confidence: float) -> tuple[Array, Array, Array]:
    """The mean, lower and upper limit of each ordered value among `size` uniform ones.

    The one of rank i follows the beta distribution with parameters i and size + 1 - i.
    """
    rank = np.arange(1, size + 1)
    tail = (1 - confidence / 100) / 2
    lower = special.betaincinv(rank, size + 1 - rank, tail)
    upper = special.betaincinv(rank, size + 1 - rank, 1 - tail)
    return rank / (size + 1), lower, upper


class StationSheet:
    """Frames and labels cost more to draw than data, so all stations share a ready-drawn blank."""

    def __init__(self, settings: EventsSettings) -> None:
        self.settings = settings
        self.say = say = Words(settings.language)
        self.figure = Figure(figsize=(14, 8.5), dpi=_DPI)
        self.canvas = FigureCanvasAgg(self.figure)
        self.lettering = Lettering(self.canvas.get_renderer())
        grid = self.figure.add_gridspec(
            3, 5, left=_LEFT, right=0.985, top=0.91, bottom=0.065, hspace=0.45, wspace=0.3
        )
        apology = say("Too few droughts to fit the model.")
        self.apology = self.figure.text(_LEFT, 0.61, apology, size=12)
        self.signal = self.figure.add_subplot(grid[0, :], xticks=[], yticks=[])
        self.signal.set_ylabel(say("{scale}-month total (mm)", scale=settings.scale))
        self.signal.yaxis.set_label_coords(-0.045, 0.5)
        self.panels: dict[str, Axes] = {}
        for place, (name, title) in enumerate(_TITLES.items(), 5):
            self.panels[name] = self.figure.add_subplot(grid[place], title=say(title))
        self._lay_out_panels()
        self.blanks: dict[tuple[bool, ...], Any] = {}

    def _lay_out_panels(self) -> None:
        say = self.say
        panels = self.panels
        panels["cumulative"].set(xlabel=say("Observed years"), xticks=[], yticks=[])
        for name in ("recurrence", "times", *MARKS):
            panels[name].set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
            panels[name].set_xlabel(say("Expected probability"))
        for name in _SCANS:
            panels[name].set_xlabel(say("Threshold (percentile)"))
            panels[name].xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        panels["mean_excess"].set_yticks([])
        panels["gpa_shape"].set(ylim=(-1.1, 1.05), yticks=[-1, 0, 1])
        panels["poisson_p_value"].set(ylim=(0, 1.05), yticks=[0, 0.5, 1])
        bubbles = panels["bubbles"]
        bubbles.set(xlabel=say("Month of the peak"), xticks=[1, 4, 7, 10])
        marks = [say(_TITLES[mark]) for mark in MARKS]
        bubbles.set_yticks(range(3), marks, rotation=90, va="center", size=8)
        bubbles.set(xlim=(0.3, 12.7), ylim=(2.6, -0.6))
        for axes in panels.values():
            axes.xaxis.set_label_coords(0.5, -0.16)
            axes.yaxis.set_label_coords(0, 0)

    def _clear(self, model: StationModel) -> None:
        """Start from the blank that has the panels which this model fills."""
        is_fitted = bool(model.checks)
        layout = (is_fitted, *(mark in model.fits for mark in MARKS))
        if layout not in self.blanks:
            self.apology.set_visible(not is_fitted)
            for axes in self.panels.values():
                axes.set_visible(is_fitted)
            for mark in MARKS:
                self.panels[mark].set_visible(mark in model.fits)
            for mark, fit in model.fits.items():
                self.panels[mark].set_title(f"Q-Q {self.say(_TITLES[mark])}: {fit.family.name}")
            for name in _SCANS:
                self.panels[name].set_xlim(0, model.trials[-1].percentile + 1)
            self.canvas.draw()
            self.blanks[layout] = self.canvas.copy_from_bbox(self.figure.bbox)
        self.canvas.restore_region(self.blanks[layout])

    def _heading(self, model: StationModel, droughts: Droughts, title: str) -> None:
        say = self.say
        key = say(
            "Red line: percentile {dry}. Blue line: percentile {recovery}. Shaded: {count} "
            "droughts, in grey if they may reach into unknown months. Bands hold "
            "{confidence}% of the points.",
            dry=say.exact(droughts.percentile),
            recovery=say.exact(self.settings.recovery_threshold),
            count=len(droughts),
            confidence=say.exact(self.settings.confidence),
        )
        if droughts is not model.asked:
            asked = say.exact(self.settings.threshold)
            key += say(" Percentile {asked} failed the Poisson check.", asked=asked)
        title = "".join(letter if letter.isprintable() else " " for letter in title)
        width, height = self.figure.bbox.size
        self.lettering.write(title[:_LONGEST_TITLE], _LEFT * width, 0.968 * height, 14, keep=False)
        self.lettering.write(key, _LEFT * width, 0.932 * height, 9)

    def _signal(self, droughts: Droughts) -> None:
        signal = droughts.signal
        year = signal.first_year + (np.arange(len(signal.values)) + 0.5) / 12
        observed = year[signal.known]
        top = 1.05 * np.nanmax(signal.values) or 1
        plot = Plot(self.signal, self.lettering, (observed[0] - 0.5, observed[-1] + 0.5), (0, top))
        starts = year[droughts.start] - 1 / 24
        ends = year[droughts.end] + 1 / 24
        for start, end, is_censored in zip(starts, ends, droughts.censored, strict=True):
            colour = _CENSORED if is_censored else _COMPLETE
            plot.area([start, end, end, start], [0, 0, top, top], colour, edge=0.6)
        plot.line(year, droughts.recovery_level, _RECOVERY)
        plot.line(year, droughts.dry_level, _DRY)
        plot.line(year, signal.values, _INK, 0.7)
        plot.x_ticks(12)
        plot.y_ticks(7, self.say)

    def _quantiles(self, name: str, uniform: Array) -> None:
        plot = Plot(self.panels[name], self.lettering)
        expected, lower, upper = beta_band(len(uniform), self.settings.confidence)
        plot.area([*expected, *expected[::-1]], [*lower, *upper[::-1]], _BAND)
        plot.line([0, 1], [0, 1], _GREY)
        plot.dots(expected, np.sort(uniform), _INK)

    def _occurrence(self, droughts: Droughts) -> None:
        years = droughts.signal.months / 12
        total = droughts.count
        plot = Plot(self.panels["cumulative"], self.lettering, (0, years), (0, 1.05 * total))
        plot.line([0, years], [0, total], _GREY)
        steps = [0, *np.repeat(droughts.times / 12, 2), years]
        plot.line(steps, np.repeat(np.arange(total + 1), 2), _INK, 1)
        plot.x_ticks(4)
        plot.y_ticks(4, self.say)
        self._quantiles("recurrence", recurrence_scores(droughts.recurrences))
        self._quantiles("times", droughts.times / droughts.signal.months)

    def _marks(self, model: StationModel, droughts: Droughts) -> None:
        plot = Plot(self.panels["bubbles"], self.lettering)
        month = droughts.peak % 12 + 1
        offset = np.linspace(-0.25, 0.25, len(month))  # earlier droughts above later ones
        for row, values in enumerate(droughts.marks.values()):
            plot.bubbles(month, row + offset, np.sqrt(200 * values / values.max()), _RECOVERY)
        for mark, fit in model.fits.items():
            self._quantiles(mark, droughts.sample(mark).uniform(fit))

    def _thresholds(self, model: StationModel, droughts: Droughts) -> None:
        percentiles = [trial.percentile for trial in model.trials]
        scans = {name: [getattr(trial, name) for trial in model.trials] for name in _SCANS}
        tops = {"mean_excess": (0, 1.1 * np.nanmax(scans["mean_excess"]))}
        plots = {
            name: Plot(self.panels[name], self.lettering, None, tops.get(name)) for name in scans
        }
        plots["mean_excess"].y_ticks(4, self.say)
        plots["poisson_p_value"].line(plots["poisson_p_value"].x_limits, SIGNIFICANCE, _GREY)
        for name, plot in plots.items():
            plot.line(droughts.percentile, plot.y_limits, _DRY)
            plot.line(percentiles, scans[name], _INK)
            values = np.array(scans[name])
            plot.dots(percentiles, np.where(values <= plot.y_limits[1], values, np.nan), _INK)

    def draw(self, model: StationModel, title: str) -> Image.Image:
        """Without a fitted model, the sheet ends below the signal."""
        droughts = model.droughts
        assert droughts is not None
        self._clear(model)
        self._heading(model, droughts, title)
        self._signal(droughts)
        if not model.checks:
            image = picture(self.figure, drawn=True)
            return image.crop((0, 0, image.width, image.height * 5 // 12))
        self._occurrence(droughts)
        self._marks(model, droughts)
        self._thresholds(model, droughts)
        return picture(self.figure, drawn=True)


class _Page(NamedTuple):
    model: StationModel
    title: str
    path: Path


@lru_cache(maxsize=1)
def _sheet(settings: EventsSettings, letters: str) -> StationSheet:
    """The `letters` decide its fonts."""
    return StationSheet(settings)


def _write_sheets(pages: Sequence[_Page], settings: EventsSettings, letters: str) -> None:
    # The user has been told of any letter that no font has.
    with house_style([letters], _STYLE, told=set(letters)):
        sheet = _sheet(settings, letters)
        for page in pages:
            page.path.write_bytes(png(sheet.draw(page.model, page.title), _DPI))


def submit_sheets(
    stations: Stations,
    models: Sequence[StationModel],
    folder: Path,
    settings: EventsSettings,
    pool: Pool,
) -> tuple[list[str], list[Task[None]]]:
    """Each station's file name, which is empty if it has no signal, and the tasks that draw."""
    names = figure_names(list(stations.id))
    titles = map(station_title, stations.id, stations.name)
    pages = []
    for station, (model, title) in enumerate(zip(models, titles, strict=True)):
        if model.droughts is None:
            names[station] = ""
        else:
            pages.append(_Page(model, title, folder / names[station]))
    texts = [*(page.title for page in pages), *translations(settings.language).values()]
    letters = "".join(sorted(set("".join(texts))))
    fallbacks(texts)  # warns of the letters that no font has
    tasks = [
        pool.submit(_write_sheets, pages[first : first + _SHEETS_IN_A_TASK], settings, letters)
        for first in range(0, len(pages), _SHEETS_IN_A_TASK)
    ]
    return names, tasks
