"""A model evaluated at places. Maps, tables and queries all go through here."""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from lmap.core.flags import Flag
from lmap.core.quantities import ZERO
from lmap.core.threads import cached_property
from lmap.errors import LmapError
from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.curves.growth import Growth
from lmap.model.curves.tabulated_edges import EdgeCurve
from lmap.model.evaluation.bands import edge_curves, moved, radius
from lmap.model.evaluation.dependable import approximate_dependable, dependable_growth
from lmap.model.evaluation.expected_probability import shifted
from lmap.model.evaluation.quantile_kriging import LADDER
from lmap.model.evaluation.uncertainty import Curve, Source, Uncertainties
from lmap.model.schema import Model
from lmap.surfaces.base import Points
from lmap.surfaces.kriging import Kriging
from lmap.types import Array, Band


class Estimate:
    """Growth factors and probabilities at `points`, with bands. Each is worked out when asked.

    `mean_error` is the standard error of the points' log means, if it is not the model's.
    Every answer is (places,).
    """

    def __init__(
        self,
        model: Model,
        points: Points,
        confidence: float,
        tabulated: bool = False,
        mean_error: Array | None = None,
    ) -> None:
        self.model = model
        self.points = points
        self.confidence = confidence
        self._tabulated = tabulated
        self._given_mean_error = mean_error
        if model.regions and points.region is None:
            points.region = model.regions.locate(points)

    def _values(self, points: Points) -> dict[str, Array]:
        values = {name: surface.predict(points) for name, surface in self.model.surfaces.items()}
        if ZERO in values:
            values[ZERO] = np.clip(values[ZERO], 0, 1)
        if self.model.expected_probability:
            values = shifted(values, self.model.ratio_shifts(points))
        return values

    @cached_property
    def values(self) -> dict[str, Array]:
        """Each surface's quantity."""
        return self._values(self.points)

    def _solve(self, values: Mapping[str, Array], lenient: bool = True, family: str = "") -> Growth:
        model = self.model
        return Growth(
            values,
            [family] if family else model.families,
            self.points.region,
            wet_only=model.wet_only,
            lenient=lenient,
            tabulated=self._tabulated,
        )

    @cached_property
    def growth(self) -> Growth:
        return self._solve(self.values, lenient=False)

    @property
    def feasible(self) -> Array:
        return self.growth.feasible

    @property
    def adjusted(self) -> Array:
        return self.growth.substituted

    def quantile(self, period: float) -> Array:
        """The total, over the mean, that is not exceeded once in `period` years."""
        return self.growth.quantile(1 / period)

    def probability(self, fraction: Array | float) -> Array:
        """Of a total no greater than `fraction` times the mean."""
        return self.growth.probability(fraction)

    @cached_property
    def _radius(self) -> float:
        """Standard errors from the estimate to the edge of its band."""
        assert self.model.bands is not None
        return radius(self.confidence, self.model.bands.freedom)

    def _curve(self, values: Mapping[str, Array], family: str = "") -> Curve:
        name = family or self.model.distribution
        if self._tabulated and self.model.shares_years and name in THREE_PARAMETER:
            return EdgeCurve(values, name, self.model.wet_only)
        return self._solve(values, family=family).unbounded_quantile

    @cached_property
    def _ellipsoid(self) -> list[Growth]:
        """The curves at the edge of other methods' one joint uncertainty about the ratios."""
        bands = self.model.bands
        assert bands is not None
        covariance = bands.covariance(self.model.surfaces, self.values, self.points)
        return edge_curves(self._solve, self.values, bands.quantities, covariance, self._radius)

    @cached_property
    def _ratio_sources(self) -> list[Source]:
        """Each independent error of the ratios."""
        if not self.model.shares_years:
            return [Source(1.0, [curve.unbounded_quantile for curve in self._ellipsoid])]
        bands = self.model.bands
        assert bands is not None
        axes = self._radius * bands.axes(self.model.surfaces, self.values, self.points)
        sources = []
        for errors in axes.swapaxes(0, 1):
            ends = [moved(self.values, bands.quantities, end) for end in (errors, -errors)]
            sources.append(Source(1.0, [self._curve(values) for values in ends]))
        return sources

    @cached_property
    def _family_sources(self) -> list[Source]:
        """The same ratios under other families. A difference counts as one standard error."""
        return [
            Source(weight * self._radius**2, [self._curve(self.values, family)])
            for family, weight in (self.model.other_families or {}).items()
        ]

    @cached_property
    def log_mean_variance(self) -> Array | None:
        """Of the logarithm of the mapped mean; None where the model does not know its error."""
        if self._given_mean_error is not None:
            return np.square(self._given_mean_error)
        return self.model.log_mean_variance(self.points)

    def dependable(self, period: float) -> Array:
        """`quantile`, allowing for the error of the mean. It is a fraction of the mapped mean."""
        quantile = self.quantile(period)
        if self.log_mean_variance is None:
            return quantile
        return dependable_growth(
            self.probability, quantile, self.quantile(2), period, self.log_mean_variance
        )

    @cached_property
    def _mean_factors(self) -> list[Array]:
        """What the mean is multiplied by at either end of its own band. Empty if it is exact."""
        if self.log_mean_variance is None:
            return []
        half_width = self._radius * np.sqrt(self.log_mean_variance)
        return [np.exp(-half_width), np.exp(half_width)]

    @cached_property
    def _mean_curves(self) -> list[Curve]:
        """At those means, as the ratios follow the mean.

        Other methods than GLS have none, since their left-out errors already hold this.
        """
        if not self.model.shares_years:
            return []
        points = self.points
        curves = []
        for factor in self._mean_factors:
            at_end = points.with_means(points.mean * factor, points.annual_mean * factor)
            curves.append(self._curve(self._values(at_end)))
        return curves

    @cached_property
    def _estimated_curve(self) -> Curve:
        return self._curve(self.values)

    @cached_property
    def _in_percent(self) -> Uncertainties:
        """The uncertainty of a total as a fraction of the true mean."""
        of_the_mean = [Source(1.0, self._mean_curves)] if self._mean_curves else []
        sources = [*self._ratio_sources, *of_the_mean, *self._family_sources]
        return Uncertainties(self._estimated_curve, sources)

    @cached_property
    def _in_mm(self) -> Uncertainties:
        """The same, with the mean's error in full in place of what it does to the ratios."""
        if not self._mean_factors:
            return self._in_percent
        curves = self._mean_curves or [self._estimated_curve, self._estimated_curve]
        of_the_mean = Source(1.0, list(map(_scaled, curves, self._mean_factors)))
        sources = [*self._ratio_sources, *self._family_sources, of_the_mean]
        return Uncertainties(self._estimated_curve, sources)

    def _where_feasible(self, lower: Array, upper: Array) -> Band:
        return np.where(self.feasible, lower, np.nan), np.where(self.feasible, upper, np.nan)

    def quantile_band(self, period: float, in_mm: bool = False) -> Band:
        """With `in_mm`, as a share of the mapped mean, whose error it then holds."""
        uncertainties = self._in_mm if in_mm else self._in_percent
        lower, upper = uncertainties.quantile_band(1 / period)
        estimate = self.quantile(period)
        return self._where_feasible(np.fmin(lower, estimate), np.fmax(upper, estimate))

    def probability_band(self, fraction: Array | float, in_mm: bool = False) -> Band:
        """With `in_mm`, of a total that is known in mm: `fraction` times the mapped mean."""
        uncertainties = self._in_mm if in_mm else self._in_percent
        if len(uncertainties.sources) == 1:  # the envelope of its curves is then the band
            chances = [curve.probability(fraction) for curve in self._ellipsoid]
        else:
            chances = list(uncertainties.probability_band(fraction))
        chances.append(self.probability(fraction))
        return self._where_feasible(reduce(np.fmin, chances), reduce(np.fmax, chances))

    def standard_error(self, quantity: str) -> Array:
        """The kriging standard error of a kriged quantity."""
        return kriged_surfaces(self.model)[quantity].standard_error(self.points)

    def flags(self) -> Array:
        """What is doubtful about each place, whichever droughts are asked for."""
        model = self.model
        points = self.points
        flags = np.zeros(len(points), dtype=np.uint8)
        if model.mean_range:
            low, high = model.mean_range
            mark(flags, (points.mean < low) | (points.mean > high), Flag.BEYOND_GAUGES)
        if model.mean and points.elevation is not None and (term := model.mean.elevation):
            mark(flags, points.elevation > term.highest, Flag.BEYOND_GAUGES)
        if model.gauges:
            mark(flags, model.gauges.are_far_from(points), Flag.FAR_FROM_GAUGES)
        mark(flags, self.adjusted & self.feasible, Flag.ADJUSTED)
        mark(flags, ~self.feasible, Flag.INFEASIBLE)
        return flags


