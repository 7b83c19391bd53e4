"""From files or tables to the records dataset.

The dataset has `precipitation(station, time)` in mm, NaN where unknown. `time` is every
month's first day over whole calendar years. `station` is text, with coordinates `name`,
`lon`, `lat` and `elevation` (NaN or empty where unknown). `rejected(station, time)` holds the
impossible values that became missing, and is NaN elsewhere. If some totals are known only by the
year, they are in `annual(station, year)`, where `year` runs over the same years as `time`.
If --duplicates first or last chose between two totals of a month, `superseded(station, time)` has
the one that lost.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import caveat, collect_warnings, count, detail, note, some, warn
from lmap.core.geodesy import in_box
from lmap.core.plausible import MOST_MM, impossible
from lmap.core.variables import PRECIPITATION, Variable
from lmap.errors import LmapError
from lmap.records import input_checks
from lmap.records.account import Account
from lmap.records.amounts import given_unit
from lmap.records.gaps import with_partial_months
from lmap.records.months import Merger
from lmap.records.places import FIELDS
from lmap.records.readings import DAY, MONTH, YEAR, Readings, months_of, years_of
from lmap.records.sources import Gathered, gather
from lmap.records.stations import common_ids, locate, namesakes_apart
from lmap.records.weather import ONLY_RAIN, Wanted, check_units
from lmap.records.weather_months import checked, whole_months, with_weather
from lmap.settings.records import RecordOptions
from lmap.types import Array

MOST_STATION_MONTHS = 250_000_000
# Beyond so many, the dataset may have at most `_MOST_EMPTY` station-months for each known one.
FEW_STATION_MONTHS = 20_000_000
_MOST_EMPTY = 25
_OWN_VARIABLES = {"precipitation", "rejected", "annual", "superseded"}


@dataclass(frozen=True, eq=False)
class Understood:
    records: xr.Dataset
    account: Account = field(default_factory=Account)


def _months(first_year: int, last_year: int) -> pd.DatetimeIndex:
    return pd.date_range(f"{first_year}-01", f"{last_year}-12", freq="MS")


def _is_ready(source: Any, options: RecordOptions) -> bool:
    """Whether `source` is already a records dataset, which no option would change."""
    changes = (
        options.stations,
        options.stations_crs,
        options.units,
        options.missing,
        options.trace,
    )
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


def _joined(
    parts: Sequence[Readings], merger: Merger, common: dict[str, str], ids: Array
) -> pd.DataFrame:
    """The values of one variable in all the sources, with `station` as an index into `ids`."""
    number = {text: at for at, text in enumerate(ids)}
    frames = []
    for part in parts:
        codes = np.array([number[common[text]] for text in part.ids], dtype=np.int32)
        frames.append(part.values.assign(station=codes[part.values["station"].to_numpy()]))
    values = pd.concat(frames)
    named = [common[text] for part in parts for text in part.ids]
    if len(named) > len(set(named)):  # a month may be in two files
        values = merger.monthly(values, ids)
        if merger.duplicates != "refuse":  # a month that was put together from days is out of turn
            values = values.sort_values("part", kind="stable")
        values = merger.unique(values, ids)
    _report_losses(merger)
    return input_checks.without_stray_years(values, merger.names)


@dataclass(frozen=True, eq=False)
class _Merged:
    """Months and years of rain, whose `station` indexes `ids`, and the months that lack days."""

    values: pd.DataFrame
    ids: Array
    incomplete: pd.DataFrame


def _listed_months(values: pd.DataFrame, ids: Array) -> pd.DataFrame:
    months = pd.DataFrame({"station": values["station"].to_numpy(), "period": months_of(values)})
    months = months.drop_duplicates()
    return months.assign(station=ids[months["station"].to_numpy()])


def _merged(parts: Sequence[Readings], gathered: Gathered, common: dict[str, str]) -> _Merged:
    ids = np.array(sorted(set(common.values())), dtype=object)
    values = _joined(parts, gathered.mergers[PRECIPITATION], common, ids)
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
    return _Merged(known.assign(station=station), ids[used], _listed_months(values[daily], ids))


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


def _coordinates(about: pd.DataFrame, first: int, last: int) -> dict[str, Any]:
    coords: dict[str, Any] = {key: ("station", about[key].to_numpy(float)) for key in FIELDS[1:]}
    coords["name"] = ("station", about["name"].astype(object).fillna("").to_numpy(object))
    return coords | {"station": about.index.to_numpy(object), "time": _months(first, last)}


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
    coords = _coordinates(about, first, last)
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


def _account(
    parts: Sequence[Readings], common: dict[str, str], final: dict[str, str], merged: _Merged
) -> Account:
    """`common` gives each part's ids their shared spelling, and `final` the dataset's."""
    sources = defaultdict(list)
    flagged = [Account().flagged]
    for part in parts:
        ids = np.array([final.get(common[text], "") for text in part.ids], dtype=object)
        for station in dict.fromkeys(ids):
            sources[station].append(part.name)
        if part.flagged is not None and len(part.flagged):
            flagged.append(_listed_months(part.flagged, ids))
    incomplete = merged.incomplete.assign(station=merged.incomplete["station"].map(final))
    excerpts = [part.excerpt for part in parts if part.excerpt]
    return Account(sources, excerpts, incomplete, pd.concat(flagged))


def _with_superseded(records: xr.Dataset, lost: pd.DataFrame) -> xr.Dataset:
    """`lost` has station (the id), period and value. Of a month's several, the last is shown."""
    grid = np.full(records["precipitation"].shape, np.nan)
    station = records.indexes["station"].get_indexer(lost["station"])
    month = lost["period"].to_numpy() - 12 * (records.indexes["time"][0].year - 1970)
    is_inside = (station >= 0) & (month >= 0) & (month < grid.shape[1])
    if not is_inside.any():
        return records
    grid[station[is_inside], month[is_inside]] = lost["value"].to_numpy()[is_inside]
    return records.assign(superseded=(("station", "time"), grid, {"units": "mm"}))


