"""The bundled files, which data/build_geography.py writes. Each is read a piece at a time."""

import io
import json
import threading
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from lmap.core.geodesy import eastward
from lmap.types import Array

Box = tuple[float, float, float, float]

FOLDER = Path(__file__).parent / "data"
STEPS = 99_999  # of longitude round the Earth, in which the source gives its shapes
TOWN_STEPS = 500  # in a degree
_LATITUDE_STEP, _FIRST_LATITUDE = 0.0016885772698826986, -85.22193775799991
_TILE = 15  # degrees
_READING = threading.Lock()


def in_degrees(steps: Array) -> Array:
    lat = np.maximum(steps[:, 1] * _LATITUDE_STEP + _FIRST_LATITUDE, -90)
    return np.column_stack([steps[:, 0] * 360 / STEPS - 180, lat])


def turned(shapes: Array, degrees: float) -> Array:
    """Shapes with `degrees` added to their longitudes."""
    import shapely

    return np.asarray(shapely.transform(shapes, lambda points: points + np.array([degrees, 0])))


def tile_of(lon: Array, lat: Array) -> Array:
    return np.asarray((lat + 90) // _TILE * (360 // _TILE) + (lon + 180) % 360 // _TILE, dtype=int)


def tiles_in(box: Box) -> list[int]:
    west, south, east, north = eastward(box)
    lon, lat = np.r_[west:east:_TILE, east], np.r_[south:north:_TILE, north]
    return np.unique(tile_of(*np.meshgrid(lon, lat))).tolist()


@cache
def _opened(name: str) -> Any:
    """Still compressed, and in memory so that no file is held open."""
    return np.load(io.BytesIO((FOLDER / f"{name}.npz").read_bytes()))


def read(name: str, *keys: str) -> list[Array]:
    """Those of `keys` that the file has."""
    with _READING:
        file = _opened(name)
        return [file[key] for key in keys if key in file]


@lru_cache(maxsize=512)
def entries(name: str, key: str) -> dict[str, Any]:
    """The JSON that a file holds under `key`, or nothing. The caller must not change it."""
    stored = read(name, key)
    return dict(json.loads(stored[0].tobytes())) if stored else {}


def keys(name: str) -> list[str]:
    with _READING:
        return list(_opened(name))


def integers(planes: Array) -> Array:
    """Signed numbers from their four planes of bytes, whose lowest bit is the sign."""
    folded = np.ascontiguousarray(np.moveaxis(planes, 0, -1)).view("<u4")[..., 0].astype("i8")
    return np.asarray(folded >> 1 ^ -(folded & 1))


@cache
def _index(name: str) -> list[Array]:
    return read(name, "bounds", "groups")


@lru_cache(maxsize=64)
def _group(name: str, group: int) -> Array:
    import shapely

    steps, *offsets = read(name, f"steps{group}", f"offsets{group}_0", f"offsets{group}_1")
    kind = shapely.GeometryType.POLYGON if len(offsets) == 2 else shapely.GeometryType.LINESTRING
    points = in_degrees(integers(steps).cumsum(axis=1).T)
    return np.asarray(shapely.from_ragged_array(kind, points, offsets))


def shapes(name: str, numbers: Any) -> Array:
    """The polygons or lines with these numbers."""
    groups, numbers = _index(name)[1], np.asarray(numbers, dtype=int)
    found = np.empty(len(numbers), dtype=object)
    for group in np.unique(groups[numbers]).tolist():
        own = groups[numbers] == group
        places = np.searchsorted(np.flatnonzero(groups == group), numbers[own])
        found[own] = _group(name, group)[places]
    return found


def numbers_in(name: str, box: Box) -> Array:
    """Of the shapes whose bounds meet a box that lies between -180 and 180."""
    west, south, east, north = _index(name)[0].T
    return np.flatnonzero(
        (west <= box[2]) & (east >= box[0]) & (south <= box[3]) & (north >= box[1])
    )
