"""Signs that files were misread though every cell made sense: twin series, and gauges at sea."""

from collections import Counter

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import count, some, warn
from lmap.core.geodesy import EARTH_RADIUS_KM, unbroken_longitudes
from lmap.geography.towns import nearest_town
from lmap.types import Array

# Chance does not give two gauges the same year with so many different wet months.
_WET_MONTHS = 4
# The bundled coast is up to 4 km out, and a place in whole minutes of arc up to 1 km more.
_OFFSHORE_KM = 5.0
_MOST_TOWNS_SOUGHT = 200


def twin_series(records: xr.Dataset) -> dict[tuple[str, str], int]:
    """The pairs of stations that have the same twelve months in most of the years that they share.

    Years are compared by a hash, so the time grows in step with the number of stations.
    """
    mm = records["precipitation"].values.reshape(records.sizes["station"], -1, 12)
    ordered = np.sort(mm, axis=2)
    is_telling = np.isfinite(ordered[..., -1]) & ((np.diff(ordered) > 0).sum(axis=2) >= _WET_MONTHS)
    station, year = np.nonzero(is_telling)
    years = pd.DataFrame(mm[is_telling].round(1)).assign(year=year)
    kinds = pd.factorize(pd.util.hash_pandas_object(years, index=False))[0]
    first = station[np.unique(kinds, return_index=True)[1]][kinds]
    is_copy = first != station
    pairs = Counter(zip(first[is_copy].tolist(), station[is_copy].tolist(), strict=True))
    ids = records["station"].values
    return {
        (ids[original], ids[copy]): equal
        for (original, copy), equal in pairs.items()
        if 2 * equal > (is_telling[original] & is_telling[copy]).sum()
    }


def _is_offshore(lon: Array, lat: Array) -> Array:
    import shapely  # only records with places need it

    from lmap.geography.outlines import land

    lon = unbroken_longitudes(lon)
    box = (lon.min() - 1, max(lat.min() - 1, -90), lon.max() + 1, min(lat.max() + 1, 90))
    ground = land(box)
    shapely.prepare(ground)
    # A degree of longitude is shorter, so this reaches less far to the east and the west.
    degrees = _OFFSHORE_KM / np.radians(EARTH_RADIUS_KM) / np.cos(np.radians(lat)).clip(0.2)
    return np.asarray(~shapely.dwithin(ground, shapely.points(lon, lat), degrees))


def at_sea(stations: pd.DataFrame) -> Array:
    """Which stations are far from any land, and from any town on an islet that the coast lacks."""
    lon = stations["lon"].to_numpy()
    lat = stations["lat"].to_numpy()
    is_at_sea = np.isfinite(lon)
    if is_at_sea.any():
        is_at_sea[is_at_sea.copy()] = _is_offshore(lon[is_at_sea], lat[is_at_sea])
    for at in np.flatnonzero(is_at_sea)[:_MOST_TOWNS_SOUGHT]:
        is_at_sea[at] = nearest_town(lon[at], lat[at])[1] > _OFFSHORE_KM
    return np.asarray(is_at_sea)


def warn_of_twins(twins: dict[tuple[str, str], int]) -> None:
    if twins:
        pairs = (f"{a} and {b} ({count(years, 'year')})" for (a, b), years in twins.items())
        warn(
            f"Twin series, with the same rain month for month: {some(pairs, 4)}. If one is a copy "
            "of the other, leave it out, or it will count twice."
        )


def warn_of_sea(stations: pd.DataFrame) -> None:
    wet = stations[stations["at_sea"]]
    if len(wet):
        places = (f"{row.station} (lon {row.lon:g}, lat {row.lat:g})" for row in wet.itertuples())
        warn(
            f"{count(len(wet), 'station')} of {len(stations):,} would be at sea: "
            f"{some(places, 4)}. Unless on a small island, check for a lost minus sign, longitude "
            "and latitude swapped, or a wrong --stations-crs."
        )
