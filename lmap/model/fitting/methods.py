"""Each method's surfaces, fitted to the stations, with every station predicted from the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from lmap.core.quantities import RATIOS, ZERO, ratios_for
from lmap.model.curves.growth import Growth
from lmap.model.evaluation.bands import Bands, error_scale, fit_scatter
from lmap.model.evaluation.quantile_kriging import LADDER, StationQuantiles
from lmap.model.fitting.groups import by_group, by_region, fit_curve, left_out_curve, without_each
from lmap.model.schema import AnySurface, Model
from lmap.regionalisation.analysis import Analysis
from lmap.regionalisation.grouping import LEAST_IN_REGION
from lmap.regionalisation.stations import Stations
from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Points, brief
from lmap.surfaces.gls import fit_gls
from lmap.surfaces.kriging import Drift, LogMean, fit_kriging
from lmap.surfaces.lookup import ByRegion, RegionMap, fit_region_map
from lmap.surfaces.regression import Regression, fit_logistic
from lmap.surfaces.shared_years import SharedErrors, fit_errors
from lmap.types import Array

GLS = "gls-kriging"


@dataclass(frozen=True, eq=False)
class Fitted:
    """A surface; each station's value as the others predict it; that error's replicates."""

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
    lon, lat, annual = stations.lon[which], stations.lat[which], stations.annual_mean[which]
    return Points.at(lon, lat, stations.mean[which], annual_mean=annual)


def years_behind(stations: Stations, quantity: str) -> Array:
    """(station, year): the totals that `quantity` comes from."""
    rainy_only = stations.wet_only and quantity in RATIOS
    return stations.totals > 0 if rainy_only else np.isfinite(stations.totals)


def _influence(stations: Stations, quantity: str) -> Array:
    """On the logarithm of the mean or of L-CV, or on a higher ratio."""
    found = stations.influence[quantity] * years_behind(stations, quantity)
    if quantity in ("mean", "l_cv"):
        level = stations.values[quantity]
        found = found / np.where(level > 0, level, 1)[:, None]
    return np.asarray(found)


def shared_errors(stations: Stations, quantity: str) -> SharedErrors:
    """Of the stations that have the quantity."""
    has = stations.weight(quantity) > 0
    # The influences of overlapping totals correlate as the totals do, to the moment's order.
    order = ("mean", *RATIOS).index(quantity) + 1
    return fit_errors(
        stations.positions[has],
        _influence(stations, quantity)[has],
        years_behind(stations, quantity)[has],
        stations.mean[has],
        tuple(rho**order for rho in stations.window.autocorrelation),
    )


def correlated_km(stations: Stations) -> float:
    """How far the sampling errors of the stations' L-CV stay correlated; infinite if unknown."""
    if not stations.has_ratios.any():
        return np.inf
    return shared_errors(stations, "l_cv").half_distance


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

    def _known(self, quantity: str) -> tuple[Array, Array, Array]:
        """Values, replicates and weights, all zero for a station that lacks the quantity."""
        stations = self.stations
        weights = stations.weight(quantity)
        replicates = stations.replicates[quantity] * (weights > 0)[:, None]
        return np.nan_to_num(stations.values[quantity]), replicates, weights

    def _by_region(self, quantity: str) -> Fitted:
        values, replicates, weights = self._known(quantity)
        pooled = partial(by_region, self.analysis, weights)
        others = partial(without_each, self.analysis, weights, region=self.left_out_region)
        surface = ByRegion(values=pooled(values), replicates=brief(pooled(replicates)))
        return Fitted(surface, others(values), replicates - others(replicates))

    def _regression(self, quantity: str) -> Fitted:
        if quantity == ZERO:
            return self._zero_probability()
        values, replicates, weights = self._known(quantity)
        mean, mapped = self.stations.mean, self.points(left_out=True).mean
        surface = fit_curve(self.analysis, mean, values, weights)
        # A run of wet years also shifts the gauges along the axis of the mean.
        replicates = replicates - surface.slope(mean)[:, None] * self.stations.replicates["mean"]
        surface = surface.with_replicates(by_group(self.analysis, mean, weights, replicates))
        left_out = left_out_curve(self.analysis, surface, values, weights, mapped)
        return Fitted(surface, left_out, replicates - surface.spread(self.points()))

    def _zero_probability(self) -> Fitted:
        """A logistic curve in the mean; where zeros are common, as the drift of their kriging."""
        stations = self.stations
        curve = fit_logistic(stations.mean, stations.values[ZERO], stations.years)
        if stations.wet_only:
            return self._krige(ZERO, [curve], self.named not in ("auto", GLS))
        return Fitted(curve, curve.predict(self.points(left_out=True)))

    def _krige(self, quantity: str, drift: list[Drift], named: bool) -> Fitted:
        values, replicates, weights = self._known(quantity)
        has = weights > 0
        surface = fit_kriging(
            quantity,
            self.points(has),
            values[has],
            weights[has],
            self.options,
            drift=drift,
            replicates=replicates[has],
            named=named,
        )
        left_out = surface.predict(self.points(left_out=True))
        left_out[has] = surface.left_out(self.points(has, left_out=True))
        replicates[has] = surface.system.left_out_residuals(replicates[has])
        return Fitted(surface, left_out, replicates, surface.optimism)

    def errors(self, quantity: str) -> SharedErrors:
        if quantity not in self._errors:
            self._errors[quantity] = shared_errors(self.stations, quantity)
        return self._errors[quantity]

    def error_correlations(self, ratios: Sequence[str]) -> Array:
        """Of the ratios' sampling errors at one station."""
        has = self.stations.has_ratios
        scores = [
            (_influence(self.stations, name)[has].T / np.sqrt(self.errors(name).variance)).ravel()
            for name in ratios
        ]
        products = np.inner(scores, scores) + 1e-9 * np.eye(len(ratios))
        return np.asarray(products / np.sqrt(np.outer(*[np.diag(products)] * 2)))

    def _gls(self, quantity: str) -> Fitted:
        values, weights = self.stations.values[quantity], self.stations.weight(quantity)
        has = weights > 0
        surface = fit_gls(
            self.points(has),
            values[has],
            weights[has],
            self.errors(quantity),
            drift=[LogMean.within(self.stations.mean[has])],
            logarithmic=quantity == "l_cv",
            family=self.options.variogram,
        )
        left_out = np.empty(len(values))
        left_out[~has] = surface.predict(self.points(~has, left_out=True))
        left_out[has] = surface.left_out(self.points(has, left_out=True))
        return Fitted(surface, left_out)

    def fitted(self, method: str, quantity: str) -> Fitted:
        if quantity == ZERO and method != "regional":
            method = "regression"
        if (method, quantity) not in self._fitted:
            if method == "regional":
                found = self._by_region(quantity)
            elif method == "regression":
                found = self._regression(quantity)
            elif method == "kriging":
                found = self._krige(quantity, [], method == self.named)
            elif method == GLS:
                found = self._gls(quantity)
            else:
                curve = self.fitted("regression", quantity).surface
                assert isinstance(curve, Regression)
                bare = curve.model_copy(update={"replicates": None})
                found = self._krige(quantity, [bare], method == self.named)
            self._fitted[method, quantity] = found
        return self._fitted[method, quantity]

    def families(self, method: str) -> list[str]:
        return self.analysis.regional_families if method == "regional" else self.analysis.families

    def quantities(self, families: list[str]) -> list[str]:
        zeros = [ZERO] if self.stations.values[ZERO].any() else []
        return [*ratios_for(families), *zeros]

    @property
    def _freedom(self) -> float:
        typical = np.median(self.stations.weight("l_cv")[self.stations.has_ratios])
        return max(float(typical) / self.stations.window.span - 1, 3.0)

    def _gls_bands(self, fits: dict[str, Fitted]) -> Bands:
        """The kriging knows each ratio's whole variance, so only their correlation is needed."""
        from scipy.linalg import block_diag

        names = [name for name in fits if name != ZERO]
        scatter = self.error_correlations(names)
        if ZERO in fits and self.stations.wet_only:
            names, scatter = (
                [*names, ZERO],
                block_diag(scatter, self._bands({ZERO: fits[ZERO]}).scatter),
            )
        return Bands(quantities=names, scatter=scatter, freedom=self._freedom)

    def _bands(self, fits: dict[str, Fitted]) -> Bands:
        has = self.stations.has_ratios
        names, residuals, replicates = [], [], []
        for name, fitted in fits.items():
            if fitted.error_replicates is not None and (name != ZERO or self.stations.wet_only):
                level = fitted.left_out
                if name == ZERO:  # a prediction of 0 would make any error look vast
                    level = (np.clip(level, 0, 1) + self.stations.values[name]) / 2
                scale = error_scale(name, level)
                names.append(name)
                errors = (self.stations.values[name] - fitted.left_out) * fitted.optimism
                residuals.append((errors / scale)[has])
                replicates.append((fitted.error_replicates / scale[:, None])[has])
        scatter = fit_scatter(
            np.stack(residuals, axis=1),
            np.stack(replicates, axis=1),
            self.stations.weight("l_cv")[has],
        )
        return Bands(quantities=names, scatter=scatter, freedom=self._freedom)

    def _model(self, method: str, families: list[str], **parts: Any) -> Model:
        stations = self.stations
        return Model(
            method=method,  # type: ignore[arg-type]
            duration=stations.window.duration,
            start_month=stations.window.start_month,
            families=families if len(set(families)) > 1 else families[:1],  # type: ignore[arg-type]
            wet_only=stations.wet_only,
            mean_range=(
                stations.mean[stations.has_ratios].min(),
                stations.mean[stations.has_ratios].max(),
            ),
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
        elif method == "regional" or len(set(families)) > 1:
            regions = self._region_map
        model = self._model(
            method,
            families,
            surfaces={name: fitted.surface for name, fitted in fits.items()},
            bands=self._gls_bands(fits) if method == GLS else self._bands(fits),
            regions=regions,
        )
        left_out = {name: fitted.left_out for name, fitted in fits.items()}
        growth = Growth(left_out, families, self.left_out_region, wet_only=model.wet_only)
        return Candidate(model, left_out, lambda period: growth.quantile(1 / period))

    @cached_property
    def own_growth(self) -> Growth:
        """Each station's own ratios under its region's family."""
        analysis = self.analysis
        values = {name: self.stations.values[name] for name in self.quantities(analysis.families)}
        return Growth(
            values, analysis.families, analysis.station_region, wet_only=self.stations.wet_only
        )

    def _quantile_kriging(self) -> Candidate | None:
        stations, analysis, has = self.stations, self.analysis, self.own_growth.feasible
        if has.sum() < LEAST_IN_REGION:
            return None
        deficit = 100 * (1 - self.own_growth.quantile(1 / 20)[has])
        kriging = fit_kriging(
            "deficit",
            self.points(has),
            deficit,
            stations.years[has],
            self.options,
            named=self.named == "quantile-kriging",
        )
        names = self.quantities(analysis.families)
        quantiles = StationQuantiles(
            kriging=kriging,
            families=np.array(analysis.families)[analysis.station_region[has]].tolist(),
            values={name: stations.values[name][has] for name in names},
            replicates={name: brief(stations.replicates[name][has]) for name in names},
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
            periods = [period, *(shorter for shorter in LADDER if shorter < period)]
            own = np.column_stack([quantiles.growth.quantile(1 / p) for p in periods])
            found = np.full(len(stations), np.nan)
            found[has] = (own - kriging.system.left_out_residuals(own)).min(axis=1)
            return np.maximum(found, 0.0)

        return Candidate(model, {}, left_out)
