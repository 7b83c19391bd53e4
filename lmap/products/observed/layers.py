"""The layers of an observed year: their kinds and their names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from lmap.core.language import Words, phrase
from lmap.core.quantities import (
    DEGREE_LIMITS,
    DEGREES,
    number_label,
    period_label,
    typical_period,
)
from lmap.model.evaluation import layers as atlas_layers
from lmap.products.observed.calendar import Year
from lmap.products.observed.fields import YearField
from lmap.products.observed.outlook import Remainder
from lmap.rasters.kinds import DROUGHT, FREQUENCY, RAIN, Codes, Group, Kind, Steps
from lmap.rasters.layer import Layer
from lmap.settings.analysis import DroughtOptions

NO_DROUGHT = 2  # years: half of all are as dry as that
_SURE = 99  # percent
ENDS = ("lower", "upper")
# Brewer's brown to blue-green, with its palest class around normal.
_DRY_TO_WET = (
    "#3d2204", "#6b3d07", "#96590f", "#bf812d", "#d3a85c", "#e6cf96", "#f6e8c3", "#f5f5f5",
    "#c7eae5", "#80cdc1", "#35978f", "#01665e", "#003c30",
)  # fmt: skip
_PERCENTS = Steps(
    _DRY_TO_WET,
    phrase("% of normal"),
    (10, 20, 30, 40, 60, 80, 90, 110, 125, 150, 200, 300),
    standard=True,
)
_PERIODS = Steps(
    FREQUENCY[::-1],
    phrase("years"),
    (NO_DROUGHT, 5, 10, 20, 50, 100),
    standard=True,
    lowest=(phrase("not a drought"), "#b8e0b0"),
)
PERCENT = Kind(
    "percent-of-normal",
    phrase("Precipitation of {year}, in percent of normal"),
    "%",
    _PERCENTS,
    Group(5, phrase("Percent of normal"), leads=True),
)
RARITY = Kind(
    "return-period",
    phrase("Return period of the drought of {year}"),
    "years",
    _PERIODS,
    atlas_layers.RETURN_PERIOD.group,
)
DEGREE = Kind(
    "degree",
    phrase("Degree of the drought of {year}"),
    "",
    Codes(
        {0: (phrase("Not a drought"), (184, 224, 176)), **DEGREES},
        limits=DEGREE_LIMITS,
        label=phrase("{name} (deficit {span}%)"),
    ),
    atlas_layers.DEGREE.group,
)
PROBABILITY = Kind(
    "drought-probability",
    phrase("Chance that {year} was a {value}-year drought or worse"),
    "%",
    Steps(DROUGHT, phrase("% chance"), (5, 20, 40, 60, 80, 95), standard=True),
    Group(45, phrase("Chance of drought")),
)
FLAGS = replace(atlas_layers.FLAGS, title=phrase("Reasons for doubt, {year}"))
SO_FAR = Kind(
    "percent-so-far",
    phrase("Precipitation of {year} up to {month}, in percent of the normal to date"),
    "%",
    _PERCENTS,
    PERCENT.group,
)
NEEDED = Kind(
    "needed",
    phrase("Rain needed after {month} for {year} to reach {value}% of normal"),
    "mm",
    Steps(RAIN, phrase("mm"), shared=True),
    Group(50, phrase("Rain still needed")),
    descending=True,
)
CHANCE = Kind(
    "chance",
    phrase("Chance after {month} that {year} reaches {value}% of normal, by climatology"),
    "%",
    Steps(
        ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"),  # viridis
        phrase("% chance"),
        (1, 5, *range(10, 100, 10), 99),
        standard=True,
    ),
    Group(60, phrase("Chance of getting it")),
    descending=True,
)


@dataclass(frozen=True, eq=False)
class Reading:
    """A year's known months over the map. One under way has a `remainder` if records allow."""

    year: Year
    field: YearField
    remainder: Remainder | None = None


def targets(options: DroughtOptions) -> list[float]:
    return sorted({100, *options.fractions}, reverse=True)


def for_target(kind: Kind, target: float) -> str:
    return f"{kind.name}_{number_label(target)}pct_of_normal"


def layer_name(column: str, year: Year) -> str:
    """
    >>> from lmap.core.windows import YEAR
    >>> layer_name("return_period_lower", Year(YEAR, 2019, 12))
    'return_period_2019_lower'
    """
    stem, _, end = column.rpartition("_")
    return f"{stem}_{year.year}_{end}" if end in ENDS else f"{column}_{year.year}"


def probability_column(period: float) -> str:
    return f"probability_{period_label(period)}"


class _Column(NamedTuple):
    name: str
    kind: Kind
    value: float


def _columns(reading: Reading, options: DroughtOptions) -> Iterator[_Column]:
    year = reading.year
    if year.is_under_way:
        for target in targets(options):
            yield _Column(for_target(NEEDED, target), NEEDED, target)
        if reading.remainder:
            for target in targets(options):
                yield _Column(for_target(CHANCE, target), CHANCE, target)
            yield _Column("percent_so_far", SO_FAR, year.year)
    else:
        cap = options.max_return_period
        steps = replace(_PERIODS, breaks=[limit for limit in _PERIODS.breaks if limit < cap])
        yield _Column("percent_of_normal", PERCENT, year.year)
        yield _Column("return_period", replace(RARITY, legend=steps), year.year)
        yield _Column("degree", DEGREE, year.year)
        key = key_period(options)
        for period in options.return_periods:
            kind = replace(PROBABILITY, drawn=period == key)
            yield _Column(probability_column(period), kind, period)
    yield _Column("flags", FLAGS, year.year)


def capped(layer: Layer, options: DroughtOptions) -> Layer:
    """For the page, which says "or more" from the cap on, and so never rounds a chance to 100."""
    caps = {RARITY: options.max_return_period, CHANCE: _SURE, PROBABILITY: _SURE}
    return replace(layer, cap=caps.get(layer.kind, 0))


def key_period(options: DroughtOptions) -> float:
    """The return period by which the area in drought is told."""
    return typical_period(options.return_periods, near=10)


def year_layers(
    reading: Reading, options: DroughtOptions, banded: Sequence[Kind], say: Words
) -> list[Layer]:
    """Each has, as its `quantity`, the name of its column among the values.

    The first has a value wherever the year is mapped.
    """
    year = reading.year
    terms = {"year": year.label, "month": year.month(year.months)}
    worded = {"year": year.words(say), "month": say.date(year.last_month)}
    layers = []
    for column in _columns(reading, options):
        for end in ("", *ENDS) if column.kind in banded else ("",):
            quantity = f"{column.name}_{end}" if end else column.name
            layer = Layer(
                layer_name(quantity, year),
                column.kind,
                "",
                column.value,
                bound=end,
                quantity=quantity,
                confidence=options.confidence if end else 0,
                terms=terms,
            )
            description = layer.title(Words())
            if column.kind == RARITY:
                description += f"; {options.max_return_period:g} means that or more"
            layers.append(replace(layer, description=description, terms=worded))
    return layers
