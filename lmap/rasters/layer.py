"""What a raster layer is, and what is known of it once written."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf, sqrt

import numpy as np

from lmap.core.language import Words, phrase
from lmap.rasters.kinds import Classes, Codes, Group, Kind
from lmap.types import Array

UNCERTAINTY = Group(90, phrase("Uncertainty"))
_BOUNDS = {
    "lower": phrase("{title}: lower end of the {level}% band"),
    "upper": phrase("{title}: upper end of the {level}% band"),
}


def _in_words(term: str, say: Words) -> str:
    """A phrase, or a month that is written as 2012-03."""
    if date := re.fullmatch(r"(\d{4})-(\d\d)", term):
        return say.month_of(int(date[1]), int(date[2]))
    return say(term)


@dataclass(frozen=True)
class Layer:
    """`name` is the file's, without ending, relative to the folder that it is written in.

    `value` is the return period, percent of normal or year that the layer is for, and `quantity`
    says what a ratio or standard error is of. `bound` is "lower" or "upper" for the ends of a band
    of `confidence` percent. Values of `cap` mean that or more. `terms` fill the kind's title,
    and `scenario` words the changed climate that the layer belongs to.
    """

    name: str
    kind: Kind
    description: str
    value: float = 0.0
    bound: str = ""
    quantity: str = ""
    confidence: float = 0.0
    cap: float = 0.0
    terms: Mapping[str, str] = field(default_factory=dict, compare=False)
    scenario: Callable[[Words], str] | None = field(default=None, compare=False)

    def title(self, say: Words) -> str:
        terms = {key: _in_words(term, say) for key, term in self.terms.items()}
        value, rest = say.exact(self.value), say.exact(100 - self.value)
        title = say(self.kind.title, value=value, rest=rest, **terms)
        if self.bound:
            title = say(_BOUNDS[self.bound], title=title, level=say.exact(self.confidence))
        return f"{title} \N{MIDDLE DOT} {self.scenario(say)}" if self.scenario else title

    def identity(self, key: str) -> dict[str, str]:
        """The metadata item by which its file says what it holds. A mere copy says nothing."""
        return {} if self.kind.name == "copy" else {key: self.name.rpartition("/")[2]}

    @property
    def unit(self) -> str:
        return self.kind.unit

    @property
    def group(self) -> Group:
        return UNCERTAINTY if self.bound else self.kind.group

    @property
    def classes(self) -> Classes | None:
        """Labels and colours by code, if the layer is of codes; it is then stored as bytes."""
        return self.kind.legend.every if isinstance(self.kind.legend, Codes) else None

    @property
    def dtype(self) -> str:
        return "uint8" if self.classes else "float32"

    @property
    def nodata(self) -> int:
        return 255 if self.classes else -9999


@dataclass(frozen=True)
class Statistics:
    """Exact statistics of a layer's cells with a value. Those of blocks add up with `+`."""

    cells: int = 0
    minimum: float = inf
    maximum: float = -inf
    mean: float = 0.0
    squares: float = 0.0
    counts: Mapping[int, int] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Array) -> "Statistics":
        """Of flat values that hold no nodata."""
        if not values.size:
            return cls()
        counts = {}
        if values.dtype == np.uint8:
            counts = {code: int(n) for code, n in enumerate(np.bincount(values)) if n}
        centred = values.astype(float)
        mean = float(centred.mean())
        centred -= mean
        squares = float(np.einsum("i,i", centred, centred))
        return cls(values.size, float(values.min()), float(values.max()), mean, squares, counts)

    def __add__(self, other: "Statistics") -> "Statistics":
        if not (self.cells and other.cells):
            return self if self.cells else other
        cells, gap = self.cells + other.cells, other.mean - self.mean
        codes = sorted({*self.counts, *other.counts})
        return Statistics(
            cells,
            min(self.minimum, other.minimum),
            max(self.maximum, other.maximum),
            self.mean + gap * other.cells / cells,
            self.squares + other.squares + gap * gap * self.cells * other.cells / cells,
            {code: self.counts.get(code, 0) + other.counts.get(code, 0) for code in codes},
        )

    @property
    def deviation(self) -> float:
        return sqrt(self.squares / self.cells) if self.cells else 0.0

    def tags(self, all_cells: int) -> dict[str, str]:
        """As GDAL's metadata items."""
        values = {"VALID_PERCENT": 100 * self.cells / all_cells}
        if self.cells:
            values |= {"MINIMUM": self.minimum, "MAXIMUM": self.maximum}
            values |= {"MEAN": self.mean, "STDDEV": self.deviation}
        return {f"STATISTICS_{key}": repr(value) for key, value in values.items()}
