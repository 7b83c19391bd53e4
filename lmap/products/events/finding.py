"""From a monthly record to its droughts, as Cebrian and Abaurrea define them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lmap.core.runs import find_runs
from lmap.core.windows import month_name
from lmap.products.events.marks import MarkSample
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
        levels = np.full(len(self._ordered), np.nan)
        for season, totals in enumerate(self._ordered):
            if len(totals):
                rank = percentile / 100 * (len(totals) - 1)
                levels[season] = np.interp(rank, np.arange(len(totals)), totals)
        return levels.round(_DECIMALS)[np.arange(len(self.values)) % len(levels)]

    def dates(self, months: Array) -> list[str]:
        return [month_name(12 * self.first_year + month) for month in months]


def ferro_segers_gap(times: Array) -> int:
    """The longest step between dry months at `times` that stays within one cluster.

    For N dry months and the steps T between them, the intervals estimator of the extremal index
    is 2 (sum(T - 1))^2 / ((N - 1) sum((T - 1)(T - 2))). It gives C = floor(index N) + 1 clusters.
    The C - 1 longest steps separate them, and steps tied with the next longest do not.

    >>> ferro_segers_gap(np.array([1, 2, 4, 5, 7, 8, 100]))  # index 0.35, so C is 3
    2
    """
    steps = np.diff(times).astype(float)
    if not steps.size or steps.max() <= 2:
        return 1  # the index is then 1: no clustering
    waits = steps - 1
    extremal_index = 2 * waits.sum() ** 2 / (len(steps) * (waits * (waits - 1)).sum())
    clusters = int(extremal_index * len(times)) + 1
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
    def rate(self) -> float:
        """Counted droughts per observed month."""
        return self.count / self.signal.months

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

    @cached_property
    def _samples(self) -> dict[str, MarkSample]:
        censored = self.censored[self.counted]
        return {
            mark: MarkSample(values[self.counted].astype(float), censored, values.dtype.kind == "i")
            for mark, values in self.marks.items()
        }

    def sample(self, mark: str) -> MarkSample:
        """Of the counted droughts. Durations are whole numbers."""
        return self._samples[mark]


def _pooled(is_dry: Array, is_unrecovered: Array, gap: int) -> Array:
    """Which months are in a drought: the dry ones, and those that join two dry ones."""
    dry = np.flatnonzero(is_dry)
    interruptions = np.cumsum(~is_unrecovered)[dry]
    is_joined = (np.diff(dry) <= gap) & (np.diff(interruptions) == 0)
    joins = np.zeros(len(is_dry), int)
    joins[dry[:-1][is_joined]] += 1
    joins[dry[1:][is_joined]] -= 1
    return np.asarray(is_dry | (np.cumsum(joins) > 0))


def _may_go_on(shortfall: Array, edges: Array, direction: int, gap: int) -> Array:
    """Whether, of the `gap` months beyond each edge, one is unknown before one has recovered."""
    months = edges[:, None] + direction * np.arange(1, gap + 1)
    on_record = (months >= 0) & (months < len(shortfall))
    beyond = np.where(on_record, shortfall.take(months, mode="clip"), np.nan)
    first_stop = np.argmin(beyond > 0, axis=1)
    return np.asarray(np.isnan(beyond[np.arange(len(edges)), first_stop]))


def find_droughts(
    signal: Signal, percentile: float, recovery_percentile: float, gap: int | None = None
) -> Droughts:
    """Dry months at most `gap` apart are one drought, if all between are known and unrecovered.

    The intensity is measured from the dry level, and the deficit from the recovery level.
    """
    dry_level = signal.level(percentile)
    recovery_level = signal.level(recovery_percentile)
    intensity = dry_level - signal.values
    shortfall = recovery_level - signal.values
    is_dry = intensity > 0
    gap = gap or ferro_segers_gap(signal.clock[is_dry])
    in_drought = _pooled(is_dry, shortfall > 0, gap)
    runs = find_runs(shortfall, in_drought)
    peak = find_runs(intensity.round(_DECIMALS), in_drought).peak
    spell_starts = np.flatnonzero(is_dry & np.diff(is_dry, prepend=False))
    spells = np.searchsorted(spell_starts, runs.end + 1) - np.searchsorted(spell_starts, runs.start)
    may_begin_earlier = _may_go_on(shortfall, runs.start, -1, gap)
    may_end_later = _may_go_on(shortfall, runs.end, 1, gap)
    return Droughts(
        signal,
        percentile,
        dry_level,
        recovery_level,
        gap,
        runs.start,
        runs.end,
        peak,
        spells,
        marks=dict(zip(MARKS, (runs.duration, runs.severity, intensity[peak]), strict=True)),
        censored=may_begin_earlier | may_end_later,
        counted=~runs.open_start,
    )
