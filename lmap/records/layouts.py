"""The layouts of station tables. Each returns None for a table that is not in its layout."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lmap.errors import LmapError
from lmap.records.text import column, numbers

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STATION = ("station", "idstation", "stationid", "id", "codigoestacion")
_PLACE = {
    "lon": ("lon", "longitude", "longitud"),
    "lat": ("lat", "latitude", "latitud"),
    "elevation": ("elevation", "altura"),
}


@dataclass(frozen=True)
class Parsed:
    """`values` has station, year, month, precipitation; `stations` is indexed by station."""

    values: pd.DataFrame
    stations: pd.DataFrame | None


def station_list(table: pd.DataFrame, name: str) -> pd.DataFrame | None:
    station = column(table, *_STATION)
    found = {key: column(table, *names) for key, names in _PLACE.items()}
    if not (station and found["lon"] and found["lat"]):
        return None
    table = table.drop_duplicates(station)
    result = pd.DataFrame({key: numbers(table[c], name) for key, c in found.items() if c})
    if label := column(table, "name", "nombre"):
        result["name"] = table[label].str.strip()
    return result.set_axis(table[station].str.strip())


def long_table(table: pd.DataFrame, name: str) -> Parsed | None:
    station, year, month = column(table, *_STATION), column(table, "year"), column(table, "month")
    rain = column(table, "precipitation", "precip", "prcp", "rain")
    if not (station and year and month and rain):
        return None
    columns = {"year": year, "month": month, "precipitation": rain}
    values = pd.DataFrame({key: numbers(table[c], name) for key, c in columns.items()})
    if not values["month"].isin(range(1, 13)).all():
        raise LmapError(f"{name}: months must be from 1 to 12.")
    return Parsed(values.assign(station=table[station].str.strip()), station_list(table, name))


def year_by_month(table: pd.DataFrame, name: str) -> Parsed | None:
    station, year = column(table, *_STATION), column(table, "year")
    months = [column(table, month) for month in _MONTHS]
    if not (station and year and all(months)):
        return None
    keys = {"station": table[station].str.strip(), "year": numbers(table[year], name)}
    parts = [
        pd.DataFrame({**keys, "month": month, "precipitation": numbers(table[heading], name)})
        for month, heading in enumerate(months, 1)
    ]
    return Parsed(pd.concat(parts), station_list(table, name))


def column_per_station(table: pd.DataFrame, name: str) -> Parsed | None:
    """Months down the first column, below any rows that describe the stations (CR2)."""
    dated = table.iloc[:, 0].str.fullmatch(r"\d{4}-\d\d").astype(bool)
    if not dated.any():
        return None
    about = table[~dated].set_index(table.columns[0]).T.rename_axis("station").reset_index()
    dates, body = table[dated].iloc[:, 0], table[dated].iloc[:, 1:]
    amounts = np.concatenate([numbers(body[station], name) for station in body])
    values = pd.DataFrame(
        {
            "station": np.repeat(body.columns, len(body)),
            "year": np.tile(dates.str[:4].astype(int), body.shape[1]),
            "month": np.tile(dates.str[5:].astype(int), body.shape[1]),
            "precipitation": amounts,
        }
    )
    return Parsed(values, station_list(about, name))


LAYOUTS: tuple[Callable[[pd.DataFrame, str], Parsed | None], ...] = (
    long_table,
    year_by_month,
    column_per_station,
)
