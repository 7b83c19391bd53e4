"""Whether the default's amounts in mm come true, when the whole atlas is built without them.

    LMAP_REAL_DATA=folder python benchmarks/refits.py [NETWORK...]

Sixteen atlases are built for each seed, each without a quarter of the gauges and a quarter of the
years, and then queried at those gauges. Unlike lmap's own validation, this refits everything.
"""

import itertools
import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr
from harness import network, real_data, row, table

import lmap

SEEDS = (1, 2, 3)
GROUPS = 4
PERIODS = (5, 10, 20, 50, 100)
LEAST_YEARS = 24
MOST_GAUGES = 250
MARGIN = 0.2  # degrees


def chile(*bbox: float) -> xr.Dataset:
    return lmap.read_records(real_data() / "chile" / "cr2_prAmon_2019.zip", bbox=bbox)


NETWORKS: dict[str, Callable[[], xr.Dataset]] = {
    "north-central Chile": lambda: chile(-72.1, -34.9, -69.8, -29.0),
    "southern Chile": lambda: chile(-75, -44, -70, -34.9),
    "Ceará": lambda: network("ceara"),
    "France": lambda: network("france"),
    "Trentino": lambda: network("trentino"),
    "Germany": lambda: network("germany"),
    "Iran": lambda: network("iran"),
}


def long_records(records: xr.Dataset) -> pd.DataFrame:
    """(gauges, years) totals of the gauges with long records, or of a sample of them."""
    yearly = records["precipitation"].groupby("time.year").sum(min_count=12)
    totals = yearly.transpose("station", "year").to_pandas().dropna(thresh=LEAST_YEARS)
    if len(totals) > MOST_GAUGES:
        return totals.sample(MOST_GAUGES, random_state=0).sort_index()
    return totals


def held_out(records: xr.Dataset, seed: int, dem: str | None) -> pd.DataFrame:
    """Each total, with its gauge's mean in the other years and the answer of the atlas."""
    totals = long_records(records)
    records = records.sel(station=totals.index.to_numpy())
    places = pd.DataFrame({"id": totals.index, "lon": records["lon"], "lat": records["lat"]})
    corners = places[["lon", "lat"]]
    bbox = (*(corners.min() - MARGIN), *(corners.max() + MARGIN))
    months = records["precipitation"].to_series().dropna().reset_index()
    months["year"] = months["time"].dt.year
    months["month"] = months.pop("time").dt.month

    gauge_groups = np.random.default_rng(seed).permutation(len(totals)) % GROUPS
    year_groups = (totals.columns + seed - 1) // 2 % GROUPS
    parts = []
    for gauge_group, year_group in itertools.product(range(GROUPS), repeat=2):
        unseen = gauge_groups == gauge_group
        held_years = totals.columns[year_groups == year_group]
        hidden = months["station"].isin(totals.index[unseen]) | months["year"].isin(held_years)
        atlas = lmap.atlas(
            months[~hidden],
            stations=places[~unseen],
            bbox=bbox,
            resolution=0.1,
            dem=dem,
            layers="mean",
        )
        answers = lmap.query(atlas, points=places[unseen], return_periods=PERIODS).set_index("id")
        answers["gauge_mean"] = totals[unseen].drop(columns=held_years).mean(axis=1)
        held = totals.loc[unseen, held_years].melt(value_name="total", ignore_index=False)
        parts.append(held.join(answers).dropna(subset=["total", "gauge_mean", "deficit_T100"]))
    return pd.concat(parts)


def scores(held: pd.DataFrame) -> list[str]:
    percent = 100 * held["total"] / held["gauge_mean"]
    excess = {period: percent - (100 - held[f"deficit_T{period}"]) for period in PERIODS}
    loss = np.mean([np.where(e < 0, -e * (period - 1), e) for period, e in excess.items()])
    mean_error = np.sqrt(np.mean(np.log(held["mean"] / held["gauge_mean"]) ** 2))
    in_drought = [
        excess[100] < 0,
        held["total"] < held["precipitation_T100"],
        held["total"] < held["dependable_T100"],
    ]
    too_often = [f"{100 * below.mean():.2f}" for below in in_drought]
    return [f"{100 * mean_error:.1f}", f"{loss:.2f}", *too_often]


def main() -> None:
    warnings.simplefilter("ignore", lmap.LmapWarning)
    table("network", "terrain", "mean's error", "loss", "T100 in percent", "in mm", "dependable")
    for name in sys.argv[1:] or NETWORKS:
        records = NETWORKS[name]()
        for dem in (None, "none"):
            held = pd.concat(held_out(records, seed, dem) for seed in SEEDS)
            row(name, dem or "bundled", *scores(held))


if __name__ == "__main__":
    main()
