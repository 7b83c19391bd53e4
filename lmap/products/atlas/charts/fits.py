"""Figures of the fit: ratios, growth curves, surfaces, and how well they predict."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text
from PIL import Image

from lmap.core.geodesy import geocentric
from lmap.core.language import Words, capital, phrase
from lmap.core.quantities import period_of
from lmap.lmoments import fit
from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.evaluation.estimate import kriged_surfaces
from lmap.products.atlas.study import WindowResults
from lmap.publish.drawing.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    SERIES,
    finish,
    key,
    panels,
    picture,
)
from lmap.surfaces.gls import GlsKriging
from lmap.surfaces.kriging import Kriging
from lmap.surfaces.regression import Regression
from lmap.types import Array

if TYPE_CHECKING:
    import pandas as pd

_STATION: dict[str, Any] = {"ls": "", "marker": "o", "ms": 2.4, "mew": 0, "color": "#a3adb8"}
_REGION: dict[str, Any] = {"ls": "", "marker": "D", "ms": 4, "mew": 0.5, "mec": "w", "color": INK}
# The columns of the reliability table that test amounts in mm.
IN_MM = {"precipitation_ratio": phrase("In mm"), "dependable_ratio": phrase("Dependable, in mm")}
_BACKING = {"fc": "white", "ec": "none", "pad": 0.5}
_SKEWS = np.linspace(-0.6, 0.9, 151)
_MOST_PAIRED = 1500  # stations, whose pairs already give a smooth variogram


def plotting_positions(count: int) -> Array:
    """Gringorten's non-exceedance probabilities of `count` totals in rising order."""
    return (np.arange(1, count + 1) - 0.44) / (count + 0.12)


def regressions(results: WindowResults) -> dict[str, Regression]:
    """The curves that are mapped or, failing those, that the regression method would map."""
    model = results.candidates.get("regression", results.model)
    return {n: s for n, s in model.surfaces.items() if isinstance(s, Regression)} if model else {}


def krigings(results: WindowResults) -> dict[str, Kriging]:
    """The kriged surfaces that are mapped or, failing those, that kriging would map."""
    models = [model for model in (results.model, results.candidates.get("kriging")) if model]
    return next(filter(None, map(kriged_surfaces, models)), {})


@cache
def _kurtosis(family: str) -> Array:
    return fit(family, [1.0, 0.2, _SKEWS]).lmoments(4)[3]


def _ratios(ax: Axes, results: WindowResults, y: str, say: Words) -> tuple[list[Any], list[str]]:
    stations, regions = results.tables["stations"], results.tables["regions"]
    used = stations[stations["used"]]
    handles = ax.plot(used["l_skew"], used[y], **_STATION)
    handles += ax.plot(regions["l_skew"], regions[y], zorder=3, **_REGION)
    finish(ax, say, say.name("l_skew"), say.name(y))
    return handles, [say("Stations"), say("Regions")]


def spread_diagram(ax: Axes, results: WindowResults, say: Words) -> Axes:
    key(ax, *_ratios(ax, results, "l_cv", say), loc="upper left")
    return ax


def ratio_diagram(ax: Axes, results: WindowResults, say: Words) -> Axes:
    _ratios(ax, results, "l_kurt", say)
    west, east, south, north = ax.axis()
    used = set(results.tables["regions"]["distribution"])
    curves = [
        ax.plot(
            _SKEWS,
            _kurtosis(family),
            color=colour,
            lw=1.7 if family in used else 0.9,
            ls="--" if family == "gaucho" else "-",
        )[0]
        for family, colour in zip(THREE_PARAMETER, SERIES, strict=False)
    ]
    ax.axis((west, east, south, north + 0.2 * (north - south)))
    labels = list(map(say.name, THREE_PARAMETER))
    key(ax, curves, labels, loc="upper left", ncols=3, columnspacing=1, handlelength=1.6)
    return ax


def _growth_data(ax: Axes, results: WindowResults, region: str, say: Words) -> None:
    analysis, table = results.analysis, results.tables["growth_curves"]
    assert analysis is not None
    at = analysis.names.index(region)
    stations = analysis.stations.take(analysis.station_region == at)
    ranked = [np.sort(row[np.isfinite(row)]) for row in stations.totals]
    period = 1 / np.concatenate([plotting_positions(len(row)) for row in ranked])
    with np.errstate(invalid="ignore"):
        percent = 100 * np.concatenate([row / row.mean() for row in ranked])
    dry = period >= 2
    look: dict[str, Any] = _STATION | {"ms": 1.8}
    ax.plot(np.log(period[dry]), percent[dry], **look, zorder=1)
    curve = table[(table["region"] == region) & (table["probability"] <= 0.5)]
    x = np.log(curve["return_period"].to_numpy())
    low, middle, high = (100 * curve[f"growth{end}"].to_numpy() for end in ("_lower", "", "_upper"))
    ax.fill_between(x, low, high, color=BLUE, alpha=0.25, lw=0, zorder=2)
    ax.plot(x, middle, color=BLUE, lw=1.3)
    family = say.name(results.tables["regions"]["distribution"].iloc[at])
    ax.set_title(say("Region {name} · {family}", name=region, family=family), parse_math=False)


