"""What the stations' models say of the network as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmap.core.quantities import period_label
from lmap.core.runs import find_runs
from lmap.products.events.marks import Interval
from lmap.products.events.station import StationModel
from lmap.types import Array

WIDESPREAD = 0.25  # of the stations, in drought at once
_LEAST_OBSERVED = 5  # stations, before a month has a share in drought
_LEAST_WITH_VALUE = 0.9  # of the fitted stations, before one of them counts as typical


def typical_return_value(
    models: Sequence[StationModel], mark: str, period: float
) -> Interval | None:
    """The medians, over the stations, of the T-year value and of each limit of its interval."""
    label = period_label(period)
    intervals = np.array([model.estimates[mark][label] for model in models if mark in model.fits])
    if not len(intervals):
        return None
    has_value = np.isfinite(intervals[:, 0])
    if has_value.mean() < _LEAST_WITH_VALUE:
        return None
    return Interval(*np.median(intervals[has_value], axis=0))


@dataclass(frozen=True)
class Episode:
    """Months in which drought was widespread, counted from January of year 0.

    At the `peak`, this `share` of the `stations` that were observed was in drought.
    """

    start: int
    end: int
    peak: int
    share: float
    stations: int


@dataclass(frozen=True, eq=False)
class Extent:
    """By month from January of `first_year`: how many stations were observed, and in drought."""

    first_year: int
    observed: Array
    in_drought: Array

    @classmethod
    def of(cls, models: Sequence[StationModel]) -> "Extent | None":
        """At the threshold that all stations share. None if too few were ever observed together."""
        stations = [model.asked for model in models if model.asked is not None]
        observed = np.sum([droughts.signal.known for droughts in stations], axis=0)
        if observed.max() < _LEAST_OBSERVED:
            return None
        in_drought = np.zeros(len(observed), int)
        for droughts in stations:
            for start, end in zip(droughts.start, droughts.end, strict=True):
                in_drought[start : end + 1] += 1
        return cls(stations[0].signal.first_year, observed, in_drought)

    @property
    def share(self) -> Array:
        """Of the observed stations. NaN where they are too few."""
        observed = np.where(self.observed >= _LEAST_OBSERVED, self.observed, np.nan)
        return np.asarray(self.in_drought / observed)

    def episodes(self) -> list[Episode]:
        """The most severe first: by the share in drought, summed over their months."""
        share = self.share
        runs = find_runs(share, share >= WIDESPREAD)
        origin = 12 * self.first_year
        return [
            Episode(
                start=origin + int(runs.start[run]),
                end=origin + int(runs.end[run]),
                peak=origin + int(runs.peak[run]),
                share=float(share[runs.peak[run]]),
                stations=int(self.observed[runs.peak[run]]),
            )
            for run in np.argsort(-runs.severity, kind="stable")
        ]
