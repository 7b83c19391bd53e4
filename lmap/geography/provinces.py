"""The states, provinces or departments of each country, with their shapes."""

import difflib
from dataclasses import dataclass
from functools import cache

from lmap.core.geodesy import eastward
from lmap.geography.countries import Country, countries_named, name_key
from lmap.geography.storage import Box, entries, keys, numbers_in, shapes
from lmap.types import Array


@dataclass(frozen=True)
class Province:
    """A first division of a country, or a region that joins several, as Andalucía does."""

    name: str
    country: Country
    parts: tuple[int, ...]
    region: str = ""

    def polygons(self) -> Array:
        """In degrees from -180 to 180."""
        return shapes("provinces", self.parts)

    @property
    def full_name(self) -> str:
        """As --boundary takes it."""
        return f"{self.name}, {self.country.code}"


def provinces_of(country: Country) -> list[Province]:
    listed = entries("province_names", country.code)
    return [
        Province(name, country, tuple(entry["parts"]), entry["region"])
        for name, entry in listed.items()
    ]


def provinces_in(box: Box) -> list[Province]:
    """Those whose bounds meet a box."""
    west, south, east, north = eastward(box)
    turns = ((west + turn, south, east + turn, north) for turn in (-360, 0, 360))
    near = {number for part in turns for number in numbers_in("provinces", part).tolist()}
    every = (p for code in keys("province_names") for p in provinces_of(Country(code)))
    return [province for province in every if near.intersection(province.parts)]


def _regions_of(country: Country) -> list[Province]:
    parts: dict[str, list[int]] = {}
    for province in provinces_of(country):
        if province.region:
            parts.setdefault(province.region, []).extend(province.parts)
    return [Province(name, country, tuple(numbers)) for name, numbers in parts.items()]


@cache
def _by_name() -> dict[str, dict[Country, Province]]:
    """Within a country, a province's own name comes first, then a region's, then other names."""
    named: dict[str, dict[Country, Province]] = {}
    for country in map(Country, keys("province_names")):
        provinces = provinces_of(country)
        names = [(province.name, province) for province in [*provinces, *_regions_of(country)]]
        for province in provinces:
            others = entries("province_names", country.code)[province.name]["others"]
            names += [(name, province) for name in others]
        for name, province in names:
            named.setdefault(name_key(name), {}).setdefault(country, province)
    return named


def provinces_named(text: str) -> list[Province]:
    """Those with this name, whatever its case and accents. A country may follow after a comma.

    >>> [province.full_name for province in provinces_named("cordoba, Argentina")]
    ['Córdoba, AR']
    """
    name, comma, last = text.rpartition(",")
    countries = countries_named(last) if comma else []
    if not countries:
        return list(_by_name().get(name_key(text), {}).values())
    matches = _by_name().get(name_key(name), {})
    return [matches[country] for country in countries if country in matches]


def province_like(text: str) -> Province | None:
    """The province whose name this may be a misspelling of."""
    close = difflib.get_close_matches(name_key(text.partition(",")[0]), _by_name(), 1, 0.85)
    return next(iter(_by_name()[close[0]].values())) if close else None
