"""Positions and distances on the Earth, free of projections and of the antimeridian."""

from functools import lru_cache
from typing import Any

import numpy as np

from lmap.types import Array

LON_LAT = "EPSG:4326"
EARTH_RADIUS_KM = 6371.0088


def geocentric(lon: Array, lat: Array) -> Array:
    """(n, 3) positions in km. Straight lines between them are lmap's distances.

    They are within 0.1% of the distance along the sphere up to 1000 km, and every variogram
    that is valid in three dimensions is valid with them.
    """
    lam, phi = np.radians(lon), np.radians(lat)
    ring = EARTH_RADIUS_KM * np.cos(phi)
    return np.stack([ring * np.cos(lam), ring * np.sin(lam), EARTH_RADIUS_KM * np.sin(phi)], -1)


def along_ground(chords: Array) -> Array:
    """Distances on the sphere, from straight ones between `geocentric` positions."""
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2 / EARTH_RADIUS_KM, 1)))


def local_axes(positions: Array) -> Array:
    """(2, 3) unit vectors pointing east and north at the centre of `positions`."""
    x, y, z = positions.mean(axis=0)
    lam, phi = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    east = [-np.sin(lam), np.cos(lam), 0.0]
    north = [-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)]
    return np.array([east, north])


def near_longitude(lon: Array, centre: float) -> Array:
    """The same meridians, numbered within 180 degrees of `centre`."""
    return np.asarray(lon - 360 * np.round((lon - centre) / 360))


def unbroken_longitudes(lon: Array) -> Array:
    """The same meridians, numbered so that the points do not straddle a jump of 360."""
    angle = np.radians(lon)
    centre = np.degrees(np.arctan2(np.sin(angle).mean(), np.cos(angle).mean()))
    return near_longitude(lon, centre)


def eastward(box: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    """The box with east greater than west, beyond 180 where it spans the antimeridian."""
    west, south, east, north = box
    return west, south, east if east > west else east + 360, north


def in_box(lon: Array, lat: Array, box: tuple[float, float, float, float]) -> Array:
    west, south, east, north = eastward(box)
    lon = near_longitude(lon, (west + east) / 2)
    return (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True)


def reproject(x: Array, y: Array, source: str, target: str) -> tuple[Array, Array]:
    """Coordinates in another CRS; NaN where it has none for them."""
    if source == target:
        return x, y
    moved = np.array(_transformer(source, target).transform(x, y), dtype=float).reshape(2, -1)
    moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
    return moved[0].reshape(np.shape(x)), moved[1].reshape(np.shape(y))
