"""Each method's surfaces, fitted to the stations, with every station predicted from the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from lmap.core.quantities import ZERO, ratios_for
from lmap.model.curves.growth import Growth
from lmap.model.evaluation.bands import Bands, error_scale, fit_scatter
from lmap.model.evaluation.quantile_kriging import LADDER, StationQuantiles
from lmap.model.fitting.groups import by_group, by_region, fit_curve, left_out_curve, without_each
from lmap.model.fitting.sampling_errors import correlated_km, ratio_correlations, shared_errors
from lmap.model.schema import AnySurface, Model
from lmap.regionalisation.analysis import Analysis
from lmap.regionalisation.grouping import LEAST_IN_REGION
from lmap.regionalisation.stations import Stations
from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Points, brief
from lmap.surfaces.gls import GlsKriging, fit_gls
from lmap.surfaces.kriging import Drift, LogMean, fit_kriging
from lmap.surfaces.lookup import ByRegion, RegionMap, fit_region_map
from lmap.surfaces.regression import Regression, fit_logistic
from lmap.surfaces.shared_years import SharedErrors
from lmap.types import Array

__all__ = ["GLS", "Candidate", "Methods", "correlated_km", "points_of"]

GLS = "gls-kriging"


@dataclass(frozen=True, eq=False)
class Fitted:
    """A surface, and each station's value as the others predict it.

    `error_replicates` are the (stations, years) jackknife deviations of that prediction's error,
    and `optimism` is what the error must be multiplied by to stand for one at a new place.
    """

    surface: AnySurface
    left_out: Array
    error_replicates: Array | None = None
    optimism: float = 1.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """A method's model, with its left-out values and growth factors by return period."""

    model: Model
    left_out: dict[str, Array]
    left_out_quantile: Callable[[float], Array]


def points_of(stations: Stations, which: Any = slice(None)) -> Points:
    """The stations as places with their own means."""
    return Points.at(
        stations.lon[which],
        stations.lat[which],
        stations.mean[which],
        annual_mean=stations.annual_mean[which],
    )


class _Sample(NamedTuple):
    """A quantity at the stations. All are zero for a station that lacks it."""

    values: Array
    replicates: Array
    weights: Array


