"""From files or tables to the records dataset.

The dataset has `precipitation(station, time)` in mm, NaN where unknown. `time` is every
month's first day over whole calendar years. `station` is text, with coordinates `name`,
`lon`, `lat` and `elevation` (NaN or empty where unknown). `rejected(station, time)` holds the
negative values that became missing, and is NaN elsewhere. If some totals are known only by the
year, they are in `annual(station, year)`, where `year` runs over the same years as `time`.
"""

import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.errors import LmapError
from lmap.feedback import count, note, warn
from lmap.geodesy import in_box
from lmap.records.files import File
from lmap.records.layouts import LAYOUTS, Parsed, station_list
from lmap.records.sheets import sheets_of
from lmap.records.table import under
from lmap.records.text import as_frame, existing, read_table
from lmap.settings.records import RecordOptions


def _tables(source: Any) -> Iterator[tuple[pd.DataFrame, str]]:
    if not isinstance(source, pd.DataFrame) and zipfile.is_zipfile(existing(source, "records")):
        with zipfile.ZipFile(source) as archive:
            for member in archive.namelist():
                if member.endswith((".csv", ".txt")) and "description" not in member:
                    sheet = sheets_of(File(member, archive.read(member)))[0]
                    yield as_frame(under(sheet, 0)), f"{source}/{member}"
    else:
        yield read_table(source, "records")


def _parse(source: Any) -> list[Parsed]:
    tables = list(_tables(source))
    found = [p for table in tables for layout in LAYOUTS if (p := layout(*table)) is not None]
    if not found:
        raise LmapError(
            f"{tables[0][1] if tables else source} is in no layout that lmap knows. The simplest "
            "has the columns station, year, month and precipitation."
        )
    return found


def _dataset(values: pd.DataFrame, stations: pd.DataFrame) -> xr.Dataset:
    values = values[values["precipitation"].notna() & (values["precipitation"] != -9999)]
    negative = values["precipitation"] < 0
    if negative.any():
        warn(f"{count(negative.sum(), 'negative value')} became missing.")
    values = values.drop_duplicates()
    if values.empty:
        raise LmapError("The records hold no known month.")
    if values.duplicated(["station", "year", "month"]).any():
        raise LmapError("The records give different values for the same station and month.")
    row, ids = pd.factorize(values["station"], sort=True)
    first, last = int(values["year"].min()), int(values["year"].max())
    grid = np.full((len(ids), 12 * (last - first + 1)), np.nan)
    grid[row, (12 * (values["year"] - first) + values["month"] - 1).astype(int)] = values[
        "precipitation"
    ]
    about = stations[~stations.index.duplicated()].reindex(
        index=ids, columns=["name", "lon", "lat", "elevation"]
    )
    coords: dict[str, Any] = {
        key: ("station", about[key].to_numpy(float)) for key in ("lon", "lat", "elevation")
    }
    coords["name"] = ("station", about["name"].astype(object).fillna("").to_numpy(object))
    coords["station"] = ids.to_numpy(object)
    coords["time"] = pd.date_range(f"{first}-01", f"{last}-12", freq="MS")
    variables = {
        "precipitation": np.where(grid < 0, np.nan, grid),
        "rejected": np.where(grid < 0, grid, np.nan),
    }
    return xr.Dataset(
        {key: (("station", "time"), v, {"units": "mm"}) for key, v in variables.items()}, coords
    )


def load_records(sources: Any, options: RecordOptions) -> xr.Dataset:
    """Read `sources` (one or a list), keeping what lies within `bbox` and `period`."""
    if isinstance(sources, xr.Dataset):
        records = sources
    else:
        listed = sources if isinstance(sources, list | tuple) else [sources]
        parts = [part for source in listed for part in _parse(source)]
        lists = [part.stations for part in parts if part.stations is not None]
        if options.stations is not None:
            table, name = read_table(options.stations, "stations file")
            if (given := station_list(table, name)) is None:
                raise LmapError(f"{name} needs the columns station, lon and lat.")
            lists.insert(0, given)
        values = pd.concat([part.values for part in parts])
        records = _dataset(values, pd.concat(lists) if lists else pd.DataFrame())
    if options.bbox:
        inside = in_box(records["lon"].values, records["lat"].values, options.bbox)
        if not inside.any():
            raise LmapError("No station lies inside --bbox. Its order is west south east north.")
        records = records.isel(station=inside)
    if options.period:
        year = records["time"].dt.year.values
        records = records.isel(time=(year >= options.period[0]) & (year <= options.period[1]))
        if not records.sizes["time"]:
            raise LmapError(f"--period misses the records, which run {year[0]}-{year[-1]}.")
    note(f"Read {count(records.sizes['station'], 'station')}.")
    return records
