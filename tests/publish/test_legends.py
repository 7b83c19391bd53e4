from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from lmap.model.evaluation.layers import plan_layers
from lmap.model.schema import Model
from lmap.publish import classes, legends
from lmap.publish.drawing.fonts import text_width, wrap
from lmap.rasters import kinds
from lmap.rasters.blocks import Rendered
from lmap.rasters.layer import Layer, Statistics
from lmap.settings.commands import MappingOptions
from lmap.surfaces.base import Constant

GROUPS = ("mean", "ratios", "return-period", "deficit", "precipitation", "degree", "parameters")


def legends_of(duration=12, values=None, **given):
    """With fixed classes, unless each layer is given these `values`."""
    options = MappingOptions.parse({"classes": "fixed" if values is None else None, **given})
    surfaces = {name: Constant(value=0.2) for name in ("l_cv", "l_skew", "zero_probability")}
    model = Model(method="given", families=["gev"], surfaces=surfaces, duration=duration)
    layers = plan_layers(model, [*GROUPS, "flags"], options)

    def read(layer, _=0):
        if layer.classes:
            return np.array([0, 5], "u1")
        return np.linspace(50, 900 - layer.value, 99) if values is None else values(layer)

    statistics = {layer.name: Statistics.of(read(layer)) for layer in layers}
    found = legends.Legends(Rendered(None, layers, statistics, Counter()), read, options)
    return {layer.name: found.of(layer) for layer in layers}


def label_of(legend, value):
    return legend.labels[legend.classify(np.array([value], "f4"))[0]]


@pytest.mark.parametrize("kind", ["deficit", "precipitation", "degree"])
def test_all_return_periods_share_their_fixed_classes(kind):
    found = legends_of()
    first, last = found[f"{kind}_T5"], found[f"{kind}_T100"]
    assert (first.breaks, first.colours, first.labels) == (last.breaks, last.colours, last.labels)
    assert first.title != last.title


@pytest.mark.parametrize(("cap", "below"), [(1000, "500 to 1000"), (250.3, "100 to 250.3")])
def test_the_cap_has_a_class_of_its_own(cap, below):
    legend = legends_of(max_return_period=cap)["return_period_40pct_of_normal"]
    assert label_of(legend, cap) == f"{cap} or more"
    assert label_of(legend, cap - 0.01) == below
    assert len(set(legend.colours)) == len(legend.labels) == len(legend.breaks) + 1


def test_a_deficit_on_a_break_falls_in_the_class_of_its_degree():
    found = legends_of()
    assert label_of(found["deficit_T5"], 40) == "30 to 40"
    assert label_of(found["degree_T5"], 2) == "Moderate (deficit 20 to 40%)"


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("return_period_80pct_of_normal", np.linspace(2.05, 3.4, 500)),
        ("return_period_40pct_of_normal", np.geomspace(3, 5000, 500).clip(max=1000)),
        ("deficit_T50", np.r_[np.linspace(63, 100, 500), 5]),
        ("mean", np.geomspace(1, 6000, 500)),
    ],
)
def test_fitted_classes_are_all_in_use_and_none_holds_most_of_the_map(name, values):
    legend = legends_of(values=lambda _: values, classes="fitted")[name]
    shares = np.bincount(legend.classify(values), minlength=len(legend.labels)) / len(values)
    assert 5 <= len(shares) <= 11 and shares.min() > 0 and shares.max() < 0.3
    assert (legend.labels[-1] == "1000 or more") == (values.max() == 1000)
    assert all(
        len(f"{limit:.6g}".strip("0.").replace(".", "")) <= 3 for limit in legend.breaks[:-1]
    )


def test_a_flat_map_is_not_stretched_into_a_pattern():
    legend = legends_of(values=lambda _: np.linspace(44.1, 45.3, 99))["deficit_T50"]
    assert label_of(legend, 44.1) == label_of(legend, 45.3) == "40 to 50"


@pytest.mark.parametrize(
    "breaks",
    [
        "deficit=25,50 deficit_T5=10; Return-Period=5, 20",
        {"deficit": [25, 50], "deficit_T5": 10, "return_period": (5, 20)},
    ],
)
def test_the_users_breaks_are_for_a_kind_or_for_one_layer(breaks):
    found = legends_of(values=lambda _: np.linspace(1, 90, 99), breaks=breaks)
    assert found["deficit_T50"].labels == ("≤ 25", "25 to 50", "> 50")
    assert found["deficit_T5"].labels == ("≤ 10", "> 10")
    assert found["return_period_60pct_of_normal"].labels[1:] == (
        "5 to 20",
        "20 to 1000",
        "1000 or more",
    )


def test_titles_say_which_percent_and_which_mean():
    found = legends_of(duration=3)
    assert found["return_period_40pct_of_normal"].heading == (
        "Return period of 40% of normal, a 60% deficit (years)"
    )
    assert found["deficit_T50"].heading == "Deficit of the 50-year drought (% below the mean)"
    assert found["annual_mean"].title == legends_of()["mean"].title == "Mean annual precipitation"
    assert "annual" not in found["mean"].title


