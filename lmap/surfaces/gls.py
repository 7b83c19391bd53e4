"""Kriging whose error covariance knows which years neighbours share (generalized least squares)."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from lmap.settings.analysis import VariogramFamily
from lmap.surfaces.base import Points, same_length
from lmap.surfaces.kriging import LOCAL_ABOVE, Drift, Kriging, drift_terms, informative
from lmap.surfaces.shared_years import SharedErrors
from lmap.surfaces.variogram import Variogram, likelihood_blocks, restricted_terms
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

    def predict(self, points: Points) -> Array:
        found = super().predict(points)
        return np.exp(found) if self.logarithmic else found

    def left_out(self, stations: Points) -> Array:
        found = super().left_out(stations)
        return np.exp(found) if self.logarithmic else found

    @cached_property
    def _typical_variance(self) -> float:
        return float(np.median(self.least_variance(self.positions[:: 1 + len(self.lon) // 50])))

    def remoteness(self, points: Points) -> Array:
        return self.variance(points)

    def standard_error(self, points: Points) -> Array:
        return super().standard_error(points) * (self.predict(points) if self.logarithmic else 1)

    def error_semivariance(self, distance: Array) -> Array:
        """Taken as if all pairs shared their years."""
        return super().error_semivariance(distance) * (1 - self.errors.between(distance))

    def refitted(self, stations: Points, values: Array, years: Array, **changes: Any) -> Self:
        values = np.log(values) if self.logarithmic else values
        return super().refitted(stations, values, years, **changes)


def _fit_variogram(
    family: VariogramFamily, positions: Array, values: Array, drift: Array, errors: SharedErrors
) -> Variogram:
    """Sill, range and nugget by restricted maximum likelihood, with the errors held fixed."""
    from scipy.linalg import orth
    from scipy.optimize import minimize
    from scipy.spatial.distance import cdist

    blocks = [
        (
            cdist(positions[block], positions[block]),
            errors.covariance(block, positions[block]),
            np.column_stack([orth(drift[block], 1e-9), values[block] - values.mean()]),
        )
        for block in likelihood_blocks(positions, _MOST_BLOCKS)
    ]
    extent = max(max(distance.max() for distance, _, _ in blocks), 1e-3)
    residuals = values - drift @ np.linalg.lstsq(drift, values, rcond=None)[0]
    total = max(residuals.var(), *(np.diag(shared).mean() for _, shared, _ in blocks))

    def build(x: Array) -> Variogram:
        """From the logs of the structure at a quarter of the extent, the reach and the nugget."""
        size, reach, nugget = np.exp(x)
        ranges = {"linear": 1.0, "power": 1.9 * reach / (0.5 + reach)}
        unit = Variogram.model_construct(family=family, range=ranges.get(family, extent * reach))
        return Variogram.model_construct(
            family=family,
            sill=total * size / unit.shape(np.array([extent / 4]))[0],
            range=unit.range,
            nugget=total * nugget,
            sampling=float(errors.variance.mean()),
        )

    def cost(x: Array) -> float:
        variogram, deviance = build(x), 0.0
        for distance, shared, columns in blocks:
            logs, squares = restricted_terms(variogram, distance, shared, variogram.nugget, columns)
            deviance += logs + squares
        # The likelihood alone often ends at a variance of zero, which would claim that gauges
        # tell all. This weak prior keeps both off that edge (Chung and others, 2013).
        return min(deviance - (x[0] + x[2]) / 2, 1e12)

    start = np.array([-1.5, -0.5, -3.0])
    found = minimize(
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
    return Variogram(**dict(build(found.x)))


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
    terms, values = drift_terms(kept, stations), np.log(values) if logarithmic else values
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
