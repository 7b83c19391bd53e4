"""The whole of `lmap atlas` for 200 and 2000 stations, and 72 windows on the Chilean records.

The second needs LMAP_CR2 to name the file cr2_prAmon_2019.zip.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from harness import LMAP, once, race, row, scratch, table

SEASON = np.array([1, 1, 2, 5, 12, 25, 24, 15, 7, 4, 2, 2]) / 100
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def write_network(path: Path, stations: int, years: int = 100) -> None:
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(0, 10, (2, stations)).round(4)
    mean = (200 * np.exp(0.18 * lat + 0.2 * np.sin(lon)))[:, None, None]
    shape = (4 + mean / 100) * np.exp(0.3 * np.cos(lon))[:, None, None]
    monthly = rng.gamma(shape * SEASON, mean / shape, (stations, years, 12)).round(1)
    site, year = np.indices((stations, years)).reshape(2, -1)
    keys = pd.DataFrame({"station": site, "lon": lon[site], "lat": lat[site], "year": 1921 + year})
    keys.join(pd.DataFrame(monthly.reshape(-1, 12), columns=MONTHS)).to_csv(path, index=False)


def costlier_maps(folder: Path) -> None:
    """What other methods, families and layers cost, from models of the 200 stations."""
    mean = ["--mean", folder / "200" / "maps" / "mean.tif"]
    fine = folder / "fine"
    quick = ["--no-report", "--variogram", "exponential", "--regions", 10]
    area = ["--bbox", 0, 0, 10, 10, "--resolution", 0.01, "--layers", "mean"]
    once([*LMAP, "atlas", folder / "200.csv", *quick, *area, "--out", fine])
    commands = {}
    for method, family, more in (
        ("regression", "pe3", ""),
        ("kriging", "pe3", ""),
        ("kriging", "pe3", ",bands"),
        ("regression", "wakeby", ""),
        ("regression", "kappa", ""),
    ):
        model = folder / f"{method}-{family}"
        choice = ["--method", method, "--distribution", family, "--out", model, "--overwrite"]
        once([*LMAP, "atlas", folder / "200.csv", *mean, *quick, *choice])
        commands[f"{method}, {family}{more.replace(',', ', with ')}"] = [
            *(*LMAP, "map", "--model", model, "--mean", fine / "maps" / "mean.tif", "--no-report"),
            *("--layers", f"return-period,deficit{more}", "--out", folder / "map", "--overwrite"),
        ]
    show("`map`, a million cells, 200 stations", commands)


def show(heading: str, commands: dict[str, list[object]]) -> None:
    table(heading, "seconds", "peak MB")
    for label, cost in race(commands).items():
        row(label, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}")


def main() -> None:
    with scratch() as name:
        folder, commands = Path(name), {}
        for stations in (200, 2000):
            write_network(records := folder / f"{stations}.csv", stations)
            options = ["--no-report", "--overwrite", "--out", folder / str(stations)]
            commands[f"`atlas`, {stations} stations x 100 years"] = [
                *LMAP,
                "atlas",
                records,
                *options,
            ]
        if chile := os.environ.get("LMAP_CR2"):
            windows = ["--durations", "1,3,6,12,24,36", "--start-months", "all", "--overwrite"]
            area = ["--bbox", -72.1, -34.9, -69.8, -29.0, "--out", folder / "chile"]
            commands["`regions`, Chile, 72 windows"] = [*LMAP, "regions", chile, *area, *windows]
        show("work", commands)
        costlier_maps(folder)


if __name__ == "__main__":
    main()
