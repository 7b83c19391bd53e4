"""New records matched to an atlas's gauges, by their ids and places, and read as its own were."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import Caveat, caveat, collect_warnings, count, note, some, warn
from lmap.core.geodesy import eastward, geocentric, in_box
from lmap.core.variables import Variable
from lmap.errors import LmapError
from lmap.mapping.finished_atlas import FinishedAtlas
from lmap.preparation.levels import WRONG_UNIT, gauge_rows, network_level
from lmap.records.read import load_records
from lmap.settings.base import flag
from lmap.settings.records import RecordOptions

Load = Callable[[RecordOptions], xr.Dataset]

_SAME_PLACE_KM = 5
_MARGIN_DEGREES = 0.5  # gauges this near the map still tell of its edge
_CHOOSING = ("bbox", "period", "stations", "missing_days", "duplicates")
# These say how a file is written, and new records may come in another form than the atlas's.
_FORM = [name for name in RecordOptions.model_fields if name not in _CHOOSING]
_OF_VALUES = ("units", "missing", "trace", "blank")  # these hold whatever the layout


def _bare(station: str) -> str:
    """An id without what spreadsheets do to it: its case, punctuation and leading zeros.

    >>> _bare("007"), _bare("7.0"), _bare("X01000005.K"), _bare("01000005-k")
    ('7', '7', '1000005k', '1000005k')
    """
    text = re.sub(r"^x(?=\d)|(?<=\d)\.0$", "", station.casefold())
    return re.sub(r"[\W_]", "", text).lstrip("0")


def _atlas_ids(ids: pd.Index, known: pd.Index) -> pd.Series:
    """For each of `ids` the atlas's, or an empty text. Ids that could be two gauges match none."""
    spare = known.difference(ids)
    by_bare_id = pd.Series(spare, index=spare.map(_bare))
    by_bare_id = by_bare_id[~by_bare_id.index.duplicated(keep=False)]
    bare = pd.Series(ids.map(_bare), index=ids)
    respelt = bare.mask(bare.duplicated(keep=False)).map(by_bare_id).astype(object).fillna("")
    return ids.to_series().where(ids.isin(known), respelt)


def _matched(records: xr.Dataset, gauges: pd.DataFrame | None) -> xr.Dataset:
    """With the coordinate `atlas_id`, and the atlas's coordinates for gauges that have none."""
    ids = pd.Index(records["station"].values, dtype=object)
    if gauges is None:
        return records.assign_coords(atlas_id=("station", np.full(len(ids), "", object)))
    atlas_ids = _atlas_ids(ids, pd.Index(gauges["station"], dtype=object)).to_numpy(object)
    rows = gauges.set_index("station").reindex(atlas_ids)
    lacks_place = np.isnan(records["lon"].values + records["lat"].values)
    lon = np.where(lacks_place, rows["lon"], records["lon"].values)
    lat = np.where(lacks_place, rows["lat"], records["lat"].values)
    atlas_places = geocentric(rows["lon"].to_numpy(float), rows["lat"].to_numpy(float))
    has_moved = np.linalg.norm(atlas_places - geocentric(lon, lat), axis=1) > _SAME_PLACE_KM
    if has_moved.any():
        warn(
            f"The atlas has {count(int(has_moved.sum()), 'station')} of the same id over "
            f"{_SAME_PLACE_KM} km away, so these count as new: {some(ids[has_moved])}."
        )
    return records.assign_coords(
        lon=("station", lon),
        lat=("station", lat),
        atlas_id=("station", np.where(has_moved, "", atlas_ids)),
    )


@dataclass(frozen=True, eq=False)
class _Reading:
    """The records as read with the atlas's options of `form`, and the warnings that were held."""

    form: Mapping[str, Any]
    records: xr.Dataset
    warnings: list[str]
    level: float

    @property
    def misfit(self) -> float:
        """By what factor the records' level is off the atlas's; 1 if that cannot be told."""
        return max(self.level, 1 / self.level) if self.level > 0 else 1.0


def _atlas_form(settings: Any, atlas: FinishedAtlas) -> dict[str, Any]:
    """The options that said how the atlas's own files were written, and were not given again."""
    if atlas.first.gauges is None:
        return {}
    form = {name: atlas.record.record_options.get(name) for name in _FORM}
    for name, value in form.items():
        if value is not None and settings.declared(name)["path"] and not settings.is_given(name):
            form[name] = atlas.record.file(name, value)
    inherited = settings.with_defaults(form).model_fields_set - settings.model_fields_set
    return {name: form[name] for name in sorted(inherited)}


def _read(load: Load, settings: Any, atlas: FinishedAtlas, form: Mapping[str, Any]) -> _Reading:
    with collect_warnings(hold=True) as warnings:
        records = load(settings.with_defaults(form))
        records = _matched(records, atlas.first.gauges)
    return _Reading(form, records, warnings, network_level(records, atlas))


def _without(form: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in form.items() if name not in names}


