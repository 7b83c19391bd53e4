"""What to call the area that a set of stations covers."""

from collections import Counter
from functools import reduce

import numpy as np
import shapely

from lmap.core.geodesy import geocentric, near_longitude, unbroken_longitudes
from lmap.geography.countries import Country, area_name, holds
from lmap.geography.network import Network
from lmap.geography.towns import Town, nearest_town, towns
from lmap.types import Array

_SAMPLE = 200
_FEW = 15
_ABROAD = 0.02  # of the gauges of one country's network
_OUTLINE_ERROR = 0.1  # degrees
_MOST = 0.85  # of the stations: the rest may lie over a border
_SPANNED = 0.6
_SLIGHT_KM = 40  # of an area that the stations may miss, however small it is
_ISLET = 0.05  # of the area of a country's largest part


def _leading(names: list[str]) -> list[str]:
    """The fewest names that account for most of the list."""
    ranked = Counter(names).most_common()
    enough = np.searchsorted(np.cumsum([number for _, number in ranked]), _MOST * len(names))
    return [name for name, _ in ranked[: enough + 1]]


def _length(positions: Array) -> tuple[Array, float]:
    """The direction in which points spread most, and how far they do."""
    axis = np.linalg.eigh(np.cov(positions.T, bias=True))[1][:, -1]
    return axis, float(np.ptp(positions @ axis))


def _spans(stations: Array, area: Array) -> bool:
    axis, length = _length(area)
    along = np.clip(stations @ axis, (area @ axis).min(), (area @ axis).max())
    return bool(np.ptp(along) >= min(_SPANNED * length, length - _SLIGHT_KM))


def _positions(places: list[Town]) -> Array:
    return geocentric(np.array([t.lon for t in places]), np.array([t.lat for t in places]))


def _chief_towns(stations: Array, around: list[Town], language: str) -> str:
    """The largest town among the stations or, if they stretch far, that at each end."""
    axis, length = _length(stations)
    places = _positions(around)  # the stations are few, and scipy.spatial is slow to import
    km = reduce(np.minimum, (np.linalg.norm(places - station, axis=1) for station in stations))
    among = [town for town, d in zip(around, km, strict=True) if d <= km.min() + 10 + length / 20]
    along = (_positions(among) @ axis - (stations @ axis).min()) / max(length, 1)
    ends = [along < 0.4, along > 0.6] if length > 150 else []
    chosen = [
        max(np.array(among)[end], key=lambda town: town.population)
        for end in [end for end in ends if end.any()] or [np.ones(len(among), dtype=bool)]
    ]
    largest = max(among, key=lambda town: town.population)
    least = min(chosen, key=lambda town: town.population)
    if largest not in chosen and largest.population > 5 * least.population:
        chosen[chosen.index(least)] = largest
    chosen.sort(key=lambda town: -town.lat)
    return "\N{EN DASH}".join(town.name_in(language) for town in chosen)


def _countries(lon: Array, lat: Array, nearest: list[Town]) -> Array:
    """That of each place's nearest town, unless a border runs between the two."""
    codes = np.array([town.country for town in nearest])
    inside = {
        code: shapely.intersects_xy(
            shapely.MultiPolygon(list(Country(code).polygons())), near_longitude(lon, 0), lat
        )
        for code in sorted(set(codes.tolist()))
    }
    at_home = np.any([within & (codes == code) for code, within in inside.items()], axis=0)
    for code, within in inside.items():
        codes[within & ~at_home] = code
    return codes


def place_name(lon: Array, lat: Array, language: str = "en", *, strays: bool = True) -> str:
    """A title for the main network of these places: its countries, province or chief towns.

    Places that are known to hold no `strays` are spared the search for them, which is slow to load.

    >>> place_name(np.array([-70.3, -70.6, -70.9]), np.array([-18.5, -33.4, -53.1]))
    'Chile'
    """
    from babel.lists import format_list

    known = np.isfinite(lon + lat)
    if not known.any():
        return ""
    lon, lat = Network(lon[known], lat[known]).main_gauges if strays else (lon[known], lat[known])
    lon, lat = _sample(lon, lat, _SAMPLE)
    nearest = [nearest_town(x, y)[0] for x, y in zip(lon.tolist(), lat.tolist(), strict=True)]
    codes = _countries(lon, lat, nearest)
    countries = [Country(code) for code in _leading(codes.tolist())]
    if len(countries) > 3:
        continents = _leading([Country(code).continent for code in codes])
        return area_name(continents[0] if len(continents) == 1 else "001", language) or ""
    if len(countries) > 1:
        names = [country.name(language) for country in countries]
        return format_list(names, locale=language.replace("-", "_"))
    country, own = countries[0], codes == countries[0].code
    lon, lat, nearest = unbroken_longitudes(lon[own]), lat[own], list(np.array(nearest)[own])
    stations, parts = geocentric(lon, lat), country.mainland()
    areas = shapely.area(parts)
    outline = shapely.get_coordinates(parts[areas >= _ISLET * areas.max(initial=0)])
    if not len(outline) or _spans(stations, geocentric(*outline.T)):
        return country.name(language)
    box = (lon.min() - 5, max(lat.min() - 5, -90), lon.max() + 5, min(lat.max() + 5, 90))
    around = [town for town in towns(box) if town.country == country.code] or nearest
    province, *others = _leading([town.province for town in nearest])
    within = [town for town in around if town.province == province]
    whole = province and len(within) >= 5 and not others and _spans(stations, _positions(within))
    area = province if whole else _chief_towns(stations, around, language)
    return f"{area}, {country.name(language)}"


def _sample(lon: Array, lat: Array, most: int) -> tuple[Array, Array]:
    """Some of the places, from south to north."""
    steps = np.linspace(0, len(lon) - 1, min(len(lon), most)).astype(int)
    chosen = np.lexsort((lon, lat))[steps]
    return lon[chosen], lat[chosen]


def home_country(lon: Array, lat: Array) -> Country | None:
    """The one country in which these gauges lie, if there is one.

    A gauge may be a few km beyond its bundled outline, and one in fifty may be anywhere.

    >>> home_country(np.array([-70.3, -70.6, -70.9]), np.array([-18.5, -33.4, -53.1]))
    Country(code='CL')
    """
    known = np.isfinite(lon + lat)
    lon, lat = lon[known], lat[known]
    if not lon.size:
        return None
    inside = {country: holds(country.polygons(), lon, lat) for country in countries_at(lon, lat)}
    if not inside:
        return None
    country = max(inside, key=lambda country: inside[country].sum())
    outside = ~inside[country]
    abroad = ~holds(country.polygons(), lon[outside], lat[outside], _OUTLINE_ERROR)
    return country if abroad.sum() <= _ABROAD * len(lon) else None


def countries_at(lon: Array, lat: Array) -> list[Country]:
    """The countries of the towns nearest to some of these places."""
    lon, lat = _sample(lon, lat, _FEW)
    codes = {nearest_town(x, y)[0].country for x, y in zip(lon.tolist(), lat.tolist(), strict=True)}
    return [Country(code) for code in sorted(codes)]
