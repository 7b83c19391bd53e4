"""Fitting the mean to the terrain: height, slope and exposure as drift, and an error by relief."""

import numpy as np

from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Points
from lmap.surfaces.kriging import LOCAL_ABOVE, Drift, Elevation, Kriging, drift_terms
from lmap.surfaces.mean import ERROR_FREEDOM, MeanSurface, ReliefScaling, limits_around, log_relief
from lmap.surfaces.shrinkage import fit_shrinkage
from lmap.surfaces.terrain import Covariate, Terrain, TerrainTerm
from lmap.surfaces.variogram import fit_variogram
from lmap.types import Array

# The groups of covariates that share a prior, each with the least spread that counts as relief.
# Without that floor, the rounding of a plain's heights would be scaled up to look like hills.
_LEAST_HEIGHT_KM = 0.05
_GROUPS: dict[tuple[Covariate, ...], float] = {
    ("height", "height_near", "height_wide"): _LEAST_HEIGHT_KM,
    ("east_slope_near", "north_slope_near", "east_slope_wide", "north_slope_wide"): 0.002,
    ("steepness", "steepness_near"): 0.002,
    ("sea_wide",): 0.05,
}
# Neighbours share the rest of a year's variance, so it does not set their means apart.
_UNSHARED = 0.5
# Prior standard deviations of the intercept and the slope of the error's scaling.
_SCALING_PRIOR = np.array([0.5, 0.7])


def _drift_groups(stations: Points) -> list[tuple[list[Drift], float]]:
    """Each group's terms, and their least spread."""
    assert stations.terrain is not None
    groups: list[tuple[list[Drift], float]] = []
    for covariates, least_spread in _GROUPS.items():
        terms: list[Drift] = []
        for name in covariates:
            values = stations.terrain[name]
            terms.append(TerrainTerm(covariate=name, lowest=values.min(), highest=values.max()))
        groups.append((terms, least_spread))
    if stations.elevation is not None:
        fine = Elevation(lowest=stations.elevation.min(), highest=stations.elevation.max())
        groups.append(([fine], _LEAST_HEIGHT_KM))
    return groups


def _krige_log_mean(stations: Points, years: Array, sampling: float) -> Kriging:
    log_means = np.log(stations.annual_mean)
    drift: list[Drift] = []
    standardised = []
    spreads = []
    for terms, least_spread in _drift_groups(stations):
        columns = drift_terms(terms, stations)[:, 1:]
        spread = np.hypot(columns.std(axis=0), least_spread)
        drift += terms
        standardised.append((columns - columns.mean(axis=0)) / spread)
        spreads.append(spread)
    fit = fit_shrinkage(stations.positions, log_means, years, sampling, standardised)
    priors = [tau2 / spread**2 for tau2, spread in zip(fit.prior_variances, spreads, strict=True)]
    lon, lat = stations.locate()
    return Kriging(
        lon=lon,
        lat=lat,
        years=years,
        values=log_means,
        variogram=fit.variogram,
        drift=drift,
        station_terms=drift_terms(drift, stations),
        prior_variances=np.concatenate(priors),
        local=len(years) > LOCAL_ABOVE,
    )


def _with_asked_variogram(kriging: Kriging, options: VariogramOptions) -> Kriging:
    """If the user chose a variogram, the residuals from the terrain's trend are given that one."""
    is_default = options.variogram in ("auto", "exponential") and options.variogram_fit == "reml"
    if is_default and "log_mean" not in (options.variogram_parameters or {}):
        return kriging
    coefficients = kriging.system.left_out_slopes(kriging.values).mean(axis=0)
    residuals = kriging.values - kriging.station_terms @ coefficients
    constant = kriging.station_terms[:, :1]
    variogram = fit_variogram(
        "log_mean", kriging.positions, residuals, kriging.years, constant, options
    )
    return kriging.with_fields(variogram=variogram)


def _fit_scaling(errors: Array, variances: Array, noise: Array, relief: Array) -> ReliefScaling:
    """How far left-out `errors` exceed their kriging `variances`, by the logarithm of `relief`.

    An error follows Student's t, with the variance

        variances * exp(intercept + slope * (relief - its mean)) + noise

    where `noise` is the gauge's own sampling error. All arrays are (stations,). The intercept
    and slope are the posterior mode under normal priors about zero.
    """
    from scipy.optimize import minimize

    centred = relief - relief.mean()

    def deviance(line: Array) -> float:
        variance = variances * np.exp(line[0] + line[1] * centred) + noise
        tails = np.log1p(errors**2 / ((ERROR_FREEDOM - 2) * variance))
        likelihood = np.sum(np.log(variance) + (ERROR_FREEDOM + 1) * tails)
        return float(likelihood + np.sum((line / _SCALING_PRIOR) ** 2))

    intercept, slope = minimize(deviance, np.zeros(2), method="L-BFGS-B", bounds=[(-5, 5)] * 2).x
    return ReliefScaling(
        intercept=intercept - slope * relief.mean(),
        slope=slope,
        lowest=relief.min(),
        highest=relief.max(),
    )


def fit_terrain_mean(
    stations: Points,
    cells: Points,
    years: Array,
    year_variance: float,
    terrain: Terrain,
    options: VariogramOptions,
) -> MeanSurface:
    """Krige the logarithm of the stations' means, with the terrain as shrunken drift.

    `year_variance` is that of a year's total over its mean. `cells` are the centres of the map's
    cells that hold the stations. A map gives each place its cell's value, so the error is
    measured there.
    """
    on_terrain = stations.with_terrain(terrain.at(stations))
    kriging = _krige_log_mean(on_terrain, years, _UNSHARED * year_variance)
    kriging = _with_asked_variogram(kriging, options)
    limits = limits_around(stations.annual_mean)
    surface = MeanSurface(log_mean=kriging, limits=limits, terrain=terrain)

    errors = kriging.optimism * (np.log(surface.left_out(cells)) - kriging.values)
    scaling = _fit_scaling(
        errors,
        variances=np.maximum(surface.without_drift.system.left_out_variances, 1e-12),
        noise=kriging.variogram.sampling / years,
        relief=log_relief(terrain, cells),
    )
    return surface.model_copy(update={"scaling": scaling})