def _first_reading(
    load: Load, settings: Any, atlas: FinishedAtlas, form: Mapping[str, Any]
) -> _Reading:
    """With as much of the `form` as the files suit: new headings need not mean a new unit."""
    fewer = [_without(form, name) for name in form if name not in _OF_VALUES]
    of_values = {name: form[name] for name in form if name in _OF_VALUES}
    tried: list[Mapping[str, Any]] = [{}]
    for options in (form, *fewer, of_values):
        if options not in tried:
            tried.append(options)
            with suppress(LmapError):
                return _read(load, settings, atlas, options)
    return _read(load, settings, atlas, {})


def _likeliest(reading: _Reading, load: Load, settings: Any, atlas: FinishedAtlas) -> _Reading:
    """The atlas's unit and columns stand unless they give an absurd level, and the files do not.

    A fifth of normal in tenths of a mm is also twice normal in mm, so the bar is high.
    """
    if reading.misfit < WRONG_UNIT:
        return reading
    for names in (["units"], ["columns"], ["units", "columns"]):
        if not reading.form.keys() >= set(names):
            continue
        with suppress(LmapError):
            plainer = _read(load, settings, atlas, _without(reading.form, *names))
            if plainer.misfit**3 < reading.misfit:
                doubted = " and ".join(map(flag, names))
                warn(
                    f"With the atlas's {doubted} these records would be {reading.level:.0%} of "
                    f"normal, so they are read without, as {plainer.level:.0%}. Give {doubted} to "
                    "settle it."
                )
                return plainer
    return reading


def _read_in_the_atlas_form(load: Load, settings: Any, atlas: FinishedAtlas) -> xr.Dataset:
    """With the atlas's units, columns and the like, unless these files do not suit them."""
    form = _atlas_form(settings, atlas)
    if not form:
        return _matched(load(settings), atlas.first.gauges)
    reading = _first_reading(load, settings, atlas, form)
    reading = _likeliest(reading, load, settings, atlas)
    ways = []
    if reading.form:
        ways.append(f"with the atlas's {some(map(flag, reading.form), 99)}")
    if declined := _without(form, *reading.form):
        ways.append(f"without the atlas's {some(map(flag, declined), 99)}")
    note(f"Read {count(reading.records.sizes['station'], 'station')} {' and '.join(ways)}.")
    for message in reading.warnings:
        (caveat if isinstance(message, Caveat) else warn)(message)
    return reading.records


def read_for_atlas(
    source: Any, settings: Any, atlas: FinishedAtlas, also: Sequence[Variable] = ()
) -> xr.Dataset:
    """All the stations, whatever `bbox` says, since some take their places from the atlas.

    `also` are the variables to read beside the rain.
    """
    temperature_units = getattr(settings, "temperature_units", None)
    load = partial(load_records, source, also=also, temperature_units=temperature_units)
    records = _read_in_the_atlas_form(load, settings.model_copy(update={"bbox": None}), atlas)
    ids = records["station"].values
    atlas_ids = records["atlas_id"].values
    is_respelt = (atlas_ids != "") & (atlas_ids != ids)
    if is_respelt.any():
        pairs = (f"{a} as {b}" for a, b in zip(ids[is_respelt], atlas_ids[is_respelt], strict=True))
        note(f"Matched {count(int(is_respelt.sum()), 'id')} to the atlas's: {some(pairs, 3)}.")
    gauges = atlas.first.gauges
    if gauges is not None and not (atlas_ids != "").any():
        warn(
            f"None of these stations ({some(ids, 3)}) is one of the atlas's "
            f"({some(gauges['station'], 3)}), so they cannot be checked against its normals. If "
            "they are the same gauges, give them the same ids."
        )
    return records


def near_the_atlas(records: xr.Dataset, settings: Any, atlas: FinishedAtlas) -> xr.Dataset:
    """Those in any --bbox; or else those on or near the map, and those that the atlas used."""
    lon = records["lon"].values
    lat = records["lat"].values
    if settings.bbox:
        records = records.isel(station=in_box(lon, lat, settings.bbox))
        if not records.sizes["station"]:
            raise LmapError("No station lies inside --bbox. Its order is west south east north.")
        lon = records["lon"].values
        lat = records["lat"].values
    box = atlas.first.domain.grid.lon_lat_bounds()
    wider = np.array(eastward(box)) + _MARGIN_DEGREES * np.array([-1, -1, 1, 1])
    is_near = in_box(lon, lat, tuple(wider))
    if not is_near.any():
        edges = " ".join(f"{edge:.2f}" for edge in box)
        raise LmapError(
            f"No station lies on or near the atlas, which covers {edges} (W S E N). Check that "
            "both are of one area, and the stations' coordinates."
        )
    is_near |= gauge_rows(records, atlas.first)["used"].to_numpy()
    if not is_near.all():
        note(f"Using the {count(int(is_near.sum()), 'station')} on or near the atlas.")
    return records.isel(station=is_near)
