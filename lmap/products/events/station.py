"""The marked cluster Poisson model of one station."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from lmap.core.feedback import count
from lmap.core.quantities import period_label
from lmap.products.events.bootstrap import Bootstrap
from lmap.products.events.checks import SIGNIFICANCE, Check, check_model, exponential_test
from lmap.products.events.finding import MARKS, Droughts, Signal, find_droughts
from lmap.products.events.marks import (
    FamilyTrial,
    Interval,
    MarkFit,
    MarkSample,
    candidates,
    mark_estimates,
    rate_interval,
)
from lmap.settings.events import EventsSettings
from lmap.types import Array

_SCANNED = range(2, 21)  # percentiles in the table and plots of threshold choice
# Shares of the asked percentile to fall back on. The first is the paper's step from 10 to 6; the
# last is for records that the others leave with too few droughts.
_FALLBACKS = (0.6, 0.5, 0.8)


class Remark(Enum):
    SHORT = auto()
    FEW = auto()
    RAINLESS = auto()
    LOWERED = auto()
    NOT_POISSON = auto()
    TREND = auto()
    SEASONAL = auto()
    CONSTANT = auto()
    HELD = auto()
    MISFIT = auto()


class Trial(NamedTuple):
    """What one threshold gives. Levels that vary by calendar month are averaged."""

    percentile: float
    threshold: float
    join_gap: int
    droughts: int
    mean_excess: float
    gpa_shape: float
    poisson_p_value: float


@dataclass(frozen=True, eq=False)
class StationModel:
    """The model is of `droughts`, whose threshold may have been lowered.

    `asked` and `mapped` keep the threshold that was asked for, which all stations share.
    """

    asked: Droughts | None = None
    droughts: Droughts | None = None
    remarks: list[tuple[Remark, str]] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    fits: dict[str, MarkFit] = field(default_factory=dict)
    estimates: dict[str, dict[str, Interval]] = field(default_factory=dict)
    candidates: dict[str, list[FamilyTrial]] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    mapped: dict[str, float] = field(default_factory=dict)

    def p_value(self, series: str, test: str) -> float:
        found = (c.p_value for c in self.checks if (c.series, c.test) == (series, test))
        return next(found, np.nan)


def sample_of(droughts: Droughts, mark: str) -> MarkSample:
    return MarkSample(*droughts.sample(mark), whole=mark == "duration")


def _rate(droughts: Droughts) -> float:
    return droughts.count / droughts.signal.months


def occurrence_estimates(rate: float, events: int, settings: EventsSettings) -> dict[str, Interval]:
    """The rate a month, the recurrence time in years, and the count in each return period."""
    found = rate_interval(rate, events, settings.confidence)
    yearly = 12 * np.array(found)
    return {
        "rate": found,
        "recurrence_time": Interval(*1 / yearly[[0, 2, 1]]),
        **{f"count_{period_label(t)}": Interval(*yearly * t) for t in settings.return_periods},
    }


def _fit_marks(droughts: Droughts, settings: EventsSettings) -> dict[str, MarkFit]:
    if droughts.complete < settings.min_droughts:
        return {}
    names = (
        settings.duration_distribution,
        settings.deficit_distribution,
        settings.intensity_distribution,
    )
    # A total cannot fall below zero, so no intensity exceeds the threshold.
    limits = (np.inf, np.inf, float(np.nanmax(droughts.dry_level)))
    return {
        mark: replace(sample.fit(name), limit=limit)
        for mark, name, limit in zip(MARKS, names, limits, strict=True)
        if (sample := sample_of(droughts, mark)).varies
    }


def _mapped(
    droughts: Droughts, fits: dict[str, MarkFit], settings: EventsSettings
) -> dict[str, float]:
    """The means need no minimum of droughts: it would drop the stations where they are rarest."""
    if not droughts.complete:
        return {}
    rate = _rate(droughts)
    durations = fits.get("duration") or sample_of(droughts, "duration").fit("exponential")
    return {
        "droughts": droughts.count,
        "recurrence_time": 1 / (12 * rate),
        "mean_duration": float(durations.mean()),
        **{
            f"drought_{mark}_{period_label(period)}": float(fits[mark].return_value(rate, period))
            for mark in ("duration", "deficit")
            for period in settings.return_periods
            if mark in fits
        },
    }


def _trial(droughts: Droughts, least: int, bootstrap: Bootstrap) -> Trial:
    shape = p_value = np.nan
    intensities = sample_of(droughts, "max_intensity")
    if droughts.complete >= least:
        p_value = exponential_test(droughts.recurrences, bootstrap)[1]
        shape = float(intensities.fit("gpa").shape) if intensities.varies else np.nan
    excess = float(intensities.fit("exponential").scale) if droughts.complete else np.nan
    level = float(np.nanmean(droughts.dry_level))
    return Trial(droughts.percentile, level, droughts.gap, droughts.count, excess, shape, p_value)


def _fallbacks(asked: float) -> list[float]:
    return [round(share * asked, 6) for share in _FALLBACKS]


def _choose_threshold(
    trials: dict[float, Trial], settings: EventsSettings
) -> tuple[float, list[tuple[Remark, str]]]:
    """The asked percentile, or else the first fallback whose droughts pass as Poisson."""
    asked = settings.threshold
    if not (p_value := trials[asked].poisson_p_value) < SIGNIFICANCE:
        return asked, []
    failed = f"recurrence times at percentile {asked:g} are not exponential (p = {p_value:.3f})"
    if settings.keep_threshold:
        return asked, [(Remark.NOT_POISSON, failed)]
    for lower in _fallbacks(asked):
        if (passed := trials[lower].poisson_p_value) >= SIGNIFICANCE:
            text = f"{failed}, so percentile {lower:g} is used (p = {passed:.3f})"
            return lower, [(Remark.LOWERED, text)]
    return asked, [(Remark.NOT_POISSON, f"{failed}, and no more extreme threshold passes")]


def _doubts(model: StationModel) -> Iterator[tuple[Remark, str]]:
    if (p := model.p_value("occurrence", "laplace")) < SIGNIFICANCE:
        yield Remark.TREND, f"the rate has a trend (Laplace p = {p:.3f})"
    if (p := model.p_value("occurrence", "chi_squared")) < SIGNIFICANCE:
        yield Remark.SEASONAL, f"peaks are seasonal (p = {p:.3f})"
    for mark in MARKS:
        if not (fit := model.fits.get(mark)):
            yield Remark.CONSTANT, f"{mark} is the same in every drought and is not fitted"
            continue
        if fit.is_held:
            yield Remark.HELD, f"the Pareto shape of {mark} is held at -1"
        own = next(c for c in model.candidates[mark] if c.distribution == fit.family.name)
        if (p := own.ks_p_value) < SIGNIFICANCE:
            yield Remark.MISFIT, f"the {own.distribution} does not fit {mark} (KS p = {p:.3f})"


def _unusable(monthly: Array, signal: Signal, least: int) -> str:
    years = int(np.isfinite(monthly).reshape(-1, 12).all(axis=1).sum())
    if years < least:
        return f"{count(years, 'year')} with all twelve months; {least} needed"
    if not signal.known.reshape(-1, 12).any(axis=0).all():
        return f"too few unbroken stretches of {signal.scale} months"
    return ""


def model_station(monthly: Array, first_year: int, settings: EventsSettings) -> StationModel:
    """`monthly` covers whole calendar years, with NaN for unknown months."""
    signal = Signal.of(monthly, settings.scale, first_year)
    if reason := _unusable(monthly, signal, settings.min_years):
        return StationModel(remarks=[(Remark.SHORT, reason)])
    bootstrap, asked = Bootstrap(settings.bootstrap, settings.seed), settings.threshold
    recovery, least = settings.recovery_threshold, settings.min_droughts
    percentiles = {asked, *_SCANNED, *_fallbacks(asked)}
    found = {
        p: find_droughts(signal, p, recovery, settings.join_gap)
        for p in sorted(percentiles)
        if p <= recovery
    }
    trials = {p: _trial(droughts, least, bootstrap) for p, droughts in found.items()}
    percentile, remarks = _choose_threshold(trials, settings)
    droughts = found[percentile]
    if rainless := int((droughts.dry_level[:12] <= 0).sum()):
        when = f"in {count(rainless, 'calendar month')}" if signal.is_seasonal else "all year"
        remarks.append((Remark.RAINLESS, f"the threshold is 0 mm {when}, so nothing falls below"))
    rate, fits = _rate(droughts), _fit_marks(droughts, settings)
    estimates = {"occurrence": occurrence_estimates(rate, droughts.count, settings)} if rate else {}
    for mark, fit in fits.items():
        estimates[mark] = mark_estimates(
            fit,
            droughts.complete,
            rate,
            droughts.count,
            settings.return_periods,
            settings.confidence,
            bootstrap,
        )
    shared = fits if percentile == asked else _fit_marks(found[asked], settings)
    model = StationModel(
        found[asked],
        droughts,
        remarks,
        list(trials.values()),
        fits,
        estimates,
        {mark: list(candidates(sample_of(droughts, mark), bootstrap)) for mark in fits},
        mapped=_mapped(found[asked], shared, settings),
    )
    if droughts.complete < least:
        text = f"too few droughts to fit: {droughts.complete} complete, {least} needed"
        return replace(model, remarks=[(Remark.FEW, text), *remarks])
    model = replace(model, checks=list(check_model(droughts, bootstrap)))
    return replace(model, remarks=[*remarks, *_doubts(model)])
