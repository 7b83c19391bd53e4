"""How often the intervals of `lmap events` hold the truth, on simulated records.

    python benchmarks/events_coverage.py

The first table draws droughts from the model itself, with the parameters that Cebrian and
Abaurrea fitted at Burgos. The second draws monthly rain and finds the droughts in it, so the
model is only an approximation there. Everything is seeded and runs on one core.
"""

from collections import defaultdict

import numpy as np
from scipy import stats

from lmap.products.events.bootstrap import Bootstrap
from lmap.products.events.families import FAMILIES
from lmap.products.events.finding import Signal, find_droughts
from lmap.products.events.marks import MarkFit, MarkSample, mark_estimates, rate_interval
from lmap.products.events.station import model_station
from lmap.settings.events import EventsSettings

CONFIDENCE = 90
RATE = 0.026
TRUTH = {
    "duration": ("exponential", stats.expon(1, 3.4)),
    "deficit": ("gamma", stats.gamma(1.2, scale=457)),
    "max_intensity": ("gpa", stats.genpareto(-0.63, scale=81)),
}
SHAPES = {"deficit": 1.2, "max_intensity": -0.63}
Hits = dict[str, list[bool]]


def _basic_bootstrap(fit, x, rate, rng):
    """The paper's interval, of the 100-year value."""
    resampled = rng.choice(x - fit.shift, (199, len(x)))
    refitted = MarkFit(fit.family, *fit.family.fit(resampled, np.zeros(len(x), bool)), fit.shift)
    ends = np.percentile(
        refitted.return_value(rate, 100), [50 + CONFIDENCE / 2, 50 - CONFIDENCE / 2]
    )
    return 2 * fit.return_value(rate, 100) - ends


def from_the_model(years: int, censored: float, records: int = 2000) -> Hits:
    rng, hits = np.random.default_rng(years), defaultdict(list)
    for count in rng.poisson(RATE * 12 * years, records):
        rate = count / (12 * years)
        _, lower, upper = rate_interval(rate, count, CONFIDENCE) if count else (0, 0, 0)
        hits["rate"].append(lower <= RATE <= upper)
        for mark, (family, true) in TRUTH.items():
            x = true.rvs(count, random_state=rng)
            # An independent cut-off that precedes a value with the chance `censored`.
            cut = true.isf(rng.random(count) ** (1 / censored - 1)) if censored else x
            x, bound = np.minimum(x, cut), cut < x
            if (complete := int((~bound).sum())) < 5:
                continue
            whole = mark == "duration"
            sample = MarkSample(x.round() if whole else x, bound, whole)
            if not sample.varies:
                continue
            fit = sample.fit(FAMILIES[family])
            found = mark_estimates(fit, complete, rate, count, [100], CONFIDENCE, Bootstrap())
            expected = {"shape": SHAPES[mark]} if mark in SHAPES else {}
            expected |= {"mean": true.mean(), "p99": true.ppf(0.99)}
            expected["T100"] = true.isf(1 / (RATE * 1200))
            for name, value in expected.items():
                hits[f"{mark} {name}"].append(found[name].lower <= value <= found[name].upper)
            if not censored:
                lower, upper = _basic_bootstrap(fit, sample.values, rate, rng)
                hits[f"{mark} T100, basic bootstrap"].append(lower <= expected["T100"] <= upper)
    return hits


def from_rain(season: list[float], years: int, missing: float, records: int = 500) -> Hits:
    """Months are independent and gamma, with the shapes of `season`.

    The truth is what 50,000 years without gaps give. The join gap is fixed, so that short and
    long records share one definition of a drought.
    """
    rng, hits = np.random.default_rng(years), defaultdict(list)

    def rain(length: int) -> np.ndarray:
        return rng.gamma(np.tile(season, length), 30)

    long = find_droughts(Signal.of(rain(50_000), 12, 1), 10, 30, 3)
    truth = {("occurrence", "rate"): long.count / long.signal.months}
    for mark, values in long.marks.items():
        truth[mark, "mean"] = values.mean()
        truth[mark, "T100"] = np.sort(values)[-500]
    settings = EventsSettings.parse(
        {"confidence": CONFIDENCE, "join_gap": 3, "keep_threshold": True}
    )
    for _ in range(records):
        monthly = np.where(rng.random(12 * years) < missing, np.nan, rain(years))
        found = model_station(monthly, 1, settings).estimates
        for (variable, name), value in truth.items():
            if variable in found:
                _, lower, upper = found[variable][name]
                hits[f"{variable} {name}"].append(lower <= value <= upper)
    return hits


def _print(columns: dict[str, Hits]) -> None:
    print(f"| {CONFIDENCE}% interval of | " + " | ".join(columns) + " |")
    print("|---" * (len(columns) + 1) + "|")
    for row in max(columns.values(), key=len):
        cells = [f"{np.mean(hits[row]):.0%}" if row in hits else "" for hits in columns.values()]
        print(f"| {row} | " + " | ".join(cells) + " |")
    print(flush=True)


def main() -> None:
    _print(
        {
            "30 years": from_the_model(30, 0),
            "94 years": from_the_model(94, 0),
            "94 years, 15% censored": from_the_model(94, 0.15),
        }
    )
    even = [1.2] * 12
    winter = [0.02, 0.02, 0.05, 0.3, 1.2, 2, 1.8, 1.2, 0.5, 0.2, 0.1, 0.02]
    _print(
        {
            "even rain, 40 years": from_rain(even, 40, 0),
            "even rain, 94 years": from_rain(even, 94, 0),
            "the same, 1% of months missing": from_rain(even, 94, 0.01),
            "winter rain, 40 years": from_rain(winter, 40, 0),
        }
    )


if __name__ == "__main__":
    main()