def test_every_title_is_translated():
    english, spanish = legends_of(), legends_of(language="es", return_periods=(2.5,))
    assert [n for n in spanish if n in english and spanish[n].title == english[n].title] == ["l_cv"]
    assert spanish["deficit_T2p5"].heading == (
        "Déficit de la sequía con período de retorno de 2,5 años (% bajo la media)"
    )
    assert spanish["return_period_80pct_of_normal"].labels[-1] == "1000 o más"


def test_the_flags_legend_lists_only_what_occurs():
    assert legends_of()["flags"].codes == (0, 5)


@pytest.mark.parametrize(
    "values",
    [
        np.geomspace(1, 6000, 999),
        np.linspace(1900, 3100, 999),
        np.linspace(-0.1, 0.4, 999),
        np.linspace(0, 0.8, 999),
    ],
)
def test_free_breaks_suit_the_values(values):
    breaks = classes.round_breaks([Statistics.of(values)])
    assert 5 <= len(breaks) <= 13 and all(low < high for low, high in pairwise(breaks))
    assert values.min() < breaks[0] and breaks[-1] < values.max()
    assert np.bincount(np.searchsorted(breaks, values)).max() < 0.5 * values.size


@pytest.mark.parametrize("value", [0.0, 0.2, -0.137, 650.0])
def test_a_constant_layer_lies_in_a_closed_class(value):
    values = np.full(9, value, "f4")
    legend = legends.stepped("", "", classes.round_breaks([Statistics.of(values)]), kinds.RAIN)
    assert 0 < legend.classify(values)[0] < len(legend.breaks)


@pytest.mark.parametrize("ramp", ["DROUGHT", "RAIN", "FREQUENCY", "NEUTRAL"])
def test_ramps_can_be_told_apart_by_lightness_alone(ramp):
    rgb = np.array(legends.stepped("", "", range(9), getattr(kinds, ramp)).rgb) / 255
    lightness = 116 * np.cbrt(rgb**2.2 @ [0.2126, 0.7152, 0.0722])
    steps = np.diff(lightness)
    assert (steps > 3).all() or (steps < -3).all()


def deepening(layer):
    """From 21-34% at 5 years to 59-72% at 100."""
    return np.linspace(21, 34, 99) + 0.4 * (layer.value - 5)


def test_the_maps_of_one_kind_share_a_scale_on_which_each_shows_a_pattern():
    found = legends_of(values=deepening)
    mild, deep = found["deficit_T5"], found["deficit_T100"]
    assert (mild.breaks, mild.colours) == (deep.breaks, deep.colours)
    assert len(set(mild.colours)) == len(mild.labels) <= 18
    mild_classes = set(mild.classify(np.linspace(21, 34, 99)))
    deep_classes = set(deep.classify(np.linspace(59, 72, 99)))
    assert min(len(mild_classes), len(deep_classes)) >= 3 and not mild_classes & deep_classes


def test_return_periods_have_classes_that_widen():
    name = "return_period_80pct_of_normal"
    assert legends_of(values=lambda _: np.linspace(2.1, 3.4, 99))[name].breaks[:3] == (2, 3, 5)
    legend = legends_of(values=lambda _: np.linspace(2.1, 34, 99))[name]
    assert legend.breaks[:6] == (2, 5, 10, 20, 50, 100)
    assert legend.labels[-2:] == ("100 to 1000", "1000 or more")


def test_different_quantities_of_one_kind_keep_their_own_scales():
    def values(layer):
        return np.linspace(0.1, 0.3, 99) if layer.name == "l_cv" else np.linspace(-0.4, 0, 99)

    found = legends_of(values=values)
    assert min(found["l_cv"].breaks) > 0.1 and max(found["l_skew"].breaks) < 0


def test_classes_may_have_names_and_a_month_is_in_words():
    steps = kinds.Steps(("#000000", "#ffffff"), breaks=(-1,), standard=True, names=("dry", "wet"))
    kind = kinds.Kind("index", "Index, {month}", "1", steps, kinds.Group(0, ""))
    layer = Layer("index", kind, "", terms={"month": "2012-03"})
    rendered = Rendered(None, [layer], {"index": Statistics()}, Counter())
    legend = legends.Legends(rendered, None, MappingOptions()).of(layer)
    assert legend.labels == ("Dry (≤ -1)", "Wet (> -1)")
    assert legend.title == "Index, March 2012"


def test_a_label_breaks_before_its_limits_unless_they_are_too_long():
    label = "Severe drought (-2 to -1.5)"
    width = text_width("Severe drought (-2 to", 9)
    assert wrap(label, width, 9) == ("Severe drought", "(-2 to -1.5)")
    assert wrap(label, text_width("drought", 9), 9) == ("Severe", "drought", "(-2 to", "-1.5)")
