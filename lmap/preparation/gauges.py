"""Station records as every product gets them, so that a year is the same year in each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lmap.core.feedback import count, some, warn
from lmap.core.variables import Variable
from lmap.errors import LmapError
from lmap.mapping.finished_atlas import FinishedAtlas
from lmap.preparation.levels import checked_levels
from lmap.preparation.matching import near_the_atlas, read_for_atlas
from lmap.preparation.months_to_come import without_months_to_come
from lmap.records.read import load_records
from lmap.screening.procedure import screen_records
from lmap.settings.base import refuse
from lmap.types import Tables


@dataclass(frozen=True, eq=False)
class PreparedRecords:
    """`tables` say what the screening found and changed."""

    records: xr.Dataset
    tables: Tables


def located(records: xr.Dataset) -> xr.Dataset:
    """The stations that have coordinates, which are all that a map can use."""
    has_place = np.isfinite(records["lon"].values + records["lat"].values)
    if not has_place.any():
        raise LmapError("The records have no coordinates. Give them with --stations FILE.")
    if not has_place.all():
        lost = records["station"].values[~has_place]
        warn(f"Left out {count(len(lost), 'station')} with no coordinates: {some(lost)}.")
    return records.isel(station=has_place)


def until(records: xr.Dataset, last_month: int | None) -> xr.Dataset:
    """The records as they stood at the end of a month, counted from January of year 0."""
    if last_month is None:
        return records
    time = records["time"].dt
    has_passed = 12 * time.year + time.month - 1 <= last_month
    if not has_passed.any():
        raise LmapError(f"That month is before the records, which begin in {int(time.year[0])}.")
    records = records.copy()
    for name, values in records.data_vars.items():
        if "time" in values.dims:
            records[name] = values.where(has_passed)
    if "annual" in records:
        records["annual"] = records["annual"].where(12 * records["year"] + 11 <= last_month)
    return records


def _screened(records: xr.Dataset, settings: Any) -> PreparedRecords:
    return PreparedRecords(*screen_records(records, settings))


def prepare_records(
    source: Any, settings: Any, *, need_places: bool = False, also: Sequence[Variable] = ()
) -> PreparedRecords:
    """Read and screen the records of a product that stands alone, and `also` these variables."""
    records = load_records(source, settings, also, getattr(settings, "temperature_units", None))
    if need_places:
        records = located(records)
    return _screened(without_months_to_come(records, settings), settings)


def matched_to_atlas(
    source: Any, settings: Any, atlas: FinishedAtlas, also: Sequence[Variable] = ()
) -> xr.Dataset:
    """The stations on or near a finished atlas, with the coordinate `atlas_id`.

    That is empty for a gauge that the atlas does not have.
    """
    refuse(settings, ["crs"], "is for a cube; that of gauges is --stations-crs")
    return near_the_atlas(located(read_for_atlas(source, settings, atlas, also)), settings, atlas)


def screened_for_atlas(
    records: xr.Dataset, settings: Any, atlas: FinishedAtlas, last_month: int | None
) -> PreparedRecords:
    """Matched records as they stood at `last_month`, checked against the atlas and screened."""
    records = without_months_to_come(until(records, last_month), settings, atlas)
    return _screened(checked_levels(records, atlas), settings)


def prepare_for_atlas(
    source: Any, settings: Any, atlas: FinishedAtlas, last_month: int | None = None
) -> PreparedRecords:
    return screened_for_atlas(
        matched_to_atlas(source, settings, atlas), settings, atlas, last_month
    )
