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
from lmap.surfaces.variogram import Variogram, fit_variogram
from lmap.types import Array

# Larger networks are kriged by local systems. A method that the user names waits longer for that.
LOCAL_ABOVE, NAMED_LOCAL_ABOVE = 1000, 6000
_QUICK_BLOCKS = 3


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
    Regression | Logistic | Position | Elevation | LogMean, Field(discriminator="kind")
]


def drift_terms(drift: Sequence[Surface], points: Points) -> Array:
    return np.column_stack([np.ones(len(points)), *(term.predict(points) for term in drift)])


class Kriging(Surface):
    """Station values, kriged about a constant plus multiples of the `drift` surfaces.

    With `local`, each place is kriged from a few hundred stations around it.
    """

    kind: Literal["kriging"] = "kriging"
    lon: Numbers
    lat: Numbers
    years: Numbers
    values: Numbers
    variogram: Variogram
    drift: list[Drift]
    station_terms: Numbers
    replicates: Numbers | None = None
    local: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = ("lon", "lat", "years", "values", "station_terms", "replicates")
        same_length(**{name: getattr(self, name) for name in names})
        if self.station_terms.shape[1:] != (1 + len(self.drift),) or self.years.min() <= 0:
            raise ValueError("the drift terms or record lengths do not suit the stations")
        return self

    @cached_property
    def positions(self) -> Array:
        return geocentric(self.lon, self.lat)

    @property
    def gauges(self) -> tuple[Array, Array]:
        return self.lon, self.lat

    def _errors(self, members: Array) -> Array | None:
        return None

    def _solve(self, members: Array) -> KrigingSystem:
        own = (values[members] for values in (self.positions, self.years, self.station_terms))
        positions, years, terms = own
        # A drift term may be the same at all of a local system's stations.
        ridge = 1e-6 if self.local else 0.0
        errors = self._errors(members)
        return KrigingSystem(positions, years, terms, self.variogram, errors, ridge=ridge)

    @cached_property
    def system(self) -> KrigingSystem | LocalSystems:
        if self.local:
            return LocalSystems(self.positions, self._solve)
        return self._solve(np.arange(len(self.values)))

    @cached_property
    def _weights(self) -> Array:
        return self.system.weights(self.values)

    @cached_property
    def _replicate_weights(self) -> Array:
        assert self.replicates is not None
        return self.system.weights(self.replicates)

    def evaluate(self, weights: Array, points: Points) -> Array:
        return self.system.evaluate(weights, points.positions, drift_terms(self.drift, points))

    def predict(self, points: Points) -> Array:
        fields = points.smooth(
            (self, "values"), partial(self.system.fields, self._weights), self.gauges
        )
        found, *factors = (*fields, *self.system.fixed(self._weights))
        for factor, term in zip(factors, self.drift, strict=True):
            found = found + factor * term.predict(points)
        return np.asarray(found)

    def spread(self, points: Points) -> Array:
        return self.evaluate(self._replicate_weights, points)

    def _form(self, points: Points) -> Array:
        tolerance = 2e-3 * self._typical_variance + 1e-9
        return points.smooth(
            (self, "form"), lambda at: self.system.variance_form(at).T, self.gauges, tolerance
        )

    def variance(self, points: Points) -> Array:
        """Of the true value at each place: with the nugget, without measurement error."""
        terms = drift_terms(self.drift, points).T
        return np.maximum(np.einsum("abp,ap,bp->p", self._form(points), terms, terms), 0.0)

    def least_variance(self, positions: Array) -> Array:
        """`variance` where the drift is like that of the stations around. Position sets it."""
        form = self.system.variance_form(positions)
        explained = np.linalg.solve(form[:, 1:, 1:], form[:, 1:, :1])[..., 0] * form[:, 0, 1:]
        return np.maximum(form[:, 0, 0] - explained.sum(axis=1), 0.0)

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

    def refitted(self, stations: Points, values: Array, years: Array, **changes: Any) -> Self:
        """Other stations or values, under the same variogram."""
        drift = informative(changes.pop("drift", self.drift), stations)
        lon, lat = stations.locate()
        own = {name: getattr(self, name) for name in type(self).model_fields}
        own |= {"lon": lon, "lat": lat, "years": years, "values": values, "replicates": None}
        own |= {"drift": drift, "station_terms": drift_terms(drift, stations)}
        return self.model_validate(own | {"local": len(values) > LOCAL_ABOVE} | changes)

    @property
    def optimism(self) -> float:
        """What left-out errors must be multiplied by to stand for errors at new places.

        The variogram, and a curve that serves as drift, are fitted with every station in. Each
        of their parameters costs a degree of freedom.
        """
        stations = len(self.values)
        curves = sum(isinstance(term, Regression | Logistic) for term in self.drift)
        return float(np.sqrt(stations / max(stations - 3 - 2 * curves, stations / 2)))

    def left_out(self, stations: Points) -> Array:
        """Each station predicted from the others, with its drift as `stations` gives it."""
        moved = drift_terms(self.drift, stations) - self.station_terms
        shift = (self.system.left_out_slopes(self.values) * moved).sum(axis=1)
        return self.values - self.system.left_out_residuals(self.values) + shift


def informative(drift: Sequence[Drift], stations: Points) -> list[Drift]:
    """The terms that the stations can tell apart, even with any one of them left out."""
    kept: list[Drift] = []
    for term in drift:
        basis, extent, _ = np.linalg.svd(drift_terms([*kept, term], stations), full_matrices=False)
        leverage = np.square(basis).sum(axis=1).max()
        if len(stations) >= len(extent) + 3 and extent[-1] > 1e-6 * extent[0] and leverage < 0.999:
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
    lon, lat = stations.locate()
    return Kriging(
        lon=lon,
        lat=lat,
        years=years,
        values=values,
        variogram=fit_variogram(
            quantity, stations.positions, values, years, terms, options, blocks
        ),
        drift=kept,
        station_terms=terms,
        replicates=None if replicates is None else brief(replicates),
        local=local,
    )
