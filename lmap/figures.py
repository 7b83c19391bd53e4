"""The report's figures, for your own layouts.

Each takes what `lmap.atlas` returns, draws on `ax` (or on a new pyplot figure) and returns the
axes. With several durations or start months, pass one of `result.windows`. `language` is one that
`--language` takes; if it is not given, it is that of the run.
"""

from collections.abc import Collection

import numpy as np
from matplotlib.axes import Axes

from lmap.core.catalogues import languages
from lmap.core.feedback import some
from lmap.core.language import Words
from lmap.errors import LmapError
from lmap.products.atlas.charts import fits, network, station_fits
from lmap.products.atlas.report.window import WindowReport
from lmap.products.atlas.study import Study, WindowResults
from lmap.publish.drawing import maps
from lmap.regionalisation.analysis import Analysis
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
    "reliability",
    "seasonality",
    "starburst",
    "tail_check",
    "variogram",
]


def _report(result: Result, language: str | None) -> WindowReport:
    if isinstance(result, Result) and result.windows:
        raise LmapError(f"Pass one window, such as result.windows[{min(result.windows)!r}].")
    if not isinstance(result, Result) or not isinstance(result._study, Study):
        raise LmapError("A figure needs the result of lmap.atlas, lmap.regions or lmap.map_layers.")
    study = result._study
    results = result._output
    assert isinstance(results, WindowResults)
    language = language or getattr(study.run.settings, "language", "en")
    say = Words(_one(language, languages(), "language"))
    return WindowReport(study, results, say, result._written.path("") if result._written else None)


def _one(name: object, choices: Collection[str], what: str) -> str:
    if str(name) not in choices:
        there = f"Choose from {some(choices, 40)}." if len(choices) else "It has none."
        raise LmapError(f"This result has no {what} {name!r}. {there}")
    return str(name)


def _gauges(report: WindowReport) -> Analysis:
    if report.results.analysis is None:
        raise LmapError("This figure needs a result that was built from station records.")
    return report.results.analysis


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="compressed")[1]


def layer(
    result: Result, name: str, ax: Axes | None = None, *, language: str | None = None
) -> Axes:
    """The map of a layer such as "deficit_T50", with its geography, legend and scale bar.

    >>> import lmap
    >>> result = lmap.map_layers(mean="data/us_mean_precipitation.tif", l_cv=0.1, l_skew=0.1)
    >>> lmap.figures.layer(result, "precipitation_T50").get_title()
    'Precipitation of the 50-year drought'
    """
    report = _report(result, language)
    layers = {one.name: one for one in report.layers} if report.results.maps else {}
    chosen = layers[_one(name, layers, "layer")]
    return maps.draw_map(_axes(ax), report.map_set, chosen)


def starburst(
    result: Result,
    return_period: float | None = None,
    ax: Axes | None = None,
    *,
    language: str | None = None,
) -> Axes:
    """The regions, each with its drought of one of the run's return periods in % of the mean.

    >>> import lmap
    >>> result = lmap.regions(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-102, 31, -94, 37),
    ...     regions=1,
    ... )
    >>> lmap.figures.starburst(result, 20).texts[-1].get_text()[:2]
    '1:'
    """
    report = _report(result, language)
    stations, period = _gauges(report).stations, return_period or report.period
    _one(f"{period:g}", [f"{p:g}" for p in report.options.return_periods], "return period")
    if not np.isfinite(stations.lon + stations.lat).any():
        raise LmapError("The stations have no coordinates. Give them with `stations`.")
    return network.starburst(_axes(ax), report.results, *report.network(), period, report.say)


def availability(result: Result, ax: Axes | None = None, *, language: str | None = None) -> Axes:
    """The number of stations with a complete total in each year.

    >>> import lmap
    >>> result = lmap.regions(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-102, 31, -94, 37),
    ...     regions=1,
    ... )
    >>> lmap.figures.availability(result).get_ylabel()
    'Stations'
    """
    report = _report(result, language)
    analysis = _gauges(report)
    return network.availability(_axes(ax), analysis, report.say)


def seasonality(result: Result, ax: Axes | None = None, *, language: str | None = None) -> Axes:
    """Each station's seasonality index against the mean date of its wettest month.

    >>> import lmap
    >>> result = lmap.regions(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-102, 31, -94, 37),
    ...     regions=1,
    ... )
    >>> lmap.figures.seasonality(result, language="es").get_ylabel()
    'Índice de estacionalidad'
    """
    report = _report(result, language)
    analysis = _gauges(report)
    return network.seasonality(_axes(ax), analysis, report.say)


def ratio_diagram(result: Result, ax: Axes | None = None, *, language: str | None = None) -> Axes:
    """L-kurtosis against L-skewness, with the curve of each three-parameter family.

    >>> import lmap
    >>> result = lmap.regions(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-102, 31, -94, 37),
    ...     regions=1,
    ... )
    >>> lmap.figures.ratio_diagram(result).get_ylabel()
    'L-kurtosis'
    """
    report = _report(result, language)
    _gauges(report)
    return fits.ratio_diagram(_axes(ax), report.results, report.say)


