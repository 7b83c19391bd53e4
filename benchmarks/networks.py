"""The whole of `lmap atlas` for 200 and 2000 stations, and 72 windows on the Chilean records.

The second needs LMAP_CR2 to name the file cr2_prAmon_2019.zip.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from harness import LMAP, race, row, scratch, table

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


def main() -> None:
    with scratch() as name:
        folder, commands = Path(name), {}
        for stations in (200, 2000):
            write_network(records := folder / f"{stations}.csv", stations)
            commands[f"`atlas`, {stations} stations x 100 years"] = [
                "atlas",
                records,
                "--no-report",
            ]
        if chile := os.environ.get("LMAP_CR2"):
            windows = ["--durations", "1,3,6,12,24,36", "--start-months", "all"]
            area = ["--bbox", -72.1, -34.9, -69.8, -29.0]
            commands["`regions`, Chile, 72 windows"] = ["regions", chile, *area, *windows]
        whole = {
            label: [*LMAP, *command, "--overwrite", "--out", folder / f"out{at}"]
            for at, (label, command) in enumerate(commands.items())
        }
        table("work", "seconds", "peak MB")
        for label, cost in race(whole).items():
            row(label, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}")


if __name__ == "__main__":
    main()
