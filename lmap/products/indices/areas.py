"""The area in each category of an index: the sum of the cells' chances of lying in it.

A kriged map is smoother than the index was, so its cells alone would show too few extremes.
"""

import numpy as np
import pandas as pd

from lmap.mapping.area_sums import AreaSums, Parts
from lmap.mapping.field import Predictive
from lmap.products.indices.categories import CATEGORIES, LIMITS
from lmap.types import Array

MEAN = "mean"
CHANCES = [name.replace(" ", "_") for name, _ in CATEGORIES.values()]
# Each is of that category or a worse one: so many of the first categories.
OR_WORSE = {"moderate": 3, "severe": 2, "extreme": 1}


def category_chances(index: Predictive) -> Array:
    """(categories, places). A known value on a limit falls as `category` has it."""
    up_to = [
        index.chance_below(limit) if limit > 0 else index.chance_up_to(limit) for limit in LIMITS
    ]
    return np.asarray(np.diff(up_to, axis=0, prepend=0, append=1))


def summed_values(index: Predictive, has_no_category: Array) -> dict[str, Array]:
    """What `area_rows` needs of each place. One that is usually rainless is in no category."""
    chances = category_chances(index) * ~has_no_category
    return {MEAN: index.mean, **dict(zip(CHANCES, chances, strict=True))}


def area_rows(sums: AreaSums, parts: Parts) -> pd.DataFrame:
    """A row for the whole map and for each zone, from the `sums` of one map's `summed_values`."""
    mapped = sums.known_km2(MEAN)
    table = pd.DataFrame({"zone": parts.names, "mapped_km2": mapped, "index": sums.mean(MEAN)})
    for name, categories in OR_WORSE.items():
        shares = sum(sums.mean(chance) for chance in CHANCES[:categories])
        table[f"percent_area_{name}"] = np.minimum(100 * shares, 100)
    for chance in CHANCES:
        table[f"{chance}_km2"] = sums.km2(chance)
    if parts.people:
        table["people"] = sums.people_where_known(MEAN)
        for name, categories in OR_WORSE.items():
            table[f"people_{name}"] = sum(sums.people(chance) for chance in CHANCES[:categories])
    return table