@dataclass(eq=False)
class Methods:
    """Fits the methods to one analysis.

    `mapped_mean` and `mapped_annual_mean` are what the map would hold at each station without
    it. If they are None, the station's own means stand in and its own region is known. `named`
    is the method that the user asked for.
    """

    analysis: Analysis
    options: VariogramOptions
    mapped_mean: Array | None = None
    mapped_annual_mean: Array | None = None
    named: str = ""

    def __post_init__(self) -> None:
        self.stations = self.analysis.stations
        self._fitted: dict[tuple[str, str], Fitted] = {}
        self._errors: dict[str, SharedErrors] = {}
        if self.named in ("auto", GLS) and self.options.variogram == "auto":
            # Mere rivals take the family of gls-kriging. Trying all five would double the run.
            self.options = self.options.model_copy(update={"variogram": "exponential"})

    def points(self, which: Any = slice(None), *, left_out: bool = False) -> Points:
        points = points_of(self.stations, which)
        if left_out and self.mapped_mean is not None and self.mapped_annual_mean is not None:
            return points.with_means(self.mapped_mean[which], self.mapped_annual_mean[which])
        return points

    @cached_property
    def _region_map(self) -> RegionMap:
        return fit_region_map(self.analysis.names, self.analysis.station_region, self.points())

    @cached_property
    def left_out_region(self) -> Array:
        if self.mapped_mean is None:
            return self.analysis.station_region
        return self._region_map.locate_left_out(self.points(left_out=True))

    def _sample(self, quantity: str) -> _Sample:
        stations = self.stations
        weights = stations.weight(quantity)
        replicates = stations.replicates[quantity] * (weights > 0)[:, None]
        return _Sample(np.nan_to_num(stations.values[quantity]), replicates, weights)

    def _by_region(self, quantity: str) -> Fitted:
        values, replicates, weights = self._sample(quantity)
        pooled = partial(by_region, self.analysis, weights)
        of_others = partial(without_each, self.analysis, weights, region=self.left_out_region)
        surface = ByRegion(values=pooled(values), replicates=brief(pooled(replicates)))
        return Fitted(surface, of_others(values), replicates - of_others(replicates))

    def _regression(self, quantity: str) -> Fitted:
        if quantity == ZERO:
            return self._zero_probability()
        values, replicates, weights = self._sample(quantity)
        mean = self.stations.mean
        curve = fit_curve(self.analysis, mean, values, weights)
        # A run of wet years also shifts the gauges along the axis of the mean.
        replicates = replicates - curve.slope(mean)[:, None] * self.stations.replicates["mean"]
        curve = curve.with_replicates(by_group(self.analysis, mean, weights, replicates))
        mapped_mean = self.points(left_out=True).mean
        left_out = left_out_curve(self.analysis, curve, values, weights, mapped_mean)
        return Fitted(curve, left_out, replicates - curve.spread(self.points()))

    def _zero_probability(self) -> Fitted:
        """A logistic curve in the mean; where zeros are common, as the drift of their kriging."""
        stations = self.stations
        curve = fit_logistic(stations.mean, stations.values[ZERO], stations.years)
        if stations.wet_only:
            return self._krige(ZERO, [curve], self.named not in ("auto", GLS))
        return Fitted(curve, curve.predict(self.points(left_out=True)))

    def _krige(self, quantity: str, drift: list[Drift], named: bool) -> Fitted:
        values, replicates, weights = self._sample(quantity)
        usable = weights > 0
        surface = fit_kriging(
            quantity,
            self.points(usable),
            values[usable],
            weights[usable],
            self.options,
            drift=drift,
            replicates=replicates[usable],
            named=named,
        )
        left_out = surface.predict(self.points(left_out=True))
        left_out[usable] = surface.left_out(self.points(usable, left_out=True))
        replicates[usable] = surface.system.left_out_residuals(replicates[usable])
        return Fitted(surface, left_out, replicates, surface.optimism)

    def _ordinary_kriging(self, quantity: str) -> Fitted:
        return self._krige(quantity, [], self.named == "kriging")

    def _regression_kriging(self, quantity: str) -> Fitted:
        curve = self.fitted("regression", quantity).surface
        assert isinstance(curve, Regression)
        drift = curve.model_copy(update={"replicates": None})
        return self._krige(quantity, [drift], self.named == "regression-kriging")

    def errors(self, quantity: str) -> SharedErrors:
        if quantity not in self._errors:
            self._errors[quantity] = shared_errors(self.stations, quantity)
        return self._errors[quantity]

    def error_correlations(self, ratios: Sequence[str]) -> Array:
        """Of the ratios' sampling errors at one station."""
        return ratio_correlations(self.stations, {name: self.errors(name) for name in ratios})

    def _gls(self, quantity: str) -> Fitted:
        values = self.stations.values[quantity]
        weights = self.stations.weight(quantity)
        usable = weights > 0
        surface = fit_gls(
            self.points(usable),
            values[usable],
            weights[usable],
            self.errors(quantity),
            drift=[LogMean.within(self.stations.mean[usable])],
            logarithmic=quantity == "l_cv",
            family=self.options.variogram,
        )
        left_out = np.empty(len(values))
        left_out[~usable] = surface.predict(self.points(~usable, left_out=True))
        left_out[usable] = surface.left_out(self.points(usable, left_out=True))
        return Fitted(surface, left_out)

    def fitted(self, method: str, quantity: str) -> Fitted:
        """A method's surface of one quantity. Each is fitted once."""
        fitters = {
            "regional": self._by_region,
            "regression": self._regression,
            "kriging": self._ordinary_kriging,
            "regression-kriging": self._regression_kriging,
            GLS: self._gls,
        }
        # All the methods that interpolate share one surface of the probability of no rain.
        if quantity == ZERO and method != "regional":
            method = "regression"
        if (method, quantity) not in self._fitted:
            self._fitted[method, quantity] = fitters[method](quantity)
        return self._fitted[method, quantity]

    def families(self, method: str) -> list[str]:
        return self.analysis.regional_families if method == "regional" else self.analysis.families

    def quantities(self, families: list[str]) -> list[str]:
        names = list(ratios_for(families))
        if self.stations.values[ZERO].any():
            names.append(ZERO)
        return names

    @property
    def _freedom(self) -> float:
        """Student's degrees of freedom: a typical record's independent totals, less one."""
        typical = np.median(self.stations.weight("l_cv")[self.stations.has_ratios])
        return max(float(typical) / self.stations.window.span - 1, 3.0)

    def _gls_bands(self, fits: dict[str, Fitted]) -> Bands:
        """The kriging knows each ratio's whole variance, so only their correlation is needed."""
        from scipy.linalg import block_diag

        names = [name for name in fits if name != ZERO]
        scatter = self.error_correlations(names)
        if ZERO in fits and self.stations.wet_only:
            names.append(ZERO)
            scatter = block_diag(scatter, self._left_out_bands({ZERO: fits[ZERO]}).scatter)
        return Bands(quantities=names, scatter=scatter, freedom=self._freedom)

    def _left_out_bands(self, fits: dict[str, Fitted]) -> Bands:
        """The error of interpolation, as what sampling does not explain of left-out errors."""
        stations = self.stations
        names = []
        residuals = []
        replicates = []
        for name, fitted in fits.items():
            if fitted.error_replicates is None or (name == ZERO and not stations.wet_only):
                continue
            level = fitted.left_out
            if name == ZERO:  # a prediction of 0 would make any error look vast
                level = (np.clip(level, 0, 1) + stations.values[name]) / 2
            scale = error_scale(name, level)
            errors = (stations.values[name] - fitted.left_out) * fitted.optimism
            names.append(name)
            residuals.append(errors / scale)
            replicates.append(fitted.error_replicates / scale[:, None])
        scatter = fit_scatter(
            np.stack(residuals, axis=1)[stations.has_ratios],
            np.stack(replicates, axis=1)[stations.has_ratios],
            stations.weight("l_cv")[stations.has_ratios],
        )
        return Bands(quantities=names, scatter=scatter, freedom=self._freedom)

    def _bands(self, fits: dict[str, Fitted]) -> Bands:
        if isinstance(fits["l_cv"].surface, GlsKriging):
            return self._gls_bands(fits)
        return self._left_out_bands(fits)

    def _model(self, method: str, families: list[str], **parts: Any) -> Model:
        stations = self.stations
        means = stations.mean[stations.has_ratios]
        return Model(
            method=method,  # type: ignore[arg-type]
            duration=stations.window.duration,
            start_month=stations.window.start_month,
            families=families if len(set(families)) > 1 else families[:1],  # type: ignore[arg-type]
            wet_only=stations.wet_only,
            mean_range=(means.min(), means.max()),
            **parts,
        )

    def candidate(self, method: str) -> Candidate | None:
        """None if too few stations have a distribution of their own for quantile kriging."""
        if method == "quantile-kriging":
            return self._quantile_kriging()
        analysis = self.analysis
        families = self.families(method)
        fits = {name: self.fitted(method, name) for name in self.quantities(families)}
        regions = None
        if self.mapped_mean is None:  # for tables of regions, which need no map of them
            everyone = list(range(len(analysis.names)))
            regions = RegionMap(names=analysis.names, region=everyone, means=np.ones(len(everyone)))
        elif isinstance(fits["l_cv"].surface, ByRegion) or len(set(families)) > 1:
            regions = self._region_map
        model = self._model(
            method,
            families,
            surfaces={name: fitted.surface for name, fitted in fits.items()},
            bands=self._bands(fits),
            regions=regions,
        )
        left_out = {name: fitted.left_out for name, fitted in fits.items()}
        growth = Growth(left_out, families, self.left_out_region, wet_only=model.wet_only)
        return Candidate(model, left_out, lambda period: growth.quantile(1 / period))

    @cached_property
    def at_site_growth(self) -> Growth:
        """At-site frequency analysis: each station's own ratios under its region's family."""
        analysis = self.analysis
        values = {name: self.stations.values[name] for name in self.quantities(analysis.families)}
        return Growth(
            values, analysis.families, analysis.station_region, wet_only=self.stations.wet_only
        )

    def _quantile_kriging(self) -> Candidate | None:
        stations = self.stations
        analysis = self.analysis
        usable = self.at_site_growth.feasible
        if usable.sum() < LEAST_IN_REGION:
            return None
        deficit = 100 * (1 - self.at_site_growth.quantile(1 / 20)[usable])
        kriging = fit_kriging(
            "deficit",
            self.points(usable),
            deficit,
            stations.years[usable],
            self.options,
            named=self.named == "quantile-kriging",
        )
        names = self.quantities(analysis.families)
        quantiles = StationQuantiles(
            kriging=kriging,
            families=np.array(analysis.families)[analysis.station_region[usable]].tolist(),
            values={name: stations.values[name][usable] for name in names},
            replicates={name: brief(stations.replicates[name][usable]) for name in names},
            wet_only=stations.wet_only,
        )
        model = self._model(
            "quantile-kriging",
            analysis.families,
            surfaces={},
            station_quantiles=quantiles,
            bands=Bands(quantities=[], scatter=np.zeros((0, 0)), freedom=self._freedom),
            regions=self._region_map if len(set(analysis.families)) > 1 else None,
        )

        def left_out(period: float) -> Array:
            """Held, as the map is, to the quantiles of the shorter periods."""
            periods = [period, *(shorter for shorter in LADDER if shorter < period)]
            at_site = np.column_stack([quantiles.growth.quantile(1 / p) for p in periods])
            predicted = np.full(len(stations), np.nan)
            predicted[usable] = (at_site - kriging.system.left_out_residuals(at_site)).min(axis=1)
            return np.maximum(predicted, 0.0)

        return Candidate(model, {}, left_out)
