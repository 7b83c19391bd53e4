"""How often the nominal 90% bands hold the truth, on simulated networks.

    python benchmarks/bands.py [--networks 200] [--only default]

Each network has 60 gauges in a square of 400 km, with records of 15 to 60 years that end in
different years. L-CV and L-skewness fall with the mean as in Chile. On top of that lie a smooth
random field and each site's own departure, neither of which the mean explains. Gauges share a
normal score with the given correlation. The truth is known at 40 places that have no gauge.

A named method is told the family, Gaucho, and the true means. The default is told neither: the
family is GNO, GEV, PE3, GLO and Gaucho in turn, and the mean is estimated from the gauges, or
is a raster with errors of its own.
"""

import argparse
import warnings
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special
from scipy.interpolate import make_interp_spline
from scipy.spatial.distance import cdist

from lmap import LmapWarning, lmoments
from lmap.core.geodesy import geocentric
from lmap.core.threads import one_blas_thread
from lmap.core.windows import Window
from lmap.model.evaluation.estimate import evaluate
from lmap.model.fitting.means import gauge_means
from lmap.model.fitting.methods import Methods
from lmap.model.fitting.procedure import fit_model
from lmap.rasters.domain import Domain
from lmap.regionalisation.analysis import analyse
from lmap.regionalisation.assignment import assign_regions
from lmap.regionalisation.stations import Stations
from lmap.settings.commands import AtlasSettings
from lmap.surfaces.base import Points

GAUGES, PLACES, YEARS = 60, 40, 70
NAMED = (
    "gls-kriging",
    "regression",
    "kriging",
    "regression-kriging",
    "quantile-kriging",
    "regional",
)
FAMILIES = ("gno", "gev", "pe3", "glo", "gaucho")
PERIODS, FRACTION = (5, 20, 100), 0.6
COLUMNS = (
    "deficit T5",
    "deficit T20",
    "deficit T100",
    "T of 60%",
    "mm T5",
    "mm T100",
    "T of a total",
)


@dataclass(frozen=True)
class Case:
    name: str
    correlation: float
    months: int = 12
    zeros: bool = False
    raster: bool = False


DEFAULTS = (
    Case("mean from the gauges", 0.0),
    Case("mean from the gauges", 0.8),
    Case("mean from a raster", 0.8, raster=True),
    Case("24 months", 0.8, months=24),
    Case("frequent zeros", 0.8, zeros=True),
)


class World:
    """The climate at the gauges and then at the places."""

    def __init__(self, rng: np.random.Generator, family: str, case: Case, departures: float):
        self.rng, self.case, size = rng, case, GAUGES + PLACES
        self.lon, self.lat = rng.uniform(-1.8, 1.8, (2, size))
        positions = geocentric(self.lon, self.lat)
        field = np.linalg.cholesky(np.exp(-cdist(positions, positions) / 100))

        def departure() -> np.ndarray:
            return 0.87 * field @ rng.normal(size=size) + 0.5 * rng.normal(size=size)

        self.mean = mean = 450 * np.exp(0.45 * self.lat + 0.15 * departure())
        l_cv = (0.19 + 0.2 * np.exp(-0.004 * mean)) * np.exp(0.07 * departures * departure())
        l_skew = 0.1 + 0.22 * np.exp(-0.003 * mean) + 0.025 * departures * departure()
        self.rainy = lmoments.fit(family, [1, l_cv, l_skew])
        # With zeros, one year in five is rainless at the dry end and one in fifty at the wet.
        self.zero = case.zeros * special.expit(-2.6 - 1.5 * np.log(mean / 450))
        self.raster = mean * np.exp(0.1 + 0.2 * field @ rng.normal(size=size))

    def annual(self, scores: np.ndarray) -> np.ndarray:
        """(years, places) totals."""
        F = (special.ndtr(scores) - self.zero) / (1 - self.zero)
        rain = self.mean / (1 - self.zero) * self.rainy.ppf(F.clip(1e-12))
        return np.where(F > 0, np.maximum(rain, 0.1), 0.0)

    def records(self) -> xr.Dataset:
        rng, correlation = self.rng, self.case.correlation
        scores = np.sqrt(correlation) * rng.normal(size=(YEARS, 1))
        scores = scores + np.sqrt(1 - correlation) * rng.normal(size=(YEARS, GAUGES + PLACES))
        totals, year = self.annual(scores)[:, :GAUGES], np.arange(YEARS)[:, None]
        end = YEARS - rng.integers(0, 11, GAUGES)
        totals[(year >= end) | (year < end - rng.integers(15, 61, GAUGES))] = np.nan
        coords = {
            "station": [f"{n:02d}" for n in range(GAUGES)],
            "time": pd.date_range("1951-01", periods=12 * YEARS, freq="MS"),
            "name": ("station", [""] * GAUGES),
            "lon": ("station", self.lon[:GAUGES]),
            "lat": ("station", self.lat[:GAUGES]),
            "elevation": ("station", np.zeros(GAUGES)),
        }
        monthly = np.repeat(totals.T / 12, 12, axis=1)
        return xr.Dataset({"precipitation": (("station", "time"), monthly)}, coords)

    def totals(self) -> np.ndarray:
        """(many, places): the window's totals at evenly spread probabilities."""
        scores = special.ndtri((np.arange(4000) + 0.5) / 4000)
        knots = np.linspace(scores[0], scores[-1], 300)
        years = [make_interp_spline(knots, self.annual(knots[:, None])[:, GAUGES:], k=1)(scores)]
        if self.case.months == 24:  # paired as a lattice, which fills the square evenly
            years.append(years[0][np.arange(4000) * 1537 % 4000])
        return sum(years)


