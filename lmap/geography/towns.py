"""Towns of about 1,000 people or more, and seats of local government."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from lmap.core.geodesy import (
    EARTH_RADIUS_KM,
    along_ground,
    eastward,
    geocentric,
    in_box,
    near_longitude,
)
from lmap.geography.storage import TOWN_STEPS, Box, entries, integers, read, tiles_in
from lmap.types import Array

_KM_PER_DEGREE = np.radians(EARTH_RADIUS_KM)
_LEADING_CAPITAL = 50_000  # people; that of a tiny neighbour does not come before great cities
_FIELDS = [
    *((name, float) for name in ("lon", "lat", "population", "clear_km", "capital")),
    *((name, object) for name in ("name", "area")),
]


@dataclass(frozen=True)
class Town:
    """`population` has two significant digits, or is 0 if unknown. `country` is an ISO code.

    `clear_km` is the distance to a larger town.
    """

    name: str
    lon: float
    lat: float
    population: int
    country: str
    province: str
    is_capital: bool
    clear_km: float = 0

    @property
    def leads(self) -> bool:
        return self.is_capital and self.population >= _LEADING_CAPITAL

    def _other_names(self) -> list[Any]:
        known = entries("spellings", self.country)
        return list(known.get(f"{self.name}|{self.province}", [{}, []]))

    def name_in(self, language: str) -> str:
        """Only capitals and a few other cities have names in Spanish, Portuguese and French."""
        name = str(self._other_names()[0].get(language.partition("_")[0], self.name))
        return self.name if name.startswith(f"{self.name} ") else name  # not "Santiago de Chile"

    @property
    def spellings(self) -> list[str]:
        """The other names by which a capital, or a town of 100,000 people, may be looked for."""
        return list(self._other_names()[1])


@lru_cache(maxsize=64)
def _tile(tile: int) -> Array:
    """`clear_km` is the distance to a larger town; `area` the country's code and the province."""
    stored = read("towns", f"numbers{tile}", f"name{tile}", f"area{tile}")
    if not stored:
        return np.empty(0, _FIELDS)
    numbers = integers(stored[0])
    texts = (np.array(text.tobytes().decode().split("\n"), object) for text in stored[1:])
    columns = [*numbers[:2].cumsum(axis=1) / TOWN_STEPS, 100 * numbers[2], *numbers[3:], *texts]
    return np.asarray(np.rec.fromarrays(columns, dtype=_FIELDS))


def _rows(box: Box) -> Array:
    rows = np.concatenate([_tile(tile) for tile in tiles_in(box)])
    return np.asarray(rows[in_box(rows["lon"], rows["lat"], box)])


def _listed(rows: Array) -> list[Town]:
    return [
        Town(name, round(lon, 3), lat, int(people), area[:2], area[2:], bool(capital), clear)
        for lon, lat, people, clear, capital, name, area in rows.tolist()
    ]


def towns(box: Box, most: int | None = None) -> list[Town]:
    """The towns in a box, in the order in which a map of it should name them.

    Capitals come first. The rest go by population, but a town counts for less the nearer it is to
    a larger one, so that the suburbs of a capital come after the chief town of an empty province.
    """
    west, south, east, north = eastward(box)
    rows = _rows(box)
    rows["lon"] = near_longitude(rows["lon"], (west + east) / 2)
    across = np.hypot((east - west) * np.cos(np.radians((south + north) / 2)), north - south)
    apart = np.minimum(rows["clear_km"] / (across * _KM_PER_DEGREE / 15), 1)
    weight = (rows["population"] + 100) * np.where(rows["capital"], 3, apart**2)
    leads = (rows["capital"] > 0) & (rows["population"] >= _LEADING_CAPITAL)
    return _listed(rows[np.lexsort((-weight, ~leads))[:most]])


def _box_around(lon: float, lat: float, km: float) -> Box:
    degrees = km / _KM_PER_DEGREE
    south, north = max(lat - degrees, -90), min(lat + degrees, 90)
    wide = min(degrees / np.cos(np.radians(max(-south, north))), 180)
    return lon - wide, south, lon + wide, north


def nearest_town(lon: float, lat: float) -> tuple[Town, float]:
    """The town, and its distance in km along the ground."""
    within = 25.0
    while True:
        rows = _rows(_box_around(lon, lat, within))
        here = geocentric(np.array([lon]), np.array([lat]))
        chords = np.linalg.norm(geocentric(rows["lon"], rows["lat"]) - here, axis=1)
        km = along_ground(chords)
        if (km <= within).any():
            return _listed(rows[[km.argmin()]])[0], float(km.min())
        within *= 4
