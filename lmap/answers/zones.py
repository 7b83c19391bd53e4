"""Drought by district, as a stage of an atlas."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window as Block

from lmap.grids.blocks import Rendered
from lmap.grids.domain import Domain
from lmap.grids.layer import Layer
from lmap.grids.mapping import ModelJob
from lmap.lmoments.special import Array
from lmap.model.layers import plan_layers
from lmap.model.schema import Model
from lmap.settings.commands import MappingOptions
from lmap.study import Part, Study


def _needed(model: Model, options: MappingOptions) -> list[Layer]:
    layers = plan_layers(model, ("mean", "deficit"), options)
    return [layer for layer in layers if layer.name != "annual_mean"]


def computed(
    domain: Domain, model: Model, options: MappingOptions
) -> Callable[[Block], dict[str, Array]]:
    """What gives a block's mean and deficits from the model."""
    job = ModelJob(domain, model, _needed(model, options), options)
    return lambda block: job.compute(block).values


def _read(maps: Rendered, folder: Path, layers: list[Layer], block: Block) -> dict[str, Array]:
    found = {}
    for layer in layers:
        if maps.arrays is not None:
            values = maps.arrays[layer.name][block.toslices()]
        else:
            with rasterio.open(folder / f"{layer.name}.tif") as raster:
                values = raster.read(1, window=block)
        found[layer.name] = np.where(values == layer.nodata, np.nan, values).ravel()
    return found


def check_zones(options: MappingOptions) -> None:
    """Refuse bad zones before the maps are computed, not after."""
    if options.zones is not None:
        from lmap.answers.districts import check_districts  # pandas is slow to import

        check_districts(options)


def with_zones(study: Study, options: MappingOptions) -> Study:
    """The mapped study, with a table of zones in each part if `options` name any."""
    if options.zones is None:
        return study
    from lmap.answers.zone_table import Source, zone_tables  # pandas is slow to import

    domain = study.domain
    assert domain is not None

    def source(part: Part) -> Source:
        assert part.model is not None and part.maps is not None
        layers = _needed(part.model, options)
        if not set(layers) <= set(part.maps.layers):
            return computed(domain, part.model, options)
        return partial(_read, part.maps, Path(study.run.folder or "", part.folder, "maps"), layers)

    tables = zone_tables(options, domain.grid, [*map(source, study.parts)], options.return_periods)
    pairs = zip(study.parts, tables, strict=True)
    return replace(study, parts=[replace(p, tables=p.tables | {"zones": t}) for p, t in pairs])
