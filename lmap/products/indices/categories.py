"""McKee's categories, mirrored on the wet side, and the words for the flags."""

import numpy as np

from lmap.core.language import phrase
from lmap.products.indices.fitting import QualityFlag
from lmap.types import Array

LIMITS = (-2.0, -1.5, -1.0, 0.0, 1.0, 1.5, 2.0)
MODERATE_DROUGHT = LIMITS[2]
# Cynthia Brewer's brown to blue-green scheme, which is safe for colour-blind readers.
CATEGORIES = {
    1: (phrase("extreme drought"), "#8c510a"),
    2: (phrase("severe drought"), "#bf812d"),
    3: (phrase("moderate drought"), "#dfc27d"),
    4: (phrase("mild drought"), "#f6e8c3"),
    5: (phrase("mildly wet"), "#c7eae5"),
    6: (phrase("moderately wet"), "#80cdc1"),
    7: (phrase("severely wet"), "#35978f"),
    8: (phrase("extremely wet"), "#01665e"),
}
DOUBTS = {
    QualityFlag.MOSTLY_DRY: (phrase("mostly dry"), "#e69f00"),
    QualityFlag.FEW_RAINY: (phrase("few rainy totals"), "#d55e00"),
    QualityFlag.OUTSIDE_FIT: (phrase("outside the fitted range"), "#cc79a7"),
    QualityFlag.FAR_FROM_GAUGES: (phrase("far from any gauge"), "#56b4e9"),
}


def category(index: Array) -> Array:
    """Codes of CATEGORIES. A limit belongs to the more extreme side, and 0 to mild drought.

    >>> category(np.array([-2, -1.99, -1, 0, 0.01, 1, 2, np.nan])).tolist()
    [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, nan]
    """
    codes = np.ones(np.shape(index), "u1")
    for limit in LIMITS:
        codes += index >= limit if limit > 0 else index > limit
    return np.where(np.isnan(index), np.nan, codes)


def flag_words(code: int) -> str:
    """
    >>> flag_words(3)
    'mostly dry; few rainy totals'
    """
    return "; ".join(DOUBTS[flag][0] for flag in QualityFlag(code))


# For tables, by code. The code 0 stands for no category.
CATEGORY_WORDS = np.array(["", *(text for text, _ in CATEGORIES.values())], dtype=object)
FLAG_WORDS = np.array([flag_words(code) for code in range(2 * max(QualityFlag))], dtype=object)
