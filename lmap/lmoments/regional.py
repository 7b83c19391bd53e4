"""Hosking and Wallis's regional statistics: discordancy D, heterogeneity H and fit Z."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lmap.errors import LmapError
from lmap.lmoments.distribution import Distribution
from lmap.lmoments.families import THREE_PARAMETER, fit
from lmap.lmoments.samples import order_weights
from lmap.types import Array

LEAST_FOR_DISCORDANCY = 5
_DRAWS_AT_ONCE = 1 << 15


def _site_ratios(l_cv: ArrayLike, l_skew: ArrayLike, l_kurt: ArrayLike) -> Array:
    columns = [np.atleast_1d(np.asarray(c, dtype=float)) for c in (l_cv, l_skew, l_kurt)]
    if len({c.shape for c in columns}) > 1:
        shapes = ", ".join(str(c.shape) for c in columns)
        raise LmapError(f"l_cv, l_skew and l_kurt must have one shape, not {shapes}.")
    return np.stack(columns)


def discordancy(l_cv: ArrayLike, l_skew: ArrayLike, l_kurt: ArrayLike) -> Array:
    """Each site's D, with sites on the last axis.

    A site with a NaN ratio is left out. D is NaN for fewer than five sites, where it cannot
    single one out.
    """
    ratios = np.moveaxis(_site_ratios(l_cv, l_skew, l_kurt), 0, -1)
    known = np.isfinite(ratios).all(axis=-1, keepdims=True)
    count = known.sum(axis=-2, keepdims=True)
    centre = np.where(known, ratios, 0).sum(axis=-2, keepdims=True) / np.maximum(count, 1)
    centred = np.where(known, ratios - centre, 0)
    # D is N/3 times the leverage; a direction in which sites do not differ adds nothing.
    basis, extent, _ = np.linalg.svd(centred, full_matrices=False)
    leverage = (basis**2 * (extent[..., None, :] > 1e-12)).sum(axis=-1, keepdims=True)
    return np.where(known & (count >= LEAST_FOR_DISCORDANCY), count * leverage / 3, np.nan)[..., 0]


def critical_discordancy(sites: ArrayLike) -> Array:
    """The D above which a site in a region of that many sites is discordant.

    >>> round(float(critical_discordancy(14)), 3)
    2.971
    """
    n = np.asarray(sites, dtype=float)
    n = np.where(n >= LEAST_FOR_DISCORDANCY, n, np.nan)
    z = special.fdtri(3, n - 4, 1 - 0.1 / n)
    return np.minimum((n - 1) * z / (n - 4 + 3 * z), 3.0)[()]


@dataclass(frozen=True, eq=False)
class RegionalTests:
    """`h` is H1, H2, H3; `z` is by family; `simulated_from` is the kappa or GLO used."""

    h: tuple[float, ...]
    z: dict[str, float]
    simulated_from: Distribution


def _dispersion(ratios: Array, weights: Array) -> tuple[Array, Array]:
    """V1 to V3 and the regional ratios, from (3, ..., sites) L-CV, L-skewness and L-kurtosis.

    V1 is the weighted standard deviation of L-CV. V2 and V3 are the sites' weighted mean distances
    from the regional point, in the planes of (L-CV, L-skewness) and (L-skewness, L-kurtosis).
    """
    regional = ratios @ weights
    cv, skew, kurt = np.square(ratios - regional[..., None])
    v1 = np.sqrt(cv @ weights)
    v2 = np.sqrt(cv + skew) @ weights
    v3 = np.sqrt(skew + kurt) @ weights
    return np.stack([v1, v2, v3]), regional


@lru_cache(maxsize=512)
def _serial_factor(length: int, autocorrelation: tuple[float, ...]) -> Array:
    by_lag = np.concatenate([[1.0], autocorrelation, np.zeros(length)])
    lags = np.abs(np.subtract.outer(np.arange(length), np.arange(length)))
    return np.linalg.cholesky(by_lag[lags])


def draw_probabilities(
    rows: int, length: int, autocorrelation: Sequence[float], rng: np.random.Generator
) -> Array:
    """(rows, length) uniform values, whose normal scores have the `autocorrelation` along a row."""
    if not len(autocorrelation):
        return rng.random((rows, length))
    factor = _serial_factor(length, tuple(autocorrelation))
    return np.asarray(special.ndtr(rng.standard_normal((rows, length)) @ factor.T))


def _simulate(
    parent: Distribution,
    years: Array,
    simulations: int,
    autocorrelation: Sequence[float],
    rng: np.random.Generator,
) -> Array:
    """(3, simulations, sites) sample ratios of homogeneous regions."""
    ratios = np.empty((3, simulations, len(years)))
    for site, length in enumerate(years.tolist()):
        rows = max(1, _DRAWS_AT_ONCE // length)
        for start in range(0, simulations, rows):
            F = draw_probabilities(min(rows, simulations - start), length, autocorrelation, rng)
            F.sort(axis=1)
            l1, l2, l3, l4 = order_weights(length, 4) @ parent.ppf(F).T
            ratios[:, start : start + rows, site] = l2 / l1, l3 / l2, l4 / l2
    return ratios


def _parent(ratios: Array) -> Distribution:
    kappa = fit("kappa", [1.0, *ratios])
    return kappa if np.isfinite(kappa.params[0]) else fit("glo", [1.0, *ratios])


def tests_by_simulation(
    years: Array, ratios: Array, simulate: Callable[[Distribution], Array], *, dependent: bool
) -> RegionalTests:
    """H and Z of (3, sites) `ratios`. `simulate` gives (3, simulations, sites) ones of a parent.

    H = (V - mean of the simulated V) / their standard deviation.
    Z = (a family's L-kurtosis - the region's + the simulated bias) / the simulated deviation.
    """
    weights = years / years.sum()
    observed, regional = _dispersion(ratios, weights)
    aim = regional
    parent = _parent(regional)
    if dependent:
        # Dependent records understate the ratios. Aim at the parent whose samples, rather
        # than whose own ratios, look like the region's.
        pilot = (simulate(parent) @ weights).mean(axis=1)
        corrected = 2 * regional - pilot
        corrected[0] = regional[0] ** 2 / pilot[0]
        corrected_parent = _parent(corrected)
        if np.isfinite(corrected_parent.params[0]):
            aim = corrected
            parent = corrected_parent
    dispersions, simulated = _dispersion(simulate(parent), weights)
    h = np.full(3, np.nan)
    if years.size > 1:
        h = (observed - dispersions.mean(axis=1)) / dispersions.std(axis=1, ddof=1)
    bias = simulated[2].mean() - aim[2]
    deviation = simulated[2].std(ddof=1)
    z = {}
    for family in THREE_PARAMETER:
        l_kurt = fit(family, [1.0, *aim]).lmoments(4)[3]
        z[family] = float((l_kurt - regional[2] + bias) / deviation)
    return RegionalTests(tuple(h.tolist()), z, parent)


def regional_tests(
    years: ArrayLike,
    l_cv: ArrayLike,
    l_skew: ArrayLike,
    l_kurt: ArrayLike,
    *,
    simulations: int = 500,
    autocorrelation: Sequence[float] = (),
    rng: np.random.Generator | int = 0,
) -> RegionalTests:
    """H and Z for one region, from each site's record length and ratios.

    Homogeneous regions are simulated from the kappa with the regional ratios, or from the GLO
    where no kappa has them. `autocorrelation` (at lags 1, 2, ...) makes each simulated record
    serially dependent, as totals over overlapping windows are. H is NaN for a single site.
    """
    ratios = _site_ratios(l_cv, l_skew, l_kurt)
    lengths = np.atleast_1d(np.asarray(years))
    if ratios.ndim != 2 or lengths.shape != ratios.shape[1:] or not lengths.size:
        raise LmapError("Give one record length and one of each ratio for every site of a region.")
    if not np.isfinite(ratios).all() or not (lengths >= 4).all():
        raise LmapError("Every site needs finite ratios and a record of at least 4 years.")
    if simulations < 2:
        raise LmapError(f"H and Z need at least 2 simulations, not {simulations}.")
    simulate = partial(
        _simulate,
        years=lengths.astype(int),
        simulations=simulations,
        autocorrelation=autocorrelation,
        rng=np.random.default_rng(rng),
    )
    return tests_by_simulation(lengths, ratios, simulate, dependent=len(autocorrelation) > 0)
