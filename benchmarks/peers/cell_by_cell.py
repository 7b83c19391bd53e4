"""lmoments3, one cell at a time. Prints the median seconds a cell, and the values."""

import json
import statistics
import sys
import time

from lmoments3 import distr

family, l_cvs, l_skews, periods, fractions = json.load(sys.stdin)
peer = getattr(distr, "kap" if family == "gaucho" else family)
probabilities = [1 / period for period in periods]


def gaucho_kurtosis(t3):
    """lmoments3 has no Gaucho, so it gets the kappa whose L-kurtosis lies on the Gaucho curve."""
    c = 24 / (1 + t3)
    k = (2.5 * c + (root := (6.25 * c * c - ((1 + c) / 3) ** 3) ** 0.5)) ** (1 / 3)
    k += (2.5 * c - root) ** (1 / 3) - 6
    top = k**5 + 33 * k**4 + 373 * k**3 + 1263 * k**2 - 2318 * k + 1800
    return top / ((k + 5) * (k + 6) * (k + 7) ** 2 * (k + 8))


def cell(l_cv, l_skew):
    moments = [1, l_cv, l_skew] + ([gaucho_kurtosis(l_skew)] if family == "gaucho" else [])
    params = peer.lmom_fit(lmom_ratios=moments)
    return [*peer.ppf(probabilities, **params).tolist(), *peer.cdf(fractions, **params).tolist()]


times = []
for _ in range(3):
    start = time.perf_counter()
    values = list(map(cell, l_cvs, l_skews))
    times.append((time.perf_counter() - start) / len(values))
print(json.dumps([statistics.median(times), values]))
