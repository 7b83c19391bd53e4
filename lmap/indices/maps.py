"""GeoTIFFs of the index for chosen months, with their categories, flags and styles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from rasterio.windows import Window as Block

from lmap.cubes.timeline import month_name
from lmap.grids.blocks import BlockValues, Rendered, render
from lmap.grids.datasets import to_dataset
from lmap.grids.grid import Grid
from lmap.grids.layer import Layer
from lmap.indices.categories import CATEGORIES, DOUBTS, LIMITS, category, doubt_words
from lmap.indices.fitting import Doubt
from lmap.lmoments.special import Array
from lmap.output.run import Run
from lmap.publish.gis import write_project, write_styles
from lmap.publish.language import Text
from lmap.publish.legends import Legend, coded, stepped
from lmap.settings.spi import SpiSettings

if TYPE_CHECKING:
    import xarray as xr

Sheet = tuple[int, int]  # a scale, and a month counted from January of year 0
Values = Callable[[Block], Mapping[Sheet, tuple[Array, Array]]]

_TITLES = {
    "spi": Text("{scale}-month SPI, {month}", "SPI de {scale} meses, {month}"),
    "category": Text(
        "Category of the {scale}-month SPI, {month}", "Categoría del SPI de {scale} meses, {month}"
    ),
    "flags": Text(
        "Flags of the {scale}-month SPI, {month}", "Avisos del SPI de {scale} meses, {month}"
    ),
}
_NO_REMARK = Text("no remark", "sin observaciones")


def _name(kind: str, sheet: Sheet) -> str:
    return f"{kind}_{sheet[0]:02d}m_{month_name(sheet[1]).replace('-', '_')}"


def _rgb(colour: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


def _layers(sheet: Sheet, language: str) -> list[Layer]:
    flags = {0: (_NO_REMARK.in_(language), (240, 240, 240))}
    for code in range(1, 2 * max(Doubt)):
        flags[code] = (doubt_words(code, language), _rgb(DOUBTS[max(Doubt(code))][1]))
    named = {code: (text.in_(language), _rgb(rgb)) for code, (text, rgb) in CATEGORIES.items()}
    return [
        Layer(
            _name(kind, sheet),
            kind,
            _TITLES[kind].in_(language, scale=sheet[0], month=month_name(sheet[1])),
            "" if classes else "1",
            classes=classes,
        )
        for kind, classes in (("spi", None), ("category", named), ("flags", flags))
    ]


@dataclass(frozen=True, eq=False)
class _Job:
    grid: Grid
    layers: list[Layer]
    values: Values

    def compute(self, block: Block) -> BlockValues:
        found = {}
        for sheet, (values, flags) in self.values(block).items():
            spi = values.astype("f4")
            found[_name("spi", sheet)] = spi
            found[_name("category", sheet)] = category(spi)
            found[_name("flags", sheet)] = np.where(np.isnan(spi), np.nan, flags)
        return BlockValues(found)


def _legend(layer: Layer, rendered: Rendered, language: str) -> Legend:
    if not layer.classes:
        colours = [colour for _, colour in CATEGORIES.values()]
        return stepped(layer.description, "", LIMITS, colours, language)
    present = sorted(rendered.statistics[layer.name].counts) or [0]
    codes = present if layer.kind == "flags" else layer.classes
    return coded(layer.description, {code: layer.classes[code] for code in codes})


def map_sheets(
    run: Run, grid: Grid, sheets: Sequence[Sheet], values: Values, settings: SpiSettings
) -> tuple[Rendered, Callable[[], "xr.Dataset"]]:
    """Render what `values` gives for each block: the index and flags of each sheet.

    Also returns how to load the maps once the run has ended.
    """
    layers = [layer for sheet in sheets for layer in _layers(sheet, settings.language)]
    folder = run.subfolder("maps")
    rendered = render(_Job(grid, layers, values), folder, settings)
    if folder:
        legends = {layer.name: _legend(layer, rendered, settings.language) for layer in layers}
        write_styles(folder, rendered, legends)
        write_project(folder.parent / "spi.qgz", folder, rendered, legends, title="SPI")
    return rendered, partial(to_dataset, rendered, run.out and run.out / "maps")


def empty_sheets(rendered: Rendered, sheets: Sequence[Sheet]) -> list[str]:
    names = (_name("spi", sheet) for sheet in sheets)
    return [name for name in names if not rendered.statistics[name].cells]
