"""What a range of thresholds gives at one station, as evidence for the choice among them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lmap.products.events.bootstrap import Bootstrap
from lmap.products.events.checks import exponential_test
from lmap.products.events.families import EXPONENTIAL, PARETO
from lmap.products.events.finding import Droughts, Signal, find_droughts
from lmap.products.events.marks import MarkSample
from lmap.settings.events import EventsSettings

_SCANNED = range(2, 21)  # percentiles in the table and plots of threshold choice
# Shares of the asked percentile to fall back on. The first is the paper's step from 10 to 6; the
# last is for records that the others leave with too few droughts.
_FALLBACKS = (0.6, 0.5, 0.8)


class Trial(NamedTuple):
    """What one threshold gives. Levels that vary by calendar month are averaged."""

    percentile: float
    threshold: float
    join_gap: int
    droughts: int
    mean_excess: float
    gpa_shape: float
    poisson_p_value: float


def fallbacks(asked: float) -> list[float]:
    """The percentiles to try, in order, if the droughts of the `asked` one are not Poisson."""
    return [round(share * asked, 6) for share in _FALLBACKS]


def droughts_by_percentile(signal: Signal, settings: EventsSettings) -> dict[float, Droughts]:
    recovery = settings.recovery_threshold
    percentiles = sorted({settings.threshold, *_SCANNED, *fallbacks(settings.threshold)})
    return {
        percentile: find_droughts(signal, percentile, recovery, settings.join_gap)
        for percentile in percentiles
        if percentile <= recovery
    }


def _pareto_shapes(samples: Sequence[MarkSample]) -> list[float]:
    """Fitted together. Shorter samples are padded with "at least 0", which says nothing."""
    if not samples:
        return []
    longest = max(len(sample.values) for sample in samples)
    values = np.zeros((len(samples), longest))
    censored = np.ones(values.shape, bool)
    for row, sample in enumerate(samples):
        values[row, : len(sample.values)] = sample.values
        censored[row, : len(sample.values)] = sample.censored
    return list(PARETO.fit(values, censored).shape.tolist())


def threshold_trials(
    by_percentile: Mapping[float, Droughts], least: int, bootstrap: Bootstrap
) -> dict[float, Trial]:
    """A shape and a p-value need `least` complete droughts."""
    intensities = {
        percentile: droughts.sample("max_intensity")
        for percentile, droughts in by_percentile.items()
    }
    testable = [
        percentile for percentile in intensities if by_percentile[percentile].complete >= least
    ]
    varied = [percentile for percentile in testable if intensities[percentile].varies]
    shapes = _pareto_shapes([intensities[percentile] for percentile in varied])
    shape_of = dict(zip(varied, shapes, strict=True))
    trials = {}
    for percentile, droughts in by_percentile.items():
        mean_excess = np.nan
        if droughts.complete:
            mean_excess = float(intensities[percentile].fit(EXPONENTIAL).scale)
        p_value = np.nan
        if percentile in testable:
            p_value = exponential_test(droughts.recurrences, bootstrap).p_value
        trials[percentile] = Trial(
            percentile=percentile,
            threshold=float(droughts.dry_level.mean()),
            join_gap=droughts.gap,
            droughts=droughts.count,
            mean_excess=mean_excess,
            gpa_shape=shape_of.get(percentile, np.nan),
            poisson_p_value=p_value,
        )
    return trials
