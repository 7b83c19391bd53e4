"""The whole of `lmap atlas` for national networks.

python benchmarks/networks.py [france] [simulated]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from harness import LMAP, Cost, once, race, real_data, row, scratch, table

SEASON = np.array([1, 1, 2, 5, 12, 25, 24, 15, 7, 4, 2, 2]) / 100
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def write_network(path: Path, stations: int, years: int = 40) -> None:
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(0, 10, (2, stations)).round(4)
    mean = (200 * np.exp(0.18 * lat + 0.2 * np.sin(lon)))[:, None, None]
    shape = (4 + mean / 100) * np.exp(0.3 * np.cos(lon))[:, None, None]
    monthly = rng.gamma(shape * SEASON, mean / shape, (stations, years, 12)).round(1)
    site, year = np.indices((stations, years)).reshape(2, -1)
    keys = pd.DataFrame({"station": site, "lon": lon[site], "lat": lat[site], "year": 1921 + year})
    keys.join(pd.DataFrame(monthly.reshape(-1, 12), columns=MONTHS)).to_csv(path, index=False)


def show(label: str, cost: Cost, yardstick: Cost | None = None) -> None:
    ratio = f"{cost.seconds / yardstick.seconds:.2f}" if yardstick else ""
    row(label, f"{cost.seconds:.1f}", ratio, f"{cost.megabytes:.0f}")


def france(folder: Path) -> None:
    records, stations = (
        real_data() / "networks" / f"france_{end}" for end in ("monthly.csv.gz", "stations.csv")
    )
    every = pd.read_csv(records, dtype=str)
    ids = every.iloc[:, 0]
    every[ids.isin(ids.unique()[::10])].to_csv(tenth := folder / "tenth.csv.gz", index=False)
    options = ["--stations", stations, "--no-report", "--overwrite", "--out", folder / "france"]
    part, whole = race({p.name: [*LMAP, "atlas", p, *options] for p in (tenth, records)}).values()
    show("`atlas`, every tenth gauge of France", part)
    show(f"`atlas`, France's {ids.nunique():,} gauges", whole, part)


def simulated(folder: Path) -> None:
    write_network(records := folder / "network.csv", 20_000)
    atlas = [*LMAP, "atlas", records, "--no-report", "--out", folder / "simulated"]
    cost = once(["prlimit", f"--as={4 * 10**9}", *atlas])
    assert (folder / "simulated" / "maps" / "deficit_T100.tif").exists()
    show("`atlas`, 20,000 simulated gauges of 40 years, under a 4 GB cap, one run", cost)


def main() -> None:
    table("work", "seconds", "times the row above", "peak MB")
    for work in (france, simulated):
        if work.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with scratch() as name:
                work(Path(name))


if __name__ == "__main__":
    main()
