"""GeoTIFFs: a file for each time step, dated by its name, or a band for each, dated by its own."""

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.feedback import some
from lmap.core.variables import PRECIPITATION, Variable
from lmap.errors import LmapError
from lmap.rasters.band_values import FileCells
from lmap.rasters.cubes.detect import band_dates, date_in, without_date
from lmap.rasters.cubes.stack import OtherVariable, Stack
from lmap.rasters.reader.files import GridFile
from lmap.rasters.reader.headers import Header, read_header
from lmap.rasters.reader.names import variable_in_label
from lmap.rasters.reader.products import StatedUnits, cell_line, recognise
from lmap.types import Array


def _header(file: GridFile) -> Header:
    return read_header(file.for_gdal, str(file), "records of a month or day")


def _named_variable(file: GridFile, label: str = "") -> Variable | None:
    """What the label of a band says that it holds, or else the name of its file."""
    if label and (named := variable_in_label(label)):
        return named
    product = recognise(file.name)
    if product and product.is_rain and not label:
        return PRECIPITATION
    return variable_in_label(file.name)


def variables_of_geotiff(file: GridFile) -> set[Variable]:
    header = _header(file)
    labels = set(map(without_date, header.band_names)) if band_dates(header) else {""}
    return {variable for label in labels if (variable := _named_variable(file, label))}


def _check_variable(file: GridFile, variable: Variable, *, among_others: bool) -> None:
    """A file whose name says nothing is taken as rain, or as whatever else is asked of it alone."""
    product = recognise(file.name)
    if variable == PRECIPITATION and product and not product.is_rain:
        raise OtherVariable(f"{file} is another of {product.name}'s variables than precipitation.")
    named = _named_variable(file)
    if among_others and (named or PRECIPITATION) != variable:
        raise OtherVariable(f"{file} is not named as {variable.title}.")
    # A name such as tx_1981.tif may mean Texas, so rain is not refused for its name alone.
    if named and variable not in (named, PRECIPITATION):
        raise OtherVariable(f"{file} is named as {named.title}, not as {variable.title}.")


def _chosen_label(
    file: GridFile, labels: list[str], variable: Variable, key: str | None, *, among_others: bool
) -> str:
    """Earth Engine labels each band with its date and its variable, as in 19810101_pr."""
    if key in labels:
        return str(key)
    matches = [label for label in labels if variable_in_label(label) == variable]
    if len(matches) == 1:
        return matches[0]
    if len(labels) == 1 and variable_in_label(labels[0]) is None:
        _check_variable(file, variable, among_others=among_others)
        return labels[0]
    error = LmapError if matches else OtherVariable
    raise error(
        f"{file} has bands of {some(labels, 20)}. Say which is the {variable.title} with "
        "--variable."
    )


def geotiff_stack(
    file: GridFile, variable: Variable, key: str | None, *, among_others: bool
) -> Stack:
    header = _header(file)
    name = str(file)
    product = header.product
    units = header.units
    if dates := band_dates(header):
        labels = [without_date(band_name) for band_name in header.band_names]
        distinct = list(dict.fromkeys(labels))
        label = _chosen_label(file, distinct, variable, key, among_others=among_others)
        bands = [band for band in range(header.bands) if labels[band] == label]
        dates = [dates[band] for band in bands]
        lines = [f"band: {header.band_names[bands[0]]}", cell_line(header.grid.transform.a)]
        product = recognise(file.name, lines)
        units = StatedUnits.of("" if units.product else units.text, product)
    else:
        _check_variable(file, variable, among_others=among_others)
        if header.bands != 1:
            raise LmapError(
                f"{file} has {header.bands} bands, and not all are named by a date. Give a file "
                "for each month or day, or name the bands like 19810215_precipitation."
            )
        if (date := date_in(file.name)) is None:
            raise LmapError(
                f"{file} has no date in its name. Records in GeoTIFFs need one file for each "
                "month or day, named like rain_1981-02.tif or rain_19810215.tif; keep other "
                "rasters elsewhere."
            )
        bands = [0]
        dates = [date]
    if header.grid.is_rotated:
        raise LmapError(f"{file} is rotated. Warp the files to a north-up grid first.")
    path = file.for_gdal

    def read(steps: slice, rows: slice, columns: slice) -> Array:
        return FileCells(path).read_bands(bands[steps], Block.from_slices(rows, columns))

    return Stack(
        name=name,
        grid=header.grid,
        dates=np.array(dates),
        calendar="standard",
        units=units,
        chunks=(len(bands) if header.is_interleaved else 1, *header.tile),
        is_double=header.dtype == "float64",
        read=read,
        product=product,
    )
