"""Variograms, in PyKrige's families and parameters, and fitting them."""

from dataclasses import dataclass
from typing import NamedTuple, get_args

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
    """The structure for a partial sill or slope of 1, at distance d and range r:

        linear        d
        power         d^r
        spherical     1.5 u - 0.5 u^3, where u = min(d / r, 1)
        gaussian      1 - exp(-(1.75 d / r)^2)
        exponential   1 - exp(-3 d / r)

    It overwrites `distance`, as a map spends most of its time here.
    """
    if family == "linear":
        return distance
    if family == "power":
        return np.power(distance, reach, out=distance)
    if family == "spherical":
        u = np.multiply(distance, 1 / reach, out=distance)
        np.minimum(u, 1.0, out=u)
        cubic = u * u
        cubic *= -0.5
        cubic += 1.5
        return np.multiply(u, cubic, out=u)
    exponent = distance
    if family == "gaussian":
        exponent *= distance
        exponent *= -((1.75 / reach) ** 2)
    else:
        exponent *= -3 / reach
    correlation = np.exp(exponent, out=exponent)
    return np.subtract(1.0, correlation, out=correlation)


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

    def scaled(self, factor: float) -> "Variogram":
        variances = {name: getattr(self, name) * factor for name in ("sill", "nugget", "sampling")}
        return self.model_copy(update=variances)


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
    middles = (np.arange(most) + 0.5) * len(blocks) / most
    return [blocks[index] for index in np.unique(middles.astype(int))]


def likelihood_blocks(positions: Array, most: int | None = None) -> list[Array]:
    """Compact blocks for short distances, and a thinned whole for long ones.

    Their likelihoods are multiplied, which keeps the cost linear in the number of stations, or
    bounded if only `most` of the compact ones are taken.
    """
    blocks = compact_blocks(positions, _LARGEST_BLOCK)
    if len(blocks) == 1:
        return blocks
    thinned = np.concatenate(blocks)[:: len(blocks)]
    return [*evenly(blocks, most or len(blocks)), thinned]


def likelihood_columns(drift: Array, centred_values: Array) -> Array:
    """(stations, rank + 1): an orthonormal basis of the drift terms, and then the values."""
    from scipy.linalg import orth

    return np.column_stack([orth(drift, 1e-9), centred_values])


def drift_residuals(values: Array, drift: Array) -> Array:
    """The values less their least-squares fit to the (stations, terms) drift."""
    coefficients = np.linalg.lstsq(drift, values, rcond=None)[0]
    return np.asarray(values - drift @ coefficients)


class RestrictedTerms(NamedTuple):
    """The two parts of -2 log of a restricted likelihood."""

    log_determinants: float
    sum_of_squares: float


