"""The delta-change method: a model's droughts under a changed climate, against today's normal."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from lmap.core.flags import Flag
from lmap.core.language import Words, phrase
from lmap.core.quantities import number_label, period_label
from lmap.model.evaluation.estimate import Estimate, mark
from lmap.model.evaluation.layers import (
    DEFICIT,
    DEGREE,
    DEPENDABLE,
    FLAGS,
    PRECIPITATION,
    RETURN_PERIOD,
    LayerValues,
    layer_values,
)
from lmap.model.schema import Model
from lmap.rasters.kinds import DROUGHT, NEUTRAL, Group, Kind, Steps
from lmap.rasters.layer import Layer
from lmap.rasters.raster import Raster
from lmap.rasters.scenario import Scenario
from lmap.settings.analysis import DroughtOptions
from lmap.surfaces.base import Points
from lmap.types import Array, Band

_BROWN_TO_GREEN = ("#543005", "#bf812d", "#f5f5f5", "#35978f", "#003c30")
_CHANGES = Group(70, phrase("Change in the climate"))
_PERCENTS = Steps(_BROWN_TO_GREEN, "%", (-40, -30, -20, -10, -5, 5, 10, 20, 30, 40), standard=True)
_TIMES = Steps(DROUGHT, phrase("times as often as today"), (1, 1.5, 2, 3, 5, 10, 20, 50), least=0.1)

MORE_OFTEN = Kind(
    "more-often",
    phrase("How many times more often {value}% of normal comes"),
    "1",
    _TIMES,
    Group(15, phrase("How many times more often")),
    descending=True,
)
MORE_OFTEN_BY_PERIOD = Kind(
    "more-often-by-period",
    phrase("How many times more often today's {value}-year drought comes"),
    "1",
    _TIMES,
    Group(16, phrase("How many times more often, by today's return period")),
)
CHANGE = Kind("change", "{what}", "%", _PERCENTS, _CHANGES)
_CHANGE_IN_L_CV = replace(CHANGE, legend=replace(_PERCENTS, ramp=_BROWN_TO_GREEN[::-1]))
AGREEMENT = Kind(
    "agreement",
    phrase("Models that agree on the sign of the change"),
    "%",
    Steps(NEUTRAL, phrase("% of the models"), (50, 60, 70, 80, 90), standard=True),
    _CHANGES,
)
RANGE = Kind(
    "return-period-range",
    phrase("Return period of {value}% of normal: {end}"),
    "years",
    RETURN_PERIOD.legend,
    Group(75, phrase("Range of the climate models")),
    descending=True,
)
_OF_SCENARIOS = (MORE_OFTEN, MORE_OFTEN_BY_PERIOD, CHANGE, AGREEMENT, RANGE)
_CHANGED = (*_OF_SCENARIOS, RETURN_PERIOD, DEFICIT, PRECIPITATION, DEPENDABLE, DEGREE, FLAGS)
_ENDS = {"shortest": phrase("the models' shortest"), "longest": phrase("the models' longest")}


class _Reshaped(Estimate):
    """With L-CV times `ratio`, also in the curves that trace the bands."""

    def __init__(self, today: Estimate, ratio: Array) -> None:
        super().__init__(today.model, today.points, today.confidence, today._tabulated)
        self._ratio = ratio

    def _values(self, points: Points) -> dict[str, Array]:
        values = super()._values(points)
        return values | {"l_cv": values["l_cv"] * self._ratio}


class DeltaChangeEstimate(Estimate):
    """Every total times `ratio`, in fractions of today's mean.

    The surfaces are read at today's mean: a place that dries does not take the ratios of the
    places that are that dry today.
    """

    def __init__(self, today: Estimate, ratio: Array, l_cv_ratio: Array | None = None) -> None:
        super().__init__(today.model, today.points, today.confidence)
        self._shape = today if l_cv_ratio is None else _Reshaped(today, l_cv_ratio)
        self._known = np.isfinite(ratio)
        self.ratio = np.where(self._known, ratio, 1.0)

    def _where_known(self, values: Array) -> Array:
        return np.where(self._known, values, np.nan)

    @property
    def feasible(self) -> Array:
        return np.asarray(self._shape.feasible & self._known)

    @property
    def adjusted(self) -> Array:
        return self._shape.adjusted

    def lower_bound(self) -> Array:
        return self._where_known(self.ratio * self._shape.growth.lower_bound())

    def quantile(self, period: float) -> Array:
        return self._where_known(self.ratio * self._shape.quantile(period))

    def dependable(self, period: float) -> Array:
        return self._where_known(self.ratio * self._shape.dependable(period))

    def probability(self, fraction: Array | float) -> Array:
        return self._where_known(self._shape.probability(fraction / self.ratio))

    def quantile_band(self, period: float, in_mm: bool = False) -> Band:
        low, high = self._shape.quantile_band(period, in_mm)
        return self._where_known(self.ratio * low), self._where_known(self.ratio * high)

    def probability_band(self, fraction: Array | float, in_mm: bool = False) -> Band:
        low, high = self._shape.probability_band(fraction / self.ratio, in_mm)
        return self._where_known(low), self._where_known(high)


def _ratios(sources: Sequence[Any], points: Points) -> Array:
    """(models, places), from percents."""
    percents = [
        points.read(source) if isinstance(source, Raster) else np.full(len(points), source)
        for source in sources
    ]
    return 1 + np.array(percents, dtype=float) / 100


class Future:
    """A scenario at the places of an estimate. `median` is what is mapped.

    `means` and `l_cvs` are (models, places) ratios of the future's to today's.
    """

    def __init__(self, today: Estimate, scenario: Scenario) -> None:
        self.today = today
        self.means = _ratios([change.mean for change in scenario.changes], today.points)
        self.l_cvs = None
        if scenario.changes_l_cv:
            self.l_cvs = _ratios([change.l_cv for change in scenario.changes], today.points)
        l_cv = None if self.l_cvs is None else np.median(self.l_cvs, axis=0)
        self.median = DeltaChangeEstimate(today, np.median(self.means, axis=0), l_cv)

    def members(self) -> list[DeltaChangeEstimate]:
        """Those that can give the most and the least frequent droughts."""
        if self.l_cvs is None:
            ends = self.means.min(axis=0), self.means.max(axis=0)
            return [DeltaChangeEstimate(self.today, ratio) for ratio in ends]
        pairs = zip(self.means, self.l_cvs, strict=True)
        return [self.median, *(DeltaChangeEstimate(self.today, *pair) for pair in pairs)]

    def change(self, name: str) -> Array:
        """The percents of the layer of this name: the median's, or an extreme model's."""
        ratios = self.l_cvs if name == "change_l_cv" else self.means
        assert ratios is not None
        over_models: Any = {"change_driest": np.min, "change_wettest": np.max}.get(name, np.median)
        return np.asarray(100 * over_models(ratios, axis=0) - 100)

    def agreement(self) -> Array:
        """The larger of the shares that dry and that do not."""
        drier = (self.means < 1).mean(axis=0)
        return np.where(np.isnan(self.means).any(axis=0), np.nan, 100 * np.fmax(drier, 1 - drier))


def _scenario_layers(
    scenario: Scenario, model: Model, groups: Collection[str], options: DroughtOptions
) -> Iterator[Layer]:
    several = len(scenario.changes) > 1
    if "return-period" in groups and not model.station_quantiles:
        for fraction in options.fractions:
            name = f"{number_label(fraction)}pct_of_normal"
            yield Layer(f"times_more_often_{name}", MORE_OFTEN, "", fraction)
            for end, words in _ENDS.items() if several else ():
                layer = Layer(f"return_period_{name}_{end}", RANGE, "", fraction, quantity=end)
                yield replace(layer, cap=options.max_return_period, terms={"end": words})
        for period in options.return_periods:
            name = f"times_more_often_{period_label(period)}"
            yield Layer(name, MORE_OFTEN_BY_PERIOD, "", period)
    if not scenario.is_uniform:
        yield Layer("change", CHANGE, "", terms={"what": phrase("Change in the mean")})
    if scenario.changes_l_cv:
        yield Layer("change_l_cv", _CHANGE_IN_L_CV, "", terms={"what": phrase("Change in L-CV")})
    if several:
        for name, what in (
            ("change_driest", phrase("Change in the mean by the driest model")),
            ("change_wettest", phrase("Change in the mean by the wettest model")),
        ):
            yield Layer(name, CHANGE, "", terms={"what": what})
        yield Layer("change_agreement", AGREEMENT, "")


def with_change_layers(
    scenario: Scenario | None,
    layers: Sequence[Layer],
    model: Model,
    groups: Collection[str],
    options: DroughtOptions,
) -> list[Layer]:
    """The layers with those that a scenario adds to `groups`, each naming the scenario."""
    if scenario is None:
        return list(layers)
    say = Words()
    named = []
    for layer in (*layers, *_scenario_layers(scenario, model, groups, options)):
        words = scenario.words if layer.kind in _CHANGED else scenario.before
        text = f"{layer.description or layer.title(say)} ({words(say)})"
        named.append(replace(layer, description=text, scenario=words))
    return named


def changed_values(
    today: Estimate, scenario: Scenario, layers: Sequence[Layer], options: DroughtOptions
) -> LayerValues:
    """As `layer_values`. The mean, the ratios and the parameters stay today's."""
    future = Future(today, scenario)
    cap = options.max_return_period
    droughts = [
        layer for layer in layers if layer.kind in _CHANGED and layer.kind not in _OF_SCENARIOS
    ]
    changed = layer_values(future.median, droughts, cap)
    unchanged = layer_values(today, [layer for layer in layers if layer.kind not in _CHANGED], cap)
    if not today.model.station_quantiles:
        rarest = today.probability(min(options.fractions) / 100)
        mark(changed.flags, (rarest <= 1 / cap) & future.median.feasible, Flag.CAPPED)
    members = cache(future.members)

    def more_often(layer: Layer) -> Array:
        """A ratio of the return periods as they are mapped; unknown if both are at the cap."""
        now = np.maximum(today.probability(layer.value / 100), 1 / cap)
        then = np.maximum(future.median.probability(layer.value / 100), 1 / cap)
        return np.where(np.maximum(now, then) > 1 / cap, then / now, np.nan)

    def more_often_by_period(layer: Layer) -> Array:
        drought = np.nan_to_num(today.quantile(layer.value))
        now = today.probability(drought)
        then = future.median.probability(drought)
        return np.asarray(then / np.where(now > 0, now, np.nan))

    def end_of_range(layer: Layer) -> Array:
        chances = np.array([member.probability(layer.value / 100) for member in members()])
        chance = chances.max(axis=0) if layer.quantity == "shortest" else chances.min(axis=0)
        return np.asarray(1 / np.maximum(chance, 1 / cap))

    formulas: dict[Kind, Callable[[Layer], Array]] = {
        MORE_OFTEN: more_often,
        MORE_OFTEN_BY_PERIOD: more_often_by_period,
        CHANGE: lambda layer: future.change(layer.name),
        AGREEMENT: lambda _: future.agreement(),
        RANGE: end_of_range,
    }
    values = changed.values | unchanged.values
    for layer in layers:
        if layer.kind in _OF_SCENARIOS:
            values[layer.name] = formulas[layer.kind](layer)
    return LayerValues({layer.name: values[layer.name] for layer in layers}, changed.flags)
