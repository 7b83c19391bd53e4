"""How often the test of the latest years raises an alarm, on steady networks and on drying ones.

    python benchmarks/latest_years.py [TRIALS]

Forty gauges with gamma totals (CV 0.35) share their years by distance, and come and go. For
comparison, the last column takes each gauge as an independent witness.
"""

import sys

import numpy as np
from harness import row, table
from scipy import special, stats
from scipy.spatial.distance import cdist

from lmap.model.validation.stationarity import latest_years, normal_scores

GAUGES, SHAPE = 40, 0.35**-2
SCORES = np.linspace(-6, 6, 241)
CURVE = stats.gamma.ppf(special.ndtr(SCORES), SHAPE) / SHAPE
# Years, the range of the correlation in km, the correlation of successive years, and the change
# of the last ten years in percent.
CASES = [
    (60, 10, 0, 0),
    (60, 200, 0, 0),
    (60, 2000, 0, 0),
    (30, 200, 0, 0),
    (100, 200, 0, 0),
    (60, 200, 0.3, 0),
    (60, 200, 0, -20),
    (60, 2000, 0, -20),
    (60, 2000, 0, -30),
]


def network(years, reach, persistence, rng):
    places = rng.uniform(0, 400, (GAUGES, 2))
    between = 0.9 * np.exp(-cdist(places, places) / reach) + 0.1 * np.eye(GAUGES)
    year = np.arange(years)
    runs = np.linalg.cholesky(float(persistence) ** np.abs(year[:, None] - year))
    scores = np.linalg.cholesky(between) @ rng.standard_normal((GAUGES, years)) @ runs.T
    first, last = rng.uniform([-0.2, 0.7], [0.5, 1.5], (GAUGES, 2)).T * years
    seen = (year >= first[:, None]) & (year <= last[:, None]) & (rng.random(scores.shape) > 0.08)
    means = rng.uniform(100, 1000, (GAUGES, 1))
    return np.where(seen, means * np.interp(scores, SCORES, CURVE), np.nan)


def main(trials: int) -> None:
    table("years", "range (km)", "persistence", "change", "tested", "alarms", "if independent")
    for years, reach, persistence, change in CASES:
        rng, alarms, naive = np.random.default_rng(5), [], []
        for seed in range(trials):
            totals = network(years, reach, persistence, rng)
            totals[:, -10:] *= 1 + change / 100
            alarms += [not fits for fits in latest_years(totals, 1950, seed)["fits"]]
            scores = normal_scores(totals)
            parts = (part[np.isfinite(part)] for part in (scores[:, -10:], scores[:, :-10]))
            naive.append(stats.ttest_ind(*parts).pvalue < 0.05)
        shares = (f"{np.mean(found):.1%}" for found in (alarms, naive))
        row(years, reach, persistence, f"{change}%", len(alarms), *shares)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
