"""Each station's totals against the distribution that the atlas gives its place."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtr, ndtri

from lmap.core.language import Words
from lmap.model.evaluation.estimate import evaluate
from lmap.products.atlas.charts.fits import plotting_positions
from lmap.products.atlas.study import WindowResults
from lmap.publish.drawing.style import BLUE, INK, finish, key
from lmap.surfaces.base import Points
from lmap.types import Array

BINS = 14
SCORES = np.linspace(-2.8, 2.8, 29)  # the axis of a probability plot, in normal scores
TICKS = (1, 5, 20, 50, 80, 95, 99)  # percent


@dataclass(frozen=True, eq=False)
class StationFits:
    """Rows run over the stations in use.

    A histogram has `BINS` bins of `width` mm from `start`. Each holds its upper edge, and the
    first holds all below too. `quantiles` are in mm at `SCORES`.
    """

    ranked: list[Array]
    start: Array
    width: Array
    observed: Array
    expected: Array
    quantiles: Array

    @classmethod
    def of(cls, results: WindowResults) -> "StationFits":
        """Under the mapped model, or the regional curves where that gives no distribution."""
        from lmap.model.fitting.methods import Methods
        from lmap.settings.analysis import VariogramOptions

        assert results.analysis is not None
        stations, model = results.analysis.stations, results.model
        points = Points.at(
            stations.lon, stations.lat, stations.mean, annual_mean=stations.annual_mean
        )
        if model is None or model.station_quantiles:
            regional = Methods(results.analysis, VariogramOptions()).candidate("regional")
            assert regional is not None
            model, points.region = regional.model, results.analysis.station_region
        estimate = evaluate(model, points)
        low, high = np.nanmin(stations.totals, axis=1), np.nanmax(stations.totals, axis=1)
        least = np.maximum(high - low, 1.0) / (BINS - 1)
        widths = np.outer(10 ** np.floor(np.log10(least)), [1, 2, 2.5, 4, 5, 7.5, 10])
        width = np.where(widths >= least[:, None], widths, np.inf).min(axis=1)
        start = np.floor(low / width) * width
        tops = start[:, None] + width[:, None] * np.arange(1, BINS + 1)
        mean = np.where(stations.mean > 0, stations.mean, np.nan)
        below = np.column_stack([estimate.probability(top / mean) for top in tops.T])
        counted = (stations.totals[:, None, :] <= tops[:, :, None] + 1e-9).sum(axis=2)
        return cls(
            [np.sort(row[np.isfinite(row)]) for row in stations.totals],
            start,
            width,
            np.diff(counted, prepend=0),
            np.diff(below, prepend=0) * stations.years[:, None],
            np.column_stack([estimate.quantile(1 / F) * mean for F in ndtr(SCORES)]),
        )


def _finish(ax: Axes, handles: list[object], say: Words, *labels: str, loc: str) -> Axes:
    key(ax, handles, [say("Observed"), say("Model")], loc=loc)
    return finish(ax, say, *labels)


def histogram(ax: Axes, fits: StationFits, station: int, title: str, say: Words) -> Axes:
    middles = fits.start[station] + fits.width[station] * (np.arange(BINS) + 0.5)
    bars = ax.bar(middles, fits.observed[station], 0.94 * fits.width[station], color="#a9c6dd")
    line = ax.plot(middles, fits.expected[station], "o-", color=BLUE, ms=3, lw=1.3)
    years = say("Years")
    return _finish(ax, [bars, *line], say, say("Total (mm)"), years, title, loc="upper right")


def probability_plot(ax: Axes, fits: StationFits, station: int, title: str, say: Words) -> Axes:
    ranked = fits.ranked[station]
    dots = ax.plot(ndtri(plotting_positions(len(ranked))), ranked, "o", color=INK, ms=2.5)
    line = ax.plot(SCORES, fits.quantiles[station], color=BLUE, lw=1.3)
    ax.set_xticks(ndtri(np.array(TICKS) / 100), map(str, TICKS))
    x = say("Chance of this total or less (%)")
    return _finish(ax, [*dots, *line], say, x, say("Total (mm)"), title, loc="upper left")
