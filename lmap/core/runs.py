"""Run theory: the unbroken stretches that a series spends below a threshold.

After Yevjevich, "An objective approach to definitions and investigations of continental
hydrologic droughts" (1967).
"""

from dataclasses import dataclass

import numpy as np

from lmap.types import Array


@dataclass(frozen=True, eq=False)
class Runs:
    """All arrays are (runs,), in order of `series` and then of time. Steps count from 0.

    A run includes both its `start` and its `end`. Its `peak` is the first step with its greatest
    shortfall, and its `severity` is the sum of its shortfalls. It is open at an end that touches
    an unknown step or an end of the series, where it may have gone on.
    """

    series: Array
    start: Array
    end: Array
    peak: Array
    severity: Array
    open_start: Array
    open_end: Array

    def __len__(self) -> int:
        return len(self.start)

    @property
    def duration(self) -> Array:
        return np.asarray(self.end - self.start + 1)

    @property
    def censored(self) -> Array:
        return np.asarray(self.open_start | self.open_end)


def find_runs(shortfall: Array, inside: Array | None = None) -> Runs:
    """The runs in `shortfall`: the threshold less the value, (steps,) or (series, steps).

    NaN is unknown and ends a run. By default a step is `inside` a run if its shortfall is
    positive; pass another mask of known steps for another rule.

    >>> runs = find_runs(np.array([-1.0, 2.0, 3.0, -1.0, 1.0, np.nan]))
    >>> runs.start.tolist(), runs.duration.tolist(), runs.peak.tolist()
    ([1, 4], [2, 1], [2, 4])
    >>> runs.severity.tolist(), runs.censored.tolist()
    ([5.0, 1.0], [False, True])
    """
    shortfall = np.atleast_2d(shortfall)
    inside = shortfall > 0 if inside is None else np.atleast_2d(inside)
    change = np.diff(inside.astype(np.int8), prepend=0, append=0, axis=1)
    series, start = np.nonzero(change == 1)
    end = np.nonzero(change == -1)[1] - 1

    # The steps of all runs, laid end to end. Each run begins at its `offset` among them.
    values = shortfall[inside]
    duration = end - start + 1
    offset = np.cumsum(duration) - duration
    greatest = np.repeat(np.maximum.reduceat(values, offset), duration)
    peaks = np.flatnonzero(values == greatest)
    first_peak = peaks[np.searchsorted(peaks, offset)]

    # Step i is column i + 1, with an unknown step beyond each end.
    unknown = np.ones((shortfall.shape[0], shortfall.shape[1] + 2), bool)
    unknown[:, 1:-1] = np.isnan(shortfall)
    return Runs(
        series=series,
        start=start,
        end=end,
        peak=start + first_peak - offset,
        severity=np.add.reduceat(values, offset),
        open_start=unknown[series, start],
        open_end=unknown[series, end + 2],
    )
