"""Each index, declared once: what it is called, what it sums, and what is fitted to the sums."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lmap import lmoments
from lmap.core.language import phrase
from lmap.products.indices.fitting import IndexFit
from lmap.products.indices.logistic import SKEWNESS_PER_L_SKEW, LogisticFit, fit_glo
from lmap.products.indices.pearson import (
    PearsonFit,
    fit_gamma,
    fit_pe3,
    gamma_by_likelihood,
    pe3_by_lmoments,
    pearson_cdf,
)
from lmap.types import Array

_MOST_SIMULATED_L_SKEW = 0.95


@dataclass(frozen=True)
class Family:
    """A distribution with its estimator.

    `fit(totals, least, zeros)` fits it. For the Lilliefors test, `simulate(rng, skewness, shape)`
    draws samples (year, sample) from a member, and gives their probabilities under their own fits.
    """

    name: str
    label: str
    estimator: str
    parameters: int
    fit: Callable[[Array, int, Any], IndexFit]
    simulate: Callable[[np.random.Generator, float, tuple[int, int]], Array]


def _simulate_gamma(rng: np.random.Generator, skewness: float, shape: tuple[int, int]) -> Array:
    draws = rng.gamma(4 / skewness**2, size=shape)
    return pearson_cdf(draws, gamma_by_likelihood(draws))


def _simulate_pe3(rng: np.random.Generator, skewness: float, shape: tuple[int, int]) -> Array:
    draws = rng.gamma(4 / skewness**2, size=shape)
    return pearson_cdf(draws, pe3_by_lmoments(draws))


def _simulate_glo(rng: np.random.Generator, skewness: float, shape: tuple[int, int]) -> Array:
    l_skew = min(skewness / SKEWNESS_PER_L_SKEW, _MOST_SIMULATED_L_SKEW)
    draws = lmoments.fit("glo", [0, 1, l_skew]).ppf(rng.uniform(size=shape))
    return fit_glo(draws, least=0).probabilities(draws)


GAMMA = Family("gamma", phrase("gamma"), "maximum likelihood", 2, fit_gamma, _simulate_gamma)
PE3 = Family("pe3", phrase("Pearson III"), "L-moments", 3, fit_pe3, _simulate_pe3)
GLO = Family("glo", phrase("generalized logistic"), "L-moments", 3, fit_glo, _simulate_glo)
FAMILIES = {family.name: family for family in (GAMMA, PE3, GLO)}


@dataclass(frozen=True)
class Index:
    """`name` is that of its command, files and columns, and `label` is how a reader knows it.

    Its series is the rain or, if it `subtracts_pet`, the climatic water balance P - PET. Any of
    its `families` gives a fit of the `fit_type`.
    """

    name: str
    label: str
    title: str = field(repr=False)
    subtracts_pet: bool = field(repr=False)
    families: tuple[Family, ...] = field(repr=False)
    fit_type: type[IndexFit] = field(repr=False)

    @property
    def fit_file(self) -> str:
        return f"{self.name}_fit.nc"

    def variable_name(self, scale: int) -> str:
        return f"{self.name}_{scale:02d}m"

    def variable_attrs(self, scale: int) -> dict[str, str]:
        return {"long_name": f"{self.title} over {scale} months", "units": "1"}


SPI = Index(
    name="spi",
    label="SPI",
    title="Standardized Precipitation Index",
    subtracts_pet=False,
    families=(GAMMA, PE3),
    fit_type=PearsonFit,
)
SPEI = Index(
    name="spei",
    label="SPEI",
    title="Standardized Precipitation Evapotranspiration Index",
    subtracts_pet=True,
    families=(GLO,),
    fit_type=LogisticFit,
)
INDICES = (SPI, SPEI)