def _scaled(curve: Curve, factor: Array) -> Curve:
    return lambda F: np.asarray(factor * curve(F))


def _fixed(quantile: Array) -> Curve:
    """A curve that is only read at one probability."""
    return lambda _: quantile


def mark(flags: Array, where: Array, flag: Flag) -> None:
    """Add a flag, in place, `where` that is true."""
    flags |= where.view(np.uint8) * np.uint8(flag)


def kriged_surfaces(model: Model) -> dict[str, Kriging]:
    if model.station_quantiles:
        return {"deficit_T20": model.station_quantiles.kriging}
    return {name: s for name, s in model.surfaces.items() if isinstance(s, Kriging)}


class _KrigedQuantiles(Estimate):
    """Quantile kriging gives quantiles only: there is no distribution between the stations."""

    def __init__(
        self, model: Model, points: Points, confidence: float, periods: Sequence[float]
    ) -> None:
        super().__init__(model, points, confidence)
        assert model.station_quantiles is not None
        self._stations = model.station_quantiles
        self._periods = sorted({*LADDER, *periods})
        # Both are (places, periods). In the second, no rarer drought is wetter than a commoner.
        self._kriged = np.maximum(self._stations.predict(self._periods, points), 0.0)
        self._ordered = np.minimum.accumulate(self._kriged, axis=1)

    @cached_property
    def growth(self) -> Growth:
        raise LmapError(
            "Quantile kriging gives deficits for return periods, but no distribution from which "
            "to tell the return period of a total. Build the atlas with another --method."
        )

    @property
    def feasible(self) -> Array:
        return np.isfinite(self._ordered[:, -1])

    @property
    def adjusted(self) -> Array:
        return np.asarray((self._ordered < self._kriged - 1e-9).any(axis=1))

    def quantile(self, period: float) -> Array:
        return self._ordered[:, self._periods.index(period)]

    def dependable(self, period: float) -> Array:
        quantile = self.quantile(period)
        if self.log_mean_variance is None:
            return quantile
        return approximate_dependable(quantile, self.quantile(2), period, self.log_mean_variance)

    @cached_property
    def _bands(self) -> Band:
        half_width = self._radius * self._stations.standard_error(self._periods, self.points)
        lower = np.maximum(self._ordered - half_width, 0.0)
        upper = self._ordered + half_width
        return np.minimum.accumulate(lower, axis=1), np.minimum.accumulate(upper, axis=1)

    def quantile_band(self, period: float, in_mm: bool = False) -> Band:
        column = self._periods.index(period)
        lower, upper = (edge[:, column] for edge in self._bands)
        if not (in_mm and self._mean_factors):
            return lower, upper
        estimate = self.quantile(period)
        of_the_quantile = Source(1.0, [_fixed(lower), _fixed(upper)])
        of_the_mean = Source(1.0, [_fixed(factor * estimate) for factor in self._mean_factors])
        uncertainties = Uncertainties(_fixed(estimate), [of_the_quantile, of_the_mean])
        return uncertainties.quantile_band(1 / period)


def evaluate(
    model: Model,
    points: Points,
    *,
    confidence: float = 90,
    return_periods: Sequence[float] = (),
    tabulated: bool = False,
    mean_error: Array | None = None,
) -> Estimate:
    """`return_periods` are those that will be asked for, which quantile kriging must know.

    `tabulated` pays off from many thousands of places.
    """
    if model.station_quantiles:
        return _KrigedQuantiles(model, points, confidence, return_periods)
    return Estimate(model, points, confidence, tabulated, mean_error)
