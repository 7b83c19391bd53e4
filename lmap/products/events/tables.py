"""The stations' models as tables, and what should be said of them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lmap.core.feedback import caveat, count, note, some
from lmap.products.events.checks import SIGNIFICANCE, Check
from lmap.products.events.finding import MARKS, Droughts
from lmap.products.events.goodness_of_fit import FamilyTrial
from lmap.products.events.marks import Interval
from lmap.products.events.station import Remark, StationModel
from lmap.products.events.thresholds import Trial
from lmap.regionalisation.stations import Stations
from lmap.types import Tables

Row = tuple[Any, ...]
_DROUGHTS = (
    *("station", "start", "end", *MARKS),
    *("peak", "spells", "censored", "counted", "percentile"),
)
_ESTIMATES = (
    *("station", "percentile", "variable", "distribution", "statistic"),
    *(*Interval._fields, "confidence", "unit"),
)
_STATIONS = (
    *("percentile", "threshold", "recovery_threshold", "join_gap", "observed_months", "droughts"),
    *("censored", "recurrence_time", "mean_duration", "mean_deficit", "mean_max_intensity"),
    *("poisson_p_value", "fitted", "note"),
)
_COLUMNS = {
    "droughts": _DROUGHTS,
    "droughts_lowered": _DROUGHTS,
    "estimates": _ESTIMATES,
    "fits": ("station", "mark", *FamilyTrial._fields, "chosen"),
    "checks": ("station", *Check._fields, "rejected"),
    "thresholds": ("station", *Trial._fields, "chosen"),
}
# The unit of an estimate is that of its statistic, if that has one, and else that of its variable.
_UNITS = {"occurrence": "droughts", "duration": "months", "deficit": "mm", "max_intensity": "mm"}
_STATISTIC_UNITS = {"rate": "per month", "recurrence_time": "years", "shape": ""}
_WARNINGS = {
    Remark.SHORT: "left out, for too short a record",
    Remark.FEW: "with too few complete droughts for fits and checks (--min-droughts)",
    Remark.RAINLESS: "with a threshold of 0 mm, below which nothing can fall",
    Remark.LOWERED: "failed the Poisson check and got a model at a more extreme threshold, "
    "whose droughts are in droughts_lowered.csv",
    Remark.NOT_POISSON: "failed the Poisson check, so the intervals are doubtful",
    Remark.TREND: "with a trend in the rate, which the model takes as constant",
    Remark.SEASONAL: "with seasonal peaks, which the model ignores",
    Remark.CONSTANT: "with a mark that never varies and is not fitted",
    Remark.HELD: "with a Pareto shape held at -1, so the fit ends at the largest value on "
    "record and understates rare ones (use the upper limits)",
    Remark.MISFIT: "with a mark whose distribution fails the KS test (compare others in fits.csv)",
}


def _drought_rows(droughts: Droughts) -> Iterator[Row]:
    dates = droughts.signal.dates
    return zip(
        dates(droughts.start),
        dates(droughts.end),
        *droughts.marks.values(),
        dates(droughts.peak),
        droughts.spells,
        droughts.censored,
        droughts.counted,
        [float(droughts.percentile)] * len(droughts),
        strict=True,
    )


def _estimate_rows(model: StationModel, percentile: float, confidence: float) -> Iterator[Row]:
    for variable, intervals in model.estimates.items():
        distribution = model.fits[variable].family.name if variable in model.fits else "poisson"
        for statistic, interval in intervals.items():
            unit = _STATISTIC_UNITS.get(statistic, _UNITS[variable])
            yield percentile, variable, distribution, statistic, *interval, confidence, unit


def _fit_rows(model: StationModel) -> Iterator[Row]:
    for mark, trials in model.candidates.items():
        for trial in trials:
            yield mark, *trial, trial.distribution == model.fits[mark].family.name


def _rows(model: StationModel, confidence: float) -> dict[str, Iterable[Row]]:
    """One station's, by table, without the station's id."""
    if model.asked is None or model.droughts is None:
        return {}
    percentile = float(model.droughts.percentile)
    was_lowered = model.droughts is not model.asked
    return {
        "droughts": _drought_rows(model.asked),
        "droughts_lowered": _drought_rows(model.droughts) if was_lowered else [],
        "estimates": _estimate_rows(model, percentile, confidence),
        "fits": _fit_rows(model),
        "checks": [(*check, check.p_value < SIGNIFICANCE) for check in model.checks],
        "thresholds": [(*trial, trial.percentile == percentile) for trial in model.trials],
    }


def _station_row(model: StationModel) -> dict[str, Any]:
    row = {"fitted": bool(model.fits), "note": "; ".join(text for _, text in model.remarks)}
    if (droughts := model.droughts) is None:
        return row
    return row | {
        "percentile": float(droughts.percentile),
        "threshold": np.mean(droughts.dry_level[:12]),
        "recovery_threshold": np.mean(droughts.recovery_level[:12]),
        "join_gap": droughts.gap,
        "observed_months": droughts.signal.months,
        "droughts": len(droughts),
        "censored": droughts.censored.sum(),
        "recurrence_time": 1 / (12 * droughts.rate) if droughts.count else np.nan,
        **{f"mean_{mark}": float(fit.mean()) for mark, fit in model.fits.items()},
        "poisson_p_value": model.p_value("recurrence", "ks"),
    }


def station_title(station: str, name: str) -> str:
    return station if name in ("", station) else f"{station}  {name}"


def station_labels(stations: Stations) -> pd.DataFrame:
    return pd.DataFrame(
        {"station": stations.id, "name": stations.name, "lon": stations.lon, "lat": stations.lat}
    )


def event_tables(stations: Stations, models: Sequence[StationModel], confidence: float) -> Tables:
    """Every table has its columns even when it has no rows."""
    rows: dict[str, list[Row]] = {name: [] for name in _COLUMNS}
    for station, model in zip(stations.id, models, strict=True):
        for name, of_station in _rows(model, confidence).items():
            rows[name] += [(station, *row) for row in of_station]
    tables = {name: pd.DataFrame(rows[name], columns=_COLUMNS[name]) for name in _COLUMNS}
    whole_numbers = dict.fromkeys(("join_gap", "observed_months", "droughts", "censored"), "Int64")
    summary = pd.DataFrame(map(_station_row, models), columns=_STATIONS).astype(whole_numbers)
    labels = station_labels(stations).assign(elevation=stations.elevation, years=stations.years)
    return tables | {"stations": labels.join(summary)}


def report(stations: Stations, models: Sequence[StationModel]) -> None:
    """One note of what was found, and one warning for each kind of remark."""
    by_station = [model.asked for model in models if model.asked is not None]
    total = sum(len(droughts) for droughts in by_station)
    censored = sum(int(droughts.censored.sum()) for droughts in by_station)
    fitted = sum(bool(model.fits) for model in models)
    note(
        f"Found {count(total, 'drought')} at {count(len(by_station), 'station')}; {censored:,} may "
        f"reach into unknown months. Fitted the model at {count(fitted, 'station')}."
    )
    for kind, summary in _WARNINGS.items():
        texts = {}
        for station, model in zip(stations.id, models, strict=True):
            if of_kind := [text for remark, text in model.remarks if remark is kind]:
                texts[station] = "; ".join(of_kind)
        if texts:
            detail = f" ({''.join(texts.values())})" if len(texts) == 1 else ""
            caveat(f"{count(len(texts), 'station')} {summary}: {some(texts)}{detail}.")
