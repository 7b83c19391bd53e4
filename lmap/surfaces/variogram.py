"""Variograms, in PyKrige's families and parameters, and fitting them."""

from collections.abc import Callable
from typing import get_args

import numpy as np
from pydantic import Field

from lmap.errors import LmapError
from lmap.settings.analysis import VariogramFamily, VariogramOptions
from lmap.surfaces.base import Stored
from lmap.types import Array

_LARGEST_BLOCK = 250
# At least this part of the noise is taken to fall with record length.
_LEAST_SAMPLING_SHARE = 0.1


def _shape(family: str, distance: Array, reach: float) -> Array:
    """The structure for a partial sill or slope of 1. Overwrites `distance`."""
    d = distance
    if family == "linear":
        return d
    if family == "power":
        return np.power(d, reach, out=d)
    if family == "spherical":
        np.minimum(np.multiply(d, 1 / reach, out=d), 1.0, out=d)
        cubic = d * d
        cubic *= -0.5
        cubic += 1.5
        return np.multiply(d, cubic, out=d)
    if family == "gaussian":
        d *= d
    d *= -((1.75 / reach) ** 2) if family == "gaussian" else -3 / reach
    return np.subtract(1.0, np.exp(d, out=d), out=d)


class Variogram(Stored):
    """`sill` is the partial sill (linear, power: the scale), `range` in km (power: exponent).

    A station with n years has the further variance `sampling` / n, as measurement error.
    """

    family: VariogramFamily
    sill: float = Field(ge=0)
    range: float = Field(gt=0)
    nugget: float = Field(ge=0)
    sampling: float = Field(ge=0)

    def shape(self, distance: Array) -> Array:
        """The structure divided by `sill`. Overwrites `distance`, to spare memory traffic."""
        return _shape(self.family, distance, self.range)

    def structure(self, distance: Array) -> Array:
        """The semivariance without nugget or measurement error."""
        return self.sill * self.shape(np.array(distance, dtype=float))


def _from_pykrige(family: VariogramFamily, numbers: tuple[float, ...], years: Array) -> Variogram:
    """Such a nugget holds the sampling error, so it is shared out by record length."""
    reach = 1.0 if family == "linear" else max(numbers[1], 1e-6)
    sampling = numbers[-1] / float(np.mean(1 / years))
    return Variogram(family=family, sill=numbers[0], range=reach, nugget=0, sampling=sampling)


def compact_blocks(positions: Array, largest: int) -> list[Array]:
    """The stations, halved along their widest extent until no block is larger."""

    def halve(members: Array) -> list[Array]:
        if len(members) <= largest:
            return [members]
        axis = np.argmax(np.ptp(positions[members], axis=0))
        ordered = members[np.argsort(positions[members, axis], kind="stable")]
        return [block for half in np.array_split(ordered, 2) for block in halve(half)]

    return halve(np.arange(len(positions)))


def evenly(blocks: list[Array], most: int) -> list[Array]:
    """At most so many of the blocks, spread over all."""
    chosen = np.unique(((np.arange(most) + 0.5) * len(blocks) / most).astype(int))
    return [blocks[at] for at in chosen]


def likelihood_blocks(positions: Array, most: int | None = None) -> list[Array]:
    """Compact blocks for short distances, and a thinned whole for long ones.

    Their likelihoods are multiplied, which keeps the cost linear in the number of stations, or
    bounded if only `most` of the compact ones are taken.
    """
    blocks = compact_blocks(positions, _LARGEST_BLOCK)
    if len(blocks) == 1:
        return blocks
    return [*evenly(blocks, most or len(blocks)), np.concatenate(blocks)[:: len(blocks)]]


def restricted_terms(
    variogram: Variogram,
    distance: Array,
    shared: Array | None,
    noise: Array | float,
    columns: Array,
) -> tuple[float, float]:
    """The log determinants and the sum of squares in -2 log of a restricted likelihood.

    `columns` are the drift terms and then the values. Besides the variogram's structure these
    have independent `noise`, and perhaps errors with the covariance `shared`.
    """
    from scipy.linalg import LinAlgError, cholesky, solve_triangular

    structure = variogram.structure(distance)
    # Any constant may be added, as the drift holds one; this one makes a covariance.
    covariance = 20 * structure.max() - structure
    if shared is not None:
        covariance += shared
    covariance[np.diag_indices(len(distance))] += noise
    try:
        factor = cholesky(covariance, lower=True, check_finite=False, overwrite_a=True)
    except LinAlgError:
        return np.inf, np.inf
    white = solve_triangular(factor, columns, lower=True, check_finite=False)
    diagonal = np.abs(np.diag(np.linalg.qr(white, mode="r")))
    return 2 * (np.log(np.diag(factor)).sum() + np.log(diagonal[:-1]).sum()), diagonal[-1] ** 2


