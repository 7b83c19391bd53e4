"""Tables that run across durations and start months."""

from collections.abc import Sequence

import pandas as pd

from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.flags import Flag
from lmap.study import Part

_TESTS = ["region", "stations", "h1", "homogeneity", *(f"z_{name}" for name in THREE_PARAMETER)]


def _labelled(part: Part, table: pd.DataFrame) -> pd.DataFrame:
    window = part.window
    keys = {"window": window.name, "duration": window.duration, "start_month": window.start_month}
    return pd.DataFrame(keys, index=table.index).join(table)


def _percent_of_mean(regions: pd.DataFrame) -> pd.DataFrame:
    deficits = regions.filter(regex=r"^deficit_T[\dp]+$")
    percent = (100 - deficits).rename(
        columns=lambda name: name.replace("deficit", "percent_of_mean")
    )
    return regions[["region", "homogeneity", "distribution", "mean", "zero_probability"]].join(
        percent
    )


def _overview(part: Part) -> pd.DataFrame:
    row: dict[str, object] = {}
    if analysis := part.analysis:
        row |= {
            "stations": len(analysis.sites),
            "homogeneous_regions": analysis.verdicts.count("homogeneous"),
            "distribution": analysis.distribution,
        }
    if part.model and part.maps:
        row |= {
            "distribution": part.model.distribution,
            "method": part.model.method,
            "cells_below_inner_window": part.maps.counts[Flag.BELOW_INNER_WINDOW],
        }
    return pd.DataFrame([row | {"warnings": len(part.warnings)}])


def window_tables(parts: Sequence[Part]) -> dict[str, pd.DataFrame]:
    """`windows`, and from gauges also `acceptance` and `percent_of_mean` by region."""
    found: dict[str, list[pd.DataFrame]] = {"windows": [], "acceptance": [], "percent_of_mean": []}
    for part in parts:
        found["windows"].append(_labelled(part, _overview(part)))
        if (regions := part.tables.get("regions")) is not None:
            found["acceptance"].append(
                _labelled(part, regions[[*_TESTS, "accepted", "distribution"]])
            )
            found["percent_of_mean"].append(_labelled(part, _percent_of_mean(regions)))
    return {name: pd.concat(rows, ignore_index=True) for name, rows in found.items() if rows}
