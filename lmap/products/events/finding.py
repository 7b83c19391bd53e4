"""From a monthly record to its droughts, as Cebrian and Abaurrea define them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lmap.core.windows import month_name
from lmap.types import Array

MARKS = ("duration", "deficit", "max_intensity")
_DECIMALS = 6  # equal totals stay equal, in whatever order their months were summed


@dataclass(frozen=True, eq=False)
class Signal:
    """The total of the `scale` months up to each month, from a January on. NaN is unknown."""

    values: Array
    scale: int
    first_year: int

    @classmethod
    def of(cls, monthly: Array, scale: int, first_year: int) -> "Signal":
        padded = np.concatenate([np.full(scale - 1, np.nan), monthly])
        totals = np.lib.stride_tricks.sliding_window_view(padded, scale).sum(axis=1)
        return cls(totals.round(_DECIMALS), scale, first_year)

    @property
    def is_seasonal(self) -> bool:
        return self.scale % 12 != 0

    @cached_property
    def known(self) -> Array:
        return np.isfinite(self.values)

    @cached_property
    def clock(self) -> Array:
        """Observed months up to each month. It stands still in a gap."""
        return np.cumsum(self.known)

    @property
    def months(self) -> int:
        return int(self.clock[-1])

    @cached_property
    def _ordered(self) -> list[Array]:
        step = 12 if self.is_seasonal else 1
        return [np.sort(self.values[at::step][self.known[at::step]]) for at in range(step)]

    def level(self, percentile: float) -> Array:
        """The percentile at each month: that of its calendar month, if the signal has seasons."""
        levels = [
            np.interp(percentile / 100 * (len(x) - 1), np.arange(len(x)), x) if len(x) else np.nan
            for x in self._ordered
        ]
        return np.resize(np.round(levels, _DECIMALS), len(self.values))

    def dates(self, months: Array) -> list[str]:
        return [month_name(12 * self.first_year + month) for month in months]


def ferro_segers_gap(times: Array) -> int:
    """The longest step between dry months at `times` that stays within one cluster.

    The intervals estimator of the extremal index gives the number of clusters, C. The C - 1
    longest steps separate them, and steps tied with the next longest do not.

    >>> ferro_segers_gap(np.array([1, 2, 4, 5, 7, 8, 100]))  # index 0.35, so C is 3
    2
    """
    steps = np.diff(times).astype(float)
    if not steps.size or steps.max() <= 2:
        return 1  # the index is then 1: no clustering
    index = 2 * (steps - 1).sum() ** 2 / (len(steps) * ((steps - 1) * (steps - 2)).sum())
    clusters = int(index * len(times)) + 1
    return int(np.sort(steps)[-clusters]) if clusters <= len(steps) else 1


@dataclass(frozen=True, eq=False)
class Droughts:
    """Arrays run over droughts, except the two levels, which run over the signal's months.

    A `censored` drought may reach into unknown months, so its marks are lower bounds. One that
    is not `counted` was under way when the record began or resumed. It started outside the
    observed time, and may be the rest of the drought before the gap.
    """

    signal: Signal
    percentile: float
    dry_level: Array
    recovery_level: Array
    gap: int
    start: Array
    end: Array
    peak: Array
    spells: Array
    marks: dict[str, Array]
    censored: Array
    counted: Array

    def __len__(self) -> int:
        return len(self.start)

    @property
    def count(self) -> int:
        return int(self.counted.sum())

    @property
    def complete(self) -> int:
        return int((~self.censored).sum())

    @property
    def times(self) -> Array:
        """The counted peaks in observed months, each at the middle of its month."""
        return np.asarray(self.signal.clock[self.peak[self.counted]] - 0.5)

    @property
    def recurrences(self) -> Array:
        """Observed months between peaks. A Poisson process stays one when gaps are cut out."""
        return np.diff(self.times)

    def sample(self, mark: str) -> tuple[Array, Array]:
        """The counted droughts' values, and which of them are lower bounds."""
        return self.marks[mark][self.counted].astype(float), self.censored[self.counted]


def _may_go_on(slack: Array) -> bool:
    """Whether months next to a drought, nearest first, turn unknown before one recovers."""
    stops = slack[~(slack > 0)]
    return bool(stops.size and np.isnan(stops[0]))


def find_droughts(
    signal: Signal, percentile: float, recovery_percentile: float, gap: int | None = None
) -> Droughts:
    """Dry months at most `gap` apart are one drought, if all between are known and unrecovered."""
    dry_level, recovery_level = signal.level(percentile), signal.level(recovery_percentile)
    intensity, slack = dry_level - signal.values, recovery_level - signal.values
    dry = np.flatnonzero(intensity > 0)
    gap = gap or ferro_segers_gap(signal.clock[dry])
    breaks = np.cumsum(~(slack > 0))[dry]
    apart = (np.diff(dry) > gap) | (np.diff(breaks) > 0)
    groups = np.split(dry, np.flatnonzero(apart) + 1) if dry.size else []
    start, end = (np.array([group[at] for group in groups], int) for at in (0, -1))
    peak = np.array([g[intensity[g].round(_DECIMALS).argmax()] for g in groups], int)
    padded = np.pad(slack, gap, constant_values=np.nan)
    censored = [
        _may_go_on(padded[first : first + gap][::-1]) or _may_go_on(padded[last + gap + 1 :][:gap])
        for first, last in zip(start, end, strict=True)
    ]
    deficit = np.array([slack[group[0] : group[-1] + 1].sum() for group in groups])
    return Droughts(
        signal,
        percentile,
        dry_level,
        recovery_level,
        gap,
        start,
        end,
        peak,
        spells=np.array([1 + (np.diff(group) > 1).sum() for group in groups], int),
        marks=dict(zip(MARKS, (end - start + 1, deficit, intensity[peak]), strict=True)),
        censored=np.array(censored, bool),
        counted=np.isfinite(padded[start + gap - 1]),
    )