class _Likelihood:
    """The restricted likelihood, with the overall variance profiled out."""

    def __init__(
        self, positions: Array, values: Array, years: Array, drift: Array, most: int | None
    ) -> None:
        from scipy.linalg import orth
        from scipy.spatial.distance import cdist

        self.blocks = [
            (
                cdist(positions[block], positions[block]),
                np.column_stack([orth(drift[block], 1e-9), values[block] - values.mean()]),
                1 / years[block],
            )
            for block in likelihood_blocks(positions, most)
        ]
        self.extent = max(max(distance.max() for distance, _, _ in self.blocks), 1e-3)

    def __call__(self, variogram: Variogram) -> tuple[float, Variogram]:
        """-2 log likelihood, and the variogram multiplied by the best factor."""
        logs = squares = freedom = 0.0
        for distance, columns, per_year in self.blocks:
            noise = variogram.nugget + variogram.sampling * per_year
            terms = restricted_terms(variogram, distance, None, noise, columns)
            if np.isinf(terms[0]):
                return np.inf, variogram
            logs, squares = logs + terms[0], squares + terms[1]
            freedom += len(distance) - columns.shape[1] + 1
        scale = max(squares / freedom, 1e-18)
        scaled = {n: getattr(variogram, n) * scale for n in ("sill", "nugget", "sampling")}
        return logs + freedom * np.log(scale), variogram.model_copy(update=scaled)


def _candidate(family: VariogramFamily, extent: float, years: Array) -> Callable[..., Variogram]:
    """Variograms by three numbers from 0 to 1: reach, noise, and the nugget's part of the noise."""
    harmonic = 1 / np.mean(1 / years)

    def build(reach: float, noise: float, nugget: float) -> Variogram:
        distance = 0.1 + 1.7 * reach if family == "power" else extent * 0.01 * 400**reach
        unit = float(_shape(family, np.array([extent / 4]), distance)[0])
        level, nugget = 1e-4 * 1e6**noise, nugget * (1 - _LEAST_SAMPLING_SHARE)
        return Variogram.model_construct(
            family=family,
            sill=1 / unit,
            range=1.0 if family == "linear" else distance,
            nugget=level * nugget,
            sampling=level * (1 - nugget) * harmonic,
        )

    return build


def _reml(
    likelihood: _Likelihood, family: VariogramFamily, years: Array
) -> tuple[float, Variogram]:
    from scipy.optimize import minimize

    build = _candidate(family, likelihood.extent, years)

    def cost(x: Array) -> float:
        return min(likelihood(build(*x))[0], 1e12)

    starts = [np.array([r, n, 0.3]) for r in (0.25, 0.55, 0.85) for n in (0.35, 0.55, 0.75)]
    start = min(starts, key=cost)
    found = minimize(
        cost,
        start,
        method="Nelder-Mead",
        bounds=[(0, 1)] * 3,
        options={
            "initial_simplex": np.vstack([start, start + np.diag([0.14, 0.1, 0.5])]),
            "xatol": 0.02,
            "fatol": 0.02,
            "maxfev": 90,
        },
    )
    deviance, variogram = likelihood(build(*found.x))
    return deviance + 2 * (1 if family == "linear" else 2), variogram


def _binned(family: VariogramFamily, positions: Array, residuals: Array, years: Array) -> Variogram:
    try:
        from pykrige.ok3d import OrdinaryKriging3D
    except ImportError:
        raise LmapError(
            "--variogram-fit binned needs PyKrige, which is not installed. lmap comes without it "
            "where it has no wheel, as for Python 3.15. Leave the option out, or install it, "
            "which may need a compiler: pip install pykrige"
        ) from None

    fitted = OrdinaryKriging3D(*positions.T, residuals, variogram_model=family)
    return _from_pykrige(family, tuple(fitted.variogram_model_parameters), years)


def fit_variogram(
    quantity: str,
    positions: Array,
    values: Array,
    years: Array,
    drift: Array,
    options: VariogramOptions,
    most_blocks: int | None = None,
) -> Variogram:
    """The variogram of `values` about the (stations, terms) `drift`, which holds a constant.

    Among families, and against no spatial structure at all, the lowest AIC wins.
    """
    families = get_args(VariogramFamily) if options.variogram == "auto" else (options.variogram,)
    if given := (options.variogram_parameters or {}).get(quantity):
        return _from_pykrige(families[0], given, years)
    likelihood = _Likelihood(positions, values, years, drift, most_blocks)
    flat = [
        likelihood(Variogram(family=families[0], sill=0, range=1, nugget=n, sampling=1))
        for n in np.array([0, 1, 9]) * np.mean(1 / years)
    ]
    residuals = values - drift @ np.linalg.lstsq(drift, values, rcond=None)[0]
    if np.ptp(residuals) < 1e-12 or likelihood.extent <= 1e-3:
        return flat[0][1]
    if options.variogram_fit == "binned":
        fits = [_binned(family, positions, residuals, years) for family in families]
        return min(fits, key=lambda variogram: likelihood(variogram)[0])
    trials = flat + [_reml(likelihood, family, years) for family in families]
    return Variogram(**dict(min(trials, key=lambda trial: trial[0])[1]))