class _RasterAtPlaces:
    """Stands in for a mean raster that is only ever read at the world's places."""

    name, description, is_monthly = "the raster", "", False

    def __init__(self, world: World) -> None:
        self._values = dict(zip(world.lon, world.raster, strict=True))

    def sample(self, lon: np.ndarray, lat: np.ndarray, crs: str) -> np.ndarray:
        return np.array([self._values[x] for x in lon])


def covered(model, world: World, annual: np.ndarray) -> dict[str, float]:
    """The share of the places whose band holds the truth, with `annual` as their mapped mean."""
    mapped, totals = annual * world.case.months / 12, world.totals()
    true_mean = world.mean[GAUGES:] * world.case.months / 12
    points = Points.at(world.lon[GAUGES:], world.lat[GAUGES:], mapped, annual_mean=annual)
    estimate = evaluate(model, points, return_periods=PERIODS)
    checks = {}
    for period in PERIODS:
        true = np.quantile(totals, 1 / period, axis=0)
        true[true <= 0.2] = 0
        checks[f"deficit T{period}"] = estimate.quantile_band(period), true / true_mean
        if model.mean_error is not None:
            checks[f"mm T{period}"] = estimate.quantile_band(period, in_mm=True), true / mapped
    if model.method != "quantile-kriging":
        true = (totals <= FRACTION * true_mean).mean(axis=0)
        checks["T of 60%"] = estimate.probability_band(FRACTION), true
    if model.mean_error is not None:
        band = estimate.probability_band(FRACTION * true_mean / mapped, in_mm=True)
        checks["T of a total"] = band, true
    return {name: np.mean((low <= x) & (x <= high)) for name, ((low, high), x) in checks.items()}


def _analysis(world: World, **options):
    settings = AtlasSettings.parse({"regions": 4, "simulations": 100, **options})
    records = world.records()
    annual = Stations.of(records)
    assignment = assign_regions(annual, settings)
    analysis = analyse(Stations.of(records, Window(world.case.months)), assignment, settings)
    return settings, annual.take(assignment.region >= 0), analysis


def named_methods(case: Case, departures: float, seed: int) -> dict[str, dict[str, float]]:
    rng = np.random.default_rng([seed, round(100 * case.correlation)])
    world = World(rng, "gaucho", case, departures)
    settings, _, analysis = _analysis(world, distribution="gaucho")
    methods = Methods(analysis, settings, world.mean[:GAUGES], world.mean[:GAUGES])
    return {m: covered(methods.candidate(m).model, world, world.mean[GAUGES:]) for m in NAMED}


def default(case: Case, departures: float, seed: int) -> dict[str, dict[str, float]]:
    family = FAMILIES[seed % len(FAMILIES)]
    world = World(np.random.default_rng([seed, DEFAULTS.index(case)]), family, case, departures)
    settings, used, analysis = _analysis(world)
    domain = Domain(None, _RasterAtPlaces(world) if case.raster else None)
    means = gauge_means(used, domain, settings, adjust="auto", named=False)
    model = fit_model(analysis, means, settings).model
    places = Points.at(world.lon[GAUGES:], world.lat[GAUGES:], world.raster[GAUGES:])
    annual = model.mean.predict(places) if model.mean else places.mean
    found = covered(
        model,
        world,
        annual * (model.bias_correction.factor(places) if model.bias_correction else 1),
    )
    return {f"default, {case.name}": found, f"default, the truth being {family}": found}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--networks", type=int, default=200)
    parser.add_argument("--departures", type=float, default=1, help="0 makes the curve the truth")
    parser.add_argument("--only", choices=["default", "named"])
    given = parser.parse_args()
    warnings.simplefilter("ignore", LmapWarning)
    runs = [(default, case) for case in DEFAULTS] * (given.only != "named")
    runs += [(named_methods, Case("", c)) for c in (0.0, 0.8)] * (given.only != "default")
    shares = defaultdict(lambda: defaultdict(list))
    with one_blas_thread():
        for run, case in runs:
            for seed in range(given.networks):
                for row, found in run(case, given.departures, seed).items():
                    for column, share in found.items():
                        key = row, "" if "truth" in row else case.correlation
                        shares[key][column].append(100 * share)
    print(f"| method | correlation | {' | '.join(COLUMNS)} |\n{'|---' * (len(COLUMNS) + 2)}|")
    for (row, correlation), found in sorted(shares.items(), key=lambda item: "truth" in item[0][0]):
        cells = [f"{np.mean(found[column]):.1f}" if column in found else "" for column in COLUMNS]
        print(f"| {row} | {correlation} | {' | '.join(cells)} |")
    error = max(np.std(s) / np.sqrt(len(s)) for found in shares.values() for s in found.values())
    print(f"\nPercent covered in {given.networks} networks; standard errors to {error:.1f}.")


if __name__ == "__main__":
    main()
