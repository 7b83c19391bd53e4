"""From files or tables to the records dataset.

The dataset has `precipitation(station, time)` in mm, NaN where unknown. `time` is every
month's first day over whole calendar years. `station` is text, with coordinates `name`,
`lon`, `lat` and `elevation` (NaN or empty where unknown). `rejected(station, time)` holds the
impossible values that became missing, and is NaN elsewhere. If some totals are known only by the
year, they are in `annual(station, year)`, where `year` runs over the same years as `time`.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import caveat, count, detail, note, some, warn
from lmap.core.geodesy import in_box
from lmap.core.plausible import MOST_MM, impossible
from lmap.errors import LmapError
from lmap.records import input_checks
from lmap.records.amounts import given_unit
from lmap.records.gaps import with_partial_months
from lmap.records.months import Merger
from lmap.records.places import FIELDS
from lmap.records.readings import DAY, MONTH, YEAR, years_of
from lmap.records.sources import Gathered, gather
from lmap.records.stations import common_ids, locate, namesakes_apart
from lmap.settings.records import RecordOptions
from lmap.types import Array

MOST_STATION_MONTHS = 250_000_000
# Beyond so many, the dataset may have at most `_MOST_EMPTY` station-months for each known one.
FEW_STATION_MONTHS = 20_000_000
_MOST_EMPTY = 25


def _months(first_year: int, last_year: int) -> pd.DatetimeIndex:
    return pd.date_range(f"{first_year}-01", f"{last_year}-12", freq="MS")


def _is_ready(source: Any, options: RecordOptions) -> bool:
    """Whether `source` is already a records dataset, which no option would change."""
    changes = (options.stations, options.stations_crs, options.units, options.missing)
    if not isinstance(source, xr.Dataset) or any(option is not None for option in changes):
        return False
    rain = source.get(options.variable or "precipitation")
    if rain is None or rain.name != "precipitation" or rain.dims != ("station", "time"):
        return False
    if not {*FIELDS, "station", "time"} <= set(rain.coords) or rain["time"].dtype.kind != "M":
        return False
    time, ids = rain.indexes["time"], rain.indexes["station"]
    return bool(
        rain.size
        and rain.dtype == float
        and rain.attrs.get("units", "mm") == "mm"
        and time.equals(_months(time[0].year, time[-1].year))
        and ids.is_unique
        and all(isinstance(text, str) for text in ids)
        and not ((rain.values < 0) | (rain.values > MOST_MM["month"])).any()
        and not ("annual" in source and impossible(source["annual"].values, "year").any())
    )


def _report_losses(merger: Merger) -> None:
    tally = merger.tally
    if tally["repeated"]:
        detail(f"Counted {count(tally['repeated'], 'repeated value')} once.")
    if tally["conflicting"]:
        dated = count(tally["conflicting"], "date")
        warn(f"{dated} had different values, settled by --duplicates {merger.duplicates}.")
    if tally["straddling"]:
        totals = count(tally["straddling"], "total")
        caveat(f"{totals} of several days ran across a month's end, so both months are missing.")


def _merged(gathered: Gathered, common: dict[str, str]) -> tuple[pd.DataFrame, Array]:
    """The monthly and annual values of all the sources, and the ids that `station` indexes."""
    ids = np.array(sorted(set(common.values())), dtype=object)
    number = {text: at for at, text in enumerate(ids)}
    frames = []
    for part in gathered.parts:
        own = np.array([number[common[text]] for text in part.ids], dtype=np.int32)
        frames.append(part.values.assign(station=own[part.values["station"].to_numpy()]))
    merger, values = gathered.merger, pd.concat(frames)
    if sum(len(part.ids) for part in gathered.parts) > len(ids):  # a month may be in two files
        values = merger.unique(merger.monthly(values, ids), ids)
    _report_losses(merger)
    values = input_checks.without_stray_years(values, merger.names)
    daily = values["step"].to_numpy() == DAY
    known = with_partial_months(values[~daily], values[daily], gathered.options.missing_days)
    if input_checks.impossible(known).all():
        raise LmapError(
            "The records hold no known value: all are blank, missing, negative or above the world "
            "record."
        )
    used, station = np.unique(known["station"].to_numpy(), return_inverse=True)
    if len(empty := np.delete(ids, used)):
        detail(f"Left out {count(len(empty), 'station')} with no known month: {some(empty)}.")
    return known.assign(station=station), ids[used]


def _span(
    values: pd.DataFrame, stations: int, names: list[str], period: tuple[int, int] | None
) -> tuple[int, int]:
    """The first and last year of the dataset, if memory for them is in keeping with the data."""
    year = years_of(values)
    first, last = int(year.min()), int(year.max())
    if period:
        if period[0] > last or period[1] < first:
            raise LmapError(f"--period misses the records, which run {first}-{last}.")
        first, last = max(first, period[0]), min(last, period[1])
    size = 12 * stations * (last - first + 1)
    if size > MOST_STATION_MONTHS:
        raise LmapError(
            f"{stations:,} stations over {first}-{last} make more than {MOST_STATION_MONTHS:,} "
            "station-months, which is lmap's limit. Check the years, choose some with --period, "
            "or split the records by area."
        )
    filled = len(values) + 11 * int((values["step"] == YEAR).sum())
    if size > max(FEW_STATION_MONTHS, _MOST_EMPTY * filled):
        usual = np.quantile(year, [0.01, 0.99]).astype(int)
        odd = year.argmin() if usual[0] - first > last - usual[1] else year.argmax()
        raise LmapError(
            f"{stations:,} stations over {first}-{last} make {size:,} station-months, of which "
            f"only {filled:,} are known. Check the year {year[odd]} in "
            f"{input_checks.where(values.iloc[odd], names)}, or give "
            f"--period {usual[0]} {usual[1]}."
        )
    return first, last


def _dataset(values: pd.DataFrame, about: pd.DataFrame, first: int, last: int) -> xr.Dataset:
    year = years_of(values)
    if not (inside := (year >= first) & (year <= last)).all():
        values, year = values[inside], year[inside]
    step, station, period, value = (
        values[name].to_numpy() for name in ("step", "station", "period", "value")
    )
    monthly, bad = step == MONTH, input_checks.impossible(values)
    shape = (len(about), last - first + 1)
    cube, rejected = np.full((*shape, 12), np.nan), np.full((*shape, 12), np.nan)
    for target, which in ((cube, monthly & ~bad), (rejected, monthly & bad)):
        target[station[which], year[which] - first, period[which] % 12] = value[which]
    grid, lost = cube.reshape(shape[0], -1), rejected.reshape(shape[0], -1)
    coords: dict[str, Any] = {key: ("station", about[key].to_numpy(float)) for key in FIELDS[1:]}
    coords["name"] = ("station", about["name"].astype(object).fillna("").to_numpy(object))
    coords |= {"station": about.index.to_numpy(object), "time": _months(first, last)}
    dims, mm = ("station", "time"), {"units": "mm"}
    records = xr.Dataset({"precipitation": (dims, grid, mm), "rejected": (dims, lost, mm)}, coords)
    annual = np.full(shape, np.nan)
    given = ~monthly & ~bad
    annual[station[given], year[given] - first] = value[given]
    sums = cube.sum(axis=2)
    if differing := int((np.abs(annual - sums) > 6 + 0.02 * sums).sum()):
        warn(f"Used the months' sum in place of {count(differing, 'annual total')} that differ.")
    annual[np.isfinite(sums)] = np.nan
    if np.isfinite(annual).any():
        records["annual"] = (("station", "year"), annual, mm)
        records["year"] = np.arange(first, last + 1)
    return records if about.index.is_monotonic_increasing else records.sortby("station")


def _read(sources: Any, options: RecordOptions) -> xr.Dataset:
    given_unit(options)
    gathered = gather(sources, options)
    gathered.parts = namesakes_apart(gathered.parts)
    common = common_ids(gathered.parts)
    values, ids = _merged(gathered, common)
    about = locate(list(ids), gathered.parts, common, gathered.lists)
    names = gathered.merger.names
    input_checks.warn_of_impossible(values, names)
    return _dataset(values, about, *_span(values, len(about), names, options.period))


def _inside(records: xr.Dataset, box: tuple[float, float, float, float]) -> xr.Dataset:
    lon, lat = records["lon"].values, records["lat"].values
    if np.isnan(lon).all():
        raise LmapError("--bbox needs the stations' coordinates. Give them with --stations FILE.")
    inside = in_box(lon, lat, box)
    if not inside.any():
        hint = ""
        if in_box(lat, lon, box).any():
            hint = (
                " Some would with longitude and latitude swapped; if the stations' are, name them "
                "with --columns lon=HEADING,lat=HEADING."
            )
        raise LmapError(f"No station lies inside --bbox. Its order is west south east north.{hint}")
    return records.isel(station=inside)


def _during(records: xr.Dataset, period: tuple[int, int]) -> xr.Dataset:
    year = records["time"].dt.year.values
    kept = (year >= period[0]) & (year <= period[1])
    if not kept.any():
        raise LmapError(f"--period misses the records, which run {year[0]}-{year[-1]}.")
    records = records.isel(time=kept)
    return records.reindex(year=year[kept][::12]) if "year" in records.dims else records


def load_records(sources: Any, options: RecordOptions) -> xr.Dataset:
    """Read `sources` (one or a list), keeping what lies within `bbox` and `period`."""
    records = sources if _is_ready(sources, options) else _read(sources, options)
    if options.bbox:
        records = _inside(records, options.bbox)
    if options.period:
        records = _during(records, options.period)
    years = records["time"].dt.year.values
    known = count(int(np.isfinite(records["precipitation"].values).sum()), "known month")
    if "annual" in records:
        known += f" and {count(int(records['annual'].count()), 'annual total')}"
    note(f"Read {count(records.sizes['station'], 'station')}, {years[0]}-{years[-1]}: {known}.")
    return records
