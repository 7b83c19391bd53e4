"""Names of the quantities that vary over a map and fix a place's growth curve."""

from collections.abc import Iterable

from lmap.lmoments.families import FAMILIES

RATIOS = ("l_cv", "l_skew", "l_kurt", "t5")
ZERO = "zero_probability"

LABELS = {
    "l_cv": "L-CV",
    "l_skew": "L-skewness",
    "l_kurt": "L-kurtosis",
    "t5": "L-moment ratio 5",
    ZERO: "Probability of no rain",
}


def ratios_for(families: Iterable[str]) -> tuple[str, ...]:
    """The ratios that these families are fitted to."""
    return RATIOS[: max(len(FAMILIES[family].param_names) for family in families) - 1]
