"""How much of the map, and of each zone, was in drought in each year.

An area is the sum of the cells' areas, each times its chance of that drought. A smooth map has
fewer extremes than the rain had, so counting its cells would give too little.
"""

import numpy as np
import pandas as pd

from lmap.core.quantities import period_label
from lmap.mapping.area_sums import AreaSums
from lmap.products.observed.calendar import Year
from lmap.products.observed.layers import (
    CHANCE,
    NEEDED,
    for_target,
    layer_name,
    probability_column,
    targets,
)
from lmap.products.observed.maps import IN_THE_ATLAS, MAPPED
from lmap.products.observed.values import DEGREE_AREAS, EXPECTED_PERCENT
from lmap.settings.analysis import DroughtOptions

_RANKED_COVER = 0.5  # of the best-covered year's area


def drought_column(period: float) -> str:
    return f"percent_area_{period_label(period)}"


def area_rows(year: Year, sums: AreaSums, options: DroughtOptions) -> pd.DataFrame:
    """A row for the whole map and one for each zone, indexed in that order from 0."""
    mapped = sums.known_km2(layer_name(MAPPED, year))
    in_the_atlas = sums.known_km2(IN_THE_ATLAS)
    table = pd.DataFrame(
        {
            "year": year.year,
            "first_month": year.month(1),
            "last_month": year.month(year.months),
            "under_way": year.is_under_way,
            "mapped_km2": mapped,
        }
    )
    table = table.reindex(columns=[*table, "percent_of_normal", *DEGREE_AREAS])
    percent = layer_name(EXPECTED_PERCENT, year)
    if percent in sums:  # early in a year, a percent to date may be known in few places
        is_telling = sums.known_km2(percent) > mapped / 2
        table["percent_of_normal"] = np.where(is_telling, sums.mean(percent), np.nan)
    for period in sorted(options.return_periods):
        chance = layer_name(probability_column(period), year)
        table[drought_column(period)] = (
            np.minimum(sums.mean(chance), 100) if chance in sums else np.nan
        )
    if not year.is_under_way:
        for name in DEGREE_AREAS:
            table[name] = sums.km2(layer_name(name, year))
    table["percent_mapped"] = 100 * mapped / np.where(in_the_atlas > 0, in_the_atlas, np.nan)
    for column in (
        for_target(kind, target) for kind in (NEEDED, CHANCE) for target in targets(options)
    ):
        if layer_name(column, year) in sums:
            table[column] = sums.mean(layer_name(column, year))
    return table


def ranks(table: pd.DataFrame) -> pd.Series:
    """1 for the driest. A year under way, or one that maps only a corner, has none."""
    complete = table[~table["under_way"]]
    is_wide = complete["mapped_km2"] >= _RANKED_COVER * complete["mapped_km2"].max()
    ranked = complete.loc[is_wide, "percent_of_normal"].rank(method="min")
    return ranked.reindex(table.index).astype("Int64")
