"""Whether a zone's own droughts, and their 90% bands, hold the truth on simulated fields.

    python benchmarks/basins.py [TRIALS] [curves] [amounts]

A basin of 150 by 100 km has gamma totals, wetter and steadier to the east, whose normal scores
correlate by distance. Gauges lie in and around it, each with its own stretch of the 50 years, gaps
and noise. The truth comes from 100,000 years of the whole field.

For the amounts, each trial also has its own hills in the mean, which is mapped from the gauges.
"""

import sys

import numpy as np
from harness import row, table
from scipy import special, stats
from scipy.spatial.distance import cdist

from lmap.core.threads import one_blas_thread
from lmap.core.windows import YEAR
from lmap.products.basins.at_site import AtSiteCurve
from lmap.products.basins.block_kriging import Sites, areal_series, gauge_ratios
from lmap.products.basins.drought_area import Copula
from lmap.products.basins.mean_error import block_variance
from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Points
from lmap.surfaces.mean import fit_mean

YEARS, AROUND, NUGGET = 50, 24, 0.05
PERIODS = (10, 50, 100)
SCORES = np.linspace(-6, 6, 241)
SITES = np.array([(x, y, 0) for x in np.arange(5, 150, 10) for y in np.arange(5, 100, 10)], float)
# CV, the range of the correlation in km, gauges inside (0 for a cube), and the family fitted.
CASES = [
    (0.2, 150, 0, "pe3"),
    (0.2, 150, 20, "pe3"),
    (0.2, 150, 6, "pe3"),
    (0.2, 150, 6, "gno"),
    (0.45, 600, 20, "pe3"),
    (0.45, 600, 4, "pe3"),
    (0.45, 600, 6, "gno"),
    (0.45, 60, 30, "pe3"),
]
# CV, the range of the correlation in km, gauges inside, and the deviation of the hills' log mean.
AMOUNT_CASES = [(0.2, 150, 20, 0.1), (0.2, 150, 6, 0.3), (0.45, 600, 6, 0.3), (0.45, 60, 30, 0.3)]
HILLS_KM = 40


def mean_at(places):
    return 400 * np.exp(places[:, 0] / 200)


def cv_at(places, cv):
    return cv * np.exp((75 - places[:, 0]) / 400)


def totals(places, cv, reach, years, rng):
    """(places, years). The noise of a spot is left out at the basin's sites, as it averages out."""
    smooth = (1 - NUGGET) * np.exp(-cdist(places, places) / reach) + 1e-9 * np.eye(len(places))
    scores = np.linalg.cholesky(smooth) @ rng.standard_normal((len(places), years))
    spots = slice(len(SITES), None)
    scores[spots] += np.sqrt(NUGGET) * rng.standard_normal(scores[spots].shape)
    shape = cv_at(places, cv)[:, None] ** -2.0
    curves = special.gammaincinv(shape, special.ndtr(SCORES[::4])) / shape
    found = [
        np.exp(np.interp(s, SCORES[::4], np.log(c))) for s, c in zip(scores, curves, strict=True)
    ]
    return mean_at(places)[:, None] * found, scores


def network(inside, rng):
    within = rng.uniform(0, [150, 100, 0], (inside, 3))
    around = rng.uniform([-120, -120, 0], [270, 220, 0], (20 * AROUND, 3))
    outside = (np.abs(around[:, :2] - [75, 50]) > [95, 70]).any(axis=1)
    return np.vstack([within, around[outside][:AROUND]])


def with_gaps(values, rng):
    first, last = rng.integers([-15, 35], [15, 65], (len(values), 2)).T
    year = np.arange(YEARS)
    seen = (year >= first[:, None]) & (year <= last[:, None]) & (rng.random(values.shape) > 0.08)
    return np.where(seen, values, np.nan)


def trial(cv, reach, inside, family, rng):
    """The curve, and the share of the area in its own 10-year drought once in PERIODS."""
    gauges = network(inside, rng) if inside else np.zeros((0, 3))
    found = totals(np.vstack([SITES, gauges]), cv, reach, YEARS, rng)[0]
    if inside:
        ratios = gauge_ratios(with_gaps(found[len(SITES) :], rng))
        area, places = (Sites(one, cv_at(one, cv)) for one in (SITES, gauges))
        series = areal_series(area, mean_at(SITES), places, ratios, np.arange(len(gauges)) < inside)
        known = np.isfinite(series.ratio)
        if known.sum() < 15:
            return None
        curve = AtSiteCurve.of(series.ratio, family, YEAR, 90, 1, series.explained[known].mean())
        field = Copula.of_gauges(SITES, gauges, ratios)
    else:
        curve, field = (
            AtSiteCurve.of(found.mean(axis=0), family, YEAR, 90, 1),
            Copula.of_cells(found),
        )
    return curve, field.shares(np.ones(len(SITES)), np.full((1, len(SITES)), 0.1), PERIODS, 1)[0]


