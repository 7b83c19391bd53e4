"""The marked cluster Poisson model of one station."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from lmap.core.feedback import count
from lmap.core.quantities import period_label
from lmap.products.events import layers
from lmap.products.events.bootstrap import Bootstrap
from lmap.products.events.checks import SIGNIFICANCE, Check, check_model
from lmap.products.events.families import EXPONENTIAL, FAMILIES
from lmap.products.events.finding import MARKS, Droughts, Signal
from lmap.products.events.goodness_of_fit import FamilyTrial, compare_families
from lmap.products.events.marks import Interval, MarkFit, mark_estimates, rate_interval
from lmap.products.events.thresholds import (
    Trial,
    droughts_by_percentile,
    fallbacks,
    threshold_trials,
)
from lmap.settings.events import EventsSettings
from lmap.types import Array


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


class Note(NamedTuple):
    remark: Remark
    text: str


@dataclass(frozen=True, eq=False)
class StationModel:
    """The model is of `droughts`, whose threshold may have been lowered.

    `asked` and `mapped` keep the threshold that was asked for, which all stations share.
    """

    asked: Droughts | None = None
    droughts: Droughts | None = None
    remarks: list[Note] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    fits: dict[str, MarkFit] = field(default_factory=dict)
    estimates: dict[str, dict[str, Interval]] = field(default_factory=dict)
    candidates: dict[str, list[FamilyTrial]] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    mapped: dict[str, float] = field(default_factory=dict)

    def p_value(self, series: str, test: str) -> float:
        for check in self.checks:
            if check.series == series and check.test == test:
                return check.p_value
        return np.nan


def occurrence_estimates(rate: float, events: int, settings: EventsSettings) -> dict[str, Interval]:
    """The rate a month, the recurrence time in years, and the count in each return period."""
    monthly = rate_interval(rate, events, settings.confidence)
    yearly = Interval(*(12 * value for value in monthly))
    estimates = {
        "rate": monthly,
        "recurrence_time": Interval(1 / yearly.estimate, 1 / yearly.upper, 1 / yearly.lower),
    }
    for period in settings.return_periods:
        estimates[f"count_{period_label(period)}"] = Interval(*(value * period for value in yearly))
    return estimates


def _fit_marks(droughts: Droughts, settings: EventsSettings) -> dict[str, MarkFit]:
    if droughts.complete < settings.min_droughts:
        return {}
    families = {
        "duration": FAMILIES[settings.duration_distribution],
        "deficit": FAMILIES[settings.deficit_distribution],
        "max_intensity": FAMILIES[settings.intensity_distribution],
    }
    # A total cannot fall below zero, so no intensity exceeds the threshold.
    limits = {"max_intensity": float(droughts.dry_level.max())}
    fits = {}
    for mark, family in families.items():
        sample = droughts.sample(mark)
        if sample.varies:
            fits[mark] = replace(sample.fit(family), limit=limits.get(mark, np.inf))
    return fits


def _estimates(
    droughts: Droughts, fits: Mapping[str, MarkFit], settings: EventsSettings, bootstrap: Bootstrap
) -> dict[str, dict[str, Interval]]:
    if not droughts.count:
        return {}
    estimates = {"occurrence": occurrence_estimates(droughts.rate, droughts.count, settings)}
    for mark, fit in fits.items():
        estimates[mark] = mark_estimates(
            fit,
            size=droughts.complete,
            rate=droughts.rate,
            count=droughts.count,
            periods=settings.return_periods,
            confidence=settings.confidence,
            bootstrap=bootstrap,
        )
    return estimates


def _mapped(droughts: Droughts, settings: EventsSettings) -> dict[str, float]:
    """By the name of the layer.

    The means need no minimum of droughts: it would drop the stations where they are rarest.
    """
    if not droughts.complete:
        return {}
    fits = _fit_marks(droughts, settings)
    durations = fits.get("duration") or droughts.sample("duration").fit(EXPONENTIAL)
    values = {
        "droughts": droughts.count,
        layers.RECURRENCE_TIME.layer().name: 1 / (12 * droughts.rate),
        layers.MEAN_DURATION.layer().name: float(durations.mean()),
    }
    for mark, statistic in {"duration": layers.DURATION, "deficit": layers.SUMMED_DEFICIT}.items():
        if mark in fits:
            for period in settings.return_periods:
                return_value = fits[mark].return_value(droughts.rate, period)
                values[statistic.layer(period).name] = float(return_value)
    return values


def _choose_threshold(
    trials: Mapping[float, Trial], settings: EventsSettings
) -> tuple[float, list[Note]]:
    """The asked percentile, or else the first fallback whose droughts pass as Poisson."""
    asked = settings.threshold
    p_value = trials[asked].poisson_p_value
    if np.isnan(p_value) or p_value >= SIGNIFICANCE:
        return asked, []
    failed = f"recurrence times at percentile {asked:g} are not exponential (p = {p_value:.3f})"
    if settings.keep_threshold:
        return asked, [Note(Remark.NOT_POISSON, failed)]
    for lower in fallbacks(asked):
        p_value = trials[lower].poisson_p_value
        if p_value >= SIGNIFICANCE:
            text = f"{failed}, so percentile {lower:g} is used (p = {p_value:.3f})"
            return lower, [Note(Remark.LOWERED, text)]
    return asked, [Note(Remark.NOT_POISSON, f"{failed}, and no more extreme threshold passes")]


def _failed_checks(model: StationModel) -> Iterator[Note]:
    if (p_value := model.p_value("occurrence", "laplace")) < SIGNIFICANCE:
        yield Note(Remark.TREND, f"the rate has a trend (Laplace p = {p_value:.3f})")
    if (p_value := model.p_value("occurrence", "chi_squared")) < SIGNIFICANCE:
        yield Note(Remark.SEASONAL, f"peaks are seasonal (p = {p_value:.3f})")
    for mark in MARKS:
        if mark not in model.fits:
            yield Note(Remark.CONSTANT, f"{mark} is the same in every drought and is not fitted")
            continue
        fit = model.fits[mark]
        if fit.is_held:
            yield Note(Remark.HELD, f"the Pareto shape of {mark} is held at -1")
        p_values = {trial.distribution: trial.ks_p_value for trial in model.candidates[mark]}
        if (p_value := p_values[fit.family.name]) < SIGNIFICANCE:
            text = f"the {fit.family.name} does not fit {mark} (KS p = {p_value:.3f})"
            yield Note(Remark.MISFIT, text)


def _why_unusable(monthly: Array, signal: Signal, least: int) -> str:
    years = int(np.isfinite(monthly).reshape(-1, 12).all(axis=1).sum())
    if years < least:
        return f"{count(years, 'year')} with all twelve months; {least} needed"
    if not signal.known.reshape(-1, 12).any(axis=0).all():
        return f"too few unbroken stretches of {signal.scale} months"
    return ""


def model_station(monthly: Array, first_year: int, settings: EventsSettings) -> StationModel:
    """`monthly` covers whole calendar years, with NaN for unknown months."""
    signal = Signal.of(monthly, settings.scale, first_year)
    if reason := _why_unusable(monthly, signal, settings.min_years):
        return StationModel(remarks=[Note(Remark.SHORT, reason)])
    bootstrap = Bootstrap(settings.bootstrap, settings.seed)
    by_percentile = droughts_by_percentile(signal, settings)
    trials = threshold_trials(by_percentile, settings.min_droughts, bootstrap)
    percentile, remarks = _choose_threshold(trials, settings)
    asked = by_percentile[settings.threshold]
    droughts = by_percentile[percentile]
    if rainless := int((droughts.dry_level[:12] <= 0).sum()):
        when = f"in {count(rainless, 'calendar month')}" if signal.is_seasonal else "all year"
        text = f"the threshold is 0 mm {when}, so nothing falls below"
        remarks.append(Note(Remark.RAINLESS, text))
    fits = _fit_marks(droughts, settings)
    model = StationModel(
        asked=asked,
        droughts=droughts,
        trials=list(trials.values()),
        fits=fits,
        estimates=_estimates(droughts, fits, settings, bootstrap),
        candidates={
            mark: list(compare_families(droughts.sample(mark), bootstrap)) for mark in fits
        },
        mapped=_mapped(asked, settings),
    )
    if droughts.complete < settings.min_droughts:
        needed = settings.min_droughts
        text = f"too few droughts to fit: {droughts.complete} complete, {needed} needed"
        return replace(model, remarks=[Note(Remark.FEW, text), *remarks])
    model = replace(model, checks=check_model(droughts, bootstrap))
    return replace(model, remarks=[*remarks, *_failed_checks(model)])


def model_stations(monthly: Array, first_year: int, settings: EventsSettings) -> list[StationModel]:
    """Of (stations, months) records."""
    return [model_station(record, first_year, settings) for record in monthly]
