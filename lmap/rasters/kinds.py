"""How a kind of layer is declared. Its legend, styles, groups and pictures all follow from this.

Titles and labels are English phrases, which are translated when they are published.

The ramps follow colour-blind-safe schemes: Cynthia Brewer's, and magma for return periods. Each
changes steadily in lightness, so it also reads in grey.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from lmap.core.flags import Flag

Ramp = Sequence[str]
Classes = Mapping[int, tuple[str, tuple[int, int, int]]]

DROUGHT: Ramp = ("#ffffcc", "#fed976", "#fd8d3c", "#e31a1c", "#800026")
RAIN: Ramp = ("#ffffd9", "#c7e9b4", "#41b6c4", "#225ea8", "#081d58")
FREQUENCY: Ramp = ("#3b0f70", "#8c2981", "#de4968", "#fe9f6d", "#fcf0b2")
NEUTRAL: Ramp = ("#e0ecf4", "#9ebcda", "#8c6bb1", "#810f7c", "#4d004b")


def rgb_of(colour: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


@dataclass(frozen=True, order=True)
class Group:
    """Layers that are listed together, by `rank`. A project opens on one whose group `leads`."""

    rank: float
    title: str
    leads: bool = False


@dataclass(frozen=True)
class Steps:
    """The legend of a quantity. `unit` is worded for the reader.

    Classes are fitted to the maps, none narrower than `least` and all of one width if `even`,
    unless they are `standard`. The fixed ones are `breaks`; without those, round numbers that
    suit the layer, or all the kind's layers if `shared`. `lowest` words and colours the class
    below the first of `breaks`, where that means something else than the rest. `names` word
    each of the classes that `breaks` make.
    """

    ramp: Ramp
    unit: str = ""
    breaks: Sequence[float] = ()
    shared: bool = False
    least: float = 0
    even: bool = False
    standard: bool = False
    lowest: tuple[str, str] | None = None
    names: Sequence[str] = ()


@dataclass(frozen=True)
class Codes:
    """The legend of a raster of codes, each with a label and a colour.

    If `summed`, a cell holds a sum of the codes, which are 0 and powers of two, or else one of
    those that stand `apart` for cells off the map. Maps hatch the sums that hold a bit of
    `doubtful`, and call them `doubt`. If the codes stand for the spans between `limits`, `label`
    says how the class's {name} and {span} are written; a code 0 stands for none of them.
    """

    classes: Classes
    summed: bool = False
    limits: Sequence[float] = ()
    label: str = ""
    apart: Classes = field(default_factory=dict)
    doubtful: int = 0
    doubt: str = ""

    @property
    def absences(self) -> list[int]:
        """The codes that say why a cell has no value."""
        return [
            *self.apart,
            *(code for code in (Flag.NO_MEAN.value, Flag.INFEASIBLE.value) if code in self.classes),
        ]

    def parts(self, code: int) -> list[int]:
        """
        >>> Codes({n: ("", (0, 0, 0)) for n in (0, 1, 2, 4)}, summed=True).parts(5)
        [1, 4]
        """
        is_sum = self.summed and code and code not in self.apart
        return [part for part in self.classes if part & code] if is_sum else [code]

    @cached_property
    def every(self) -> Classes:
        """All that a cell can hold (255 is nodata). A sum takes the colour of its largest part."""
        if not self.summed:
            return self.classes
        sums = {code: self.parts(code) for code in range(min(2 * max(self.classes), 255))}
        named = {
            code: ("; ".join(self.classes[part][0] for part in parts), self.classes[parts[-1]][1])
            for code, parts in sums.items()
            if code not in self.apart
        }
        return dict(sorted({**named, **self.apart}.items()))


@dataclass(frozen=True)
class Stack:
    """In NetCDF, a kind's layers are one `variable`, with their values along `dimension`."""

    variable: str
    long_name: str
    dimension: str
    attributes: Mapping[str, str]


@dataclass(frozen=True)
class Kind:
    """`title` may hold a layer's {value}, its {rest} to 100, and its terms. `unit` is the file's.

    Kinds of one name are equal, so `replace` gives a kind another title or unit. Layers are listed
    in order of their values, from the largest if `descending`. Each gets a picture if `drawn`.
    """

    name: str
    title: str = field(compare=False)
    unit: str = field(compare=False)
    legend: Steps | Codes = field(compare=False, repr=False)
    group: Group = field(compare=False, repr=False)
    stack: Stack | None = field(default=None, compare=False, repr=False)
    descending: bool = field(default=False, compare=False, repr=False)
    drawn: bool = field(default=True, compare=False, repr=False)
