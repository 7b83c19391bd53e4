"""The quantities that fix a growth curve, and the names and degrees of droughts."""

from collections.abc import Iterable

import numpy as np

from lmap.core.language import phrase
from lmap.lmoments.families import FAMILIES
from lmap.types import Array

RATIOS = ("l_cv", "l_skew", "l_kurt", "t5")
ZERO = "zero_probability"

LABELS = {
    "l_cv": phrase("L-CV"),
    "l_skew": phrase("L-skewness"),
    "l_kurt": phrase("L-kurtosis"),
    "t5": phrase("L-moment ratio 5"),
    ZERO: phrase("Probability of no rain"),
}


def ratios_for(families: Iterable[str]) -> tuple[str, ...]:
    """The ratios that these families are fitted to."""
    return RATIOS[: max(len(FAMILIES[family].param_names) for family in families) - 1]


DEGREE_LIMITS = (20, 40, 60, 80)  # percent below the mean; a limit belongs to the milder degree


DEGREES = {
    1: (phrase("Light"), (255, 255, 178)),
    2: (phrase("Moderate"), (254, 204, 92)),
    3: (phrase("Severe"), (253, 141, 60)),
    4: (phrase("Extreme"), (227, 26, 28)),
    5: (phrase("Exceptional"), (128, 0, 38)),
}
BY_DEGREE = tuple(f"{name.lower()}_km2" for name, _ in DEGREES.values())


def number_label(value: float) -> str:
    return f"{value:g}".replace(".", "p")


def period_label(period: float) -> str:
    """
    >>> period_label(100), period_label(2.5)
    ('T100', 'T2p5')
    """
    return f"T{number_label(period)}"


def period_of(label: str) -> float:
    """
    >>> period_of("deficit_T2p5")
    2.5
    """
    return float(label.rpartition("T")[2].replace("p", "."))


def typical_period(periods: Iterable[float], near: float = 20) -> float:
    """The return period that stands for all where only one is shown."""
    return float(min(periods, key=lambda period: abs(period - near)))


def degree(deficit: Array) -> Array:
    """The drought degree of the Rio Grande study; NaN stays NaN.

    >>> degree(np.array([20, 20.1, 80, 95])).tolist()
    [1.0, 2.0, 4.0, 5.0]
    """
    return np.asarray(1 + sum(deficit > limit for limit in DEGREE_LIMITS) + 0 * deficit)
