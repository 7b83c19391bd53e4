"""Whether the default's droughts come true on real networks, by lmap's own validation.

    LMAP_REAL_DATA=folder python benchmarks/unseen.py

Each atlas holds out a quarter of the stations and a quarter of the years, sixteen times, and
writes what it finds to choices.csv and reliability.csv.
"""

import warnings

import numpy as np
import pandas as pd
from harness import HERE, network, real_data, row, table

import lmap

SEEDS, PERIODS = (1, 2, 3), (20, 100, 1000)
MODELS = {
    "default": {"dem": "none"},
    "`kriging`, family by Z": {"method": "kriging"},
    "`regression`, Gaucho": {"method": "regression", "distribution": "gaucho"},
}


def networks() -> dict[str, object]:
    data, own = real_data(), HERE.parent / "data"
    chile = data / "chile" / "cr2_prAmon_2019.zip"
    france = network("france")
    drawn = np.random.default_rng(0).choice(france.sizes["station"], 250, replace=False)
    return {
        "north-central Chile": lmap.read_records(chile, bbox=(-72.1, -34.9, -69.8, -29.0)),
        "southern Chile": lmap.read_records(chile, bbox=(-75, -44, -70, -34.9)),
        "Ceará": network("ceara"),
        "France, 250 gauges": france.isel(station=np.sort(drawn)),
        "US climate divisions": lmap.read_records(
            own / "us_divisions_monthly.csv.gz", stations=own / "us_divisions.csv"
        ),
    }


def main() -> None:
    warnings.simplefilter("ignore", lmap.LmapWarning)
    table(
        "network",
        "model",
        "family",
        "loss",
        *(f"T{period}" for period in PERIODS),
        "T100 by chance",
    )
    for name, records in networks().items():
        for label, options in MODELS.items():
            runs = [
                lmap.atlas(records, seed=seed, layers="mean", resolution=0.5, **options)
                for seed in SEEDS
            ]
            losses = [run.tables["choices"].query("chosen")["loss"].iloc[0] for run in runs]
            found = (
                pd.concat(run.tables["reliability"] for run in runs).groupby("return_period").mean()
            )
            row(
                name,
                label,
                ", ".join(sorted({run.model.distribution for run in runs})),
                f"{np.mean(losses):.1f}",
                *(f"{found['frequency_ratio'][period]:.1f}" for period in PERIODS),
                f"{found['chance_lower'][100]:.1f} to {found['chance_upper'][100]:.1f}",
            )


if __name__ == "__main__":
    main()
