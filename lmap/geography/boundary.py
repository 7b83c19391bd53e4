"""The name of a country or a province where a file of polygons could stand."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from lmap.core.feedback import some
from lmap.core.paths import split_part
from lmap.errors import LmapError
from lmap.geography.countries import Country, countries_named, country_like, holds
from lmap.geography.provinces import Province, province_like, provinces_named
from lmap.types import Array

VECTOR_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gml", ".fgb", ".tab")
_OFFSHORE = 0.5  # degrees from a territory's coast, for a gauge that is on it


def is_name(source: Any, folder: Path = Path()) -> bool:
    """Whether this is text that neither looks like a path nor names shapes in `folder`.

    A folder of lmap's own output does not count: --out chile --boundary chile means the country.
    """
    if not isinstance(source, str) or re.search(r"[/\\:]|\w\.\w{2,}$|^\W*$", source):
        return False
    path = split_part(str(folder / source))[0]
    if not os.path.isdir(path):  # noqa: PTH112 (never raises)
        return not os.path.exists(path)  # noqa: PTH110
    shapes = any(file.suffix.lower() in VECTOR_SUFFIXES for file in path.glob("*"))
    return not shapes or (path / "run.json").exists()


def _unknown(name: str) -> LmapError:
    hint = "Check the path, or give an ISO code such as CL."
    if country := country_like(name):
        hint = f"Did you mean {country.name()} ({country.code})?"
    elif province := province_like(name):
        hint = f'Did you mean "{province.full_name}"?'
    return LmapError(
        f"--boundary {name}: there is no such file of polygons, and no such country or province. "
        f"{hint}"
    )


def _province_for(name: str, gauges: tuple[Array, Array] | None) -> Province:
    """Of several with one name, that which holds gauges."""
    provinces = provinces_named(name)
    if not provinces:
        raise _unknown(name)
    if len(provinces) > 1 and gauges:
        gauged = [province for province in provinces if holds(province.polygons(), *gauges).any()]
        provinces = gauged or provinces
    if len(provinces) > 1:
        choices = some((f'"{province.full_name}"' for province in provinces), 10)
        raise LmapError(f"--boundary {name} may be several provinces. Give one of {choices}.")
    return provinces[0]


def area_for(name: str, gauges: tuple[Array, Array] | None = None) -> Country | Province:
    """The country of this name, or else the province. `gauges` settle which Georgia is meant."""
    countries = countries_named(name)
    if not countries:
        return _province_for(name, gauges)
    if len(countries) > 1:
        choices = some(f"{country.code} ({country.name()})" for country in countries)
        raise LmapError(f"--boundary {name} may be several countries. Give one of {choices}.")
    (country,) = countries
    if gauges and len(name) > 3 and not holds(country.polygons(), *gauges).any():
        for province in provinces_named(name):
            if holds(province.polygons(), *gauges).any():
                return province
    if not len(country.polygons()):
        raise LmapError(f"{country.name()} is too small for lmap's borders. Give a vector file.")
    return country


def near_gauges(country: Country, lon: Array, lat: Array) -> Array:
    """The territories that have gauges, and all of the mainland if any of it has, or none does."""
    import shapely

    gauges = shapely.STRtree(shapely.points((lon + 180) % 360 - 180, lat))
    gauged = [
        polygon
        for territory in country.territories()
        if gauges.query(territory, "dwithin", _OFFSHORE).size
        for polygon in territory
    ]
    mainland = list(country.mainland())
    if not gauged or set(gauged) & set(mainland):
        gauged = list(dict.fromkeys([*mainland, *gauged]))
    return np.array(gauged)
