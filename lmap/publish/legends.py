"""Each layer's legend. The GIS styles, the figures and the report all derive from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from lmap.core.language import Words, capital
from lmap.publish.classes import continued, fitted_breaks, round_breaks, shared_breaks
from lmap.rasters.blocks import Rendered
from lmap.rasters.kinds import DROUGHT, RAIN, Codes, Ramp, Steps, rgb_of
from lmap.rasters.layer import Layer, Statistics
from lmap.settings.publish import PrintOptions, breaks_key
from lmap.types import Array

_CAPPED_COLOUR = "#ffffff"
_SAMPLE = 40_000  # cells of a layer, to which its classes are fitted
_FEWEST_FITTED = 3
# Each class spans a factor of two or more, which is about what a band of return periods does.
_RETURN_PERIODS = (2, 5, 10, 20, 50, 100, 1000)


@dataclass(frozen=True)
class _LongRamp:
    """For the many classes of a shared scale. A scenario may add those `below` or `above`."""

    colours: Ramp
    below: Ramp
    above: Ramp


_MOST_CONTINUED = 3
_LONG_RAMPS = {
    tuple(DROUGHT): _LongRamp(
        ("#ffffd9", "#fee377", "#fdae3f", "#f86d2c", "#dc2323", "#a1052f", "#5e0535"),
        ("#8fcfa6", "#bde3b4", "#e0f3cd"),
        ("#5b2a8c", "#2c2a78", "#12122e"),
    ),
    tuple(RAIN): _LongRamp(
        ("#fff6c8", "#d3eea6", "#82cfa4", "#3bb0c3", "#2176b8", "#253a97", "#2b0d55"),
        ("#b9824a", "#dcb277", "#f2d9a4"),
        ("#5c1a70", "#8c2d8c", "#bd55a8"),
    ),
}


@dataclass(frozen=True)
class Legend:
    """A colour ("#rrggbb") and a label for each class. Labels leave the unit out.

    A raster of codes has `codes`. A continuous one has `breaks`, one fewer than its classes:
    the first and last class are open, and a value on a break belongs to the class below it.
    Classes that were fitted to this map alone say so, as do those shared by the maps of its kind.
    """

    title: str
    unit: str
    colours: tuple[str, ...]
    labels: tuple[str, ...]
    breaks: tuple[float, ...] = ()
    codes: tuple[int, ...] = ()
    is_fitted: bool = False
    is_shared: bool = False

    @property
    def is_continuous(self) -> bool:
        return not self.codes

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def rgb(self) -> list[tuple[int, ...]]:
        return [rgb_of(colour) for colour in self.colours]

    def limits(self, statistics: Statistics) -> tuple[float, float]:
        """Ends for the two open classes, beyond both the breaks and the values of a layer."""
        first, last = self.breaks[0], self.breaks[-1]
        margin = (self.breaks[1] - first) if last > first else 1.0
        return min(first - margin, statistics.minimum), max(last + margin, statistics.maximum)

    def classify(self, values: Array) -> Array:
        """The index of each value's class; -1 for NaN, or for a code that is not listed.

        >>> stepped("Rain", "mm", [10, 20], ["#ffffff"]).classify(np.array([10, 11, 99, np.nan]))
        array([ 0,  1,  2, -1])
        """
        if self.is_continuous:
            return np.where(np.isnan(values), -1, np.searchsorted(self.breaks, values))
        index = np.full(np.shape(values), -1)
        for place, code in enumerate(self.codes):
            index[values == code] = place
        return index


def _hex(rgb: Sequence[float]) -> str:
    return "#" + bytes(round(part) for part in rgb).hex()


def _colours(ramp: Ramp, classes: int) -> tuple[str, ...]:
    anchors = np.array([rgb_of(colour) for colour in ramp])
    at = np.linspace(0, len(ramp) - 1, classes)
    channels = [np.interp(at, range(len(ramp)), channel) for channel in anchors.T]
    return tuple(map(_hex, zip(*channels, strict=True)))


def stepped(
    title: str, unit: str, breaks: Sequence[float], ramp: Ramp, language: str = "en"
) -> Legend:
    """A continuous legend whose colours are spread evenly along `ramp`.

    >>> stepped("Lluvia", "mm", [0.5, 20], ["#ffffff"], "es").labels
    ('≤ 0,5', '0,5 a 20', '> 20')
    """
    say = Words(language)
    texts = [say.exact(value) for value in breaks]
    between = [say("{low} to {high}", low=low, high=high) for low, high in pairwise(texts)]
    labels = (f"≤ {texts[0]}", *between, f"> {texts[-1]}")
    return Legend(title, unit, _colours(ramp, len(labels)), labels, tuple(map(float, breaks)))


def _capped(title: str, steps: Steps, breaks: Sequence[float], cap: float, say: Words) -> Legend:
    """With a class of its own for `cap` "or more"."""
    breaks = [*(limit for limit in breaks if limit < cap), cap]
    below = stepped(title, say(steps.unit), breaks, steps.ramp, say.language)
    return Legend(
        title,
        below.unit,
        (*_colours(steps.ramp, len(breaks)), _CAPPED_COLOUR),
        (*below.labels[:-1], say("{n} or more", n=say.exact(cap))),
        (*below.breaks[:-1], cap * (1 - 1e-6)),  # just under the cap, even as a float32
    )


def _label(codes: Codes, code: int, say: Words) -> str:
    name = say("; ").join(say(codes.every[part][0]) for part in codes.parts(code))
    if not (codes.limits and code):
        return capital(name)
    place = list(filter(None, codes.classes)).index(code)
    span = stepped("", "", codes.limits, ["#000000"], say.language).labels[place]
    return say(codes.label, name=name, span=span)


def entries(legend: Legend) -> list[tuple[str, str]]:
    """Colours and labels. Sums of flags share the colour, and so the entry, of their last one."""
    if len(set(legend.colours)) == len(legend.colours) and "; " not in "".join(legend.labels):
        return list(zip(legend.colours, legend.labels, strict=True))
    labels = (capital(label.rpartition("; ")[2]) for label in legend.labels)
    return list(dict.fromkeys(zip(legend.colours, labels, strict=True)))


@dataclass(frozen=True, eq=False)
class Legends:
    """The legends of rendered layers. `read` gives about so many of a layer's cells.

    The layers of a scenario keep the shared scales of `today`'s.
    """

    rendered: Rendered
    read: Callable[[Layer, int], Array]
    options: PrintOptions
    today: "Legends | None" = None
    _samples: dict[Layer, Array] = field(default_factory=dict)

    @property
    def _say(self) -> Words:
        return Words(self.options.language)

    def sample(self, layer: Layer) -> Array:
        if layer not in self._samples:
            values = self.read(layer, _SAMPLE)
            self._samples[layer] = values[np.isfinite(values)].astype(float)
        return self._samples[layer]

    def _coded(self, layer: Layer, form: Codes) -> Legend:
        present = sorted(self.rendered.statistics[layer.name].counts) or [0]
        codes = tuple(present if form.summed else form.classes)
        colours = tuple(_hex(form.every[code][1]) for code in codes)
        labels = tuple(_label(form, code, self._say) for code in codes)
        return Legend(layer.title(self._say), "", colours, labels, codes=codes)

    def _stepped(self, layer: Layer, form: Steps, breaks: Sequence[float], capped: bool) -> Legend:
        say = self._say
        if capped:
            return _capped(layer.title(say), form, breaks, layer.cap, say)
        legend = stepped(layer.title(say), say(form.unit), breaks, form.ramp, say.language)
        if form.names and tuple(breaks) == tuple(form.breaks):
            named = zip(legend.labels, form.names, strict=True)
            return replace(legend, labels=tuple(f"{capital(say(n))} ({span})" for span, n in named))
        if form.lowest is None or breaks[0] != form.breaks[0]:
            return legend
        (words, colour), (first, *labels) = form.lowest, legend.labels
        colours = colour, *_colours(form.ramp, len(labels))
        first = say("{label}: {text}", label=first, text=say(words))
        return replace(legend, colours=colours, labels=(first, *labels))

    def fixed(self, layer: Layer) -> Legend:
        """With the classes of --classes fixed."""
        if isinstance(form := layer.kind.legend, Codes):
            return self._coded(layer, form)
        kin = [one for one in self.rendered.layers if one.kind == layer.kind]
        statistics = [self.rendered.statistics[o.name] for o in (kin if form.shared else [layer])]
        return self._stepped(layer, form, form.breaks or round_breaks(statistics), bool(layer.cap))

    def _kin(self, layer: Layer) -> list[Layer]:
        """The maps that differ from it only in their return period, percent of normal or year."""
        return [
            other
            for other in self.rendered.layers
            if (other.kind, other.quantity) == (layer.kind, layer.quantity)
            and (other.value if layer.value else other.name == layer.name)
            and not other.bound
        ]

    def _continued(self, legend: Legend, layer: Layer, form: Steps) -> Legend:
        """Today's classes in their colours, and more where the scenario goes beyond them."""
        ramp = _LONG_RAMPS.get(tuple(form.ramp))
        values = np.concatenate([self.sample(other) for other in self._kin(layer) or [layer]])
        if ramp is None or not values.size or not (legend.is_shared or legend.is_fitted):
            return replace(legend, title=layer.title(self._say))
        below, above = continued(legend.breaks, values, _MOST_CONTINUED)
        colours = (*ramp.below[_MOST_CONTINUED - len(below) :], *legend.colours)
        longer = self._stepped(layer, form, [*below, *legend.breaks, *above], capped=False)
        return replace(longer, colours=(*colours, *ramp.above[: len(above)]), is_shared=True)

    def _periods(self, layer: Layer) -> Sequence[float]:
        """Bands are narrow below 5 years, so that class is split if it would fill most of a map."""
        for other in self._kin(layer):
            years = self.sample(other)
            if ((years > 2) & (years <= 5)).sum() > 0.75 * years.size:
                return sorted([3, *_RETURN_PERIODS])
        return _RETURN_PERIODS

    def _shared(self, layer: Layer, form: Steps) -> Legend | None:
        """The one scale of a layer and its kin; None if it has none."""
        if layer.cap and layer.unit == "years":
            return self._stepped(layer, form, (self.today or self)._periods(layer), capped=True)
        if self.today and self.today._kin(layer):
            return self._continued(self.today.of(self.today._kin(layer)[0]), layer, form)
        samples = [values for other in self._kin(layer) if (values := self.sample(other)).size]
        if len(samples) < 2 or layer.cap:
            return None
        breaks = shared_breaks(samples, form.least, even=form.even)
        if len(breaks) < _FEWEST_FITTED:
            return self.fixed(layer)
        if ramp := _LONG_RAMPS.get(tuple(form.ramp)):
            form = replace(form, ramp=ramp.colours)
        return replace(self._stepped(layer, form, breaks, capped=False), is_shared=True)

    def of(self, layer: Layer, samples: Sequence[Array] = ()) -> Legend:
        """Fitted to `samples` of maps that are to be compared, or else as --classes says.

        The two ends of a band are always compared, with each other and with their estimate.
        """
        form, own = layer.kind.legend, dict(self.options.breaks or ())
        if isinstance(form, Codes):
            return self._coded(layer, form)
        names = layer.name, layer.name.removesuffix(f"_{layer.bound}"), layer.kind.name
        if breaks := next(filter(None, map(own.get, map(breaks_key, names))), None):
            return self._stepped(layer, form, breaks, bool(layer.cap))
        if form.standard or self.options.classes == "fixed":
            return self.fixed(layer)
        is_shared = self.options.classes == "shared"
        if is_shared and not samples and (legend := self._shared(layer, form)):
            return legend
        band = [o for o in self.rendered.layers if (o.kind, o.value) == (layer.kind, layer.value)]
        compared = band if layer.bound else [layer]
        if is_shared:
            compared = self._kin(layer) or compared
        values = np.concatenate(samples or [self.sample(one) for one in compared])
        top = max(
            values.max(initial=0), *(self.rendered.statistics[o.name].maximum for o in compared)
        )
        cap = np.float32(layer.cap or np.inf)
        values = values[values < cap]
        breaks = fitted_breaks(values, form.least, even=form.even) if values.size else []
        if len(breaks) < _FEWEST_FITTED:  # a flat map, whose colour had better show its level
            return self.fixed(layer)
        legend = self._stepped(layer, form, breaks, bool(top >= cap))
        is_shared = is_shared and len(compared) > 1
        return replace(legend, is_fitted=not is_shared, is_shared=is_shared)
