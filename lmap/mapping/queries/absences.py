"""Why a place has no answer, and what would give it one."""

import numpy as np
import pandas as pd

from lmap.core.feedback import count, some, warn
from lmap.core.flags import MEANINGS, Mask
from lmap.core.geodesy import LON_LAT, along_ground, geocentric
from lmap.errors import LmapError
from lmap.mapping.finished_atlas import AtlasWindow
from lmap.mapping.queries.places import NO_COORDINATES, OFF_THE_MAP
from lmap.rasters.grid import cell_radius_km

_SEA, _BEYOND = MEANINGS[Mask.SEA], MEANINGS[Mask.BEYOND_REACH]
_AT_SEA = "Check the coordinates, or build the atlas with --reach all, which maps the sea too."
_ABSENCES = {
    OFF_THE_MAP: ("off the map", ""),
    NO_COORDINATES: ("with no coordinates", ""),
    _SEA: ("at sea", f" {_AT_SEA}"),
    _BEYOND: (
        "beyond the gauges' reach",
        " A larger --reach in lmap atlas would extrapolate there.",
    ),
}


def _beyond(atlas: AtlasWindow, lon: float, lat: float) -> str:
    gauges = atlas.model.gauges
    assert gauges is not None
    chords = geocentric(gauges.lon, gauges.lat) - geocentric(np.array([lon]), np.array([lat]))
    km = float(along_ground(np.linalg.norm(chords, axis=1)).min())
    enough = 10 * np.ceil((km + cell_radius_km(atlas.domain.grid)) / 10)
    return (
        f"is {km:,.0f} km from the nearest gauge, beyond the reach of this atlas. Build it with "
        f"--reach {enough:.0f} or --reach all for an answer, which will be an extrapolation."
    )


def _off_the_map(atlas: AtlasWindow, lon: float, lat: float) -> str:
    grid = atlas.domain.grid
    row, col = grid.position(np.array([lon]), np.array([lat]), LON_LAT)
    laid_out = atlas.model.mean is not None
    if 0 <= row[0] < grid.height and 0 <= col[0] < grid.width:
        if laid_out and atlas.domain.flags is None:
            return (
                "is off the map: its cell is outside the boundary, at sea or beyond the gauges' "
                "reach. With flags among --layers lmap can say which. --reach all maps the sea "
                "and distant land."
            )
        return (
            "is off the map: its cell is outside the boundary or has no mean, as on a coast. Try a "
            "place nearby."
        )
    bounds = " ".join(f"{edge:.2f}" for edge in grid.lon_lat_bounds())
    wider = ", or build the atlas with a --bbox that holds the place and --reach all" * laid_out
    return f"is off the map, which covers {bounds} (W S E N). Give the longitude first{wider}."


def refuse_unanswered(atlas: AtlasWindow, lon: float, lat: float, notes: pd.Series) -> None:
    """`notes` are one place's, from each window."""
    if not notes.isin(_ABSENCES).all():
        return
    if (reason := notes.iloc[-1]) == _SEA:
        why = f"is at sea. {_AT_SEA}"
    else:
        why = (_beyond if reason == _BEYOND else _off_the_map)(atlas, lon, lat)
    raise LmapError(f"Longitude {lon:g}, latitude {lat:g} {why}")


def report_unanswered(places: pd.DataFrame, notes: pd.Series) -> None:
    """`notes` has each window's note under the index of its place."""
    for reason, (text, remedy) in _ABSENCES.items():
        if len(lost := places[(notes == reason).groupby(level=0).all()]):
            warn(f"{count(len(lost), 'place')} {text} got no answer: {some(lost['id'])}.{remedy}")
