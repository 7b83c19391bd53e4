"""Kriging with measurement error and drift, in dual form."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lmap.core.geodesy import geocentric
from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Numbers, Points, Surface, brief, same_length
from lmap.surfaces.regression import Logistic, Regression
from lmap.surfaces.systems import KrigingSystem, LocalSystems
from lmap.surfaces.terrain import TerrainTerm
from lmap.surfaces.variogram import Variogram, fit_variogram
from lmap.types import Array

# Larger networks are kriged by local systems. A method that the user names waits longer for that.
LOCAL_ABOVE = 1000
NAMED_LOCAL_ABOVE = 6000
_QUICK_BLOCKS = 3
_VARIOGRAM_PARAMETERS = 3


class Position(Surface):
    """Distance along `axis`, a geocentric unit vector, in thousands of km; held within `limits`."""

    kind: Literal["position"] = "position"
    axis: tuple[float, float, float]
    limits: tuple[float, float] | None = None

    def predict(self, points: Points) -> Array:
        along = points.positions @ np.array(self.axis) / 1000
        return along.clip(*self.limits) if self.limits else along


class LogMean(Surface):
    """The logarithm of the mean, held within the gauges' own so that no trend runs on."""

    kind: Literal["log-mean"] = "log-mean"
    lowest: float = Field(gt=0)
    highest: float

    @classmethod
    def within(cls, means: Array) -> "LogMean":
        return cls(lowest=max(means.min(), 0.01), highest=max(means.max(), 0.01))

    def predict(self, points: Points) -> Array:
        middle = np.sqrt(self.lowest * self.highest)
        return np.log(np.clip(points.mean, self.lowest, self.highest) / middle)


class Elevation(Surface):
    """Elevation in km, held within the gauges' own so that no trend runs on to the summits."""

    kind: Literal["elevation"] = "elevation"
    lowest: float
    highest: float

    def predict(self, points: Points) -> Array:
        assert points.elevation is not None
        return np.clip(points.elevation, self.lowest, self.highest) / 1000


Drift = Annotated[
    Regression | Logistic | Position | Elevation | LogMean | TerrainTerm,
    Field(discriminator="kind"),
]


def drift_terms(drift: Sequence[Surface], points: Points) -> Array:
    """The (places, 1 + terms) design matrix: a constant, and then each term."""
    return np.column_stack([np.ones(len(points)), *(term.predict(points) for term in drift)])


