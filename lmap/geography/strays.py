"""Telling the user of stations that lie far from the main network."""

from collections import defaultdict

from lmap.core.feedback import caveat, count, some, warn
from lmap.geography.network import Network
from lmap.geography.towns import nearest_town
from lmap.types import Array

_NEAR_TOWN_KM = 50
_LISTED = 50


def _described(name: str, lon: float, lat: float, km: float) -> str:
    town, apart = nearest_town(lon, lat)
    near = f", near {town.name}" * (apart <= _NEAR_TOWN_KM)
    return f"{name} ({km:,.0f} km away, at {lon:.2f} {lat:.2f}{near})"


def report_strays(network: Network, ids: Array, on_grid: Array, *, chose_extent: bool) -> None:
    """If lmap `chose_extent` and left them out, the user may want to choose another."""
    groups = defaultdict(list)
    for at, km, slip in network.far_off():
        where = float(network.lon[at]), float(network.lat[at])
        groups[slip, bool(on_grid[at])].append(_described(str(ids[at]), *where, km))
    for (slip, inside), names in sorted(groups.items(), reverse=True):
        found = (
            f"Far from the main network, {count(len(names), 'station')} used in the fit "
            f"{'and inside' if inside else 'but left off'} the map: {some(names, _LISTED)}."
        )
        if slip:
            warn(f"{found} Probably {slip}. Correct the coordinates and run again.")
        elif chose_extent:
            warn(f"{found} If the coordinates are right, --bbox or --reach all maps there too.")
        else:
            caveat(found)
