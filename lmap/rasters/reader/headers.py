"""What a file that GDAL reads says of itself."""

import re
import warnings
from dataclasses import dataclass

import rasterio
from rasterio.enums import Interleaving
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from lmap.core.paths import refuse_remote_sources
from lmap.errors import LmapError
from lmap.rasters.damage import check_whole
from lmap.rasters.grid import Grid
from lmap.rasters.reader.products import Product, StatedUnits, attribute_lines, recognise


@dataclass(frozen=True)
class Header:
    """`tile` is the rows and columns that are stored together: of all bands, if `is_interleaved`.

    `layer` is the layer of lmap's that the file says it is, if any.
    """

    grid: Grid
    bands: int
    units: StatedUnits
    tile: tuple[int, int]
    dtype: str
    product: Product | None
    band_names: tuple[str, ...]
    is_interleaved: bool
    layer: str


def read_header(where: str, name: str, what: str) -> Header:
    """`where` is the path for GDAL, and `what` the part that the file plays."""
    if not where.lower().endswith((".tif", ".tiff")):
        refuse_remote_sources(where, name, what)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(where) as dataset:
                if not dataset.count:
                    raise LmapError(f"{name} holds several rasters. Save the {what} on its own.")
                if dataset.dtypes[0].startswith("complex"):
                    raise LmapError(f"{name} holds complex numbers, so it is not the {what}.")
                check_whole(dataset, where, name)
                grid = Grid(dataset.crs, dataset.transform, dataset.width, dataset.height)
                tags = {k.lower(): v for k, v in (dataset.tags() | dataset.tags(1)).items()}
                units = dataset.units[0] or tags.get("units", "")
                lines = attribute_lines(tags)
                if dataset.scales[0] != 1:
                    lines.append("packed")
                kinds = [kind.name for kind in dataset.colorinterp]
                tile = dataset.block_shapes[0]
                dtype = dataset.dtypes[0]
                band_names = tuple(text or "" for text in dataset.descriptions)
                is_interleaved = dataset.interleaving == Interleaving.pixel
    except (RasterioError, CRSError, UnicodeDecodeError):
        raise LmapError(
            f"{name}: GDAL cannot read it as a raster. Check that it is the {what}, that it is "
            "whole, and that any header (.hdr, .rdc) lies beside it. A text grid must be "
            "plain ASCII, without a byte-order mark."
        ) from None
    if grid.transform.is_identity or grid.transform.is_degenerate:
        raise LmapError(
            f"{name} is not georeferenced. Put its world file beside it, or georeference it in a "
            "GIS first."
        )
    bands = 1 if kinds[1:] == ["alpha"] else len(kinds)
    product = recognise(re.split(r"[/\\]", where)[-1].removesuffix(".gz"), lines)
    return Header(
        grid=grid,
        bands=bands,
        units=StatedUnits.of(units.strip(), product),
        tile=tile,
        dtype=dtype,
        product=product,
        band_names=band_names,
        is_interleaved=is_interleaved,
        layer=tags.get("lmap_layer", ""),
    )
