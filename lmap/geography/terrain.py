"""The bundled heights of the land, in cells of 5 minutes of arc. data/build_terrain.py writes them.

Rows are numbered from 90 degrees north, and columns from 180 degrees west.
"""

import numpy as np

from lmap.geography.storage import read
from lmap.types import Array

CELLS_PER_DEGREE = 12
ROWS = 180 * CELLS_PER_DEGREE
COLUMNS = 360 * CELLS_PER_DEGREE
BAND_ROWS = 180  # the file is read a band of latitude at a time

_SEA_CODE = 255
_STEP_M = 28
_LOWEST_M = -450


def heights(rows: range, columns: range) -> Array:
    """(rows, columns) heights in metres, NaN at sea. Columns may run on round the Earth."""
    first_band = rows.start // BAND_ROWS
    last_band = (rows.stop - 1) // BAND_ROWS
    bands = read("terrain", *(f"band{number}" for number in range(first_band, last_band + 1)))
    steps = np.vstack(bands)[np.array(rows) - first_band * BAND_ROWS]
    codes = steps.cumsum(axis=1, dtype=np.uint8).take(columns, axis=1, mode="wrap")
    return np.where(codes == _SEA_CODE, np.nan, _LOWEST_M + _STEP_M * codes.astype("f4"))
