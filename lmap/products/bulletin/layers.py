"""The bulletin's own layers: the percent of normal of the last months, and the month's change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.flags import Flag, Mask
from lmap.core.language import Words, phrase
from lmap.core.windows import month_name
from lmap.mapping.zonal_statistics import read_block
from lmap.products.indices.maps import dated_name, index_name
from lmap.products.observed.layers import PERCENT, Reading
from lmap.products.observed.maps import ReferenceAtlas
from lmap.rasters.blocks import BlockValues, Rendered
from lmap.rasters.grid import Grid
from lmap.rasters.kinds import Group, Kind, Steps
from lmap.rasters.layer import Layer
from lmap.surfaces.base import Points
from lmap.types import Array

IN_THE_ATLAS = "in the atlas"  # a quantity that is 1 in each of its cells
STEADY = 0.25  # of the index: a smaller change is no change
CHANGE = Kind(
    "index-change",
    phrase("Change in the {scale}-month SPI since {month}"),
    "1",
    Steps(
        # Brewer's orange to purple, which is not the index's own brown to green.
        ("#b35806", "#f1a340", "#fee0b6", "#f7f7f7", "#d8daeb", "#998ec3", "#542788"),
        phrase("negative is drier"),
        (-1, -0.5, -STEADY, STEADY, 0.5, 1),
        standard=True,
    ),
    Group(3, phrase("Change since last month")),
)


def percent_layer(duration: int, month: int, say: Words) -> Layer:
    first = month - duration + 1
    description = PERCENT.title.format(year=f"{month_name(first)}/{month_name(month)}")
    name = dated_name("percent_of_normal", (duration, month))
    return Layer(name, PERCENT, description, duration, terms={"year": say.span(first, month)})


def change_layer(duration: int, month: int, say: Words) -> Layer:
    description = CHANGE.title.format(scale=duration, month=month_name(month - 1))
    terms = {"scale": str(duration), "month": say.date(month - 1)}
    name = dated_name("change", (duration, month))
    return Layer(name, CHANGE, description, duration, terms=terms)


def expected(layer: Layer) -> str:
    """The name under which a layer's expected value is summed."""
    return f"{layer.name}/expected"


@dataclass(frozen=True, eq=False)
class PercentsOfNormal:
    """At any places, by the name of each layer: its median, and its expected value."""

    readings: Mapping[Layer, tuple[ReferenceAtlas, Reading]]

    def __call__(self, points: Points) -> dict[str, Array]:
        values = {IN_THE_ATLAS: np.ones(len(points.mean))}
        for layer, (atlas, reading) in self.readings.items():
            estimate, flags = atlas.estimate(points)
            is_missed = reading.field.flags(points) == Mask.BEYOND_REACH
            total = reading.field.at(estimate).blanked(is_missed | (flags & Flag.NO_MEAN > 0))
            values[layer.name] = 100 * total.median
            values[expected(layer)] = 100 * total.mean
        return values


@dataclass(frozen=True, eq=False)
class ChangeJob:
    """This month's map of the index less last month's, both of which are in `maps`."""

    layers: Sequence[Layer]
    maps: Rendered
    folder: Path | None
    month: int

    @property
    def grid(self) -> Grid:
        return self.maps.grid

    def compute(self, block: Block) -> BlockValues:
        by_name = {layer.name: layer for layer in self.maps.layers}
        values = {}
        for layer in self.layers:
            names = [index_name((int(layer.value), self.month - back)) for back in (0, 1)]
            index = read_block(self.maps, self.folder or Path(), [by_name[n] for n in names], block)
            values[layer.name] = np.subtract(*(index[name] for name in names))
        return BlockValues(values)