def curves(trials: int) -> None:
    table(
        *("CV", "range (km)", "gauges inside", "family", "answered"),
        *(f"covers T{period}" for period in PERIODS),
        *(
            "covers the return period",
            "T100 comes, times as often",
            "T50 deficit: true",
            "found",
            "mean of the places' own",
        ),
        "area at T10, T50: true",
        "found",
    )
    for cv, reach, inside, family in CASES:
        rng = np.random.default_rng(7)
        field, scores = totals(SITES, cv, reach, 100_000, rng)
        chances = 1 / np.array(PERIODS)
        ordered = np.sort(field.mean(axis=0) / field.mean())
        true = np.quantile(ordered, chances)
        dry = special.ndtr((special.ndtri(0.1) - scores[:, :20_000]) / np.sqrt(NUGGET)).mean(axis=0)
        shape = cv_at(SITES, cv) ** -2.0
        own = 1 - (stats.gamma.ppf(1 / 50, shape) / shape).mean()
        runs = list(filter(None, (trial(cv, reach, inside, family, rng) for _ in range(trials))))
        found = np.array([[curve.quantile(period) for period in PERIODS] for curve, _ in runs])
        odds = np.array([curve.probability(true[0]) for curve, _ in runs])
        covers = ((found[..., 1] <= true) & (true <= found[..., 2])).mean(axis=0)
        inverse = ((odds[:, 1] <= chances[0]) & (chances[0] <= odds[:, 2])).mean()
        often = 100 * np.mean(np.searchsorted(ordered, found[:, 2, 0])) / len(ordered)
        areas = np.quantile(dry, 1 - chances), np.mean([shares for _, shares in runs], axis=0)
        row(
            *(cv, reach, inside or "cube", family),
            *(f"{share:.0%}" for share in (len(runs) / trials, *covers, inverse)),
            f"{often:.1f}",
            *(f"{deficit:.1%}" for deficit in (1 - true[1], 1 - found[:, 1, 0].mean(), own)),
            *(f"{shares[0]:.0%}, {shares[1]:.0%}" for shares in areas),
        )


def as_points(places, means=np.nan):
    return Points.at(places[:, 0] / 111.3, places[:, 1] / 110.6, means)


def amounts_trial(case, climate, rng):
    """Whether each band holds the truth. `climate` is many years of the sites, without hills."""
    cv, reach, inside, relief = case
    gauges = network(inside, rng)
    places = np.vstack([SITES, gauges])
    factor = np.linalg.cholesky(np.exp(-cdist(places, places) / HILLS_KM))
    hills = np.exp(relief * factor @ rng.standard_normal(len(places)))
    rain = hills[:, None] * totals(places, cv, reach, YEARS, rng)[0]
    records = with_gaps(rain[len(SITES) :], rng)

    years = np.isfinite(records).sum(axis=1).astype(float)
    at_gauges = as_points(gauges, np.nanmean(records, axis=1))
    surface = fit_mean(at_gauges, years, VariogramOptions(), named=False)
    sites = as_points(SITES)
    mapped = surface.predict(sites)
    variance = block_variance(surface.log_mean, sites.positions, mapped, surface.variance(sites))

    area = Sites(SITES, cv_at(SITES, cv))
    is_near = np.arange(len(gauges)) < inside
    ratios = gauge_ratios(records)
    series = areal_series(area, mapped, Sites(gauges, cv_at(gauges, cv)), ratios, is_near)
    known = np.flatnonzero(series.is_known)
    if len(known) < 15:
        return None
    curve = AtSiteCurve.of(series.ratio, "pe3", YEAR, 90, 1, series.explained[known].mean())

    true_totals = np.sort(hills[: len(SITES)] @ climate / len(SITES))
    true_mean = true_totals.mean()
    true_drought = np.quantile(true_totals, 1 / 50)
    true_chances = np.searchsorted(true_totals, rain[: len(SITES)].mean(axis=0)) / len(true_totals)
    means = mapped.mean() * curve.true_means(0, variance)
    growth = curve.curves.quantile(1 / 50)

    def holds(draws, truth):
        lower, upper = np.nanquantile(draws, [0.05, 0.95])
        return lower <= truth <= upper

    def holds_year(year):
        band = curve.probability_of_year(series.ratio[year], series.explained[year])
        return band.lower <= true_chances[year] <= band.upper

    return [
        holds(means, true_mean),
        holds(means * growth, true_drought),
        holds(mapped.mean() * curve.means * growth, true_drought),
        holds(means * (1 - growth), true_mean - true_drought),
        np.mean([holds_year(year) for year in rng.choice(known, 4, replace=False)]),
        holds_year(np.nanargmin(series.ratio)),
    ]


def amounts(trials: int) -> None:
    table(
        *("CV", "range (km)", "gauges inside", "hills", "covers the mean", "T50 in mm"),
        *("the same, were the mapped mean exact", "T50 shortfall"),
        *("a year's return period", "the driest year's"),
    )
    rng = np.random.default_rng(8)
    for case in AMOUNT_CASES:
        climate, _ = totals(SITES, case[0], case[1], 20_000, rng)
        hits = list(filter(None, (amounts_trial(case, climate, rng) for _ in range(trials))))
        row(*case, *(f"{share:.0%}" for share in np.mean(hits, axis=0)))


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if word.isdigit()]
    chosen = [part for part in (curves, amounts) if part.__name__ in sys.argv]
    with one_blas_thread():
        for part in chosen or (curves, amounts):
            part(numbers[0] if numbers else 300)