class Kriging(Surface):
    """Station values, kriged about a constant plus multiples of the `drift` surfaces.

    `station_terms` is the design matrix at the stations. With `prior_variances`, one for each
    drift surface, those multiples are shrunk toward zero. `replicates` are the values' (stations,
    years) jackknife deviations. With `local`, each place is kriged from a few hundred stations
    around it.
    """

    kind: Literal["kriging"] = "kriging"
    lon: Numbers
    lat: Numbers
    years: Numbers
    values: Numbers
    variogram: Variogram
    drift: list[Drift]
    station_terms: Numbers
    prior_variances: Numbers | None = None
    replicates: Numbers | None = None
    local: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = ("lon", "lat", "years", "values", "station_terms", "replicates")
        same_length(**{name: getattr(self, name) for name in names})
        if self.station_terms.shape[1:] != (1 + len(self.drift),) or self.years.min() <= 0:
            raise ValueError("the drift terms or record lengths do not suit the stations")
        priors = self.prior_variances
        if priors is not None and (priors.shape != (len(self.drift),) or (priors <= 0).any()):
            raise ValueError("each drift term needs a positive prior variance")
        return self

    @cached_property
    def positions(self) -> Array:
        return geocentric(self.lon, self.lat)

    @property
    def gauges(self) -> tuple[Array, Array]:
        return self.lon, self.lat

    def _errors(self, members: Array) -> Array | None:
        """The covariance of these stations' measurement errors; None if they are independent."""
        return None

    def _solve(self, members: Array) -> KrigingSystem:
        return KrigingSystem(
            self.positions[members],
            self.years[members],
            self.station_terms[members],
            self.variogram,
            self._errors(members),
            # A drift term may be the same at all of a local system's stations.
            ridge=1e-6 if self.local else 0.0,
            prior_variances=self.prior_variances,
        )

    @cached_property
    def system(self) -> KrigingSystem | LocalSystems:
        if self.local:
            return LocalSystems(self.positions, self._solve)
        return self._solve(np.arange(len(self.values)))

    def forget_system(self) -> None:
        """Free the memory of the inverted equations. They are solved again if needed."""
        vars(self).pop("system", None)

    @cached_property
    def _weights(self) -> Array:
        return self.system.weights(self.values)

    @cached_property
    def _replicate_weights(self) -> Array:
        assert self.replicates is not None
        return self.system.weights(self.replicates)

    def evaluate(self, weights: Array, points: Points) -> Array:
        """The prediction from the dual weights of any values at the same stations."""
        return self.system.evaluate(weights, points.positions, drift_terms(self.drift, points))

    def predict(self, points: Points) -> Array:
        """The kriged residual and constant, plus each drift term times its coefficient.

        What depends on position alone is smooth, and so is worked out at few cells of a map.
        """
        by_position = partial(self.system.fields, self._weights)
        prediction, *varying = points.smooth((self, "values"), by_position, self.gauges)
        coefficients = [*varying, *self.system.fixed(self._weights)]
        for coefficient, term in zip(coefficients, self.drift, strict=True):
            prediction = prediction + coefficient * term.predict(points)
        return np.asarray(prediction)

    def spread(self, points: Points) -> Array:
        return self.evaluate(self._replicate_weights, points)

    def _variance_form(self, points: Points) -> Array:
        """(terms, terms, places)."""

        def form(positions: Array) -> Array:
            return self.system.variance_form(positions).T

        tolerance = 2e-3 * self._typical_variance + 1e-9
        return points.smooth((self, "form"), form, self.gauges, tolerance)

    def variance(self, points: Points) -> Array:
        """The kriging variance x' Q x, where x holds a place's drift terms.

        It is that of the true value at each place: with the nugget, without measurement error.
        """
        terms = drift_terms(self.drift, points).T
        variance = np.einsum("abp,ap,bp->p", self._variance_form(points), terms, terms)
        return np.maximum(variance, 0.0)

    def least_variance(self, positions: Array) -> Array:
        """`variance` where the drift is like that of the stations around. Position sets it.

        It is the least x' Q x with x_0 = 1, which is Q_00 - Q_0r Q_rr^-1 Q_r0 over the rest r.
        """
        form = self.system.variance_form(positions)
        solved = np.linalg.solve(form[:, 1:, 1:], form[:, 1:, :1])[..., 0]
        explained = (solved * form[:, 0, 1:]).sum(axis=1)
        return np.maximum(form[:, 0, 0] - explained, 0.0)

    def standard_error(self, points: Points) -> Array:
        return np.sqrt(self.variance(points))

    @cached_property
    def _typical_variance(self) -> float:
        """At a left-out station; the median, which a remote one does not sway."""
        return max(float(np.median(self.system.left_out_variances)), 1e-300)

    def remoteness(self, points: Points) -> Array:
        return self.variance(points) / self._typical_variance

    def error_semivariance(self, distance: Array) -> Array:
        """What measurement errors add to the semivariance of stations so far apart."""
        return np.full(len(distance), self.variogram.sampling * np.mean(1 / self.years))

    def with_fields(self, **changes: Any) -> Self:
        """A copy that solves its equations anew, which `model_copy` would not."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return self.model_validate(fields | changes)

    def refitted(self, stations: Points, values: Array, years: Array, **changes: Any) -> Self:
        """Other stations or values, under the same variogram."""
        drift = informative(changes.pop("drift", self.drift), stations)
        lon, lat = stations.locate()
        fields = {
            "lon": lon,
            "lat": lat,
            "years": years,
            "values": values,
            "replicates": None,
            "drift": drift,
            "station_terms": drift_terms(drift, stations),
            "prior_variances": None,
            "local": len(values) > LOCAL_ABOVE,
        }
        return self.with_fields(**fields | changes)

    @property
    def optimism(self) -> float:
        """What left-out errors must be multiplied by to stand for errors at new places.

        The variogram, and a curve that serves as drift, are fitted with every station in. Each
        of their p parameters costs a degree of freedom, so the factor is sqrt(n / (n - p)).
        """
        stations = len(self.values)
        curves = sum(isinstance(term, Regression | Logistic) for term in self.drift)
        freedom = stations - _VARIOGRAM_PARAMETERS - 2 * curves
        return float(np.sqrt(stations / max(freedom, stations / 2)))

    def left_out(self, stations: Points) -> Array:
        """Each station predicted from the others, with its drift as `stations` gives it."""
        prediction = self.values - self.system.left_out_residuals(self.values)
        change_in_drift = drift_terms(self.drift, stations) - self.station_terms
        slopes = self.system.left_out_slopes(self.values)
        return np.asarray(prediction + (slopes * change_in_drift).sum(axis=1))


def informative(drift: Sequence[Drift], stations: Points) -> list[Drift]:
    """The terms that the stations can tell apart, even with any one of them left out."""
    kept: list[Drift] = []
    for term in drift:
        design = drift_terms([*kept, term], stations)
        basis, singular_values, _ = np.linalg.svd(design, full_matrices=False)
        enough_stations = len(stations) >= len(singular_values) + 3
        independent = singular_values[-1] > 1e-6 * singular_values[0]
        # A leverage of 1 means that one station alone decides a coefficient.
        leverage = np.square(basis).sum(axis=1).max()
        if enough_stations and independent and leverage < 0.999:
            kept.append(term)
    return kept


def fit_kriging(
    quantity: str,
    stations: Points,
    values: Array,
    years: Array,
    options: VariogramOptions,
    *,
    drift: Sequence[Drift] = (),
    replicates: Array | None = None,
    named: bool = True,
) -> Kriging:
    """Krige `values` at `stations`, whose error variance falls as 1 / `years`.

    Unless the user `named` this method, a large network's variogram is fitted to parts of it.
    """
    local = len(values) > (NAMED_LOCAL_ABOVE if named else LOCAL_ABOVE)
    blocks = _QUICK_BLOCKS if local else None
    kept = informative(drift, stations)
    terms = drift_terms(kept, stations)
    variogram = fit_variogram(quantity, stations.positions, values, years, terms, options, blocks)
    lon, lat = stations.locate()
    return Kriging(
        lon=lon,
        lat=lat,
        years=years,
        values=values,
        variogram=variogram,
        drift=kept,
        station_terms=terms,
        replicates=None if replicates is None else brief(replicates),
        local=local,
    )
