"""The report's figures, for your own layouts.

Each takes what `lmap.atlas` returns, draws on `ax` (or on a new pyplot figure) and returns the
axes. With several durations or start months, pass one of `result.windows`. `language` is "en" or
"es"; if it is not given, it is that of the run.
"""

from collections.abc import Collection
from typing import get_args

import numpy as np
from matplotlib.axes import Axes

from lmap.errors import LmapError
from lmap.feedback import some
from lmap.publish.drawing import fits, maps, network, stations
from lmap.publish.drawing.frame import Frame
from lmap.publish.drawing.preview import PRINT_CELLS
from lmap.publish.drawing.words import Words
from lmap.publish.language import Language
from lmap.publish.report.subject import Subject
from lmap.regions.analysis import Analysis
from lmap.results import Result

__all__ = [
    "availability",
    "cross_validation",
    "growth_curve",
    "histogram",
    "layer",
    "probability_plot",
    "ratio_diagram",
    "regression",
    "seasonality",
    "starburst",
    "tail_check",
    "variogram",
]


def _subject(result: Result, language: str | None) -> Subject:
    if isinstance(result, Result) and result.windows:
        raise LmapError(f"Pass one window, such as result.windows[{min(result.windows)!r}].")
    if not isinstance(result, Result) or result._source is None:
        raise LmapError("A figure needs the result of lmap.atlas, lmap.regions or lmap.map_layers.")
    study, part = result._source
    language = language or getattr(study.run.settings, "language", "en")
    return Subject(
        study, part, Words(_one(language, get_args(Language), "language")), study.run.out
    )


def _one(name: object, choices: Collection[str], what: str) -> str:
    if str(name) not in choices:
        there = f"Choose from {some(choices, 40)}." if len(choices) else "It has none."
        raise LmapError(f"This result has no {what} {name!r}. {there}")
    return str(name)


def _gauges(subject: Subject) -> Analysis:
    if subject.part.analysis is None:
        raise LmapError("This figure needs a result that was built from station records.")
    return subject.part.analysis


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="compressed")[1]


def layer(
    result: Result, name: str, ax: Axes | None = None, *, language: str | None = None
) -> Axes:
    """The map of a layer such as "deficit_T50", with legend, graticule and scale bar."""
    subject = _subject(result, language)
    layers = {one.name: one for one in subject.layers} if subject.part.maps else {}
    values = subject.values(layers[_one(name, layers, "layer")], PRINT_CELLS)
    return maps.draw_map(_axes(ax), subject.frame(), values, subject.legends[name], subject.say)


def starburst(
    result: Result,
    return_period: float | None = None,
    ax: Axes | None = None,
    *,
    language: str | None = None,
) -> Axes:
    """The regions, each with its drought of one of the run's return periods in % of the mean."""
    subject = _subject(result, language)
    sites, period = _gauges(subject).sites, return_period or subject.period
    _one(f"{period:g}", [f"{p:g}" for p in subject.options.return_periods], "return period")
    if not (located := np.isfinite(sites.lon + sites.lat)).any():
        raise LmapError("The stations have no coordinates. Give them with `stations`.")
    frame = Frame.around(sites.lon[located], sites.lat[located])
    if subject.study.domain:
        frame = subject.frame(holds_stations=True)
    return network.starburst(_axes(ax), subject.part, frame, period, subject.say)


def availability(result: Result, ax: Axes | None = None, *, language: str | None = None) -> Axes:
    """The number of stations with a complete total in each year."""
    subject = _subject(result, language)
    analysis = _gauges(subject)
    return network.availability(_axes(ax), analysis, subject.say)


def seasonality(result: Result, ax: Axes | None = None, *, language: str | None = None) -> Axes:
    """Each station's seasonality index against the mean date of its wettest month."""
    subject = _subject(result, language)
    analysis = _gauges(subject)
    return network.seasonality(_axes(ax), analysis, subject.say)


def ratio_diagram(result: Result, ax: Axes | None = None, *, language: str | None = None) -> Axes:
    """L-kurtosis against L-skewness, with the curve of each three-parameter family."""
    subject = _subject(result, language)
    _gauges(subject)
    return fits.ratio_diagram(_axes(ax), subject.part, subject.say)


def growth_curve(
    result: Result, region: str, ax: Axes | None = None, *, language: str | None = None
) -> Axes:
    """The dry half of a region's growth curve and its band, over its stations' totals.

    The band leaves out the choice of family, errors in the mean and climate change.
    """
    subject = _subject(result, language)
    region = _one(region, _gauges(subject).names, "region")
    return fits.growth_curve(_axes(ax), subject.part, region, subject.say)


def regression(
    result: Result, quantity: str = "l_cv", ax: Axes | None = None, *, language: str | None = None
) -> Axes:
    """A ratio against mean precipitation, with the fitted curve."""
    subject = _subject(result, language)
    _one(quantity, fits.regressions(subject.part), "regression of")
    return fits.regression(_axes(ax), subject.part, quantity, subject.say)


def variogram(
    result: Result,
    quantity: str | None = None,
    ax: Axes | None = None,
    *,
    language: str | None = None,
) -> Axes:
    """The variogram of a kriged quantity (by default the first) over binned pairs of stations."""
    subject = _subject(result, language)
    kriged = fits.krigings(subject.part)
    quantity = _one(quantity or next(iter(kriged), "l_cv"), kriged, "variogram of")
    return fits.variogram(_axes(ax), subject.part, quantity, subject.say)


def cross_validation(
    result: Result, ax: Axes | None = None, *, language: str | None = None
) -> Axes:
    """Each method's leave-one-out error in the deficit.

    Neighbouring gauges share their years, which flatters kriging a little.
    """
    subject = _subject(result, language)
    table = result.tables[_one("validation", result.tables, "table")]
    return fits.cross_validation(_axes(ax), table, subject.say)


def tail_check(result: Result, ax: Axes | None = None, *, language: str | None = None) -> Axes:
    """How many totals fell below each mapped drought, over how many should have."""
    subject = _subject(result, language)
    table = result.tables[_one("tail_check", result.tables, "table")]
    return fits.tail_check(_axes(ax), table, subject.say)


def _station(subject: Subject, station: str) -> tuple[stations.StationFits, int, str, Words]:
    sites = _gauges(subject).sites
    site = list(sites.id).index(_one(station, list(sites.id), "used station"))
    title = f"{sites.id[site]} {sites.name[site]}".strip()
    return stations.StationFits.of(subject.part), site, title, subject.say


def histogram(
    result: Result, station: str, ax: Axes | None = None, *, language: str | None = None
) -> Axes:
    """A station's totals, with the counts that the model expects."""
    found = _station(_subject(result, language), station)
    return stations.histogram(_axes(ax), *found)


def probability_plot(
    result: Result, station: str, ax: Axes | None = None, *, language: str | None = None
) -> Axes:
    """A station's ranked totals on normal probability paper, with the model's quantiles."""
    found = _station(_subject(result, language), station)
    return stations.probability_plot(_axes(ax), *found)
