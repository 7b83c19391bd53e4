"""Countries by name or code, with their shapes."""

import difflib
import json
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from lmap.geography.storage import FOLDER, shapes
from lmap.types import Array

_OUTLYING = 0.25  # of the largest territory's area: Alaska is outlying, peninsular Malaysia is not


@cache
def _index() -> dict[str, dict[str, Any]]:
    return dict(json.loads((FOLDER / "countries.json").read_bytes()))


def area_name(code: str, language: str) -> str | None:
    """The name of a country, or of a region of the UN's numbering, in the Unicode CLDR."""
    from babel import Locale

    return Locale.parse(language.replace("-", "_")).territories.get(code)


@dataclass(frozen=True)
class Country:
    """A country or territory of ISO 3166-1, by its code of two letters."""

    code: str

    def name(self, language: str = "en") -> str:
        return area_name(self.code, language) or str(_index()[self.code]["names"][0])

    @property
    def continent(self) -> str:
        return str(_index()[self.code]["continent"])

    def polygons(self) -> Array:
        """In degrees from -180 to 180. A few countries are too small to have any."""
        return shapes("countries", _index()[self.code]["parts"])

    def territories(self) -> list[Array]:
        """The polygons in groups that lie over 300 km apart, the largest first."""
        polygons, numbers = self.polygons(), np.array(_index()[self.code]["territories"])
        return sorted((polygons[numbers == n] for n in np.unique(numbers)), key=_area, reverse=True)

    def mainland(self) -> Array:
        """The polygons without outlying territories."""
        groups = self.territories()
        large = [group for group in groups if _area(group) >= _OUTLYING * _area(groups[0])]
        return np.concatenate(large) if large else self.polygons()


def _area(polygons: Array) -> float:
    import shapely

    lat = shapely.get_y(shapely.centroid(polygons))
    return float((shapely.area(polygons) * np.cos(np.radians(lat))).sum())


def holds(polygons: Array, lon: Array, lat: Array, margin: float = 0) -> Array:
    """Whether each place lies in bundled polygons, or within `margin` degrees of them."""
    import shapely

    shape = shapely.MultiPolygon(list(polygons))
    shapely.prepare(shape)
    return np.asarray(shapely.dwithin(shape, shapely.points((lon + 180) % 360 - 180, lat), margin))


def name_key(name: str) -> str:
    """
    >>> name_key("The Côte d'Ivoire"), name_key("St. Kitts & Nevis")
    ('cotedivoire', 'saintkittsandnevis')
    """
    words = unicodedata.normalize("NFKD", name.casefold()).replace(".", " ").split()
    spelt = [{"&": "and", "st": "saint", "the": ""}.get(word, word) for word in words]
    return "".join(filter(str.isalnum, "".join(spelt)))


@cache
def _codes() -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for code, entry in _index().items():
        for key in {name_key(name) for name in (code, entry["alpha3"], *entry["names"])}:
            found.setdefault(key, []).append(code)
    return found


def countries_named(name: str) -> list[Country]:
    """Those with this ISO code or name, whatever its case and accents. "Congo" gives two.

    Names are known in English, Spanish, Portuguese, French and each country's own languages.
    """
    if name.strip().upper() in _index():
        return [Country(name.strip().upper())]
    return [Country(code) for code in _codes().get(name_key(name), [])]


def country_like(name: str) -> Country | None:
    """The country whose name this may be a misspelling of."""
    close = difflib.get_close_matches(name_key(name), [k for k in _codes() if len(k) > 3], 1, 0.8)
    return Country(_codes()[close[0]][0]) if close else None
