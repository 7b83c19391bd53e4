"""The layers that a model gives: their kinds and names, and their values at any places."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lmap.core.flags import MASK_CLASSES, MEANINGS, Flag
from lmap.core.language import phrase
from lmap.core.quantities import (
    DEGREE_LIMITS,
    DEGREES,
    LABELS,
    ZERO,
    degree,
    number_label,
    period_label,
)
from lmap.errors import LmapError
from lmap.lmoments.families import FAMILIES
from lmap.model.evaluation.estimate import Estimate, kriged_surfaces, mark
from lmap.model.evaluation.mean_matching import ADJUSTED
from lmap.model.schema import Model
from lmap.rasters.kinds import DROUGHT, FREQUENCY, NEUTRAL, RAIN, Codes, Group, Kind, Stack, Steps
from lmap.rasters.layer import UNCERTAINTY, Layer
from lmap.settings.analysis import DroughtOptions
from lmap.types import Array

_FLAG_COLOURS = {
    Flag.BEYOND_GAUGES: (230, 159, 0),
    Flag.FAR_FROM_GAUGES: (86, 180, 233),
    Flag.CAPPED: (203, 196, 222),
    Flag.NO_RAIN: (213, 94, 0),
    Flag.BELOW_INNER_WINDOW: (204, 121, 167),
    Flag.ADJUSTED: (0, 114, 178),
    Flag.NO_MEAN: (110, 110, 110),
    Flag.INFEASIBLE: (0, 0, 0),
}
NOT_BY_QUANTILE_KRIGING = ("ratios", "return-period", "parameters")
_BY_PERIOD = "return_period", {"long_name": "Return period of the drought", "units": "year"}

RETURN_PERIOD = Kind(
    "return-period",
    phrase("Return period of {value}% of normal, a {rest}% deficit"),
    "years",
    Steps(
        FREQUENCY, phrase("years"), (2, 3, 5, 10, 15, 20, 50, 100, 500, 1000, 2000, 5000), least=0.1
    ),
    Group(10, phrase("Return periods"), leads=True),
    Stack(
        "return_period_of_fraction",
        "Return period of a total at or below this percent of normal",
        "fraction",
        {"long_name": "Total in percent of normal", "units": "percent"},
    ),
    descending=True,
)
DEFICIT = Kind(
    "deficit",
    phrase("Deficit of the {value}-year drought"),
    "%",
    Steps(DROUGHT, phrase("% below the mean"), range(10, 100, 10), least=1, even=True),
    Group(20, phrase("Deficits"), leads=True),
    Stack("deficit", "Deficit in percent below the mean", *_BY_PERIOD),
)
PRECIPITATION = Kind(
    "precipitation",
    phrase("Precipitation of the {value}-year drought"),
    "mm",
    Steps(RAIN, phrase("mm"), shared=True),
    Group(30, phrase("Drought precipitation")),
    Stack("precipitation", "Precipitation of the drought", *_BY_PERIOD),
)
DEPENDABLE = Kind(
    "dependable",
    phrase("Dependable precipitation, missed once in {value} years"),
    "mm",
    Steps(RAIN, phrase("mm"), shared=True),
    Group(35, phrase("Dependable precipitation")),
    Stack("dependable", "Dependable precipitation, allowing for the mean's error", *_BY_PERIOD),
)
DEGREE = Kind(
    "degree",
    phrase("Degree of the {value}-year drought"),
    "",
    Codes(DEGREES, limits=DEGREE_LIMITS, label=phrase("{name} (deficit {span}%)")),
    Group(40, phrase("Drought degrees")),
    Stack("degree", "Degree of the drought", *_BY_PERIOD),
)
MODEL = Group(80, phrase("Mean and model"))
MEAN = Kind("mean", phrase("Mean annual precipitation"), "mm", Steps(RAIN, phrase("mm")), MODEL)
RATIO = Kind("ratio", "{quantity}", "1", Steps(NEUTRAL), MODEL)
PARAMETER = Kind(
    "parameter", phrase("Parameter {name} of the {family} growth curve"), "1", Steps(NEUTRAL), MODEL
)
STANDARD_ERROR = Kind(
    "standard-error", phrase("Kriging standard error: {quantity}"), "1", Steps(NEUTRAL), UNCERTAINTY
)
_REASONS = {flag.value: (MEANINGS[flag], _FLAG_COLOURS[flag]) for flag in Flag}
FLAGS = Kind(
    "flags",
    phrase("Reasons for doubt"),
    "",
    Codes(
        {0: (phrase("No remark"), (240, 240, 240)), **_REASONS},
        summed=True,
        apart=MASK_CLASSES,
        doubtful=Flag.BEYOND_GAUGES | Flag.FAR_FROM_GAUGES,
        doubt=phrase("Doubtful: far from gauges, or extrapolated"),
    ),
    UNCERTAINTY,
)
_WINDOW_MEAN = replace(MEAN, title=phrase("Mean precipitation of the window"))
_RAINY_RATIO = replace(RATIO, title=phrase("{quantity} of the rainy totals"))
_DEFICIT_ERROR = replace(STANDARD_ERROR, unit="%", legend=Steps(NEUTRAL, "%"))


def flags_layer() -> Layer:
    return Layer("flags", FLAGS, "Reasons for doubt, summed")


def _droughts(model: Model, options: DroughtOptions) -> Iterator[tuple[str, Layer]]:
    """Each layer of droughts, with its group."""
    allowing = "allowing for the error of the mean"
    if model.mean_error is None:
        allowing = "if the mean is exact: this model does not know its error"
    cap = options.max_return_period
    for fraction in options.fractions:
        name = f"return_period_{number_label(fraction)}pct_of_normal"
        text = (
            f"Return period of {fraction:g}% of normal or less (a {100 - fraction:g}% deficit); "
            f"{cap:g} means that or more"
        )
        yield "return-period", Layer(name, RETURN_PERIOD, text, fraction, cap=cap)
    for kind, text in (
        (DEFICIT, "Deficit of the {:g}-year drought, in percent below the mean"),
        (PRECIPITATION, "Precipitation of the {:g}-year drought"),
        (DEPENDABLE, "Precipitation that is missed once in {:g} years, " + allowing),
        (DEGREE, "Degree of the {:g}-year drought, from 1 (light) to 5 (exceptional)"),
    ):
        for period in options.return_periods:
            name = f"{kind.name}_{period_label(period)}"
            yield kind.name, Layer(name, kind, text.format(period), period)


def _of_cell_averages(layer: Layer) -> Layer:
    return replace(layer, description=f"{layer.description} (of cell averages, not of a gauge)")


def _ingredients(model: Model) -> Iterator[tuple[str, Layer]]:
    source = f", {ADJUSTED}" if model.bias_correction else ""
    annual = MEAN.title + source
    if model.duration == 12:
        yield "mean", Layer("mean", MEAN, annual)
    else:
        text = f"Mean {model.duration}-month precipitation{source}"
        yield "mean", Layer("mean", _WINDOW_MEAN, text)
        yield "mean", Layer("annual_mean", MEAN, annual)
    for name in model.surfaces:
        kind = _RAINY_RATIO if model.wet_only and name != ZERO else RATIO
        terms = {"quantity": LABELS[name]}
        yield "ratios", Layer(name, kind, kind.title.format(**terms), quantity=name, terms=terms)
    for family in dict.fromkeys(model.families):
        for name in FAMILIES[family].param_names:
            terms = {"family": family, "name": name}
            text = PARAMETER.title.format(**terms)
            yield "parameters", Layer(f"{family}_{name}", PARAMETER, text, terms=terms)
    for name in kriged_surfaces(model):
        text = f"Kriging standard error of {LABELS.get(name, 'the 20-year deficit')}"
        kind = STANDARD_ERROR if name in LABELS else _DEFICIT_ERROR
        terms = {"quantity": LABELS.get(name, phrase("Deficit of the 20-year drought"))}
        yield "bands", Layer(f"{name}_standard_error", kind, text, quantity=name, terms=terms)


def _band_ends(layer: Layer, confidence: float) -> Iterator[Layer]:
    for bound in ("lower", "upper"):
        yield replace(
            layer,
            name=f"{layer.name}_{bound}",
            description=f"{layer.description}: {bound} end of the {confidence:g}% band",
            bound=bound,
            confidence=confidence,
        )


def plan_layers(model: Model, groups: Collection[str], options: DroughtOptions) -> list[Layer]:
    """The layers of `groups`. `bands` alone means those of deficits and return periods."""
    if model.station_quantiles:
        groups = [group for group in groups if group not in NOT_BY_QUANTILE_KRIGING]
    droughts = list(_droughts(model, options))
    if model.cell_averages:
        droughts = [(group, _of_cell_averages(layer)) for group, layer in droughts]
    possible = [*droughts, *_ingredients(model), ("flags", flags_layer())]
    layers = [layer for group, layer in possible if group in groups]
    if "bands" not in groups:
        return layers

    if model.bands is None:
        raise LmapError(
            "The bands layer needs a model fitted to gauge records; ratios alone do not say "
            "how sure they are. Leave bands out of --layers."
        )
    by_default = {"deficit"} if model.station_quantiles else {"deficit", "return-period"}
    banded = {*by_default, "precipitation"} & set(groups) or by_default
    for group, layer in droughts:
        if group in banded:
            layers += _band_ends(layer, options.confidence)
    return layers


def answered_layers(model: Model, options: DroughtOptions) -> list[Layer]:
    """What a query tells of a place: the mean and the ratios, then every drought and its band."""
    groups = ["mean", "ratios", *(group for group, _ in _droughts(model, options))]
    if model.bands:
        groups.append("bands")
    layers = plan_layers(model, groups, options)
    layers = [layer for layer in layers if layer.kind != STANDARD_ERROR]
    return sorted(layers, key=lambda layer: layer.group != MODEL)


@dataclass(frozen=True)
class LayerValues:
    """Flat arrays by layer name, NaN where there is no value, and each place's flags."""

    values: dict[str, Array]
    flags: Array


