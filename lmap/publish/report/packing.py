"""Arrays as the page's scripts take them."""

import base64
import zlib
from typing import Any

import numpy as np

from lmap.types import Array

_NOTHING = -1_000_000_000


def plain(values: Any, decimals: int) -> Any:
    """Nested lists for JSON, with null for what is not a number."""
    rounded = np.round(np.asarray(values, float), decimals)
    listed = rounded.astype(object)
    listed[~np.isfinite(rounded)] = None
    return listed.tolist()


def packed(values: Array) -> str:
    """Whole numbers or NaN, for `unpack` in shared.js: the byte planes of the steps between them.

    Steps are zigzag coded, so a smooth map is nearly all zeros and deflates well.
    """
    if values.dtype.kind == "f":
        whole = np.rint(values).clip(_NOTHING + 1, -_NOTHING)
        values = np.where(np.isnan(whole), _NOTHING, whole)
    steps = np.diff(values.astype(np.int32).ravel(), prepend=np.int32(0))
    planes = ((steps << 1) ^ (steps >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 5)).decode()
