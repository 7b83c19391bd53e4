"""Kriging whose error covariance knows which years neighbours share (generalized least squares)."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from lmap.settings.analysis import VariogramFamily
from lmap.surfaces.base import Points, same_length
from lmap.surfaces.kriging import LOCAL_ABOVE, Drift, Kriging, drift_terms, informative
from lmap.surfaces.shared_years import SharedErrors
from lmap.surfaces.variogram import (
    Variogram,
    drift_residuals,
    likelihood_blocks,
    likelihood_columns,
    restricted_terms,
)
from lmap.types import Array

_MOST_BLOCKS = 12


class GlsKriging(Kriging):
    """With `logarithmic`, `values` are logarithms and predictions are not; variances are theirs.

    Its variance is the whole error of a prediction, that of the years' sampling included.
    """

    kind: Literal["gls-kriging"] = "gls-kriging"  # type: ignore[assignment]
    errors: SharedErrors
    logarithmic: bool = False

    @model_validator(mode="after")
    def _errors_suit(self) -> Self:
        same_length(stations=self.lon, errors=self.errors.seen)
        return self

    def _errors(self, members: Array) -> Array:
        return self.errors.covariance(members, self.positions[members])

    def _in_own_units(self, kriged: Array) -> Array:
        return np.exp(kriged) if self.logarithmic else kriged

    def predict(self, points: Points) -> Array:
        return self._in_own_units(super().predict(points))

    def left_out(self, stations: Points) -> Array:
        return self._in_own_units(super().left_out(stations))

    @cached_property
    def _typical_variance(self) -> float:
        """The median at about fifty of the stations."""
        step = 1 + len(self.lon) // 50
        return float(np.median(self.least_variance(self.positions[::step])))

    def remoteness(self, points: Points) -> Array:
        return self.variance(points)

    def standard_error(self, points: Points) -> Array:
        """In the quantity's own units: to first order, a logarithm's error times the value."""
        error = super().standard_error(points)
        return error * self.predict(points) if self.logarithmic else error

    def error_semivariance(self, distance: Array) -> Array:
        """Taken as if all pairs shared their years."""
        return super().error_semivariance(distance) * (1 - self.errors.between(distance))

    def refitted(self, stations: Points, values: Array, years: Array, **changes: Any) -> Self:
        values = np.log(values) if self.logarithmic else values
        return super().refitted(stations, values, years, **changes)


class _Block(NamedTuple):
    """Some stations' distances, the covariance of their errors, and their drift and values."""

    distance: Array
    errors: Array
    columns: Array


def _reach(family: VariogramFamily, relative: float, extent: float) -> float:
    """A variogram's `range`, from a positive number; for most families, its share of the extent."""
    if family == "linear":
        return 1.0
    if family == "power":
        return 1.9 * relative / (0.5 + relative)
    return extent * relative


def _fit_variogram(
    family: VariogramFamily, positions: Array, values: Array, drift: Array, errors: SharedErrors
) -> Variogram:
    """Sill, range and nugget by restricted maximum likelihood, with the errors held fixed.

    The search is over the logarithms of three numbers: the structure at a quarter of the extent,
    the relative range, and the nugget. The first and last are shares of the total variance.
    """
    from scipy.optimize import minimize
    from scipy.spatial.distance import cdist

    blocks = [
        _Block(
            distance=cdist(positions[members], positions[members]),
            errors=errors.covariance(members, positions[members]),
            columns=likelihood_columns(drift[members], values[members] - values.mean()),
        )
        for members in likelihood_blocks(positions, _MOST_BLOCKS)
    ]
    extent = max(1e-3, *(block.distance.max() for block in blocks))
    error_variance = max(np.diag(block.errors).mean() for block in blocks)
    total_variance = max(drift_residuals(values, drift).var(), error_variance)

    def variogram_of(logs: Array) -> Variogram:
        structure, relative_range, nugget = np.exp(logs)
        reach = _reach(family, relative_range, extent)
        at_quarter = Variogram.model_construct(family=family, range=reach).shape(
            np.array([extent / 4])
        )
        return Variogram.model_construct(
            family=family,
            sill=total_variance * structure / at_quarter[0],
            range=reach,
            nugget=total_variance * nugget,
            sampling=float(errors.variance.mean()),
        )

    def cost(logs: Array) -> float:
        variogram = variogram_of(logs)
        deviance = 0.0
        for block in blocks:
            terms = restricted_terms(
                variogram, block.distance, block.errors, variogram.nugget, block.columns
            )
            deviance += terms.log_determinants + terms.sum_of_squares
        # The likelihood alone often ends at a variance of zero, which would claim that gauges
        # tell all. This weak prior keeps both off that edge (Chung and others, 2013).
        log_structure, _, log_nugget = logs
        return float(min(deviance - (log_structure + log_nugget) / 2, 1e12))

    start = np.array([-1.5, -0.5, -3.0])
    solution = minimize(
        cost,
        start,
        method="Nelder-Mead",
        bounds=[(-9, 2), (-4.5, 1.5), (-10, 1)],
        options={
            "initial_simplex": np.vstack([start, start + 1.2 * np.eye(3)]),
            "xatol": 0.15,
            "fatol": 0.05,
            "maxfev": 80,
        },
    )
    return Variogram(**dict(variogram_of(solution.x)))


def fit_gls(
    stations: Points,
    values: Array,
    years: Array,
    errors: SharedErrors,
    *,
    drift: Sequence[Drift] = (),
    logarithmic: bool = False,
    family: VariogramFamily | Literal["auto"] = "auto",
) -> GlsKriging:
    """With `logarithmic`, `errors` are those of the logarithms of `values`."""
    kept = informative(drift, stations)
    terms = drift_terms(kept, stations)
    if logarithmic:
        values = np.log(values)
    lon, lat = stations.locate()
    shape = "exponential" if family == "auto" else family
    return GlsKriging(
        lon=lon,
        lat=lat,
        years=years,
        values=values,
        variogram=_fit_variogram(shape, stations.positions, values, terms, errors),
        drift=kept,
        station_terms=terms,
        errors=errors,
        logarithmic=logarithmic,
        local=len(values) > LOCAL_ABOVE,
    )