def _rain(gathered: Gathered) -> Understood:
    parts = namesakes_apart([part for part in gathered.parts if part.variable == PRECIPITATION])
    common = common_ids(parts)
    merged = _merged(parts, gathered, common)
    about = locate(list(merged.ids), parts, common, gathered.lists)
    input_checks.warn_of_impossible(merged.values, gathered.names)
    first, last = _span(merged.values, len(about), gathered.names, gathered.options.period)
    final = dict(zip(merged.ids, about.index, strict=True))
    records = _dataset(merged.values, about, first, last)
    if superseded := gathered.mergers[PRECIPITATION].superseded:
        lost = pd.concat(superseded)
        lost["station"] = [final.get(common[text]) for text in lost["station"]]
        records = _with_superseded(records, lost)
    return Understood(records, _account(parts, common, final, merged))


def _weather(gathered: Gathered) -> xr.Dataset | None:
    """The variables other than rain, at the stations that have them. None if no month is known."""
    options = gathered.options
    parts = [part for part in gathered.parts if part.variable != PRECIPITATION]
    if not parts:
        return None
    with collect_warnings(hold=True):  # the rain's stations are the ones that matter
        parts = namesakes_apart(parts)
        common = common_ids(parts)
        ids = np.array(sorted(set(common.values())), dtype=object)
        about = locate(list(ids), parts, common, gathered.lists)
    months = {}
    for variable in dict.fromkeys(part.variable for part in parts):
        holding = [part for part in parts if part.variable == variable]
        values = _joined(holding, gathered.mergers[variable], common, ids)
        if len(values := whole_months(values, variable, options.missing_days)):
            months[variable] = values
    if not months:
        return None
    first, last = _span(pd.concat(months.values()), len(ids), gathered.names, None)
    weather = xr.Dataset(coords=_coordinates(about, first, last))
    for variable, values in months.items():
        grid = np.full((len(ids), weather.sizes["time"]), np.nan)
        month = values["period"].to_numpy() - 12 * (first - 1970)
        grid[values["station"].to_numpy(), month] = values["value"].to_numpy()
        weather[variable.name] = (("station", "time"), grid, {"units": variable.unit})
    weather.attrs["is_unnamed"] = int(all(part.unnamed for part in parts))
    return checked(weather)


def _read(sources: Any, options: RecordOptions, wanted: Wanted) -> Understood:
    given_unit(options)
    check_units(wanted)
    gathered = gather(sources, options, wanted)
    rain = _rain(gathered)
    weather = _weather(gathered)
    return rain if weather is None else replace(rain, records=with_weather(rain.records, weather))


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


def load_variables(
    sources: Any, options: RecordOptions, variables: Sequence[Variable], units: str | None = None
) -> xr.Dataset:
    """Those of `variables` that `sources` hold, each (station, time), without any rain.

    `units` overrules what the sources state. The options that describe rain do not apply, nor do
    `bbox` and `period`: `with_weather` puts the result at the stations and months of the rain.
    """
    wanted = Wanted(tuple(variables), units)
    check_units(wanted)
    columns = {role: name for role, name in (options.columns or {}).items() if not name.isdecimal()}
    columns.pop(PRECIPITATION.name, None)
    options = options.model_copy(update={"units": None, "variable": None, "columns": columns})
    weather = _weather(gather(sources, options, wanted))
    if weather is None:
        titles = " or ".join(variable.title for variable in variables)
        raise LmapError(f"There is no whole month of {titles}: each lacks too many days.")
    return weather


def understand(sources: Any, options: RecordOptions, wanted: Wanted = ONLY_RAIN) -> Understood:
    """The records within `bbox` and `period`, with an account of how they were read."""
    if _is_ready(sources, options) and (wanted == ONLY_RAIN or set(sources) <= _OWN_VARIABLES):
        understood = Understood(sources)
    else:
        understood = _read(sources, options, wanted)
    records = understood.records
    if options.bbox:
        records = _inside(records, options.bbox)
    if options.period:
        records = _during(records, options.period)
    years = records["time"].dt.year.values
    known = count(int(np.isfinite(records["precipitation"].values).sum()), "known month")
    if "annual" in records:
        known += f" and {count(int(records['annual'].count()), 'annual total')}"
    note(f"Read {count(records.sizes['station'], 'station')}, {years[0]}-{years[-1]}: {known}.")
    return replace(understood, records=records)


def load_records(
    sources: Any,
    options: RecordOptions,
    also: Sequence[Variable] = (),
    temperature_units: str | None = None,
) -> xr.Dataset:
    """Read `sources` (one or a list), keeping what lies within `bbox` and `period`.

    Each variable in `also` that the sources hold is added under its name, as (station, time).
    """
    return understand(sources, options, Wanted((PRECIPITATION, *also), temperature_units)).records
