"""Sums of cells' values by area and by people, over the whole map and each zone, while mapping.

The area in drought is the sum of each cell's area times its chance of being in drought. Those
chances need not be layers, so they are summed as the blocks are computed.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from rasterio.windows import Window as Block
from shapely.affinity import affine_transform

from lmap.mapping.areas import cell_areas_km2, polygons_of
from lmap.mapping.finished_atlas import AtlasWindow
from lmap.mapping.population import People, people_in
from lmap.mapping.shown_area import Gauges, shown_area
from lmap.mapping.zonal_statistics import cell_weights
from lmap.mapping.zones import Zone, read_zones, with_provinces
from lmap.rasters.blocks import BlockValues, Job, Rendered
from lmap.rasters.grid import Grid
from lmap.rasters.layer import Layer
from lmap.rasters.raster import Raster
from lmap.types import Array

WHOLE = "all"  # the name of the whole map among zones
_AREA = "area of the parts"


@dataclass(frozen=True, eq=False)
class Parts:
    """The whole map, or its part within `outline`, and then each of the `zones`.

    The outline is in the grid's columns and rows, as zones are. `people` has those of each part.
    """

    zones: Sequence[Zone] = ()
    outline: Any = None
    people: Sequence[People] = field(default=(), repr=False)

    @classmethod
    def on(
        cls,
        grid: Grid,
        settings: Any,
        boundary: Sequence[Any] | None = None,
        gauges: Gauges | None = None,
    ) -> "Parts":
        """The area that the pictures show, and the zones. `settings` have the options of both."""
        zones: Sequence[Zone] = ()
        if settings.zones is not None:
            zones = read_zones(with_provinces(settings, grid, boundary, gauges), grid)
        shapes = shown_area(grid, boundary, gauges, settings)
        if shapes is None:
            return cls(zones)
        outline = shapely.union_all(polygons_of(list(shapely.make_valid(shapes))))
        return cls(zones, affine_transform(outline, (~grid.transform).to_shapely()))

    @classmethod
    def of_atlas(cls, atlas: AtlasWindow, settings: Any) -> "Parts":
        domain = atlas.outlined()
        return cls.on(domain.grid, settings, domain.boundary, atlas.model.gauges)

    def with_people(self, raster: Raster, grid: Grid) -> "Parts":
        shapes = [self.outline, *(zone.shape for zone in self.zones)]
        return replace(self, people=people_in(raster, grid, shapes))

    @property
    def names(self) -> list[str]:
        return [WHOLE, *(zone.name for zone in self.zones)]

    def weights(self, grid: Grid, block: Block) -> dict[int, tuple[Any, Array]]:
        """For each part that reaches the block: its flat cells, and its km² in each."""
        areas = cell_areas_km2(grid.part(block))
        weights: dict[int, tuple[Any, Array]] = {0: (slice(None), areas.ravel())}
        if self.outline is not None:
            weights[0] = cell_weights(self.outline, block, areas)
        (top, bottom), (left, right) = block.toranges()
        box = shapely.box(left, top, right, bottom)
        for at, zone in enumerate(self.zones, 1):
            if shapely.intersects(shapely.envelope(zone.shape), box):
                weights[at] = cell_weights(zone.shape, block, areas)
        return weights


@dataclass(frozen=True, eq=False)
class SummingJob:
    """A `job` whose `quantities`, which need not be layers, are also summed over the `parts`."""

    job: Job
    quantities: Sequence[str]
    parts: Parts

    @property
    def grid(self) -> Grid:
        return self.job.grid

    @property
    def layers(self) -> Sequence[Layer]:
        return self.job.layers

    def compute(self, block: Block) -> BlockValues:
        """Each quantity counts (parts, 4): by km² and by people, where it is known and its sum."""
        computed = self.job.compute(block)
        size = block.height * block.width
        blank = np.full(size, np.nan)
        arrays = [computed.values.get(name, blank).ravel() for name in self.quantities]
        values = np.array(arrays, dtype=float)
        is_known = np.isfinite(values)
        values[~is_known] = 0
        sums = np.zeros((len(values), len(self.parts.names), 4))
        areas = np.zeros(len(self.parts.names))
        for part, (cells, km2) in self.parts.weights(self.grid, block).items():
            sums[:, part, 0] = is_known[:, cells] @ km2
            sums[:, part, 1] = values[:, cells] @ km2
            areas[part] = km2.sum()
        for part, people in enumerate(self.parts.people):
            cells, heads = people.within(block, self.grid)
            sums[:, part, 2] = is_known[:, cells] @ heads
            sums[:, part, 3] = values[:, cells] @ heads
        counts: Counter[Any] = Counter(computed.counts)
        counts.update(dict(zip(self.quantities, sums, strict=True)))
        counts.update({(_AREA, self.quantities[0]): areas})  # type: ignore[dict-item]
        return BlockValues(computed.values, counts)

    def sums(self, rendered: Rendered) -> "AreaSums":
        """Once it has been rendered."""
        counts: Any = rendered.counts
        areas = counts[_AREA, self.quantities[0]]
        # Ground area is not quite even within a cell; this makes a zone's parts add up to it.
        true_areas = np.array([areas[0], *(zone.on_grid_km2 for zone in self.parts.zones)])
        correction = true_areas / np.where(areas > 0, areas, 1)
        factors = np.column_stack([correction, correction, np.ones((len(areas), 2))])
        return AreaSums({name: counts[name] * factors for name in self.quantities})


@dataclass(frozen=True, eq=False)
class AreaSums:
    """Each method gives one value for each part: the whole map, and then the zones."""

    by_quantity: dict[str, Array]

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.by_quantity

    def known_km2(self, quantity: str) -> Array:
        return self.by_quantity[quantity][:, 0]

    def km2(self, chance: str) -> Array:
        """The expected area in which something with this chance came about."""
        return self.by_quantity[chance][:, 1]

    def people(self, chance: str) -> Array:
        return self.by_quantity[chance][:, 3]

    def people_where_known(self, quantity: str) -> Array:
        return self.by_quantity[quantity][:, 2]

    def within(self, prefix: str) -> "AreaSums":
        """The quantities whose names start with `prefix`, under the rest of their names."""
        names = (name for name in self.by_quantity if name.startswith(prefix))
        return AreaSums({name.removeprefix(prefix): self.by_quantity[name] for name in names})

    def mean(self, quantity: str) -> Array:
        """Over the area where it is known."""
        known = self.known_km2(quantity)
        return np.asarray(self.km2(quantity) / np.where(known > 0, known, np.nan))