def growth_curve(
    result: Result, region: str, ax: Axes | None = None, *, language: str | None = None
) -> Axes:
    """The dry half of a region's growth curve and its band, over its stations' totals.

    The band leaves out climate change, and the choice of family unless the dry tail made it.

    >>> import lmap
    >>> result = lmap.regions(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-102, 31, -94, 37),
    ...     regions=1,
    ... )
    >>> lmap.figures.growth_curve(result, "1").get_ylabel()
    '% of the mean'
    """
    report = _report(result, language)
    region = _one(region, _gauges(report).names, "region")
    return fits.growth_curve(_axes(ax), report.results, region, report.say)


def regression(
    result: Result, quantity: str = "l_cv", ax: Axes | None = None, *, language: str | None = None
) -> Axes:
    """A ratio against mean precipitation, with the fitted curve.

    >>> import lmap
    >>> result = lmap.atlas(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-102, 31, -94, 37),
    ...     mean="data/us_mean_precipitation.tif",
    ... )
    >>> lmap.figures.regression(result, "l_skew").get_ylabel()
    'L-skewness'
    """
    report = _report(result, language)
    _one(quantity, fits.regressions(report.results), "regression of")
    return fits.regression(_axes(ax), report.results, quantity, report.say)


def variogram(
    result: Result,
    quantity: str | None = None,
    ax: Axes | None = None,
    *,
    language: str | None = None,
) -> Axes:
    """The variogram of a kriged quantity (by default the first) over binned pairs of stations.

    >>> import lmap
    >>> result = lmap.atlas(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-102, 31, -94, 37),
    ...     mean="data/us_mean_precipitation.tif",
    ... )
    >>> lmap.figures.variogram(result).get_xlabel()
    'Distance (km)'
    """
    report = _report(result, language)
    kriged = fits.krigings(report.results)
    quantity = _one(quantity or next(iter(kriged), "l_cv"), kriged, "variogram of")
    return fits.variogram(_axes(ax), report.results, quantity, report.say)


def cross_validation(
    result: Result, ax: Axes | None = None, *, language: str | None = None
) -> Axes:
    """Each method's leave-one-out error in the deficit.

    Neighbouring gauges share their years, which flatters kriging. `reliability` is the harder test.

    >>> import lmap
    >>> result = lmap.atlas(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-102, 31, -94, 37),
    ...     mean="data/us_mean_precipitation.tif",
    ... )
    >>> lmap.figures.cross_validation(result).get_xlabel()
    'Return period (years)'
    """
    report = _report(result, language)
    table = result.tables[_one("validation", result.tables, "table")]
    return fits.cross_validation(_axes(ax), table, report.say)


def reliability(result: Result, ax: Axes | None = None, *, language: str | None = None) -> Axes:
    """How often each mapped drought came at held-out stations and years, and what chance allows.

    >>> import lmap
    >>> result = lmap.atlas(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-102, 31, -94, 37),
    ...     mean="data/us_mean_precipitation.tif",
    ... )
    >>> lmap.figures.reliability(result).get_ylabel()
    'Observed / expected'
    """
    report = _report(result, language)
    table = result.tables[_one("reliability", result.tables, "table")]
    return fits.reliability(_axes(ax), table, report.say)


def tail_check(result: Result, ax: Axes | None = None, *, language: str | None = None) -> Axes:
    """How many totals fell below each mapped drought, over how many should have.

    >>> import lmap
    >>> result = lmap.atlas(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-102, 31, -94, 37),
    ...     mean="data/us_mean_precipitation.tif",
    ... )
    >>> lmap.figures.tail_check(result).get_xlabel()
    'Return period (years)'
    """
    report = _report(result, language)
    table = result.tables[_one("tail_check", result.tables, "table")]
    return fits.tail_check(_axes(ax), table, report.say)


def _station(
    report: WindowReport, station: str
) -> tuple[station_fits.StationFits, int, str, Words]:
    stations = _gauges(report).stations
    at = list(stations.id).index(_one(station, list(stations.id), "used station"))
    title = f"{stations.id[at]} {stations.name[at]}".strip()
    return station_fits.StationFits.of(report.results), at, title, report.say


def histogram(
    result: Result, station: str, ax: Axes | None = None, *, language: str | None = None
) -> Axes:
    """A station's totals, with the counts that the model expects.

    >>> import lmap
    >>> result = lmap.regions(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-102, 31, -94, 37),
    ...     regions=1,
    ... )
    >>> lmap.figures.histogram(result, "3405").get_xlabel()
    'Total (mm)'
    """
    found = _station(_report(result, language), station)
    return station_fits.histogram(_axes(ax), *found)


def probability_plot(
    result: Result, station: str, ax: Axes | None = None, *, language: str | None = None
) -> Axes:
    """A station's ranked totals on normal probability paper, with the model's quantiles.

    >>> import lmap
    >>> result = lmap.regions(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-102, 31, -94, 37),
    ...     regions=1,
    ... )
    >>> lmap.figures.probability_plot(result, "3405").get_ylabel()
    'Total (mm)'
    """
    found = _station(_report(result, language), station)
    return station_fits.probability_plot(_axes(ax), *found)
