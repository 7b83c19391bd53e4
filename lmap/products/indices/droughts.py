"""Droughts as events on an index: the runs of months at or below a threshold."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lmap.core.runs import find_runs
from lmap.products.indices.categories import CATEGORY_WORDS, category
from lmap.types import Array


def _month_names(months: Array) -> Array:
    """Such as 2019-08, of months that are counted from January of year 0."""
    return np.asarray((months - 12 * 1970).astype("datetime64[M]").astype(str), dtype=object)


def drought_table(
    index: Mapping[int, Array], first_month: int, threshold: float, place: str, names: Array
) -> pd.DataFrame:
    """A row for each run, from the `index` (place, month) of each scale.

    The `peak` is the lowest index of the run. The `severity` is minus the sum of the index over
    its months, which McKee and others (1993) call the magnitude. A run is `censored` if it touches
    a gap or an end of the record, so that it may have been longer.
    """
    tables = []
    for scale, values in index.items():
        values = values.astype(float).round(6)  # as the table of the index shows it
        runs = find_runs(-values, inside=values <= threshold)
        peak = values[runs.series, runs.peak]
        columns = {
            place: names[runs.series],
            "scale": scale,
            "start": _month_names(first_month + runs.start),
            "end": _month_names(first_month + runs.end),
            "duration": runs.duration,
            "peak": peak,
            "peak_month": _month_names(first_month + runs.peak),
            "severity": runs.severity.round(6),
            "category": CATEGORY_WORDS[category(peak).astype(int)],
            "censored": runs.censored,
        }
        tables.append(pd.DataFrame(columns, index=runs.series))
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)
