"""GeoTIFFs of the index for chosen months, with their categories, flags and styles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from rasterio.windows import Window as Block

from lmap.core.flags import MASK_CLASSES, Mask
from lmap.core.language import Words, phrase
from lmap.core.windows import month_name
from lmap.mapping.area_sums import Parts, SummingJob
from lmap.mapping.field import Predictive
from lmap.mapping.zonal_statistics import report_coverage
from lmap.products.indices.areas import CHANCES, MEAN, area_rows, summed_values
from lmap.products.indices.categories import CATEGORIES, DOUBTS, LIMITS, category
from lmap.products.indices.fitting import NO_CATEGORY, QualityFlag
from lmap.products.indices.index import SPI, Index
from lmap.products.indices.method import IndexMethod
from lmap.rasters.blocks import BlockValues, Rendered, render
from lmap.rasters.grid import Grid
from lmap.rasters.kinds import Classes, Codes, Group, Kind, Steps, rgb_of
from lmap.rasters.layer import Layer
from lmap.types import Array

IndexMap = tuple[int, int]  # a scale, and a month counted from January of year 0


class IndexValues(NamedTuple):
    """The index at places, and their flags."""

    distribution: Predictive
    flags: Array


Values = Callable[[Block], Mapping[IndexMap, IndexValues]]


def _classes(table: Mapping[Any, tuple[str, str]]) -> Classes:
    return {int(code): (label, rgb_of(colour)) for code, (label, colour) in table.items()}


class IndexKinds(NamedTuple):
    """The three layers of each map."""

    values: Kind
    category: Kind
    flags: Kind


@cache
def kinds_of(index: Index) -> IndexKinds:
    group = Group(0, index.label)
    colours = [colour for _, colour in CATEGORIES.values()]
    names = [name for name, _ in CATEGORIES.values()]
    flag_codes = Codes(
        _classes({0: (phrase("No remark"), "#f0f0f0"), **DOUBTS}),
        summed=True,
        apart=MASK_CLASSES,
        doubtful=QualityFlag.FAR_FROM_GAUGES | QualityFlag.MOSTLY_DRY,
        doubt=phrase("Doubtful: far from gauges, or mostly dry"),
    )
    return IndexKinds(
        values=Kind(
            index.name,
            phrase("{scale}-month {index}, {month}"),
            "1",
            Steps(colours, breaks=LIMITS, standard=True, names=names),
            group,
        ),
        category=Kind(
            "category",
            phrase("Category of the {scale}-month {index}, {month}"),
            "",
            Codes(_classes(CATEGORIES)),
            group,
            drawn=False,
        ),
        flags=Kind(
            "flags",
            phrase("Flags of the {scale}-month {index}, {month}"),
            "",
            flag_codes,
            group,
            drawn=False,
        ),
    )


def dated_name(kind: str, key: IndexMap) -> str:
    return f"{kind}_{key[0]:02d}m_{month_name(key[1]).replace('-', '_')}"


def index_name(key: IndexMap, index: Index = SPI) -> str:
    return dated_name(index.name, key)


def _layers(key: IndexMap, method: IndexMethod, say: Words) -> list[Layer]:
    """The description in a file of SPEI also names its PET."""
    scale, month = key
    terms = {"scale": str(scale), "index": method.index.label, "month": month_name(month)}
    pet = f"; {say(method.pet.title)}" if method.pet else ""
    return [
        Layer(dated_name(kind.name, key), kind, say(kind.title, **terms) + pet, terms=terms)
        for kind in kinds_of(method.index)
    ]


def _summed(key: IndexMap, quantity: str = "") -> str:
    return f"{dated_name('index', key)}/{quantity}"


@dataclass(frozen=True, eq=False)
class _Job:
    grid: Grid
    layers: list[Layer]
    values: Values
    bound: float
    index: Index

    def compute(self, block: Block) -> BlockValues:
        arrays = {}
        for key, (distribution, flags) in self.values(block).items():
            index = np.clip(distribution.median, -self.bound, self.bound).astype("f4")
            has_no_category = flags >= NO_CATEGORY
            mask = np.where(np.isin(flags, list(Mask)), flags, np.nan)
            arrays[index_name(key, self.index)] = index
            arrays[dated_name("category", key)] = np.where(has_no_category, np.nan, category(index))
            arrays[dated_name("flags", key)] = np.where(np.isnan(index), mask, flags % NO_CATEGORY)
            for quantity, values in summed_values(distribution, has_no_category).items():
                arrays[_summed(key, quantity)] = values
        return BlockValues(arrays)


@dataclass(frozen=True, eq=False)
class IndexMaps:
    """`areas` has a row for each map and each part of it: the whole, and then the zones."""

    rendered: Rendered
    areas: pd.DataFrame
    boundary: Sequence[Any] | None = None


def map_index(
    folder: Path | None,
    grid: Grid,
    keys: Sequence[IndexMap],
    values: Values,
    parts: Parts,
    settings: Any,
    method: IndexMethod,
    *,
    with_categories: bool = True,
) -> IndexMaps:
    """Render what `values` gives for each block: the index and flags of each map.

    `settings` are those of any command that has a `language` and a `bound`. The layers of
    categories and of flags have the same names for SPI and SPEI, so a folder holds those of one.
    """
    layers = [layer for key in keys for layer in _layers(key, method, Words(settings.language))]
    if not with_categories:
        layers = [layer for layer in layers if layer.kind is kinds_of(method.index).values]
    summed = [_summed(key, quantity) for key in keys for quantity in (MEAN, *CHANCES)]
    job = SummingJob(_Job(grid, layers, values, settings.bound, method.index), summed, parts)
    rendered = render(job, folder, settings)
    sums = job.sums(rendered)
    tables = []
    for scale, month in keys:
        table = area_rows(sums.within(_summed((scale, month))), parts)
        table.insert(1, "year", month // 12)
        table.insert(2, "month", month % 12 + 1)
        table.insert(3, "scale", scale)
        tables.append(table)
    if parts.zones:
        mapped = np.max([table["mapped_km2"][1:] for table in tables], axis=0)
        report_coverage(parts.zones, mapped, grid)
    return IndexMaps(rendered, pd.concat(tables, ignore_index=True))


def empty_maps(rendered: Rendered, keys: Sequence[IndexMap], index: Index) -> list[str]:
    names = (index_name(key, index) for key in keys)
    return [name for name in names if not rendered.statistics[name].cells]