def restricted_terms(
    variogram: Variogram,
    distance: Array,
    shared: Array | None,
    noise: Array | float,
    columns: Array,
) -> RestrictedTerms:
    """log|C| + log|X' C^-1 X|, and r' C^-1 r for the generalized least squares residuals r.

    `columns` are the drift terms X and then the values. Their covariance C has the variogram's
    structure, independent `noise`, and perhaps errors with the covariance `shared`. Once the
    columns are whitened by C, the diagonal of their QR decomposition gives the rest.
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
        return RestrictedTerms(np.inf, np.inf)
    whitened = solve_triangular(factor, columns, lower=True, check_finite=False)
    diagonal = np.abs(np.diag(np.linalg.qr(whitened, mode="r")))
    of_covariance = np.log(np.diag(factor)).sum()
    of_drift = np.log(diagonal[:-1]).sum()
    return RestrictedTerms(2 * (of_covariance + of_drift), diagonal[-1] ** 2)


class _Block(NamedTuple):
    distance: Array
    columns: Array
    inverse_years: Array


class _Fit(NamedTuple):
    """A variogram, and its deviance (-2 log likelihood) plus any penalty for its parameters."""

    cost: float
    variogram: Variogram


class _Likelihood:
    """The restricted likelihood, with the overall variance profiled out."""

    def __init__(
        self, positions: Array, values: Array, years: Array, drift: Array, most: int | None
    ) -> None:
        from scipy.spatial.distance import cdist

        self.blocks = [
            _Block(
                distance=cdist(positions[members], positions[members]),
                columns=likelihood_columns(drift[members], values[members] - values.mean()),
                inverse_years=1 / years[members],
            )
            for members in likelihood_blocks(positions, most)
        ]
        self.extent = max(1e-3, *(block.distance.max() for block in self.blocks))

    def __call__(self, variogram: Variogram) -> _Fit:
        """The variogram times its best factor s = sum of squares / degrees of freedom.

        The deviance is then the log determinants plus degrees of freedom * log s.
        """
        log_determinants = 0.0
        sum_of_squares = 0.0
        freedom = 0
        for block in self.blocks:
            noise = variogram.nugget + variogram.sampling * block.inverse_years
            terms = restricted_terms(variogram, block.distance, None, noise, block.columns)
            if np.isinf(terms.log_determinants):
                return _Fit(np.inf, variogram)
            log_determinants += terms.log_determinants
            sum_of_squares += terms.sum_of_squares
            drift_rank = block.columns.shape[1] - 1
            freedom += len(block.distance) - drift_rank
        factor = max(sum_of_squares / freedom, 1e-18)
        return _Fit(log_determinants + freedom * np.log(factor), variogram.scaled(factor))


@dataclass(frozen=True)
class _SearchSpace:
    """A family's variograms, by three numbers from 0 to 1.

    The first sets the range, from 0.01 to 4 times the network's `extent`, or the exponent. The
    second sets the noise, from 1e-4 to 100 times the structure at a quarter of the extent. The
    third sets the nugget's part of that noise, at a station with `typical_years`.
    """

    family: VariogramFamily
    extent: float
    typical_years: float

    def variogram(self, numbers: Array) -> Variogram:
        reach_number, noise_number, nugget_number = numbers
        if self.family == "power":
            reach = 0.1 + 1.7 * reach_number
        else:
            reach = self.extent * 0.01 * 400**reach_number
        at_quarter = float(_shape(self.family, np.array([self.extent / 4]), reach)[0])
        noise = 1e-4 * 1e6**noise_number
        nugget_share = nugget_number * (1 - _LEAST_SAMPLING_SHARE)
        return Variogram.model_construct(
            family=self.family,
            sill=1 / at_quarter,
            range=1.0 if self.family == "linear" else reach,
            nugget=noise * nugget_share,
            sampling=noise * (1 - nugget_share) * self.typical_years,
        )


def _reml(likelihood: _Likelihood, family: VariogramFamily, years: Array) -> _Fit:
    """The family's variogram by restricted maximum likelihood. Its cost is the AIC."""
    from scipy.optimize import minimize

    space = _SearchSpace(family, likelihood.extent, 1 / np.mean(1 / years))

    def deviance(numbers: Array) -> float:
        return min(likelihood(space.variogram(numbers)).cost, 1e12)

    starts = [
        np.array([reach, noise, 0.3])
        for reach in (0.25, 0.55, 0.85)
        for noise in (0.35, 0.55, 0.75)
    ]
    start = min(starts, key=deviance)
    solution = minimize(
        deviance,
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
    best = likelihood(space.variogram(solution.x))
    structure_parameters = 1 if family == "linear" else 2
    return _Fit(best.cost + 2 * structure_parameters, best.variogram)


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
    pure_nuggets = [
        likelihood(Variogram(family=families[0], sill=0, range=1, nugget=nugget, sampling=1))
        for nugget in np.array([0, 1, 9]) * np.mean(1 / years)
    ]
    residuals = drift_residuals(values, drift)
    if np.ptp(residuals) < 1e-12 or likelihood.extent <= 1e-3:
        return pure_nuggets[0].variogram
    if options.variogram_fit == "binned":
        variograms = [_binned(family, positions, residuals, years) for family in families]
        return min(variograms, key=lambda variogram: likelihood(variogram).cost)
    fits = pure_nuggets + [_reml(likelihood, family, years) for family in families]
    best = min(fits, key=lambda fit: fit.cost)
    return Variogram(**dict(best.variogram))
