"""The layers of an observed year: their kinds and names, and their values at any places."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lmap.core.language import Words, phrase
from lmap.core.quantities import DEGREE_LIMITS, DEGREES, degree, number_label
from lmap.model.evaluation import layers as atlas_layers
from lmap.model.evaluation.estimate import Estimate
from lmap.products.observed.calendar import Year
from lmap.products.observed.fields import YearField
from lmap.products.observed.outlook import Remainder, chance
from lmap.rasters.kinds import FREQUENCY, RAIN, Codes, Group, Kind, Steps
from lmap.rasters.layer import Layer
from lmap.settings.analysis import DroughtOptions
from lmap.types import Array, Band

NO_DROUGHT = 2  # years: half of all are as dry as that
ENDS = ("lower", "upper")
_LEAST_SHARE = 0.02  # of the normal, for a percent of the normal to date to mean anything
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


def _for_target(kind: Kind, target: float) -> str:
    return f"{kind.name}_{number_label(target)}pct_of_normal"


def layer_name(column: str, year: Year) -> str:
    """
    >>> from lmap.core.windows import YEAR
    >>> layer_name("return_period_lower", Year(YEAR, 2019, 12))
    'return_period_2019_lower'
    """
    stem, _, end = column.rpartition("_")
    return f"{stem}_{year.year}_{end}" if end in ENDS else f"{column}_{year.year}"


def _columns(reading: Reading, options: DroughtOptions) -> Iterator[tuple[str, Kind, float]]:
    year = reading.year
    if not year.is_under_way:
        yield "percent_of_normal", PERCENT, year.year
        yield "return_period", RARITY, year.year
        yield "degree", DEGREE, year.year
    else:
        for kind in (NEEDED, CHANCE) if reading.remainder else (NEEDED,):
            yield from ((_for_target(kind, target), kind, target) for target in targets(options))
        yield from [("percent_so_far", SO_FAR, year.year)] * bool(reading.remainder)
    yield "flags", FLAGS, year.year


def year_layers(reading: Reading, options: DroughtOptions, banded: Sequence[Kind]) -> list[Layer]:
    """Each has, as its `quantity`, the name of its column among the values.

    The first has a value wherever the year is mapped.
    """
    year, layers = reading.year, []
    terms = {"year": year.label, "month": year.month(year.months)}
    for column, kind, value in _columns(reading, options):
        cap, note = options.max_return_period, ""
        if kind == RARITY:
            steps = replace(_PERIODS, breaks=[limit for limit in _PERIODS.breaks if limit < cap])
            kind, note = replace(kind, legend=steps), f"; {cap:g} means that or more"
        for end in ("", *ENDS) if kind in banded else ("",):
            name = f"{column}_{end}".rstrip("_")
            level = options.confidence * bool(end)
            layer = Layer(layer_name(name, year), kind, "", value, end, name, level, terms=terms)
            layer = replace(layer, cap=cap if kind == RARITY else 0)
            layers.append(replace(layer, description=layer.title(Words()) + note))
    return layers


def return_period(estimate: Estimate, ratio: Array, cap: float) -> Array:
    found = 1 / np.maximum(estimate.probability(np.nan_to_num(ratio)), 1 / cap)
    return np.where(np.isnan(ratio), np.nan, found)


def _return_period_band(estimate: Estimate, ratio: Array, band: Band, cap: float) -> Band:
    """The doubts about the total and about the distribution, added in squares as normal scores."""

    def score(chances: Array) -> Array:
        return np.asarray(special.ndtri(np.clip(chances, 1 / cap, 1 - 1e-6)))

    ratio = np.nan_to_num(ratio)
    centre = score(estimate.probability(ratio))
    doubts = [[score(estimate.probability(np.nan_to_num(end))) for end in band]]
    if estimate.model.bands:
        doubts.append([score(end) for end in estimate.probability_band(ratio)])
    below, above = np.sqrt(np.square(np.array(doubts) - centre).sum(axis=0))
    rarest = np.maximum(special.ndtr(centre - below), 1 / cap)
    return 1 / special.ndtr(centre + above), 1 / rarest


def observed_degree(percent: Array, period: Array) -> Array:
    """The atlas's degrees, or 0 for no drought: in a dry season even no rain may be the usual.

    >>> observed_degree(np.array([100.0, 80, 25, 25]), np.array([2.1, 3, 50, 1.5])).tolist()
    [0.0, 1.0, 4.0, 0.0]
    """
    return np.asarray(degree(100 - percent) * ~((percent >= 100) | (period <= NO_DROUGHT)))


def rated(estimate: Estimate, ratio: Array, band: Band | None, cap: float) -> dict[str, Array]:
    """Of a complete year, by column."""
    percent = (100 * ratio).astype("f4")  # as its raster holds it, so that the degree agrees
    period = return_period(estimate, ratio, cap).astype("f4")
    values = {
        "percent_of_normal": percent,
        "return_period": period,
        "degree": observed_degree(percent, period),
    }
    if band is not None:
        periods = _return_period_band(estimate, ratio, band, cap)
        for end, total, years in zip(ENDS, band, periods, strict=True):
            values[f"percent_of_normal_{end}"] = 100 * total
            values[f"return_period_{end}"] = np.where(np.isnan(ratio), np.nan, years)
    return values


def awaited(
    normal: Array, ratio: Array, band: Band | None, climate: Array | None, options: DroughtOptions
) -> dict[str, Array]:
    """Of a year under way, by column. `ratio` is the rain so far over the whole `normal`.

    A band holds the doubt about the rain so far; the rain needed is most where that is least.
    """
    values = {}
    ends = [("_lower", "_upper", band[0]), ("_upper", "_lower", band[1])] if band else []
    for end, opposite, so_far in [("", "", ratio), *ends]:
        if climate is not None:
            share = np.where(1 - climate[0] >= _LEAST_SHARE, np.minimum(1 - climate[0], 1), np.nan)
            values[f"percent_so_far{end}"] = 100 * so_far / share
        for target in targets(options):
            needed = np.maximum(target / 100 - so_far, 0)
            values[_for_target(NEEDED, target) + opposite] = needed * normal
            if climate is not None:
                values[_for_target(CHANCE, target) + end] = 100 * chance(needed, climate)
    return values
