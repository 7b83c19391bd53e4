"""Reading beside pandas, and how its time grows with the size of the records in each layout."""

import os
import sys
import tempfile
import time
from pathlib import Path

import harness
import numpy as np
import pandas as pd

import lmap

YEARS = 50
MEGABYTES = int(os.environ.get("LMAP_MEGABYTES", 77))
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


# What a user of pandas would write: read the days, sum them to months, and write those.
PANDAS = {
    "a row per day": """
days = pd.read_csv(sys.argv[1], dtype={"station": str}, parse_dates=["date"])
dates = days["date"].dt
months = days.groupby(["station", dates.year.rename("year"), dates.month.rename("month")])
months["rain"].sum().round(1).rename("precipitation").to_csv(sys.argv[2])
""",
    "a column per station": """
days = pd.read_csv(sys.argv[1], index_col="date", parse_dates=["date"])
months = days.groupby([days.index.year, days.index.month]).sum().round(1).T.stack([0, 1])
months.rename_axis(["station", "year", "month"]).rename("precipitation").to_csv(sys.argv[2])
""",
}


def write_days(path: Path, layout: str, megabytes: float) -> None:
    """A daily table of about this size, in which two days in three are dry."""
    dates = (
        pd.date_range("1971-01-01", f"{1970 + YEARS}-12-31").strftime("%Y-%m-%d").to_numpy(object)
    )
    is_long = layout == "a row per day"
    stations = round(1e6 * megabytes / len(dates) / (22.1 if is_long else 4.1))
    ids = [f"S{number:05d}" for number in range(stations)]
    texts = np.array([f"{tenths / 10:.1f}" for tenths in range(5000)], dtype=object)
    rng = np.random.default_rng(0)

    def rain(size: int) -> np.ndarray:
        return texts[(rng.gamma(0.8, 90, size) * (rng.random(size) < 1 / 3)).astype(int)]

    with path.open("w") as file:
        if is_long:
            file.write("station,date,rain\n")
            for station in ids:
                file.writelines(f"{station}," + dates + "," + rain(len(dates)) + "\n")
        else:
            file.write(",".join(["date", *ids]) + "\n")
            file.writelines(",".join([date, *rain(stations)]) + "\n" for date in dates)


def beside_pandas() -> None:
    harness.table(
        "daily table", "MB", "pandas, s", "lmap, s", "ratio", "lmap's memory beyond start-up, MB"
    )
    with harness.scratch() as name:
        days, ours, theirs = (Path(name, f"{stem}.csv") for stem in ("days", "ours", "theirs"))
        read = [*harness.LMAP, "records", days, "--out", ours, "--overwrite"]
        days.write_text("date,rain\n2001-01,1\n")
        start_up = harness.once(read).megabytes
        for layout, script in PANDAS.items():
            peer = [sys.executable, "-c", f"import sys, pandas as pd{script}", days, theirs]
            for megabytes in (MEGABYTES, 10 * MEGABYTES):
                write_days(days, layout, megabytes)
                repeats = harness.REPEATS if megabytes == MEGABYTES else 1
                costs = harness.race({"pandas": peer, "lmap": read}, repeats)
                pd.testing.assert_frame_equal(pd.read_csv(ours), pd.read_csv(theirs))
                harness.row(
                    layout,
                    f"{days.stat().st_size / 1e6:.0f}",
                    f"{costs['pandas'].seconds:.1f}",
                    f"{costs['lmap'].seconds:.1f}",
                    f"{costs['lmap'].seconds / costs['pandas'].seconds:.1f}",
                    f"{costs['lmap'].megabytes - start_up:.0f}",
                )
    print()


def main() -> None:
    beside_pandas()
    print("| layout | stations | MB | seconds | with 10 times the stations | ratio |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (stations, make) in LAYOUTS.items():
        (size, small), (_, large) = (measure(make(n), n) for n in (stations, 10 * stations))
        times = f"{small:.2f} | {large:.2f} | {large / small:.1f}"
        print(f"| {name} | {stations} | {size:.1f} | {times} |")


if __name__ == "__main__":
    main()
