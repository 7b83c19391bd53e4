"""Which stations get an index, by which method, and why the others do not."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lmap.core.feedback import caveat, count, some, warn
from lmap.errors import LmapError
from lmap.preparation.gauges import prepare_records
from lmap.products.indices.fitting import running_totals
from lmap.products.indices.method import IndexMethod
from lmap.products.indices.pet import PetMethod
from lmap.products.indices.saved import SavedFit
from lmap.products.indices.series import (
    Calibration,
    monthly_values,
    record_months,
    weather_of,
)
from lmap.products.indices.weather import (
    add_weather,
    lacking_weather,
    pet_for_gauges,
    weather_held,
    weather_in_records,
)
from lmap.settings.indices import IndexSettings, PetOptions
from lmap.types import Array, Tables


@dataclass(frozen=True, eq=False)
class Stations:
    """`months` are those of the record, `tables` are the screening's, and `saved` is any --fit."""

    records: xr.Dataset
    months: range
    method: IndexMethod
    saved: Calibration | None
    tables: Tables

    @property
    def ids(self) -> Array:
        return np.asarray(self.records["station"].values, dtype=object)


def _keeping(records: xr.Dataset, kept: Array, why_not: str, remedy: str = "") -> xr.Dataset:
    if not kept.all():
        lost = records["station"].values[~kept]
        caveat(f"Left out {count(len(lost), 'station')} {why_not}: {some(lost)}.{remedy}")
    return records.isel(station=kept)


def _with_pet_inputs(records: xr.Dataset, pet: PetMethod) -> xr.Dataset:
    if pet.needs_latitude:
        has_latitude = np.isfinite(records["lat"].values)
        if not has_latitude.any():
            raise LmapError(
                f"{pet.title} needs each station's latitude, and the records have no coordinates. "
                "Give them with --stations FILE."
            )
        records = _keeping(records, has_latitude, "with no latitude, which PET needs")
    has_inputs = pet.has_inputs(weather_of(records, pet))
    has_any = np.asarray(has_inputs.any(axis=0))
    if not has_any.any():
        return records  # `record_months` refuses them
    remedy = " A cube given as --temperature or --pet serves every station inside it."
    records = _keeping(records, has_any, f"with no {pet.needs}", remedy)
    has_rain = np.isfinite(monthly_values(records))
    if lost := int((has_rain & ~has_inputs[:, has_any]).sum()):
        warn(
            f"{lost:,} of {count(int(has_rain.sum()), 'month')} with rain have no {pet.needs}, and "
            "so no index."
        )
    return records


def _long_enough(records: xr.Dataset, method: IndexMethod) -> xr.Dataset:
    """If no station is, all stay, and the report on the fits says what is lacking."""
    weather = weather_of(records, method.pet)
    rain = monthly_values(records)
    if method.pet:
        rain = np.where(method.pet.has_inputs(weather), rain, np.nan)
    scale = method.scales[0]
    totals = running_totals(rain, scale)[method.calibration_years(weather.months.start // 12)]
    kept = (np.isfinite(totals).sum(axis=0) >= method.least(scale)).any(axis=0)
    if not kept.any():
        return records
    why_not = f"with fewer than {method.min_years} years in the calibration period"
    return _keeping(records, kept, why_not)


def _in_fit(records: xr.Dataset, saved: SavedFit) -> tuple[xr.Dataset, Calibration]:
    positions = {str(name): at for at, name in enumerate(saved.data["station"].values)}
    ids = records["station"].values
    is_fitted = np.array([name in positions for name in ids])
    if not is_fitted.any():
        raise LmapError(
            f"{saved.name} has none of these stations ({some(ids, 3)}); it has "
            f"{some(positions, 3)}. The ids must be the same."
        )
    calibration = saved.read(station=[positions[name] for name in ids[is_fitted]])
    return _keeping(records, is_fitted, "that the fit does not have"), calibration


def read_stations(source: Any, settings: IndexSettings, saved: SavedFit | None) -> Stations:
    """The prepared records of those stations that can have an index."""
    also = weather_in_records(settings) if isinstance(settings, PetOptions) else ()
    prepared = prepare_records(source, settings, also=also)
    records = prepared.records
    pet = None
    if isinstance(settings, PetOptions):
        fitted_pet = saved.method.pet if saved else None
        records = add_weather(records, settings, fitted_pet)
        pet = pet_for_gauges(records, settings, fitted_pet)
        if pet is None:
            raise lacking_weather(weather_held(records))
        records = _with_pet_inputs(records, pet)
    months = record_months(records, pet)
    if saved:
        records, calibration = _in_fit(records, saved)
        return Stations(records, months, saved.method, calibration, prepared.tables)
    method = IndexMethod.of(settings, months, pet)
    return Stations(_long_enough(records, method), months, method, None, prepared.tables)
