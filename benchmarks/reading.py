"""How reading time grows with the size of the records, in each main layout."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import lmap

YEARS = 50
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def column_per_station(stations: int, step: str = "MS") -> pd.DataFrame:
    dates = pd.date_range("1971-01-01", f"{1970 + YEARS}-12-31", freq=step, name="date")
    rain = np.random.default_rng(0).gamma(0.8, 60 if step == "MS" else 2, (len(dates), stations))
    ids = pd.Index([f"S{number:05d}" for number in range(stations)], name="station")
    return pd.DataFrame(rain.round(1), dates, ids)


def row_per_date(stations: int, step: str = "MS") -> pd.DataFrame:
    return column_per_station(stations, step).T.stack().to_frame("rain")


def row_per_year(stations: int) -> pd.DataFrame:
    wide = column_per_station(stations)
    rows = pd.MultiIndex.from_product([wide, range(1971, 1971 + YEARS)], names=["station", "year"])
    return pd.DataFrame(wide.T.to_numpy().reshape(-1, 12), rows, MONTHS)


def file_per_station(stations: int) -> dict[str, pd.DataFrame]:
    return {name: rain.to_frame("rain") for name, rain in column_per_station(stations).items()}


LAYOUTS = {
    "a column per station": (500, lambda n: {"all": column_per_station(n)}),
    "a row per year": (500, lambda n: {"all": row_per_year(n)}),
    "a row per month": (500, lambda n: {"all": row_per_date(n)}),
    "a row per day": (20, lambda n: {"all": row_per_date(n, "D")}),
    "a file per station": (30, file_per_station),
}


def measure(tables: dict[str, pd.DataFrame], stations: int) -> tuple[float, float]:
    """Megabytes, and the best of three times in seconds."""
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            table.to_csv(Path(folder, f"{name}.csv"))
        times = []
        for _ in range(3):
            start = time.perf_counter()
            records = lmap.read_records(folder)
            times.append(time.perf_counter() - start)
        assert records["precipitation"].count() == stations * YEARS * 12
        return sum(path.stat().st_size for path in Path(folder).iterdir()) / 1e6, min(times)


def main() -> None:
    print("| layout | stations | MB | seconds | with 10 times the stations | ratio |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (stations, make) in LAYOUTS.items():
        (size, small), (_, large) = (measure(make(n), n) for n in (stations, 10 * stations))
        times = f"{small:.2f} | {large:.2f} | {large / small:.1f}"
        print(f"| {name} | {stations} | {size:.1f} | {times} |")


if __name__ == "__main__":
    main()