def layer_values(estimate: Estimate, layers: Sequence[Layer], cap: float) -> LayerValues:
    """Evaluate `layers`, with return periods capped at `cap` years."""
    points = estimate.points
    flags = estimate.flags()
    quantile = cache(estimate.quantile)
    quantile_band = cache(estimate.quantile_band)
    probability_band = cache(estimate.probability_band)

    def return_period(layer: Layer) -> Array:
        if layer.bound:
            least, most = probability_band(layer.value / 100)
            chance = most if layer.bound == "lower" else least
        else:
            chance = estimate.probability(layer.value / 100)
            mark(flags, chance <= 1 / cap, Flag.CAPPED)
        return 1 / np.maximum(chance, 1 / cap)

    def growth(layer: Layer) -> Array:
        """The growth factor behind a deficit, whose lower end comes from the wetter edge."""
        if layer.bound:
            drier, wetter = quantile_band(layer.value)
            return wetter if layer.bound == "lower" else drier
        mark(flags, quantile(layer.value) == 0, Flag.NO_RAIN)
        return quantile(layer.value)

    def millimetres(layer: Layer) -> Array:
        if layer.bound:
            drier, wetter = quantile_band(layer.value, in_mm=True)
            return points.mean * (drier if layer.bound == "lower" else wetter)
        return points.mean * growth(layer)

    formulas: dict[Kind, Callable[[Layer], Array]] = {
        RETURN_PERIOD: return_period,
        DEFICIT: lambda layer: 100 - 100 * growth(layer),
        PRECIPITATION: millimetres,
        DEPENDABLE: lambda layer: points.mean * estimate.dependable(layer.value),
        # Of the deficit as its raster holds it, so that the two agree.
        DEGREE: lambda layer: degree((100 - 100 * growth(layer)).astype(np.float32)),
        MEAN: lambda layer: points.mean if layer.name == "mean" else points.annual_mean,
        RATIO: lambda layer: np.where(estimate.feasible, estimate.values[layer.quantity], np.nan),
        PARAMETER: lambda layer: estimate.growth.parameter(*layer.name.split("_")),
        STANDARD_ERROR: lambda layer: estimate.standard_error(layer.quantity),
        FLAGS: lambda _: flags,
    }
    return LayerValues({layer.name: formulas[layer.kind](layer) for layer in layers}, flags)
