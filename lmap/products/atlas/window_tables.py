"""Tables that run across durations and start months."""

from collections.abc import Sequence

import pandas as pd

from lmap.core.feedback import Caveat, caveat, count, note, warn
from lmap.core.flags import Flag
from lmap.lmoments.families import THREE_PARAMETER
from lmap.products.atlas.study import Study, WindowResults

_TESTS = ["region", "stations", "h1", "homogeneity", *(f"z_{name}" for name in THREE_PARAMETER)]


def _labelled(results: WindowResults, table: pd.DataFrame) -> pd.DataFrame:
    window = results.window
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


def _overview(results: WindowResults) -> pd.DataFrame:
    row: dict[str, object] = {}
    if analysis := results.analysis:
        row |= {
            "stations": len(analysis.stations),
            "homogeneous_regions": analysis.verdicts.count("homogeneous"),
            "distribution": analysis.distribution,
        }
    if results.model and results.maps:
        row |= {
            "distribution": results.model.distribution,
            "method": results.model.method,
            "cells_below_inner_window": results.maps.counts[Flag.BELOW_INNER_WINDOW],
        }
    return pd.DataFrame([row | {"warnings": len(results.warnings)}])


def window_tables(windows: Sequence[WindowResults]) -> dict[str, pd.DataFrame]:
    """`windows`, and from gauges also `acceptance` and `percent_of_mean` by region."""
    found: dict[str, list[pd.DataFrame]] = {"windows": [], "acceptance": [], "percent_of_mean": []}
    for results in windows:
        found["windows"].append(_labelled(results, _overview(results)))
        if (regions := results.tables.get("regions")) is not None:
            found["acceptance"].append(
                _labelled(results, regions[[*_TESTS, "accepted", "distribution"]])
            )
            found["percent_of_mean"].append(_labelled(results, _percent_of_mean(regions)))
    return {name: pd.concat(rows, ignore_index=True) for name, rows in found.items() if rows}


def summarise(study: Study) -> Study:
    """With several windows: the tables across them, and one warning for all of theirs."""
    if not study.windows[0].folder:
        return study
    rows = [(results.folder, text) for results in study.windows for text in results.warnings]
    note(f"Analysed {count(len(study.windows), 'window')}.")
    if rows:
        windows = count(len({name for name, _ in rows}), "window")
        report = caveat if all(isinstance(text, Caveat) for _, text in rows) else warn
        report(f"{count(len(rows), 'warning')} concern {windows}; see tables/warnings.csv.")
    tables = window_tables(study.windows) | {
        "warnings": pd.DataFrame(rows, columns=["window", "warning"])
    }
    return study.with_tables(tables)