def _growth_axes(ax: Axes, say: Words) -> None:
    ax.set_xticks(np.log([2, 5, 20, 100, 500]), ["2", "5", "20", "100", "500"])
    ax.set_yticks([0, 25, 50, 75, 100])
    ax.set(xlim=np.log([2, 500]), ylim=(-2, 112))
    finish(ax, say, say("Return period (years)"), say("% of the mean"))


def growth_curve(ax: Axes, results: WindowResults, region: str, say: Words) -> Axes:
    """The dry half of a region's curve and its band, over each of its stations' totals."""
    _growth_axes(ax, say)
    _growth_data(ax, results, region, say)
    return ax


def growth_curves(
    results: WindowResults, pages: Sequence[Sequence[str]], say: Words
) -> Iterator[Image.Image]:
    """A picture of each list of regions, three abreast. Their axes are alike, and drawn once."""
    figure, (ax,) = panels(1, 3, 1.55)  # so that two pictures fill a page
    _growth_axes(ax, say)
    canvas: Any = figure.canvas
    canvas.draw()
    blank, (width, height) = canvas.copy_from_bbox(figure.bbox), canvas.get_width_height()
    for regions in pages:
        page = Image.new("RGB", (width, height * -(-len(regions) // 3)), "white")
        for n, region in enumerate(regions):
            canvas.restore_region(blank)
            _growth_data(ax, results, region, say)
            for artist in sorted([*ax.lines, *ax.collections], key=lambda one: one.zorder):
                ax.draw_artist(artist)
                artist.remove()
            for text in (child for child in ax.get_children() if isinstance(child, Text)):
                ax.draw_artist(text)
            panel = picture(figure, drawn=True).crop((0, 0, width // 3, height))
            page.paste(panel, (n % 3 * (width // 3), n // 3 * height))
        yield page


def regression(ax: Axes, results: WindowResults, quantity: str, say: Words) -> Axes:
    curve, handles, labels = regressions(results)[quantity], [], []
    means = curve.means
    if results.analysis:
        means = results.analysis.stations.mean
        handles += ax.plot(means, results.analysis.stations.values[quantity], **_STATION)
        labels.append(say("Stations"))
        means = means[results.analysis.stations.has_ratios]
    x = np.linspace(means.min(), means.max(), 200)
    handles += ax.plot(curve.means, curve.values, zorder=3, **_REGION)
    handles += ax.plot(x, curve.at(x), color=BLUE, lw=1.4)
    labels += [say("Groups"), say("Fit")]
    key(ax, handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
    mean = say("Mean precipitation (mm)")
    return finish(ax, say, mean, say.name(quantity))


def semivariances(surface: Kriging, bins: int = 14) -> tuple[Array, Array]:
    """Mean distance and semivariance about the drift, of pairs within half the widest gap."""
    from scipy.spatial.distance import pdist

    terms, some = surface.station_terms, slice(None, None, 1 + len(surface.lon) // _MOST_PAIRED)
    residuals = surface.values - terms @ np.linalg.lstsq(terms, surface.values, rcond=None)[0]
    distance = pdist(geocentric(surface.lon[some], surface.lat[some]))
    half_square = pdist(residuals[some, None], "sqeuclidean") / 2
    which = (2 * bins * distance / (distance.max() or 1)).astype(int)
    pairs = np.bincount(which, minlength=bins)[:bins]
    x, y = (np.bincount(which, v, bins)[:bins][pairs > 0] for v in (distance, half_square))
    return x / pairs[pairs > 0], y / pairs[pairs > 0]


def variogram(ax: Axes, results: WindowResults, quantity: str, say: Words) -> Axes:
    surface = krigings(results)[quantity]
    model, (distance, found) = surface.variogram, semivariances(surface)
    x = np.linspace(0, 1.05 * distance.max(initial=1), 200)
    error = surface.error_semivariance(x)
    fitted = model.structure(x) + model.nugget + error
    scale = 1000 if found.max(initial=0) < 0.1 else 1
    look: dict[str, Any] = _REGION | {"marker": "o"}
    handles = ax.plot(distance, scale * found, **look, zorder=3)
    handles += ax.plot(x, scale * fitted, color=BLUE, lw=1.4)
    handles += ax.plot(x, scale * error, color=GREY, lw=0.8, ls=":")
    top = 1.4 * scale * max(found.max(initial=0), fitted.max())
    ax.set(xlim=(0, x[-1]), ylim=(0, top or 1))
    labels = [
        say("Pairs of stations"),
        capital(say.name(model.family)) if model.sill else say("No structure"),
        say("Sampling error"),
    ]
    key(ax, handles, labels, loc="upper left", labelspacing=0.2)
    title = say.name(quantity)
    if isinstance(surface, GlsKriging) and surface.logarithmic:
        title = say("Logarithm of {quantity}", quantity=title)
    y = say("Semivariance") + " \N{MULTIPLICATION SIGN} 1000" * (scale > 1)
    return finish(ax, say, say("Distance (km)"), y, title)


def _periods(ax: Axes, labels: Any, say: Words) -> str:
    ax.set_xticks(range(len(labels)), [say.number(period_of(label), None) for label in labels])
    return say("Return period (years)")


def cross_validation(ax: Axes, validation: "pd.DataFrame", say: Words) -> Axes:
    rows = validation[validation["quantity"].str.startswith("deficit_")]
    quantities = sorted(set(rows["quantity"]), key=period_of)
    methods = list(dict.fromkeys(rows["method"]))
    handles, labels, width = [], [], 0.8 / len(methods)
    for n, method in enumerate(methods):
        own = rows[rows["method"] == method].set_index("quantity").reindex(quantities)
        x = np.arange(len(own)) - 0.4 + (n + 0.5) * width
        handles.append(ax.bar(x, own["rmse"], 0.9 * width, color=SERIES[n]))
        mapped = say(" (mapped)") if own["chosen"].any() else ""
        labels.append(capital(say.name(method)) + mapped)
    ax.margins(y=0.3)
    key(ax, handles, labels, loc="upper left", ncols=3)
    y = say("RMSE of the deficit (points)")
    return finish(ax, say, _periods(ax, quantities, say), y)


def _doublings(ratios: Array) -> Array:
    """The foot of the scale stands for a drought that never came."""
    return np.asarray(np.log2(np.maximum(ratios, 1 / 8)))


def reliability(ax: Axes, table: "pd.DataFrame", say: Words) -> Axes:
    """How many times too often each drought came: in percent of normal and, if tested, in mm."""
    x = np.log(table["return_period"].to_numpy())
    ratio = table["frequency_ratio"].to_numpy()
    low, high = table[["chance_lower", "chance_upper"]].to_numpy().T
    in_mm = [column for column in IN_MM if column in table]

    chance = ax.fill_between(x, _doublings(low), _doublings(high), color=BLUE, alpha=0.18, lw=0)
    promise = ax.axhline(0, color=INK, lw=0.8, ls="--")
    lines = ax.plot(x, _doublings(ratio), color=BLUE, lw=1.2, marker="o", ms=4, zorder=3)
    names = [say("In percent of normal") if in_mm else say("Held-out totals")]
    for column, colour, marker in zip(in_mm, (ORANGE, INK), "s^", strict=False):
        heights = _doublings(table[column].to_numpy())
        lines += ax.plot(x, heights, color=colour, lw=0.9, marker=marker, ms=3.5)
        names.append(say(IN_MM[column]))
    ax.plot(x[ratio > high], _doublings(ratio[ratio > high]), "o", color=RED, ms=5, zorder=4)
    if not in_mm:  # three lines' figures would collide
        for at, value in zip(zip(x, _doublings(ratio), strict=True), ratio, strict=True):
            ax.annotate(say.number(value, 1), at, (0, 5), textcoords="offset points", ha="center")

    drawn = table[["frequency_ratio", "chance_upper", *in_mm]].fillna(1).to_numpy()
    top = int(np.ceil(_doublings(drawn).max(initial=1)))
    ticks = np.arange(-3, top + 1)
    labels = [f"1/{2**-tick}" if tick < 0 else str(2**tick) for tick in ticks.tolist()]
    ax.set_yticks(ticks, [f"\N{LESS-THAN OR EQUAL TO}{labels[0]}", *labels[1:]])
    ax.set_xticks(x, [say.number(period, None) for period in table["return_period"]])
    ax.set_ylim(-3.2, top + 1.2)
    names += [say("As mapped"), say("Range of chance (90%)")]
    key(ax, [*lines, promise, chance], names, loc="upper left", ncols=3)
    return finish(ax, say, say("Return period (years)"), say("Observed / expected"))


def tail_check(ax: Axes, table: "pd.DataFrame", say: Words) -> Axes:
    rows = table[table["expected_share"] > 0].sort_values("expected_share", ascending=False)
    ratio = (rows["observed_share"] / rows["expected_share"]).to_numpy()
    colours = [RED if value > 1.5 else ORANGE if value > 1.2 else BLUE for value in ratio]
    bars = ax.bar(range(len(rows)), ratio, 0.55, color=colours)
    ax.bar_label(bars, [say.number(value, 2) for value in ratio], padding=2, bbox=_BACKING)
    ax.axhline(1, color=INK, lw=0.8, ls="--")
    ax.margins(y=0.15)
    y = say("Observed / expected")
    title = say("Totals below the fitted quantile")
    return finish(ax, say, _periods(ax, rows["threshold"], say), y, title)
