"""GeoTIFFs of the index for chosen months, with their categories, flags and styles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.flags import MASK_CLASSES, Mask
from lmap.core.language import Words, phrase
from lmap.core.windows import month_name
from lmap.products.indices.categories import CATEGORIES, DOUBTS, LIMITS, category
from lmap.products.indices.fitting import NO_CATEGORY, QualityFlag
from lmap.rasters.blocks import BlockValues, Rendered, render
from lmap.rasters.grid import Grid
from lmap.rasters.kinds import Classes, Codes, Group, Kind, Steps, rgb_of
from lmap.rasters.layer import Layer
from lmap.settings.indices import SpiSettings
from lmap.types import Array

IndexMap = tuple[int, int]  # a scale, and a month counted from January of year 0
Values = Callable[[Block], Mapping[IndexMap, tuple[Array, Array]]]

_GROUP = Group(0, "SPI")


def _classes(table: Mapping[Any, tuple[str, str]]) -> Classes:
    return {int(code): (label, rgb_of(colour)) for code, (label, colour) in table.items()}


SPI = Kind(
    "spi",
    phrase("{scale}-month SPI, {month}"),
    "1",
    Steps([colour for _, colour in CATEGORIES.values()], breaks=LIMITS, standard=True),
    _GROUP,
)
CATEGORY = Kind(
    "category",
    phrase("Category of the {scale}-month SPI, {month}"),
    "",
    Codes(_classes(CATEGORIES)),
    _GROUP,
    drawn=False,
)
FLAGS = Kind(
    "flags",
    phrase("Flags of the {scale}-month SPI, {month}"),
    "",
    Codes(
        _classes({0: (phrase("No remark"), "#f0f0f0"), **DOUBTS}),
        summed=True,
        apart=MASK_CLASSES,
        doubtful=QualityFlag.FAR_FROM_GAUGES | QualityFlag.MOSTLY_DRY,
        doubt=phrase("Doubtful: far from gauges, or mostly dry"),
    ),
    _GROUP,
    drawn=False,
)


def _name(kind: str, key: IndexMap) -> str:
    return f"{kind}_{key[0]:02d}m_{month_name(key[1]).replace('-', '_')}"


def index_name(key: IndexMap) -> str:
    return _name(SPI.name, key)


def _layers(key: IndexMap, say: Words) -> list[Layer]:
    terms = {"scale": str(key[0]), "month": month_name(key[1])}
    return [
        Layer(_name(kind.name, key), kind, say(kind.title, **terms), terms=terms)
        for kind in (SPI, CATEGORY, FLAGS)
    ]


@dataclass(frozen=True, eq=False)
class _Job:
    grid: Grid
    layers: list[Layer]
    values: Values

    def compute(self, block: Block) -> BlockValues:
        found = {}
        for key, (values, flags) in self.values(block).items():
            spi = values.astype("f4")
            found[_name("spi", key)] = spi
            found[_name("category", key)] = np.where(flags >= NO_CATEGORY, np.nan, category(spi))
            why_not = np.where(np.isin(flags, list(Mask)), flags, np.nan)
            found[_name("flags", key)] = np.where(np.isnan(spi), why_not, flags % NO_CATEGORY)
        return BlockValues(found)


def map_index(
    folder: Path | None, grid: Grid, keys: Sequence[IndexMap], values: Values, settings: SpiSettings
) -> Rendered:
    """Render what `values` gives for each block: the index and flags of each sheet."""
    layers = [layer for key in keys for layer in _layers(key, Words(settings.language))]
    return render(_Job(grid, layers, values), folder, settings)


def empty_maps(rendered: Rendered, keys: Sequence[IndexMap]) -> list[str]:
    names = (_name("spi", key) for key in keys)
    return [name for name in names if not rendered.statistics[name].cells]
